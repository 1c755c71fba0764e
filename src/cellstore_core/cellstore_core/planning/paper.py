"""The published method, kept as the baseline: a cheapest route, and a cheapest clearing before each step.

Razumovsky, Saramud and Pikalov (2023), DOI 10.25205/1818-7900-2023-21-4-54-70. It serves one order at
a time. It is incomplete: where it finds no plan, one may still exist.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import dijkstra

from cellstore_core.errors import Code
from cellstore_core.layout.paths import path_to
from cellstore_core.layout.warehouse import Planning
from cellstore_core.motion.occupancy import Occupancy
from cellstore_core.motion.step import Job, Kind, Op, Step
from cellstore_core.motion.timeline import Timeline
from cellstore_core.planning.criteria import Criteria
from cellstore_core.planning.planner import Outcome, Refusal, append_step

Link = tuple[int, int]
Mask = NDArray[np.bool_]

_MOST_DEAD_ENDS = 200
_LEAST_COST = 1e-9  # so that of two paths that cost nothing, the shorter wins


class PaperPlanner:
    """A `Planner` that serves the first job that it can, and only once the machine stands."""

    def __init__(self, settings: Planning) -> None:
        self._settings = settings
        self._criteria = lru_cache(1)(lambda layout: Criteria(layout, settings.nearest_free))

    def plan(self, occupancy: Occupancy, timeline: Timeline, jobs: Sequence[Job]) -> Outcome:
        outcome, jobs = Outcome(), [job for job in jobs if not job.turn]
        if timeline.end > timeline.now:
            return outcome
        criteria = self._criteria(occupancy.layout)
        outcome.planned = [
            job.id for job in jobs if job.container in occupancy.where and occupancy.has_finished(job)
        ]
        if any(job.stays and job.id in outcome.planned for job in jobs):
            return outcome
        queued: set[int] = set()  # the port cells at which an earlier load waits
        for job in (job for job in jobs if job.id not in outcome.planned):
            enters = job.op is Op.LOAD and job.container not in occupancy.where
            cells = occupancy.layout.port_cells(Op.LOAD, job.port) if enters else []
            result: list[Step] | Refusal
            if queued.intersection(cells):
                result = Refusal(Code.NOT_NOW, "an earlier load waits at its port")
            elif job.op is Op.LOAD:
                result = _load(criteria, occupancy, job, self._settings.min_free)
            else:
                result = _deliver(criteria, occupancy, job)
            if isinstance(result, Refusal):
                outcome.unserved[job.id] = result
                queued.update(cells)
                continue
            for step in result:
                append_step(occupancy, timeline, step, job.cargo)
            return Outcome(result, [*outcome.planned, job.id])
        return outcome


def follow_route(
    criteria: Criteria, occupancy: Occupancy, route: Sequence[int], order: str = ""
) -> list[Step] | Link:
    """The steps that take the container in `route[0]` along it, or the link that cannot be cleared."""
    occupancy, steps = occupancy.copy(), []
    for here, ahead in pairwise(route):
        path = [here, ahead]
        if occupancy.occupied[ahead]:
            allowed = occupancy.layout.stores.copy()
            allowed[here] = False
            clearing = _cheapest(criteria, occupancy, [ahead], allowed & ~occupancy.occupied, allowed)
            if clearing is None:
                return here, ahead
            path = [here, *clearing]
        for step in _shift(occupancy, path, order):
            occupancy.apply(step)
            steps.append(step)
    return steps


def _shift(occupancy: Occupancy, path: Sequence[int], order: str) -> list[Step]:
    """Move every container on a path one cell along it, starting at the far end."""
    links = reversed(list(pairwise(path)))
    return [Step(Kind.MOVE, link, (occupancy.holder[link[0]],), order) for link in links]


def _load(criteria: Criteria, occupancy: Occupancy, job: Job, min_free: int) -> list[Step] | Refusal:
    layout, inside = occupancy.layout, job.container in occupancy.where
    cells = [occupancy.where[job.container]] if inside else layout.port_cells(Op.LOAD, job.port)
    if not cells:
        return Refusal(Code.WRONG_PORT, _no_port(job))
    if not inside:
        if job.cargo and job.cargo.mass > (limit := layout.warehouse.max_mass):
            return Refusal(Code.OVERWEIGHT, f"{job.cargo.mass:g} kg is over the limit of {limit:g} kg")
        if occupancy.spare <= min_free:
            return Refusal(
                Code.STORE_FULL, f"the store is full; storage cells that must stay free: {min_free}"
            )
        cells = [cell for cell in cells if layout.stores[cell] or not occupancy.occupied[cell]]
        if not cells:
            return Refusal(Code.NOT_NOW, "another container is in its port")
    for allowed in _graphs(occupancy, cells):
        if path := _cheapest(criteria, occupancy, cells, allowed & ~occupancy.occupied, allowed):
            break
    else:
        return Refusal(Code.STORE_FULL, "no free cell can be reached from its port")
    if inside:
        return _shift(occupancy, path, job.order)
    enter = Step(Kind.ENTER, (path[0],), (job.container,), job.order)
    if layout.stores[path[0]]:
        return [*_shift(occupancy, path, job.order), enter]
    return [
        enter,
        *_shift(occupancy, path[1:], job.order),
        Step(Kind.MOVE, tuple(path[:2]), enter.containers, job.order),
    ]


def _deliver(criteria: Criteria, occupancy: Occupancy, job: Job) -> list[Step] | Refusal:
    """Plan an unload or a relocation."""
    layout, start = occupancy.layout, occupancy.where.get(job.container)
    if start is None:
        return Refusal(Code.UNKNOWN_CONTAINER, "it is not in the warehouse")
    cells = layout.port_cells(Op.UNLOAD, job.port) if job.op is Op.UNLOAD else [job.to]
    if not cells:
        return Refusal(Code.WRONG_PORT, _no_port(job))
    if job.op is Op.RELOCATE and not layout.stores[job.to]:
        return Refusal(Code.WRONG_CELL, f"no container can rest at {list(layout.coord(job.to))}")
    goals = np.zeros(layout.count, dtype=np.bool_)
    goals[cells] = True
    vacant = goals & (layout.stores | ~occupancy.occupied)
    vacant[start] = goals[start]
    dropped: set[Link] = set()
    for allowed in _graphs(occupancy, cells):
        while route := _cheapest(criteria, occupancy, [start], vacant, allowed | vacant, dropped):
            steps = follow_route(criteria, occupancy, route, job.order)
            if isinstance(steps, list):
                leaves = job.op is Op.UNLOAD and not job.stays
                return (
                    [*steps, Step(Kind.EXIT, (route[-1],), (job.container,), job.order)] if leaves else steps
                )
            dropped.add(steps)
            if len(dropped) > _MOST_DEAD_ENDS:
                break
    if (vacant != goals).any():
        return Refusal(Code.NOT_NOW, "another container is in its port")
    if not dropped:
        return Refusal(Code.IMPOSSIBLE, f"no chain of links leads there from {list(layout.coord(start))}")
    if not (layout.stores & ~occupancy.occupied).any():
        return Refusal(Code.IMPOSSIBLE, "no cell is free, so nothing can make way for it")
    return Refusal(Code.GAVE_UP, "the published method met a dead end on every route; try the search planner")


def _no_port(job: Job) -> str:
    return f"port {job.port} cannot {job.op} now" if job.port else f"no port can {job.op} now"


def _graphs(occupancy: Occupancy, own: list[int]) -> list[Mask]:
    """The cells that a path may enter: first without the other load cells, then with those that store."""
    layout = occupancy.layout
    published = layout.stores.copy()
    for port in layout.warehouse.ports:
        if port.kind == "load" and port.stores:
            published[layout.cells_in(port.region)] = False
    published[own] = layout.stores[own]
    return [published] if (published == layout.stores).all() else [published, layout.stores]


def _cheapest(
    criteria: Criteria,
    occupancy: Occupancy,
    starts: list[int],
    goals: Mask,
    allowed: Mask,
    dropped: Collection[Link] = (),
) -> list[int] | None:
    """The cheapest path from any start to any goal that enters only allowed cells."""
    if not goals.any():
        return None
    costs = criteria.edge_costs(occupancy) + _LEAST_COST
    if occupancy.anchor.any() and len(costs):
        costs += costs.mean() * occupancy.anchor[criteria.sources]
    costs[~allowed[criteria.targets]] = np.inf
    for source, target in dropped:
        edges = slice(criteria.first_edge[source], criteria.first_edge[source + 1])
        costs[edges][criteria.targets[edges] == target] = np.inf
    total, previous, _ = dijkstra(
        criteria.graph(costs), indices=starts, return_predecessors=True, min_only=True
    )
    total[~goals] = np.inf
    end = int(total.argmin())
    return path_to(end, previous.item) if np.isfinite(total[end]) else None
