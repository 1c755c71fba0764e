"""A guess at the waits in a warehouse that takes milliseconds. It only ranks; simulation decides."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from cellstore_core.inputs.limits import DAY_SECONDS
from cellstore_core.layout.distance import seconds_to_port
from cellstore_core.layout.grid import Layout
from cellstore_core.motion.step import Op
from cellstore_core.picking.assignment import NEW_VISITS_A_LINE
from cellstore_core.simulation.staff import Period, Roster, time_of_day
from cellstore_core.sizing.configuration import Requirements
from cellstore_core.sizing.demand import GOLDEN, Profile, needs_person
from cellstore_core.sizing.queueing import ends, shifts_for, working_clock
from cellstore_core.sizing.target import Judge, Measure, Seconds, Service

_CROWDING = 0.03  # the share of free cells at which clearing the way takes as long as the way itself
_CONVOY = 12  # containers that are on their way to a station at once, without slowing each other
_GRAIN = 1.02  # paces that differ by less share one run of the queues


@dataclass(frozen=True)
class Machine:
    """What the estimate needs to know of a warehouse."""

    ports: int
    travel: Seconds  # by order, the time that its container takes to come
    gap: float  # seconds from a person's confirmation to the next container


class Estimator:
    """Estimates waits: an order queues for a port, and comes from a random cell, slower in a fuller store."""

    def __init__(self, profile: Profile, requirements: Requirements) -> None:
        self._profile, self._requirements, workload = profile, requirements, profile.workload
        requests = [request for _, request in workload.orders]
        midnight = time_of_day(workload.start, 0.0, requirements.like.zone)
        self._times = midnight + np.array([time for time, _ in workload.orders])
        self._judge = Judge(requirements.target, workload)
        self._loads = np.array([request.op is Op.LOAD for request in requests])
        self._ships = np.array([request.op is Op.SHIP for request in requests])
        self._visits = np.array(list(map(needs_person, requests)))
        self._bound = self._visits | np.array([bool(r.port or r.group) for r in requests])  # to one port
        skus = [line.sku for request in requests for line in request.lines]
        self._visits_a_line = max(NEW_VISITS_A_LINE, len(set(skus)) / len(skus) if skus else 1.0)
        self._draws = np.arange(len(requests)) * GOLDEN % 1
        times = requirements.like.transfer_time
        self._swap = 2 * max(times.x, times.y)  # the next has to wait until the port is free
        self._queues: dict[tuple[object, ...], Seconds] = {}

    def load_ports(self) -> int:
        """The fewest load ports at which loads queue no longer than unloads may wait, or than a minute."""
        requirements = self._requirements
        if not self._loads.any():
            return int(not self._visits.any())  # stations take containers in as well
        service = self._loads * (requirements.like.transfer_time.port + self._swap)
        most = requirements.target.level if requirements.target.measure is Measure.P95 else 60.0
        for count in range(1, requirements.ports):
            waits = ends(self._times, service, count) - self._times - service
            if np.percentile(waits[self._loads], 95) <= most:
                return count
        return requirements.ports

    def shifts(self) -> list[Period | None]:
        """Those to choose from. None is the buyer's own roster, which by default is round the clock."""
        requirements = self._requirements
        fixed = requirements.roster.shifts or requirements.target.measure is Measure.LINES_PER_HOUR
        found = [] if fixed or not self._visits.any() else shifts_for(self._times[self._visits])
        return [*(each for each in found if requirements.roster_with(each).wait(0.0) < math.inf), None]

    def machine(self, layout: Layout) -> Machine:
        ports = [port.name for port in layout.warehouse.ports_for(Op.UNLOAD)]
        travel = self._travel(layout, "" if not self._bound.all() else ports[0])
        if self._bound.any() and not self._bound.all():
            travel = np.where(self._bound, self._travel(layout, ports[0]), travel)
        free = np.maximum(layout.storage_cells - self._profile.levels, 1) / layout.storage_cells
        links = np.count_nonzero(layout.neighbours >= 0) / layout.count  # ways to step aside
        travel = travel * (1 + _CROWDING / free * (4 / links) ** 2)
        return Machine(len(ports), travel, math.hypot(self._swap, min(float(travel.mean()), 1e6) / _CONVOY))

    def _travel(self, layout: Layout, port: str) -> Seconds:
        seconds = np.sort(seconds_to_port.__wrapped__(layout, Op.UNLOAD, port)[layout.stores])
        return seconds[(self._draws * len(seconds)).astype(np.int64)]

    def service(self, machine: Machine, shift: Period | None, growth: float = 1.0) -> Service:
        """`growth` multiplies the work of each order."""
        return self._judge.service(self.waits(machine, shift, growth))

    def without_machine(self, ports: int, shift: Period | None = None) -> Service:
        """What so many people would achieve if each container were there the moment that they wanted it."""
        return self.service(Machine(ports, np.zeros(len(self._times)), 0.0), shift)

    def waits(self, machine: Machine, shift: Period | None, growth: float = 1.0) -> Seconds:
        """The estimated wait of each order. Only those that the target counts mean anything."""
        requirements, handling = self._requirements, self._requirements.handling
        grain = round(math.log(max(handling + machine.gap, 1e-3), _GRAIN)) if self._visits.any() else 0
        if (key := (machine.ports, shift, grain, growth)) not in self._queues:
            is_backlog = requirements.target.measure is Measure.LINES_PER_HOUR
            shared = self._visits_a_line if is_backlog else 1.0
            passage = requirements.like.transfer_time.port + self._swap
            service = growth * self._profile.trips * np.where(self._visits, shared * _GRAIN**grain, passage)
            clock = working_clock(Roster() if is_backlog else requirements.roster_with(shift))
            through = np.where(
                self._visits,
                clock.time_of(ends(clock.worked(self._times), service, machine.ports)),
                ends(self._times, service, machine.ports) if not self._visits.all() else 0.0,
            )
            own = handling * (self._visits & ~self._ships)  # such a wait ends when the person begins
            self._queues[key] = np.maximum(through - self._times - own, 0.0)
        return self._queues[key] + machine.travel

    def leaves_work(self, machine: Machine, shift: Period | None) -> bool:
        """Whether a shift ends before its orders are done, so that hours are worked which nobody counts."""
        if shift is None:
            return False
        came = (self._times - shift[1])[self._visits]
        done = came + self.waits(machine, shift)[self._visits]
        return bool(np.any(done // DAY_SECONDS > came // DAY_SECONDS))

    def service_in(self, machine: Machine, shift: Period | None, part: slice) -> Service:
        """Of some of the orders only."""
        waits = np.full(len(self._times), np.nan)
        waits[part] = self.waits(machine, shift)[part]
        return self._judge.service(waits)

    def busiest(self, machine: Machine, orders: int) -> slice:
        """So many of the orders in a row, among which are the most of the longest waits."""
        waits = np.where(self._judge.counted, self.waits(machine, None), 0.0)
        sums = np.concatenate([[0.0], np.cumsum(waits**2)])
        start = int(np.argmax(sums[orders:] - sums[:-orders]))
        return slice(start, start + orders)

    def person_floor(self) -> Service:
        """The best that any warehouse could do, since a person takes `handling` for each container.

        It is a bound: no shipment waits for another, and each container is taken to serve all that it can.
        """
        requirements, workload = self._requirements, self._profile.workload
        goods = (*(c.items for c in workload.stock), *(r.contents for _, r in workload.orders))
        mixed = max((len({item.sku for item in items}) for items in goods), default=1) or 1
        puts = Counter(r.container for _, r in workload.orders if r.op is Op.PUT and r.container)
        each = requirements.handling / (mixed + max(puts.values(), default=0))
        skus = [{line.sku for line in request.lines} for _, request in workload.orders]
        people = [requirements.ports if request.split else 1 for _, request in workload.orders]
        waits = each * np.array(list(map(len, skus))) / people
        if requirements.target.measure is Measure.LINES_PER_HOUR:
            waits = np.maximum(waits, each * len(set().union(*skus)) / requirements.ports)
        return self._judge.service(waits)


def with_gap(machine: Machine, gap: float) -> Machine:
    """The machine with a measured gap in place of the estimated one. Its ways take longer with it."""
    return replace(machine, gap=gap, travel=machine.travel * max(1.0, gap / max(machine.gap, 1.0)))
