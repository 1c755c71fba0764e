"""The candidates that are worth simulating, each dearer than the last and by estimate quicker."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs

from cellstore_core.analysis.survey import survey
from cellstore_core.layout.grid import Layout
from cellstore_core.sizing.configuration import (
    FULL_LATTICE,
    USUAL_SPARE,
    Configuration,
    RequiredPorts,
    Requirements,
    configurations,
    price,
    staffed_hours,
)
from cellstore_core.sizing.estimate import Estimator
from cellstore_core.sizing.target import Service

_NEAR = 0.9  # of its estimate: what is no dearer and this much quicker rules a kind of warehouse out
_GAIN = 0.97  # a rung is at least this much quicker than the one below
_TRAVEL_GAIN = 0.8  # or no slower, with ways that are this much shorter, in case the estimate is wrong
_DETOUR = 1.7  # times the shortest ways: beyond it, a site with stations has to be quick to simulate
_QUICK = 40_000  # seconds on the way, of all its containers together
_MORE_STATIONS = 3  # than the fewest that could do
_UNPRICED_HOUR = 0.01  # of a warehouse's price: what a staffed hour a day weighs if it has no price


@dataclass(frozen=True)
class Candidate:
    """A configuration with its estimates."""

    config: Configuration
    price: float  # without its power
    rank: float  # the price, in which people count even if they have none
    estimate: Service
    travel: float  # the mean seconds for a container to come


@dataclass(frozen=True)
class Ladder:
    """Rates the configurations that have room for `peak` containers."""

    requirements: Requirements
    required_ports: RequiredPorts
    estimator: Estimator
    peak: int
    trips: int  # of containers to a port

    def rungs(self, jobs: int) -> list[Candidate]:
        """The last is the most generous that the limits allow, whatever its estimate says."""
        loads = self.estimator.load_ports()
        every = configurations(self.requirements, self.required_ports, self.peak, loads, self._stations())
        # One fill is enough to tell which shapes, drives and ports are worth rating at the others.
        first = self._rate([each for each in every if each.spare == USUAL_SPARE] or every, jobs)
        longest = self._longest_travel(first)
        first = [each for each in first if each.travel <= longest]
        ranks, strains = np.array([(each.rank, each.estimate.strain) for each in first]).reshape(-1, 2).T
        kinds = {each.config.kind for each in self._climb(first)}
        if not self.required_ports.two_way:  # where people set the pace, most estimates are near the best
            kinds |= {
                each.config.kind
                for each in first
                if not np.any((ranks <= each.rank) & (strains < _NEAR * each.estimate.strain))
            }
        others = [each for each in every if each.kind in kinds and each.spare != USUAL_SPARE]
        rated = [*first, *(each for each in self._rate(others, jobs) if each.travel <= longest)]
        rungs = list(self._climb(rated))
        generous = self._most_generous(every, jobs)
        return [*(each for each in rungs if each != generous), generous] if generous else []

    def _most_generous(self, every: Sequence[Configuration], jobs: int) -> Candidate | None:
        """With all drives, the most ports that fit, the longest hours and the quickest ways."""
        full = [each for each in every if each.lattice == FULL_LATTICE]
        for ports in sorted({each.unloads for each in full}, reverse=True):
            rated = self._rate([each for each in full if each.unloads == ports], jobs)
            rated.sort(key=lambda each: (bool(each.config.shift), each.travel, each.price))
            if generous := next(filter(self._has_room, rated), None):
                return generous
        return None

    def _longest_travel(self, rated: Sequence[Candidate]) -> float:
        """A slow person hides long ways. They save few drives, and multiply the moves and the wear."""
        if not (rated and self.required_ports.two_way):
            return math.inf
        affordable = _QUICK * self.requirements.effort / max(1, self.trips)
        return max(affordable, _DETOUR * min(each.travel for each in rated))

    def _stations(self) -> frozenset[int]:
        """Each further person counts, so every number near the fewest is tried."""
        if not self.required_ports.two_way:
            return frozenset()
        counts = range(1, self.requirements.ports + 1)
        fewest = next((n for n in counts if self.estimator.without_machine(n).strain <= 1), counts[-1])
        return frozenset(range(max(1, fewest - 1), fewest + _MORE_STATIONS))

    def _climb(self, rated: Sequence[Candidate]) -> Iterator[Candidate]:
        strain = travel = math.inf
        for each in sorted(rated, key=lambda c: (c.rank, c.estimate.strain, c.travel, repr(c.config))):
            nearer = each.estimate.strain <= strain and each.travel < _TRAVEL_GAIN * travel
            if (nearer or each.estimate.strain < _GAIN * strain) and self._has_room(each):
                strain, travel = each.estimate.strain, each.travel
                yield each

    def _has_room(self, candidate: Candidate) -> bool:
        layout = Layout(candidate.config.warehouse(self.requirements.like, self.required_ports))
        return survey(layout).usable_capacity >= self.peak

    def _rate(self, some: Sequence[Configuration], jobs: int) -> list[Candidate]:
        parts = max(2, effective_n_jobs(jobs))
        rated = Parallel(jobs)(delayed(self._candidates)(some[first::parts]) for first in range(parts))
        return list(itertools.chain(*rated))

    def _candidates(self, some: Sequence[Configuration]) -> list[Candidate]:
        requirements, shifts, found = self.requirements, self.estimator.shifts(), []
        for config in some:
            layout = Layout(config.warehouse(requirements.like, self.required_ports))
            machine, built = self.estimator.machine(layout), price(layout, requirements)
            long_enough = (shift for shift in shifts if not self.estimator.leaves_work(machine, shift))
            for staffed in (replace(config, shift=shift) for shift in long_enough):
                hours = staffed_hours(staffed, requirements, self.required_ports)
                cost = built + requirements.price_of_stations(staffed, hours)
                rank = cost if requirements.daily_hour_price else cost * (1 + _UNPRICED_HOUR * hours)
                estimate = self.estimator.service(machine, staffed.shift)
                found.append(Candidate(staffed, cost, rank, estimate, float(machine.travel.mean())))
        return found
