"""Plays a problem through a planner, showing it only the orders that are open."""

from __future__ import annotations

import heapq
import itertools
import time
from collections import Counter, deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from cellstore_core.errors import CellstoreError, Code
from cellstore_core.layout.grid import Layout
from cellstore_core.layout.planners import is_plug_in
from cellstore_core.layout.warehouse import Planning
from cellstore_core.motion.occupancy import Occupancy
from cellstore_core.motion.step import Job, JobId, Kind, Op, Step
from cellstore_core.motion.timeline import TICKS, Timeline
from cellstore_core.planning.planner import Outcome, Planner, Refusal
from cellstore_core.planning.problems.checking import CheckedPlanner
from cellstore_core.planning.problems.explanation import explain, figures
from cellstore_core.planning.problems.problem import Problem
from cellstore_core.planning.problems.solvable import has_plan
from cellstore_core.planning.registry import create_planner

_JOBS_PER_CALL = 4096  # the work of a call grows with them
_PIN_ANCHOR = 20.0  # moves; putting a pinned container back may disturb others in turn
_PIN_ROUNDS = 8  # in a row that bring no more containers into place


@dataclass(frozen=True)
class Solution:
    """The plan for a whole problem."""

    steps: list[Step]  # legal when run one after another
    ticks: list[list[Step]]  # each has its enters, then its moves, then its exits
    planning_seconds: float
    order_seconds: dict[JobId, float]  # by job id; the jobs of one call share its time equally
    longest: float  # the most ticks for which any order was open
    flow: float  # their sum over all orders


def solve(problem: Problem, settings: Planning) -> Solution:
    """Plan every order of a problem. Raises CellstoreError, with Code.IMPOSSIBLE only if none can exist.

    A wider search may still end worse. So an effort above 1 plans the problem at each power of two up to
    it, and the best plan is kept.
    """
    if settings.planner != "search" or settings.effort <= 1:
        return _solve_once(problem, settings)
    solutions = [_solve_once(problem, replace(settings, effort=1.0))]
    for power in range(1, int(settings.effort).bit_length()):
        with suppress(CellstoreError):
            solutions.append(_solve_once(problem, replace(settings, effort=2.0**power)))
    best = min(solutions, key=lambda solution: _rank(problem, settings.objective, solution))
    return replace(best, planning_seconds=sum(solution.planning_seconds for solution in solutions))


def _rank(problem: Problem, objective: str, solution: Solution) -> tuple[float, int, int]:
    totals = figures(Layout(problem.warehouse), solution.ticks)
    if objective == "cost":
        first = sum(action.cost for tick in explain(problem, solution.ticks) for action in tick)
    else:
        first = {"moves": totals.moves, "time": totals.ticks, "wait": solution.flow}[objective]
    return first, totals.moves, totals.ticks


def _solve_once(problem: Problem, settings: Planning) -> Solution:
    planner = create_planner(settings)
    occupancy = problem.occupancy()
    if foreign := is_plug_in(settings.planner):
        planner = CheckedPlanner(planner, settings.planner, occupancy)
    started = time.perf_counter()
    # The published method moves one container at a time.
    timeline = Timeline(occupancy.layout, TICKS, serial=settings.planner == "paper")
    timeline.groups = {job.order: job.group for job in problem.jobs if job.group}
    play = _OfflineRun(planner, occupancy, timeline, problem.jobs, problem.window or len(problem.jobs))
    try:
        play.serve_orders()
        play.restore_pins()
    except _Stuck as error:
        # A refusal is about the store as the other orders have left it, and they might have left another.
        proven = not foreign and play.is_unsolvable(settings.min_free)
        exists = False if proven else has_plan(problem, settings.min_free)
        if exists is False:
            raise CellstoreError(Code.IMPOSSIBLE, error.message) from None
        doubt = (
            "A plan exists, but this planner has not found it" if exists else "A plan may exist all the same"
        )
        raise CellstoreError(Code.GAVE_UP, f"{error.message}. {doubt}") from None
    ticks = _ticks(occupancy.layout, play.steps, [start for start, _ in timeline.booked])
    return Solution(play.steps, ticks, time.perf_counter() - started, play.seconds, play.longest, play.flow)


