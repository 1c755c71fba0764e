"""The states that follow a layer of the puzzle after one more move, or one more tick.

Each kernel expands the states from `first` on into `after`, which has `count` already, and stops when that
is nearly full. It leaves out those that cannot beat `bound`, and those that rank behind `cutoff`. It
returns the next state to expand, the new count, the work done, and whether it dropped any for its rank.
"""

from __future__ import annotations

from cellstore_core.layout.warehouse import DRIVES_SIDEWAYS, DRIVES_VERTICAL
from cellstore_core.planning.search.kernels.arrays import GONE, Ints, Links, Network
from cellstore_core.planning.search.kernels.jit import inner, kernel
from cellstore_core.planning.search.kernels.puzzle import (
    ACTIVE,
    COST,
    GUIDE,
    HASH,
    PARENT,
    SCORE,
    WAY,
    Layer,
    Puzzle,
    Scratch,
    is_new,
    least_cost,
    least_ticks,
    place,
)

_MOVE_IN_TICKS = 1e-4  # so that of two equally quick plans the shorter wins
_NOISE = 1e-9 / 1024  # ten bits of the hash break ties, so that no corner of the puzzle is favoured
# Work is counted in columns copied. Looking a state up costs about this many, and so does its bound.
_WORK_OF_A_STATE = 40


@kernel
def expand_moves(
    network: Network,
    puzzle: Puzzle,
    scratch: Scratch,
    layer: Layer,
    after: Layer,
    first: int,
    count: int,
    bound: float,
    cutoff: float,
) -> tuple[int, int, int, bool]:
    """Expand by one move. Among many relocations, a free cell moves on until it brings a container nearer."""
    rows, work, dropped = layer.rows, 0, False
    for state in range(first, len(rows)):
        if count + 6 * (puzzle.width - puzzle.first_free) > len(after.rows):
            return state, count, work, dropped
        place(puzzle, scratch, rows, state, True)
        active, nearest, lures = layer.marks[state, ACTIVE], 0, puzzle.gap_weight > 0
        work += 2 * puzzle.width
        if lures:
            nearest, labelled = _label_useful(network, puzzle, scratch, rows, state, active)
            work += 6 * (labelled + puzzle.wanted)
        for free in range(
            puzzle.first_free if active < 0 else active, puzzle.width if active < 0 else active + 1
        ):
            for direction in range(6):
                target = _front(network, puzzle, rows, state, free, direction)
                source = -1 if target < 0 else network.links[target, direction]
                if source < 0 or scratch.column[source] >= puzzle.first_free:
                    continue
                work += 4
                moved, code = scratch.column[source], layer.marks[state, HASH] ^ puzzle.keys[0, source]
                cost = layer.values[state, COST] + network.link_cost[source, direction ^ 1]
                cost += puzzle.cargo_cost[moved if moved >= 0 else puzzle.first_free]
                way, guide, gains = layer.values[state, WAY], layer.values[state, GUIDE], False
                if 0 <= moved < puzzle.wanted:
                    cost += puzzle.surcharge[target]
                    way += puzzle.way[moved, target] - puzzle.way[moved, source]
                    guide += puzzle.guide[moved, target] - puzzle.guide[moved, source]
                    gains = puzzle.steps[moved, target] < puzzle.steps[moved, source]
                    if puzzle.cycle_weight > 0:
                        guide += puzzle.cycle_weight * _cycles_closed(
                            puzzle.homes, scratch.column, moved, source, target
                        )
                if cost + way >= bound:
                    continue
                score = cost + way + guide
                if lures:
                    score += puzzle.gap_weight * (min(nearest + 1, 2) if gains else _label(scratch, source))
                if score > cutoff:
                    dropped = True
                    continue
                work += _WORK_OF_A_STATE
                leaves = puzzle.leaves and gains and puzzle.steps[moved, target] == 0
                if rows[state, free] != GONE and not leaves:
                    code ^= puzzle.keys[0, target]
                if moved >= 0:
                    code ^= puzzle.keys[puzzle.kind[moved], source]
                    code ^= 0 if leaves else puzzle.keys[puzzle.kind[moved], target]
                if not is_new(scratch.table, code, cost, puzzle.gain):
                    continue
                work += puzzle.width
                for column in range(puzzle.width):
                    after.rows[count, column] = rows[state, column]
                _slide_one(puzzle, after.rows, count, moved, target, rows[state, free] != GONE)
                after.rows[count, free] = after.rows[count, puzzle.width] = source
                after.rows[count, puzzle.width + 1] = target
                if not puzzle.crowd and way > puzzle.gain:
                    work += _WORK_OF_A_STATE * puzzle.wanted
                    least = cost + least_cost(network, puzzle, after.rows, count, way)
                    if least >= bound:
                        continue
                    score = least + guide
                _note(after, count, state, code, cost, score, way, guide)
                after.marks[count, ACTIVE] = free if puzzle.crowd and not gains else -1
                count += 1
        place(puzzle, scratch, rows, state, False)
    return len(rows), count, work, dropped


