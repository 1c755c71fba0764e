# The planner's word on an order that it has not planned.
string order    # the order's id
string message  # for people
uint16 code     # one of ErrorCode where the order is to fail; NOT_SET lets it wait
