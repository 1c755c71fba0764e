"""The search for the cheapest warehouse that meets the requirements.

Short runs find the rung on the ladder of candidates. Runs of the whole demand decide, and then runs of
other demand like it. Last, the slots and the power are cut as far as they can be.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from joblib import effective_n_jobs

from cellstore_core.errors import CellstoreError, Code, InputError
from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import DRIVES_VERTICAL, Warehouse
from cellstore_core.motion.step import Op
from cellstore_core.simulation.demand import Workload
from cellstore_core.simulation.run import Scenario
from cellstore_core.simulation.staff import Roster
from cellstore_core.sizing.configuration import (
    Configuration,
    RequiredPorts,
    Requirements,
    price,
    staffed_hours,
)
from cellstore_core.sizing.demand import MOST_CONTAINERS, Profile, needs_person
from cellstore_core.sizing.estimate import Estimator, with_gap
from cellstore_core.sizing.ladder import Candidate, Ladder
from cellstore_core.sizing.samples import probe, reshuffled
from cellstore_core.sizing.target import Measure, Service
from cellstore_core.sizing.trials import Measured, Run, Trials

_STRETCH = 300  # orders
_PROBE = 120  # lines
_STRETCH_ROUNDS = 3
_WHOLE_ROUNDS = 2  # more only while none has met the requirements
_WORK = 300_000  # simulated moves, one round after another, beyond which an answer is not improved
_SAMPLES, _QUICK_SAMPLES = 2, 6  # reshuffled demands; the second number if a run takes little work
_LITTLE_WORK = 20_000
_SAFER = 0.85  # while none has passed, one run of each round is expected to be this much quicker again
_WORTH_A_RUN = 0.98  # of the cost of a warehouse that is safer
_HOPELESS = 3.0  # the strain at which a stretch, or the most generous warehouse, is given up
_POWER_STEPS = (0.25, 0.5)  # of the drives that ran at the peak
# These say that the orders contradict the stock, so no other warehouse would do better.
_OF_THE_ORDERS = {
    code.label
    for code in (Code.NO_STOCK, Code.UNKNOWN_CONTAINER, Code.DUPLICATE_CONTAINER, Code.ON_HOLD, Code.INVALID)
}


@dataclass(frozen=True)
class Attempt:
    """The runs of a candidate."""

    config: Configuration
    cost: float
    drives: int  # at once: the power that its cost includes
    whole: bool  # of all the orders, and not only of the short run
    measured: Measured
    service: Service  # for the whole demand: measured, or inferred from the short run
    lasts: bool  # as long as is asked, by its wear
    others: tuple[Service, ...] = ()  # for the other demands, if it came to those

    @property
    def worst(self) -> Service:
        return max((self.service, *self.others))

    @property
    def quick_enough(self) -> bool:
        return self.worst.strain <= 1 and not (self.whole and self.measured.cut_short)

    @property
    def met(self) -> bool:
        return self.quick_enough and self.lasts


class Sizing:
    """One search for a warehouse. `tried` grows during `run`, and stays valid if that is interrupted."""

    def __init__(
        self,
        workloads: Sequence[Workload],
        requirements: Requirements,
        trials: Trials,
        jobs: int,
        tell: Callable[[Attempt], None],
    ) -> None:
        """The warehouse is chosen for the first of `workloads`, and has to serve the others too."""
        workload, *self.other_days = workloads
        keep_empty = requirements.like.operation.keep_empty
        self.requirements, self.required_ports = requirements, _required_ports(workloads)
        self.profile = Profile.of(workload, keep_empty)
        self.peak = max([self.profile.peak, *(Profile.of(each, keep_empty).peak for each in self.other_days)])
        if self.peak > MOST_CONTAINERS:
            raise InputError(f"a peak of {self.peak:,} containers is over {MOST_CONTAINERS:,}")
        self.estimator = Estimator(self.profile, requirements)
        self.floor = self.estimator.person_floor()
        self.tried: list[Attempt] = []
        self.ladder: list[Candidate] = []
        self.stretch = workload  # the demand of a short run
        self.is_probed = False  # that is a backlog which shows the stations' pace, and not the busiest orders
        self.spared = False  # more effort might have found a better one
        self._trials, self._jobs, self._tell = trials, jobs, tell
        self._width = max(2, effective_n_jobs(jobs))
        self._machine = lru_cache(None)(lambda config: self.estimator.machine(Layout(self.warehouse(config))))
        self._part = slice(0, len(workload.orders))
        self._spent = 0.0

    @property
    def best(self) -> Attempt | None:
        """The cheapest attempt that met the requirements on all demands; of equals, the least equipped."""
        met = (attempt for attempt in self.tried if attempt.met and attempt.others)
        return min(met, key=self._order_of_choice, default=None)

    def _order_of_choice(self, attempt: Attempt) -> tuple[float, ...]:
        config = attempt.config
        return attempt.cost, self.staffed_hours(config), config.slots, config.max_drives or math.inf

    @property
    def is_short(self) -> bool:
        """Whether a short run is of the whole demand."""
        return self.stretch is self.profile.workload

    def warehouse(self, config: Configuration) -> Warehouse:
        return config.warehouse(self.requirements.like, self.required_ports)

    def staffed_hours(self, config: Configuration) -> float:
        return staffed_hours(config, self.requirements, self.required_ports)

    def run(self) -> None:
        if self.floor.strain > 1:
            return
        trips = int(self.profile.trips.sum())
        ladder = Ladder(self.requirements, self.required_ports, self.estimator, self.peak, trips)
        self.ladder = ladder.rungs(self._jobs)
        if not self.ladder:
            return
        self._choose_stretch()
        if self.is_probed:
            self.ladder = _without_small_savings(self.ladder)
        if not self.is_short:
            self._narrow_down(False, _STRETCH_ROUNDS)
        self._narrow_down(True, _WHOLE_ROUNDS + (_STRETCH_ROUNDS if self.is_short else 0))
        if (
            (best := self.best)
            and best.config.slots > 1
            and (self.requirements.slot_price or self._can_afford(best))
        ):
            fewer = sorted({max(1, best.config.slots * thirds // 3) for thirds in (1, 2)})
            self._try([replace(best.config, slots=slots) for slots in fewer], True)
        if (best := self.best) and self.requirements.power_price:
            self._cut_power(best)

    def _choose_stretch(self) -> None:
        backlog = probe(self.profile.workload, _PROBE)
        if (
            sum(len(r.lines) for _, r in backlog.orders) > _PROBE / 2
            and self.profile.trips.sum() > 2 * _PROBE
        ):
            self.stretch, self.is_probed = backlog, True
        elif len(self.profile.levels) > 2 * _STRETCH and self.requirements.target.measure is Measure.P95:
            usual = min(self.ladder, key=lambda candidate: abs(candidate.estimate.strain - 1))
            self._part = self.estimator.busiest(self._machine(usual.config), _STRETCH)
            self.stretch = reshuffled(self.profile.stretch(self._part), 0)

    def scenario(self, config: Configuration, demand: Workload) -> Scenario:
        requirements = self.requirements
        is_backlog = requirements.target.measure is Measure.LINES_PER_HOUR or (
            self.is_probed and demand is self.stretch
        )
        roster = Roster() if is_backlog else requirements.roster_with(config.shift)
        return Scenario(
            self.warehouse(config),
            demand,
            handling=requirements.handling,
            line_handling=requirements.line_handling,
            roster=roster,
        )

    def simulate(self, scenarios: Sequence[Scenario]) -> list[Measured]:
        return self._trials.run([Run(scenario) for scenario in scenarios])

    def _narrow_down(self, whole: bool, rounds: int) -> None:
        """Narrow down where on the ladder failing turns into passing. Only its top ends a search in vain."""
        failed, passed, done = -1, len(self.ladder), 0
        while passed - failed > 1 and (done < rounds or (whole and passed == len(self.ladder))):
            rungs = range(failed + 1, passed)
            expected = {rung: self.expected(self.ladder[rung].config) for rung in rungs}
            guess = next((rung for rung in rungs if expected[rung] <= 1), rungs[-1])
            if whole and (best := self.best):
                likely = expected[guess] <= 1 or self.is_short
                cheaper = self.ladder[guess].price <= _WORTH_A_RUN * best.cost
                if not (likely and cheaper and self._can_afford(best)):
                    return
            near = [guess + offset for n in range(len(rungs) + 1) for offset in (-n, n + 1)]
            if passed == len(self.ladder):
                safer = (rung for rung in rungs if expected[rung] <= _SAFER ** (done + 1))
                near.insert(1, max(next(safer, 0), guess + 2**done))
            probes = list(dict.fromkeys(min(max(rung, rungs[0]), rungs[-1]) for rung in near))[: self._width]
            attempts = self._try([self.ladder[rung].config for rung in probes], whole)
            met = (
                rung for rung, a in zip(probes, attempts, strict=True) if a.met and (a.others or not whole)
            )
            passed = min([passed, *met])
            failed = max([failed, *(rung for rung in probes if rung < passed)])
            done += 1

    def _can_afford(self, like: Attempt) -> bool:
        """Whether another round of such runs, and its check on other demand, is within the effort."""
        self.spared |= self._spent + 2 * like.measured.work > _WORK * self.requirements.effort
        return not self.spared

    def expected(self, config: Configuration, growth: float = 1.0) -> float:
        """A configuration's estimated strain, corrected by the most similar one that has been run."""
        runs = [attempt for attempt in self.tried if attempt.worst.strain < math.inf]
        runs = [attempt for attempt in runs if attempt.whole] or runs
        estimate = max(self._estimate(config).strain, 1e-9)
        ratios = [(max(self._estimate(a.config).strain, 1e-9), a) for a in runs]
        known, nearest = min(
            ratios, key=lambda r: (r[1].config != config, abs(math.log(r[0] / estimate))), default=(1.0, None)
        )
        return self._estimate(config, growth).strain * (nearest.worst.strain / known if nearest else 1.0)

    def _estimate(self, config: Configuration, growth: float = 1.0) -> Service:
        """With the stations' pace as the most similar probe has found it."""
        machine = self._machine(config)
        probes = [(self._machine(a.config).gap, a) for a in self.tried if self.is_probed and not a.whole]
        if probes:
            gap, nearest = min(probes, key=lambda each: abs(each[0] - machine.gap))
            machine = with_gap(machine, machine.gap * nearest.measured.gap / max(gap, 1e-9))
        return self.estimator.service(machine, config.shift, growth)

    def _cut_power(self, best: Attempt) -> None:
        peak = best.measured.peak_drives
        limits = {DRIVES_VERTICAL * max(1, round(share * peak / DRIVES_VERTICAL)) for share in _POWER_STEPS}
        self._try([replace(best.config, max_drives=n) for n in sorted(limits) if n < peak], True)

    def _try(self, chosen: Sequence[Configuration], whole: bool) -> list[Attempt]:
        """Of those that serve the whole demand, the cheapest are also tried on other demand."""
        demand = self.profile.workload if whole else self.stretch

        def give_up(config: Configuration) -> float:
            if not whole:
                return math.inf if self.is_probed else _HOPELESS
            return _HOPELESS if config == self.ladder[-1].config else 1.0

        runs = self._run([Run(self.scenario(each, demand), 0, give_up(each)) for each in chosen])
        attempts = [self._judged(config, run, whole) for config, run in zip(chosen, runs, strict=True)]
        holds = False
        for place in sorted(range(len(attempts)), key=lambda place: self._order_of_choice(attempts[place])):
            if whole and attempts[place].met and not holds:
                attempts[place] = self._checked(attempts[place])
                holds = attempts[place].met
            if attempts[place] not in self.tried:
                self.tried.append(attempts[place])
                self._tell(attempts[place])
        return attempts

    def _run(self, runs: Sequence[Run]) -> list[Measured]:
        measured = self._trials.run(runs)
        rounds = math.ceil(len(runs) / self._width)
        self._spent += rounds * max((run.work for run in measured), default=0.0)
        return measured

    def _checked(self, attempt: Attempt) -> Attempt:
        """Each other demand also has its stock in other cells. The first miss ends the check."""
        samples = _QUICK_SAMPLES if attempt.measured.work < _LITTLE_WORK else _SAMPLES
        shuffles = (reshuffled(self.profile.workload, seed) for seed in range(1, samples + 1))
        demands = enumerate((*self.other_days, *shuffles), 1)
        runs = [Run(self.scenario(attempt.config, demand), seed, 1.0) for seed, demand in demands]
        for first in range(0, len(runs), self._width):
            measured = self._run(runs[first : first + self._width])
            for run in measured[: max(0, len(self.other_days) - first)]:
                _refuse_contradictions(run)
            attempt = replace(attempt, others=(*attempt.others, *map(_service, measured)))
            if not attempt.met:
                break
        return attempt

    def _judged(self, config: Configuration, run: Measured, whole: bool) -> Attempt:
        requirements, machine, service = self.requirements, self._machine(config), _service(run)
        if whole:
            _refuse_contradictions(run)
        elif service.strain < math.inf and self.is_probed:
            service = self.estimator.service(with_gap(machine, run.gap), config.shift)
        elif service.strain < math.inf:
            part = self.estimator.service_in(machine, config.shift, self._part)
            scale = self.estimator.service(machine, config.shift).strain / max(part.strain, 1e-9)
            service = Service(scale * service.strain, scale * service.value)
        # The buyer's own limit is a ceiling, and only what is used of it has to be bought.
        drives = run.peak_drives if config.max_drives == requirements.max_drives else config.max_drives or 0
        cost = price(Layout(self.warehouse(config)), requirements) + requirements.power_price * drives
        cost += requirements.price_of_stations(config, self.staffed_hours(config))
        lasts = not whole or run.wear_days is None or run.wear_days >= requirements.wear_days
        return Attempt(config, round(cost, 9), drives, whole, run, service, lasts)


