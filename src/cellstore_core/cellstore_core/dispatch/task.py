"""One search, with everything that it needs, so that it can run on another thread."""

from __future__ import annotations

import itertools
import logging
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from enum import Enum, auto

from cellstore_core.dispatch.emptying import shift_out
from cellstore_core.dispatch.idle import Chore
from cellstore_core.dispatch.projection import Projection, unrestricted
from cellstore_core.dispatch.revision import Revision
from cellstore_core.errors import Code
from cellstore_core.layout.grid import Layout
from cellstore_core.motion.occupancy import Occupancy
from cellstore_core.motion.step import Job, JobId, Step
from cellstore_core.motion.timeline import Timeline
from cellstore_core.planning.planner import Emptier, Improver, Planner, Refusal
from cellstore_core.protocol.record import Proposal, Transfer

_log = logging.getLogger(__name__)


class Obstacle(Enum):
    """What keeps a job from being served, which decides whether it waits or fails."""

    BLOCKED = auto()  # it could be served if no cell were blocked and no port closed or taken
    CUT_OFF = auto()  # likewise, and no move of other containers would help
    CROWDED = auto()  # it could be served in an emptier warehouse
    LAYOUT = auto()  # it could never be served

    @property
    def passes(self) -> bool:
        return self in (Obstacle.BLOCKED, Obstacle.CUT_OFF)


@dataclass
class Task:
    """The dispatcher fills in what to plan, and `run` what came of it."""

    planner: Callable[[], Planner]
    layout: Layout  # with nothing taken out
    projection: Projection
    proposal: Proposal  # all but the transfers
    jobs: list[Job] = field(default_factory=list)
    idle: Chore | None = None  # in place of jobs
    revision: Revision | None = None  # likewise
    # What `run` found:
    steps: list[Step] = field(default_factory=list)
    planned: list[JobId] = field(default_factory=list)
    postponed: list[str] = field(default_factory=list)  # the chore's containers that are left for later
    improvable: bool = False
    stations_fed: bool = False
    unserved: dict[JobId, tuple[Refusal, Obstacle]] = field(default_factory=dict)
    error: str = ""

    def run(self) -> Proposal | None:
        if self.proposal.withdraw:
            return self.proposal
        try:
            self._search()
        except Exception as error:  # a fault in a planner costs one order, not the node
            _log.exception("planning failed")
            self.steps, self.error = [], repr(error)
        coord = self.layout.coord
        transfers = tuple(
            Transfer(0, s.kind, tuple(map(coord, s.cells)), s.containers, s.order) for s in self.steps
        )
        if not transfers and not self.proposal.remarks:
            return None
        return replace(
            self.proposal, transfers=transfers, replaces=self.revision.transfers if self.revision else ()
        )

    def _search(self) -> None:
        projection, occupancy = self.projection, self.projection.occupancy
        if not occupancy.holder.keys().isdisjoint(projection.emptying):
            self.steps = self._empty_region()
        if self.idle and not self.steps:
            self.steps = self._do_chore(self.idle)
        if self.revision and isinstance(planner := self.planner(), Improver):
            before, jobs, steps = self.revision.before, self.revision.jobs, self.revision.steps
            self.steps = planner.improve(before.occupancy, before.timeline, jobs, steps) or []
        if self.steps or not self.jobs:
            return
        outcome = self.planner().plan(occupancy, projection.timeline, self.jobs)
        self.steps, self.planned, self.improvable = outcome.steps, outcome.planned, outcome.improvable
        self.stations_fed = outcome.stations_fed
        for job in self.jobs:
            if refusal := outcome.unserved.get(job.id):
                self.unserved[job.id] = self._diagnose(job, refusal)

    def _empty_region(self) -> list[Step]:
        """The planner's search is quicker on the machine, but may fail. Shifting always gets there."""
        projection, occupancy, planner = self.projection, self.projection.occupancy, self.planner()
        usable, occupancy.layout = occupancy.layout, projection.with_emptying
        region = projection.emptying
        steps = planner.empty(occupancy, projection.timeline, region) if isinstance(planner, Emptier) else []
        steps += shift_out(occupancy, region)
        occupancy.layout = usable
        return steps

    def _do_chore(self, chore: Chore) -> list[Step]:
        occupancy, timeline = self.projection.occupancy, self.projection.timeline
        if chore.jobs:
            outcome = self.planner().plan(occupancy, timeline, chore.jobs)
            steps, settled = outcome.steps, {*outcome.planned, *outcome.unserved}
        else:
            steps, settled = shift_out(occupancy, chore.clear), set()
        spent = itertools.accumulate(step.moves for step in steps)
        steps = [step for step, moves in zip(steps, spent, strict=True) if moves <= chore.budget]
        self.postponed = [job.container for job in chore.jobs if steps and job.id not in settled]
        return steps

    def _diagnose(self, job: Job, refusal: Refusal) -> tuple[Refusal, Obstacle]:
        layout, occupancy = unrestricted(self.layout), self.projection.occupancy
        if refusal.code is Code.NOT_NOW:
            return refusal, Obstacle.BLOCKED
        if lasting := self._try_alone(layout, job):
            return lasting, Obstacle.LAYOUT
        if occupancy.layout is not layout:
            if self._try_alone(occupancy.layout, job):
                return refusal, Obstacle.CUT_OFF
            freed = occupancy.copy()
            freed.layout = layout
            remaining = self._try(freed, job)
            if remaining is None or remaining.code is Code.NOT_NOW:
                return refusal, Obstacle.BLOCKED
            refusal = remaining
        return refusal, Obstacle.CROWDED

    def _try_alone(self, layout: Layout, job: Job) -> Refusal | None:
        alone, cell = Occupancy(layout), self.projection.occupancy.where.get(job.container)
        if cell is not None:
            alone.put(job.container, cell)
        return self._try(alone, job)

    def _try(self, occupancy: Occupancy, job: Job) -> Refusal | None:
        timeline = Timeline(occupancy.layout, occupancy.layout.warehouse.transfer_time)
        return self.planner().plan(occupancy, timeline, [job]).unserved.get(job.id)
