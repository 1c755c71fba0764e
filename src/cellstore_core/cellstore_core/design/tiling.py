"""A warehouse made of copies of one block."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from cellstore_core.analysis.survey import storage_graph
from cellstore_core.design.block import BlockSpace
from cellstore_core.design.front import CellBlock
from cellstore_core.errors import InputError
from cellstore_core.layout.grid import ALL_AXES, Layout, axis_letters
from cellstore_core.layout.warehouse import NO_CELL, CellRule, Coord, Port, Region, Warehouse

Masks = NDArray[np.uint8]

MAX_TILED_CELLS = 30_000  # each may need an entry of its own in the file


@dataclass(frozen=True)
class Tiling:
    """Two warehouses that differ only in their drives."""

    chosen: Warehouse
    full: Warehouse
    cost: float
    full_cost: float
    mended: int  # cells that have more drives than the block gives them


def plain_box(size: Coord) -> Warehouse:
    """Full cells, with a load port in the middle of the front and an unload port opposite."""
    x, z = size[0] // 2, size[2] // 2
    front, back = (x, 0, z), (x, size[1] - 1, z)
    if front == back:
        return Warehouse(size, (Port("io", "both", Region(front, front), stores=True),))
    return Warehouse(
        size, (Port("in", "load", Region(front, front)), Port("out", "unload", Region(back, back)))
    )


def check_tileable(full: Warehouse) -> None:
    if (count := math.prod(full.size)) > MAX_TILED_CELLS:
        raise InputError(f"{count:,} cells is over the limit of {MAX_TILED_CELLS:,} for tiling; use fewer")


def tile(block: CellBlock, space: BlockSpace, full: Warehouse) -> Tiling:
    """Give the cells of `full` the block's drives, repeated from the origin.

    A port takes its cell out of the store, and a wall may cut a block short. Drives are added where
    that would leave a container trapped, as far as `full` has them.
    """
    check_tileable(full)
    limit = Layout(full)
    repeated = np.ix_(
        *(np.arange(extent) % period for extent, period in zip(full.size, block.size, strict=True))
    )
    pattern = block.masks[repeated].reshape(-1) & limit.axes
    axes = np.where((pattern == 0) | (limit.port_index >= 0), limit.axes, pattern)
    for cell in np.flatnonzero(limit.port_index >= 0):
        _link(axes, limit, int(cell), range(4))
    _add_spare_links(axes, limit)
    cost, full_cost = (round(float(space.price_of[masks].sum()), 9) for masks in (axes, limit.axes))
    return Tiling(_with_axes(full, axes), full, cost, full_cost, int((axes != pattern).sum()))


def _link(axes: Masks, limit: Layout, cell: int, directions: range) -> None:
    for direction in directions:
        if (other := limit.neighbours[cell, direction]) != NO_CELL:
            axes[[cell, other]] |= 1 << direction // 2


def _add_spare_links(axes: Masks, limit: Layout) -> None:
    """Link the cells that one failure would cut off: sideways first, which is cheap, then up and down."""
    every = range(6)
    for directions in (range(4), range(4), every, every):
        layout = Layout(limit.warehouse, dict(enumerate((ALL_AXES & ~axes).tolist())))
        graph = storage_graph(layout)
        loose = set(graph) - max(nx.biconnected_components(graph), key=len, default=set())
        for cell in loose:
            _link(axes, limit, cell, directions)
        if directions is every:
            for cell in np.flatnonzero((limit.port_index >= 0) & (layout.neighbours == NO_CELL).all(axis=1)):
                _link(axes, limit, int(cell), every)


def _with_axes(full: Warehouse, axes: Masks) -> Warehouse:
    rules, grid = [], axes.reshape(full.size)
    for z, y in itertools.product(range(full.size[2]), range(full.size[1])):
        x = 0
        for mask, run in itertools.groupby(grid[:, y, z].tolist()):
            length = len(list(run))
            if mask != ALL_AXES:
                rules.append(CellRule(Region((x, y, z), (x + length - 1, y, z)), axis_letters(mask)))
            x += length
    repairs = (replace(rule, axes=None) for rule in full.cells if rule.repair is not None)
    return replace(full, cells=(*rules, *repairs))
