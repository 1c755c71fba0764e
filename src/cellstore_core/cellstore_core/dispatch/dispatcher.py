"""Keeps the state node's plan filled. It holds nothing that it cannot rebuild from the record."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import lru_cache, partial

from cellstore_core.dispatch.idle import IdleWork
from cellstore_core.dispatch.projection import Projection, look_ahead
from cellstore_core.dispatch.queue import Queue, line_up, urgency
from cellstore_core.dispatch.revision import Revision, find_revision
from cellstore_core.dispatch.task import Obstacle, Task
from cellstore_core.errors import Code
from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import Planning
from cellstore_core.motion.step import Errand, Job, JobId, Op
from cellstore_core.orders.lifecycle import is_inbound
from cellstore_core.orders.model import Order, OrderState, Stage
from cellstore_core.planning.planner import Planner, Refusal
from cellstore_core.planning.registry import create_planner
from cellstore_core.protocol.record import Proposal, Remark, Reply
from cellstore_core.reasons import OBSTRUCTIONS, Reason, Why, is_because
from cellstore_core.record.mirror import Mirror

_LONGEST_TAIL = 2500  # transfers; each search and each check of a proposal plays through them all
_MOST_OFFERED = 1024  # jobs in one search, whose work grows with them
_MOST_FAILURES = 5  # searches in a row that crash or break the rules, before their order fails
_LEAST_BURST = 40  # open orders; fewer would all be planned again at once, and leave no choice
_TAIL_SHARE = 0.1  # of the tail has run before jobs that were left for later are offered again
_FULL = Refusal(Code.STORE_FULL, "the warehouse is full")


@dataclass(frozen=True)
class _Parked:
    """A job that could not be served, and the circumstances."""

    job: Job
    cell: int | None  # of its container
    refusal: Refusal
    obstacle: Obstacle
    layout: Layout
    spare: int
    turns: int


class Dispatcher:
    """Decides which orders may be planned, has them searched, and tells the others why they wait."""

    def __init__(self, mirror: Mirror, wall: Callable[[], float] = time.time) -> None:
        self._mirror, self._wall = mirror, wall
        self._planners: dict[Planning, Planner] = {}
        self._task: Task | None = None
        self._awaited = (0, 0)  # the epoch and change that hold the last proposal
        self._turns = self._number = -1  # the mirror's at the last look
        self._resume_at = -1  # the next look is due with so few transfers left, even if nothing else is new
        self._shorter = 0  # the value for that if jobs are left until the machine has got further
        self._parked: dict[JobId, _Parked] = {}
        self._considered: set[str] = set()  # each order may have the tail withdrawn once
        self._fewest = 0  # open orders, since the tail was last outgrown
        self._failures, self._failure = 0, ""
        self._improvable = False  # the plan's end is worth a second search, and has not had it
        self._settled = -1  # the mirror's surprises, while the plan leaves nothing to do
        self._idle = IdleWork(mirror)

    def warm_up(self, planning: Planning | None = None) -> None:
        """Build the planner ahead of the first order, which can take long."""
        self._planner(planning or self._mirror.layout.warehouse.planning)

    def _planner(self, planning: Planning) -> Planner:
        if planning not in self._planners:
            self._planners = {planning: create_planner(planning)}
        return self._planners[planning]

    def prepare(self, now: float) -> Task | None:
        """The next search, if one is worth making. Hand it back to `finish` when it has been run."""
        mirror = self._mirror
        behind = mirror.epoch == self._awaited[0] and mirror.number < self._awaited[1]
        news = mirror.turns != self._turns or (
            len(mirror.transfers) <= self._resume_at and mirror.number != self._number
        )
        news |= self._idle.goes_on and not mirror.transfers
        if self._task or not mirror.in_sync or behind or not news or mirror.surprises == self._settled:
            return None
        self._turns, self._number = mirror.turns, mirror.number
        projection = look_ahead(mirror, self._wall())
        self._shorter = len(mirror.transfers) - int(_TAIL_SHARE * len(projection.timeline.booked))
        strays = self._in_ports(projection)
        self._parked = {
            key: parked
            for key, parked in self._parked.items()
            if (projection.jobs.get(parked.job.order) or strays.get(key)) == parked.job
            and self._stays_parked(parked, projection)
        }
        queue = line_up(mirror, projection, self._parked)
        withdraw = self._overtakes(queue, projection) | self._is_outgrown(queue, projection)
        jobs = [job for key, job in strays.items() if key not in self._parked and self._is_stray(job, queue)]
        jobs = jobs or self._batch(queue)
        remarks = self._remarks(queue, projection)
        if self._failures >= _MOST_FAILURES and jobs:
            self._park(jobs.pop(), Refusal(Code.INTERNAL, self._failure), Obstacle.LAYOUT, projection)
            self._failures, self._turns = 0, -1
        deferred = bool(queue.ready) and not jobs
        self._resume_at = self._shorter if deferred else -1
        jobs += [] if self._failures or deferred else self._early(queue, jobs)
        chore = self._idle.next_chore(projection, self._wall(), busy=bool(jobs))
        empties = not projection.emptying.isdisjoint(projection.occupancy.holder)
        revision = None
        if not (
            jobs
            or chore
            or remarks
            or withdraw
            or empties
            or (not deferred and (revision := self._revision(projection)))
        ):
            self._settle(projection, ())
            return None
        proposal = Proposal(mirror.epoch, mirror.revision, mirror.number, (), remarks, withdraw)
        planner = partial(self._planner, mirror.layout.warehouse.planning)
        self._task = Task(planner, mirror.layout, projection, proposal, jobs, chore, revision)
        return self._task

    def finish(self, task: Task, reply: Reply | None) -> None:
        """`reply` is the state node's answer; None if there was no proposal or no answer."""
        self._task = None
        sent = bool(task.steps or task.proposal.remarks or task.proposal.withdraw)
        if reply:
            self._awaited = (reply.epoch, reply.number)
        if task.error or (reply and reply.code is Code.ILLEGAL_MOVE):
            self._failures += 1
            self._failure = f"the planner has a fault: {task.error or (reply.message if reply else '')}"
        elif task.steps:
            self._failures = 0
        accepted = reply is not None and reply.code is Code.OK
        self._improvable |= accepted and task.improvable
        if accepted and task.planned and not self._improvable:
            self._settle(task.projection, task.planned)
        if accepted and task.idle:
            self._idle.spent += sum(step.moves for step in task.steps)
        if accepted or not task.steps:
            for job in task.jobs:
                if job.id in task.unserved:
                    self._park(job, *task.unserved[job.id], task.projection)
        if (accepted and task.steps) or task.unserved or (task.error and task.jobs):
            self._turns = -1
        # After a refusal, the next change shows what the state node knew and this node did not.
        # And an order cannot be failed while its container moves, or before it has been told to wait.
        failing = any(
            remark.code or is_because(remark.why, *OBSTRUCTIONS) for remark in task.proposal.remarks
        )
        if failing or (sent and not accepted):
            self._resume_at = sys.maxsize
        elif any(not job.turn for job in task.jobs):
            self._resume_at = self._shorter

    def _settle(self, projection: Projection, planned: Iterable[JobId]) -> None:
        """A plan that takes every order to its end needs no look while they merely finish."""
        finished = {*projection.planned, *planned}
        if all(key in finished and not projection.jobs[key].stays for key in self._mirror.orders) and not (
            projection.emptying or self._idle.is_wanted or self._in_ports(projection)
        ):
            self._settled = projection.surprises

    def _park(self, job: Job, refusal: Refusal, obstacle: Obstacle, projection: Projection) -> None:
        occupancy = projection.occupancy
        cell = occupancy.where.get(job.container)
        self._parked[job.id] = _Parked(
            job, cell, refusal, obstacle, occupancy.layout, occupancy.spare, projection.turns
        )

    def _stays_parked(self, parked: _Parked, projection: Projection) -> bool:
        occupancy = projection.occupancy
        if parked.obstacle is Obstacle.LAYOUT and parked.layout.warehouse is occupancy.layout.warehouse:
            return True
        if parked.obstacle is Obstacle.CUT_OFF:
            unmoved = occupancy.where.get(parked.job.container) == parked.cell
            return unmoved and _offers_no_more(occupancy.layout, parked.layout)
        if parked.layout is not occupancy.layout or occupancy.spare > parked.spare:
            return False
        return parked.turns == projection.turns or not (
            projection.is_idle or parked.refusal.code is Code.NOT_NOW
        )

    def _in_ports(self, projection: Projection) -> dict[JobId, Job]:
        """Jobs that would store the containers which stand in a port."""
        occupancy = projection.occupancy
        jobs: dict[JobId, Job] = {}
        for port in self._mirror.layout.warehouse.ports:
            for cell in () if port.stores else occupancy.layout.cells_of_port[port.name]:
                if name := occupancy.holder.get(cell):
                    jobs[Errand(name)] = Job(Errand(name), Op.LOAD, name, cargo=occupancy.cargo[name])
        return jobs

    def _is_stray(self, job: Job, queue: Queue) -> bool:
        """Whether a container has nothing to do in its port, or has to wait and may be in another's way."""
        order = self._mirror.head(job.container)
        if order is None or self._mirror.is_held(order):
            return True
        if order.stage is not Stage.START or is_inbound(order):
            return False
        return (order.id in queue.held or order.id in self._parked) and any(
            key != order.id and parked.obstacle is not Obstacle.CUT_OFF
            for key, parked in self._parked.items()
        )

    def _batch(self, queue: Queue) -> list[Job]:
        """The most urgent jobs. A planner may reorder a batch, so it spans half a level of priority."""
        if not queue.ready:
            return []
        first = queue.ready[0][0]
        room = _MOST_OFFERED if first == -math.inf or len(self._mirror.transfers) < _LONGEST_TAIL else 0
        last = first + self._mirror.layout.warehouse.operation.ageing / 2
        return [job for key, job in queue.ready[: min(room, 1) if self._failures else room] if key <= last]

    def _early(self, queue: Queue, batch: list[Job]) -> list[Job]:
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

    def _revision(self, projection: Projection) -> Revision | None:
        """With nothing else to do, the plan's end is searched once more."""
        wanted, self._improvable = self._improvable, False
        if not wanted or self._failures:
            return None
        return find_revision(self._mirror, projection, self._wall())

    def _overtakes(self, queue: Queue, projection: Projection) -> bool:
        """Whether a new order is to go before one that is planned already."""
        orders, operation = self._mirror.orders, self._mirror.layout.warehouse.operation
        new = [orders[job.order] for _, job in queue.ready if job.id not in self._considered]
        self._considered = (self._considered & orders.keys()) | projection.planned | {o.id for o in new}
        if not new:
            return False
        order = min(new, key=lambda order: urgency(order, operation))
        return any(
            other.sequence < order.sequence
            and urgency(order, operation) < urgency(other, operation)
            and (other.state is OrderState.QUEUED or other.priority < order.priority)
            for other in map(orders.__getitem__, projection.planned)
        )

    def _is_outgrown(self, queue: Queue, projection: Projection) -> bool:
        """Whether the open orders have doubled. Those that come one by one are planned with no choice."""
        count = len(self._mirror.orders)
        doubled = count >= max(_LEAST_BURST, 2 * self._fewest)
        self._fewest = count if doubled else min(count, self._fewest)
        return doubled and bool(queue.ready and projection.planned)

    def _remarks(self, queue: Queue, projection: Projection) -> tuple[Remark, ...]:
        orders, deep_lanes = self._mirror.orders, self._mirror.layout.warehouse.planning.deep_lanes
        remarks = {key: Remark(key, why) for key, why in queue.held.items()}
        remarks.update((key, _waiting(key, _FULL)) for key in queue.roomless)
        crowded = {} if queue.admitted else dict.fromkeys(queue.roomless[:1], _FULL)
        for parked in self._parked.values():
            if (key := parked.job.order) not in orders or key in remarks:
                continue
            if parked.obstacle.passes:
                remarks[key] = Remark(key, self._blocked(orders[key], parked))
            elif deep_lanes and parked.obstacle is Obstacle.CROWDED and parked.job.op is Op.UNLOAD:
                remarks[key] = Remark(key, Why.BURIED(text=parked.refusal.message))
            elif not (orders[key].request.container or is_because(orders[key].why, *OBSTRUCTIONS)):
                # Told that it waits, the state node may find an order another container.
                remarks[key] = _waiting(key, parked.refusal)
            elif parked.obstacle is Obstacle.LAYOUT:
                remarks[key] = _failing(key, parked.refusal)
            else:
                remarks[key], crowded[key] = _waiting(key, parked.refusal), parked.refusal
        hopeless = {key for key in crowded if not self._can_expect_room(orders[key], queue, projection)}
        remarks.update((key, _failing(key, crowded[key])) for key in self._failing_now(hopeless, remarks))
        said = (Remark(key, r.why) if is_inbound(orders[key]) else r for key, r in remarks.items())
        return tuple(r for r in said if r.code or r.why != orders[r.order].why)

    def _failing_now(self, hopeless: set[str], remarks: dict[str, Remark]) -> set[str]:
        """One that fails may let an unload go ahead, which makes room. So the others are judged after it."""
        for key, remark in remarks.items() if hopeless else ():
            if (remark.code or key in hopeless) and self._holds_up(key):
                return hopeless & {key}
        return hopeless

    def _holds_up(self, key: str) -> bool:
        """Whether an unload waits behind an order that can be failed."""
        order = self._mirror.orders[key]
        behind = (other for other in self._mirror.chain(order.container) if other.sequence > order.sequence)
        return not is_inbound(order) and any(other.op is Op.UNLOAD for other in behind)

    def _can_expect_room(self, waiting: Order, queue: Queue, projection: Projection) -> bool:
        """Whether some unload can still go ahead without this order."""
        for order in self._mirror.orders.values():
            head = self._mirror.head(order.container)
            if order.op is not Op.UNLOAD or order.cancelling or head is None or head.id == waiting.id:
                continue
            if order.id in queue.held or (head.op is Op.UNLOAD and head.id in queue.held):
                continue  # it can go only if the first of its group can, which is judged by itself
            parked = self._parked.get(head.id)
            inside = (
                order.container in projection.occupancy.where or order.container in self._mirror.containers
            )
            if (inside or head.sequence < waiting.sequence) and (not parked or parked.obstacle.passes):
                return True
        return False

    def _blocked(self, order: Order, parked: _Parked) -> Reason:
        mirror, job, refusal = self._mirror, parked.job, parked.refusal
        if refusal.code is Code.NOT_NOW:
            return Why.REFUSED(text=refusal.message)
        ports = [
            p
            for p in mirror.layout.warehouse.ports
            if p.kind in (job.op, "both") and job.port in ("", p.name)
        ]
        needs_port = job.op is Op.UNLOAD or (job.op is Op.LOAD and parked.cell is None)
        if needs_port and ports and not any(port.open for port in ports):
            return Why.PORT_CLOSED(ports=[port.name for port in ports])
        container = mirror.containers.get(order.container)
        own = {container.at if container else None, order.request.to}
        blocks = sorted(mirror.condition.blocks, key=lambda block: block.at not in own)
        causes = [
            Why.BLOCKED_SEGMENT(segment=s.name, cause=s.why) for s in mirror.condition.segments if s.why
        ]
        causes += [Why.BLOCKED_CELL(cell=block.at, cause=block.why) for block in blocks[:1]]
        return Why.BLOCKED(causes=causes, more=len(blocks[1:]))


@lru_cache(maxsize=16)
def _offers_no_more(layout: Layout, earlier: Layout) -> bool:
    return layout.warehouse is earlier.warehouse and not (layout.axes & ~earlier.axes).any()


def _waiting(order: str, refusal: Refusal) -> Remark:
    return Remark(order, Why.CROWDED(text=refusal.message))


def _failing(order: str, refusal: Refusal) -> Remark:
    return Remark(order, Why.REFUSED(text=refusal.message), refusal.code)
