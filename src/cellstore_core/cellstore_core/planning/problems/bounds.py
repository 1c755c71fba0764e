"""Figures that no plan for a problem can beat. They show the most that is left to gain."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import dijkstra

from cellstore_core.layout.grid import Layout
from cellstore_core.layout.paths import link_matrix
from cellstore_core.layout.warehouse import DRIVES_SIDEWAYS
from cellstore_core.motion.step import Op
from cellstore_core.planning.problems.problem import Problem

Cells = tuple[int, ...]


@dataclass(frozen=True)
class Bounds:
    """The fewest moves and ticks that the distances and the ports allow. A plan may need more."""

    moves: int
    ticks: int


def lower_bounds(problem: Problem) -> Bounds:
    """The lower bounds of a problem. They mean something only if it has a plan."""
    layout, motion = Layout(problem.warehouse), problem.warehouse.motion
    graph, ports = link_matrix(layout.neighbours), cache(lambda op, port: tuple(layout.port_cells(op, port)))

    @lru_cache(16)
    def steps_to(goals: Cells) -> NDArray[np.float64]:
        """As if nothing stood in the way."""
        steps = dijkstra(graph, indices=goals, min_only=True, unweighted=True)
        return np.where(np.isfinite(steps), steps, 0.0)

    # Where each container is, or may be, at the start of its next trip.
    places: dict[str, Cells] = {name: (layout.index(at),) for name, at, _ in problem.containers}
    in_ports = {name for name, (cell,) in places.items() if not layout.stores[cell]}  # may leave with no move
    travelled, longest, visits = Counter[str](), 0.0, Counter[tuple[Op, Cells]]()
    own = 0.0  # the moves of containers that have left again
    for job in problem.jobs:
        goals = (job.to,) if job.op is Op.RELOCATE else ports(job.op, job.port)
        if job.op is not Op.LOAD:
            travelled[job.container] += int(steps_to(goals)[list(places[job.container])].min())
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
    entries = ports(Op.LOAD, "")
    filling = _filling(layout, steps_to(entries), problem, len(places)) if entries and places else 0.0
    moves = own + max(sum(travelled.values()), filling)
    lanes = min(motion.max_parallel or math.inf, (motion.max_drives or math.inf) / DRIVES_SIDEWAYS)
    # A port cell that does not store passes one container in a tick.
    through_ports = max((count / len(cells) for (_, cells), count in visits.items()), default=0.0)
    return Bounds(int(moves), math.ceil(max(longest, moves / lanes, through_ports)))


def _filling(layout: Layout, depth: NDArray[np.float64], problem: Problem, stock: int) -> float:
    """The moves of the containers that stay: their loads push the whole stock away from the entries."""
    left = {job.container for job in problem.jobs if job.op is Op.UNLOAD}
    stayed = [layout.index(at) for name, at, _ in problem.containers if name not in left]
    # One that starts in a port may end there.
    resting = layout.stores.copy()
    resting[stayed] = True
    return float(np.sort(depth[resting])[:stock].sum() - depth[stayed].sum())