@kernel
def expand_ticks(
    network: Network,
    puzzle: Puzzle,
    scratch: Scratch,
    layer: Layer,
    after: Layer,
    first: int,
    count: int,
    bound: float,
    cutoff: float,
) -> tuple[int, int, int, bool]:
    """Expand by one tick, in which every free cell may take a container or a whole train."""
    rows, work, dropped, start = layer.rows, 0, False, count
    for state in range(first, len(rows)):
        choices = _list_slides(network, puzzle, scratch, rows, state)
        if state > first and (count + choices > len(after.rows) or work > _WORK_OF_A_STATE * len(after.rows)):
            return state, count, work, dropped
        place(puzzle, scratch, rows, state, True)
        while _next_choice(scratch.options):
            work += 4 * puzzle.width
            if count == len(after.rows) or (count > start and choices > len(after.rows) < work // 256):
                dropped = True
                break
            moves = _make_tick(network, puzzle, scratch, rows, state, after.rows, count)
            cost, way, guide, code = layer.values[state, COST] + 1 + _MOVE_IN_TICKS * moves, 0.0, 0.0, 0
            if moves == 0:
                continue
            longest = 0.0
            for column in range(puzzle.width):
                cell = after.rows[count, column]
                if cell != GONE:
                    code ^= puzzle.keys[puzzle.kind[column], cell]
                    if column < puzzle.wanted:
                        way, guide = way + puzzle.steps[column, cell], guide + puzzle.guide[column, cell]
                        longest = max(longest, puzzle.steps[column, cell])
            if cost + longest >= bound or not is_new(scratch.table, code, cost, puzzle.gain):
                continue
            work += _WORK_OF_A_STATE * (1 + puzzle.wanted)
            least = cost + least_ticks(network, puzzle, after.rows, count)
            dropped |= least < bound and least + guide > cutoff
            if least < bound and least + guide <= cutoff:
                _note(after, count, state, code, cost, least + guide, way, guide)
                count += 1
        place(puzzle, scratch, rows, state, False)
    return len(rows), count, work, dropped


@inner
def _note(
    after: Layer, child: int, parent: int, code: int, cost: float, score: float, way: float, guide: float
) -> None:
    after.marks[child, PARENT], after.marks[child, HASH] = parent, code
    after.values[child, COST], after.values[child, SCORE] = cost, score + _NOISE * (code >> 52)
    after.values[child, WAY], after.values[child, GUIDE] = way, guide


@inner
def _front(network: Network, puzzle: Puzzle, rows: Links, state: int, free: int, direction: int) -> int:
    """The cell that a free column offers to a container from this direction, or -1.

    Until a wanted container has left, its free column offers a port that does not store, to it alone.
    """
    if rows[state, free] != GONE:
        return int(rows[state, free])
    member = free - puzzle.first_free
    at = rows[state, member]
    port = network.neighbours[at, direction ^ 1]
    return (
        int(port)
        if port >= 0 and network.links[at, direction ^ 1] < 0 and puzzle.steps[member, port] == 0
        else -1
    )


@inner
def _slide_one(puzzle: Puzzle, rows: Links, child: int, moved: int, target: int, stores: bool) -> None:
    """Write where a container is once it has moved, which for one that leaves there is nowhere."""
    if 0 <= moved < puzzle.wanted and puzzle.leaves and puzzle.steps[moved, target] == 0:
        rows[child, moved] = GONE
        if stores:
            rows[child, puzzle.first_free + moved] = target
    elif moved >= 0:
        rows[child, moved] = target


@inner
def _cycles_closed(homes: Ints, column: Ints, moved: int, source: int, target: int) -> int:
    """1 if a move closes a ring of containers that stand in each other's goals; -1 if it opens one."""
    cell = homes[moved]
    if cell in (source, target):
        return 0
    while cell != source and 0 <= column[cell] < len(homes):
        cell = homes[column[cell]]
    return int(cell == target) - int(cell == source)


@inner
def _label_useful(
    network: Network, puzzle: Puzzle, scratch: Scratch, rows: Links, state: int, active: int
) -> tuple[int, int]:
    """Label cells with their steps to the nearest one in which a free cell would bring a container nearer.

    It stops one step beyond the `active` free cell, or beyond the nearest. Returns the label of that one, and
    how many cells have a label.
    """
    stamps, label, queue = scratch.stamps, scratch.label, scratch.queue
    stamps[-1] += 1
    stamp, head, tail, nearest = stamps[-1], 0, 0, len(label)
    for member in range(puzzle.wanted):
        at = rows[state, member]
        for direction in range(6 if puzzle.steps[member, at] > 0 else 0):
            ahead = network.links[at, direction]
            if (
                ahead >= 0
                and stamps[ahead] != stamp
                and puzzle.steps[member, ahead] < puzzle.steps[member, at]
            ):
                stamps[ahead], label[ahead], queue[tail] = stamp, 0, ahead
                tail += 1
    while head < tail and label[queue[head]] <= nearest:
        cell = queue[head]
        head += 1
        if scratch.column[cell] >= puzzle.first_free and (active < 0 or scratch.column[cell] == active):
            nearest = label[cell]
        for direction in range(6 if label[cell] < nearest else 0):
            ahead = network.links[cell, direction]
            if ahead >= 0 and stamps[ahead] != stamp:
                stamps[ahead], label[ahead], queue[tail] = stamp, label[cell] + 1, ahead
                tail += 1
    label[-1] = nearest + 1
    return nearest, tail


@inner
def _label(scratch: Scratch, cell: int) -> int:
    return int(scratch.label[cell if scratch.stamps[cell] == scratch.stamps[-1] else -1])


@inner
def _list_slides(network: Network, puzzle: Puzzle, scratch: Scratch, rows: Links, state: int) -> int:
    """List what each free cell can do in a tick, and return how many combinations that makes."""
    slides, choices = scratch.slides, 1
    for slot in range(puzzle.width - puzzle.first_free):
        count = 0
        for direction in range(6):
            front = cell = _front(network, puzzle, rows, state, puzzle.first_free + slot, direction)
            for length in range(1, 1 + network.longest[direction] if front >= 0 else 0):
                cell = network.links[cell, direction]
                for other in range(puzzle.first_free, puzzle.width):
                    if rows[state, other] == cell:
                        cell = -1
                if cell < 0:
                    break
                slides[slot, count, 0], slides[slot, count, 1], slides[slot, count, 2] = (
                    front,
                    direction,
                    length,
                )
                count += 1
        scratch.options[slot, 0], scratch.options[slot, 1] = count, -1
        choices *= count + 1
    return choices


@inner
def _next_choice(options: Ints) -> bool:
    """Advance to the next combination of options. -1 is to stay."""
    for slot in range(len(options)):
        options[slot, 1] += 1
        if options[slot, 1] < options[slot, 0]:
            return True
        options[slot, 1] = -1
    return False


@inner
def _make_tick(
    network: Network, puzzle: Puzzle, scratch: Scratch, rows: Links, state: int, out: Links, child: int
) -> int:
    """Write the state after the chosen slides. Returns their moves, or 0 if they cannot run together."""
    stamps, slides, moves, drives = scratch.stamps, scratch.slides, 0, 0
    stamps[-1] += 1
    for column in range(puzzle.width):
        out[child, column] = rows[state, column]
    for slot in range(len(scratch.options)):
        option, ends, free = scratch.options[slot, 1], puzzle.width + 2 * slot, puzzle.first_free + slot
        out[child, ends] = out[child, ends + 1] = GONE
        if option < 0:
            continue
        cell, direction, length = slides[slot, option, 0], slides[slot, option, 1], slides[slot, option, 2]
        moves += length
        drives += length * (DRIVES_VERTICAL if direction >= 4 else DRIVES_SIDEWAYS)
        out[child, ends + 1] = cell
        for index in range(length + 1):
            if stamps[cell] == stamps[-1]:
                return 0
            stamps[cell] = stamps[-1]
            if index < length:
                source, stores = network.links[cell, direction], index > 0 or rows[state, free] != GONE
                _slide_one(puzzle, out, child, scratch.column[source], cell, stores)
                cell = source
        out[child, free] = out[child, ends] = cell
    return moves if moves <= puzzle.most_moves and drives <= puzzle.most_drives else 0
