"""What the person at a port has to do now, and what comes next."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from operator import itemgetter
from typing import NamedTuple

from cellstore_client import Client
from cellstore_core.layout.warehouse import Port
from cellstore_core.motion.step import Kind, Op
from cellstore_core.orders.goods import StockKey, is_parent, is_visit, to_do
from cellstore_core.orders.kinds import ORDER_KINDS
from cellstore_core.orders.model import Container, Instruction, Order, Stage
from cellstore_core.protocol.record import Phase, Transfer
from cellstore_core.record.documents import CELL, container_document, instruction_document, order_document
from cellstore_core.record.ports import arriving, coming, crossing
from cellstore_core.record.shapes import (
    FLAG,
    NAME,
    TEXT,
    WHOLE,
    list_of,
    null_if_empty,
    record,
    word,
)
from cellstore_gateway.views.overview import port_document

_VERBS = {op: kind.task for op, kind in ORDER_KINDS.items() if kind.task}


class _Task(NamedTuple):
    """What one confirmation settles: a visit's open instructions for one kind of goods."""

    op: Op
    goods: StockKey
    parts: Sequence[Instruction]  # none if the container leaves whole

    @property
    def quantity(self) -> int:
        return 0 if self.op is Op.COUNT else sum(part.goods.quantity for part in self.parts)


class Station(NamedTuple):
    """The work at one port."""

    port: Port
    waiting: Sequence[tuple[Order, Container]]
    crossing: Sequence[Transfer]
    coming: Sequence[Order]
    cartons: Sequence[tuple[int, Order]]  # the shipments that hold slots, each with its slot's number


def read_station(client: Client, port: Port, transfers: Sequence[Transfer]) -> Station:
    """`transfers` are all that are planned or under way, in the order of the plan."""
    part = client.excerpt(port=port.name).snapshot
    containers, transfers = {each.id: each for each in part.containers}, arriving(port, transfers)
    named = {order.id: order for order in part.orders if not is_parent(order)}
    waiting = [
        (order, containers[order.container]) for order in named.values() if order.stage is Stage.AT_PORT
    ]
    here = {order.id for order, _ in waiting} | {transfer.order for transfer in crossing(transfers)}
    cartons = [
        (s.number, order) for order in part.orders for s in order.slots if s.granted and s.port == port.name
    ]
    later = coming(port, transfers, named, client.order, here)
    return Station(port, waiting, crossing(transfers), later, sorted(cartons, key=itemgetter(0)))


def _tasks(order: Order) -> list[_Task]:
    if not is_visit(order):
        return [_Task(order.op, StockKey(""), ())] if order.op is Op.UNLOAD else []
    groups: dict[StockKey, list[Instruction]] = defaultdict(list)
    for each in to_do(order):
        groups[StockKey.of(each.goods)].append(each)
    return [_Task(order.op, goods, parts) for goods, parts in groups.items()]


def _problem(transfer: Transfer) -> str:
    return transfer.reason if transfer.phase in (Phase.STUCK, Phase.UNKNOWN) else ""


_TASK = record(
    record(
        sku=NAME.about("null if the person chooses, or if there are no goods"),
        lot=NAME,
        version=NAME,
        expiry=NAME,
    ).of("goods"),
    verb=word([*_VERBS.values(), "hand_over"]).of(
        lambda task: _VERBS[task.op] if task.parts else "hand_over"
    ),
    exact=FLAG.of(lambda task: any(part.container for part in task.parts[:1])).about(
        "false if the person says which lot it is"
    ),
    quantity=null_if_empty(WHOLE).about("to take or put; null leaves it to the person"),
    parts=list_of(instruction_document),
).about("What one confirmation with these `sku`, `lot`, `version`, `expiry` and `exact` settles")
work_document = record(
    order=order_document.of(lambda order: order), tasks=list_of(_TASK.named("Task")).of(_tasks)
)
_WAITING_WORK = record(work_document.of(itemgetter(0)), container=container_document.of(itemgetter(1)))
_CROSSING = record(
    container=TEXT.of(lambda transfer: transfer.containers[0]),
    way=word(("in", "out")).of(lambda transfer: "in" if transfer.kind is Kind.ENTER else "out"),
    cell=CELL.of(lambda transfer: transfer.cells[0]),
    problem=NAME.of(_problem),
)
_CARTON = record(
    slot=WHOLE.of(itemgetter(0)),
    shipment=TEXT.of(lambda carton: carton[1].id),
    lines=WHOLE.of(lambda carton: len(carton[1].lines)),
    lines_done=WHOLE.of(lambda carton: sum(line.taken >= line.quantity for line in carton[1].lines)),
)
station_document = record(
    port=port_document,
    waiting=list_of(_WAITING_WORK).about("for a confirmation, the longest first"),
    crossing=list_of(_CROSSING).about("the containers to present or to take away now"),
    coming=list_of(work_document).about("the next five, as far as they are planned"),
    cartons=list_of(_CARTON).about("the shipments that hold a slot here"),
)
