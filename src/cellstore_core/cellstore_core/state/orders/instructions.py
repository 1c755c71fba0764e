"""What the person at a port is told to do. There, each instruction names its goods exactly, lot and all."""

from __future__ import annotations

from dataclasses import replace

from cellstore_core.motion.step import Op
from cellstore_core.orders.goods import StockKey, Tally, carried_out, to_do
from cellstore_core.orders.kinds import PUT_AWAYS
from cellstore_core.orders.model import Instruction, Order
from cellstore_core.record.selection import ProjectedContainer
from cellstore_core.state.journal import Journal


def at_port(journal: Journal, order: Order) -> tuple[Instruction, ...]:
    """A visit's instructions once its container stands at the port."""
    container, done = journal.containers[order.container], carried_out(order)
    tally, owner = Tally.of(container.items), order.part_of or order.id
    if order.op is Op.COUNT:  # of whatever the container holds now
        asked, counted = StockKey.of(order.request), {StockKey.of(each.goods) for each in done}
        if not (goods := [each.item(tally[each]) for each in tally.find(asked) if each not in counted]):
            return (*done, Instruction(asked.item(0), owner))
    elif order.op in PUT_AWAYS:
        goods = list(journal.dated(each.goods for each in to_do(order)))
    elif order.part_of or not (left := to_do(order)) or left[0].container:
        return order.instructions
    else:
        rule = journal.layout.warehouse.operation.issue
        goods = list(
            ProjectedContainer(container, tally).reserve(order, left[0], rule, journal.today).contents
        )
        if not goods or sum(each.quantity for each in goods) < left[0].goods.quantity:
            return order.instructions  # the person says what they have taken
    return (*done, *(Instruction(each, owner, container=container.id) for each in goods))


def unbound(order: Order) -> tuple[Instruction, ...]:
    """A visit's instructions for another container than the one that they were made for."""
    if not (left := to_do(order)):
        return order.instructions
    goods = StockKey.of(order.request).item(sum(each.goods.quantity for each in left))
    return (*carried_out(order), replace(left[0], goods=goods, container=""))
