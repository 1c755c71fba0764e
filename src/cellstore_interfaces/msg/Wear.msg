# How much one cell has been used.
Cell at        # the cell
int64 x        # transfers along x
int64 y        # transfers along y
int64 z        # transfers along z
float64 since  # seconds since 1970 at which counting began
