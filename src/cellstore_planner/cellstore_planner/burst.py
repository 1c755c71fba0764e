"""Tells when goals come in a burst, so that planning and feedback can let them in first."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

_MANY = 10  # goals that wait together
_LULL = 0.3  # seconds with no such group, after which a burst is over
_LONGEST = 5.0  # seconds; at least as long again passes before the next


class BurstDetector:
    """Detects a burst. A plan for its first goals would be withdrawn, and all clients read all feedback."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._began = self._ends = -math.inf

    def note(self, waiting: int) -> None:
        """Take note that `waiting` goals have come together."""
        if waiting >= _MANY:
            if (now := self._clock()) >= self._began + 2 * _LONGEST:
                self._began = now
            self._ends = min(now + _LULL, self._began + _LONGEST)

    @property
    def is_on(self) -> bool:
        return self._clock() < self._ends
