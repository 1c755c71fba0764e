"""Whether cells can be emptied, with the cells and segments that work now."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from cellstore_core.layout.paths import link_matrix
from cellstore_core.layout.warehouse import NO_CELL
from cellstore_core.record.record import Record


def stranded(record: Record, region: Collection[int]) -> list[int]:
    """The cells of a region whose containers are joined to too few free cells outside it."""
    if not (
        full := [cell for cell in region if cell in record.occupancy.holder and record.layout.stores[cell]]
    ):
        return []
    from scipy.sparse import csgraph  # slow to load

    neighbours, stores = record.working_layout.neighbours, record.layout.stores
    joined = np.where(stores[:, None] & stores[neighbours], neighbours, np.int32(NO_CELL))
    count, part = csgraph.connected_components(link_matrix(joined), directed=False)
    free = stores.copy()
    free[[*region, *record.occupancy.holder]] = False
    room = np.bincount(part[free], minlength=count) - np.bincount(part[full], minlength=count)
    return [cell for cell in full if room[part[cell]] < 0]
