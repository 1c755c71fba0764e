"""Shifts of containers on the stock, with the record that undoes them.

A path runs from an occupied cell to a free one. Shifting it moves each container on it one cell
along, front first. Search nodes store only their path, so their size does not grow with the layout.
"""

from __future__ import annotations

from typing import NamedTuple

from cellstore_core.planning.search.kernels.arrays import FREE, Floats, Ints, Network, Stock, Wanted
from cellstore_core.planning.search.kernels.jit import inner


class UndoLog(NamedTuple):
    """The moves made since the search began, oldest first."""

    cells: Ints  # source and target
    ready: Floats  # what their ready times were


@inner
def push_cost(network: Network, stock: Stock, container: int, source: int, target: int) -> float:
    """What a push costs the open order that wants this container; negative if it goes towards its port."""
    if stock.pull[container] == 0:
        return 0.0
    port = stock.port[container]
    return stock.pull[container] * (network.ways_out[port, target] - network.ways_out[port, source])


@inner
def shift(
    network: Network, stock: Stock, wanted: Wanted, log: UndoLog, top: int, paths: Ints, first: int, last: int
) -> tuple[float, int]:
    """Shift `paths[first:last + 1]`, recording from `top` on. Returns its cost and the change of the hash."""
    item, ready, keys = stock.item, stock.ready, network.keys
    cost, change = 0.0, keys[paths[first]] ^ keys[paths[last]]
    heading, length, start = -1, 0, 0.0
    for index in range(last - 1, first - 1, -1):
        source, target, direction = paths[index], paths[index + 1], 0
        while network.neighbours[source, direction] != target:
            direction += 1
        log.cells[top, 0], log.cells[top, 1] = source, target
        log.ready[top, 0], log.ready[top, 1] = ready[source], ready[target]
        top += 1
        if direction == heading and length < network.longest[direction] and ready[source] <= start:
            length += 1
        else:
            heading, length, start = direction, 1, max(ready[source], ready[target])
        end = start + network.lasts[direction]
        cost += network.idle_cost * max(0.0, start - ready[target])
        ready[source], ready[target] = end, end
        moved = item[source]
        item[source], item[target] = FREE, moved
        member = stock.member[moved]
        cost += network.link_cost[source, direction] + stock.cargo_cost[moved]
        if member >= 0:
            wanted.at[member] = target
            cost += wanted.surcharge[target]
            change ^= (keys[source] ^ keys[target]) >> (1 + member % 24)
        else:
            cost += (
                network.price[target]
                - network.price[source]
                + push_cost(network, stock, moved, source, target)
            )
    return cost, change


@inner
def undo(stock: Stock, wanted: Wanted, log: UndoLog, top: int, down_to: int) -> None:
    for index in range(top - 1, down_to - 1, -1):
        source, target = log.cells[index, 0], log.cells[index, 1]
        moved = stock.item[target]
        stock.item[source], stock.item[target] = moved, FREE
        stock.ready[source], stock.ready[target] = log.ready[index, 0], log.ready[index, 1]
        if stock.member[moved] >= 0:
            wanted.at[stock.member[moved]] = source
