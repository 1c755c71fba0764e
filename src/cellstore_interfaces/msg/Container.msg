# A container on record.
string id           # unique in the warehouse
Cell[<=1] at        # the last confirmed cell; none while it goes round to a load port after a pick
float64 mass        # kg; 0 if not stated
float64 fragility   # 0 is sturdy
Item[] items        # what it holds
string hold         # why it may not be unloaded; empty if it may
float64 received    # seconds since 1970
float64 counted     # when all of it was last counted; 0 if never
Arrival[] arrivals  # the pieces that did not come in when it did
bool unverified     # another container may stand in its cell, until a scan or a person says which
Counted[] counts    # the last count of each of its goods
int64 loaded_by     # the `sequence` of its load; 0 if it was registered
