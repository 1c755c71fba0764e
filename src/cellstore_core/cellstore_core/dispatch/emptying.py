"""Moving every container out of a region that is to be serviced."""

from __future__ import annotations

import heapq
from collections.abc import Collection

from cellstore_core.layout.paths import path_to
from cellstore_core.layout.warehouse import NO_CELL
from cellstore_core.motion.occupancy import Occupancy
from cellstore_core.motion.step import Kind, Step


def shift_out(occupancy: Occupancy, region: Collection[int]) -> list[Step]:
    """Steps that empty as much of the region as can be; the occupancy is advanced by them.

    Each container's cell is joined to the nearest free cell outside, round the anchored containers, and
    everything on that path shifts along. Only the path's two ends change from full to free or back, so no
    order of cells can undo earlier work.
    """
    steps = []
    for cell in sorted(region):
        path = _path_out(occupancy, cell, region) if cell in occupancy.holder else []
        end = len(path) - 1
        for start in reversed(range(end)):
            if name := occupancy.holder.get(path[start]):
                for place in range(start, end):
                    steps.append(Step(Kind.MOVE, (path[place], path[place + 1]), (name,)))
                    occupancy.apply(steps[-1])
                end = start
    return steps


def _path_out(occupancy: Occupancy, start: int, region: Collection[int]) -> list[int]:
    came_from, queue = {start: NO_CELL}, [(0.0, 0, start)]
    while queue:
        cost, _, cell = heapq.heappop(queue)
        if cell not in region and cell not in occupancy.holder:
            return path_to(cell, came_from.__getitem__)
        for neighbour in occupancy.layout.neighbours[cell].tolist():
            if neighbour != NO_CELL and neighbour not in came_from and occupancy.layout.stores[neighbour]:
                came_from[neighbour] = cell
                heapq.heappush(queue, (cost + 1 + occupancy.anchor[neighbour], len(came_from), neighbour))
    return []
