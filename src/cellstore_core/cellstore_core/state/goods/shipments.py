"""Orders that are served by visits: shipments, and counts and put-aways of several containers.

They sit above motion. Each becomes ordinary orders for containers, and the planner sees only those.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace

from cellstore_core.errors import CellstoreError, Code, require
from cellstore_core.motion.step import Op
from cellstore_core.orders.goods import StockKey, carried_out, is_shipment, takes_container, to_do
from cellstore_core.orders.kinds import ORDER_KINDS
from cellstore_core.orders.lifecycle import (
    UNDER_WAY,
    Event,
    Standing,
    allows,
    is_awaited,
    is_pending,
    standing,
)
from cellstore_core.orders.model import Instruction, Item, Order, Request
from cellstore_core.reasons import Reason, Why
from cellstore_core.record.claims import Claim
from cellstore_core.record.selection import AvailableStock, cut_off
from cellstore_core.state.goods.own_visits import OwnVisits
from cellstore_core.state.journal import Journal
from cellstore_core.state.orders.admission import MAX_OPEN_SHIPMENTS, as_order
from cellstore_core.state.orders.orderbook import Orderbook

_LINES_NAMED = 50  # in a refusal


@dataclass
class Needs:
    """What a shipment has been promised, and has neither taken nor a container for."""

    lines: dict[str, dict[int, int]] = field(default_factory=dict)  # by SKU and line, the pieces
    lacking: set[str] = field(default_factory=set)  # SKUs for which no container was found at the last try
    stuck: set[str] = field(default_factory=set)  # containers that no plan could fetch

    @property
    def to_send_for(self) -> set[str]:
        return self.lines.keys() - self.lacking


class Shipments:
    """A reservation is a claim, or an instruction on an open visit. Claims follow from the stored orders."""

    def __init__(self, journal: Journal, orderbook: Orderbook) -> None:
        self._journal, self._orderbook = journal, orderbook
        self.own_visits = OwnVisits(journal, orderbook)
        self.needs: dict[str, Needs] = defaultdict(Needs)
        self._visit_ids: dict[str, Iterator[str]] = {}  # by parent, those not yet tried
        for parent in journal.parents.values():
            self.update_needs(parent.id)

    def accept(self, parent: Order) -> Order:
        """Take on an admitted order, or raise CellstoreError and change nothing."""
        journal, request = self._journal, parent.request
        if not ORDER_KINDS[request.op].issues_goods:
            visits = self.own_visits.visits(request, parent.port)
            parent = self._orderbook.accept(parent)
            self.own_visits.send_for(replace(parent, part_of=parent.id), visits, parent.id, "visit")
        else:
            full = f"{MAX_OPEN_SHIPMENTS:,} shipments are open; send it again later"
            require(len(journal.parents) < MAX_OPEN_SHIPMENTS, full, Code.QUEUE_FULL)
            promised = self.promise(request, [0] * len(request.wanted))
            parent = self._orderbook.accept(replace(parent, promised=promised))
        self.update_needs(parent.id)
        return parent

    def promise(self, request: Request, promised: Iterable[int]) -> tuple[int, ...]:
        """What each line is promised once it has all it can get. Unless `partial`, too little is refused."""
        promised = self._promise(request, promised)
        if not request.partial:
            self._refuse_short_lines(request, promised)
        return promised

    def _promise(self, request: Request, promised: Iterable[int]) -> tuple[int, ...]:
        """Raise what each line is promised, as far as the free stock goes."""
        pieces, today, own = list(promised), self._journal.today, defaultdict[str, Counter[Claim]](Counter)
        # A line that names a lot goes first, or one that takes any lot could use that one up.
        for number, line in sorted(enumerate(request.wanted), key=lambda pair: _vagueness(pair[1])):
            claim = Claim.of(request, line)
            more = min(line.quantity - pieces[number], self._journal.claims.free(claim, today, own[line.sku]))
            pieces[number] += more
            own[line.sku][claim] += more
        return tuple(pieces)

    def _refuse_short_lines(self, request: Request, promised: tuple[int, ...]) -> None:
        short = [(n, line) for n, line in enumerate(request.wanted) if promised[n] < line.quantity]
        if not short:
            return
        stock, faults = AvailableStock(self._journal, request, request.port, self._journal.today), []
        for number, line in short[:_LINES_NAMED]:
            asked, free = StockKey.of(line), promised[number]
            why = (
                f"only {free:,} of {asked} are free, not {line.quantity:,}" if free else stock.shortage(asked)
            )
            faults.append(f"line {number + 1}: {why}" if request.op is Op.SHIP else why)
        if len(short) > _LINES_NAMED:
            faults.append("and lines " + ", ".join(str(number + 1) for number, _ in short[_LINES_NAMED:]))
        raise CellstoreError(Code.NO_STOCK, "; ".join(faults))

    def promise_more(self, shipment: Order) -> Order:
        """A partial shipment that is about to start takes what has become free since it was accepted."""
        if not shipment.request.partial:
            return shipment
        return replace(shipment, promised=self._promise(shipment.request, shipment.promised))

    def update_needs(self, key: str) -> None:
        """Work out a shipment's needs and claims from what is stored."""
        journal, shipment = self._journal, self._journal.parents.get(key)
        if shipment is None or not is_shipment(shipment):
            journal.claims.put(key, {})
            self.needs.pop(key, None)
            if shipment is None:
                self._visit_ids.pop(key, None)
            return
        missing, wanted = self._missing(shipment), shipment.request.wanted
        needs, claims = self.needs[key], Counter[Claim]()
        needs.lines = {}
        for number in (number for number, pieces in enumerate(missing) if pieces > 0):
            needs.lines.setdefault(wanted[number].sku, {})[number] = missing[number]
            claims[Claim.of(shipment.request, wanted[number])] += missing[number]
        journal.claims.put(key, claims)

    def _missing(self, shipment: Order) -> list[int]:
        """By line, the promised pieces that are neither taken nor in a visit. A surplus is negative."""
        missing = list(shipment.promised)
        for each in shipment.instructions:
            missing[each.line] -= each.done or 0
        for each in self._journal.to_do_for(shipment.id):
            missing[each.line] -= each.goods.quantity
        return missing

    def held_goods(self, shipment: Order) -> Reason | None:
        """Why a shipment cannot be served in full until a hold is released."""
        journal, request, needs = self._journal, shipment.request, self.needs[shipment.id]
        journal.claims.refresh(today := journal.today)
        for sku in sorted(journal.claims.held.keys() & needs.lines.keys()):
            for number, pieces in needs.lines[sku].items():
                claim = Claim.of(request, request.wanted[number])
                lacks = sku in needs.lacking or journal.claims.spare(claim, today) < pieces
                if lacks and claim.among(journal.claims.held[sku], today):
                    note = next((c.hold for c in journal.holding(sku, claim.goods.lot) if c.hold), "")
                    return Why.GOODS_HELD(sku=sku, hold=note)
        return None

    def absent_goods(self, shipment: Order) -> Reason | None:
        """Why a shipment would wait in its slot: a container that it would get is cut off, or outside."""
        journal, request, lines = self._journal, shipment.request, self.needs[shipment.id].lines
        loads = {order.container: order for order in journal.orders.values() if is_awaited(order)}
        doubtful = {item.sku for load in loads.values() for item in load.request.contents} & lines.keys()
        is_cut_off = cut_off(journal, shipment.port)
        if any(journal.condition.lasting_blocks):
            doubtful.update(sku for sku in lines if any(map(is_cut_off, journal.holding(sku, ""))))
        stock = AvailableStock(journal, request, shipment.port, today := journal.today)
        for number, pieces in (line for sku in sorted(doubtful) for line in lines[sku].items()):
            claim = Claim.of(request, request.wanted[number])
            for name, goods in stock.allot(claim.goods.item(pieces), journal.claims.left_for(claim, today)):
                if name in loads:
                    return Why.GOODS_AWAITED(sku=goods.sku, container=name)
                if is_cut_off(journal.containers[name]):
                    return Why.GOODS_CUT_OFF(sku=goods.sku, container=name)
        return None

    def cancel(self, parent: Order) -> None:
        """What a shipment has got stays on its record, and is put back by orders of their own."""
        self.call_off(parent)
        self._orderbook.move_on(self._orderbook.move_on(parent, Event.CANCEL), Event.DROP)
        if is_shipment(parent):
            self.own_visits.put_back(parent)

    def revise(self, shipment: Order) -> None:
        """Store a shipment whose lines or picks have changed, and call off what it no longer needs."""
        journal, surplus = self._journal, [-pieces for pieces in self._missing(shipment)]
        journal.put_order(shipment)
        journal.touch_parent(shipment.id)
        self.needs[shipment.id].lacking.clear()

        def last_first(visit: Order) -> tuple[bool, int]:
            return journal.is_shown(visit), -visit.sequence

        def cut(each: Instruction) -> Instruction:
            if each.order != shipment.id or each.done is not None:
                return each
            surplus[each.line] -= (less := max(0, min(surplus[each.line], each.goods.quantity)))
            return replace(each, goods=replace(each.goods, quantity=each.goods.quantity - less))

        for key in [visit.id for visit in sorted(journal.visits(shipment.id), key=last_first)]:
            visit = journal.orders[key]
            kept = [
                each for each in map(cut, visit.instructions) if each.goods.quantity or each.done is not None
            ]
            if kept != list(visit.instructions):
                self.withdraw(visit, kept)

    def call_off(self, parent: Order, port: str = "", if_deferrable: bool = False) -> None:
        """Take a parent's instructions out of its visits, or of those to one port."""
        journal, containers = self._journal, [visit.container for visit in self._journal.visits(parent.id)]
        while visits := [
            visit
            for visit in journal.visits(parent.id)
            if port in ("", visit.port) and (not if_deferrable or self.is_deferrable(visit))
        ]:
            for visit in filter(None, (journal.orders.get(each.id) for each in reversed(visits))):
                self.withdraw(
                    visit, [i for i in visit.instructions if i.order != parent.id or i.done is not None]
                )
        if port:  # the shipment goes on elsewhere, or later
            self.update_needs(parent.id)
            for name in containers:
                self._keep_claimed_goods(name)

    def _keep_claimed_goods(self, name: str) -> None:
        """An unload that waited behind a visit may not take away what that visit's shipment still needs."""
        journal = self._journal
        items = journal.items_in([name])
        for order in journal.chain(name):
            leaves = takes_container(order) and standing(order) is Standing.QUEUED
            if leaves and any(journal.claims.lacks(item.sku, journal.today) for item in items):
                self._orderbook.reallocate_or_fail(order, Code.NO_STOCK, Why.GOODS_CLAIMED(container=name))

    def is_deferrable(self, visit: Order) -> bool:
        """Whether it can be made anew later: no person has it, and no later order takes its goods away."""
        leaves = any(map(takes_container, self._journal.chain(visit.container)))
        return standing(visit) is not Standing.AT_PORT and not leaves

    def withdraw(self, visit: Order, instructions: Iterable[Instruction]) -> None:
        """Leave a visit with these instructions, and call it off if that is nothing to do."""
        visit = replace(visit, instructions=tuple(instructions), revised=self._journal.is_shown(visit))
        self._journal.put_order(visit)
        if not to_do(visit) and visit.instructions and standing(visit) is Standing.AT_PORT:
            self._orderbook.end_visit(visit)
        elif not to_do(visit) and is_pending(visit):
            self._orderbook.cancel(visit)

    def shorten(self, puts: list[Order], pieces: int) -> None:
        """Take so many pieces off those of these put-aways that are still to be done, the last first."""
        for put in reversed(puts):
            if pieces > 0 and is_pending(put) and (tasks := to_do(put)):
                goods = tasks[0].goods
                left, pieces = max(0, goods.quantity - pieces), pieces - goods.quantity
                kept = [replace(tasks[0], goods=replace(goods, quantity=left))] if left else []
                self.withdraw(put.amended(quantity=left) if left else put, kept)

    def note(self, closed: Iterable[Instruction], container: str) -> None:
        """Enter in each shipment or put-away what a visit has done for it, be that nothing."""
        for each in closed:
            if (parent := self._journal.parents.get(each.order)) and parent.op is not Op.COUNT:
                self.needs[parent.id].stuck.discard(container)
                entry = replace(each, container=container)
                self._journal.put_order(replace(parent, instructions=(*parent.instructions, entry)))

    def note_ended_visits(self) -> None:
        """Enter what the visits that have failed or were cancelled since the last commit did not give."""
        journal = self._journal
        for visit in [order for order in journal.changed_orders if order.part_of and not is_pending(order)]:
            if dropped := [replace(each, done=0) for each in to_do(visit)]:
                journal.put_order(replace(visit, instructions=(*carried_out(visit), *dropped)))
                if visit.code is not Code.WRONG_PORT:  # its container can serve at another station
                    self.note(dropped, visit.container)
                for each in dropped if visit.code is Code.IMPOSSIBLE else ():
                    self.needs[each.order].stuck.add(visit.container)

    def note_start(self, parent: Order) -> None:
        visits = self._journal.visits(parent.id) if allows(parent, Event.START) else ()
        if any(standing(visit) is not Standing.QUEUED for visit in visits):
            self._orderbook.move_on(parent, Event.START)

    def send_for(self, shipment: Order, skus: Collection[str], port: str, after: str) -> None:
        """Choose the containers for a shipment's lines of these SKUs, and have them come to a port.

        `after` is the shipment whose slot this one waits for, if any.
        """
        journal, request, needs = self._journal, shipment.request, self.needs[shipment.id]
        stock, short = AvailableStock(journal, request, port, journal.today), self._short(shipment)
        lines = request.wanted
        for sku in skus:
            by_container: dict[str, list[Instruction]] = defaultdict(list)
            for number, pieces in sorted(needs.lines[sku].items(), key=lambda n: _vagueness(lines[n[0]])):
                claim = Claim.of(request, lines[number])
                passed = {each.container for each in short if StockKey.of(each.goods).answers(claim.goods)}
                found = stock.allot(
                    claim.goods.item(pieces), journal.claims.left_for(claim, journal.today), passed
                )
                for name, goods in found:
                    by_container[name].append(Instruction(goods, shipment.id, number, name))
                if sum(goods.quantity for _, goods in found) < pieces:
                    needs.lacking.add(sku)
            for name, instructions in by_container.items():
                self._instruct(shipment, name, sorted(instructions, key=lambda each: each.line), port, after)
        self.update_needs(shipment.id)

    def _short(self, shipment: Order) -> list[Instruction]:
        """A container that gave less than it should have is not asked for those goods again.

        But as a last resort, one that could not come is, if another has served since: that may have
        stood in front of it.
        """
        stuck = () if self._journal.visits(shipment.id) else self.needs[shipment.id].stuck
        served = max((place for place, each in enumerate(shipment.instructions) if each.done), default=0)
        return [
            each
            for place, each in enumerate(shipment.instructions)
            if (each.done or 0) < each.goods.quantity and not (place < served and each.container in stuck)
        ]

    def _instruct(
        self, shipment: Order, name: str, instructions: list[Instruction], port: str, after: str
    ) -> None:
        """Add instructions to a visit that is on its way to the port anyway, or make one for them."""
        asked, visit = shipment.request, self._joinable(name, port, after)
        if visit is None:
            key = self._visit_id(shipment)
            request = Request(key, Op.UNLOAD, name, port, pick=True, priority=asked.priority, by=asked.by)
            visit = Order(request, name, port=port, part_of=shipment.id, after=after)
            self._orderbook.accept(replace(visit, instructions=tuple(instructions)))
            return
        request = replace(visit.request, priority=max(visit.priority, asked.priority))
        # If the container has too little, the most urgent shipment gets it.
        joined = sorted((*visit.instructions, *instructions), key=self._turn)
        self._journal.put_order(replace(visit, request=request, instructions=tuple(joined)))

    def _turn(self, instruction: Instruction) -> tuple[float, ...]:
        if instruction.done is not None:
            return (-math.inf,)
        shipment = self._journal.parents[instruction.order]
        return -shipment.priority, shipment.request.due or math.inf, shipment.sequence, instruction.line

    def _joinable(self, name: str, port: str, after: str) -> Order | None:
        """Once a person has a visit in front of them, it asks for no more than they have seen."""
        for order in reversed(self._journal.chain(name)):
            if order.op is not Op.UNLOAD or not order.part_of:
                return None  # that order may bring or take the very goods
            if (order.port, order.after) == (port, after) and standing(order) in UNDER_WAY:
                return order
        return None

    def _visit_id(self, parent: Order) -> str:
        return next(self._visit_ids.setdefault(parent.id, self._journal.unused_ids(parent.id, "visit")))

    def ask_for_count(self, visit: Order, closed: Iterable[Instruction], by: str) -> None:
        """After a short pick, have goods counted of which the record says that more are there."""
        journal, container = self._journal, self._journal.containers[visit.container]
        in_stock = set(map(StockKey.of, container.items))
        short = (each.goods for each in closed if (each.done or 0) < each.goods.quantity)
        for sku in dict.fromkeys(goods.sku for goods in short if StockKey.of(goods) in in_stock):
            if not any(o.op is Op.COUNT and o.request.sku in ("", sku) for o in journal.chain(container.id)):
                key = journal.unused_id(visit.id, "count")
                request = Request(key, Op.COUNT, container.id, sku=sku, by=by)
                self._orderbook.accept(as_order(request, container.id, visit.port))


def _vagueness(line: Item) -> int:
    return StockKey.of(line).count("")
