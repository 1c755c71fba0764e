"""Plans for many wanted containers at once, by many quick runs of which the best is kept.

The first runs look for the manner that suits the problem. The others keep a growing part of the best plan,
and try other ways to end it.
"""

from __future__ import annotations

import math
import random
from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import ArrayLike

from cellstore_core.planning.search import tuning
from cellstore_core.planning.search.costs import CostModel
from cellstore_core.planning.search.kernels.arrays import FAR, FREE, Floats, Ints, ints
from cellstore_core.planning.search.kernels.crowd import (
    COST,
    COUNT,
    END,
    OTHER,
    WORK,
    Crowd,
    Floor,
    Manner,
    move_crowd,
)
from cellstore_core.planning.search.layout_graph import Goals, LayoutGraph
from cellstore_core.planning.search.moves import Move, without_returns

_UNREACHABLE = 2**30  # steps


def search_crowd(
    costs: CostModel,
    cells: Sequence[int],
    goals: Sequence[Goals],
    leaves: bool,
    search: tuning.CrowdSearch,
) -> list[Move] | None:
    """Moves that bring each container to a goal. None if it finds none.

    With `leaves`, a container is gone once it has arrived. Otherwise all are at their goals in the end.
    """
    rows = {targets: row for row, targets in enumerate(dict.fromkeys(goals))}
    homes = [_nearest(costs.graph, cell, targets) for cell, targets in zip(cells, goals, strict=True)]
    crowd = _describe(costs, list(rows), [rows[targets] for targets in goals], homes, leaves, len(cells))
    return _best_of_runs(_Runs(costs, crowd, cells, cells), search)


def search_emptying(costs: CostModel, region: Collection[int]) -> list[Move] | None:
    """Moves that leave the storage cells of a region free. None if it finds none, or few are to be emptied.

    Every container is a member whose goal is any cell outside, since it must not be pushed in.
    """
    graph, occupied = costs.graph, costs.occupancy.occupied
    outside = graph.layout.stores.copy()
    outside[list(region)] = False
    members = np.flatnonzero(graph.layout.stores & occupied)
    inside = members[~outside[members]].tolist()
    part, count = graph.reach.root, graph.layout.count
    room = np.bincount(part[outside], minlength=count) - np.bincount(part[members], minlength=count)
    if len(inside) <= tuning.CROWD or room.min() < 0:
        return None
    rim = np.flatnonzero(outside & np.isin(graph.links, list(region)).any(axis=1))
    homes = np.arange(count)
    homes[inside] = [_nearest(graph, cell, rim) for cell in inside]
    goals = tuple(np.flatnonzero(outside).tolist())
    crowd = _describe(costs, [goals], np.zeros_like(members), homes[members], False, len(inside))
    return _best_of_runs(_Runs(costs, crowd, members, inside), tuning.EMPTYING_CROWD)


def _best_of_runs(runs: _Runs, search: tuning.CrowdSearch) -> list[Move] | None:
    if not runs.steps:
        return []
    work = runs.costs.effort * min(search.work_per_step * runs.steps, search.most_work)
    manner, score, rng = Manner(*search.manner), FAR, random.Random(0)
    if not runs.time_weight:
        manner = manner._replace(time_cost=tuning.TIME_COST_TIE_BREAK)
    while runs.best is None or runs.work < tuning.MANNER_SHARE * work:
        if runs.best is None and (runs.count == tuning.FIRST_RUNS or runs.work > search.first_work):
            return None
        tried = _varied(manner, rng, 1.0 if runs.best else 2.0) if runs.count else manner
        if (reached := runs.run(tried, 0.0, rng)) < score:
            manner, score = tried, reached
    begun = runs.work
    while runs.work < work:
        share = (runs.work - begun) / (work - begun)
        runs.run(_varied(manner, rng, 1.0), share * rng.random() ** tuning.KEPT_POWER, rng)
    moves = runs.best.moves[: runs.best.totals[COUNT]].tolist()
    return without_returns([(source, target) for source, target in moves if source != target])


def _varied(manner: Manner, rng: random.Random, boldness: float) -> Manner:
    spread = boldness * tuning.MANNER_SPREAD
    return Manner(
        *(value * math.exp(rng.gauss(0, spread)) if rng.random() < 0.4 else value for value in manner)
    )


