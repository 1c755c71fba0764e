"""The policy of each kind of order: the fields that it takes, and how the warehouse treats it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from cellstore_core.motion.step import Op
from cellstore_core.orders.fields import Form, choice, named
from cellstore_core.orders.model import GOODS, Request


@dataclass(frozen=True)
class OrderKind:
    """One kind of order. Its action, command, CSV rows, HTTP body and console form are made from this."""

    op: Op
    help: str
    needs: str  # fields, as a `Form` takes them
    takes: str = ""
    task: str = ""  # what a person at a port does with its goods
    outcome: str = ""  # what its container has been once that is done, unless goods were taken
    figures: tuple[str, ...] = ()  # that the person may give in a `confirm`
    at_station: bool = False  # it always needs a person, so it gets a port where a container goes back in
    brings_goods: bool = False
    issues_goods: bool = False
    stopped_by_hold: bool = False
    needs_no_goods: bool = False  # an emptied container is kept in for it
    priority: int = 0  # where it states none
    subject: str = "container"  # the field that its command takes first, without a flag
    field_help: Mapping[str, str] = field(default_factory=dict)  # replaces a field's own help

    @cached_property
    def form(self) -> Form[Request]:
        takes = f"{self.takes} priority due order_id by"
        return Form(f"an order to {self.op}", Request, self.needs, takes, op=self.op, order_id="")


_KINDS = (
    OrderKind(
        Op.LOAD,
        "Take a container in, and store it.",
        needs="container",
        takes=f"port mass fragility {GOODS} items",
        brings_goods=True,
    ),
    OrderKind(
        Op.UNLOAD,
        "Bring a container out, by its id or by its goods.",
        field_help={"container": "the container; with a SKU alone, the warehouse chooses one"},
        needs="container|sku",
        takes=f"port {GOODS} issue pick group expired shelf_life",
        task="take",
        figures=("taken", "counted"),
        issues_goods=True,
        stopped_by_hold=True,
    ),
    OrderKind(Op.RELOCATE, "Move a container to another cell.", needs="container to"),
    OrderKind(
        Op.SHIP,
        "Bring the goods of several lines to one port, in as many visits as that needs.",
        subject="order_id",
        field_help={"order_id": "the shipment's id; sending it again attaches to it"},
        needs="lines",
        takes="port partial split issue expired shelf_life",
        at_station=True,
        issues_goods=True,
    ),
    OrderKind(
        Op.PUT,
        "Bring containers to a port, so that goods are added to them.",
        subject="",
        field_help={"container": "by default those that have the article, and then empty ones"},
        needs="sku|scan quantity",
        takes="lot version expiry container port empty returned",
        task="put",
        outcome="filled",
        figures=("added", "counted"),
        at_station=True,
        brings_goods=True,
        stopped_by_hold=True,
        needs_no_goods=True,
    ),
    OrderKind(
        Op.COUNT,
        "Bring containers to a port to be counted: one, those with a SKU, or those that are due.",
        field_help={"sku": "only this article; with no container, wherever it is"},
        needs="container|sku|older_than",
        takes="lot max_containers port",
        task="count",
        outcome="counted",
        figures=("counted",),
        at_station=True,
        needs_no_goods=True,
        priority=-10,
    ),
)
ORDER_KINDS = {kind.op: kind for kind in _KINDS}
PUT_AWAYS = frozenset(kind.op for kind in _KINDS if kind.task == "put")  # a person adds their goods
ORDER_FORMS = {kind.op: kind.form for kind in _KINDS}


def order_form(op: object) -> Form[Request]:
    return ORDER_FORMS[Op(op if isinstance(op, Op) else named("op", choice(ORDER_FORMS).check, op))]
