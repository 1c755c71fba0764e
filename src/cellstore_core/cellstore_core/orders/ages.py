"""How old the pieces in a container are. First in, first out goes by the goods, not by their container."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from cellstore_core.orders.goods import StockKey, Tally
from cellstore_core.orders.model import MAX_ARRIVALS, Arrival, Container


def ages(container: Container, goods: StockKey) -> list[tuple[float, int]]:
    """When these goods came into a container, each time with its pieces, oldest first."""
    later = [(a.time, a.goods.quantity) for a in container.arrivals if StockKey.of(a.goods) == goods]
    total = sum(item.quantity for item in container.items if StockKey.of(item) == goods)
    own = total - sum(pieces for _, pieces in later)
    return sorted([(container.received, own), *later] if own > 0 else later)


def with_ages(
    old: Container, new: Container, time_of_gain: Callable[[StockKey], float], takes_newest: bool
) -> Container:
    """The container after a change of its items, with the ages of the pieces that it then holds."""
    arrivals = []
    for goods, quantity in Tally.of(new.items).items():
        known = dict(ages(old, goods))
        if (gain := quantity - sum(known.values())) > 0:
            time = time_of_gain(goods) if len(known) < MAX_ARRIVALS else max(known)
            known[time] = known.get(time, 0) + gain
        for time in sorted(known, reverse=not takes_newest):  # those that are taken last
            pieces = min(known[time], quantity)
            quantity -= pieces
            if pieces and time != new.received:
                arrivals.append(Arrival(goods.item(pieces), time))
    return replace(new, arrivals=tuple(arrivals)) if arrivals or new.arrivals else new
