"""Builds a plan wherever `reach` says that there is one. It takes over when the search runs out of work."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Collection

import numpy as np
from numpy.typing import NDArray

from cellstore_core.layout.paths import path_to_nearest
from cellstore_core.layout.warehouse import NO_CELL
from cellstore_core.planning.search.kernels.arrays import Floats
from cellstore_core.planning.search.moves import Move, shift_moves
from cellstore_core.planning.search.reach import Arc, Reach


class Draft:
    """Moves made on a copy of the free cells."""

    def __init__(self, reach: Reach, free: NDArray[np.bool_]) -> None:
        self.reach = reach
        self.free = free.copy()
        self.moves: list[Move] = []

    def shift(self, path: list[int]) -> None:
        self.moves += shift_moves(path, self.free.item)
        self.free[path[-1]] = False
        self.free[path[0]] = self.reach.root[path[0]] >= 0

    def clear(self, cell: int, source: int) -> None:
        """Bring the nearest free cell here, leaving the container at `source` alone."""
        self.shift(self.path(cell, source, self.free.item))

    def share(self, cell: int, source: int, onward: int, fewest: int, most: int) -> None:
        """Have a step from `source` into the free `cell` leave so many free cells towards `onward`."""
        reach, side = self.reach, self.reach.sides(cell)[onward]
        count = reach.count(cell, side, self.free) + (reach.sides(cell).get(source) == side)
        gains = count < fewest

        def can_give(other: int) -> bool:
            return other != cell and not self.free[other] and (reach.side_of(cell, other) == side) == gains

        def can_take(other: int) -> bool:
            return other != cell and self.free[other] and (reach.side_of(cell, other) == side) != gains

        for _ in range(max(fewest - count, count - most)):
            giving, taking = self.path(cell, source, can_give), self.path(cell, source, can_take)
            self.shift(giving[::-1] + taking[1:])

    def path(self, start: int, avoid: int, ends: Callable[[int], bool]) -> list[int]:
        """The shortest way to a cell at which it `ends`, round the cell `avoid`."""
        return path_to_nearest(self.reach.links, start, ends, lambda cell: cell != avoid)


def construct(
    reach: Reach, free: NDArray[np.bool_], start: int, goals: Collection[int], steps: Floats
) -> list[Move]:
    """Moves that bring a container to one of these storage cells, which it can reach. `steps` leads there."""
    if start in goals:
        return []
    route, total = _route(reach, free, start, goals, steps)
    allowed = _allowed_counts(reach, route, total)
    draft, at = Draft(reach, free), start
    for index, (source, cell, _) in enumerate(route):
        draft.clear(cell, at)
        if index + 1 < len(route) and reach.is_cut[cell]:
            ahead = (
                total + 1 if source == NO_CELL else reach.count(source, reach.sides(source)[cell], draft.free)
            )
            onward, (low, high) = route[index + 1][1], allowed[index + 1]
            fewest, most = reach.choices((source, cell, ahead), total, onward)
            draft.share(cell, at, onward, max(fewest, low), min(most, high))
        draft.shift([at, cell])
        at = cell
    return draft.moves


def _route(
    reach: Reach, free: NDArray[np.bool_], start: int, goals: Collection[int], steps: Floats
) -> tuple[list[Arc], int]:
    """The fewest arcs to a goal, and the free cells of the part that they lie in."""
    before: dict[Arc, Arc | None] = {}
    heap: list[tuple[float, int, Arc, int, Arc]] = [
        (steps.item(arc[1]), 0, arc, total, arc) for arc, total in reach.first_arcs(start, free)
    ]
    heapq.heapify(heap)
    while True:
        _, depth, arc, total, parent = heapq.heappop(heap)
        if arc in before:
            continue
        before[arc] = parent if depth else None
        if arc[1] in goals:
            break
        for onward in reach.next_arcs(arc, total):
            heapq.heappush(heap, (steps.item(onward[1]) + 1 - depth, depth - 1, onward, total, arc))
    route = [arc]
    while earlier := before[route[-1]]:
        route.append(earlier)
    return route[::-1], total


def _allowed_counts(reach: Reach, route: list[Arc], total: int) -> list[tuple[int, int]]:
    """For each arc, the range of free cells ahead with which the rest of the route can be followed.

    The route itself was found with extreme counts; these let the plan shift only the free cells that it must.
    """
    allowed = [(1, total)] * len(route)
    for index in range(len(route) - 2, 0, -1):
        source, cell, _ = route[index]
        if reach.is_cut[cell]:
            low, high = allowed[index + 1]
            counts = range(1, 1 + min(total, reach.count(source, reach.sides(source)[cell])))
            spans = ((n, reach.choices((source, cell, n), total, route[index + 1][1])) for n in counts)
            good = [n for n, (fewest, most) in spans if max(fewest, low) <= min(most, high)]
            allowed[index] = good[0], good[-1]
    return allowed
