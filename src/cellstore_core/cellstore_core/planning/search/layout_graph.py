"""A layout's graph and its distance tables, which are computed once for the layout."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import NO_CELL
from cellstore_core.motion.step import Op
from cellstore_core.planning.criteria import direction_energy, repair_values
from cellstore_core.planning.search import tuning
from cellstore_core.planning.search.kernels.arrays import FAR, Floats, Ints, Links, new_labels
from cellstore_core.planning.search.kernels.graph import fill_distances
from cellstore_core.planning.search.reach import Reach

Goals = tuple[int, ...]

DUE_ROW = 0  # of `ways_out`, for the containers that no order wants yet; the cost model fills it
_FIELD_BYTES = 64_000_000  # for the distances that are kept


class LayoutGraph:
    """A layout's graph as the kernels read it."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.neighbours: Links = layout.neighbours
        if not layout.warehouse.motion.lifts:
            self.neighbours = self.neighbours.copy()
            self.neighbours[:, 4:] = NO_CELL
        self.links: Links = np.where(layout.stores[self.neighbours], self.neighbours, np.int32(NO_CELL))
        self.keys: Ints = np.random.PCG64(0).random_raw(layout.count).view(np.int64) & (2**62 - 1)
        self.labels = new_labels(layout.count)
        self.reach = Reach(self.links, layout.stores)
        self.port_cells = lru_cache(64)(lambda op, port: tuple(layout.port_cells(op, port)))
        self.link_costs = lru_cache(2)(
            lambda by_direction: np.tile(np.array(by_direction), (layout.count, 1))
        )
        self.fixed_costs = lru_cache(8)(lambda goals: self.costs_to(goals, self.fixed_link_cost))
        kept = max(4, min(256, _FIELD_BYTES // (8 * layout.count)))
        self.nearest_first = lru_cache(kept)(self._nearest_first)
        self.ways_out = np.zeros((1 + min(kept, 1 + len(layout.warehouse.ports)), layout.count))
        self._rows: dict[str, int] = {}
        self._distances = lru_cache(kept)(
            lambda goals, by_direction: self.costs_to(goals, self.link_costs(by_direction))
        )

    def distances(self, goals: Goals, by_direction: tuple[float, ...] = (1.0,) * 6) -> Floats:
        """The distance from every cell to the nearest goal, in steps unless directions are given lengths."""
        return self._distances(goals, by_direction)

    def steps_to_port(self, op: Op, port: str) -> Floats:
        """By cell, the steps to the port for `op` of this name, or to the nearest; 0 with no route."""
        steps = self.distances(self.port_cells(op, port))
        return np.where(steps < FAR, steps, 0.0)

    def _nearest_first(self, goals: Goals) -> Ints:
        """The goals and the storage cells from which they can be reached, by distance."""
        steps = self.distances(goals)
        cells = np.flatnonzero((steps == 0) | (self.layout.stores & (steps < FAR)))
        return cells[np.argsort(steps[cells], kind="stable")].astype(np.int64)

    def ring(self, goals: Goals, radius: int) -> Goals:
        """The storage cells that are so many steps from these goals."""
        return tuple(np.flatnonzero(self.layout.stores & (self.distances(goals) == radius)).tolist())

    def row_of(self, port: str) -> int:
        """The row of `ways_out` that has the steps to an unload port; -1 if there is no room for more."""
        if port not in self._rows and (row := 1 + len(self._rows)) < len(self.ways_out):
            self.ways_out[row] = self.steps_to_port(Op.UNLOAD, port)
            self._rows[port] = row
        return self._rows.get(port, -1)

    @cached_property
    def steps_to_stations(self) -> Floats:
        """By cell, the mean steps to the ports that unload."""
        ports = [port.name for port in self.layout.warehouse.ports if port.serves(Op.UNLOAD)]
        total = sum((self.steps_to_port(Op.UNLOAD, port) for port in ports), np.zeros(self.layout.count))
        return total / max(1, len(ports))

    def steps(self, cells: Sequence[int], goals: Sequence[Goals]) -> int:
        """The sum of the steps from each cell to its goals."""
        return int(sum(self.distances(targets)[cell] for cell, targets in zip(cells, goals, strict=True)))

    def port_beside(self, cell: int, goals: Goals) -> int | None:
        """A goal that does not store, and so needs no clearing, one step from this cell."""
        near = self.neighbours[cell].tolist()
        return next((other for other in near if other in goals and not self.layout.stores[other]), None)

    def costs_to(self, goals: Goals, link_cost: Floats) -> Floats:
        out = np.empty(self.layout.count)
        fill_distances(
            self.neighbours, self.links, link_cost, np.array(goals, dtype=np.int64), self.labels, out
        )
        return out

    @cached_property
    def fixed_link_cost(self) -> Floats:
        """By cell and direction, the criteria that never change: energy and repair."""
        layout, weights = self.layout, self.layout.warehouse.weights
        repair = weights.repair * repair_values(layout)[self.neighbours]
        return np.maximum(weights.base * direction_energy(layout) + repair, tuning.LEAST_LINK_COST)

    @cached_property
    def typical_fixed_link_cost(self) -> float:
        return self.typical(self.fixed_link_cost)

    def typical(self, link_cost: Floats) -> float:
        """The median cost of a link, from an even sample."""
        stride = 1 + len(link_cost) // 2000
        linked = link_cost[::stride][self.neighbours[::stride] >= 0]
        return float(np.median(linked)) if len(linked) else 0.0

    @cached_property
    def coords(self) -> Ints:
        return np.ascontiguousarray(np.indices(self.layout.size, dtype=np.int64).reshape(3, -1).T)

    @cached_property
    def exits(self) -> tuple[int, ...]:
        """The cells of every port that unloads, whether it is open or not."""
        ports = self.layout.warehouse.ports_for(Op.UNLOAD)
        return tuple(cell for port in ports for cell in self.layout.cells_in(port.region).tolist())

    @cached_property
    def exit_steps(self) -> float:
        """The exit cells times the mean steps to them, which is how many unloads keep every exit busy."""
        steps = self.distances(self.exits)[self.layout.stores]
        return len(self.exits) * float(steps[steps < FAR].sum()) / max(1, int(np.count_nonzero(steps < FAR)))

    def cells_at_goals(self, goals: Goals) -> frozenset[int]:
        """The storage cells from which one of these goals is reached with no further free cell."""
        stores = self.layout.stores
        near = (cell for goal in goals for cell in ([goal] if stores[goal] else self.links[goal].tolist()))
        return frozenset(near) - {NO_CELL}
