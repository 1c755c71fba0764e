# A cell's place in the block. Coordinates count from 0, and z is up.
int32 x
int32 y
int32 z
