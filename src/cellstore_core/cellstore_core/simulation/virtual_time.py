"""A clock that jumps from one event to the next."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Callable

EPOCH = 1_700_000_000.0  # the time of day at which virtual time is 0, unless another is given


class VirtualTime:
    """Actions run in the order of their times, and those of one time in the order in which they were set."""

    def __init__(self, start: float) -> None:
        self.began = start
        self.now = 0.0
        self._events: list[tuple[float, int, Callable[[], object]]] = []
        self._count = itertools.count(1)

    def wall(self) -> float:
        return self.began + self.now

    def at(self, time: float, action: Callable[[], object]) -> None:
        heapq.heappush(self._events, (max(time, self.now), next(self._count), action))

    @property
    def is_settled(self) -> bool:
        """Nothing else is to happen at this very time."""
        return not self._events or self._events[0][0] > self.now

    def run(self, seconds: float, until: Callable[[], object] | None = None) -> bool:
        """Let time pass, and say whether `until` came true before the seconds were over."""
        end = self.now + seconds
        while self._events and self._events[0][0] <= end:
            self.now, _, action = heapq.heappop(self._events)
            self.happen(action)
            if until and self.is_settled and until():
                return True
        self.now = end
        return False

    def happen(self, action: Callable[[], object]) -> None:
        action()
