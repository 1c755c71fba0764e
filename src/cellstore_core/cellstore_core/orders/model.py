"""Containers, their goods, and orders. Times are seconds since 1970; 0 or empty means not stated."""

from __future__ import annotations

import hashlib
import json
from dataclasses import dataclass, field, fields, replace
from enum import StrEnum
from operator import attrgetter
from typing import Annotated, Any

from cellstore_core.errors import Code
from cellstore_core.inputs.limits import DAY_SECONDS, MAX_CELLS
from cellstore_core.layout.warehouse import Coord
from cellstore_core.motion.step import Op
from cellstore_core.orders.fields import (
    CELL,
    CODE,
    DAY,
    FLAG,
    MASS,
    NAME,
    NOTE,
    SHARE,
    TIME,
    Form,
    choice,
    many,
    one,
    whole,
)
from cellstore_core.reasons import Reason, sentence

ISSUE_RULES = ("fifo", "lifo", "expiry", "cheapest")
MAX_ITEMS = 1000  # in one container
MAX_ARRIVALS = 16  # of the same goods in one container
MAX_QUANTITY = 1_000_000_000

_SKU = NAME("S", "the article")
_QUANTITY = whole(1, MAX_QUANTITY)("N", "pieces of it", beside="sku|scan")
_LOT = NAME("L", "its lot", beside="sku")
_VERSION = NAME("V", "its version", beside="sku")
_EXPIRY = DAY("DATE", "its expiry date", beside="sku")
_MASS = MASS("KG", "half of max_mass if it is not stated")
_FRAGILITY = SHARE("F", "from 0, which is sturdy, to 1")
BY = NAME("NAME", "who it is from; the login name by default")
PRIORITY = whole(-1000, 1000)("N", "higher goes first")
_DAYS = whole(1, 36_500)
GOODS = "sku quantity lot version expiry"


@dataclass(frozen=True, slots=True)
class Item:
    """Goods of one kind: in a container, or asked for."""

    sku: Annotated[str, _SKU]
    quantity: Annotated[int, _QUANTITY] = 1
    lot: Annotated[str, _LOT] = ""
    version: Annotated[str, _VERSION] = ""
    expiry: Annotated[str, _EXPIRY] = ""  # YYYY-MM-DD


ITEM_FORM = Form("an item", Item, takes=GOODS, needs="sku")
_ITEMS = many(ITEM_FORM, MAX_ITEMS)("SKU", "further items")


@dataclass(frozen=True, slots=True)
class Arrival:
    """Pieces in a container that are not as old as the container is, for first in, first out."""

    goods: Annotated[Item, one(ITEM_FORM)("", "which, and how many")]
    time: Annotated[float, TIME("TIME", "when they came in")]


_ARRIVALS = many(Form("an arrival", Arrival, "goods time"), MAX_ARRIVALS * MAX_ITEMS)


@dataclass(frozen=True, slots=True)
class NewTotal:
    """What an amendment says of one line of a shipment."""

    sku: Annotated[str, _SKU]
    quantity: Annotated[int, whole(0, MAX_QUANTITY)("N", "its new total; 0 drops the line")] = -1
    lot: Annotated[str, _LOT] = ""
    version: Annotated[str, _VERSION] = ""
    expiry: Annotated[str, _EXPIRY] = ""


NEW_TOTAL_FORM = Form("a line", NewTotal, "sku quantity", "lot version expiry")


@dataclass(frozen=True, slots=True)
class Counted:
    """The pieces of some goods that a person last counted in a container."""

    goods: Item
    visit: int  # the `sequence` of the visit at which they did


@dataclass(frozen=True, slots=True)
class Container:
    """A container on record. `at` is its last confirmed cell; None while it goes round to a load port."""

    id: Annotated[str, NAME("ID", "the container")]
    at: Annotated[Coord | None, CELL("", "its cell")]
    mass: Annotated[float, _MASS] = 0.0
    fragility: Annotated[float, _FRAGILITY] = 0.0
    items: Annotated[tuple[Item, ...], _ITEMS] = ()
    hold: Annotated[str, NOTE("TEXT", "why it may not be unloaded")] = ""
    received: Annotated[float, TIME("TIME", "when it came in")] = 0.0
    counted: Annotated[float, TIME("TIME", "when all of it was last counted")] = 0.0
    arrivals: Annotated[tuple[Arrival, ...], _ARRIVALS("", "the pieces that did not come in with it")] = ()
    counts: tuple[Counted, ...] = field(default=(), compare=False)  # a correction does not overrule these
    unverified: bool = False  # another container may stand in its cell, until a scan or a person says which
    loaded_by: int = field(default=0, compare=False)  # its first `sequence`, since ids are used again

    def moved_to(self, at: Coord) -> Container:
        """Every move makes such a copy, and `replace` takes twice as long."""
        return Container(self.id, at, *_FIELDS_AFTER_CELL(self))


_FIELDS_AFTER_CELL = attrgetter(*(each.name for each in fields(Container)[2:]))

