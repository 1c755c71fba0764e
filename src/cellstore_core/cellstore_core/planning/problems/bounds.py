"""Figures that no plan for a problem can beat. They show the most that is left to gain."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import DRIVES_SIDEWAYS
from cellstore_core.motion.step import Op
from cellstore_core.planning.problems.problem import Problem

Cells = tuple[int, ...]


@dataclass(frozen=True)
class Bounds:
    """The fewest moves and ticks that the distances and the ports allow. A plan may need more."""

    moves: int
    ticks: int


class _Distances:
    """Steps between cells, as if nothing stood in the way."""

    def __init__(self, layout: Layout) -> None:
        sources, directions = np.nonzero(layout.neighbours >= 0)
        links = sources.astype(np.int32), layout.neighbours[sources, directions]
        self._graph = csr_matrix((np.ones(len(sources)), links), shape=(layout.count,) * 2)
        self.to = lru_cache(16)(self._to)

    def _to(self, goals: Cells) -> NDArray[np.float64]:
        steps = dijkstra(self._graph, indices=goals, min_only=True, unweighted=True)
        return np.where(np.isfinite(steps), steps, 0.0)


def lower_bounds(problem: Problem) -> Bounds:
    """The lower bounds of a problem. They mean something only if it has a plan."""
    layout, motion = Layout(problem.warehouse), problem.warehouse.motion
    distances, ports = (
        _Distances(layout),
        lru_cache(None)(lambda op, port: tuple(layout.port_cells(op, port))),
    )
    # Where each container is, or may be, at the start of its next trip.
    places: dict[str, Cells] = {name: (layout.index(at),) for name, at, _ in problem.containers}
    in_ports = {name for name, (cell,) in places.items() if not layout.stores[cell]}  # may leave with no move
    travelled, longest, visits = Counter[str](), 0.0, Counter[tuple[Op, Cells]]()
    own = 0.0  # the moves of containers that have left again
    for job in problem.jobs:
        goals = (job.to,) if job.op is Op.RELOCATE else ports(job.op, job.port)
        if job.op is not Op.LOAD:
            travelled[job.container] += int(distances.to(goals)[list(places[job.container])].min())
            longest = max(longest, travelled[job.container])
        places[job.container] = goals
        if (
            job.op is not Op.RELOCATE
            and not layout.stores[list(ports(job.op, ""))].any()
            and job.container not in in_ports
        ):
            visits.update({(job.op, goals), (job.op, ports(job.op, ""))})
        if job.op is Op.UNLOAD:
            own += travelled.pop(job.container, 0)
            del places[job.container]
    moves = own + max(sum(travelled.values()), _filling(layout, distances, problem, places))
    lanes = min(motion.max_parallel or math.inf, (motion.max_drives or math.inf) / DRIVES_SIDEWAYS)
    # A port cell that does not store passes one container in a tick.
    through_ports = max((count / len(cells) for (_, cells), count in visits.items()), default=0.0)
    return Bounds(int(moves), math.ceil(max(longest, moves / lanes, through_ports)))


def _filling(layout: Layout, distances: _Distances, problem: Problem, places: dict[str, Cells]) -> float:
    """The moves of the containers that stay: their loads push the whole stock away from the entries."""
    entries = tuple(layout.port_cells(Op.LOAD))
    if not entries or not places:
        return 0.0
    depth, left = distances.to(entries), {job.container for job in problem.jobs if job.op is Op.UNLOAD}
    stayed = [layout.index(at) for name, at, _ in problem.containers if name not in left]
    # One that starts in a port may end there.
    resting = layout.stores.copy()
    resting[stayed] = True
    return float(np.sort(depth[resting])[: len(places)].sum() - depth[stayed].sum())
