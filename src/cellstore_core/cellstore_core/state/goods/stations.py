"""Gives waiting shipments their stations, and keeps enough containers on their way to each."""

from __future__ import annotations

import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from cellstore_core.errors import CellstoreError
from cellstore_core.orders.checks import check_place
from cellstore_core.orders.goods import carried_out, is_parent, is_shipment, to_do
from cellstore_core.orders.lifecycle import Event
from cellstore_core.orders.model import Order, Stage
from cellstore_core.picking.assignment import SHORT, Pace, Shipment, Station, at_risk, choose, in_turn
from cellstore_core.picking.forecast import expected_ends
from cellstore_core.picking.waiting import WaitingList
from cellstore_core.reasons import Why, is_because
from cellstore_core.record.reach import Reach, working_stations
from cellstore_core.state.goods.shipments import Shipments
from cellstore_core.state.goods.slots import Slots
from cellstore_core.state.journal import Journal
from cellstore_core.state.orders.orderbook import Orderbook

_LEVEL = 48  # times `ageing`: the wait that a level of a shipment's priority is worth; 4 hours by default
_STARVED = 2  # levels of waiting, after which every fourth slot goes by age whatever is due
_CHOICE = 6  # visits beyond those on their way, among which the planner takes the cheapest first
_TRAVEL = 3.0  # times a container's own time on the way, since others have to make room for it
_MOST_ON_THEIR_WAY = 50
_SHARED_SECONDS = 1.0  # a container counts as so much farther for each waiting shipment that wants its SKU
_LONG_QUEUE = 1000  # waiting shipments
_SAMPLE = 12  # of a shipment's SKUs, by which its distance from a port is judged


