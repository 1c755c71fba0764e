"""How old the pieces in a container are. First in, first out goes by the goods, not by their container."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from cellstore_core.orders.goods import StockKey, Tally
from cellstore_core.orders.model import MAX_ARRIVALS, Arrival, Container


def ages_by_goods(container: Container, sku: str = "") -> dict[StockKey, list[tuple[float, int]]]:
    """When each kind of goods came into a container, each time with its pieces, oldest first."""
    own = Tally.of(item for item in container.items if sku in ("", item.sku))
    found: dict[StockKey, list[tuple[float, int]]] = {goods: [] for goods in own}
    for arrival in container.arrivals:
        if (goods := StockKey.of(arrival.goods)) in found:
            found[goods].append((arrival.time, arrival.goods.quantity))
            own[goods] -= arrival.goods.quantity
    for goods, pieces in own.items():
        if pieces > 0:
            found[goods] = sorted([(container.received, pieces), *found[goods]])
    return found


def ages(container: Container, goods: StockKey) -> list[tuple[float, int]]:
    return ages_by_goods(container, goods.sku).get(goods, [])


def with_ages(
    old: Container, new: Container, time_of_gain: Callable[[StockKey], float], takes_newest: bool
) -> Container:
    """The container after a change of its items, with the ages of the pieces that it then holds."""
    arrivals, before = [], ages_by_goods(old)
    for goods, quantity in Tally.of(new.items).items():
        known = dict(before.get(goods, ()))
        if (gain := quantity - sum(known.values())) > 0:
            time = time_of_gain(goods) if len(known) < MAX_ARRIVALS else max(known)
            known[time] = known.get(time, 0) + gain
        for time in sorted(known, reverse=not takes_newest):  # those that are taken last
            pieces = min(known[time], quantity)
            quantity -= pieces
            if pieces and time != new.received:
                arrivals.append(Arrival(goods.item(pieces), time))
    return replace(new, arrivals=tuple(arrivals)) if arrivals or new.arrivals else new
