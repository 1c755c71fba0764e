"""The policy of each kind of order: the fields that it takes, and how the warehouse treats it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from cellstore_core.motion.step import Op
from cellstore_core.orders.fields import Form, choice, named
from cellstore_core.orders.model import GOODS, Request


@dataclass(frozen=True)
class OrderKind:
    """One kind of order. Its action, command, CSV rows and HTTP body are made from this."""

    op: Op
    needs: str  # fields, as a `Form` takes them
    takes: str = ""
    task: str = ""  # what a person at a port does with its goods
    figures: tuple[str, ...] = ()  # that the person may give in a `confirm`
    at_station: bool = False  # it always needs a person, so it gets a port where a container goes back in
    brings_goods: bool = False
    issues_goods: bool = False
    stopped_by_hold: bool = False
    needs_no_goods: bool = False  # an emptied container is kept in for it
    priority: int = 0  # where it states none

    @cached_property
    def form(self) -> Form[Request]:
        takes = f"{self.takes} priority due order_id by"
        return Form(f"an order to {self.op}", Request, self.needs, takes, op=self.op, order_id="")


_KINDS = (
    OrderKind(
        Op.LOAD,
        needs="container",
        takes=f"port mass fragility {GOODS} items",
        brings_goods=True,
    ),
    OrderKind(
        Op.UNLOAD,
        needs="container|sku",
        takes=f"port {GOODS} issue pick group expired shelf_life",
        task="take",
        figures=("taken", "counted"),
        issues_goods=True,
        stopped_by_hold=True,
    ),
    OrderKind(Op.RELOCATE, needs="container to"),
    OrderKind(
        Op.SHIP,
        needs="lines",
        takes="port partial split issue expired shelf_life",
        at_station=True,
        issues_goods=True,
    ),
    OrderKind(
        Op.PUT,
        needs="sku quantity",
        takes="lot version expiry container port",
        task="put",
        figures=("added", "counted"),
        at_station=True,
        brings_goods=True,
        stopped_by_hold=True,
        needs_no_goods=True,
    ),
    OrderKind(
        Op.COUNT,
        needs="container|sku|older_than",
        takes="lot max_containers port",
        task="count",
        figures=("counted",),
        at_station=True,
        needs_no_goods=True,
        priority=-10,
    ),
)
ORDER_KINDS = {kind.op: kind for kind in _KINDS}
ORDER_FORMS = {kind.op: kind.form for kind in _KINDS}


def order_form(op: object) -> Form[Request]:
    return ORDER_FORMS[Op(op if isinstance(op, Op) else named("op", choice(ORDER_FORMS).check, op))]
