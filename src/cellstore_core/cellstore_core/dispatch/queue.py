"""Which open orders may be planned now, and in what order."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Container
from dataclasses import dataclass, field, replace
from functools import lru_cache

from cellstore_core.dispatch.projection import Projection
from cellstore_core.dispatch.visits import is_next_for_its_slot
from cellstore_core.layout.warehouse import Operation
from cellstore_core.motion.step import Job, JobId, Op
from cellstore_core.orders.lifecycle import is_awaited
from cellstore_core.orders.model import Order, Stage
from cellstore_core.protocol.record import Phase
from cellstore_core.reasons import Reason, Why
from cellstore_core.record.mirror import Mirror

_BEHIND_LOAD = Why.BEHIND_LOAD()


def urgency(order: Order, operation: Operation) -> float:
    """The time at which an order counts as having arrived; the lowest goes first.

    Each level of priority is worth `ageing` seconds of waiting, so every order comes first in the end.
    A due time is worth up to two levels, the more the nearer it is.
    """
    arrived, ageing = order.waiting_since, operation.ageing
    if order.request.due:
        arrived = min(arrived, max(order.request.due, arrived) - 2 * ageing)
    return arrived - ageing * (order.priority + (order.op == operation.priority))


@dataclass
class Queue:
    """The open orders that are not planned, by what they wait for."""

    ready: list[tuple[float, Job]] = field(default_factory=list)  # most urgent first
    early: list[tuple[float, int, Job]] = field(default_factory=list)  # waiting unloads; place in the group
    held: dict[str, Reason] = field(default_factory=dict)  # by order, why it is not ready
    roomless: list[str] = field(default_factory=list)  # loads for which there is no room yet, oldest first
    admitted: int = 0  # unplanned loads for which there is room


def line_up(mirror: Mirror, projection: Projection, parked: Container[JobId]) -> Queue:
    """`parked` are the orders that cannot be planned as things stand."""
    line = _Line(mirror, projection)
    for order in mirror.orders.values():
        if order.id in projection.planned or (
            order.stage is Stage.AT_PORT and order.id not in projection.jobs
        ):
            line.pass_over(order)
        else:
            line.add(order, order.id in parked)
    line.queue.ready = sorted(_inherit_urgency(line.queue.ready, projection), key=lambda entry: entry[0])
    return line.queue


class _Line:
    """Builds a queue from the open orders, which it is given in the order of their acceptance."""

    def __init__(self, mirror: Mirror, projection: Projection) -> None:
        self._mirror, self._projection, self.queue = mirror, projection, Queue()
        layout, inside = mirror.layout, projection.occupancy.where
        going_round = sum(order.returns and order.container not in inside for order in mirror.orders.values())
        self._room = layout.storage_cells - layout.warehouse.planning.min_free - len(inside) - going_round
        self._first_of_group: dict[str, str] = {}  # the oldest order that the others may not overtake
        self._unplanned_in_group: Counter[str] = Counter()
        self._held_ports: set[str] = set()  # where a load waits that later ones may not overtake; "" is any

    def pass_over(self, order: Order) -> None:
        """An order that needs no planning still holds up its group, if it will wait for a person."""
        job = self._projection.jobs.get(order.id)
        if order.request.group and (job is None or job.stays or order.stage is Stage.AT_PORT):
            self._first_of_group.setdefault(order.request.group, order.id)

    def add(self, order: Order, parked: bool) -> None:
        job, transfer = self._projection.jobs.get(order.id), self._mirror.carrying.get(order.container)
        stalled = transfer is not None and transfer.phase is not Phase.RUNNING
        ready = job is not None and not stalled and not parked
        if order.after:
            ready = ready and is_next_for_its_slot(self._mirror, order, self._projection.planned)
        elif self._is_to_enter(order, job):
            ready = self._may_enter(order, ready, stalled)
        elif order.request.group and order.stage is not Stage.RETURNING and not order.cancelling:
            ready = self._is_first_of_group(order) and ready
        if job and not stalled:
            self._enqueue(order, job, ready)

    def _enqueue(self, order: Order, job: Job, ready: bool) -> None:
        turn, group = urgency(order, self._mirror.layout.warehouse.operation), order.request.group
        if ready:
            # A container that is in a port already holds it up, so it goes before everything.
            at_port = order.stage is not Stage.START or (order.op is Op.LOAD and order.cell is not None)
            self.queue.ready.append((-math.inf if at_port else turn, job))
        elif job.op is Op.UNLOAD and order.stage is Stage.START:
            self.queue.early.append((turn, self._unplanned_in_group[group], replace(job, group=group)))

    def _is_to_enter(self, order: Order, job: Job | None) -> bool:
        outside = job is None or order.container not in self._projection.occupancy.where
        return is_awaited(order) and not order.cancelling and outside

    def _may_enter(self, order: Order, ready: bool, stalled: bool) -> bool:
        """A load needs room, an open port, and its turn there."""
        self._room -= 1
        self.queue.admitted += self._room >= 0
        if self._room < 0 and not stalled:
            self.queue.roomless.append(order.id)
        port = self._mirror.layout.port_named(order.port) if order.port else None
        if port and not port.open:  # meanwhile it shares a port with no other load
            self.queue.held[order.id] = Why.PORT_CLOSED(ports=[port.name])
            return False
        return not stalled and self._has_turn_at_port(order, ready and self._room >= 0)

    def _has_turn_at_port(self, order: Order, ready: bool) -> bool:
        """Sensors cannot tell containers apart, so loads that may share a port keep their order."""
        behind = bool(self._held_ports & {order.port, ""} if order.port else self._held_ports)
        if behind and ready:
            self.queue.held[order.id] = _BEHIND_LOAD
        if behind or not ready:
            self._held_ports.add(order.port)
        return ready and not behind

    def _is_first_of_group(self, order: Order) -> bool:
        self._unplanned_in_group[order.request.group] += 1
        first = self._first_of_group.setdefault(order.request.group, order.id)
        if first != order.id:
            self.queue.held[order.id] = _behind_in_group(first)
        return first == order.id


@lru_cache(maxsize=256)
def _behind_in_group(first: str) -> Reason:
    return Why.BEHIND_IN_GROUP(order=first)


def _inherit_urgency(ready: list[tuple[float, Job]], projection: Projection) -> list[tuple[float, Job]]:
    """Make each load as urgent as the later ones that cannot overtake it."""
    best: dict[str, float] = {}
    inherited = []
    for key, job in reversed(ready):
        if job.op is Op.LOAD and job.container not in projection.occupancy.where:
            behind = [best.get(port, math.inf) for port in ((job.port, "") if job.port else best)]
            key = best[job.port] = min([key, *behind])
        inherited.append((key, job))
    return inherited[::-1]
