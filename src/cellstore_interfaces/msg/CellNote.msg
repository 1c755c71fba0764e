# Something that a driver says about one cell.
int32 cell   # its index
string text  # a fault, or a scanned id
