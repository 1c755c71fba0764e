"""Which container a click in the picture means."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from cellstore_core.scene.model import Points


def seen_along(
    origin: ArrayLike, direction: ArrayLike, at: Points, sizes: Points, opacities: Points
) -> int | None:
    """Of the cubes that a ray passes through, the one that gives its pixel most of its colour.

    That is the nearest, unless it is faint and a solid one shows through it.
    """
    start, way = np.asarray(origin, dtype=np.float64), np.asarray(direction, dtype=np.float64)
    way = np.where(way == 0, 1e-12, way)
    low, high = ((at + side * sizes[:, None] - start) / way for side in (-0.5, 0.5))
    enters, leaves = np.minimum(low, high).max(axis=1), np.maximum(low, high).min(axis=1)
    hit = np.flatnonzero((enters <= leaves) & (enters > 0))
    if not len(hit):
        return None
    hit = hit[np.argsort(enters[hit])]
    passing = np.cumprod([1.0, *(1 - opacities[hit][:-1])])
    return int(hit[np.argmax(passing * opacities[hit])])
