# A cell that cannot be used.
Cell at            # the cell
string cause       # out_of_service, emptying, fault, mismatch, unidentified or transfer
string reason      # for people
string axes "xyz"  # the axes concerned
