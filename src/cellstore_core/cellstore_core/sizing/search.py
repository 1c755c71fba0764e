"""The search for the cheapest warehouse that meets a brief.

Estimates leave a ladder of candidates, each dearer and quicker than the last. Runs of the busiest
stretch find the rung, and runs of the whole demand decide. Then the power is cut as far as it can be.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs

from cellstore_core.analysis.survey import survey
from cellstore_core.errors import CellstoreError, Code
from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import DRIVES_VERTICAL, Warehouse
from cellstore_core.motion.step import Op
from cellstore_core.simulation.demand import Workload
from cellstore_core.simulation.run import Scenario
from cellstore_core.sizing.demand import Profile, needs_person
from cellstore_core.sizing.estimate import Estimator
from cellstore_core.sizing.sketch import USUAL_SPARE, Brief, Docks, Sketch, price, sketches
from cellstore_core.sizing.trials import Measured, Trials

_STRETCH = 300  # orders
_STRETCH_ROUNDS = 3
_WHOLE_ROUNDS = 2  # more only while none has met the brief
_WORK = 200_000  # simulated moves, one round after another, beyond which an answer is not improved
_NEAR = 0.9  # of its estimate: what is no dearer and this much quicker rules a kind of warehouse out
_GAIN = 0.97  # a rung is at least this much quicker than the one below
_WORTH_A_RUN = 0.98  # of the cost of the best so far
_HOPELESS = 3.0  # times the target: a stretch is given up at such waits
_POWER_STEPS = (0.25, 0.5)  # of the drives that ran at the peak
# These say that the orders contradict the stock, so no other warehouse would do better.
_OF_THE_ORDERS = (Code.NO_STOCK, Code.UNKNOWN_CONTAINER, Code.DUPLICATE_CONTAINER, Code.ON_HOLD, Code.INVALID)


@dataclass(frozen=True)
class Candidate:
    sketch: Sketch
    price: float  # without its power
    estimate: float  # of the p95


@dataclass(frozen=True)
class Attempt:
    """One run of a candidate."""

    sketch: Sketch
    cost: float
    drives: int  # at once: the power that its cost includes
    whole: bool  # of all the orders, and not only of the busiest stretch
    measured: Measured
    p95: float  # of the whole demand: measured, or inferred from the stretch
    quick_enough: bool
    met: bool


class Sizing:
    """`tried` grows as `run` goes on, and stays of use if that is interrupted."""

    def __init__(
        self, workload: Workload, brief: Brief, trials: Trials, jobs: int, tell: Callable[[Attempt], None]
    ) -> None:
        self.brief, self.docks = brief, _docks(workload)
        self.profile = Profile.of(workload, brief.like.operation.keep_empty)
        self.tried: list[Attempt] = []
        self._trials, self._jobs, self._tell = trials, jobs, tell
        self._width = max(2, effective_n_jobs(jobs))
        self._estimator = Estimator(self.profile, brief)
        self._part = slice(0, len(workload.orders))
        self.stretch = workload
        self.ladder: list[Candidate] = []
        self.spared = False  # more effort might have found a better one
        self._spent = 0.0

    @property
    def best(self) -> Attempt | None:
        """The cheapest that has met the brief on the whole demand, and of those the one with least power."""
        met = (attempt for attempt in self.tried if attempt.met and attempt.whole)
        return min(met, key=lambda a: (a.cost, a.sketch.max_drives or math.inf), default=None)

    def warehouse(self, sketch: Sketch) -> Warehouse:
        return sketch.warehouse(self.brief.like, self.docks)

    def run(self) -> None:
        self.ladder = self._ladder()
        if not self.ladder:
            return
        if len(self.profile.levels) > 2 * _STRETCH:
            usual = min(self.ladder, key=lambda candidate: abs(candidate.estimate - self.brief.p95))
            self._part = self._estimator.busiest(Layout(self.warehouse(usual.sketch)), _STRETCH)
            self.stretch = self.profile.stretch(self._part)
            self._close_in(False, _STRETCH_ROUNDS)
            self._close_in(True, _WHOLE_ROUNDS)
        else:
            self._close_in(True, _STRETCH_ROUNDS + _WHOLE_ROUNDS)
        if (best := self.best) and (self.brief.power_price or self._can_afford(best)):
            self._cut_power(best)

    def on_stretch(self, warehouses: Sequence[Warehouse]) -> list[Measured]:
        """The busiest stretch, served to its end in each."""
        return self._trials.run([(self._scenario(each, False), math.inf) for each in warehouses])

    def _ladder(self) -> list[Candidate]:
        every = sketches(self.brief, self.docks, self.profile.peak, self._estimator.load_ports())
        # One fill is enough to tell which shapes, drives and ports are worth rating at the others.
        first = self._rate([each for each in every if each.spare == USUAL_SPARE] or every)
        prices, estimates = np.array([(each.price, each.estimate) for each in first]).reshape(-1, 2).T
        beaten = (np.any((prices <= c.price) & (estimates < _NEAR * c.estimate)) for c in first)
        kinds = {each.sketch.kind for each, lost in zip(first, beaten, strict=True) if not lost}
        rated = {each.sketch for each in first}
        others = [each for each in every if each.kind in kinds and each not in rated]
        ladder: list[Candidate] = []
        for each in sorted(
            [*first, *self._rate(others)], key=lambda c: (c.price, c.estimate, repr(c.sketch))
        ):
            if each.estimate < (_GAIN * ladder[-1].estimate if ladder else math.inf):
                layout = Layout(self.warehouse(each.sketch))
                if survey(layout).usable_capacity >= self.profile.peak:
                    ladder.append(each)
        return ladder

    def _rate(self, some: Sequence[Sketch]) -> list[Candidate]:
        rate, parts = delayed(_rated), (some[first :: self._width] for first in range(self._width))
        rated = Parallel(self._jobs)(rate(part, self.brief, self.docks, self._estimator) for part in parts)
        return list(itertools.chain(*rated))

    def _close_in(self, whole: bool, rounds: int) -> None:
        """Narrow down where on the ladder failing turns into passing."""
        failed, passed, done = -1, len(self.ladder), 0
        while passed - failed > 1 and (done < rounds or (whole and passed == len(self.ladder))):
            rungs = range(failed + 1, passed)
            guess = next((rung for rung in rungs if self._expected(rung) <= self.brief.p95), rungs[-1])
            if whole and (best := self.best):
                likely = self._expected(guess) <= self.brief.p95 or self.is_short
                cheaper = self.ladder[guess].price <= _WORTH_A_RUN * best.cost
                if not (likely and cheaper and self._can_afford(best)):
                    return
            step = 2 ** (done + whole) if passed == len(self.ladder) else 1
            near = (guess + step * offset for n in range(len(rungs) + 1) for offset in (-n, n + 1))
            probes = list(dict.fromkeys(min(max(rung, rungs[0]), rungs[-1]) for rung in near))[: self._width]
            attempts = self._try([self.ladder[rung].sketch for rung in probes], whole)
            passed = min([passed, *(rung for rung, a in zip(probes, attempts, strict=True) if a.met)])
            failed = max([failed, *(rung for rung in probes if rung < passed)])
            done += 1

    def _can_afford(self, like: Attempt) -> bool:
        """Whether another round of such runs is within the effort."""
        self.spared |= self._spent + like.measured.work > _WORK * self.brief.effort
        return not self.spared

    @property
    def is_short(self) -> bool:
        """Whether the stretch is the whole demand."""
        return self.stretch is self.profile.workload

    def _expected(self, rung: int) -> float:
        """Its estimate, corrected by the nearest candidate that has been run."""
        rungs = {candidate.sketch: number for number, candidate in enumerate(self.ladder)}
        runs = [a for a in self.tried if a.sketch in rungs and a.p95 < math.inf]
        if any(attempt.whole for attempt in runs):
            runs = [attempt for attempt in runs if attempt.whole]
        nearest = min(runs, key=lambda attempt: abs(rungs[attempt.sketch] - rung), default=None)
        ratio = nearest.p95 / max(self.ladder[rungs[nearest.sketch]].estimate, 1e-9) if nearest else 1.0
        return ratio * self.ladder[rung].estimate

    def _cut_power(self, best: Attempt) -> None:
        limits = {
            max(1, round(share * best.measured.peak_drives / DRIVES_VERTICAL)) for share in _POWER_STEPS
        }
        limits = {DRIVES_VERTICAL * limit for limit in limits}
        weaker = [replace(best.sketch, max_drives=n) for n in sorted(limits) if n < best.measured.peak_drives]
        if not self.is_short:
            plain, *limited = self._try([best.sketch, *weaker], False)
            slack = self.brief.p95 / max(best.p95, 1e-9)
            weaker = [attempt.sketch for attempt in limited if attempt.p95 <= slack * plain.p95 < math.inf]
        self._try(weaker, True)

    def _scenario(self, warehouse: Warehouse, whole: bool) -> Scenario:
        demand = self.profile.workload if whole else self.stretch
        return Scenario(warehouse, demand, handling=self.brief.handling)

    def _try(self, chosen: Sequence[Sketch], whole: bool) -> list[Attempt]:
        give_up = self.brief.p95 * (1.0 if whole else _HOPELESS)
        runs = self._trials.run([(self._scenario(self.warehouse(each), whole), give_up) for each in chosen])
        self._spent += max((run.work for run in runs), default=0.0)
        attempts = list(map(self._judged, chosen, runs, [whole] * len(runs)))
        for attempt in attempts:
            if attempt not in self.tried:
                self.tried.append(attempt)
                self._tell(attempt)
        return attempts

    def _judged(self, sketch: Sketch, run: Measured, whole: bool) -> Attempt:
        brief, layout = self.brief, Layout(self.warehouse(sketch))
        contradictions = {code.label for code in _OF_THE_ORDERS} & run.refusals.keys()
        if whole and contradictions and contradictions == run.refusals.keys():
            raise CellstoreError(
                Code.IMPOSSIBLE,
                f"no warehouse can serve orders that are refused as {' or '.join(sorted(run.refusals))}; "
                "list all that they ask for in --stock, and load no container that is inside"
                + f"\nthe first is {run.first_refusal}"
                * bool(run.first_refusal),
            )
        p95 = math.inf if run.refusals.keys() - contradictions else run.p95
        if not whole and p95 < math.inf:
            p95 *= self._estimator.p95(layout) / max(self._estimator.p95(layout, self._part), 1e-9)
        # The buyer's own limit is a ceiling, and only what is used of it has to be bought.
        drives = run.peak_drives if sketch.max_drives == brief.max_drives else sketch.max_drives or 0
        cost = price(layout, brief) + brief.power_price * drives
        quick = p95 <= brief.p95 and not (whole and run.cut_short)
        lasts = not whole or run.wear_days is None or run.wear_days >= brief.wear_days
        return Attempt(sketch, round(cost, 9), drives, whole, run, p95, quick, quick and lasts)


def _rated(some: Sequence[Sketch], brief: Brief, docks: Docks, estimator: Estimator) -> list[Candidate]:
    layouts = (Layout(sketch.warehouse(brief.like, docks)) for sketch in some)
    return [Candidate(s, price(x, brief), estimator.p95(x)) for s, x in zip(some, layouts, strict=True)]


def _docks(workload: Workload) -> Docks:
    def named(loads: bool) -> Iterator[str]:
        return (r.port for _, r in workload.orders if r.port and (r.op is Op.LOAD) == loads)

    visits = any(needs_person(request) for _, request in workload.orders)
    return Docks(tuple(sorted(set(named(True)))), tuple(sorted(set(named(False)))), visits)
