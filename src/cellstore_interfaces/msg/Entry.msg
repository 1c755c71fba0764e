# A line of the history: one container's finished transfer, or another event.
int64 number      # rising
float64 time      # seconds since 1970
string event      # "transfer", or what else happened
string container  # its id; empty if the event concerns none
Cell[<=1] source  # none is the outside
Cell[<=1] target  # none is the outside
string order      # the order's id; empty if the event belongs to none
string text       # details, for people
string by         # who made the act, or sent the order
Reason[<=1] why   # `text` as a code with its facts
string note       # the operator's own words
string port       # the port that a container crossed, or that an act was about
