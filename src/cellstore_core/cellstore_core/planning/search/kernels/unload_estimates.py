"""A quick estimate, for every cell at once, of what it would take to unload the container there."""

from __future__ import annotations

from cellstore_core.planning.search.kernels.arrays import FAR, Floats, Ints, Links
from cellstore_core.planning.search.kernels.jit import kernel


@kernel
def fill_unload_estimates(
    neighbours: Links,
    nearest_first: Ints,
    steps: Floats,
    clearing: Floats,
    ready: Floats,
    time_cost: float,
    out: Floats,
) -> None:
    """By cell, along the best of the shortest ways to a goal: row 0 is its `clearing`, and row 1 its delay.

    `steps` leads to the goals, and `nearest_first` lists the cells that it reaches in that order. The delay
    is the earliest arrival that the bookings of the cells on the way allow.
    """
    for index in range(len(nearest_first)):
        cell = nearest_first[index]
        cost, arrival, least = 0.0, 0.0, FAR
        for direction in range(6):
            ahead = neighbours[cell, direction]
            if ahead >= 0 and steps[ahead] < steps[cell]:
                further, later = out[0, ahead] + clearing[ahead], out[1, ahead]
                if further + time_cost * later < least:
                    cost, arrival, least = further, later, further + time_cost * later
        out[0, cell], out[1, cell] = cost, max(arrival, ready[cell] + max(1.0, steps[cell]))
