# A hand-off along a straight run of cells.
int64 id                # given by the state node, rising
string kind             # enter, move or exit
Cell[] cells            # from rear to front: one at a port, two for one container, more for a train
string[] containers     # from the rear; none in a raw jog
string order            # the order's id; empty for work that the warehouse does by itself
string phase "planned"  # planned, running, waiting, unknown, stuck, done or dropped
string reason           # why it waits or is stuck
bool faulted            # it stays stuck until an operator acts
float64 started         # seconds since 1970; 0 while planned
float64 seconds         # how long it should take
Reason[<=1] why         # `reason` as a code with its facts