class _Stuck(CellstoreError):
    """An order cannot be served from the occupancy as it now is."""


class _OfflineRun:
    """The orders of one problem as time passes: unopened, waiting for a plan, or planned."""

    def __init__(
        self, planner: Planner, occupancy: Occupancy, timeline: Timeline, jobs: Sequence[Job], window: int
    ) -> None:
        self.planner, self.occupancy, self.timeline, self.window = planner, occupancy, timeline, window
        last = {job.container: job for job in jobs}
        self.pins = {job.id: replace(job, pinned=True) for job in last.values() if job.op is Op.RELOCATE}
        self.unopened = deque(self.pins.get(job.id, job) for job in jobs)
        self.waiting: dict[JobId, Job] = {}
        self.opened: dict[JobId, float] = {}  # when each of those was
        self.longest = self.flow = 0.0
        self.finishes: list[float] = []  # a heap: when each planned order that is still open ends
        self.refusals: dict[JobId, Refusal] = {}  # since the occupancy last changed
        self.steps: list[Step] = []
        self.seconds: dict[JobId, float] = {}

    def serve_orders(self) -> None:
        timeline = self.timeline
        while self.unopened or self.waiting:
            while self.finishes and self.finishes[0] <= timeline.now:
                heapq.heappop(self.finishes)
            while self.unopened and len(self.waiting) + len(self.finishes) < self.window:
                job = self.unopened.popleft()
                self.waiting[job.id], self.opened[job.id] = job, timeline.now
            jobs = self._next_jobs()
            if jobs:
                if not self._offer(jobs):
                    if timeline.end <= timeline.now:
                        raise CellstoreError(Code.INTERNAL, "the planner left an idle warehouse waiting")
                    timeline.now += 1
            elif self.finishes:
                timeline.now = self.finishes[0]
            elif not self._clear_ports():
                raise self._failure(self.waiting, self.refusals)

    def restore_pins(self) -> None:
        """Put back the containers that were pushed aside after their last order, a relocation."""
        occupancy, fewest, tries = self.occupancy, len(self.pins) + 1, 0
        while astray := [job for job in self.pins.values() if not occupancy.has_finished(job)]:
            fewest, tries = (len(astray), 0) if len(astray) < fewest else (fewest, tries + 1)
            if tries == _PIN_ROUNDS:
                why = "found no way to have every relocated container in place at once"
                raise CellstoreError(Code.GAVE_UP, f"{why}; more free cells would help")
            self.timeline.now = self.timeline.end
            outcome = self._plan(list(self.pins.values()))
            if not outcome.steps and outcome.unserved:
                raise self._failure(self.pins, outcome.unserved)

    def _next_jobs(self) -> list[Job]:
        """Each container's oldest unplanned order, but for those that are known to be stuck."""
        seen: set[str] = set()
        turns: Counter[str] = Counter()
        jobs: list[Job] = []
        for job in self.waiting.values():
            if job.container not in seen and job.id not in self.refusals:
                inside = job.container in self.occupancy.where
                if inside == (job.op is Op.LOAD):
                    state = "already" if inside else "not"
                    raise CellstoreError(
                        Code.IMPOSSIBLE, f"cannot {job.op} {job.container}: it is {state} in the warehouse"
                    )
                jobs.append(replace(job, turn=turns[job.group]) if turns[job.group] else job)
                if len(jobs) == _JOBS_PER_CALL:
                    break
            seen.add(job.container)
            turns[job.group] += bool(job.group)
        return jobs if any(not job.turn for job in jobs) else []

    def _offer(self, jobs: list[Job]) -> bool:
        """Let the planner work on these jobs, and return whether it settled any."""
        occupancy, timeline, first = self.occupancy, self.timeline, len(self.steps)
        pending = {job.container: job for job in jobs}
        ends = {
            job.id: timeline.ready.item(job.to)
            for job in jobs
            if job.op is Op.RELOCATE and occupancy.where.get(job.container) == job.to
        }
        outcome = self._plan(jobs)
        for step, (_, end) in zip(outcome.steps, timeline.booked[first:], strict=True):
            for container, cell in zip(step.containers, step.cells[-len(step.containers) :], strict=True):
                job = pending.get(container)
                if job and job.id not in ends and _finishes(occupancy.layout, job, step.kind, cell):
                    ends[job.id] = end
        for name in outcome.planned:
            job = self.waiting.pop(name)
            heapq.heappush(self.finishes, ends[name])
            waited = max(0.0, ends[name] - self.opened.pop(name))
            self.longest, self.flow = max(self.longest, waited), self.flow + waited
            if name in self.pins:
                cell = occupancy.where[job.container]
                occupancy.put(job.container, cell, replace(occupancy.take(job.container), anchor=_PIN_ANCHOR))
        for name, refusal in outcome.unserved.items():
            if self.waiting[name].pinned:  # it may still arrive alone, and be put back at the end
                self.waiting[name] = replace(self.waiting[name], pinned=False)
            else:
                self.refusals[name] = refusal
        if outcome.planned:
            self.refusals.clear()
        return bool(outcome.planned or outcome.unserved)

    def _plan(self, jobs: list[Job]) -> Outcome:
        started = time.perf_counter()
        outcome = self.planner.plan(self.occupancy, self.timeline, jobs)
        spent = time.perf_counter() - started
        served = outcome.planned or [job.id for job in jobs]
        for name in served:
            self.seconds[name] = self.seconds.get(name, 0.0) + spent / len(served)
        self.steps += outcome.steps
        return outcome

    def _clear_ports(self) -> bool:
        """Store a container that the problem put in a port where nothing may rest, if there is one."""
        for cell, container in list(self.occupancy.holder.items()):
            job = Job(next(iter(self.waiting)), Op.LOAD, container)
            if not self.occupancy.layout.stores[cell] and self._plan([job]).planned:
                self.refusals.clear()
                return True
        return False

    def is_unsolvable(self, min_free: int) -> bool:
        """Whether the orders that are stuck would be so after any other choices as well."""
        refused = [(self.waiting[name], why) for name, why in self.refusals.items() if name in self.waiting]
        if any(why.code in (Code.OVERWEIGHT, Code.WRONG_PORT, Code.WRONG_CELL) for _, why in refused):
            return True
        if (
            self.waiting
            and self.occupancy.spare <= min_free
            and all(job.op is Op.LOAD for job in self.waiting.values())
        ):
            return True  # every other order that could have opened is done, and still there is no room
        # Moves can be undone, so what no move makes possible at the start stays impossible.
        blocked = bool(refused) and all(why.code is Code.IMPOSSIBLE for _, why in refused)
        return (
            blocked
            and not self.steps
            and bool(self.occupancy.layout.stores[list(self.occupancy.holder)].all())
        )

    @staticmethod
    def _failure(jobs: dict[JobId, Job], refusals: dict[JobId, Refusal]) -> CellstoreError:
        name = next(name for name in jobs if name in refusals)
        return _Stuck(
            refusals[name].code, f"cannot {jobs[name].op} {jobs[name].container}: {refusals[name].message}"
        )