class _Runs:
    """One problem as the kernel reads it, and the best plan so far."""

    def __init__(
        self, costs: CostModel, crowd: Crowd, cells: Sequence[int] | Ints, wanted: Sequence[int]
    ) -> None:
        """`cells` has every member, and `wanted` those whose anchors do not count."""
        self.best: Floor | None = None
        self.count = self.work = 0
        self.time_weight = tuning.TIME_WEIGHTS[costs.settings.objective] * (costs.lanes > 1)
        self.costs, self._score, self._cells = costs, FAR, np.array(cells, dtype=np.int64)
        self.crowd = crowd
        stock = costs.stock(wanted)
        self._item = np.where(stock.item == FREE, FREE, OTHER)
        self._item[self._cells] = np.arange(len(cells))
        self._cargo_cost = stock.cargo_cost[:-1]
        self.steps = steps = int(self.crowd.steps[self.crowd.row, self._cells].sum())
        self._most_moves = tuning.MOST_MOVES_PER_STEP * (steps + len(cells)) + costs.graph.layout.count
        self._turns = np.empty((2 << (len(cells) - 1).bit_length(), 2))

    def run(self, manner: Manner, kept_share: float, rng: random.Random) -> float:
        """Keep this share of the best plan, end it in this manner, and return the score: FAR if it fails."""
        best, members = self.best, len(self._cells)
        floor = Floor(
            self._item.copy(),
            self._cargo_cost.copy(),
            self.costs.ready.copy(),
            self._cells.copy(),
            np.zeros(members),
            np.zeros(members),
            ints(self._most_moves, 2),
            np.empty(self._most_moves, dtype=np.bool_),
            np.array([0, rng.getrandbits(31), 0, self.steps, self.steps, 0], dtype=np.int64),
            np.zeros(2),
        )
        kept, haste, bound = 0, np.zeros(members), FAR
        if best:
            ends = np.flatnonzero(best.ends[: int(kept_share * best.totals[COUNT])])
            kept = int(ends[-1]) + 1 if len(ends) else 0
            floor.moves[:kept], floor.ends[:kept] = best.moves[:kept], best.ends[:kept]
            haste = self._haste(best, rng) if kept_share or self.crowd.leaves else haste
            bound = best.sums[COST] * (tuning.HOPELESS + self.time_weight)
        arrives = move_crowd(
            self.crowd, floor, manner, haste, self._turns, self.costs.graph.labels, kept, bound
        )
        self.count += 1
        self.work += int(floor.totals[WORK]) + (kept + len(self._item)) // 8 + tuning.WORK_PER_RUN
        score = self._score_of(floor) if arrives else FAR
        if arrives and score <= self._score:
            self.best, self._score = floor, score
        return score

    def _haste(self, best: Floor, rng: random.Random) -> Floats:
        """By so much time each container has its turn sooner: by chance, and if it was among the last."""
        chance = np.random.PCG64(rng.getrandbits(31)).random_raw(len(self._cells)) / 2.0**64
        late = (best.arrival / max(1.0, best.sums[END])) ** 8
        return tuning.HASTE * rng.random() * (chance if self.crowd.leaves else chance * late)

    def _score_of(self, floor: Floor) -> float:
        """A share of the cost counts for one, and the same share of the time for `time_weight`."""
        waits = float(floor.arrival.mean())
        # Of two plans that end together, the one in which most are early is easier to improve.
        time = waits if self.costs.settings.objective == "wait" else floor.sums[END] + waits / 10
        time = max(time, floor.totals[COUNT] / self.costs.lanes)
        return math.log1p(floor.sums[COST]) + max(self.time_weight, 1e-6) * math.log1p(time)


def _nearest(graph: LayoutGraph, cell: int, targets: Goals | Ints) -> int:
    return int(
        targets[int(np.abs(graph.coords[np.asarray(targets)] - graph.coords[cell]).sum(axis=1).argmin())]
    )


def _describe(
    costs: CostModel, goals: Sequence[Goals], rows: ArrayLike, homes: ArrayLike, leaves: bool, wanted: int
) -> Crowd:
    """`rows` has each member's index in `goals`, and `wanted` is how many members are to travel."""
    graph, network = costs.graph, costs.network
    steps = np.empty((len(goals), graph.layout.count), dtype=np.int32)
    for row, targets in enumerate(goals):
        steps[row] = np.minimum(graph.distances(targets), _UNREACHABLE)
    return Crowd(
        graph.neighbours,
        graph.layout.stores,
        graph.coords,
        network.link_cost,
        network.lasts,
        network.longest,
        steps,
        np.array(rows, dtype=np.int64),
        np.array(homes, dtype=np.int64),
        leaves,
        costs.timeline.times.port / costs.beat,
        tuning.CROWD_PATIENCE + tuning.CROWD_PATIENCE_EACH * wanted,
    )
