"""Keeps the state node's plan filled. It holds nothing that it cannot rebuild from the record."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

from cellstore_core.dispatch.foresight import Foresight
from cellstore_core.dispatch.idle import IdleWork
from cellstore_core.dispatch.parking import ParkedJob
from cellstore_core.dispatch.preemption import Preemption
from cellstore_core.dispatch.projection import Projection, look_ahead
from cellstore_core.dispatch.queue import Queue, line_up
from cellstore_core.dispatch.remarks import Remarks
from cellstore_core.dispatch.replanning import ReplanTrigger, Wake
from cellstore_core.dispatch.revision import Revision, find_revision
from cellstore_core.dispatch.task import Obstacle, Task
from cellstore_core.errors import Code
from cellstore_core.layout.warehouse import Planning
from cellstore_core.motion.step import Errand, Job, JobId, Op
from cellstore_core.orders.goods import is_visit
from cellstore_core.orders.lifecycle import is_inbound
from cellstore_core.orders.model import Stage
from cellstore_core.planning.planner import Planner, Refusal
from cellstore_core.planning.registry import create_planner
from cellstore_core.protocol.record import Proposal, Reply
from cellstore_core.reasons import OBSTRUCTIONS, is_because
from cellstore_core.record.mirror import Mirror

_LONGEST_TAIL = 2500  # transfers; each search and each check of a proposal plays through them all
_MOST_OFFERED = 1024  # jobs in one search, whose work grows with them
_MOST_FAILURES = 5  # searches in a row that crash or break the rules, before their order fails


class Dispatcher:
    """Decides which orders may be planned, has them searched, and tells the others why they wait."""

    def __init__(self, mirror: Mirror, wall: Callable[[], float] = time.time) -> None:
        self._mirror, self._wall = mirror, wall
        self._planners: dict[Planning, Planner] = {}
        self._task: Task | None = None
        self._trigger, self._preemption = ReplanTrigger(mirror), Preemption(mirror)
        self._idle, self._foresight = IdleWork(mirror), Foresight(mirror)
        self._parked: dict[JobId, ParkedJob] = {}
        self._failures, self._failure = 0, ""
        self._improvable = False  # the plan's end is worth a second search, and has not had it

    def warm_up(self, planning: Planning | None = None) -> None:
        """Build the planner ahead of the first order, which can take long."""
        self._planner(planning or self._mirror.layout.warehouse.planning)

    def _planner(self, planning: Planning) -> Planner:
        if planning not in self._planners:
            self._planners = {planning: create_planner(planning)}
        return self._planners[planning]

    def prepare(self, now: float) -> Task | None:
        """The next search, if one is worth making. Hand it back to `finish` when it has been run."""
        if self._task or not self._trigger.is_due(self._idle.goes_on):
            return None
        mirror = self._mirror
        projection = look_ahead(mirror, self._wall())
        projection.timeline.wanted_later = self._foresight.wanted_later()
        self._trigger.note_look(projection)
        in_ports = self._jobs_that_clear_ports(projection)
        self._trigger.ports_are_clear = not in_ports
        self._unpark(projection, in_ports)
        queue = line_up(mirror, projection, self._parked)
        withdraw = self._preemption.is_due(queue, projection)
        remarks = Remarks(mirror, projection, queue, self._parked).news()
        jobs = self._choose_jobs(queue, projection, in_ports)
        proposal = Proposal(mirror.epoch, mirror.revision, mirror.number, (), remarks, withdraw)
        self._task = self._make_task(projection, proposal, jobs)
        return self._task

    def finish(self, task: Task, reply: Reply | None) -> None:
        """`reply` is the state node's answer; None if there was no proposal or no answer."""
        self._task, accepted = None, reply is not None and reply.code is Code.OK
        if reply:
            self._trigger.note_reply(reply, len(task.steps) if accepted and task.stations_fed else 0)
        self._count_failures(task, reply)
        if accepted:
            self._note_accepted(task)
        if accepted or not task.steps:
            self._park_unserved(task)
        self._schedule_next_look(task, accepted)
        self._trigger.ports_are_clear = not self._jobs_that_clear_ports(task.projection)

    def _jobs_that_clear_ports(self, projection: Projection) -> dict[JobId, Job]:
        """Jobs that would store the containers which stand in a port."""
        occupancy = projection.occupancy
        names = filter(None, map(occupancy.holder.get, occupancy.layout.cells_that_only_pass))
        return {Errand(name): Job(Errand(name), Op.LOAD, name, cargo=occupancy.cargo[name]) for name in names}

    def _unpark(self, projection: Projection, in_ports: dict[JobId, Job]) -> None:
        """Take up again the jobs that have changed, or that may now be served."""
        self._parked = {
            key: parked
            for key, parked in self._parked.items()
            if (projection.jobs.get(parked.job.order) or in_ports.get(key)) == parked.job
            and parked.stays_parked(projection)
        }

    def _choose_jobs(self, queue: Queue, projection: Projection, in_ports: dict[JobId, Job]) -> list[Job]:
        """Containers that block a port go first, and otherwise the most urgent orders."""
        jobs = [
            job for key, job in in_ports.items() if key not in self._parked and self._blocks_port(job, queue)
        ]
        jobs = jobs or self._most_urgent(queue, projection)
        if self._failures >= _MOST_FAILURES and jobs:
            job, fault = jobs.pop(), Refusal(Code.INTERNAL, self._failure)
            self._parked[job.id], self._failures = ParkedJob.of(job, fault, Obstacle.LAYOUT, projection), 0
            self._trigger.look_again_at_once()
        deferred = bool(queue.ready) and not jobs
        self._trigger.wake = Wake.PROGRESS if deferred else Wake.NOTHING_ELSE
        return jobs if self._failures or deferred else jobs + self._later_unloads(queue, jobs)

    def _blocks_port(self, job: Job, queue: Queue) -> bool:
        """Whether a container has nothing to do in its port, or has to wait and may be in another's way."""
        order = self._mirror.head(job.container)
        if order is None or self._mirror.is_held(order):
            return True
        # One whose visit has no slot yet stands there now, unless the plan brings it.
        if order.after and not any(
            job.container in each.containers for each in self._mirror.transfers.values()
        ):
            return True
        if order.stage is not Stage.START or is_inbound(order):
            return False
        return (order.id in queue.held or order.id in self._parked) and any(
            key != order.id and parked.obstacle is not Obstacle.CUT_OFF
            for key, parked in self._parked.items()
        )

    def _most_urgent(self, queue: Queue, projection: Projection) -> list[Job]:
        """A planner may reorder a batch, so it spans half a level of priority. Each station has its own."""
        if not queue.ready:
            return []
        has_room = queue.ready[0][0] == -math.inf or len(self._mirror.transfers) < _LONGEST_TAIL
        room = _MOST_OFFERED if has_room else 0
        span, visitors = self._mirror.layout.warehouse.operation.ageing / 2, projection.timeline.visitors
        offered, first = queue.ready[: min(room, 1) if self._failures else room], dict[str, float]()
        if in_ports := [job for key, job in offered if key == -math.inf]:
            return in_ports
        return [
            job
            for key, job in offered
            if key <= first.setdefault(job.port if job.container in visitors else "", key) + span
        ]

    def _later_unloads(self, queue: Queue, batch: list[Job]) -> list[Job]:
        """The unloads that come after a batch. A planner may bring their containers nearer meanwhile."""
        left_out = {job.container for job in batch}
        left_out.update(p.job.container for p in self._parked.values() if p.refusal.code is not Code.NOT_NOW)
        later = [(key, 0, job) for key, job in queue.ready if job.op is Op.UNLOAD] + queue.early
        later = sorted(
            (entry for entry in later if entry[2].container not in left_out), key=lambda entry: entry[0]
        )
        span = self._mirror.layout.warehouse.operation.ageing / 2
        later = [entry for entry in later if entry[0] > -math.inf][: max(0, _MOST_OFFERED - len(batch))]
        return [
            replace(job, turn=max(1, place) + int((key - later[0][0]) / span)) for key, place, job in later
        ]

    def _make_task(self, projection: Projection, proposal: Proposal, jobs: list[Job]) -> Task | None:
        """With no order to plan, the task is idle work or a second search of the plan's end, if any."""
        layout = self._mirror.layout
        chore = self._idle.next_chore(projection, self._wall(), busy=bool(jobs))
        empties = not projection.occupancy.holder.keys().isdisjoint(projection.emptying)
        has_work = jobs or chore or empties or proposal.remarks or proposal.withdraw
        revision = None if has_work or self._trigger.wake is Wake.PROGRESS else self._revision(projection)
        if not (has_work or revision):
            self._check_complete(projection, ())
            return None
        planner = partial(self._planner, layout.warehouse.planning)
        return Task(planner, layout, projection, proposal, jobs, chore, revision)

    def _revision(self, projection: Projection) -> Revision | None:
        wanted, self._improvable = self._improvable and not self._failures, False
        return find_revision(self._mirror, projection, self._wall()) if wanted else None

    def _check_complete(self, projection: Projection, planned: Iterable[JobId]) -> None:
        finished = {*projection.planned, *planned}
        if all(
            key in finished and not is_visit(order) and not projection.jobs[key].stays
            for key, order in self._mirror.orders.items()
        ) and not (projection.emptying or self._idle.is_wanted or self._jobs_that_clear_ports(projection)):
            self._trigger.note_complete(projection)

    def _count_failures(self, task: Task, reply: Reply | None) -> None:
        if fault := task.error or (reply.message if reply and reply.code is Code.ILLEGAL_MOVE else ""):
            self._failures, self._failure = self._failures + 1, f"the planner has a fault: {fault}"
        elif task.steps:
            self._failures = 0

    def _note_accepted(self, task: Task) -> None:
        self._improvable |= task.improvable
        if task.planned and not self._improvable:
            self._check_complete(task.projection, task.planned)
        if task.idle:
            self._idle.note_accepted(task.steps, task.postponed)

    def _park_unserved(self, task: Task) -> None:
        for job in task.jobs:
            if job.id in task.unserved:
                self._parked[job.id] = ParkedJob.of(job, *task.unserved[job.id], task.projection)

    def _schedule_next_look(self, task: Task, accepted: bool) -> None:
        if (accepted and task.steps and not task.stations_fed) or task.unserved or (task.error and task.jobs):
            self._trigger.look_again_at_once()
        # After a refusal, the next change shows what the state node knew and this node did not.
        # And an order cannot be failed while its container moves, or before it has been told to wait.
        remarks = task.proposal.remarks
        refused = not accepted and (task.steps or remarks or task.proposal.withdraw)
        if refused or any(remark.code or is_because(remark.why, *OBSTRUCTIONS) for remark in remarks):
            self._trigger.wake = Wake.ANY_CHANGE
        elif any(not job.turn for job in task.jobs):
            self._trigger.wake = Wake.PROGRESS
