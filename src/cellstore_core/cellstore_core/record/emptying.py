"""Whether cells can be emptied, with the cells and segments that work now."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from cellstore_core.layout.warehouse import NO_CELL
from cellstore_core.record.record import Record


def stranded(record: Record, region: Collection[int]) -> list[int]:
    """The cells of a region whose containers are joined to too few free cells outside it."""
    if not (
        full := [cell for cell in region if cell in record.occupancy.holder and record.layout.stores[cell]]
    ):
        return []
    from scipy.sparse import coo_array, csgraph  # slow to load

    layout, stores = record.working_layout, record.layout.stores
    cells, sides = np.nonzero((layout.neighbours != NO_CELL) & stores[:, None])
    others = layout.neighbours[cells, sides]
    joined = cells[stores[others]], others[stores[others]]
    graph = coo_array((np.ones(len(joined[0])), joined), shape=(layout.count, layout.count))
    count, part = csgraph.connected_components(graph, directed=False)
    free = stores.copy()
    free[[*region, *record.occupancy.holder]] = False
    room = np.bincount(part[free], minlength=count) - np.bincount(part[full], minlength=count)
    return [cell for cell in full if room[part[cell]] < 0]
