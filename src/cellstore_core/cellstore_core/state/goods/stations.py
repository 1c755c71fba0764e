"""Follows up what happens to shipments and stations, and then has slots filled and stations fed."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from dataclasses import replace

from cellstore_core.errors import CellstoreError
from cellstore_core.motion.step import Op
from cellstore_core.orders.checks import check_place
from cellstore_core.orders.goods import carried_out, is_parent, is_shipment, to_do
from cellstore_core.orders.lifecycle import Event
from cellstore_core.orders.model import Order
from cellstore_core.reasons import Why, is_because
from cellstore_core.record.reach import working_stations
from cellstore_core.state.goods.assigning import Assigner
from cellstore_core.state.goods.feeding import Feeder
from cellstore_core.state.goods.shipments import Shipments
from cellstore_core.state.goods.slots import Slots
from cellstore_core.state.goods.station_work import StationWork
from cellstore_core.state.journal import Journal
from cellstore_core.state.orders.orderbook import Orderbook


class Stations:
    """Follows up every change to a shipment before it is committed."""

    def __init__(self, journal: Journal, orderbook: Orderbook, shipments: Shipments) -> None:
        self._journal, self._orderbook, self._shipments = journal, orderbook, shipments
        self._slots = slots = Slots(journal, orderbook, shipments)
        self._work = work = StationWork(journal, slots)
        self._feeder = Feeder(journal, shipments, slots, work)
        self._assigner = Assigner(journal, shipments, slots, work)
        self._seen: tuple[object, object] = (None, None)  # the layout and its working part at the last look
        self._blocked_in = journal.condition  # the one whose blocks were last looked at
        self._new = list(journal.parents)

    def accept(self, parent: Order) -> None:
        """Take on an admitted order, or raise CellstoreError and change nothing."""
        self._new.append(self._shipments.accept(parent).id)

    def expected_ends(self) -> dict[str, float]:
        return self._assigner.expected_ends()

    def settle(self) -> None:
        journal = self._journal
        self._shipments.note_ended_visits()
        ended = [order for order in journal.changed_orders if is_parent(order) and not order.is_open]
        touched, self._new = [*self._new, *journal.touched_parents], []
        left = any(is_because(order.why, Why.UNATTENDED) for order in journal.changed_orders)
        if not (
            self._find_stations() | self._note_blocks() | self._note_restocked() or ended or touched or left
        ):
            return
        self._work.refresh()
        for parent in ended:
            self._forget(parent)
        self._follow_up(touched)
        self._fill()
        if self._give_way() | self._pass_stalled():
            self._fill()

    def _fill(self) -> None:
        """Choosing takes long, so one commit fills at most one slot that can wait for the next."""
        only_if_needed = False
        while self._feed() | (assigned := self._assigner.assign_one(only_if_needed)):
            only_if_needed |= assigned

    def _give_way(self) -> bool:
        """Call off the visits to a station with nobody at it that keep a container from another port."""
        journal, losers = self._journal, list[str]()
        away = set(self._work.unattended.values())
        for key in [visit.id for port in sorted(away) for visit in self._work.coming(port)]:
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

    def _pass_stalled(self) -> bool:
        """Nobody queues for the slot of a shipment whose container stands unattended at another port."""
        journal, before = self._journal, self._placed()
        visits = [visit for name in self._work.unattended for visit in journal.chain(name)]
        for key in [each.order for visit in filter(self._work.is_stalled, visits) for each in to_do(visit)]:
            if shipment := journal.parents.get(key):
                self._displace_followers(shipment)
        return self._placed() < before

    def _placed(self) -> int:
        """How many shipments have a slot at a station that works, or are next for one."""
        return sum(len(queue) for port in self._work.stations for queue in self._slots.queues[port].values())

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
            self._forget(self._orderbook.close(parent, error.code, Why.REFUSED(text=error.message)))
            return
        if wrong := [slot.port for slot in parent.slots if parent.request.port not in ("", slot.port)]:
            self._move_away(parent, wrong)  # it was amended; this comes back here
            return
        needs = shipments.needs[parent.id] if is_shipment(parent) else None
        if needs and needs.lines:
            self._displace_followers(parent)
            if not parent.slots:
                self._assigner.add(parent)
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
            return
        # It gives its slot up only if the hold alone would keep it from getting the next.
        lacking, needs.lacking = needs.lacking, set()
        if not _has_started(shipment) and self._shipments.held_goods(shipment):
            self._move_away(shipment, [each.port for each in shipment.slots])
            return
        needs.lacking = lacking
        if why != shipment.why:
            self._journal.put_order(replace(shipment, why=why))

    def _displace_followers(self, shipment: Order) -> None:
        """Those that wait for its slot counted on its having no more to send for."""
        for slot in shipment.slots:
            queue = self._slots.queues[slot.port][slot.number]
            if queue[-1] != shipment.id:
                self._follow_up(self._slots.give_up(queue[queue.index(shipment.id) + 1], slot.port))

    def _move_away(self, shipment: Order, ports: Iterable[str]) -> None:
        self._follow_up([key for port in ports for key in self._slots.give_up(shipment.id, port)])

    def _forget(self, ended: Order) -> None:
        self._assigner.discard(ended.id)
        self._follow_up([ended.id, *self._slots.pass_on(ended)])

    def _find_stations(self) -> bool:
        """Whether the stations that work have changed. Shipments that have not started leave the others."""
        journal, before = self._journal, self._work.stations
        if self._seen == (seen := (journal.layout, journal.working_layout)):
            return False
        new_layout, self._seen = self._seen[0] is not journal.layout, seen
        self._work.stations = working_stations(journal)
        if not new_layout and before.keys() == self._work.stations.keys():
            return False
        for port in list(self._slots.queues):
            slots = self._work.stations[port].port.slots if port in self._work.stations else 0
            for key in [queue[0] for number, queue in self._slots.queues[port].items() if number > slots]:
                if shipment := journal.parents.get(key):
                    self._leave_station(shipment, port)
        if new_layout:
            unloading = {port.name for port in journal.layout.warehouse.ports_for(Op.UNLOAD)}
            usable = {"", *unloading} if unloading else set()
            self._new += [key for key, parent in journal.parents.items() if parent.port not in usable]
            self._follow_up(self._new)
        return True

    def _note_blocks(self) -> bool:
        """When cells fail or are mended, shipments whose goods are cut off make way, and others go on."""
        journal, work = self._journal, self._work
        if self._blocked_in is journal.condition:
            return False
        self._blocked_in, before = journal.condition, work.blocks
        work.blocks = journal.condition.lasting_blocks
        if work.blocks == before:
            return False
        self._follow_up(self._assigner.take_cut_off())
        for key in [key for port in work.stations for key, _ in self._slots.at(port)]:
            if (shipment := journal.parents.get(key)) and shipment.slots:
                visits = journal.visits(key)
                if not (any(map(work.is_cut_off, visits)) or self._shipments.absent_goods(shipment)):
                    continue
                if _has_started(shipment) or any(map(journal.is_shown, visits)):
                    self._displace_followers(shipment)
                else:
                    self._move_away(shipment, [slot.port for slot in shipment.slots])
        return True

    def _leave_station(self, shipment: Order, port: str) -> None:
        if not _has_started(shipment):
            self._move_away(shipment, [port])
            return
        self._displace_followers(shipment)
        if len(shipment.slots) > 1:  # its other stations take over its lines
            self._shipments.call_off(shipment, port)
        elif port not in self._work.stations:  # others would wait for the containers that it has ordered
            self._shipments.call_off(shipment, port, if_deferrable=True)
        self._follow_up([shipment.id])

    def _note_restocked(self) -> bool:
        """Let the shipments try again that lack goods of which a container has changed."""
        journal = self._journal
        restocked = journal.items_in(journal.restocked)
        skus = journal.claims.take_changed_skus(journal.today) | {item.sku for item in restocked}
        freed = self._assigner.take_set_aside(skus)
        for key, _ in itertools.chain(*map(self._slots.at, self._slots.queues)) if skus else ():
            if key in journal.parents and (lacking := self._shipments.needs[key].lacking) & skus:
                lacking -= skus
                freed.append(key)
        self._follow_up(freed)
        return bool(freed)

    def _feed(self) -> bool:
        """Send for containers until each station has enough on their way. Says whether a slot became free."""
        before = self._placed()
        for port in self._work.stations:
            for key in self._feeder.feed(port):
                if shipment := self._journal.parents.get(key):
                    self._go_on(shipment)
        return self._placed() < before


def _has_started(shipment: Order) -> bool:
    return any(each.done for each in shipment.instructions)
