"""Other demand like the given one, on which a choice is tried, and the stock that orders imply."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from cellstore_core.errors import InputError
from cellstore_core.motion.step import Op
from cellstore_core.orders.goods import StockKey
from cellstore_core.orders.model import MAX_QUANTITY, Container, Item, Request
from cellstore_core.record.placing import UNPLACED
from cellstore_core.simulation.demand import Workload
from cellstore_core.simulation.meter import OUTBOUND
from cellstore_core.sizing.demand import MOST_CONTAINERS

_PAUSE, _LONGEST_BURST = 900.0, 7200.0  # seconds
_PROBE_LINES = 12  # in each shipment of a probe, so that all stations get their share


def reshuffled(workload: Workload, seed: int) -> Workload:
    """The unloads and shipments of each burst change places. Each keeps its time from order to due."""
    rng, orders = np.random.default_rng([seed, 3]), list(workload.orders)
    for burst in _bursts(workload):
        for place, source in zip(burst, rng.permutation(burst).tolist(), strict=True):
            (time, _), (was, request) = workload.orders[place], workload.orders[source]
            orders[place] = (time, replace(request, due=request.due and request.due + time - was))
    return replace(workload, orders=orders)


def _bursts(workload: Workload) -> Iterator[list[int]]:
    """Runs of outbound orders that may come in any order: none needs what another order brings meanwhile."""
    burst, taken, brought = list[int](), set[str](), set[str]()
    for index, (time, request) in enumerate(workload.orders):
        names = {request.container, *(item.sku for item in (*request.lines, *request.contents))} - {""}
        movable = request.op in OUTBOUND and not request.group
        over = burst and (
            time > workload.orders[burst[-1]][0] + _PAUSE
            or time > workload.orders[burst[0]][0] + _LONGEST_BURST
        )
        if over or request.container in taken or (movable and not brought.isdisjoint(names)):
            yield burst
            burst, taken, brought = [], set(), set()
        if movable:
            burst.append(index)
            taken |= {request.container} - {""}
        elif burst:
            brought |= names
    yield burst


def due_after(workload: Workload, seconds: float) -> Workload:
    """Each shipment with no due time is due so long after it comes."""

    def with_due(time: float, request: Request) -> Request:
        lacks = request.op is Op.SHIP and not request.due
        return replace(request, due=workload.start + time + seconds) if lacks else request

    return replace(workload, orders=[(time, with_due(time, request)) for time, request in workload.orders])


def as_backlog(workload: Workload) -> Workload:
    """All orders at the start, with no due times."""
    return replace(workload, orders=[(0.0, replace(request, due=0.0)) for _, request in workload.orders])


def probe(workload: Workload, lines: int) -> Workload:
    """A backlog of so many lines that the opening stock can serve, which shows the stations' pace."""
    stocked = {item.sku: item for each in workload.stock if not each.hold for item in each.items}
    asked = dict.fromkeys(line.sku for _, request in workload.orders for line in request.lines)
    goods = [replace(stocked[sku], quantity=1) for sku in asked if sku in stocked][:lines]
    parts = (tuple(goods[first : first + _PROBE_LINES]) for first in range(0, len(goods), _PROBE_LINES))
    orders = [(0.0, Request(f"probe{n}", Op.SHIP, lines=part, expired=True)) for n, part in enumerate(parts)]
    return replace(workload, orders=orders)


def implied_stock(workload: Workload, capacities: Mapping[str, int]) -> list[Container]:
    """Full containers for the goods that orders take before any brings them, and one for each other article.

    `capacities` has the pieces that fit a container. Where it has 0 or nothing, one holds all that is taken.
    """
    balance, lacking = Counter[StockKey](), Counter[StockKey]()
    loaded, found = Counter[str](), list[tuple[Item, int]]()
    for item in (item for container in workload.stock for item in container.items):
        _bring(balance, StockKey.of(item), item.quantity)
    for _, request in workload.orders:
        if request.op is Op.UNLOAD and request.sku and not (request.pick or request.container):
            if loaded[request.sku]:
                loaded[request.sku] -= 1
            else:  # it takes a whole container
                found.append((request.contents[0], 1))
        elif request.op in (Op.LOAD, Op.PUT):
            loaded.update({item.sku for item in request.contents if request.op is Op.LOAD})
            for item in request.contents:
                _bring(balance, StockKey.of(item), item.quantity)
        elif request.op is Op.SHIP or (request.op is Op.UNLOAD and request.pick and not request.container):
            for line in request.wanted:
                balance[goods := StockKey.of(line)] -= line.quantity
                lacking[goods] = max(lacking[goods], -balance[goods])
    known = {goods.sku for goods in balance} | {item.sku for item, _ in found}
    lacking.update(StockKey(sku) for sku in capacities if sku not in known)
    used = {each.id for each in workload.stock} | {request.container for _, request in workload.orders}
    names = itertools.filterfalse(used.__contains__, map("stock{}".format, itertools.count(1)))
    for goods, pieces in (+lacking).items():
        capacity = capacities.get(goods.sku) or min(2 * pieces, MAX_QUANTITY)
        found += [(goods.item(capacity), math.ceil(pieces / capacity))]
    if sum(count for _, count in found) > MOST_CONTAINERS:
        raise InputError(
            f"the goods fill over {MOST_CONTAINERS:,} containers; check the articles' capacities"
        )
    return [Container(next(names), UNPLACED, items=(item,)) for item, count in found for _ in range(count)]


def _bring(balance: Counter[StockKey], goods: StockKey, pieces: int) -> None:
    """Goods serve the lines that name them exactly if there are such, and otherwise those for their SKU."""
    balance[goods if goods in balance else StockKey(goods.sku)] += pieces
