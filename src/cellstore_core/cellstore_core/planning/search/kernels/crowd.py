"""Moves a crowd of wanted containers to their goals, one step of one container at a time.

Each step brings the best free cell in front of its container, and is booked as early as its cells allow. So
the steps of different containers overlap, and an idle free cell is in place before it is needed.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cellstore_core.planning.search.kernels.arrays import FAR, FREE, GONE, Floats, Ints, Links, PathLabels
from cellstore_core.planning.search.kernels.heap import pop, push
from cellstore_core.planning.search.kernels.jit import inner, kernel

OTHER = -2  # a container that is not wanted
# Of `Floor.totals`: the steps still to go, the fewest that they have been, and the count of moves then.
COUNT, SEED, WORK, TO_GO, FEWEST, NEAREST = range(6)
COST, END = range(2)  # of `Floor.sums`
_LEAST_MOVE = 0.1  # even a move that brings a wanted container nearer has to cost something


class Crowd(NamedTuple):
    """The problem. Wanted containers are its members."""

    neighbours: Links
    stores: NDArray[np.bool_]
    coords: Ints
    link_cost: Floats
    lasts: Floats  # by direction
    longest: Ints  # by direction, the most containers in a train
    steps: NDArray[np.int32]  # by row and cell, to the nearest goal
    row: Ints  # by member
    home: Ints  # by member: its nearest goal
    leaves: bool  # a member is gone once it has arrived
    leaving_time: float
    patience: int  # moves that bring the crowd no nearer, after which a run has failed


class Floor(NamedTuple):
    """Where everything is after the moves so far."""

    item: Ints  # by cell: a member, FREE or OTHER
    cargo_cost: Floats  # by cell: what its container adds to the cost of a move
    ready: Floats  # by cell: when its last move ends
    at: Ints  # by member
    arrival: Floats  # by member: when it last moved
    pushed: Floats  # by member: how often it was pushed out of its goal
    moves: Ints  # source and target; a member that leaves has its cell as both
    ends: NDArray[np.bool_]  # by move: it is the last of a step
    totals: Ints
    sums: Floats  # the cost, and when the last move ends


class Manner(NamedTuple):
    """How one run chooses."""

    step_cost: float  # what a step towards its goal is worth to a member, in moves
    straight_cost: float  # in steps, for each that has no other to alternate with
    time_cost: float  # of a unit of time, in moves, for a member that has no time to spare
    pace: float  # the time that a step is expected to take
    slack_decay: float  # how soon the cost of time falls for a member that has time to spare
    lead: float  # by so much time for each step to go, a member has its turn sooner
    theft_cost: float  # of a free cell that lies on another member's way
    settled_cost: float  # of pushing a member out of its goal, for each time that it was before
    noise: float  # the most that chance adds to the cost of a move
    unrest: float  # added to that for each time that the member was pushed out of its goal


@inner
def _random(floor: Floor) -> float:
    floor.totals[SEED] = (floor.totals[SEED] * 1103515245 + 12345) % 2147483648
    return floor.totals[SEED] / 2147483648


@inner
def _to_go(crowd: Crowd, manner: Manner, member: int, cell: int) -> float:
    steps, home = crowd.steps[crowd.row[member], cell], crowd.home[member]
    if steps < 2:
        return float(steps)
    longest = 0
    for axis in range(3):
        longest = max(longest, abs(crowd.coords[cell, axis] - crowd.coords[home, axis]))
    return steps + manner.straight_cost * max(0, 2 * longest - steps - 1)


@inner
def _direction(crowd: Crowd, source: int, target: int) -> int:
    direction = 0
    while crowd.neighbours[source, direction] != target:
        direction += 1
    return direction


@inner
def _shift(crowd: Crowd, floor: Floor, first: int, last: int) -> None:
    """Carry out these of the floor's moves, each as early as it can be."""
    heading, start, length, rear = -1, 0.0, 0, -1
    for index in range(first, last):
        source, target = floor.moves[index, 0], floor.moves[index, 1]
        member = floor.item[source]
        floor.item[source] = FREE
        if source == target:
            floor.at[member] = GONE
            floor.ready[source] += crowd.leaving_time
            heading = -1
            continue
        direction = _direction(crowd, source, target)
        if (
            direction == heading
            and target == rear
            and length < crowd.longest[direction]
            and floor.ready[source] <= start
        ):
            length += 1
        else:
            heading, length, start = direction, 1, max(floor.ready[source], floor.ready[target])
        rear, end = source, start + crowd.lasts[direction]
        floor.ready[source] = floor.ready[target] = end
        floor.item[target], floor.cargo_cost[target] = member, floor.cargo_cost[source]
        floor.sums[COST] += crowd.link_cost[source, direction] + floor.cargo_cost[source]
        floor.sums[END] = max(floor.sums[END], end)
        if member >= 0:
            before, after = crowd.steps[crowd.row[member], source], crowd.steps[crowd.row[member], target]
            floor.pushed[member] += before == 0 < after
            floor.totals[TO_GO] += after - before
            floor.at[member], floor.arrival[member] = target, end
    floor.totals[COUNT] = last
    if floor.totals[TO_GO] < floor.totals[FEWEST]:
        floor.totals[FEWEST], floor.totals[NEAREST] = floor.totals[TO_GO], last


@inner
def _theft(crowd: Crowd, floor: Floor, member: int, cell: int) -> float:
    """1 if a free cell is the next on another member's way."""
    for direction in range(6):
        beside = crowd.neighbours[cell, direction]
        other = floor.item[beside] if beside >= 0 else FREE
        if (
            other >= 0
            and other != member
            and crowd.steps[crowd.row[other], cell] < crowd.steps[crowd.row[other], beside]
        ):
            return 1.0
    return 0.0


