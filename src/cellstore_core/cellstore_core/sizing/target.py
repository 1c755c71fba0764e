"""The service that a buyer asks for, and how a set of waits measures up to it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import StrEnum, auto
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cellstore_core.motion.step import Op
from cellstore_core.simulation.demand import Workload
from cellstore_core.simulation.meter import OUTBOUND

Seconds = NDArray[np.float64]

_TINY, _ENDLESS = 1e-9, 1e12  # seconds


class Measure(StrEnum):
    P95 = auto()  # seconds that 95% of the unloads wait at most
    ON_TIME = auto()  # the share of the shipments with a due time that meet it
    LINES_PER_HOUR = auto()  # with all orders waiting from the start


class Service(NamedTuple):
    """How well a warehouse serves."""

    strain: float  # the time that it takes over the time that is allowed, so 1 just meets the target
    value: float  # of the target's measure


@dataclass(frozen=True)
class Target:
    measure: Measure
    level: float

    def describe(self, value: float) -> str:
        if self.measure is Measure.ON_TIME:
            return f"{value:.1%} on time"
        return f"{value:,.1f} s" if self.measure is Measure.P95 else f"{value:,.0f} lines an hour"

    def __str__(self) -> str:
        return f"{self.level:g} s" if self.measure is Measure.P95 else self.describe(self.level)


class Judge:
    """Holds the waits of one workload's orders against a target."""

    def __init__(self, target: Target, workload: Workload) -> None:
        self._target, requests = target, [request for _, request in workload.orders]
        self.counted = np.array([request.op in OUTBOUND for request in requests], dtype=np.bool_)
        if target.measure is Measure.ON_TIME:
            self.counted &= [request.op is Op.SHIP and request.due > 0 for request in requests]
        allowed = [request.due - workload.start - time for time, request in workload.orders]
        self._allowed = np.maximum(allowed, _TINY)
        self._lines = np.array([len(request.lines) or 1 for request in requests])

    def service(self, waits: Seconds) -> Service:
        """`waits` has the seconds of each order, and NaN for one that is to be left out."""
        known, level = self.counted & ~np.isnan(waits), self._target.level
        waits = np.minimum(waits[known], _ENDLESS)
        if not len(waits):
            return Service(0.0, 0.0)
        if self._target.measure is Measure.P95:
            p95 = float(np.percentile(waits, 95))
            return Service(p95 / max(level, _TINY), p95)
        if self._target.measure is Measure.ON_TIME:
            used = np.sort(waits / self._allowed[known])
            needed = max(1, math.ceil(level * len(used) - _TINY))
            return Service(float(used[needed - 1]), float(np.mean(used <= 1)))
        rate = 3600 * float(self._lines[known].sum()) / max(float(waits.max()), _TINY)
        return Service(level / rate, rate)