def _without_small_savings(ladder: Sequence[Candidate]) -> list[Candidate]:
    """A rung that saves little against a quicker one is not worth the long runs that it may fail."""
    kept = [ladder[-1]]
    for rung in reversed(ladder[:-1]):
        if rung.rank <= _WORTH_A_RUN * kept[-1].rank:
            kept.append(rung)
    return kept[::-1]


def _service(run: Measured) -> Service:
    """An order that the warehouse is to blame for refusing waits for ever."""
    return Service(math.inf if run.refusals.keys() - _OF_THE_ORDERS else run.strain, run.value)


def _refuse_contradictions(run: Measured) -> None:
    if run.short_lines and not (run.picked_lines or run.cut_short):
        raise CellstoreError(
            Code.IMPOSSIBLE, "no line of the orders is in stock; list their goods in --stock"
        )
    if run.refusals and run.refusals.keys() <= _OF_THE_ORDERS:
        first = f"\nthe first is {run.first_refusal}" if run.first_refusal else ""
        raise CellstoreError(
            Code.IMPOSSIBLE,
            f"no warehouse can serve orders that are refused as {' or '.join(sorted(run.refusals))}; "
            f"list all that they ask for in --stock, and load no container that is inside{first}",
        )


def _required_ports(workloads: Sequence[Workload]) -> RequiredPorts:
    requests = [request for workload in workloads for _, request in workload.orders]

    def named(loads: bool) -> Iterator[str]:
        return (r.port for r in requests if r.port and (r.op is Op.LOAD) == loads)

    loads, unloads = (tuple(sorted(set(named(each)))) for each in (True, False))
    return RequiredPorts(loads, unloads, any(map(needs_person, requests)), any(r.lines for r in requests))
