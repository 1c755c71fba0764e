# How far a driver has come with a leg.
int64 sequence  # the leg's
string phase    # starting, running, done or stopped
string fault    # why the hardware stopped it; empty if it was only interrupted
