"""Which containers answer a request for goods."""

from __future__ import annotations

import math
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from enum import IntEnum
from itertools import compress
from typing import NamedTuple

import numpy as np

from cellstore_core.errors import CellstoreError, Code
from cellstore_core.layout.distance import seconds_to_port
from cellstore_core.motion.step import Op
from cellstore_core.orders.ages import ages, ages_by_goods
from cellstore_core.orders.articles import room_for
from cellstore_core.orders.goods import (
    StockKey,
    Tally,
    earliest_expiry,
    has_goods,
    limits_of_age,
    takes_container,
    to_do,
    will_add_goods,
)
from cellstore_core.orders.kinds import PUT_AWAYS
from cellstore_core.orders.lifecycle import is_awaited
from cellstore_core.orders.model import Container, Instruction, Item, Order, Request
from cellstore_core.record.record import Record

_MOST_TRIED = 8  # containers for an order or a line; if none of them can come, the cause lies at the port


def as_loaded(record: Record, order: Order) -> Container:
    """The container that a load brings."""
    request, items = order.request, record.dated(order.request.contents)
    facts = request.mass, request.fragility, items
    return Container(order.container, None, *facts, received=order.accepted, loaded_by=order.sequence)


@dataclass
class ProjectedContainer:
    """A container as it will be after its open orders."""

    container: Container
    spare: Tally  # what no order has reserved
    whole: bool = True  # no pick or put-away will change it

    def reserve(self, order: Order, instruction: Instruction, rule: str, today: date) -> Tally:
        """Set aside what an instruction takes, and return what of that is there. `rule` is that of issue."""
        self.whole = False
        goods, left, reserved = StockKey.of(instruction.goods), instruction.goods.quantity, Tally()
        if not left:  # a pick that states no quantity may take everything
            self.spare.clear()
        elif instruction.container:
            reserved.add(goods, self.spare.take([goods], left))
        else:
            fit = self.spare.find(goods, earliest_expiry(order.request, goods, today))
            for layer in _layers(self.container, fit, order.request.issue or rule):
                reserved.add(layer.goods, share := self.take(layer, left))
                left -= share
        return reserved

    def take(self, layer: _Layer, most: int) -> int:
        return self.spare.take([layer.goods], min(most, self.spare_in(layer)))

    def spare_in(self, layer: _Layer) -> int:
        return max(0, self.spare.get(layer.goods, 0) - layer.behind)


class _Layer(NamedTuple):
    """The pieces of some goods that came into a container together."""

    goods: StockKey
    age: float  # when they came
    pieces: int
    behind: int  # the pieces of the same goods there that are issued after these


def _layers(container: Container, stock_keys: Iterable[StockKey], rule: str) -> list[_Layer]:
    """A container's pieces of these goods, in the order of issue."""
    layers = []
    for goods in stock_keys:
        behind = 0
        for age, pieces in sorted(ages(container, goods), reverse=rule != "lifo"):
            layers.append(_Layer(goods, age, pieces, behind))
            behind += pieces

    def turn(layer: _Layer) -> tuple[object, ...]:
        expiry = layer.goods.expiry or "never"
        return expiry if rule == "expiry" else "", -layer.age if rule == "lifo" else layer.age, expiry

    return sorted(layers, key=turn)


def project_container(record: Record, name: str, today: date) -> ProjectedContainer | None:
    """None if the container will not be in stock."""
    stored = record.containers.get(name)
    projected = ProjectedContainer(stored, Tally.of(stored.items)) if stored else None
    for order in record.chain(name):
        if order.cancelling:
            continue
        if is_awaited(order):
            projected = ProjectedContainer(loaded := as_loaded(record, order), Tally.of(loaded.items))
        elif takes_container(order):
            projected = None
        elif projected and order.op is Op.UNLOAD:
            for instruction in to_do(order):
                projected.reserve(order, instruction, record.layout.warehouse.operation.issue, today)
        elif projected and will_add_goods(order):
            projected.whole = False
    return projected


def contents_after_puts(record: Record, container: Container) -> Tally:
    """What it holds, and what its open put-aways will add."""
    puts = filter(will_add_goods, record.chain(container.id))
    return Tally.of((*container.items, *(record.dated(order.request.contents)[0] for order in puts)))


def awaits_returns(record: Record, name: str) -> bool:
    return any(order.request.returned and to_do(order) for order in record.chain(name))


def offered(projected: ProjectedContainer, request: Request, today: date) -> int:
    """How much a container has for an order that it is to serve alone."""
    asked, spare = StockKey.of(request), projected.spare
    fit = spare.find(asked, earliest_expiry(request, asked, today))
    # A whole container takes all its goods with it, so none of them may be reserved or too old.
    limits = limits_of_age(projected.container.items, request, today)
    fresh = all((item.expiry or "never") >= earliest for items, earliest in limits for item in items)
    return spare.total(fit) if request.pick or (projected.whole and fresh) else 0


