# A cell's place in the block.
int32 x  # cells, from 0
int32 y  # cells, from 0
int32 z  # cells, from 0, upwards
