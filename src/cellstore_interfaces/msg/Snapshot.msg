# The whole record at one instant.
int64 epoch                   # new when the state node starts, and when the layout changes
int64 number                  # of the last change that it includes
int64 revision                # of the plan; it changes whenever the tail is withdrawn
string warehouse              # the warehouse in force, as JSON in the file's format
Condition condition           # mode, blocked cells and segments
Container[] containers        # the stock
Order[] orders                # the ended ones asked for and the open ones, by sequence
Transfer[] transfers          # planned and under way, by id
Wear[] wear                   # of the cells that have any
Announcement[] announcements  # those that have not lapsed
Demand[] demand               # by article
Cell[] sensors                # the cells that the drivers report occupied
Hold[] holds                  # those that have not been released
Alarm[] alarms                # those that have not been cleared
