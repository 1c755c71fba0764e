"""Shifts of containers on the stock, with the record that undoes them.

A path runs from an occupied cell to a free one. Shifting it moves each container on it one cell
along, front first. Search nodes store only their path, so their size does not grow with the layout.
"""

from __future__ import annotations

from typing import NamedTuple

from cellstore_core.planning.search.kernels.arrays import FREE, CostGraph, Floats, Ints, Stock, Wanted
from cellstore_core.planning.search.kernels.jit import inner


class UndoLog(NamedTuple):
    """The moves made since the search began, oldest first."""

    cells: Ints  # source and target
    ready: Floats  # what their ready times were


@inner
def push_cost(cost_graph: CostGraph, stock: Stock, container: int, source: int, target: int) -> float:
    """What a push costs the open order that wants this container; negative if it goes towards its port."""
    if stock.pull[container] == 0:
        return 0.0
    port = stock.port[container]
    return stock.pull[container] * (cost_graph.ways_out[port, target] - cost_graph.ways_out[port, source])


@inner
def shift(
    cost_graph: CostGraph,
    stock: Stock,
    wanted: Wanted,
    undo_log: UndoLog,
    top: int,
    paths: Ints,
    first: int,
    last: int,
) -> tuple[float, int]:
    """Shift `paths[first:last + 1]`, recording from `top` on. Returns its cost and the change of the hash."""
    item, ready, keys = stock.item, stock.ready, cost_graph.keys
    cost, change = 0.0, keys[paths[first]] ^ keys[paths[last]]
    heading, length, start = -1, 0, 0.0
    for index in range(last - 1, first - 1, -1):
        source, target, direction = paths[index], paths[index + 1], 0
        while cost_graph.neighbours[source, direction] != target:
            direction += 1
        undo_log.cells[top, 0], undo_log.cells[top, 1] = source, target
        undo_log.ready[top, 0], undo_log.ready[top, 1] = ready[source], ready[target]
        top += 1
        if direction == heading and length < cost_graph.longest[direction] and ready[source] <= start:
            length += 1
        else:
            heading, length, start = direction, 1, max(ready[source], ready[target])
        end = start + cost_graph.lasts[direction]
        cost += cost_graph.idle_cost * max(0.0, start - ready[target])
        ready[source], ready[target] = end, end
        moved = item[source]
        item[source], item[target] = FREE, moved
        member = stock.member[moved]
        cost += cost_graph.link_cost[source, direction] + stock.cargo_cost[moved]
        if member >= 0:
            wanted.at[member] = target
            cost += wanted.surcharge[target]
            change ^= (keys[source] ^ keys[target]) >> (1 + member % 24)
        else:
            cost += (
                cost_graph.price[target]
                - cost_graph.price[source]
                + push_cost(cost_graph, stock, moved, source, target)
            )
    return cost, change


@inner
def undo(stock: Stock, wanted: Wanted, undo_log: UndoLog, top: int, down_to: int) -> None:
    for index in range(top - 1, down_to - 1, -1):
        source, target = undo_log.cells[index, 0], undo_log.cells[index, 1]
        moved = stock.item[target]
        stock.item[source], stock.item[target] = moved, FREE
        stock.ready[source], stock.ready[target] = undo_log.ready[index, 0], undo_log.ready[index, 1]
        if stock.member[moved] >= 0:
            wanted.at[stock.member[moved]] = source
