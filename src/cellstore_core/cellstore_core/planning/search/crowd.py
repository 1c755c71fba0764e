"""Plans for many wanted containers at once, by many quick runs of which the best is kept.

The first runs look for the manner that suits the problem. The others keep a growing part of the best plan,
and try other ways to end it.
"""

from __future__ import annotations

import math
import random
from collections.abc import Sequence

import numpy as np

from cellstore_core.planning.search import tuning
from cellstore_core.planning.search.costs import CostModel
from cellstore_core.planning.search.kernels.arrays import FAR, FREE, Floats, ints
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
from cellstore_core.planning.search.layout_graph import Goals
from cellstore_core.planning.search.moves import Move, without_returns

_UNREACHABLE = 2**30  # steps


def search_crowd(
    costs: CostModel, cells: Sequence[int], goals: Sequence[Goals], leaves: bool, work: float
) -> list[Move] | None:
    """Moves that bring each container to a goal, if it finds any within about so much work.

    With `leaves`, a container is gone once it has arrived. Otherwise all are at their goals in the end.
    """
    runs, rng = _Runs(costs, cells, goals, leaves), random.Random(0)
    work *= costs.effort
    manner, score = Manner(*(tuning.FIRST_QUEUE_MANNER if leaves else tuning.FIRST_MANNER)), FAR
    if not runs.time_weight:
        manner = manner._replace(time_cost=tuning.TIME_COST_TIE_BREAK)
    while runs.best is None or runs.work < tuning.MANNER_SHARE * work:
        if runs.best is None and runs.count == tuning.FIRST_RUNS:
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

    def __init__(self, costs: CostModel, cells: Sequence[int], goals: Sequence[Goals], leaves: bool) -> None:
        self.best: Floor | None = None
        self.count = self.work = 0
        self.time_weight = tuning.TIME_WEIGHTS[costs.settings.objective] * (costs.lanes > 1)
        self._costs, self._score, self._cells = costs, FAR, np.array(cells, dtype=np.int64)
        self._crowd = _describe(costs, cells, goals, leaves)
        stock = costs.stock(cells)
        self._item = np.where(stock.item == FREE, FREE, OTHER)
        self._item[self._cells] = np.arange(len(cells))
        self._cargo_cost = stock.cargo_cost[:-1]
        self._steps = steps = int(self._crowd.steps[self._crowd.row, self._cells].sum())
        self._most_moves = tuning.MOST_MOVES_PER_STEP * (steps + len(cells)) + costs.graph.layout.count
        self._turns = np.empty((2 << (len(cells) - 1).bit_length(), 2))

    def run(self, manner: Manner, kept_share: float, rng: random.Random) -> float:
        """Keep this share of the best plan, end it in this manner, and return the score: FAR if it fails."""
        best, members = self.best, len(self._cells)
        floor = Floor(
            self._item.copy(),
            self._cargo_cost.copy(),
            self._costs.ready.copy(),
            self._cells.copy(),
            np.zeros(members),
            np.zeros(members),
            ints(self._most_moves, 2),
            np.empty(self._most_moves, dtype=np.bool_),
            np.array([0, rng.getrandbits(31), 0, self._steps, self._steps, 0], dtype=np.int64),
            np.zeros(2),
        )
        kept, haste, bound = 0, np.zeros(members), FAR
        if best:
            ends = np.flatnonzero(best.ends[: int(kept_share * best.totals[COUNT])])
            kept = int(ends[-1]) + 1 if len(ends) else 0
            floor.moves[:kept], floor.ends[:kept] = best.moves[:kept], best.ends[:kept]
            haste = self._haste(best, rng) if kept_share or self._crowd.leaves else haste
            bound = best.sums[COST] * (tuning.HOPELESS + self.time_weight)
        arrives = move_crowd(
            self._crowd, floor, manner, haste, self._turns, self._costs.graph.labels, kept, bound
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
        return tuning.HASTE * rng.random() * (chance if self._crowd.leaves else chance * late)

    def _score_of(self, floor: Floor) -> float:
        """A share of the cost counts for one, and the same share of the time for `time_weight`."""
        waits = float(floor.arrival.mean())
        # Of two plans that end together, the one in which most are early is easier to improve.
        time = waits if self._costs.settings.objective == "wait" else floor.sums[END] + waits / 10
        time = max(time, floor.totals[COUNT] / self._costs.lanes)
        return math.log1p(floor.sums[COST]) + max(self.time_weight, 1e-6) * math.log1p(time)


def _describe(costs: CostModel, cells: Sequence[int], goals: Sequence[Goals], leaves: bool) -> Crowd:
    graph, network = costs.graph, costs.network
    rows = {targets: row for row, targets in enumerate(dict.fromkeys(goals))}
    steps = np.empty((len(rows), graph.layout.count), dtype=np.int32)
    for targets, row in rows.items():
        steps[row] = np.minimum(graph.distances(targets), _UNREACHABLE)
    homes = [
        targets[int(np.abs(graph.coords[list(targets)] - graph.coords[cell]).sum(axis=1).argmin())]
        for cell, targets in zip(cells, goals, strict=True)
    ]
    return Crowd(
        graph.neighbours,
        graph.layout.stores,
        graph.coords,
        network.link_cost,
        network.lasts,
        network.longest,
        steps,
        np.array([rows[targets] for targets in goals], dtype=np.int64),
        np.array(homes, dtype=np.int64),
        leaves,
        costs.timeline.times.port / costs.beat,
    )
