"""Lets a plan go on past a visit, so that the next containers are on their way while a person picks.

The state node holds such a plan at the port until the confirmation. It withdraws the plan if the visit
ends otherwise than expected, or if the person is away.
"""

from __future__ import annotations

from collections.abc import Container
from dataclasses import replace

from cellstore_core.motion.step import Job, Op
from cellstore_core.orders.goods import is_visit, to_do
from cellstore_core.orders.lifecycle import is_pending
from cellstore_core.orders.model import Order, Stage
from cellstore_core.reasons import Why, is_because
from cellstore_core.record.mirror import Mirror


def job_for(mirror: Mirror, order: Order) -> Job | None:
    """What is to be planned for a container's oldest order, with what is expected to follow its visit."""
    job, port = mirror.job(order), mirror.layout.port_named(order.port) if order.port else None
    container = mirror.containers.get(order.container)
    if not (port and container and is_visit(order) and is_pending(order)) or port.stores or port.is_one_way:
        return job
    if is_because(order.why, Why.UNATTENDED) or _stays_for_next_visit(mirror, order):
        return job
    taken = sum(each.goods.quantity for each in to_do(order)) if order.op is Op.UNLOAD else 0
    emptied = 0 < sum(item.quantity for item in container.items) <= taken
    is_wanted = mirror.layout.warehouse.operation.keep_empty or len(mirror.chains[container.id]) > 1
    leaves = emptied and not is_wanted
    if order.stage is Stage.AT_PORT:
        cargo = mirror.occupancy.cargo[container.id]
        return None if leaves else Job(order.id, Op.LOAD, container.id, cargo=cargo)
    return job and replace(job, stays=not leaves, goes_back=not leaves)


def _stays_for_next_visit(mirror: Mirror, order: Order) -> bool:
    following = mirror.chain(order.container)[1:2]
    return any(is_visit(each) and each.port in ("", order.port) and not each.after for each in following)


def is_next_for_its_slot(mirror: Mirror, order: Order, planned: Container[str]) -> bool:
    """Whether every visit of the shipment whose slot this one waits for is planned, or with a person."""
    return all(
        not is_because(visit.why, Why.UNATTENDED) if visit.stage is Stage.AT_PORT else visit.id in planned
        for visit in mirror.visits(order.after)
    )
