# The planner's word on an order that it has not planned.
string order     # the order's id
Reason[<=1] why  # none if the order no longer waits
uint16 code      # one of ErrorCode where the order is to fail; NOT_SET lets it wait