def _finishes(layout: Layout, job: Job, kind: Kind, cell: int) -> bool:
    """Whether a step that leaves the job's container at this cell ends the job."""
    if job.op is Op.UNLOAD:
        return kind is Kind.EXIT
    return bool(layout.stores[cell]) if job.op is Op.LOAD else cell == job.to


def _ticks(layout: Layout, steps: list[Step], starts: list[float]) -> list[list[Step]]:
    """Group timed steps into ticks. Entering and leaving take no time, so some ticks hold no move."""
    phase = {Kind.ENTER: 0, Kind.MOVE: 1, Kind.EXIT: 2}
    timed = sorted(zip(starts, steps, strict=True), key=lambda pair: (pair[0], pair[1].kind is Kind.MOVE))
    ticks: list[list[Step]] = []
    closed = True
    for _, group in itertools.groupby(timed, key=lambda pair: pair[0]):
        for position, (_, step) in enumerate(group):
            last = phase[ticks[-1][-1].kind] if ticks else 0
            if closed or phase[step.kind] < last or (position == 0 and phase[step.kind] == last == 1):
                ticks.append([])
            ticks[-1].append(step)
            # A load that enters a storing port ends with its tick, and what follows may rely on that.
            closed = step.kind is Kind.ENTER and bool(layout.stores[step.cells[0]])
    return ticks
