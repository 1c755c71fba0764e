# Pieces in a container that are not as old as the container is.
Item goods    # which, and how many
float64 time  # when they count as having come in, in seconds since 1970
