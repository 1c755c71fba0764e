"""How long orders take at ports that serve one container at a time, in the hours that people work."""

from __future__ import annotations

import heapq
from functools import lru_cache

import numpy as np

from cellstore_core.inputs.limits import DAY_SECONDS
from cellstore_core.simulation.staff import Period, Roster
from cellstore_core.sizing.target import Seconds

_HOUR = 3600
_LATER_STARTS, _OVERTIME = (0, 1), (0, 1, 2, 3, 4, 6)  # hours after the first order, and after the last


class WorkingClock:
    """Converts between seconds from the first midnight and seconds of work, to the minute of a roster."""

    def __init__(self, roster: Roster) -> None:
        self._minutes = np.arange(0.0, DAY_SECONDS + 1, 60)
        at_work = [not roster.wait(minute) for minute in self._minutes[:-1]]
        self._worked = np.append(0.0, 60.0 * np.cumsum(at_work))
        self.hours_a_day = float(self._worked[-1]) / _HOUR

    def worked(self, times: Seconds) -> Seconds:
        days, rest = np.divmod(times, DAY_SECONDS)
        return np.asarray(days * self._worked[-1] + np.interp(rest, self._minutes, self._worked))

    def time_of(self, worked: Seconds) -> Seconds:
        """When so much has been worked, at the earliest."""
        days = np.ceil(worked / self._worked[-1]) - 1
        rest = np.clip(worked - days * self._worked[-1], 0.0, self._worked[-1])
        minute = np.searchsorted(self._worked, rest)
        return np.asarray(days * DAY_SECONDS + self._minutes[minute] - (self._worked[minute] - rest))


working_clock = lru_cache(64)(WorkingClock)


def shifts_for(times: Seconds) -> list[Period]:
    """Daily shifts of whole hours around orders at these seconds from a midnight."""
    busy = np.unique(times % DAY_SECONDS // _HOUR).astype(int).tolist()
    gaps = [(later - hour) % 24 or 24 for hour, later in zip(busy, [*busy[1:], busy[0]], strict=True)]
    last = int(np.argmax(gaps))
    first, length = (busy[last] + gaps[last]) % 24, 25 - gaps[last]
    spans = ((first + late, length + more - late) for late in _LATER_STARTS for more in _OVERTIME)
    return [(start % 24 * _HOUR, (start + hours) % 24 * _HOUR) for start, hours in spans if 0 < hours < 24]


def ends(times: Seconds, service: Seconds, ports: int) -> Seconds:
    """When each order is through. It goes to the port with the least work, which does the shortest first."""
    queues: list[list[tuple[float, int]]] = [[] for _ in range(ports)]  # heaps of the seconds left
    free_at, found, now = [-np.inf] * ports, times.copy(), -np.inf

    def work(until: float) -> None:
        for queue in filter(None, queues):
            clock = now
            while queue and clock + queue[0][0] <= until:
                left, index = heapq.heappop(queue)
                found[index] = clock = clock + left
            if queue:
                queue[0] = (queue[0][0] - (until - clock), queue[0][1])

    for index in np.flatnonzero(service).tolist():
        work(times.item(index))
        now, port = times.item(index), free_at.index(min(free_at))
        free_at[port] = max(free_at[port], now) + service.item(index)
        heapq.heappush(queues[port], (service.item(index), index))
    work(np.inf)
    return found
