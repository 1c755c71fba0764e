"""The stretch of time that a report covers, and how much of it was worked."""

from __future__ import annotations

import math
from array import array
from dataclasses import dataclass

import numpy as np

HOUR = 3600.0
LONGEST_WAIT = 300.0  # seconds before a result that count as work for it; the rest is a break or a night


@dataclass(frozen=True)
class Span:
    """The stretch of time that a report covers.

    What was asked for may reach further than the record's own time, since the clock can have been wrong.
    Whatever is dated out there counts as at the nearer end.
    """

    since: float
    until: float
    asked_since: float = -math.inf
    asked_until: float = math.inf

    def __contains__(self, time: float) -> bool:
        return bool(time) and self.asked_since <= time <= self.asked_until

    @property
    def seconds(self) -> float:
        return self.until - self.since

    def overlap(self, start: float, end: float) -> float:
        return max(0.0, min(end, self.until) - max(start, self.since))


class WorkingTime:
    """The time in a span during which something was asked for, and soon afterwards done."""

    def __init__(self, span: Span) -> None:
        self._span, self._starts, self._ends = span, array("d"), array("d")

    def add(self, asked: float, done: float) -> None:
        if done in self._span:
            self._starts.append(max(asked, done - LONGEST_WAIT))
            self._ends.append(done)

    @property
    def seconds(self) -> float:
        span, by_start = self._span, np.argsort(self._starts)
        starts, ends = (
            np.clip(times, span.since, span.until)[by_start] for times in (self._starts, self._ends)
        )
        covered = np.maximum.accumulate(np.append(span.since, ends))[:-1]
        return float(np.maximum(0.0, ends - np.maximum(starts, covered)).sum())


def per_hour(count: int, seconds: float) -> float | None:
    return count * HOUR / seconds if seconds else None