class Stations:
    """Follows up every change to a shipment before it is committed."""

    def __init__(self, journal: Journal, orderbook: Orderbook, shipments: Shipments) -> None:
        self._journal, self._orderbook, self._shipments = journal, orderbook, shipments
        self._slots, self._waiting = Slots(journal, orderbook, shipments), WaitingList()
        self._held: dict[str, set[str]] = defaultdict(set)  # by SKU, the shipments that are set aside for it
        self._stations: dict[str, Reach] = {}
        self._seen: tuple[object, object] = (None, None)  # the layout and condition at the last look
        self._turn = 0  # counts the slots that were given
        self._forecast: tuple[float, dict[str, float]] | None = None  # with the time at which it was made
        self._new = list(journal.parents)

    def accept(self, parent: Order) -> None:
        """Take on an admitted order, or raise CellstoreError and change nothing."""
        self._new.append(self._shipments.accept(parent).id)

    def settle(self) -> None:
        journal = self._journal
        self._shipments.note_ended_visits()
        ended = [order for order in journal.changed_orders if is_parent(order) and not order.is_open]
        touched, self._new = [*self._new, *journal.touched_parents], []
        left = any(is_because(order.why, Why.UNATTENDED) for order in journal.changed_orders)
        if not (self._find_stations() | self._note_restocked() or ended or touched or left):
            return
        for parent in ended:
            self._forget(parent)
        self._follow_up(touched)
        self._fill()
        if self._give_way():
            self._fill()

    def _fill(self) -> None:
        while self._feed() | self._assign():
            pass

    def _give_way(self) -> bool:
        """Call off the visits to a station with nobody at it that keep a container from another port."""
        journal, losers = self._journal, list[str]()
        away = {order.port for order in journal.at_port.values() if is_because(order.why, Why.UNATTENDED)}
        for key in [visit.id for port in sorted(away) for visit in self._coming(port)]:
            if not (visit := journal.orders.get(key)) or not self._shipments.is_deferrable(visit):
                continue
            if any(
                other.sequence > visit.sequence and other.port not in ("", *away)
                for other in journal.chain(visit.container)
            ):
                losers += (each.order for each in to_do(visit))
                self._shipments.withdraw(visit, carried_out(visit))
        self._follow_up(losers)
        return bool(losers)

    def _follow_up(self, keys: Iterable[str]) -> None:
        for key in dict.fromkeys(keys):
            self._shipments.update_needs(key)
            if parent := self._journal.parents.get(key):
                self._go_on(parent)

    def _go_on(self, parent: Order) -> None:
        """End a parent that has nothing left to do, or have it wait for what it needs."""
        journal, shipments = self._journal, self._shipments
        try:
            check_place(journal.layout, parent.request, parent.port)
        except CellstoreError as error:
            shipments.call_off(parent)
            self._forget(
                self._orderbook.move_on(
                    parent, Event.FAIL, code=error.code, why=Why.REFUSED(text=error.message)
                )
            )
            return
        needs = shipments.needs[parent.id] if is_shipment(parent) else None
        if needs and needs.lines:
            self._displace_followers(parent)
            if not parent.slots:
                self._waiting.add(self._as_waiting(parent), parent.sequence)
            elif not needs.to_send_for and not journal.visits(parent.id):
                self._try_once_more(parent)
        elif not journal.visits(parent.id):
            self._forget(self._orderbook.move_on(parent, Event.FINISH))
        if still_open := journal.parents.get(parent.id):
            shipments.note_start(still_open)

    def _try_once_more(self, shipment: Order) -> None:
        """A shipment whose last lines found no container waits if their goods are on hold, or ends short."""
        needs, slot = self._shipments.needs[shipment.id], shipment.slots[0]
        needs.lacking.clear()
        self._shipments.send_for(
            shipment, list(needs.lines), slot.port, dict(self._slots.at(slot.port))[shipment.id]
        )
        if self._journal.visits(shipment.id):
            return
        if not (why := self._shipments.held_goods(shipment)):
            self._forget(self._orderbook.move_on(shipment, Event.FINISH))
        elif not _has_started(shipment):
            self._move_away(shipment, [each.port for each in shipment.slots])
        elif why != shipment.why:
            self._journal.put_order(replace(shipment, why=why))

    def _displace_followers(self, shipment: Order) -> None:
        """Those that wait for its slot counted on its having no more to send for."""
        for slot in shipment.slots:
            queue = self._slots.queues[slot.port][slot.number]
            if queue[-1] != shipment.id:
                self._follow_up(self._slots.give_up(queue[queue.index(shipment.id) + 1], slot.port))

    def _move_away(self, shipment: Order, ports: Iterable[str]) -> None:
        self._shipments.needs[shipment.id].lacking.clear()
        self._follow_up([key for port in ports for key in self._slots.give_up(shipment.id, port)])

    def _forget(self, ended: Order) -> None:
        self._waiting.discard(ended.id)
        self._follow_up([ended.id, *self._slots.pass_on(ended)])

    def _find_stations(self) -> bool:
        """Whether the stations that work have changed. Shipments that have not started leave the others."""
        journal, before = self._journal, self._stations
        if self._seen == (seen := (journal.layout, journal.condition)):
            return False
        new_layout, self._seen = self._seen[0] is not journal.layout, seen
        self._stations = working_stations(journal)
        if not new_layout and before.keys() == self._stations.keys():
            return False
        for port in list(self._slots.queues):
            slots = self._stations[port].port.slots if port in self._stations else 0
            for key in [queue[0] for number, queue in self._slots.queues[port].items() if number > slots]:
                if shipment := journal.parents.get(key):
                    self._leave_station(shipment, port)
        if new_layout:
            unloading = {port.name for port in journal.layout.warehouse.ports if port.kind != "load"}
            usable = {"", *unloading} if unloading else set()
            self._new += [key for key, parent in journal.parents.items() if parent.port not in usable]
            self._follow_up(self._new)
        return True

    def _leave_station(self, shipment: Order, port: str) -> None:
        if not _has_started(shipment):
            self._move_away(shipment, [port])
            return
        self._displace_followers(shipment)
        if len(shipment.slots) > 1:  # its other stations take over its lines
            self._shipments.call_off(shipment, port)
        elif port not in self._stations:  # other stations would wait for the containers that it has ordered
            self._shipments.call_off(shipment, port, if_deferrable=True)
        self._follow_up([shipment.id])

    def _note_restocked(self) -> bool:
        """Let the shipments try again that lack goods of which a container has changed."""
        journal = self._journal
        skus = journal.claims.take_changed_held_skus(journal.today) | {
            i.sku
            for name in journal.restocked
            if name in journal.containers
            for i in journal.containers[name].items
        }
        freed = [key for sku in skus & self._held.keys() for key in self._held.pop(sku)]
        for shipment in filter(None, map(journal.parents.get, freed)):
            journal.put_order(replace(shipment, why=None))
        for key, _ in itertools.chain(*map(self._slots.at, self._slots.queues)) if skus else ():
            if key in journal.parents and (lacking := self._shipments.needs[key].lacking) & skus:
                lacking -= skus
                freed.append(key)
        self._follow_up(freed)
        return bool(freed)

    def _feed(self) -> bool:
        """Send for containers until each station has enough on their way. Says whether a slot became free."""
        before = sum(len(list(self._slots.at(port))) for port in self._stations)
        for port in self._stations:
            self._feed_station(port)
        return sum(len(list(self._slots.at(port))) for port in self._stations) < before

    def _feed_station(self, port: str) -> None:
        journal, needs, enough = self._journal, self._shipments.needs, self._enough(port)
        here = {key: after for key, after in self._slots.at(port) if needs[key].to_send_for}
        if not here:
            return
        pace, coming = self._pace(), len(self._coming(port))
        shipments = [self._as_started(journal.parents[key], port, needs[key].to_send_for) for key in here]
        urgent = {each.id for each in at_risk(shipments, 1, pace)}
        for shipment in sorted(in_turn(shipments, pace), key=lambda each: bool(here[each.id])):
            if (room := enough * (2 if shipment.id in urgent or shipment.priority > 0 else 1) - coming) > 0:
                skus = heapq.nsmallest(room, shipment.skus, key=partial(self._turn_of_sku, port))
                self._shipments.send_for(journal.parents[shipment.id], skus, port, here[shipment.id])
                coming = len(self._coming(port))
        self._share_visits(port, [key for key, after in here.items() if not after])
        for key in here:
            if (order := journal.parents.get(key)) and needs[key].lacking and not journal.visits(key):
                self._go_on(order)

    def _turn_of_sku(self, port: str, sku: str) -> tuple[bool, float, str]:
        """What another station has sent for goes last. So does what others wait for, who may yet share it."""
        journal = self._journal
        name = next(iter(journal.by_sku.get(sku, ())), "")
        cell = journal.occupancy.where.get(name)
        seconds = math.inf if cell is None else self._stations[port].seconds.item(cell)
        return (
            name in journal.chains,
            seconds + _SHARED_SECONDS * journal.claims.shipments_waiting_for(sku),
            sku,
        )

    def _share_visits(self, port: str, shipments: Iterable[str]) -> None:
        """Have each shipment that holds a slot take what it needs from containers that come anyway."""
        journal = self._journal
        names = (v.container for v in self._coming(port) if not v.after)
        skus = {
            item.sku
            for name in names
            if name in journal.containers
            for item in journal.containers[name].items
        }
        for key in shipments:
            if shared := sorted(skus & self._shipments.needs[key].to_send_for):
                self._shipments.send_for(journal.parents[key], shared, port, "")

    def _assign(self) -> bool:
        """Give one shipment a slot, or a place behind the one that holds it. False if none is to have one."""
        slots = {port: self._next_slot(port) for port in self._stations}
        if not any(slots.values()):
            return False
        stations = [self._as_station(port, slots[port]) for port in self._stations]
        # A container cannot go straight back in from a port that only unloads, so that serves only by name.
        general = [each for each in stations if not self._stations[each.port].port.is_one_way] or stations
        for group, ports in ((general, [""]), (stations, [])):
            if ports and not any(each.wants_work for each in group):
                continue
            if chosen := self._choose(group, [*ports, *(each.port for each in group if each.wants_work)]):
                station, shipment = chosen
                self._start(self._journal.parents[shipment.id], station.port, slots[station.port])
                return True
        return self._split(general)

    def _choose(self, stations: list[Station], ports: list[str]) -> tuple[Station, Shipment] | None:
        pace, level = self._pace(), self._level_seconds()
        while first := self._waiting.next_in_line(ports, level / 2):
            starved = pace.now - first[0].since > _STARVED * level and self._turn % 4 == 0
            urgent = [] if starved else self._waiting.urgent(ports, len(stations), pace)[:1]
            late = [] if starved else [each for each in first if each.due < pace.now]
            if self._set_aside_held([*urgent, *first]):
                continue
            groups = ((urgent, True), (late, False), (first, first[0].priority > 0))
            found = (
                choose(stations, some, self._waiting.lines, self._travel, forced)
                for some, forced in groups
                if some
            )
            return next(filter(None, found), None)
        return None

    def _set_aside_held(self, candidates: list[Shipment]) -> bool:
        """A shipment does not start while a hold keeps it from finishing."""
        journal, found = self._journal, False
        for candidate in candidates if journal.holds else ():
            if why := self._shipments.held_goods(shipment := journal.parents[candidate.id]):
                self._waiting.discard(shipment.id)
                self._held[why.facts["sku"]].add(shipment.id)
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
            number, enough = self._free_slot(port), self._enough(port)
            elsewhere = [each for each in splittable if all(slot.port != port for slot in each.slots)]
            longest = max(elsewhere, key=lambda each: len(needs[each.id].to_send_for), default=None)
            if number and longest and len(needs[longest.id].to_send_for) > enough > len(self._coming(port)):
                self._slots.take(longest, port, number)
                return True
        return False

    def _free_slot(self, port: str) -> int:
        queues, slots = self._slots.queues[port], self._stations[port].port.slots
        return next(n for n in range(1, slots + 1) if n not in queues) if len(queues) < slots else 0

    def _next_slot(self, port: str) -> int:
        """A free slot, or the next to be free if the station would run out of containers; else 0."""
        if (free := self._free_slot(port)) or len(self._coming(port)) >= self._enough(port):
            return free
        journal, reach = self._journal, self._stations[port]
        soonest = [
            (len(queue), sum(len(journal.visits(key)) for key in queue), number)
            for number, queue in self._slots.queues[port].items()
            if number <= reach.port.slots
            and not reach.port.stores
            and not self._shipments.needs[queue[-1]].lines
            and not journal.parents[queue[-1]].request.split
        ]
        return min(soonest)[-1] if soonest else 0

    def _coming(self, port: str) -> list[Order]:
        """The shipments' visits that have not reached a port yet."""
        visits = {
            v.id: v for key, _ in self._slots.at(port) for v in self._journal.visits(key) if v.port == port
        }
        return [visit for visit in visits.values() if visit.stage is Stage.START]

    def _enough(self, port: str) -> int:
        seconds = _TRAVEL * self._stations[port].mean_seconds / self._journal.speed
        return _CHOICE + min(_MOST_ON_THEIR_WAY, math.ceil(seconds / self._pace().seconds))

    def _pace(self) -> Pace:
        journal, speed = self._journal, self._journal.speed
        handling = [journal.handling.usual(port, speed) for port in self._stations] or [1.0]
        swap = 2 * journal.layout.warehouse.transfer_time.x / speed
        return Pace(journal.wall(), max(1e-3, sum(handling) / len(handling) + swap))

    def _level_seconds(self) -> float:
        return _LEVEL * self._journal.layout.warehouse.operation.ageing

    def _travel(self, shipment: Shipment, port: str) -> float:
        journal, reach = self._journal, self._stations[port]
        names = (
            next(iter(journal.by_sku.get(sku, ())), "") for sku in itertools.islice(shipment.skus, _SAMPLE)
        )
        cells = [journal.occupancy.where[name] for name in names if name in journal.occupancy.where]
        return (
            min(_TRAVEL * reach.mean_seconds, float(reach.seconds[cells].mean()))
            if cells
            else reach.mean_seconds
        )

    def _as_waiting(self, shipment: Order) -> Shipment:
        request, skus = shipment.request, dict.fromkeys(self._shipments.needs[shipment.id].lines)
        since = shipment.waiting_since - self._level_seconds() * shipment.priority
        return Shipment(
            shipment.id, skus.keys(), since, request.due or math.inf, request.port, shipment.priority
        )

    def _as_started(self, shipment: Order, port: str, skus: set[str]) -> Shipment:
        since = next(slot.since for slot in shipment.slots if slot.port == port)
        return Shipment(shipment.id, skus, since, shipment.request.due or math.inf, port, shipment.priority)

    def _as_station(self, port: str, slot: int) -> Station:
        needs, queues = self._shipments.needs, self._slots.queues[port]
        skus = {each.goods.sku for visit in self._coming(port) for each in to_do(visit)}
        skus.update(*(needs[key].lines for key, _ in self._slots.at(port)))
        last = 0 < len(queues) == self._stations[port].port.slots - 1
        return Station(
            port, skus, bool(slot), last and all(len(needs[q[0]].lines) > SHORT for q in queues.values())
        )

    def expected_ends(self) -> dict[str, float]:
        """By open shipment. A long queue is worked through at most once a second."""
        journal, pace = self._journal, self._pace()
        if self._forecast and (len(self._waiting) > _LONG_QUEUE and abs(pace.now - self._forecast[0]) < 1):
            return self._forecast[1]

        def left(key: str, port: str) -> Shipment:
            coming = (each for visit in journal.visits(key) for each in to_do(visit) if each.order == key)
            skus = {*self._shipments.needs[key].lines, *(each.goods.sku for each in coming)}
            return self._as_started(journal.parents[key], port, skus)

        at_stations = {port: [left(key, port) for key, _ in self._slots.at(port)] for port in self._stations}
        travel = max((each.mean_seconds for each in self._stations.values()), default=0.0) / journal.speed
        self._forecast = (pace.now, expected_ends(at_stations, self._waiting, pace, travel))
        return self._forecast[1]


def _has_started(shipment: Order) -> bool:
    return any(each.done for each in shipment.instructions)
