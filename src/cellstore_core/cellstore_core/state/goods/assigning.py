"""Gives waiting shipments their stations and slots, and says when each will end."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

from cellstore_core.motion.step import Op
from cellstore_core.orders.goods import to_do
from cellstore_core.orders.model import Order
from cellstore_core.picking.assignment import SHORT, Shipment, Station, at_risk, choose
from cellstore_core.picking.forecast import expected_ends
from cellstore_core.picking.waiting import WaitingList
from cellstore_core.reasons import Reason, Why, is_because
from cellstore_core.state.goods.shipments import Shipments
from cellstore_core.state.goods.slots import Slots
from cellstore_core.state.goods.station_work import StationWork
from cellstore_core.state.journal import Journal

_LEVEL = 48  # times `ageing`: the wait that a level of a shipment's priority is worth; 4 hours by default
_STARVED = 2  # levels of waiting, after which every fourth slot goes by age whatever is due
_LONG_QUEUE = 1000  # waiting shipments
_MOST_ASIDE = 256  # shipments; a lost segment may stop all, and to pass over a long queue takes seconds
_SAMPLE = 40  # of a shipment's SKUs, by which its distance from a port is judged


class Assigner:
    """Holds the shipments that have no slot, and applies the rules of `picking` to the record."""

    def __init__(self, journal: Journal, shipments: Shipments, slots: Slots, work: StationWork) -> None:
        self._journal, self._shipments, self._slots, self._work = journal, shipments, slots, work
        self._waiting = WaitingList()
        self._aside: dict[str, dict[str, None]] = defaultdict(dict)  # by SKU, the shipments that wait for it
        self._cut_off: set[str] = set()  # of those SKUs
        self._turn = 0  # counts the slots that were given
        self._forecast: tuple[float, dict[str, float]] | None = None  # with the time at which it was made

    def add(self, shipment: Order) -> None:
        self._waiting.add(self._as_waiting(shipment), shipment.sequence)

    def discard(self, key: str) -> None:
        self._waiting.discard(key)

    def take_set_aside(self, skus: set[str]) -> list[str]:
        """The shipments that waited for goods of these SKUs. They have to be added again."""
        keys = [key for sku in sorted(skus & self._aside.keys()) for key in self._aside.pop(sku)]
        for shipment in filter(None, map(self._journal.parents.get, keys)):
            self._journal.put_order(replace(shipment, why=None))
        return keys

    def take_cut_off(self) -> list[str]:
        skus, self._cut_off = self._cut_off, set()
        return self.take_set_aside(skus)

    def assign_one(self, only_if_needed: bool) -> bool:
        """Give one shipment a slot, or a place behind the one that holds it. False if none is to have one.

        With `only_if_needed`, a station that has enough containers on their way gets none. That also holds
        while a wave of shipments is still coming in, so that it has the wider choice.
        """
        pace = self._work.pace
        only_if_needed |= self._waiting.first_since > pace.now - pace.seconds
        slots = {port: self._next_slot(port, only_if_needed) for port in self._work.stations}
        if not any(slots.values()):
            return False
        stations = [self._as_station(port, slots[port]) for port in self._work.stations]
        # A container cannot go straight back in from a port that only unloads, so that serves only by name.
        two_way = [each for each in stations if not self._work.stations[each.port].port.is_one_way]
        ports = self._journal.layout.warehouse.ports_for(Op.UNLOAD)
        general = stations if all(port.is_one_way for port in ports) else two_way
        for group, unnamed in ((general, [""]), (stations, [])):
            if unnamed and not any(each.wants_work for each in group):
                continue
            if chosen := self._choose(group, [*unnamed, *(each.port for each in group if each.wants_work)]):
                station, shipment = chosen
                self._start(self._journal.parents[shipment.id], station.port, slots[station.port])
                return True
        return self._split(general)

    def _choose(self, stations: list[Station], ports: list[str]) -> tuple[Station, Shipment] | None:
        pace, level, shipments = self._work.pace, self._level_seconds(), self._shipments
        while first := self._waiting.next_in_line(ports, level / 2):
            starved = pace.now - first[0].since > _STARVED * level and self._turn % 4 == 0
            urgent, late = ([], []) if starved else self._waiting.pressing(ports, len(stations), pace)
            late = [each for each in late if each.priority >= first[0].priority]
            if self._journal.holds and self._set_aside([*urgent, *late, *first], shipments.held_goods):
                continue
            at_once = bool(at_risk(urgent[:1], pace))  # and not merely for the work that is due with it
            groups = ((urgent, at_once), (late, False), (first, first[0].priority > 0))
            found = (
                choose(stations, some, self._waiting.lines, self._travel, forced)
                for some, forced in groups
                if some
            )
            chosen = next(filter(None, found), None)
            enough = sum(map(len, self._aside.values())) >= _MOST_ASIDE
            if not chosen or enough or not shipments.absent_goods(self._journal.parents[chosen[1].id]):
                return chosen
            self._set_aside([*urgent, *late, *first], shipments.absent_goods)
        return None

    def _set_aside(self, candidates: list[Shipment], obstacle: Callable[[Order], Reason | None]) -> bool:
        """A shipment does not start while it could not finish. Says whether there was such a one."""
        journal, found = self._journal, False
        for key in dict.fromkeys(candidate.id for candidate in candidates):
            if why := obstacle(shipment := journal.parents[key]):
                self._waiting.discard(key)
                self._aside[why.facts["sku"]][key] = None
                if is_because(why, Why.GOODS_CUT_OFF):
                    self._cut_off.add(why.facts["sku"])
                journal.put_order(replace(shipment, why=why))
                found = True
        return found

    def _start(self, shipment: Order, port: str, number: int) -> None:
        self._waiting.discard(shipment.id)
        self._turn += 1
        self._slots.take(self._shipments.promise_more(shipment), port, number)
        self._shipments.update_needs(shipment.id)

    def _split(self, stations: list[Station]) -> bool:
        """Let a station that runs out of work help with a long shipment, if that allows it."""
        journal, needs = self._journal, self._shipments.needs
        holders = (queue[0] for queues in self._slots.queues.values() for queue in queues.values())
        splittable = [each for each in map(journal.parents.__getitem__, holders) if each.request.split]
        for port in (each.port for each in stations if splittable):
            number, enough = self._free_slot(port), self._work.enough(port)
            elsewhere = [each for each in splittable if all(slot.port != port for slot in each.slots)]
            longest = max(elsewhere, key=lambda each: len(needs[each.id].to_send_for), default=None)
            backlog = len(needs[longest.id].to_send_for) if longest else 0
            if number and longest and backlog > enough > len(self._work.coming(port)):
                self._slots.take(longest, port, number)
                return True
        return False

    def _free_slot(self, port: str) -> int:
        queues, slots = self._slots.queues[port], self._work.stations[port].port.slots
        return next(n for n in range(1, slots + 1) if n not in queues) if len(queues) < slots else 0

    def _next_slot(self, port: str, only_if_needed: bool) -> int:
        """A free slot, or the next to be free if the station would run out of containers; else 0."""
        free = self._free_slot(port)
        if free and not only_if_needed:
            return free
        if len(self._work.coming(port)) >= self._work.enough(port):
            return 0
        if free:
            return free
        journal, reach = self._journal, self._work.stations[port]
        soonest = [
            (len(queue), sum(len(journal.visits(key)) for key in queue), number)
            for number, queue in self._slots.queues[port].items()
            if number <= reach.port.slots
            and not reach.port.stores
            and not self._shipments.needs[queue[-1]].lines
            and not journal.parents[queue[-1]].request.split
            and not any(self._work.is_stalled(visit) for key in queue for visit in journal.visits(key))
        ]
        return min(soonest)[-1] if soonest else 0

    def _level_seconds(self) -> float:
        return _LEVEL * self._journal.layout.warehouse.operation.ageing

    def _travel(self, shipment: Shipment, port: str) -> float:
        journal, reach = self._journal, self._work.stations[port]
        names = (
            next(iter(journal.by_sku.get(sku, ())), "") for sku in itertools.islice(shipment.skus, _SAMPLE)
        )
        cells = [journal.occupancy.where[name] for name in names if name in journal.occupancy.where]
        if not cells:
            return reach.mean_seconds
        return min(self._work.longest_travel(port), float(reach.seconds[cells].mean()))

    def _as_waiting(self, shipment: Order) -> Shipment:
        request, skus = shipment.request, dict.fromkeys(self._shipments.needs[shipment.id].lines)
        since = shipment.waiting_since - self._level_seconds() * shipment.priority
        return Shipment(
            shipment.id, skus.keys(), since, request.due or math.inf, request.port, shipment.priority
        )

    def _as_station(self, port: str, slot: int) -> Station:
        needs, queues = self._shipments.needs, self._slots.queues[port]
        skus = {each.goods.sku for visit in self._work.coming(port) for each in to_do(visit)}
        skus.update(*(needs[key].lines for key, _ in self._slots.at(port)))
        last = 0 < len(queues) == self._work.stations[port].port.slots - 1
        return Station(
            port, skus, bool(slot), last and all(len(needs[q[0]].lines) > SHORT for q in queues.values())
        )

    def expected_ends(self) -> dict[str, float]:
        """By open shipment. A long queue is worked through at most once a second."""
        self._work.refresh()
        journal, pace = self._journal, self._work.pace
        if self._forecast and (len(self._waiting) > _LONG_QUEUE and abs(pace.now - self._forecast[0]) < 1):
            return self._forecast[1]

        def left(key: str, port: str) -> Shipment:
            skus = {*self._shipments.needs[key].lines, *(each.goods.sku for each in journal.to_do_for(key))}
            return self._work.as_started(journal.parents[key], port, skus)

        def can_end(key: str) -> bool:
            visits = journal.visits(key)
            return not any(map(self._work.is_stalled, visits)) and bool(
                visits or not journal.parents[key].why
            )

        at_stations = {
            port: [left(key, port) for key, _ in self._slots.at(port) if can_end(key)]
            for port in self._work.stations
        }
        travel = (
            max((each.mean_seconds for each in self._work.stations.values()), default=0.0) / journal.speed
        )
        self._forecast = (pace.now, expected_ends(at_stations, self._waiting.table, pace, travel))
        return self._forecast[1]
