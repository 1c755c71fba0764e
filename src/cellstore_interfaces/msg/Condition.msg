# What keeps the warehouse, or parts of it, from moving.
string mode "running"     # running, paused or stopped
string reason             # why it is not running
Block[] blocks            # cells that cannot be used
SegmentStatus[] segments  # every bus segment
Reason[<=1] why           # `reason` as a code with its facts
int64 unverified          # how many containers may be elsewhere than on record
