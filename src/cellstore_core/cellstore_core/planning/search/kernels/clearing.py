"""Finds the free cells that can be brought to a cell at least cost, counting the wait for them."""

from __future__ import annotations

from cellstore_core.planning.search.kernels.arrays import (
    FAR,
    FREE,
    Floats,
    Ints,
    Network,
    PathLabels,
    Stock,
    Wanted,
)
from cellstore_core.planning.search.kernels.heap import pop, push
from cellstore_core.planning.search.kernels.jit import inner, kernel
from cellstore_core.planning.search.kernels.undo_log import push_cost


@inner
def find_free(
    network: Network,
    stock: Stock,
    wanted: Wanted,
    labels: PathLabels,
    source: int,
    ahead: int,
    count: int,
    limit: float,
    reach: int,
) -> tuple[int, int]:
    """Look for `count` ways to clear `ahead` for the container at `source`, none dearer than `limit`.

    Returns how many free cells are in `labels.found`, and the cells visited. `labels.back` leads from each
    to `source`. Once one is found, the search ends after `reach` more cells.
    """
    links, link_cost, price = network.links, network.link_cost, network.price
    item, ready = stock.item, stock.ready
    keys, cells, stamps = labels.heap_keys, labels.heap_cells, labels.stamp
    stamps[-1] += 1
    stamp, due = stamps[-1], max(ready[source], ready[ahead])
    stamps[source], labels.key[source] = stamp, -FAR
    stamps[ahead], labels.back[ahead], labels.heading[ahead] = stamp, source, -1
    labels.key[ahead], labels.cost[ahead], labels.lag[ahead], labels.when[ahead] = 0.0, 0.0, 0.0, due
    keys[0], cells[0] = 0.0, ahead
    size, found, visits, last = 1, 0, 0, len(item)
    while size and found < count and visits < last:
        key, cell = keys[0], cells[0]
        size = pop(keys, cells, size)
        if key > labels.key[cell]:
            continue
        labels.key[cell] = -FAR
        visits += 1
        if item[cell] == FREE:
            labels.found[found] = cell
            found += 1
            last = min(last, visits + reach)
            continue
        member, cargo_cost = stock.member[item[cell]], stock.cargo_cost[item[cell]]
        for direction in range(6):
            onto = int(links[cell, direction])
            if onto < 0 or (stamps[onto] == stamp and labels.key[onto] <= key):
                continue
            shift = price[onto] - price[cell] + push_cost(network, stock, item[cell], cell, onto)
            if member >= 0:
                shift = wanted.to_go[member, onto] - wanted.to_go[member, cell]
                shift += network.time_cost * max(0.0, wanted.eta[member, onto] - wanted.eta[member, cell])
            cost = labels.cost[cell] + max(
                0.1 * link_cost[cell, direction], link_cost[cell, direction] + cargo_cost + shift
            )
            lag = labels.lag[cell]
            if direction != labels.heading[cell] or network.longest[direction] == 1:
                lag += network.lasts[direction]
            when = max(labels.when[cell], max(ready[cell], ready[onto]) + lag)
            total = cost + network.time_cost * (when - due)
            if total <= limit and (stamps[onto] != stamp or total < labels.key[onto]):
                stamps[onto], labels.back[onto], labels.heading[onto] = stamp, cell, direction
                labels.key[onto], labels.cost[onto] = total, cost
                labels.lag[onto], labels.when[onto] = lag, when
                size = push(keys, cells, size, total, onto)
    return found, visits


@kernel
def find_place(
    network: Network,
    stock: Stock,
    labels: PathLabels,
    entries: Ints,
    opens: Floats,
    cargo_cost: float,
    reach: int,
    carried: Floats,
) -> int:
    """The best free cell to fill from one of `entries`, or -1. `labels.back` leads from it to the entry.

    An entry can be used from the time in `opens`. One that does not store must hold a container.
    The way may lead on through free cells, but the load ends, and its time stops, at the first of them.
    """
    links, link_cost, price = network.links, network.link_cost, network.price
    item, ready = stock.item, stock.ready
    keys, cells, stamps = labels.heap_keys, labels.heap_cells, labels.stamp
    stamps[-1] += 1
    stamp, size, cheapest = stamps[-1], 0, FAR
    for index in range(len(entries)):
        cell = entries[index]
        stamps[cell], labels.back[cell], labels.heading[cell] = stamp, -1, -1
        labels.cost[cell], labels.lag[cell], labels.when[cell] = 0.0, 0.0, max(ready[cell], opens[index])
        labels.key[cell], carried[cell] = network.time_cost * labels.when[cell], cargo_cost
        size = push(keys, cells, size, labels.key[cell], cell)
    for cell in range(len(price)):
        cheapest = min(cheapest, price[cell])
    best, least, visits, last = -1, FAR, 0, len(item)
    while size and visits < last and keys[0] + cheapest < least:
        key, cell = keys[0], cells[0]
        size = pop(keys, cells, size)
        if key > labels.key[cell]:
            continue
        labels.key[cell] = -FAR
        visits += 1
        if item[cell] == FREE:
            if key + price[cell] < least:
                best, least = cell, key + price[cell]
            last = min(last, visits + reach)
            labels.lag[cell] = -1.0  # the load has ended
        else:
            carried[cell] = stock.cargo_cost[item[cell]]
        for direction in range(6):
            onto = int(links[cell, direction])
            if onto < 0:
                continue
            cost = key + link_cost[cell, direction] + carried[cell]
            lag, when = labels.lag[cell], labels.when[cell]
            if item[cell] != FREE:
                cost = max(
                    key + 0.1 * link_cost[cell, direction],
                    cost + push_cost(network, stock, item[cell], cell, onto),
                )
            if lag >= 0:
                if direction != labels.heading[cell] or network.longest[direction] == 1:
                    lag += network.lasts[direction]
                when = max(when, max(ready[cell], ready[onto]) + lag)
                cost += network.time_cost * (when - labels.when[cell])
            if stamps[onto] != stamp or cost < labels.key[onto]:
                stamps[onto], labels.back[onto], labels.heading[onto] = stamp, cell, direction
                labels.key[onto], carried[onto] = cost, carried[cell]
                labels.lag[onto], labels.when[onto] = lag, when
                size = push(keys, cells, size, cost, onto)
    return best