CONTAINER_FORM = Form(
    "a container",
    Container,
    needs="id",
    takes="at mass fragility items hold received counted arrivals",
    at=None,
)
CONTAINERS = many(CONTAINER_FORM, MAX_CELLS)


@dataclass(frozen=True, slots=True)
class Request:
    """An order as its sender states it. `kinds` says which fields each kind takes."""

    order_id: Annotated[str, NAME("K", "sending the same id again attaches to that order; fresh by default")]
    op: Op
    container: Annotated[str, NAME("ID", "the container")] = ""
    port: Annotated[str, NAME("P", "the port to use; any that fits by default")] = ""
    to: Annotated[Coord | None, CELL("", "the cell to move it to")] = None
    mass: Annotated[float, _MASS] = 0.0
    fragility: Annotated[float, _FRAGILITY] = 0.0
    # Of a load: its one item, which comes before any in `items`. Of an unload: the goods asked for.
    sku: Annotated[str, _SKU] = ""
    quantity: Annotated[int, _QUANTITY] = 0
    lot: Annotated[str, _LOT] = ""
    version: Annotated[str, _VERSION] = ""
    expiry: Annotated[str, _EXPIRY] = ""
    items: Annotated[tuple[Item, ...], _ITEMS] = ()
    issue: Annotated[str, choice(ISSUE_RULES)("RULE", "how to choose; the warehouse's rule by default")] = ""
    pick: Annotated[bool, FLAG("", "the container waits at the port for `confirm`, and goes back in")] = False
    priority: Annotated[int, PRIORITY] = 0
    due: Annotated[float, TIME("TIME", "when it should be done")] = 0.0
    group: Annotated[str, NAME("G", "the unloads of a group reach one port in the order of acceptance")] = ""

    lines: Annotated[tuple[Item, ...], many(ITEM_FORM, MAX_ITEMS)("SKU", "goods to ship")] = ()
    partial: Annotated[bool, FLAG("", "accept it although the free stock does not cover every line")] = False
    expired: Annotated[bool, FLAG("", "goods past their expiry date will do", apart="shelf_life")] = False
    shelf_life: Annotated[int, _DAYS("DAYS", "only goods that keep at least this long")] = 0
    older_than: Annotated[int, _DAYS("DAYS", "those not counted for this long", apart="container")] = 0
    max_containers: Annotated[int, whole(1, MAX_CELLS)("N", "only so many", apart="container")] = 0
    by: Annotated[str, BY] = ""
    split: Annotated[bool, FLAG("", "if it is very long, several stations may pick it", apart="port")] = False
    empty: Annotated[bool, FLAG("", "only into containers that are empty", apart="container")] = False
    returned: Annotated[bool, FLAG("", "they are returns, to be held in a container of their own")] = False
    scan: Annotated[str, CODE("CODE", "a barcode that gives the article, and any lot and date")] = ""

    @property
    def wanted(self) -> tuple[Item, ...]:
        """What a shipment or a pick asks for."""
        return self.lines or self.contents

    @property
    def contents(self) -> tuple[Item, ...]:
        """What a load or a put-away brings."""
        if not self.sku:
            return self.items
        return Item(self.sku, self.quantity or 1, self.lot, self.version, self.expiry), *self.items


