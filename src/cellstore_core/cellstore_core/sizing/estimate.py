"""A guess at the waits in a warehouse that takes milliseconds. It only ranks; simulation decides."""

from __future__ import annotations

import heapq
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from cellstore_core.layout.distance import seconds_to_port
from cellstore_core.layout.grid import Layout
from cellstore_core.motion.step import Op
from cellstore_core.simulation.meter import OUTBOUND
from cellstore_core.sizing.configuration import Requirements
from cellstore_core.sizing.demand import GOLDEN, Profile, needs_person

Seconds = NDArray[np.float64]

_CROWDING = 0.03  # the share of free cells at which clearing the way takes as long as the way itself


class Estimator:
    """Estimates waits: an unload queues for a port and comes from a random cell, slower in a fuller store."""

    def __init__(self, profile: Profile, requirements: Requirements) -> None:
        self._profile, self._requirements = profile, requirements
        requests = [request for _, request in profile.workload.orders]
        self._times = np.array([time for time, _ in profile.workload.orders])
        self.counted = np.array([request.op in OUTBOUND for request in requests])
        self._loads = np.array([request.op is Op.LOAD for request in requests])
        self._visits = np.array(list(map(needs_person, requests)))
        self._bound = self._visits | np.array([bool(r.port or r.group) for r in requests])  # to one port
        self._draws = np.arange(len(requests)) * GOLDEN % 1
        times = requirements.like.transfer_time
        self._passage = times.port + 2 * max(times.x, times.y)  # the next has to wait until the port is free
        self._queues: dict[int, Seconds] = {}

    def load_ports(self) -> int:
        """The fewest load ports at which loads queue no longer than unloads may wait."""
        service = self._loads * self._passage
        for count in range(1, self._requirements.ports):
            if percentile(_queue(self._times, service, count)[self._loads]) <= self._requirements.p95:
                return count
        return self._requirements.ports

    def waits(self, layout: Layout) -> Seconds:
        """The estimated wait of each order. Only those that are `counted` mean anything."""
        profile, ports = self._profile, [p.name for p in layout.warehouse.ports if p.kind != "load"]
        if len(ports) not in self._queues:
            service = profile.trips * (self._passage + self._visits * self._requirements.handling)
            self._queues[len(ports)] = _queue(self._times, service, len(ports)) + service
        travel = self._travel(layout, "")
        if self._bound.any():
            travel = np.where(self._bound, self._travel(layout, ports[0]), travel)
        free = np.maximum(layout.storage_cells - profile.levels, 1) / layout.storage_cells
        links = np.count_nonzero(layout.neighbours >= 0) / layout.count  # ways to step aside
        return self._queues[len(ports)] + travel * (1 + _CROWDING / free * (4 / links) ** 2)

    def _travel(self, layout: Layout, port: str) -> Seconds:
        seconds = np.sort(seconds_to_port.__wrapped__(layout, Op.UNLOAD, port)[layout.stores])
        return seconds[(self._draws * len(seconds)).astype(np.int64)]

    def p95(self, layout: Layout, part: slice = slice(None)) -> float:
        return percentile(self.waits(layout)[part][self.counted[part]])

    def busiest(self, layout: Layout, orders: int) -> slice:
        """So many of the orders in a row, among which are the most of the longest waits."""
        sums = np.concatenate([[0.0], np.cumsum(np.where(self.counted, self.waits(layout), 0.0) ** 2)])
        start = int(np.argmax(sums[orders:] - sums[:-orders]))
        return slice(start, start + orders)


def percentile(waits: Sequence[float] | Seconds) -> float:
    """The 95th percentile. It is one of the waits, so that an endless wait stays endless."""
    return float(np.percentile(waits, 95, method="higher")) if len(waits) else 0.0


def _queue(times: Seconds, service: Seconds, ports: int) -> Seconds:
    """How long each order waits for the next port that is free."""
    free_at, waits = [-np.inf] * ports, np.zeros(len(times))
    for index in np.flatnonzero(service).tolist():
        start = max(times[index], free_at[0])
        heapq.heapreplace(free_at, start + service[index])
        waits[index] = start - times[index]
    return waits
