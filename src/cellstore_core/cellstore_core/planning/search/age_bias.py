"""Estimates whether old containers tend to leave first, and so which are likely to be asked for soon."""

from __future__ import annotations

import copy
import math
from bisect import bisect_left
from itertools import repeat

import numpy as np

from cellstore_core.motion.occupancy import Occupancy
from cellstore_core.planning.search import tuning
from cellstore_core.planning.search.kernels.arrays import Floats

MEAN_DUENESS = 0.4  # that of a rank to the power of 1.5
_SPREAD = math.sqrt(1 / 12)  # the standard deviation of a rank that is drawn by chance


class AgeBias:
    """Tracks the age ranks of unloaded containers. A rank is the share of the stock that came in later.

    Those that the planner has not seen come in are the oldest, and share one rank.
    """

    def __init__(self) -> None:
        self._arrivals: dict[str, int] = {}  # numbered in their order
        self._numbers: list[int] = []  # the same, to count those after one
        self._count = 0.0  # of recent unloads
        self._lead = 0.0  # the sum of their ranks, less a half each

    def copy(self) -> AgeBias:
        twin = copy.copy(self)
        twin._arrivals, twin._numbers = self._arrivals.copy(), self._numbers.copy()
        return twin

    def note_load(self, container: str, occupancy: Occupancy) -> None:
        self._forget(container)
        if len(self._numbers) >= occupancy.layout.count:  # some have gone without an unload
            self._forget(next(iter(self._arrivals)))
        self._arrivals[container] = self._numbers[-1] + 1 if self._numbers else 0
        self._numbers.append(self._arrivals[container])

    def note_unload(self, container: str, occupancy: Occupancy) -> None:
        later = self._forget(container)
        others = max(len(self._numbers), len(occupancy.where) - (container in occupancy.where))
        if others:
            rank = ((len(self._numbers) + others) / 2 if later is None else later) / others
            self._count = self._count * tuning.FADE + 1
            self._lead = self._lead * tuning.FADE + rank - 0.5

    def _forget(self, container: str) -> int | None:
        """Drop a container, and return how many came in after it, if it was known."""
        if container not in self._arrivals:
            return None
        place = bisect_left(self._numbers, self._arrivals.pop(container))
        del self._numbers[place]
        return len(self._numbers) - place

    @property
    def weight(self) -> float:
        """The strength of the bias: from 0, if chance can explain the ranks of the unloads, to 1."""
        beyond_chance = self._lead - tuning.AGE_BIAS_THRESHOLD * _SPREAD * math.sqrt(self._count)
        return min(1.0, max(0.0, beyond_chance) / (tuning.AGE_BIAS_FULL * self._count or 1.0))

    def relative_ages(self, occupancy: Occupancy) -> Floats:
        """Each cell's container's age, from 0 for the newest to 1 for the oldest, and a last 0 for a load."""
        known = len(self._arrivals)
        stock = max(1, known, len(occupancy.where))
        cells = np.fromiter(map(occupancy.where.get, self._arrivals, repeat(-1)), np.int64, known)
        ranks = np.full(occupancy.layout.count + 1, (known + stock) / 2 / stock)
        ranks[cells] = np.arange(known - 1, -1, -1) / stock
        ranks[-1] = 0.0
        return ranks * np.sqrt(ranks)
