"""The optimum of a small problem, by breadth-first search. It shares no code with cellstore."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any

Move = tuple[int, int]  # from a cell to a cell
# The cell of each ordered container, and the empty cells. All other containers are alike.
State = tuple[tuple[int, ...], frozenset[int]]


def fewest_ticks(problem: dict[str, Any]) -> int:
    """With `max_parallel: 1`, this is also the fewest moves.

    Every cell has all axes, no port stores, and the orders are all open: unloads at any port, or relocations.
    """
    warehouse, orders = problem["warehouse"], problem["orders"]
    number = {at: n for n, at in enumerate(itertools.product(*map(range, warehouse["size"])))}
    ports = {number[tuple(port["at"])] for port in warehouse["ports"]}
    place = {container["id"]: number[tuple(container["at"])] for container in problem["containers"]}
    goal = tuple(number[tuple(order["to"])] for order in orders if order["op"] == "relocate")
    motion = warehouse["motion"]
    lines = [_lines_into(at, number, ports, motion.get("trains", False)) for at in number]

    def choices(empty: int, ordered: tuple[int, ...], empties: frozenset[int]) -> Iterator[tuple[Move, ...]]:
        """The ways to fill an empty cell: by one container, or by a train."""
        for line in lines[empty]:
            if empty not in ports or line[0][0] in ordered:
                moves = tuple(itertools.takewhile(lambda move: move[0] not in empties, line))
                yield from (moves[:length] for length in range(1, len(moves) + 1))

    def successors(ordered: tuple[int, ...], empties: frozenset[int]) -> Iterator[State]:
        ways = [[(), *choices(empty, ordered, empties)] for empty in empties]
        if motion.get("max_parallel") == 1:
            ticks = [moves for each in ways for moves in each]
        else:
            ticks = [sum(choice, ()) for choice in itertools.product(*ways)]
        for tick in ticks:
            if 0 < len(moves := dict(tick)) == len(tick) <= (motion.get("max_parallel") or len(tick)):
                cells = [cell for at in ordered if (cell := moves.get(at, at)) not in ports]
                yield (
                    tuple(cells if goal else sorted(cells)),
                    empties.union(moves) - {*moves.values()} | ports,
                )

    start = tuple(place[order["container"]] for order in orders)
    layer: set[State] = {(start, frozenset(number.values()) - {*place.values()})}
    seen, ticks = set(layer), 0
    while not any(ordered == goal for ordered, _ in layer):
        layer = {child for state in layer for child in successors(*state)} - seen
        if not layer:
            raise ValueError("the problem has no plan")
        seen |= layer
        ticks += 1
    return ticks


def _lines_into(
    at: tuple[int, ...], number: dict[tuple[int, ...], int], ports: set[int], trains: bool
) -> list[list[Move]]:
    """For each direction, the moves of the longest train that could end in this cell, front first."""
    lines = []
    for axis, step in itertools.product(range(3), (-1, 1)):
        line, front = list[Move](), at
        while (rear := (*front[:axis], front[axis] + step, *front[axis + 1 :])) in number:
            if number[rear] in ports or (line and not trains):
                break
            line.append((number[rear], number[front]))
            front = rear
        lines += [line] if line else []
    return lines
