"""The search planner's entry point, and the state that it keeps between calls."""

from __future__ import annotations

import logging
from collections.abc import Collection, Sequence
from functools import lru_cache

from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import Planning, Port, Region, Warehouse
from cellstore_core.motion.occupancy import Occupancy
from cellstore_core.motion.step import Job, Op, Step
from cellstore_core.motion.timeline import TICKS, Timeline
from cellstore_core.planning.planner import Outcome
from cellstore_core.planning.search import tuning
from cellstore_core.planning.search.cell_pricing import CellPricing
from cellstore_core.planning.search.crowd import search_emptying
from cellstore_core.planning.search.job_planner import JobPlanner
from cellstore_core.planning.search.kernels.jit import WHY_SLOW
from cellstore_core.planning.search.layout_graph import LayoutGraph
from cellstore_core.planning.search.loading import TrapCheck
from cellstore_core.planning.search.moves import append_moves
from cellstore_core.planning.search.schedule import Ages, Schedule

_LAYOUTS_KEPT = 3  # the dispatcher asks about the whole layout too, beside the one with cells blocked


class SearchPlanner:
    """An `Improver` and `Emptier`. It chooses among all open jobs, and learns where free cells are wanted."""

    _warm = False

    def __init__(self, settings: Planning) -> None:
        self._settings = settings
        self._pricing = CellPricing()
        self._ages = Ages()
        self._graph = lru_cache(_LAYOUTS_KEPT)(LayoutGraph)
        self._trap_check = lru_cache(_LAYOUTS_KEPT)(TrapCheck)
        if not SearchPlanner._warm:
            SearchPlanner._warm = True
            _warm_up()

    def plan(self, occupancy: Occupancy, timeline: Timeline, jobs: Sequence[Job]) -> Outcome:
        job_planner = self._job_planner(occupancy, timeline, jobs, self._pricing)
        Schedule(job_planner, self._ages).fill_machine()
        return job_planner.outcome

    def improve(
        self, occupancy: Occupancy, timeline: Timeline, jobs: Sequence[Job], steps: Sequence[Step]
    ) -> list[Step] | None:
        work = len(jobs) * (occupancy.layout.count + tuning.CELLS_PER_SEARCH)
        if work > tuning.WORK_PER_CALL:
            return None
        # What it learns from these jobs it has learnt already.
        job_planner = self._job_planner(occupancy.copy(), timeline.copy(), jobs, self._pricing.copy())
        job_planner.boost = tuning.SECOND_EFFORT
        Schedule(job_planner, Ages()).book_all()
        if job_planner.waiting:
            return None
        costs = self._job_planner(occupancy, timeline, jobs, self._pricing).costs()
        gain = costs.of_plan(steps) - costs.of_plan(job_planner.outcome.steps)
        return job_planner.outcome.steps if gain > tuning.WORTH_REPLACING else None

    def empty(self, occupancy: Occupancy, timeline: Timeline, region: Collection[int]) -> list[Step]:
        moves = search_emptying(self._job_planner(occupancy, timeline, (), self._pricing).costs(), region)
        return append_moves(occupancy, timeline, moves or [], {"": ""})

    def _job_planner(
        self, occupancy: Occupancy, timeline: Timeline, jobs: Sequence[Job], pricing: CellPricing
    ) -> JobPlanner:
        graph = self._graph(occupancy.layout)
        return JobPlanner(
            graph, self._trap_check(graph), occupancy, timeline, self._settings, pricing, list(jobs)
        )


def _warm_up() -> None:
    """Compile or load every kernel now, so that the first order does not wait for that."""
    if WHY_SLOW:
        logging.getLogger(__name__).warning("planning is slow %s gives the same plans far sooner", WHY_SLOW)
        return
    corner = Region((0, 0, 0), (0, 0, 0))
    occupancy = Occupancy(Layout(Warehouse((3, 2, 1), (Port("port", "both", corner, stores=True),))))
    occupancy.put("a", 3)
    occupancy.put("c", 2)
    jobs = [Job("out", Op.UNLOAD, "a"), Job("too", Op.UNLOAD, "c"), Job("in", Op.LOAD, "b")]
    for objective, count, effort in (("cost", 3, 1), ("moves", 2, 1), ("time", 2, 1), ("wait", 2, 0.001)):
        planner = SearchPlanner(Planning(objective=objective, effort=effort))
        planner.plan(occupancy.copy(), Timeline(occupancy.layout, TICKS), jobs[:count])
    # That one is small enough to be solved exactly, so the beam needs another.
    occupancy = Occupancy(Layout(Warehouse((6, 6, 3), (Port("port", "both", corner),))))
    for cell in range(40, 100):
        occupancy.put(f"c{cell}", cell)
    jobs = [Job(name, Op.UNLOAD, name) for name in ("c80", "c90", "c99")]
    SearchPlanner(Planning(effort=0.1)).plan(occupancy, Timeline(occupancy.layout, TICKS), jobs)
