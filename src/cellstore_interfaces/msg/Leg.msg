# The part of one attempt at a transfer that lies in one segment.
int64 sequence       # a cell obeys only numbers above the last that it saw in this epoch
string kind          # enter, move or exit
int32[] run          # cell indices of the whole transfer, from its rear to its front
string[] containers  # from the rear
float64 start_by     # seconds on the driver's clock; a leg that arrives later is not started
float64 timeout      # seconds from its start until the drives stop; 0 at a port, which may wait
float64 mass         # kg, of the first container
bool resume          # the containers may stand between cells
bool fed             # the segment behind this one has handed its container over
bool abort           # stop, and never start
