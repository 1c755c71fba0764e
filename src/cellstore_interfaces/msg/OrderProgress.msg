# The feedback of the three actions.
string order_id       # the goal's, or the one made up for it
string state          # queued or running
Cell[<=1] position    # the container's last confirmed cell; none while it is outside
int64 moves_done      # clearing moves included
int64 moves_left      # as planned so far
float64 seconds_left  # expected, as planned so far
string port           # where to present a load, or where an unload will leave; empty until planned
Cell[<=1] cell        # the cell of that port
string reason         # why the order waits; empty if it does not
