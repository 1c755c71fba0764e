"""Moves as pairs of cells, and their conversion into steps."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence

from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import DRIVES_SIDEWAYS, DRIVES_VERTICAL
from cellstore_core.motion.occupancy import Occupancy
from cellstore_core.motion.step import Kind, Step
from cellstore_core.motion.timeline import Timeline
from cellstore_core.planning.planner import append_step

Move = tuple[int, int]


def shift_moves(path: Sequence[int], is_free: Callable[[int], bool]) -> list[Move]:
    """Moves that empty the first cell of a path, fill its last, and leave the others full or free."""
    free = [0, *(index for index in range(1, len(path)) if is_free(path[index]))]
    return [
        (path[i - 1], path[i]) for rear, front in itertools.pairwise(free) for i in range(front, rear, -1)
    ]


def route_of(cell: int, moves: Sequence[Move]) -> list[int]:
    """The cells that these moves take the container at `cell` into."""
    route = [cell]
    for source, target in moves:
        if source == route[-1]:
            route.append(target)
    return route[1:]


def without_returns(moves: Sequence[Move]) -> list[Move]:
    """Leave out each trip of a container back to a cell that no other has entered meanwhile."""
    kept: dict[int, Move] = {}
    trips: dict[int, list[int]] = {}  # by cell: the kept moves of the container in it
    entries: dict[int, list[int]] = {}  # by cell: the kept moves into it
    for index, (source, target) in enumerate(moves):
        trip = trips[target] = trips.pop(source, [])
        entered = entries.setdefault(target, [])
        since = itertools.takewhile((entered[-1] if entered else -1).__lt__, reversed(trip))
        left = next((earlier for earlier in since if kept[earlier][0] == target), None)
        if left is None:
            kept[index] = source, target
            trip.append(index)
            entered.append(index)
        while left is not None and left in kept:
            entries[kept.pop(undone := trip.pop())[1]].remove(undone)
    return list(kept.values())


def longest_trains(layout: Layout) -> list[int]:
    """By direction, the most containers that may move as one."""
    motion = layout.warehouse.motion
    most = min(max(layout.size), motion.max_parallel or layout.count) if motion.trains else 1
    powered = [
        (motion.max_drives or drives * most) // drives
        for drives in (DRIVES_SIDEWAYS,) * 4 + (DRIVES_VERTICAL,) * 2
    ]
    return [max(1, min(most, count)) for count in powered]


def append_moves(
    occupancy: Occupancy, timeline: Timeline, moves: Sequence[Move], orders: Mapping[str, str]
) -> list[Step]:
    """Advance the occupancy and the timeline by these moves, and return them as steps.

    `orders` has the job of each wanted container. A clearing move is for the next of them that moves.
    """
    steps = []
    owners = _owners(occupancy, moves, orders)
    for index, cells in _trains(occupancy.layout, timeline, moves):
        step = Step(Kind.MOVE, cells, tuple(occupancy.holder[cell] for cell in cells[:-1]), owners[index])
        append_step(occupancy, timeline, step)
        steps.append(step)
    return steps


def _owners(occupancy: Occupancy, moves: Sequence[Move], orders: Mapping[str, str]) -> list[str]:
    last = next(iter(orders.values()))
    if len(orders) == 1:
        return [last] * len(moves)
    places = {occupancy.where[container]: order for container, order in orders.items()}
    owners: list[str] = []
    for index, (source, target) in enumerate(moves):
        if source in places:
            last = places[target] = places.pop(source)
            owners += [last] * (index + 1 - len(owners))
    return owners + [last] * (len(moves) - len(owners))


def _trains(
    layout: Layout, timeline: Timeline, moves: Sequence[Move]
) -> Iterator[tuple[int, tuple[int, ...]]]:
    """Each step's last move and its cells. A container joins the train ahead unless it would delay it."""
    if not layout.warehouse.motion.trains:
        yield from enumerate(moves)
        return
    longest, index = longest_trains(layout), 0
    while index < len(moves):
        cells: tuple[int, ...] = moves[index]
        direction = layout.direction(cells[0], cells[1]) or 0
        start = timeline.earliest(Step(Kind.MOVE, cells, ()))
        while index + 1 < len(moves) and len(cells) <= longest[direction]:
            source, target = moves[index + 1]
            if target != cells[0] or layout.direction(source, target) != direction:
                break
            if timeline.earliest(Step(Kind.MOVE, (source, *cells), ())) > start:
                break
            cells, index = (source, *cells), index + 1
        yield index, cells
        index += 1
