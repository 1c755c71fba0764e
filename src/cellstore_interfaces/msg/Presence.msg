# A sign of life from a node of which a namespace has only one. It follows real time, not simulated time.
string role     # state or planner
string host     # the machine's name
int64 pid       # the process
float64 uptime  # seconds; of two nodes in one role, the younger one stops
string waiting  # what it waits for; empty once it is ready