class OrderState(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    DONE = "done"
    FAILED = "failed"
    CANCELLED = "cancelled"


_OPEN = (OrderState.QUEUED, OrderState.RUNNING)


class Stage(StrEnum):
    """How far an open order has come, where it is more than one trip."""

    START = "start"
    AT_PORT = "at_port"  # waits for a person to confirm
    LEAVING = "leaving"
    RETURNING = "returning"  # on its way back into storage


@dataclass(frozen=True, slots=True)
class Instruction:
    """What the person at a port is to take, put or count. A quantity of 0 leaves it to them."""

    goods: Item
    order: str  # whom it is for: a shipment, a count, or the visit itself
    line: int = 0  # of that shipment, from 0
    container: str = ""  # once it is set, `goods` are exactly those meant, and an empty lot means none
    done: int | None = None  # the pieces that were taken, put or counted; None until it is confirmed


@dataclass(frozen=True, slots=True)
class Line:
    """How one line of a shipment stands."""

    sku: str
    quantity: int
    taken: int
    short: int  # still missing at its end; 0 while it is open


@dataclass(frozen=True, slots=True)
class Slot:
    """A shipment's place at a station."""

    port: str
    number: int  # from 1
    since: float
    granted: bool = True  # until then the shipment is next for this slot, and its containers set out


@dataclass(frozen=True, slots=True)
class Order:
    """A request that was accepted, and how far it has come. Only `lifecycle` moves it on."""

    request: Request
    container: str  # the one named, or the one chosen; empty if visits of their own serve it
    sequence: int = 0  # place among the accepted orders; 0 for one that was refused
    state: OrderState = OrderState.QUEUED
    stage: Stage = Stage.START
    port: str = ""  # the port that it must use, and at its end the one that it used
    cell: Coord | None = None  # where the container entered, left, waits for a person or arrived
    why: Reason | None = None  # why it waits, or why it ended as it did
    code: Code = Code.NOT_SET
    cancelling: bool = False
    returns: bool = False  # a pick has left goods in the container
    moves: int = 0  # made for it so far, clearing moves included
    accepted: float = 0.0
    ended: float = 0.0
    # Of a visit: what is to be done at the port. Of a shipment: what its visits have given so far.
    instructions: tuple[Instruction, ...] = ()
    part_of: str = ""  # the shipment or count that this visit was made for
    boost: int = 0  # added to the priority that was stated
    arrived: float = 0.0  # when it began to wait for a person
    confirmed: float = 0.0
    clock_steps: float = 0.0  # seconds by which the host's clock was set while it waited
    promised: tuple[int, ...] = ()  # of a shipment: the pieces that are reserved or taken, for each line
    slots: tuple[Slot, ...] = ()  # of a shipment; several if it is split
    after: str = ""  # of a visit: the shipment that has to end first, so that its own has a slot
    # When an open shipment should end, worked out when it is read. If it is stuck: 0, or inf once overdue.
    expected: float = 0.0
    sent: Request | None = None  # as it was sent, if `request` has been completed or amended since
    revised: bool = False  # of a visit: its instructions have changed while a person had them
    put_back_for: str = ""  # of a put-away: the cancelled shipment whose goods it returns
    verifies: bool = False  # a visit that only has the label read, and ends with that
    reason: str = field(init=False, compare=False)  # `why` as a sentence
    task: str = field(init=False, compare=False)  # at a port: it is another whenever the instructions change

    def __post_init__(self) -> None:
        object.__setattr__(self, "reason", sentence(self.why))
        object.__setattr__(self, "task", self._name_of_task() if self.stage is Stage.AT_PORT else "")

    def _name_of_task(self) -> str:
        asked = [(i.goods.sku, i.goods.lot, i.goods.quantity, i.order, i.done) for i in self.instructions]
        return hashlib.sha256(json.dumps([self.id, self.container, asked]).encode()).hexdigest()[:12]

    def amended(self, **changes: Any) -> Order:
        """With these fields of its request changed. Sending it again as it first was still attaches to it."""
        request = replace(self.request, **changes)
        if request == self.request:
            return self
        return replace(self, request=request, sent=self.sent or self.request)

    @property
    def waiting_since(self) -> float:
        """When it was accepted, by the clock as it has been set since."""
        return self.accepted + self.clock_steps

    @property
    def slot(self) -> int:
        """The number of the slot that it holds or held at its `port`; 0 if none."""
        return next((slot.number for slot in self.slots if slot.granted), 0)

    @property
    def is_late(self) -> bool:
        """Whether it was served after its due time or, while it is open, is expected to be."""
        done = self.ended if self.state is OrderState.DONE else 0.0
        return 0 < self.request.due < (self.arrived or done or self.expected)

    @property
    def priority(self) -> int:
        return self.request.priority + self.boost

    @property
    def lines(self) -> tuple[Line, ...]:
        """Of a shipment, or of a pick that states its goods."""
        wanted = self.request.wanted if self.op is Op.SHIP or self.request.pick else ()
        taken = [0] * len(wanted)
        for each in self.instructions if wanted else ():
            taken[each.line] += (each.done or 0) * (each.goods.sku == wanted[each.line].sku)
        asked = [line.quantity if self.op is Op.SHIP else self.request.quantity for line in wanted]
        return tuple(
            Line(line.sku, quantity, got, 0 if self.is_open else max(quantity - got, 0))
            for line, quantity, got in zip(wanted, asked, taken, strict=True)
            if line.quantity or got  # an amendment has dropped the others
        )

    @property
    def id(self) -> str:
        return self.request.order_id

    @property
    def op(self) -> Op:
        return self.request.op

    @property
    def is_open(self) -> bool:
        return self.state in _OPEN


@dataclass(frozen=True, slots=True)
class Announcement:
    """An unload that is expected. It reserves nothing."""

    container: Annotated[str, NAME("ID", "the container that will be asked for")] = ""
    sku: Annotated[str, NAME("S", "or the article", apart="container")] = ""
    port: Annotated[str, NAME("P", "where it will leave")] = ""
    expected: Annotated[float, TIME("TIME", "when; now by default")] = 0.0
    expires: Annotated[float, TIME("TIME", "when to forget it; ten minutes later by default")] = 0.0
    number: int = 0  # given by the state node, so that two alike are two


ANNOUNCEMENT_FORM = Form("an announcement", Announcement, "container|sku", "port expected expires")


@dataclass(frozen=True, slots=True)
class Demand:
    """How often a SKU is asked for: its unloads, each counting less as it ages."""

    sku: str
    weight: float
    updated: float

    HALF_LIFE = 7 * DAY_SECONDS

    def weight_at(self, time: float) -> float:
        return float(self.weight * 0.5 ** (max(0.0, time - self.updated) / self.HALF_LIFE))
