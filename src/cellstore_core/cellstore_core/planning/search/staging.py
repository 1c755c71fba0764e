"""Arranges the queue of containers at a port where one waits for a person, and its way back in.

The next container waits one step from the port, the one after it within two, and so on. One more cell
beside the port is kept free, so that the swap takes two moves.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from cellstore_core.motion.occupancy import Occupancy
from cellstore_core.motion.step import Job, Op
from cellstore_core.planning.search import tuning
from cellstore_core.planning.search.kernels.arrays import FAR
from cellstore_core.planning.search.layout_graph import Goals, LayoutGraph


@dataclass
class PortQueues:
    """Which queue places at the occupied ports are filled, and which are still to be filled."""

    placed: set[int] = field(default_factory=set)  # the cells of the containers that wait in their places
    ways_back: set[int] = field(default_factory=set)  # free cells that are to stay so
    to_bring: list[tuple[int, Job, Goals]] = field(
        default_factory=list
    )  # by place in its queue, and where to
    to_clear: list[tuple[int, Job]] = field(default_factory=list)  # port cells with no way back, and for whom


def survey_queues(graph: LayoutGraph, occupancy: Occupancy, jobs: Sequence[Job]) -> PortQueues:
    queues, layout, where = PortQueues(), graph.layout, occupancy.where
    taken = {cell for cell in graph.exits if cell in occupancy.holder and not layout.stores[cell]}
    if not taken:
        return queues
    waiting = defaultdict(list)
    for job in jobs:
        if (job.stays or job.turn) and job.container in where and layout.stores[where[job.container]]:
            waiting[job.port].append(job)
    leaving = {job.container for job in jobs if not job.turn}
    returning = {job.container for job in jobs if job.goes_back or job.op is Op.LOAD}
    for port, queue in waiting.items():
        cells = graph.port_cells(Op.UNLOAD, port)
        if not cells or not taken.issuperset(cells) or any(occupancy.holder[c] in returning for c in cells):
            continue
        steps, returns = graph.distances(cells), [cell for cell in cells if layout.serves(cell, Op.LOAD)]
        queue = [job for job in queue if steps[where[job.container]] < FAR]
        queue.sort(key=lambda job: (max(1, job.turn), steps[where[job.container]]))
        # With one cell beside the port, the way back needs that one.
        nearest = 1 if len(graph.cells_at_goals(cells)) > len(returns) else 2
        for place, job in enumerate(queue[: tuning.QUEUE_LENGTH * min(len(cells), tuning.PORTS_COMPARED)]):
            radius = nearest + place // len(cells)
            if steps[where[job.container]] <= radius:
                queues.placed.add(where[job.container])
            elif goals := graph.ring(cells, radius):
                queues.to_bring.append((place // len(cells), job, goals))
        for cell in returns if queue else ():
            if occupancy.holder[cell] not in leaving:
                # Sideways moves come first among the directions, and are the quickest.
                free = [
                    near for near in graph.links[cell].tolist() if near >= 0 and near not in occupancy.holder
                ]
                queues.ways_back.update(free[:1])
                queues.to_clear += [] if free else [(cell, queue[0])]
    queues.to_bring.sort(key=lambda entry: entry[0])
    return queues
