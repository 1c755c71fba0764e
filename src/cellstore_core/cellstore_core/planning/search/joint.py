"""Searches over all wanted containers and all free cells together, one layer of moves or ticks at a time.

While every state that could still beat the known plan fits in its layer, the search is exact. Once the
work allowed does not suffice for that, it keeps the best of each layer, and so becomes a beam.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from functools import partial

import numpy as np

from cellstore_core.layout.warehouse import DRIVES_VERTICAL
from cellstore_core.motion.timeline import TICKS, Timeline
from cellstore_core.planning.search import tuning
from cellstore_core.planning.search.costs import CostModel
from cellstore_core.planning.search.kernels.arrays import FAR, GONE, Floats, Ints, Links, ints
from cellstore_core.planning.search.kernels.layers import expand_moves, expand_ticks
from cellstore_core.planning.search.kernels.puzzle import COST, PARENT, SCORE, WAY, Layer, Puzzle, Scratch
from cellstore_core.planning.search.layout_graph import Goals
from cellstore_core.planning.search.moves import Move, append_moves

_LEAST_GAIN = 1e-6
_MOST_BYTES = 96_000_000  # for the states of one layer; the table of known states takes up to 64 MB more
_TABLE_BITS = 22
_WORK_TO_KEEP = 200  # a state: to rank it and copy it, in the units of the kernels


class Unsolvable(Exception):
    """Raised when an exhaustive search shows that the containers cannot all be at their goals at once."""


def ticks_taken(costs: CostModel, moves: list[Move]) -> float:
    timeline = Timeline(costs.graph.layout, TICKS)
    append_moves(costs.occupancy.copy(), timeline, moves, {"": ""})
    return timeline.end


def is_small(costs: CostModel, cells: Sequence[int]) -> bool:
    """Whether a search for these containers stands a chance of being exact, and nothing else counts.

    Nothing else counts if no orders are expected, and, when ticks are counted, no steps are under way.
    """
    graph = costs.graph
    if len(cells) > tuning.CROWD or costs.looks_ahead or not graph.layout.stores[list(cells)].all():
        return False
    part = _parts(costs, cells)
    free = int(np.count_nonzero(costs.free[part]))
    ways = math.comb(len(part), min(free, 12, len(part) // 2)) * len(part) ** (len(cells) - 1)
    if ways > tuning.SMALL_ARRANGEMENTS * costs.settings.effort * math.factorial(len(cells)):
        return False
    return not costs.counts_ticks or _fits_ticks(costs, free + len(cells) - 1)


def _fits_ticks(costs: CostModel, free: int) -> bool:
    lasts = costs.network.lasts[(costs.graph.neighbours >= 0).any(axis=0)]
    return free <= tuning.FREE_IN_TICKS and not costs.ready.any() and len(set(lasts.tolist())) == 1


def _parts(costs: CostModel, cells: Sequence[int]) -> Ints:
    reach = costs.graph.reach
    return np.concatenate([reach.part(root) for root in np.unique(reach.root[list(cells)]).tolist()])


def search_joint(
    costs: CostModel, cells: Sequence[int], goals: Sequence[Goals], leaves: bool, known: list[Move] | None
) -> list[Move] | None:
    """Moves that bring each container to a goal and beat the known ones, if it finds any. Raises Unsolvable.

    With `leaves`, a container is gone once it has arrived. Otherwise all are at their goals in the end.
    """
    graph, stock, small = costs.graph, costs.stock(cells), is_small(costs, cells)
    if not graph.layout.stores[list(cells)].all():
        return None
    part, ticks = _parts(costs, cells), small and costs.counts_ticks
    others = np.setdiff1d(part[~costs.free[part]], cells).tolist()
    if ticks and stock.cargo_cost[others].any():
        return None  # a count of ticks has no place for an anchor
    cargo_costs = stock.cargo_cost[others].round(9).tolist()
    usual = Counter(cargo_costs).most_common(1)[0][0] if others else 0.0
    odd = [cell for cell, cargo_cost in zip(others, cargo_costs, strict=True) if cargo_cost != usual]
    start = [*cells, *odd, *[GONE] * (len(cells) * leaves), *part[costs.free[part]].tolist()]
    if (
        len(start) > (tuning.SMALL_COLUMNS if small else tuning.MOST_COLUMNS)
        or len(start) * graph.layout.count > tuning.MOST_KEYS
    ):
        return None
    cargo_cost = np.append(stock.cargo_cost[[*cells, *odd]], usual)
    puzzle = _build_puzzle(costs, goals, cargo_cost, start, leaves, ticks, not small)
    steps = graph.steps(cells, goals)
    if small:
        work = tuning.SMALL_WORK / (tuning.SMALL_COST_SHARE if costs.settings.objective == "cost" else 1)
    else:
        work = min(tuning.MOST_WORK, tuning.WORK_PER_STEP * steps)
    search = _Search(costs, puzzle, start, ticks, work * costs.settings.effort)
    if known:
        search.depth = round(ticks_taken(costs, known)) if ticks else len(known)
        search.bound = (search.depth if ticks else cost_of(costs, cells, known)) - puzzle.gain
    moves = search.run(tuning.DEPTH_PER_STEP * (steps + len(cells)))
    return _needed(moves, {cell for targets in goals for cell in targets}) if moves and ticks else moves


def _build_puzzle(
    costs: CostModel,
    goals: Sequence[Goals],
    cargo_cost: Floats,
    start: list[int],
    leaves: bool,
    ticks: bool,
    crowd: bool,
) -> Puzzle:
    graph, link_cost, layout = costs.graph, costs.network.link_cost, costs.graph.layout
    steps = np.array([graph.distances(targets) for targets in goals])
    way, width = steps, len(start)
    if not ticks and (link_cost.min() != 1 or link_cost.max() != 1 or cargo_cost.any()):
        extra = link_cost + costs.surcharge[graph.neighbours]
        way = np.array(
            [graph.costs_to(targets, extra + own) for targets, own in zip(goals, cargo_cost, strict=False)]
        )
    near = np.where(steps < FAR, steps, 0.0)
    if crowd:
        spread = max(tuning.CROWD_LEAST_SPREAD, graph.steps(start[: len(goals)], goals) / len(goals))
        guide = (
            tuning.CROWD_GUIDE * near
            + tuning.CROWD_SPREAD_WEIGHT * (near / spread) ** 2
            - tuning.CROWD_LAST_STEP * (near > 0)
        )
    else:
        guide = near * (tuning.GUIDE_IN_TICKS if ticks else tuning.GUIDE)
    alike: dict[tuple[Goals, float], int] = {}
    kinds = [
        alike.setdefault(key, 1 + len(alike))
        for key in zip([*goals, *[()] * width], cargo_cost[:-1].tolist(), strict=False)
    ]
    keys = np.random.PCG64(0).random_raw((1 + len(alike), layout.count)).view(np.int64) & (2**62 - 1)
    motion = layout.warehouse.motion
    return Puzzle(
        coords=graph.coords,
        wanted=len(goals),
        first_free=len(kinds),
        width=width,
        leaves=leaves,
        kind=np.array(kinds + [0] * (width - len(kinds)), dtype=np.int64),
        keys=keys,
        cargo_cost=cargo_cost,
        steps=steps,
        way=way,
        guide=guide,
        surcharge=costs.surcharge,
        least_cost=float(link_cost[graph.neighbours >= 0].min(initial=FAR) + cargo_cost.min()),
        spared=int(not all(layout.stores[list(targets)].all() for targets in goals)),
        gain=0.5 if ticks else _LEAST_GAIN,
        crowd=crowd,
        gap_weight=tuning.CROWD_GAP_WEIGHT * (crowd and len(goals) + 1 < layout.storage_cells),
        cycle_weight=tuning.CROWD_CYCLE_WEIGHT * (crowd and not leaves),
        homes=np.array([targets[0] for targets in goals], dtype=np.int64),
        most_moves=motion.max_parallel or layout.count,
        most_drives=motion.max_drives or DRIVES_VERTICAL * layout.count,
    )


class _Search:
    """Passes over one puzzle: narrow ones until there is a plan, then as wide as the work allows."""

    def __init__(self, costs: CostModel, puzzle: Puzzle, start: list[int], ticks: bool, work: float) -> None:
        self.bound, self.depth = FAR, 0  # the cost and the layers of the best plan so far
        self._costs, self._puzzle, self._start, self._work = costs, puzzle, start, work
        self._expand = partial(expand_ticks if ticks else expand_moves, costs.network, puzzle)
        self._frees = puzzle.width - puzzle.first_free
        self._columns = puzzle.width + 2 * (self._frees if ticks else 1)
        self._widest = _MOST_BYTES // (3 * (4 * self._columns + 56))
        self._moves: list[Move] | None = None

    def run(self, deepest: int) -> list[Move] | None:
        width, whole = tuning.FIRST_WIDTH, False
        while not whole and self._work > 0 and (width == tuning.FIRST_WIDTH or not self.depth):
            whole = self._pass(width, self.depth or deepest * width // tuning.FIRST_WIDTH, paced=False)
            width *= tuning.WIDENING
        # The first of these tells the second how many layers its work has to last.
        for kept in (self._work * (1 - tuning.TRIAL_SHARE), 0.0):
            if not whole and self.depth and self._work > kept:
                self._work -= kept
                whole = self._pass(self._widest, self.depth, paced=True)
                self._work += kept
        if whole and not self.depth and (not self._puzzle.crowd or self._frees == 1):
            raise Unsolvable
        return self._moves

    def _pass(self, widest: int, depth: int, paced: bool) -> bool:
        """Search anew. Returns whether it saw every state that could beat the best plan."""
        puzzle, widest = self._puzzle, min(widest, self._widest)
        scratch, layer = self._new_scratch(widest * depth), self._first_layer()
        after = self._new_layer(3 * widest + 6 * self._frees + tuning.SPARE_ROWS)
        log: list[tuple[Ints, Links]] = []
        whole, spent, expanded = True, 0, 0
        while len(layer.rows):
            if (self._work <= 0 and (not paced or len(log) > 2 * depth)) or (
                len(log) > 2 * depth and not whole
            ):
                return False
            width = widest
            if paced and expanded:
                share = self._work / max(depth - len(log), tuning.LAST_LAYERS) * expanded / spent
                width = int(min(widest, max(tuning.FIRST_WIDTH, share)))
            count, work, dropped = self._fill(scratch, layer, after, width)
            work += _WORK_TO_KEEP * len(layer.rows)
            self._work -= work
            # Recent layers say best what a state costs.
            spent, expanded, whole = spent // 2 + work, expanded // 2 + len(layer.rows), whole and not dropped
            values = after.values[:count]
            arrived = values[:, WAY] <= _LEAST_GAIN
            if arrived.any():
                best = int(np.where(arrived, values[:, COST], FAR).argmin())
                self.bound, self.depth = values.item(best, COST) - puzzle.gain, len(log) + 1
                self._moves = self._read(
                    [*log, (after.marks[:, PARENT], after.rows[:, puzzle.width :])], best
                )
            order = np.argsort(values[:, SCORE], kind="stable")
            kept = order[~arrived[order]]
            whole &= len(kept) <= width
            layer = Layer._make(array.take(kept[:width], axis=0) for array in after)
            log.append((layer.marks[:, PARENT].astype(np.int32), layer.rows[:, puzzle.width :].copy()))
        return whole

    def _fill(self, scratch: Scratch, layer: Layer, after: Layer, width: int) -> tuple[int, int, bool]:
        """Expand a layer. Returns how many states are in `after`, the work, and whether any were dropped."""
        room = Layer._make(array[: 3 * width + 6 * self._frees + tuning.SPARE_ROWS] for array in after)
        first, count, cutoff, spent, lost = 0, 0, FAR, 0, False
        while first < len(layer.rows):
            if count > width:
                scores = room.values[:count, SCORE]
                cutoff = float(np.partition(scores, width - 1)[width - 1])
                kept = np.flatnonzero(scores <= cutoff)[: 2 * width]
                for array in room:
                    array[: len(kept)] = array.take(kept, axis=0)
                count, lost = len(kept), True
            first, count, work, dropped = self._expand(scratch, layer, room, first, count, self.bound, cutoff)
            spent, lost = spent + work, lost or dropped
            if spent > max(self._work, 0) and count:
                return count, spent, lost or first < len(layer.rows)
        return count, spent, lost

    def _new_layer(self, size: int) -> Layer:
        return Layer(np.empty((size, self._columns), dtype=np.int32), np.empty((size, 4)), ints(size, 3))

    def _first_layer(self) -> Layer:
        puzzle, layer, code = self._puzzle, self._new_layer(1), 0
        for kind, cell in zip(puzzle.kind.tolist(), self._start, strict=True):
            code ^= 0 if cell == GONE else puzzle.keys.item(kind, cell)
        wanted = np.arange(puzzle.wanted), self._start[: puzzle.wanted]
        layer.rows[0, : puzzle.width], layer.marks[0] = self._start, (-1, code, -1)
        layer.values[0] = 0.0, 0.0, math.fsum(puzzle.way[wanted]), math.fsum(puzzle.guide[wanted])
        return layer

    def _new_scratch(self, states: int) -> Scratch:
        layout = self._costs.graph.layout
        bits = min(_TABLE_BITS, (8 * min(states, max(1, int(self._work)) // 64)).bit_length() + 1)
        return Scratch(
            table=np.zeros((1 << bits, 2), dtype=np.int64),
            column=np.full(layout.count, -1, dtype=np.int64),
            stamps=np.zeros(layout.count + 1, dtype=np.int64),
            label=ints(layout.count + 1),
            queue=ints(layout.count),
            slides=ints(self._frees, 6 + sum(layout.size), 3),
            options=ints(self._frees, 2),
        )

    def _read(self, log: list[tuple[Ints, Links]], state: int) -> list[Move]:
        graph, moves = self._costs.graph, list[Move]()
        for parents, ends in reversed(log):
            for cell, front in ends[state].reshape(-1, 2).tolist():
                offset = graph.coords[front] - graph.coords[cell]
                axis = int(np.abs(offset).argmax())
                while cell != front:
                    moves.append(
                        (cell, cell := graph.neighbours.item(cell, 2 * axis + int(offset[axis] < 0)))
                    )
            state = parents[state]
        return moves[::-1]


def cost_of(costs: CostModel, cells: Sequence[int], moves: list[Move]) -> float:
    cargo_costs, wanted = costs.stock(cells).cargo_cost, set(cells)
    origins: dict[int, int] = {}
    total = 0.0
    for source, target in moves:
        origin = origins[target] = origins.pop(source, source)
        total += costs.network.link_cost.item(source, costs.graph.layout.direction(source, target) or 0)
        total += cargo_costs.item(origin) + (costs.surcharge.item(target) if origin in wanted else 0.0)
    return total


def _needed(moves: list[Move], goals: set[int]) -> list[Move]:
    """The moves on which some arrival depends. Others cost no tick, so the search may have added them."""
    kept = []
    for move in reversed(moves):
        if goals.intersection(move):
            goals.update(move)
            kept.append(move)
    return kept[::-1]
