"""Puts many containers in place by filling the store from its far end, where the searches fail.

In a lane, a container on its way pushes those that are in place along, and they push it back. Here each cell
in turn gets its container and is not used again. That takes many moves, and about as many free cells as the
longest lane has cells.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from cellstore_core.layout.paths import path_to_nearest
from cellstore_core.layout.warehouse import NO_CELL
from cellstore_core.planning.search.construction import Draft, construct
from cellstore_core.planning.search.layout_graph import LayoutGraph
from cellstore_core.planning.search.moves import Move, without_returns
from cellstore_core.planning.search.reach import Reach


def fill_cell_by_cell(
    graph: LayoutGraph, free: NDArray[np.bool_], cells: Sequence[int], targets: Sequence[int]
) -> list[Move] | None:
    """Moves that leave each container at its own target, which it has a route to. None if it gets stuck."""
    roots, moves = graph.reach.root, list[Move]()
    if (roots[list(cells)] < 0).any():
        return None
    for root in np.unique(roots[list(cells)]).tolist():
        trips = {cell: target for cell, target in zip(cells, targets, strict=True) if roots[cell] == root}
        if all(cell == target for cell, target in trips.items()):
            continue
        part = graph.reach.part(root)
        hub = part.item((graph.links[part] != NO_CELL).sum(axis=1).argmax())
        order = part[np.argsort(graph.distances((hub,))[part], kind="stable")].tolist()
        if (found := _fill_part(graph, free, order, trips)) is None:
            return None
        moves += found
    return without_returns(moves)


def _fill_part(
    graph: LayoutGraph, free: NDArray[np.bool_], order: list[int], trips: dict[int, int]
) -> list[Move] | None:
    """`order` has the cells from a hub outwards. The free cells end at the hub, and are then spread out."""
    spare = int(free[order].sum())
    gathering = _gather_free_cells(graph.reach, order, spare, set(trips.values()))
    starts = {target: cell for cell, target in trips.items()}
    for source, target in gathering:
        if source in starts:
            starts[target] = starts.pop(source)
    filling = _Filling(graph, free, starts)
    if not all(filling.fill(cell) for cell in reversed(order[spare:])):
        return None
    return filling.moves + [(target, source) for source, target in reversed(gathering)]


def _gather_free_cells(reach: Reach, order: list[int], spare: int, targets: set[int]) -> list[Move]:
    """Moves that would free the first cells of `order`, if every container were in place."""
    free = np.zeros(len(reach.root), dtype=np.bool_)
    free[[cell for cell in order if cell not in targets][:spare]] = True
    draft, first = Draft(reach, free), set(order[:spare])
    for cell in order[:spare]:
        if not draft.free[cell]:
            draft.shift(
                draft.path(cell, NO_CELL, lambda other: other not in first and draft.free.item(other))
            )
    return draft.moves


class _Filling:
    """The cells that are still in use, and the containers that are not yet in place."""

    def __init__(self, graph: LayoutGraph, free: NDArray[np.bool_], starts: dict[int, int]) -> None:
        self.moves: list[Move] = []
        self._graph, self._free, self._in_use = graph, free.copy(), graph.layout.stores.copy()
        self._cell_for = dict(starts)  # by target, where its container is
        self._target_of = {cell: target for target, cell in starts.items()}

    def fill(self, cell: int) -> bool:
        """Give a cell its own container, or else any that has no target, and take it out of use."""
        way = [self._cell_for[cell]] if cell in self._cell_for else self._way_of_a_filler(cell)
        if way[-1] == cell and self._free[way[1:]].all():
            self._move(list(itertools.pairwise(way)))
        else:
            links = self._graph.links
            reach = Reach(np.where(self._in_use[links], links, np.int32(NO_CELL)), self._in_use)
            if not reach.can_arrive(way[0], self._free, {cell}):
                return False
            self._move(construct(reach, self._free, way[0], {cell}, self._graph.distances((cell,))))
        self._in_use[cell] = False
        return True

    def _way_of_a_filler(self, end: int) -> list[int]:
        """The cells from the nearest container that has no target to this one."""
        return path_to_nearest(self._graph.links, end, self._holds_filler, self._in_use.item)[::-1]

    def _holds_filler(self, cell: int) -> bool:
        return not self._free[cell] and cell not in self._target_of

    def _move(self, moves: list[Move]) -> None:
        self.moves += moves
        for source, target in moves:
            self._free[source], self._free[target] = True, False
            if source in self._target_of:
                self._target_of[target] = self._target_of.pop(source)
                self._cell_for[self._target_of[target]] = target
