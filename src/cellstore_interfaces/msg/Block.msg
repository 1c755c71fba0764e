# A cell that cannot be used.
Cell at            # the cell
string cause       # out_of_service, emptying, fault, mismatch, unidentified or transfer
string reason      # for people
string axes "xyz"  # the axes concerned
Reason[<=1] why    # `reason` as a code with its facts
