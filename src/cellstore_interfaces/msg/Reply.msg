# The state node's answer to a request.
uint16 code       # one of ErrorCode; OK (1) if it was carried out
string message    # what was done, or why not
Order[<=1] order  # the order concerned, if there is one
bool repeated     # the order had been accepted before
int64 epoch       # with `number`, the change that holds the effect of the request
int64 number      # see `epoch`