def taken_by(projected: ProjectedContainer, request: Request, rule: str, today: date) -> Tally:
    """The spare pieces that an unload or a pick would take from a container."""
    if not (request.pick and request.quantity):
        return projected.spare
    twin = ProjectedContainer(projected.container, Tally(projected.spare))
    return twin.reserve(Order(request, ""), Instruction(request.contents[0], ""), rule, today)


class Access(IntEnum):
    """Whether a container can come to an order's port. The issue rule decides only among equals."""

    OPEN = 0
    OBSTRUCTED = 1  # no plan could fetch it for this order
    CUT_OFF = 2


class _Offer(NamedTuple):
    access: Access
    container: Container
    layer: _Layer


class AvailableStock:
    """The stock as one request sees it: what is free, and what the issue rule takes first."""

    def __init__(self, record: Record, request: Request, port: str, today: date) -> None:
        self._record, self._request, self._port, self._today = record, request, port, today
        self._rule = request.issue or record.layout.warehouse.operation.issue
        self._cut_off = cut_off(record, port)
        self._projections: dict[str, ProjectedContainer] = {}
        self._queues: dict[tuple[str, tuple[bool, ...]], dict[tuple[str, ...], deque[_Offer]]] = {}
        self._coming: list[Order] | None = None

    def access(self, container: Container) -> Access:
        if self._cut_off(container):
            return Access.CUT_OFF
        tried = self._record.obstructed.get(self._request.order_id, ())
        given_up = tried and len(tried) >= _MOST_TRIED * max(1, len(self._request.lines))
        return Access.OBSTRUCTED if given_up or container.id in tried else Access.OPEN

    def container(self, unclaimed: Callable[[Tally, date], bool], idle_only: bool = False) -> str:
        """The one that serves an unload from `unclaimed` goods. `idle_only` wants one with no order."""
        request, amounts = self._request, []
        for names in self._holders(request.sku):
            free = self._free(name for name in names if not (idle_only and name in self._record.chains))
            for container in sorted(free, key=lambda c: (self.access(c), self.rank(c))):
                projected = self._projection(container)
                if (amount := offered(projected, request, self._today)) < (request.quantity or 1):
                    amounts.append(amount)
                elif unclaimed(taken_by(projected, request, self._rule, self._today), self._today):
                    return container.id
        if most := max(amounts, default=0):
            raise CellstoreError(
                Code.NO_STOCK,
                f"no container has {request.quantity} of {StockKey.of(request)} to spare: the most in one is "
                f"{most}, and {sum(amounts)} in all; `ship` takes goods from several",
            )
        raise CellstoreError(Code.NO_STOCK, self.shortage(StockKey.of(request)))

    def allot(
        self, goods: Item, limits: Tally, passed: Collection[str] = (), within_reach: bool = False
    ) -> list[tuple[str, Item]]:
        """As much of a line as there is, by container. It counts as reserved in later calls.

        `limits` are the most that it may take of each kind of goods, and are used up.
        """
        asked, left, shares = StockKey.of(goods), goods.quantity, Counter[tuple[str, StockKey]]()
        expiring_from = earliest_expiry(self._request, asked, self._today)
        queue = self._queue(asked)
        while queue and not self._projection(queue[0].container).spare_in(queue[0].layer):
            queue.popleft()
        for access, container, layer in queue:
            out_of_reach = within_reach and access is Access.CUT_OFF
            if out_of_reach or container.id in passed or (layer.goods.expiry or "never") < expiring_from:
                continue
            if share := self._projection(container).take(layer, min(left, limits.get(layer.goods, 0))):
                limits.add(layer.goods, -share)
                shares[container.id, layer.goods] += share
                if not (left := left - share):
                    break
        return [(name, stock_key.item(pieces)) for (name, stock_key), pieces in shares.items()]

    def _queue(self, asked: StockKey) -> deque[_Offer]:
        """The goods that answer, in the order of issue. A SKU is sorted once, however many lines name it."""
        sku, stated = asked.sku, tuple(map(bool, asked))
        if (sku, stated) not in self._queues:
            queues = self._queues[sku, stated] = defaultdict(deque)
            for names in self._holders(sku):
                offers = [
                    _Offer(self.access(container), container, layer)
                    for container in self._free(names)
                    for layer in _layers(container, ages_by_goods(container, sku), self._rule)
                ]
                for offer in sorted(offers, key=lambda o: (o.access, self._rank(o.container, o.layer))):
                    queues[tuple(compress(offer.layer.goods, stated))].append(offer)
        return self._queues[sku, stated][tuple(compress(asked, stated))]

    def rank(self, container: Container) -> tuple[object, ...]:
        """Of the containers that could serve the request alone, the one with the lowest rank is issued first.

        A pick judges a container by the last piece that it would take from it, and an unload by the first.
        """
        asked, wanted = StockKey.of(self._request), self._request.quantity if self._request.pick else 0
        fit = Tally.of(container.items).find(asked, earliest_expiry(self._request, asked, self._today))
        layer = _Layer(asked, container.received, 0, 0)
        for layer in _layers(container, fit, self._rule):
            if (wanted := wanted - layer.pieces) <= 0:
                break
        return self._rank(container, layer)

    def _rank(self, container: Container, layer: _Layer) -> tuple[object, ...]:
        first: object = 0
        if self._rule == "expiry":
            first = layer.goods.expiry or "never"
        elif self._rule == "cheapest":
            first = _seconds(self._record, container, self._port)
        return first, -layer.age if self._rule == "lifo" else layer.age, container.id

    def for_put(self, idle_only: bool = False) -> list[tuple[str, int]]:
        """The containers for a put-away, each with its pieces.

        Those that have the SKU come first, best of the same lot and with few pieces, and then empty ones.
        """
        record, request = self._record, self._request
        goods, left, shares = StockKey.of(record.dated(request.contents)[0]), request.quantity, []
        putting = (order.container for order in record.orders.values() if order.op in PUT_AWAYS)
        apart = request.empty or request.returned
        having = {} if apart else dict.fromkeys((*record.by_sku.get(goods.sku, ()), *putting))
        offers: dict[str, tuple[Access, tuple[object, ...], int]] = {}
        for last_resort, names in enumerate((having, record.empty)):
            for container in self._free(name for name in names if not (idle_only and name in record.chains)):
                held = contents_after_puts(record, container)
                room = room_for(goods.sku, held.contents, record.articles)
                has_sku = not apart and has_goods(held.contents, goods.sku)
                joins = has_sku and not awaits_returns(record, container.id)
                if room and (joins or not held):
                    near = _seconds(record, container, self._port)
                    fit = (last_resort, room < left, goods not in held, sum(held.values()), near)
                    offers.setdefault(container.id, (self.access(container), fit, room))
            if sum(room for access, _, room in offers.values() if access is Access.OPEN) >= left:
                break
        for name in sorted(offers, key=lambda name: (offers[name][:2], name)):
            shares.append((name, pieces := min(left, offers[name][2])))
            if not (left := left - pieces):
                return shares
        which = "is empty" if apart else f"holds {goods.sku} or is empty"
        if shares:
            fit_in = (
                f"{request.quantity - left:,} of {request.quantity:,} {goods.sku} fit in the free containers"
            )
            raise CellstoreError(Code.NO_STOCK, f"only {fit_in}; load empty ones")
        full = ", and has room" * (not apart and goods.sku in record.articles)
        raise CellstoreError(Code.NO_STOCK, f"no free container {which}{full}; load one, or name one")

    def shortage(self, asked: StockKey) -> str:
        """Why none of these goods can be had."""
        stock = Tally.of(self._record.items_in(self._record.by_sku.get(asked.sku, ())))
        if not stock.find(asked):
            return f"there is no {asked} in stock"
        if not stock.find(asked, earliest_expiry(self._request, asked, self._today)):
            return f"all of {asked} " + ("expires too soon" if self._request.shelf_life else "has expired")
        return f"all of {asked} is on hold, claimed by other orders, or in a container with expired goods"

    def _holders(self, sku: str) -> Iterator[list[str]]:
        """The stock, and then the loads that are to come."""
        stored = self._record.by_sku.get(sku, {})
        yield list(stored)
        if self._coming is None:
            self._coming = list(filter(is_awaited, self._record.orders.values()))
        bringing = (order.container for order in self._coming if has_goods(order.request.contents, sku))
        yield [name for name in bringing if name not in stored]

    def _free(self, names: Iterable[str]) -> Iterator[Container]:
        """Those that will be in stock and are not on hold."""
        record = self._record
        for name in names:
            if name not in record.chains:
                if not record.containers[name].hold:
                    yield record.containers[name]
                continue
            if name not in self._projections and (projected := project_container(record, name, self._today)):
                self._projections[name] = projected
            if name in self._projections and not record.hold_on(self._projections[name].container):
                yield self._projections[name].container

    def _projection(self, container: Container) -> ProjectedContainer:
        """Of one that `_free` has given."""
        if container.id not in self._projections:
            self._projections[container.id] = ProjectedContainer(container, Tally.of(container.items))
        return self._projections[container.id]


def cut_off(record: Record, port: str) -> Callable[[Container], bool]:
    """Tells the containers from which no working cells lead to the port, while others have a way."""
    layout = record.layout
    seconds = seconds_to_port(record.working_layout, Op.UNLOAD, port)
    if np.isinf(seconds).all():  # the port itself is closed or blocked, and no choice is better than another
        return lambda container: False
    return lambda container: container.at is not None and math.isinf(seconds[layout.index(container.at)])


def _seconds(record: Record, container: Container, port: str) -> float:
    at, layout = container.at, record.layout
    return math.inf if at is None else float(seconds_to_port(layout, Op.UNLOAD, port)[layout.index(at)])
