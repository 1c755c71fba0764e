"""Chooses where a load enters and which free cell it uses up, without trapping a container."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cellstore_core.layout.paths import path_to
from cellstore_core.layout.warehouse import NO_CELL
from cellstore_core.planning.search.construction import Draft
from cellstore_core.planning.search.costs import CostModel
from cellstore_core.planning.search.kernels.clearing import find_place
from cellstore_core.planning.search.layout_graph import LayoutGraph
from cellstore_core.planning.search.moves import Move, shift_moves
from cellstore_core.planning.search.reach import Memo

_MEMO_ENTRIES = 200_000  # some tens of megabytes


@dataclass(frozen=True)
class Placement:
    """A way in: the moves before a load enters, the cell at which it does, and the moves after."""

    before: list[Move]
    entry: int
    after: list[Move]

    @property
    def home(self) -> int:
        """A cell in the part of the store that takes the container."""
        return self.after[-1][1] if self.after else self.entry


def best_placement(
    costs: CostModel, entries: Sequence[int], opens: Sequence[float], cargo_cost: float
) -> Placement | None:
    """The cheapest way in from these cells, each usable from its time in `opens`; None if there is none."""
    graph, stock, stores = costs.graph, costs.stock(), costs.graph.layout.stores
    cells = np.array(entries, dtype=np.int64)
    stock.item[cells[~stores[cells]]] = len(stock.item)
    stock.cargo_cost[-1] = cargo_cost
    reach, carried = round(costs.parameters.loading_reach * costs.effort), np.empty(len(stock.item))
    network = costs.network_for_load()
    last = find_place(network, stock, graph.labels, cells, np.array(opens), cargo_cost, reach, carried)
    if last < 0:
        return None
    path = path_to(int(last), graph.labels.back.item)
    entry, moves = path[0], shift_moves(path, costs.free.item)
    must_clear = stores[entry] and not costs.free[entry]
    return Placement(moves, entry, []) if must_clear else Placement([], entry, moves)


def other_placements(
    graph: LayoutGraph, free: NDArray[np.bool_], entries: Sequence[int]
) -> Iterator[Placement]:
    """Every first storage cell, with the free cells as they are and gathered on each of its sides."""
    reach = graph.reach
    for entry in entries:
        for cell in sorted(graph.cells_at_goals((entry,))):
            total = int(free[reach.part(cell)].sum())
            if not total:
                continue
            onwards = {side: onward for onward, side in reach.sides(cell).items() if reach.is_cut[cell]}
            for onward in (NO_CELL, *onwards.values()):
                draft = Draft(reach, free)
                draft.clear(cell, NO_CELL)
                if onward != NO_CELL:
                    most = reach.choices((NO_CELL, cell, total), total - 1, onward)[1]
                    draft.share(cell, NO_CELL, onward, most, most)
                yield Placement(draft.moves, entry, [] if cell == entry else [(entry, cell)])


class TrapCheck:
    """Tells whether a placement takes away some container's way out."""

    def __init__(self, graph: LayoutGraph) -> None:
        self._reach = graph.reach
        self._goals = graph.cells_at_goals(graph.exits)
        self._memo: Memo = {}

    def trapped_cell(self, free: NDArray[np.bool_], placement: Placement) -> int | None:
        """The present cell of a container that could get out before the placement and not after it."""
        reach, home = self._reach, placement.home
        if not self._goals or reach.has_enough_free(home, int(np.count_nonzero(free[reach.part(home)])) - 1):
            return None
        if len(self._memo) > _MEMO_ENTRIES:
            self._memo.clear()
        origins = {cell: cell for cell in reach.mobile(home, free, self._goals, self._memo)}
        later = free.copy()
        entering = placement.entry, placement.entry  # as a move that only fills its cell
        for source, target in (*placement.before, entering, *placement.after):
            later[source], later[target] = True, False
            if source in origins:
                origins[target] = origins.pop(source)
        mobile = reach.mobile(home, later, self._goals, self._memo)
        return min((origin for cell, origin in origins.items() if cell not in mobile), default=None)
