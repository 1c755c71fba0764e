# Something that happens to simulated cells.
string fault            # jam, slow, blind, put, remove, offline, reboot, disable or clear
Cell[] cells            # the cells concerned
float64 value           # slow: how many times as long a transfer takes
Container[] containers  # put: what appears, each at its cell
