"""The blocks that no other beats in both cost and detour."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cellstore_core.design.block import Batch, Counts, Floats, Scores
from cellstore_core.layout.grid import axis_letters, axis_mask
from cellstore_core.layout.warehouse import Coord


@dataclass(frozen=True)
class CellBlock:
    """A pattern of cell types that a warehouse can be tiled from, with its scores."""

    size: Coord
    cells: tuple[str, ...]  # each one's axes; z counts fastest and x slowest
    cost: float
    detour: float
    operable: bool

    @property
    def masks(self) -> Batch:
        return np.array([axis_mask(axes) for axes in self.cells], dtype=np.uint8).reshape(self.size)

    def objective(self, alpha: float, full_cost: float) -> float:
        """The published objective: the weighted sum of detour and cost, both normalised."""
        return alpha * self.detour + (1 - alpha) * self.cost / full_cost


class ParetoFront:
    """Two fronts in one: of the connected blocks seen so far, and of the operable ones."""

    def __init__(self, size: Coord) -> None:
        self._size = size
        self._blocks: dict[bool, list[CellBlock]] = {False: [], True: []}

    def offer(self, batch: Batch, scores: Scores) -> None:
        for operable, eligible in ((False, scores.connected), (True, scores.operable)):
            better = np.flatnonzero(eligible & (scores.detour < self.best_detour(scores.cost, operable)))
            if len(better):
                better = better[_undominated(scores.cost[better], scores.detour[better])]
                blocks = [*self._blocks[operable], *(self._block(batch, scores, int(i)) for i in better)]
                kept = _undominated(np.array([b.cost for b in blocks]), np.array([b.detour for b in blocks]))
                self._blocks[operable] = [blocks[i] for i in kept]

    def best_detour(self, costs: Floats, operable: bool) -> Floats:
        """The least detour known for at most each cost."""
        blocks = self._blocks[operable]
        detours = np.array([np.inf, *(block.detour for block in blocks)])
        return detours[np.searchsorted([block.cost for block in blocks], costs, side="right")]

    def of_kind(self, operable: bool) -> list[CellBlock]:
        return self._blocks[operable]

    def blocks(self) -> list[CellBlock]:
        """Both fronts, cheapest first."""
        by_figures = {(b.cost, b.detour): b for b in (*self._blocks[False], *self._blocks[True])}
        return [by_figures[key] for key in sorted(by_figures)]

    def _block(self, batch: Batch, scores: Scores, index: int) -> CellBlock:
        cells = tuple(map(axis_letters, batch[..., index].reshape(-1).tolist()))
        cost, detour = float(scores.cost[index]), float(scores.detour[index])
        return CellBlock(self._size, cells, cost, detour, bool(scores.operable[index]))


def choose(blocks: Sequence[CellBlock], alpha: float, full_cost: float) -> CellBlock:
    """The block with the least objective, among the operable ones if there are any."""
    return min(blocks, key=lambda block: (not block.operable, block.objective(alpha, full_cost), block.cost))


def _undominated(costs: Floats, detours: Floats) -> Counts:
    order = np.lexsort((detours, costs))
    best_before = np.minimum.accumulate(np.concatenate([[np.inf], detours[order][:-1]]))
    return order[detours[order] < best_before]
