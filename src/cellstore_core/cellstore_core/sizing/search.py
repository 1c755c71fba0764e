"""The search for the cheapest warehouse that meets the requirements.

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
from cellstore_core.sizing.configuration import (
    USUAL_SPARE,
    Configuration,
    RequiredPorts,
    Requirements,
    configurations,
    price,
)
from cellstore_core.sizing.demand import Profile, needs_person
from cellstore_core.sizing.estimate import Estimator
from cellstore_core.sizing.trials import Measured, Trials

_STRETCH = 300  # orders
_STRETCH_ROUNDS = 3
_WHOLE_ROUNDS = 2  # more only while none has met the requirements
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
    config: Configuration
    price: float  # without its power
    estimate: float  # of the p95


@dataclass(frozen=True)
class Attempt:
    """One run of a candidate."""

    config: Configuration
    cost: float
    drives: int  # at once: the power that its cost includes
    whole: bool  # of all the orders, and not only of the busiest stretch
    measured: Measured
    p95: float  # of the whole demand: measured, or inferred from the stretch
    quick_enough: bool
    met: bool


class Sizing:
    """One search for a warehouse. `tried` grows during `run`, and stays valid if that is interrupted."""

    def __init__(
        self,
        workload: Workload,
        requirements: Requirements,
        trials: Trials,
        jobs: int,
        tell: Callable[[Attempt], None],
    ) -> None:
        self.requirements, self.required_ports = requirements, _required_ports(workload)
        self.profile = Profile.of(workload, requirements.like.operation.keep_empty)
        self.tried: list[Attempt] = []
        self._trials, self._jobs, self._tell = trials, jobs, tell
        self._width = max(2, effective_n_jobs(jobs))
        self._estimator = Estimator(self.profile, requirements)
        self._part = slice(0, len(workload.orders))
        self.stretch = workload
        self.ladder: list[Candidate] = []
        self.spared = False  # more effort might have found a better one
        self._spent = 0.0

    @property
    def best(self) -> Attempt | None:
        """The cheapest attempt that met the requirements on all orders; of equals, that with least power."""
        met = (attempt for attempt in self.tried if attempt.met and attempt.whole)
        return min(met, key=lambda a: (a.cost, a.config.max_drives or math.inf), default=None)

    def warehouse(self, config: Configuration) -> Warehouse:
        return config.warehouse(self.requirements.like, self.required_ports)

    def run(self) -> None:
        self.ladder = self._ladder()
        if not self.ladder:
            return
        if len(self.profile.levels) > 2 * _STRETCH:
            usual = min(self.ladder, key=lambda candidate: abs(candidate.estimate - self.requirements.p95))
            self._part = self._estimator.busiest(Layout(self.warehouse(usual.config)), _STRETCH)
            self.stretch = self.profile.stretch(self._part)
            self._narrow_down(False, _STRETCH_ROUNDS)
            self._narrow_down(True, _WHOLE_ROUNDS)
        else:
            self._narrow_down(True, _STRETCH_ROUNDS + _WHOLE_ROUNDS)
        if (best := self.best) and (self.requirements.power_price or self._can_afford(best)):
            self._cut_power(best)

    def on_stretch(self, warehouses: Sequence[Warehouse]) -> list[Measured]:
        """Simulate the busiest stretch of orders to its end in each of these warehouses."""
        return self._trials.run([(self._scenario(each, False), math.inf) for each in warehouses])

    def _ladder(self) -> list[Candidate]:
        every = configurations(
            self.requirements, self.required_ports, self.profile.peak, self._estimator.load_ports()
        )
        # One fill is enough to tell which shapes, drives and ports are worth rating at the others.
        first = self._rate([each for each in every if each.spare == USUAL_SPARE] or every)
        prices, estimates = np.array([(each.price, each.estimate) for each in first]).reshape(-1, 2).T
        beaten = (np.any((prices <= c.price) & (estimates < _NEAR * c.estimate)) for c in first)
        kinds = {each.config.kind for each, lost in zip(first, beaten, strict=True) if not lost}
        rated = {each.config for each in first}
        others = [each for each in every if each.kind in kinds and each not in rated]
        ladder: list[Candidate] = []
        for each in sorted(
            [*first, *self._rate(others)], key=lambda c: (c.price, c.estimate, repr(c.config))
        ):
            if each.estimate < (_GAIN * ladder[-1].estimate if ladder else math.inf):
                layout = Layout(self.warehouse(each.config))
                if survey(layout).usable_capacity >= self.profile.peak:
                    ladder.append(each)
        return ladder

    def _rate(self, some: Sequence[Configuration]) -> list[Candidate]:
        rate, parts = delayed(_rated), (some[first :: self._width] for first in range(self._width))
        rated = Parallel(self._jobs)(
            rate(part, self.requirements, self.required_ports, self._estimator) for part in parts
        )
        return list(itertools.chain(*rated))

    def _narrow_down(self, whole: bool, rounds: int) -> None:
        """Narrow down where on the ladder failing turns into passing."""
        failed, passed, done = -1, len(self.ladder), 0
        while passed - failed > 1 and (done < rounds or (whole and passed == len(self.ladder))):
            rungs = range(failed + 1, passed)
            guess = next((rung for rung in rungs if self._expected(rung) <= self.requirements.p95), rungs[-1])
            if whole and (best := self.best):
                likely = self._expected(guess) <= self.requirements.p95 or self.is_short
                cheaper = self.ladder[guess].price <= _WORTH_A_RUN * best.cost
                if not (likely and cheaper and self._can_afford(best)):
                    return
            step = 2 ** (done + whole) if passed == len(self.ladder) else 1
            near = (guess + step * offset for n in range(len(rungs) + 1) for offset in (-n, n + 1))
            probes = list(dict.fromkeys(min(max(rung, rungs[0]), rungs[-1]) for rung in near))[: self._width]
            attempts = self._try([self.ladder[rung].config for rung in probes], whole)
            passed = min([passed, *(rung for rung, a in zip(probes, attempts, strict=True) if a.met)])
            failed = max([failed, *(rung for rung in probes if rung < passed)])
            done += 1

    def _can_afford(self, like: Attempt) -> bool:
        """Whether another round of such runs is within the effort."""
        self.spared |= self._spent + like.measured.work > _WORK * self.requirements.effort
        return not self.spared

    @property
    def is_short(self) -> bool:
        """Whether the stretch is the whole demand."""
        return self.stretch is self.profile.workload

    def _expected(self, rung: int) -> float:
        """A candidate's estimated wait, corrected by the nearest candidate that has been run."""
        rungs = {candidate.config: number for number, candidate in enumerate(self.ladder)}
        runs = [a for a in self.tried if a.config in rungs and a.p95 < math.inf]
        if any(attempt.whole for attempt in runs):
            runs = [attempt for attempt in runs if attempt.whole]
        nearest = min(runs, key=lambda attempt: abs(rungs[attempt.config] - rung), default=None)
        ratio = nearest.p95 / max(self.ladder[rungs[nearest.config]].estimate, 1e-9) if nearest else 1.0
        return ratio * self.ladder[rung].estimate

    def _cut_power(self, best: Attempt) -> None:
        limits = {
            max(1, round(share * best.measured.peak_drives / DRIVES_VERTICAL)) for share in _POWER_STEPS
        }
        limits = {DRIVES_VERTICAL * limit for limit in limits}
        weaker = [replace(best.config, max_drives=n) for n in sorted(limits) if n < best.measured.peak_drives]
        if not self.is_short:
            plain, *limited = self._try([best.config, *weaker], False)
            slack = self.requirements.p95 / max(best.p95, 1e-9)
            weaker = [attempt.config for attempt in limited if attempt.p95 <= slack * plain.p95 < math.inf]
        self._try(weaker, True)

    def _scenario(self, warehouse: Warehouse, whole: bool) -> Scenario:
        demand = self.profile.workload if whole else self.stretch
        return Scenario(warehouse, demand, handling=self.requirements.handling)

    def _try(self, chosen: Sequence[Configuration], whole: bool) -> list[Attempt]:
        give_up = self.requirements.p95 * (1.0 if whole else _HOPELESS)
        runs = self._trials.run([(self._scenario(self.warehouse(each), whole), give_up) for each in chosen])
        self._spent += max((run.work for run in runs), default=0.0)
        attempts = list(map(self._judged, chosen, runs, [whole] * len(runs)))
        for attempt in attempts:
            if attempt not in self.tried:
                self.tried.append(attempt)
                self._tell(attempt)
        return attempts

    def _judged(self, config: Configuration, run: Measured, whole: bool) -> Attempt:
        requirements, layout = self.requirements, Layout(self.warehouse(config))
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
        drives = run.peak_drives if config.max_drives == requirements.max_drives else config.max_drives or 0
        cost = price(layout, requirements) + requirements.power_price * drives
        quick = p95 <= requirements.p95 and not (whole and run.cut_short)
        lasts = not whole or run.wear_days is None or run.wear_days >= requirements.wear_days
        return Attempt(config, round(cost, 9), drives, whole, run, p95, quick, quick and lasts)


def _rated(
    some: Sequence[Configuration],
    requirements: Requirements,
    required_ports: RequiredPorts,
    estimator: Estimator,
) -> list[Candidate]:
    layouts = (Layout(config.warehouse(requirements.like, required_ports)) for config in some)
    return [
        Candidate(s, price(x, requirements), estimator.p95(x)) for s, x in zip(some, layouts, strict=True)
    ]


def _required_ports(workload: Workload) -> RequiredPorts:
    def named(loads: bool) -> Iterator[str]:
        return (r.port for _, r in workload.orders if r.port and (r.op is Op.LOAD) == loads)

    visits = any(needs_person(request) for _, request in workload.orders)
    return RequiredPorts(tuple(sorted(set(named(True)))), tuple(sorted(set(named(False)))), visits)
