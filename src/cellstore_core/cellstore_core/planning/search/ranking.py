"""Ranks the open unloads by an estimate of their cost, and chooses a port for each."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from cellstore_core.motion.step import Job, Op
from cellstore_core.planning.search import tuning
from cellstore_core.planning.search.costs import CostModel
from cellstore_core.planning.search.kernels.arrays import FAR, Floats
from cellstore_core.planning.search.kernels.unload_estimates import fill_unload_estimates


def unload_score(
    costs: CostModel, excess: Floats | float, steps: Floats | float, arrival: Floats | float
) -> Floats:
    """An unload's score; the lowest goes first. `excess` is what it costs beyond its own steps."""
    return np.asarray(excess + costs.parameters.steps * steps + costs.lateness * (arrival - steps))


def rank_unloads(costs: CostModel, jobs: Sequence[Job], bonuses: Floats) -> Iterator[tuple[int, Job]]:
    """The unloads from the most promising on: each job's index, and the job with its best port.

    A job is promising if little stands in its way, that way is not booked, and it is short.
    """
    if len(jobs) == 1 and (costs.orders == 1 or jobs[0].port or not costs.is_timed):
        yield 0, jobs[0]
        return
    graph, where = costs.graph, costs.occupancy.where
    cells, named = np.array([where[job.container] for job in jobs]), np.array([job.port for job in jobs])
    gaps, names = costs.steps_to_free, {job.port for job in jobs}
    clearing = costs.parameters.clearing * np.minimum(gaps, tuning.CLEARING_CAP)
    choices = [port.name for port in graph.layout.warehouse.ports if port.serves(Op.UNLOAD)]
    if len(choices) > tuning.PORTS_COMPARED or not costs.is_timed:
        choices = [""]
    ports = sorted(names - {""} | set(choices if "" in names else ())) or [""]
    nearest = graph.distances(graph.port_cells(Op.UNLOAD, ""))[cells]
    scores, unload_estimates = np.empty((len(ports), len(jobs))), np.empty((2, graph.layout.count))
    for row, port in enumerate(ports):
        goals = graph.port_cells(Op.UNLOAD, port)
        steps, order = graph.distances(goals), graph.nearest_first(goals)
        unload_estimates.fill(FAR)
        fill_unload_estimates(
            graph.neighbours, order, steps, clearing, costs.ready, costs.lateness, unload_estimates
        )
        excess = (
            unload_estimates[0, cells]
            + costs.parameters.gap * gaps[cells]
            + (named == "") * (steps[cells] - nearest)
        )
        usable = ((named == port) | (named == "")) & (unload_estimates[0, cells] < FAR)
        scores[row] = np.where(
            usable, unload_score(costs, excess, steps[cells], unload_estimates[1, cells]), FAR
        )
    best, rows = scores.min(axis=0), scores.argmin(axis=0)
    # One with no way at all comes first, to get its refusal.
    for index in np.argsort(np.where(best < FAR, best - bonuses, -FAR), kind="stable").tolist():
        yield index, replace(jobs[index], port=ports[rows[index]]) if best[index] < FAR else jobs[index]
