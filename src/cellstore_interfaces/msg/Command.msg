# All that the state node has to say to one driver. Only the newest counts.
string segment    # its name
int64 epoch       # of the state node's run
int64 beat        # counts commands within the epoch
int64 boot        # the driver run that the legs are meant for; 0 before the first report
string layout     # a fingerprint of cells, axes and segments
bool halt         # the latched stop
Leg[] legs        # every leg that is not yet settled
int32[] reset     # indices of cells whose drive faults are to be reset
int64 reset_beat  # the beat at which `reset` was last added to
int64 change      # the last change of the epoch that is on disk; 0 while the drivers are not to remember it
int64 known_epoch   # with `known_change`, the driver's mark that the record has been checked against
int64 known_change  # see `known_epoch`
