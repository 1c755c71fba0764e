"""The arithmetic of goods: which items answer a request, and what is left when some are taken."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from typing import NamedTuple, Protocol

from cellstore_core.motion.step import Op
from cellstore_core.orders.kinds import ORDER_KINDS, PUT_AWAYS
from cellstore_core.orders.lifecycle import Standing, standing
from cellstore_core.orders.model import Instruction, Item, Order, Request
from cellstore_core.reasons import Reason, Why


class _Goods(Protocol):
    """An item, or an order or act that names goods."""

    @property
    def sku(self) -> str: ...
    @property
    def lot(self) -> str: ...
    @property
    def version(self) -> str: ...
    @property
    def expiry(self) -> str: ...


class StockKey(NamedTuple):
    """Goods that cannot be told apart."""

    sku: str
    lot: str = ""
    version: str = ""
    expiry: str = ""

    @staticmethod
    def of(goods: _Goods) -> StockKey:
        return StockKey(goods.sku, goods.lot, goods.version, goods.expiry)

    def item(self, quantity: int) -> Item:
        return Item(self.sku, quantity, self.lot, self.version, self.expiry)

    def answers(self, asked: StockKey) -> bool:
        """Whether it has each attribute that is asked for."""
        return all(want in ("", have) for want, have in zip(asked, self, strict=True))

    def described(self, quantity: int = 0) -> Reason:
        """These goods as the fact of a reason."""
        if self.lot and not self.sku:
            return Why.LOT(lot=self.lot)
        return Why.GOODS(**self._asdict(), quantity=quantity)

    def __str__(self) -> str:
        return str(self.described())


class Tally(dict[StockKey, int]):
    """How many pieces there are of each kind of goods."""

    @staticmethod
    def of(items: Iterable[Item]) -> Tally:
        tally = Tally()
        for item in items:
            tally.add(StockKey.of(item), item.quantity)
        return tally

    @property
    def contents(self) -> tuple[Item, ...]:
        return tuple(stock_key.item(quantity) for stock_key, quantity in self.items() if quantity)

    def add(self, stock_key: StockKey, quantity: int) -> None:
        self[stock_key] = self.get(stock_key, 0) + quantity

    def total(self, stock_keys: Iterable[StockKey]) -> int:
        return sum(self.get(stock_key, 0) for stock_key in stock_keys)

    def find(self, asked: StockKey, expiring_from: str = "") -> list[StockKey]:
        """The goods that answer, those that expire first in front."""
        found = (each for each in self if each.answers(asked) and (each.expiry or "never") >= expiring_from)
        return sorted(found, key=lambda each: each.expiry or "never")

    def take(self, stock_keys: Sequence[StockKey], quantity: int) -> int:
        """Use them up in turn, and return how many pieces that gave."""
        left = quantity
        for stock_key in stock_keys:
            share = min(left, self.get(stock_key, 0))
            self.add(stock_key, -share)
            left -= share
        return quantity - left


def has_goods(items: Iterable[Item], sku: str, lot: str = "") -> bool:
    return any(StockKey.of(item).answers(StockKey(sku, lot)) for item in items)


def earliest_expiry(request: Request, asked: StockKey, today: date) -> str:
    """The first expiry date that a request accepts. To name a container or a date is to ask for it."""
    if not request.shelf_life and (request.expired or request.container or asked.expiry):
        return ""
    return (today + timedelta(request.shelf_life)).isoformat()


def earliest_expiry_of_line(shipment: Request, line: int, today: date) -> str:
    return earliest_expiry(shipment, StockKey.of(shipment.wanted[line]), today)


def limits_of_age(items: Iterable[Item], request: Request, today: date) -> list[tuple[list[Item], str]]:
    """The goods of a container that leaves whole, with the first expiry date that each may have.

    A shelf life is about the SKU that is asked for. The others only must not have expired.
    """
    asked, stock = StockKey.of(request), list(items)
    own = [item for item in stock if asked.sku in ("", item.sku)]
    others = [item for item in stock if asked.sku not in ("", item.sku)]
    any_age = request.expired or request.container
    return [(own, earliest_expiry(request, asked, today)), (others, "" if any_age else today.isoformat())]


def is_visit(order: Order) -> bool:
    """Its container comes to a port for a person, and goes back in."""
    kind = ORDER_KINDS[order.op]
    return order.request.pick or (kind.at_station and bool(kind.task))


def takes_container(order: Order) -> bool:
    """Its container leaves for good: it is an unload, or a pick that has emptied it."""
    whole = order.op is Op.UNLOAD and not is_visit(order) and not order.cancelling
    return whole or standing(order) is Standing.LEAVING


def is_parent(order: Order) -> bool:
    """It has no container, and is served by visits: a shipment, or a count or put-away of several."""
    return not order.container and bool(order.sequence)


def is_shipment(order: Order) -> bool:
    """It is picked at a station, where it needs a slot. So is a pick that takes several containers."""
    return is_parent(order) and ORDER_KINDS[order.op].issues_goods


def to_do(order: Order) -> list[Instruction]:
    return [each for each in order.instructions if each.done is None]


def will_add_goods(order: Order) -> bool:
    """It is a visit at which a person has yet to put goods in."""
    return order.op in PUT_AWAYS and bool(to_do(order))


def carried_out(order: Order) -> list[Instruction]:
    return [each for each in order.instructions if each.done is not None]
