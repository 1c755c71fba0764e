# A node's sign of life. It follows real time, not simulated time.
string role     # state or planner, of which a namespace has one each, or driver
string host     # the machine's name
int64 pid       # the process
float64 uptime  # seconds; of two state nodes or planners, the younger one stops
string waiting  # what it waits for; empty once it is ready
string system   # with a shared database: the same for a state node and the planner that was started with it
string record   # of such a state node: the same for all that share its database
