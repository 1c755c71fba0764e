"""How far each cell is from the ports, in an empty warehouse."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import NO_CELL


@lru_cache(maxsize=64)
def seconds_to_port(layout: Layout, op: str, port: str = "") -> NDArray[np.float64]:
    """The travel time from each cell to an open port for `op`, or to the one named; inf with no route."""
    exits = layout.port_cells(op, port)
    if not exits:
        return np.full(layout.count, np.inf)
    times = layout.warehouse.transfer_time
    seconds = np.array([times.x, times.x, times.y, times.y, times.up, times.down])
    sources, directions = np.nonzero(layout.neighbours != NO_CELL)
    targets = layout.neighbours[sources, directions]
    kept = layout.stores[targets] | np.isin(targets, exits)
    edges = (targets[kept].astype(np.int32), sources[kept].astype(np.int32))
    backwards = csr_matrix((seconds[directions[kept]], edges), shape=(layout.count, layout.count))
    return dijkstra(backwards, indices=exits, min_only=True)
