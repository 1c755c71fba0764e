"""Checks a plug-in planner's steps offline, where there is no state node to check them."""

from __future__ import annotations

from collections.abc import Sequence

from cellstore_core.errors import CellstoreError, Code
from cellstore_core.motion.occupancy import IllegalStep, Occupancy
from cellstore_core.motion.step import Job, JobId, Op, Step
from cellstore_core.motion.timeline import Timeline
from cellstore_core.planning.planner import Outcome, Planner


class CheckedPlanner:
    """A `Planner` that passes on another's outcomes, or raises CellstoreError with what is wrong in one."""

    def __init__(self, planner: Planner, name: str, start: Occupancy) -> None:
        self._planner, self._name, self._occupancy = planner, name, start.copy()

    def plan(self, occupancy: Occupancy, timeline: Timeline, jobs: Sequence[Job]) -> Outcome:
        booked = len(timeline.booked)
        outcome = self._planner.plan(occupancy, timeline, jobs)
        if not isinstance(outcome, Outcome):
            raise self._fault(f"returned {type(outcome).__name__} in place of an Outcome")
        offered = {job.id: job for job in jobs}
        for name in (*outcome.planned, *outcome.unserved):
            if name not in offered:
                raise self._fault(f"answered for the job {name!r}, which it was not offered")
        finished = self._replay(outcome.steps, jobs)
        for job in jobs:
            claims = outcome.planned.count(job.id) + (job.id in finished and job.id in outcome.unserved)
            if claims > (job.id in finished):
                raise self._fault(f"lists the {job.op} of {job.container} wrongly as planned, or twice")
            # A container may pass its target on the way, and has then not been relocated.
            if job.id in finished and not claims and job.op is not Op.RELOCATE:
                raise self._fault(f"finished the {job.op} of {job.container}, but left it out of `planned`")
        if occupancy.where != self._occupancy.where or len(timeline.booked) != booked + len(outcome.steps):
            raise self._fault("did not advance the occupancy and the timeline by its steps; use append_step")
        return outcome

    def _replay(self, steps: Sequence[Step], jobs: Sequence[Job]) -> set[JobId]:
        """Check and apply the steps. Returns the jobs that they finish."""
        occupancy, due = self._occupancy, {job.container: job for job in jobs if not job.turn}
        finished = {job.id for job in due.values() if occupancy.has_finished(job)}
        for step in steps:
            try:
                occupancy.check(step, due)
            except IllegalStep as error:
                raise self._fault(f"made an illegal step: {error.message}", error.code) from None
            occupancy.apply(step)
            finished.update(due[c].id for c in step.containers if c in due and occupancy.has_finished(due[c]))
        return finished

    def _fault(self, what: str, code: Code = Code.INTERNAL) -> CellstoreError:
        return CellstoreError(code, f"the planner {self._name} {what}")
