"""Containers, their goods, and orders. Times are seconds since 1970; 0 or empty means not stated."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum

from cellstore_core.errors import Code
from cellstore_core.layout.warehouse import Coord
from cellstore_core.motion.step import Op

ISSUE_RULES = ("fifo", "lifo", "expiry", "cheapest")


@dataclass(frozen=True, slots=True)
class Item:
    sku: str
    quantity: int = 1
    lot: str = ""
    version: str = ""
    expiry: str = ""  # YYYY-MM-DD


@dataclass(frozen=True, slots=True)
class Container:
    id: str
    at: Coord | None  # the last confirmed cell; None while it goes round to a load port after a pick
    mass: float = 0.0  # kg
    fragility: float = 0.0
    items: tuple[Item, ...] = ()
    hold: str = ""  # why it may not be unloaded
    received: float = 0.0


@dataclass(frozen=True, slots=True)
class Request:
    """An order as its sender states it."""

    order_id: str
    op: Op
    container: str = ""
    port: str = ""
    to: Coord | None = None
    mass: float = 0.0  # kg, of a load
    fragility: float = 0.0
    # Of a load: its one item, which comes before any in `items`. Of an unload: the goods asked for.
    sku: str = ""
    quantity: int = 0
    lot: str = ""
    version: str = ""
    expiry: str = ""
    items: tuple[Item, ...] = ()
    issue: str = ""  # one of ISSUE_RULES; the warehouse's if empty
    pick: bool = False  # the container waits at the port for a picker, and then goes back in
    priority: int = 0  # higher goes first
    due: float = 0.0
    group: str = ""  # the unloads of a group reach one port in the order in which they were accepted

    @property
    def contents(self) -> tuple[Item, ...]:
        """What a load brings."""
        first = Item(self.sku, self.quantity or 1, self.lot, self.version, self.expiry)
        return (first, *self.items) if self.sku else self.items


class OrderState(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    DONE = "done"
    FAILED = "failed"
    CANCELLED = "cancelled"


class Stage(StrEnum):
    """How far an unload has come, where it is more than one trip."""

    START = "start"
    AT_PORT = "at_port"  # waits for a person to confirm
    LEAVING = "leaving"
    RETURNING = "returning"  # on its way back into storage


@dataclass(frozen=True, slots=True)
class Order:
    request: Request
    container: str  # the one named, or the one chosen for the goods asked for
    sequence: int = 0  # place among the accepted orders; 0 for one that was refused
    state: OrderState = OrderState.QUEUED
    stage: Stage = Stage.START
    port: str = ""  # the port that it must use, and at its end the one that it used
    cell: Coord | None = None  # where the container entered, left, waits for a person or arrived
    reason: str = ""  # why it waits, or why it ended as it did
    code: Code = Code.NOT_SET
    cancelling: bool = False
    returns: bool = False  # a pick has left goods in the container
    moves: int = 0  # made for it so far, clearing moves included
    accepted: float = 0.0
    ended: float = 0.0

    @property
    def id(self) -> str:
        return self.request.order_id

    @property
    def op(self) -> Op:
        return self.request.op

    @property
    def is_open(self) -> bool:
        return self.state in (OrderState.QUEUED, OrderState.RUNNING)


@dataclass(frozen=True, slots=True)
class Announcement:
    """An unload that is expected. It reserves nothing."""

    container: str = ""
    sku: str = ""
    port: str = ""
    expected: float = 0.0
    expires: float = 0.0  # ten minutes after `expected` if not stated


@dataclass(frozen=True, slots=True)
class Demand:
    """How often a SKU is asked for: its unloads, each counting less as it ages."""

    sku: str
    weight: float
    updated: float

    HALF_LIFE = 7 * 86400.0

    def weight_at(self, time: float) -> float:
        return float(self.weight * 0.5 ** (max(0.0, time - self.updated) / self.HALF_LIFE))