@inner
def _find_step(
    crowd: Crowd, floor: Floor, manner: Manner, labels: PathLabels, member: int, time_cost: float
) -> int:
    """The free cell for a member's next step, or -1. `labels.back` leads from there to the member."""
    start, steps = floor.at[member], crowd.steps[crowd.row[member]]
    labels.stamp[-1] += 2
    seen, done = labels.stamp[-1] - 1, labels.stamp[-1]
    labels.stamp[start], labels.cost[start], labels.lag[start], labels.heading[start] = seen, 0.0, 0.0, -1
    labels.when[start], labels.key[start] = 0.0, 0.0
    size = push(labels.heap_keys, labels.heap_cells, 0, 0.0, start)
    # Those that keep pushing each other out of their goals have to try other ways.
    noise = manner.noise + manner.unrest * max(0.0, floor.pushed[member] - 2)
    while size:
        cell = labels.heap_cells[0]
        size = pop(labels.heap_keys, labels.heap_cells, size)
        if labels.stamp[cell] == done:
            continue
        labels.stamp[cell], mover = done, floor.item[cell]
        if mover == FREE:
            return cell
        floor.totals[WORK] += 1
        before = _to_go(crowd, manner, mover, cell) if mover >= 0 else 0.0
        for direction in range(6):
            onward = crowd.neighbours[cell, direction]
            if onward < 0 or labels.stamp[onward] == done:
                continue
            if not crowd.stores[onward] and (cell != start or steps[onward] or floor.item[onward] != FREE):
                continue
            cost = crowd.link_cost[cell, direction] + floor.cargo_cost[cell] + noise * _random(floor)
            if mover >= 0:
                change = _to_go(crowd, manner, mover, onward) - before
                if cell == start:
                    # Its own step has to lead on, unless there is no other.
                    cost += manner.step_cost * (change + 2 + 4 * (steps[onward] >= steps[cell]))
                else:
                    cost += manner.step_cost * change
                    if before == 0 < change:
                        cost += manner.settled_cost * (1 + floor.pushed[mover])
            cost = labels.cost[cell] + max(cost, _LEAST_MOVE)
            if floor.item[onward] == FREE:
                cost += manner.theft_cost * _theft(crowd, floor, member, onward)
            # `lag` is the time from this move's start to the step's end.
            in_train = direction == labels.heading[cell] and crowd.longest[direction] > 1
            lag = labels.lag[cell] + (0.0 if in_train else crowd.lasts[direction])
            when = max(labels.when[cell], max(floor.ready[cell], floor.ready[onward]) + lag)
            key = cost + time_cost * when
            if labels.stamp[onward] != seen or key < labels.key[onward]:
                labels.stamp[onward], labels.key[onward], labels.cost[onward] = seen, key, cost
                labels.lag[onward], labels.when[onward] = lag, when
                labels.back[onward], labels.heading[onward] = cell, direction
                size = push(labels.heap_keys, labels.heap_cells, size, key, onward)
    return -1


@inner
def _queue(crowd: Crowd, floor: Floor, manner: Manner, haste: Floats, turns: Floats, member: int) -> None:
    """Enter when a member has its turn, and when it should arrive, in two trees of minima."""
    cell, place = floor.at[member], len(turns) // 2 + member
    to_go = 0.0 if cell == GONE else _to_go(crowd, manner, member, cell)
    turns[place, 0] = floor.ready[cell] - manner.lead * to_go - haste[member] if to_go else FAR
    turns[place, 1] = -(floor.ready[cell] + manner.pace * to_go + haste[member]) if to_go else FAR
    while place > 1:
        place //= 2
        for column in range(2):
            turns[place, column] = min(turns[2 * place, column], turns[2 * place + 1, column])


@kernel
def move_crowd(
    crowd: Crowd,
    floor: Floor,
    manner: Manner,
    haste: Floats,
    turns: Floats,
    labels: PathLabels,
    kept: int,
    bound: float,
) -> bool:
    """Repeat the first `kept` of the floor's moves, and go on until all have arrived.

    False if they come no nearer, or the cost passes `bound`, or the moves do not fit.
    """
    _shift(crowd, floor, 0, kept)
    turns[:, :] = FAR
    for member in range(len(floor.at)):
        _queue(crowd, floor, manner, haste, turns, member)
    while turns[1, 0] < FAR:
        place = 1
        while place < len(turns) // 2:
            place = 2 * place + (turns[2 * place + 1, 0] < turns[2 * place, 0])
        member, slack = place - len(turns) // 2, turns[place, 1] - turns[1, 1]
        time_cost = manner.time_cost / (1 + manner.slack_decay * slack)
        cell, first = _find_step(crowd, floor, manner, labels, member, time_cost), floor.totals[COUNT]
        last = first
        if cell < 0 or floor.sums[COST] > bound or first - floor.totals[NEAREST] > crowd.patience:
            return False
        while cell != floor.at[member]:
            if 2 * last - first + 2 > len(floor.moves):
                return False
            floor.moves[last, 0], floor.moves[last, 1], floor.ends[last] = labels.back[cell], cell, False
            cell, last = labels.back[cell], last + 1
        _shift(crowd, floor, first, last)
        for index in range(first, last):
            cell = floor.moves[index, 1]
            mover = floor.item[cell]
            if mover >= 0:
                if crowd.leaves and not crowd.steps[crowd.row[mover], cell]:
                    count = floor.totals[COUNT]
                    floor.moves[count, 0], floor.moves[count, 1], floor.ends[count] = cell, cell, False
                    _shift(crowd, floor, count, count + 1)
                _queue(crowd, floor, manner, haste, turns, mover)
        floor.ends[floor.totals[COUNT] - 1] = True
    return True
