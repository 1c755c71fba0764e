# All that one driver has to say to the state node. Only the newest counts.
string segment     # its name
int64 boot         # new whenever the driver or its controller starts
int64 number       # counts reports within the boot
float64 clock      # seconds on the driver's clock
int64 epoch        # with `beat`, the newest command seen
int64 beat         # see `epoch`
string layout      # a fingerprint of cells, axes and segments
bool simulated     # false for real drives
bool trains        # it can move several containers in one run
float64 speed      # how many times as fast as the warehouse file says the drives run
string problem     # why the cells cannot be reached; sensors and legs then mean nothing
bool tripped       # the drives lost their enable, and the state node has not yet stopped
bool enabled       # false while the plant's safety circuit holds the drives off
uint8[] sensors    # a bit for each cell of the segment's box, in index order, high bit first
LegStatus[] legs   # those of the newest command
CellNote[] faults  # latched drive faults
CellNote[] scans   # ids read from containers that stand at ports
Scanner[] scanners # their limits, and their failed reads
int64 mark_epoch   # with `mark_change`, how far the record had come that it last obeyed
int64 mark_change  # see `mark_epoch`
float64 mark_time  # when it last heard of a change, in seconds since 1970
