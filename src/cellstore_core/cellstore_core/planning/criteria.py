"""The six criteria whose weighted sum is the cost of handing a container from one cell to the next.

The method is that of Razumovsky, Saramud and Pikalov (2023), DOI 10.25205/1818-7900-2023-21-4-54-70.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import NO_CELL
from cellstore_core.motion.occupancy import Occupancy

CRITERIA = ("base", "wear", "mass", "fragility", "free_distance", "repair")

Floats = NDArray[np.float64]


def repair_values(layout: Layout) -> Floats:
    """For each cell, how hard it is to reach for repair: 0 beside an outer wall or an aisle, up to 1."""
    warehouse = layout.warehouse
    x, y, _ = np.indices(layout.size, sparse=True)
    to_wall = np.minimum(np.minimum(x, layout.size[0] - 1 - x), np.minimum(y, layout.size[1] - 1 - y))
    depth = np.broadcast_to(to_wall, layout.size).astype(np.float64)
    if warehouse.aisles:
        from scipy.ndimage import distance_transform_cdt

        solid = np.ones(layout.size, dtype=np.bool_)
        for aisle in warehouse.aisles:
            solid[aisle.slices] = False
        for z in np.flatnonzero(~solid.all(axis=(0, 1))):
            to_aisle = distance_transform_cdt(solid[:, :, z], metric="taxicab") - 1
            depth[:, :, z] = np.minimum(depth[:, :, z], to_aisle)
    depth[~layout.present.reshape(layout.size)] = 0.0
    depth /= max(float(depth.max()), 1.0)
    for rule in warehouse.cells:
        if rule.repair is not None:
            depth[rule.region.slices] = rule.repair
    return depth.reshape(-1)


def direction_energy(layout: Layout) -> Floats:
    """The base criterion for each of the six directions."""
    energy = layout.warehouse.energy
    return np.array([energy.x, energy.x, energy.y, energy.y, energy.up, energy.down], dtype=np.float64)


class Criteria:
    """The directed graph of a layout. Edge `i` runs from `sources[i]` to `targets[i]`."""

    def __init__(self, layout: Layout, nearest_free: int | None = None) -> None:
        self.layout = layout
        self.nearest_free = nearest_free or layout.warehouse.planning.nearest_free
        self.weights = layout.warehouse.weights
        self.repair = repair_values(layout)
        self.energy = direction_energy(layout)
        self.wear_scale = np.array(layout.warehouse.wear_scale, dtype=np.float64)
        linked = layout.neighbours != NO_CELL
        self.sources, self.directions = np.nonzero(linked)
        self.targets = layout.neighbours[linked]
        self.first_edge = np.concatenate([[0], np.cumsum(linked.sum(axis=1))]).astype(np.int32)

    def graph(self, costs: Floats) -> Any:
        """The matrix that `scipy.sparse.csgraph` searches, given a cost for each edge."""
        from scipy.sparse import csr_matrix

        return csr_matrix((costs, self.targets, self.first_edge), shape=(self.layout.count,) * 2)

    def edge_costs(self, occupancy: Occupancy) -> Floats:
        weights = self.weights
        leaving = (
            weights.mass * occupancy.mass / self.layout.warehouse.max_mass
            + weights.fragility * occupancy.fragility
        )
        arriving = weights.repair * self.repair
        if weights.free_distance:
            arriving = arriving + weights.free_distance * self.free_distances(occupancy)
        costs: Floats = (
            weights.base * self.energy[self.directions] + leaving[self.sources] + arriving[self.targets]
        )
        if weights.wear:
            axes = self.directions // 2
            worn = np.maximum(occupancy.wear[self.sources, axes], occupancy.wear[self.targets, axes])
            costs += weights.wear * worn / self.wear_scale[axes]
        return costs

    def shares(self, occupancy: Occupancy, source: int, target: int) -> dict[str, float]:
        """What each criterion adds to the cost of one edge, with its weight applied."""
        direction = self.layout.direction(source, target)
        if direction is None:
            raise ValueError(f"no link joins {self.layout.coord(source)} and {self.layout.coord(target)}")
        axis = direction // 2
        values = (
            self.energy[direction],
            max(occupancy.wear[source, axis], occupancy.wear[target, axis]) / self.wear_scale[axis],
            occupancy.mass[source] / self.layout.warehouse.max_mass,
            occupancy.fragility[source],
            self._free_distance(occupancy, target) if self.weights.free_distance else 0.0,
            self.repair[target],
        )
        return {
            name: float(getattr(self.weights, name) * v) for name, v in zip(CRITERIA, values, strict=True)
        }

    def free_distances(self, occupancy: Occupancy) -> Floats:
        """For each cell, the mean steps to its nearest free cells; a free cell is its own nearest."""
        free = np.flatnonzero(self.layout.stores & ~occupancy.occupied)
        if len(free) == 0:
            return np.zeros(self.layout.count)
        # A wave leaves every free cell at once; a cell passes on only the first few that reach it.
        count, wanted = self.layout.count, min(self.nearest_free, len(free))
        total, found = np.zeros(count), np.zeros(count + 1, dtype=np.intp)
        heard = np.full((count, wanted), NO_CELL, dtype=np.intp)
        found[NO_CELL] = wanted  # so that a missing neighbour takes no wave
        heard[free, 0], found[free] = free, 1
        cells, origins, steps = free, free, 0
        while len(cells):
            steps += 1
            ahead = self.layout.neighbours[cells]
            row, column = np.nonzero(found[ahead] < wanted)
            keys = np.sort(ahead[row, column].astype(np.int64) * count + origins[row])
            cells, origins = np.divmod(keys[np.diff(keys, prepend=-1) != 0], count)
            new = (heard[cells] != origins[:, None]).all(axis=1)
            cells, origins = cells[new], origins[new]
            slots = found[cells] + np.arange(len(cells)) - np.searchsorted(cells, cells)
            kept = slots < wanted
            cells, origins = cells[kept], origins[kept]
            heard[cells, slots[kept]] = origins
            arrivals = np.bincount(cells, minlength=count)
            found[:count] += arrivals
            total += steps * arrivals
        return total / np.maximum(found[:count], 1)

    def _free_distance(self, occupancy: Occupancy, cell: int) -> float:
        """`free_distances` for one cell, looking no further than it has to."""
        neighbours, stores, holder = self._neighbour_lists, self._stores, occupancy.holder
        seen, ring, steps = {cell, NO_CELL}, {cell}, 0
        found: list[int] = []
        while ring:
            found += [steps for near in ring if stores[near] and near not in holder]
            if len(found) >= self.nearest_free:
                break
            ring = {ahead for near in ring for ahead in neighbours[near]} - seen
            seen |= ring
            steps += 1
        nearest = found[: self.nearest_free]
        return sum(nearest) / len(nearest) if nearest else 0.0

    @cached_property
    def _neighbour_lists(self) -> list[list[int]]:
        return list(self.layout.neighbours.tolist())

    @cached_property
    def _stores(self) -> list[bool]:
        return list(self.layout.stores.tolist())
