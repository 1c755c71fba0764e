"""What a file of orders asks of any warehouse: its stock over time, any stretch of it, and more of it."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from cellstore_core.errors import InputError
from cellstore_core.inputs.wording import show
from cellstore_core.motion.step import Op
from cellstore_core.orders.goods import StockKey, Tally, is_visit
from cellstore_core.orders.model import Container, Item, Order, Request
from cellstore_core.record.placing import UNPLACED
from cellstore_core.simulation.demand import Workload

MOST_CONTAINERS = 150_000
GOLDEN = 0.6180339887  # its multiples spread evenly over 0 to 1, in any stretch of them
_Named = TypeVar("_Named", Container, Request, Item)


class _Trip(NamedTuple):
    """A container comes to an unload port."""

    container: str
    taken: Item | None = None  # for a line of a shipment


class _Stock:
    """Follows the orders as if each were done at once, and goods were issued oldest first."""

    def __init__(self, opening: Sequence[Container], keep_empty: bool) -> None:
        self.containers: dict[str, Container] = {}
        self._keep_empty = keep_empty
        self._by_sku: dict[str, dict[str, None]] = defaultdict(dict)
        for container in opening:
            self._put(container)

    def serve(self, request: Request) -> list[_Trip]:
        if request.op is Op.LOAD:
            mass, fragility = request.mass, request.fragility
            self._put(Container(request.container, UNPLACED, mass, fragility, request.contents))
            return []
        if request.op is Op.SHIP:
            return [trip for line in request.lines for trip in self._ship(line)]
        most = (request.max_containers or None) if request.op is Op.COUNT else 1
        chosen = list(itertools.islice(self._choices(request), most))
        for container in chosen:
            if request.op is Op.PUT:
                self._put(replace(container, items=(*container.items, *request.contents)))
            elif request.pick and request.quantity:
                self._take(container, StockKey.of(request), request.quantity)
            elif request.op is Op.UNLOAD and not request.pick:
                del self.containers[container.id]
        return [_Trip(container.id) for container in chosen]

    def _choices(self, request: Request) -> Iterator[Container]:
        asked, every = StockKey.of(request), self.containers.values()
        if request.container:
            return filter(None, [self.containers.get(request.container)])
        if request.op is Op.PUT:
            kind = StockKey(request.sku)
            holders = sorted(self._holding(kind), key=lambda container: _pieces(container, kind))
            return itertools.chain(holders, (container for container in every if not container.items))
        return self._holding(asked, request.quantity or 1) if request.sku else iter(every)

    def _put(self, container: Container) -> None:
        self.containers[container.id] = container
        for item in container.items:
            self._by_sku[item.sku][container.id] = None

    def _holding(self, asked: StockKey, least: int = 1) -> Iterator[Container]:
        for name in list(names := self._by_sku[asked.sku]):
            if not (container := self.containers.get(name)):
                del names[name]
            elif not container.hold and _pieces(container, asked) >= least:
                yield container

    def _ship(self, line: Item) -> Iterator[_Trip]:
        asked, left = StockKey.of(line), line.quantity
        for container in self._holding(asked):
            taken = self._take(container, asked, left)
            yield _Trip(container.id, replace(line, quantity=taken))
            if not (left := left - taken):
                break

    def _take(self, container: Container, asked: StockKey, quantity: int) -> int:
        tally = Tally.of(container.items)
        taken = tally.take(tally.find(asked), quantity)
        self.containers[container.id] = replace(container, items=tally.contents)
        if not (tally.contents or self._keep_empty):
            del self.containers[container.id]
        return taken


def _pieces(container: Container, asked: StockKey) -> int:
    return sum(item.quantity for item in container.items if StockKey.of(item).answers(asked))


@dataclass(frozen=True)
class Profile:
    """A workload with, for each of its orders, what does not depend on the warehouse."""

    workload: Workload
    levels: NDArray[np.int64]  # containers inside, with this order's own
    trips: NDArray[np.int64]  # containers that it brings to an unload port
    keep_empty: bool  # a container that a pick has emptied goes back in

    @classmethod
    def of(cls, workload: Workload, keep_empty: bool = False) -> Profile:
        stock, levels, trips = _Stock(workload.stock, keep_empty), [], []
        for _, request in workload.orders:
            before = len(stock.containers)
            trips.append(len(stock.serve(request)))
            levels.append(max(before, len(stock.containers)))
        return cls(workload, np.array(levels), np.array(trips), keep_empty)

    @property
    def peak(self) -> int:
        return int(self.levels.max())

    def stretch(self, part: slice) -> Workload:
        """Some of the orders, with the stock as those before them leave it."""
        stock = _Stock(self.workload.stock, self.keep_empty)
        for _, request in self.workload.orders[: part.start]:
            stock.serve(request)
        return replace(
            self.workload, stock=list(stock.containers.values()), orders=self.workload.orders[part]
        )


def needs_person(request: Request) -> bool:
    return request.op is Op.SHIP or is_visit(Order(request, request.container))


def unknown_containers(workload: Workload) -> list[Container]:
    """The containers that an order asks for before any loads them, and that the stock does not list."""
    known, found = {container.id for container in workload.stock}, []
    for _, request in workload.orders:
        if request.op is Op.RELOCATE:
            raise InputError(
                f"the relocation of {show(request.container)} names a cell, which means nothing before "
                "the shape is chosen; take such orders out of the file"
            )
        if request.container and request.container not in known:
            known.add(request.container)
            if request.op is not Op.LOAD:
                goods = request.contents if request.op is Op.UNLOAD else ()
                found.append(Container(request.container, UNPLACED, items=goods))
    return found


def grown(workload: Workload, factor: float, keep_empty: bool = False) -> Workload:
    """More containers and articles that behave like the given ones, at the same times."""
    stock, orders = list(workload.stock), list(workload.orders)
    for number in range(1, math.ceil(factor)):
        copy = workload if factor - number >= 1 else _share(workload, factor - number, keep_empty)
        suffix = f"~{number}"
        stock += (_renamed(container, suffix) for container in copy.stock)
        # A count by age takes in the new containers by itself.
        orders += ((t, _renamed(r, suffix)) for t, r in copy.orders if r.container or r.sku or r.lines)
    return replace(workload, stock=stock, orders=sorted(orders, key=lambda order: order[0]))


def _share(workload: Workload, share: float, keep_empty: bool) -> Workload:
    """An even share of the containers as they come in, with all that happens to them until they leave."""
    draws = (number * GOLDEN % 1 < share for number in itertools.count())
    chosen = {container.id: next(draws) for container in workload.stock}
    opening = [container for container in workload.stock if chosen[container.id]]
    stock, orders = _Stock(workload.stock, keep_empty), []
    for time, request in workload.orders:
        trips = [trip for trip in stock.serve(request) if chosen[trip.container]]
        if request.op is Op.LOAD:
            chosen[request.container] = next(draws)
        if trips or (request.op is Op.LOAD and chosen[request.container]):
            lines = Tally.of(trip.taken for trip in trips if trip.taken).contents
            orders.append((time, replace(request, lines=lines)))
    return replace(workload, stock=opening, orders=orders)


def _renamed(thing: _Named, suffix: str) -> _Named:
    changes: dict[str, Any] = {}
    for key in ("id", "order_id", "container", "sku", "group"):
        if name := getattr(thing, key, ""):
            changes[key] = name[-120:] + suffix
    for key in ("items", "lines"):
        if items := getattr(thing, key, ()):
            changes[key] = tuple(_renamed(item, suffix) for item in items)
    return replace(thing, **changes)
