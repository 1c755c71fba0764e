"""What the person at a port has to do now, and what comes next."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING

from cellstore_core.layout.warehouse import Port
from cellstore_core.motion.step import Kind, Op
from cellstore_core.orders.goods import StockKey, is_visit, to_do
from cellstore_core.orders.model import Instruction, Order
from cellstore_core.protocol.record import Phase, Transfer
from cellstore_core.record.documents import Document, container_document, instruction_document, order_document
from cellstore_core.record.ports import MOST_COMING, arriving, coming, crossing
from cellstore_core.storage.search import Query

if TYPE_CHECKING:
    from cellstore_client.client import Client

_WAITING = 50
_VERBS = {Op.UNLOAD: "take", Op.PUT: "put", Op.COUNT: "count"}


def tasks(order: Order) -> list[Document]:
    """A visit's open instructions, grouped so that one confirmation settles each group and nothing else."""
    if not is_visit(order):
        whole: Document = {"verb": "hand_over", **dict.fromkeys(StockKey._fields), "quantity": None}
        return [whole | {"exact": False, "parts": []}] * (order.op is Op.UNLOAD)
    groups: dict[StockKey, list[Instruction]] = defaultdict(list)
    for each in to_do(order):
        groups[StockKey.of(each.goods)].append(each)
    return [
        {
            "verb": _VERBS[order.op],
            **{name: value or None for name, value in goods._asdict().items()},
            "exact": bool(parts[0].container),
            "quantity": (order.op is not Op.COUNT and sum(each.goods.quantity for each in parts)) or None,
            "parts": list(map(instruction_document, parts)),
        }
        for goods, parts in groups.items()
    ]


def work_at(client: Client, port: Port, transfers: Sequence[Transfer]) -> Document:
    """`transfers` are all that are planned or under way, in the order of the plan."""
    waiting = client._search(Query("orders", only="at_port", port=port.name, limit=_WAITING)).rows
    named = client._search(Query("orders", only="open", port=port.name, limit=MOST_COMING + _WAITING)).rows
    transfers = arriving(port, transfers)
    here = {order.id for order in waiting} | {transfer.order for transfer in crossing(transfers)}
    later = coming(port, transfers, {order.id: order for order in named}, client.order, here)
    return {
        "waiting": [
            _work(order) | {"container": container_document(container)}
            for order in sorted(waiting, key=lambda order: order.arrived)
            for container in client.stock(container=order.container)
            if container.id == order.container
        ],
        "crossing": list(map(_crossing, crossing(transfers))),
        "coming": list(map(_work, later)),
    }


def _work(order: Order) -> Document:
    return {"order": order_document(order), "tasks": tasks(order)}


def _crossing(transfer: Transfer) -> Document:
    return {
        "container": transfer.containers[0],
        "way": "in" if transfer.kind is Kind.ENTER else "out",
        "cell": transfer.cells[0],
        "problem": transfer.reason if transfer.phase in (Phase.STUCK, Phase.UNKNOWN) else None,
    }
