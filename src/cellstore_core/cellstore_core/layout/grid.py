"""The cells of a warehouse as arrays. A cell is its index: z counts fastest and x slowest."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cellstore_core.layout.warehouse import NO_CELL, Coord, Port, Region, Warehouse

AXES = "xyz"
ALL_AXES = 0b111
# A direction is 2 * axis, plus 1 if it runs backwards: +x, -x, +y, -y, up, down.
DIRECTIONS: tuple[Coord, ...] = ((1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0), (0, 0, 1), (0, 0, -1))


def axis_mask(axes: str) -> int:
    """Bit 0 for x, bit 1 for y and bit 2 for z."""
    return sum(1 << AXES.index(letter) for letter in set(axes))


def axis_letters(mask: int) -> str:
    return "".join(letter for axis, letter in enumerate(AXES) if mask >> axis & 1)


class Layout:
    """The fixed part of a warehouse. It never changes, so work done for one can be kept.

    `disabled` maps cells to the axes that are out of use; a cell with none left counts as absent.
    """

    def __init__(self, warehouse: Warehouse, disabled: Mapping[int, int] | None = None) -> None:
        self.warehouse = warehouse
        self.size = warehouse.size
        self.count = self.size[0] * self.size[1] * self.size[2]
        grid = np.full(self.size, ALL_AXES, dtype=np.uint8)
        for rule in warehouse.cells:
            if rule.axes is not None:
                grid[rule.region.slices] = axis_mask(rule.axes)
        for aisle in warehouse.aisles:
            grid[aisle.slices] = 0
        self.axes: NDArray[np.uint8] = grid.reshape(-1)
        for cell, mask in (disabled or {}).items():
            self.axes[cell] &= ALL_AXES & ~mask
        self.present: NDArray[np.bool_] = self.axes != 0
        self.port_index: NDArray[np.int32] = np.full(self.count, -1, dtype=np.int32)
        self.stores: NDArray[np.bool_] = self.present.copy()
        self.cells_of_port: dict[str, list[int]] = {}
        for index, port in enumerate(warehouse.ports):
            cells = self.cells_in(port.region)
            self.cells_of_port[port.name] = cells.tolist()
            self.port_index[cells] = index
            self.stores[cells] &= port.stores
        self.storage_cells = int(self.stores.sum())

    @cached_property
    def neighbours(self) -> NDArray[np.int32]:
        """For each cell and direction, the cell that it can hand a container to, or NO_CELL."""
        index = np.arange(self.count, dtype=np.int32).reshape(self.size)
        table = np.full((self.count, 6), NO_CELL, dtype=np.int32)
        for axis in range(3):
            along = np.moveaxis(index, axis, 0)
            low, high = along[:-1].reshape(-1), along[1:].reshape(-1)
            linked = (self.axes[low] & self.axes[high] & (1 << axis)) != 0
            table[low[linked], 2 * axis] = high[linked]
            table[high[linked], 2 * axis + 1] = low[linked]
        return table

    @cached_property
    def cells_that_only_pass(self) -> list[int]:
        """Those of the ports that do not store."""
        return [cell for p in self.warehouse.ports if not p.stores for cell in self.cells_of_port[p.name]]

    def contains(self, at: Coord) -> bool:
        """Whether these coordinates lie in the box. There may still be no cell."""
        (x, y, z), size = at, self.size
        return 0 <= x < size[0] and 0 <= y < size[1] and 0 <= z < size[2]

    def index(self, at: Coord) -> int:
        return (at[0] * self.size[1] + at[1]) * self.size[2] + at[2]

    def coord(self, cell: int) -> Coord:
        column, z = divmod(int(cell), self.size[2])
        x, y = divmod(column, self.size[1])
        return x, y, z

    def cells_in(self, region: Region) -> NDArray[np.int64]:
        """The cells of a region that are present, in index order."""
        x, y, z = np.ogrid[region.slices]
        cells: NDArray[np.int64] = ((x * self.size[1] + y) * self.size[2] + z).reshape(-1)
        return cells[self.present[cells]]

    def direction(self, source: int, target: int) -> int | None:
        """The direction of the link from one cell to another, or None if there is none."""
        row = self.neighbours[source].tolist()
        return row.index(target) if target >= 0 and target in row else None

    def axis(self, source: int, target: int) -> int:
        """The axis of the link between two cells that are known to have one."""
        _, rows, layers = self.size
        gap = abs(target - source)
        return 2 if gap < layers else 1 if gap < rows * layers else 0

    def port_at(self, cell: int) -> Port | None:
        index = self.port_index.item(cell)
        return self.warehouse.ports[index] if index >= 0 else None

    def port_named(self, name: str) -> Port | None:
        return next((port for port in self.warehouse.ports if port.name == name), None)

    def serves(self, cell: int, op: str, port: str = "") -> bool:
        """Whether an order for `op` that names `port` (or none) may use this cell."""
        here = self.port_at(cell)
        return here is not None and here.serves(op) and port in ("", here.name)

    def port_cells(self, op: str, port: str = "") -> list[int]:
        """Every cell that an order for `op` that names `port` (or none) may use."""
        return [
            cell for p in self.warehouse.ports_for(op, port) if p.open for cell in self.cells_of_port[p.name]
        ]


def layout_without(layout: Layout, cells: frozenset[tuple[Coord, str]], segments: frozenset[str]) -> Layout:
    """The layout with some axes of some cells, and whole segments, out of use."""
    disabled: dict[int, int] = {}
    for at, axes in cells:
        disabled[layout.index(at)] = disabled.get(layout.index(at), 0) | axis_mask(axes)
    for segment in layout.warehouse.bus_segments:
        if segment.name in segments:
            disabled.update(dict.fromkeys(layout.cells_in(segment.region).tolist(), ALL_AXES))
    return Layout(layout.warehouse, disabled) if disabled else layout
