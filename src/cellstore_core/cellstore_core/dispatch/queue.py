"""Which open orders may be planned now, and in what order."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Container
from dataclasses import dataclass, field, replace

from cellstore_core.dispatch.projection import Projection
from cellstore_core.layout.warehouse import Operation
from cellstore_core.motion.step import Job, JobId, Op
from cellstore_core.orders.model import Order, Stage
from cellstore_core.protocol.record import Phase
from cellstore_core.reasons import Reason, Why
from cellstore_core.record.mirror import Mirror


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
    early: list[tuple[float, int, Job]] = field(
        default_factory=list
    )  # unloads that wait, with their place in their group
    held: dict[str, Reason] = field(default_factory=dict)  # by order, why it is not ready
    roomless: list[str] = field(default_factory=list)  # loads for which there is no room yet, oldest first
    admitted: int = 0  # unplanned loads for which there is room


def line_up(mirror: Mirror, projection: Projection, parked: Container[JobId]) -> Queue:
    """`parked` are the orders that cannot be planned as things stand."""
    warehouse, occupancy = mirror.layout.warehouse, projection.occupancy
    queue = Queue()
    outside = sum(
        order.returns and order.container not in occupancy.where for order in mirror.orders.values()
    )  # their room stays reserved
    room = mirror.layout.storage_cells - warehouse.planning.min_free - len(occupancy.where) - outside
    ahead: dict[tuple[str, str], str] = {}  # by port or group, the oldest order that others may not overtake
    places: Counter[str] = Counter()  # by group, its unloads that are not planned
    for order in mirror.orders.values():
        job, transfer = projection.jobs.get(order.id), mirror.carrying.get(order.container)
        group = ("group", order.request.group)
        if order.id in projection.planned or order.stage is Stage.AT_PORT:
            if order.request.group and (job is None or job.stays):
                ahead.setdefault(group, order.id)
            continue
        stalled = transfer is not None and transfer.phase is not Phase.RUNNING
        ready = job is not None and not stalled and order.id not in parked
        if _is_to_enter(order, job, projection):
            room -= 1
            queue.admitted += room >= 0
            if room < 0 and not stalled:
                queue.roomless.append(order.id)
            port = mirror.layout.port_named(order.port) if order.port else None
            if port and not port.open:  # meanwhile it shares a port with no other load
                queue.held[order.id], ready = Why.PORT_CLOSED(ports=[port.name]), False
            elif not stalled:
                ready = _take_turn(order, ready and room >= 0, ahead, queue)
        elif order.request.group and order.stage is not Stage.RETURNING and not order.cancelling:
            if group in ahead:
                queue.held[order.id], ready = Why.BEHIND_IN_GROUP(order=ahead[group]), False
            ahead.setdefault(group, order.id)
            places[order.request.group] += 1
        if job and job.op is Op.UNLOAD and not ready and not stalled and order.stage is Stage.START:
            name = order.request.group
            queue.early.append((urgency(order, warehouse.operation), places[name], replace(job, group=name)))
        if ready and job:
            # A container that is in a port already holds it up, so it goes before everything.
            at_port = order.stage is not Stage.START or (order.op is Op.LOAD and order.cell is not None)
            queue.ready.append((-math.inf if at_port else urgency(order, warehouse.operation), job))
    queue.ready = sorted(_inherit_urgency(queue.ready, projection), key=lambda entry: entry[0])
    return queue


def _is_to_enter(order: Order, job: Job | None, projection: Projection) -> bool:
    if order.op is not Op.LOAD or order.cell is not None or order.cancelling:
        return False
    return job is None or order.container not in projection.occupancy.where


def _take_turn(order: Order, ready: bool, ahead: dict[tuple[str, str], str], queue: Queue) -> bool:
    """Sensors cannot tell containers apart, so loads that may share a port keep their order."""
    ports = (order.port, "") if order.port else [name for kind, name in ahead if kind == "port"]
    earlier = next((ahead["port", port] for port in ports if ("port", port) in ahead), None)
    if earlier and ready:
        queue.held[order.id] = Why.BEHIND_LOAD()
    if earlier or not ready:
        ahead.setdefault(("port", order.port), order.id)
    return ready and not earlier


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
