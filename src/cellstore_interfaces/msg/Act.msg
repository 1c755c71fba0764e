# Something that an operator does. A field that its verb does not take is refused.
string verb                     # pause, stop, resume and the others listed in docs/ros-interface.md
string key                      # an act that is sent again with the same key is not done again
string note                     # the operator's reason, for the history
Cell[<=1] at                    # a cell, or the near corner of a region
Cell[<=1] to                    # the far corner of a region, or the target of a jog
string axes                     # letters of xyz; all if empty
bool empty_first                # move containers away before cells go out of service
string container                # its id
Container[] containers          # to register
string order                    # the order's id
string sku                      # the article to hold, release or pick
string lot                      # of `sku`
int64[<=1] taken                # pieces that the picker took
int64[<=1] counted              # pieces that the picker counted as left
float64 mass                    # kg after a pick; unchanged if 0
Announcement[<=1] announcement  # to announce
string port                     # its name
string kind                     # of a port: load, unload or both
bool stores                     # containers may rest in the new port
bool confirm                    # a container leaves the new port only when a person says so
string warehouse                # the layout to apply, as JSON in the file's format
int64[<=1] added                # pieces that were put in
bool more                       # more was taken than the order asks for, and that is meant
string by                       # who it is from
string version                  # of the goods that are confirmed
string expiry                   # of the goods that are confirmed, or the lot's new date; YYYY-MM-DD
bool exact                      # the goods have no lot, version or expiry but those named
string hold                     # the note of the hold to lift, where the same goods have several
bool ahead                      # hold goods that have not come yet, although similar names are in stock
int64 slots                     # shipments that may be open at the new port; 0 is the default
string scan                     # confirm only if this barcode names the goods
string task                     # confirm only if the order's `task` is still this one
bool full                       # no more fits, so an empty container is to come for the rest
int64[<=1] priority             # the order's new priority
float64[<=1] due                # its new due time, in seconds since 1970; 0 removes it
NewTotal[] lines                # each with its new total; 0 drops the line
Article[] articles              # to import
bool anew                       # forget what these articles do not state
bool at_visits                  # verify each container when it next comes to a port, and fetch none
