"""Draws cells for containers that have none, where no real container stands in them."""

from __future__ import annotations

from collections.abc import Collection, Iterator

import numpy as np

from cellstore_core.layout.distance import seconds_to_port
from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import Coord
from cellstore_core.motion.step import Op

UNPLACED = (-1, -1, -1)  # the cell of a container for which one is to be drawn


def free_cells(layout: Layout, taken: Collection[Coord | None], seed: int = 0) -> Iterator[Coord]:
    """The storage cells that are not taken, at random. Those with no way out come last."""
    usable = np.isfinite(seconds_to_port(layout, Op.UNLOAD))
    cells = np.random.default_rng([seed, 2]).permutation(np.flatnonzero(layout.stores))
    return (
        at for at in map(layout.coord, sorted(cells, key=lambda cell: not usable[cell])) if at not in taken
    )
