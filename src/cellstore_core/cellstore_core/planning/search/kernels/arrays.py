"""The arrays that the kernels read and write. Costs are in typical moves, and times count from now."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Links = NDArray[np.int32]

FREE = -1
NOBODY = -1
GONE = -1  # in place of the cell of a container that has left
FAR = 1e18


class Network(NamedTuple):
    """The graph, and what it costs to move in it."""

    neighbours: Links  # by cell and direction
    links: Links  # the same, without those that lead into a cell that does not store
    link_cost: Floats  # by cell and direction, for any container
    price: Floats  # by cell: what a container left there is expected to cost later orders
    ways_out: Floats  # by port and cell: the steps to that port
    lasts: Floats  # the duration of a move, by direction
    longest: Ints  # the most containers in a train, by direction
    keys: Ints  # by cell, a random number; a state's hash is the xor of some
    time_cost: float  # the cost of one unit of time
    idle_cost: float  # of one for which a free cell is booked, and waits for its container


class Stock(NamedTuple):
    """The containers. Each is known by the cell that it had when the search began."""

    item: Ints  # by cell: a container, or FREE
    ready: Floats  # by cell: when its last move ends
    cargo_cost: Floats  # by container: what its cargo adds to the cost of each of its moves
    member: Ints  # by container: its index among the wanted ones, or NOBODY
    port: Ints  # by container: the row of `Network.ways_out` for which it is bound
    pull: Floats  # by container: what a step towards that port saves later; 0 if no order wants it


class Wanted(NamedTuple):
    """The containers that have somewhere to go."""

    at: Ints
    to_go: Floats  # by member and cell: the estimated cost still to come, 0 at a goal
    eta: Floats  # by member and cell: the estimated time still to come
    surcharge: Floats  # by cell: the cost of a wanted container's step into it


class PathLabels(NamedTuple):
    """The labels of one shortest-path search. They count only where `stamp` is the current one."""

    stamp: Ints  # by cell; the last entry is the current stamp
    key: Floats
    cost: Floats
    lag: Floats
    when: Floats
    back: Ints
    heading: Ints
    heap_keys: Floats
    heap_cells: Ints
    found: Ints


def new_labels(cells: int) -> PathLabels:
    key, cost, lag, when = (np.empty(cells) for _ in range(4))
    edges = 7 * cells + 1
    stamp = np.zeros(cells + 1, dtype=np.int64)
    return PathLabels(
        stamp, key, cost, lag, when, ints(cells), ints(cells), np.empty(edges), ints(edges), ints(64)
    )


def ints(*shape: int) -> Ints:
    return np.empty(shape, dtype=np.int64)
