"""A sliding puzzle as the layered search holds it, and the lower bounds on what is left of it.

A state is one row of cells. Its columns are the wanted containers, then the other containers that cost
more or less than most to move, then the free cells. A wanted container that leaves is GONE from then
on, and a column of its own takes the free cell that it makes. The rest of the containers are all alike.
"""

from __future__ import annotations

from typing import NamedTuple

from cellstore_core.planning.search.kernels.arrays import FAR, GONE, Floats, Ints, Links, Network
from cellstore_core.planning.search.kernels.jit import inner

# The columns of `Layer.values`: the cost so far, the rank in the layer, and the sums of `way` and `guide`.
COST, SCORE, WAY, GUIDE = range(4)
# The columns of `Layer.marks`. ACTIVE is the column of the free cell that has to move next, or -1.
PARENT, HASH, ACTIVE = range(3)
_PROBES = 8  # slots of the table that are tried before one is overwritten
_FIXED_POINT = 1e7


class Puzzle(NamedTuple):
    """What is to be minimised, and for which containers."""

    coords: Ints
    wanted: int  # how many columns hold wanted containers
    first_free: int  # the first column of a free cell; those that the wanted ones leave come first
    width: int  # the columns of a state; a row goes on with the ends of the slides that led to it
    leaves: bool  # the wanted containers leave on arrival, and do not have to stay
    kind: Ints  # by column: its row in `keys`, which is the same for those that are alike
    keys: Ints  # by kind and cell
    cargo_cost: Floats  # by column; the entry after the containers is for all the others
    steps: Floats  # by wanted container and cell: the steps to its nearest goal
    way: Floats  # likewise: the least that its own moves cost
    guide: Floats  # likewise: what is added to the rank of a state, which need not be a bound
    surcharge: Floats  # by cell: the cost of a wanted container's step into it
    least_cost: float  # of any move
    spared: int  # 1 if a goal does not store: the last step then needs no free cell
    gain: float  # the least that is worth searching for
    crowd: bool  # too large to be exact: no bounds are worked out, and free cells move one at a time
    gap_weight: float  # in a crowd, what a step between a free cell and a use for it adds to the rank
    cycle_weight: float  # in a crowd, what a ring of containers that stand in each other's goals adds to it
    homes: Ints  # by wanted container: its first goal
    most_moves: int  # in a tick
    most_drives: int


class Layer(NamedTuple):
    """States that are equally many moves, or ticks, from the start."""

    rows: Links
    values: Floats
    marks: Ints


class Scratch(NamedTuple):
    """Working arrays that an expansion reuses for each state."""

    table: Ints  # open addressing: a state's hash, and its least cost so far
    column: Ints  # by cell: the column that stands there in the state being expanded, or -1
    stamps: Ints  # by cell; the last entry is the current stamp
    label: Ints  # by cell
    queue: Ints
    slides: Ints  # by free cell and option: its front cell, the direction to the rear, and its length
    options: Ints  # by free cell: how many options it has, and the one being tried


@inner
def place(puzzle: Puzzle, scratch: Scratch, rows: Links, state: int, present: bool) -> None:
    """Enter a state in `scratch.column`, or take it out again."""
    for column in range(puzzle.width):
        if rows[state, column] != GONE:
            scratch.column[rows[state, column]] = column if present else -1


@inner
def is_new(table: Ints, code: int, cost: float, gain: float) -> bool:
    """Whether no way to this state is known that is about as cheap. If so, this one is noted."""
    last = len(table) - 1
    slot = code & last
    for _ in range(_PROBES):
        if table[slot, 0] == code:
            if table[slot, 1] <= (cost + gain) * _FIXED_POINT:
                return False
            break
        if table[slot, 0] == 0:
            break
        slot = (slot + 1) & last
    table[slot, 0], table[slot, 1] = code, int(cost * _FIXED_POINT)
    return True


@inner
def least_cost(network: Network, puzzle: Puzzle, rows: Links, state: int, ways: float) -> float:
    """A lower bound on the cost: the containers' ways, and a free cell's way to the first of their steps.

    A free cell that a lone container leaves behind needs two moves more than it to get ahead again.
    """
    left, free, least = _count(rows, state, 0, puzzle.wanted), 0, FAR
    if left == 1:
        free = _count(rows, state, puzzle.first_free, puzzle.width)
    for member in range(puzzle.wanted):
        at = rows[state, member]
        for direction in range(6 if at != GONE else 0):
            others = _wait(network, puzzle, rows, state, member, direction, False)
            if others < FAR:
                ahead = network.neighbours[at, direction]
                own = network.link_cost[at, direction] + puzzle.cargo_cost[member] + puzzle.surcharge[ahead]
                if left == 1:
                    others += 2 * max(0.0, puzzle.steps[member, ahead] + 1 - puzzle.spared - free)
                own += puzzle.way[member, ahead] - puzzle.way[member, at]
                least = min(least, own + others * puzzle.least_cost)
    return ways + least


@inner
def least_ticks(network: Network, puzzle: Puzzle, rows: Links, state: int) -> float:
    """A lower bound on the ticks: those of the slowest container, if all free cells served it alone."""
    trains, free, most = network.longest[0] > 1, _count(rows, state, puzzle.first_free, puzzle.width), 0.0
    if puzzle.leaves:
        free += _count(rows, state, 0, puzzle.wanted) - 1
    for member in range(puzzle.wanted):
        at, freed, least = rows[state, member], FAR, FAR
        if at == GONE or puzzle.steps[member, at] == 0:
            continue
        for other in range(puzzle.wanted if puzzle.leaves else 0):
            if other != member and rows[state, other] != GONE:
                freed = min(freed, puzzle.steps[other, rows[state, other]] - trains)
        for direction in range(6):
            wait = _wait(network, puzzle, rows, state, member, direction, trains)
            ahead = network.neighbours[at, direction]
            if network.links[at, direction] >= 0:
                wait = min(wait, freed)
            if wait < FAR:
                cleared = int(min(puzzle.steps[member, ahead], 1e9)) + 1 - puzzle.spared
                detours = (max(0, 3 - free) if trains else 2) * (max(0, cleared - 1) // max(1, free))
                least = min(least, wait + 1 + puzzle.steps[member, ahead] + detours)
        most = max(most, least)
    return most


@inner
def _count(rows: Links, state: int, first: int, end: int) -> int:
    count = 0
    for column in range(first, end):
        count += int(rows[state, column] != GONE)
    return count


@inner
def _wait(
    network: Network, puzzle: Puzzle, rows: Links, state: int, member: int, direction: int, trains: bool
) -> float:
    """The fewest slides before a wanted container can step this way; FAR if it never can."""
    at, coords = rows[state, member], puzzle.coords
    ahead = network.neighbours[at, direction]
    if network.links[at, direction] < 0:
        return 0.0 if ahead >= 0 and puzzle.steps[member, ahead] == 0 else FAR
    axis, sign, wait = direction >> 1, 1 - 2 * (direction & 1), FAR
    for column in range(puzzle.first_free, puzzle.width):
        cell, aside, turns = rows[state, column], 0, 0
        if cell == GONE:
            continue
        for other in range(3):
            if other != axis and coords[cell, other] != coords[at, other]:
                aside, turns = aside + abs(coords[cell, other] - coords[at, other]), turns + 1
        along = sign * (coords[cell, axis] - coords[ahead, axis])
        around = 2 if aside == 0 and along < 0 else 0
        wait = min(wait, float(around + (turns + (along < 0) if trains else aside + abs(along))))
    return wait
