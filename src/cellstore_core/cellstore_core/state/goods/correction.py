"""Puts right what a confirmation has booked: the stock, the visit and its shipments."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from cellstore_core.errors import Code, require
from cellstore_core.motion.step import Op
from cellstore_core.orders.goods import StockKey, Tally, carried_out, is_parent, is_shipment, is_visit
from cellstore_core.orders.kinds import PUT_AWAYS
from cellstore_core.orders.lifecycle import Event, Standing, judged, standing
from cellstore_core.orders.model import Counted, Instruction, Item, Order, OrderState
from cellstore_core.protocol.acts import Act
from cellstore_core.protocol.record import Movement, MovementCause
from cellstore_core.reasons import Reason, Why
from cellstore_core.state.goods.confirmation import check_figures, check_room
from cellstore_core.state.goods.shipments import Shipments
from cellstore_core.state.journal import Journal
from cellstore_core.state.orders.orderbook import Orderbook


class Correction:
    """Building one checks everything, or raises CellstoreError. Only `book` changes the record."""

    def __init__(self, journal: Journal, visit: Order, act: Act) -> None:
        self._journal, self._visit, self._act = journal, visit, act
        advice = "; the history of its containers names its visits" * is_parent(visit)
        require(is_visit(visit) and not is_parent(visit), f"order {visit.id} is no visit{advice}")
        require(
            visit.arrived and carried_out(visit), f"order {visit.id} has not been confirmed", Code.NOT_NOW
        )
        check_figures(visit, act)
        self._goods, self._adds = self._goods_meant(), visit.op in PUT_AWAYS
        self._in_stock = self._as_dated_now(self._goods.item(1))
        self._changes: list[Reason] = []
        stored = journal.containers.get(visit.container)
        # An id that has come in again since is another container.
        self._container = stored if stored and stored.loaded_by <= visit.sequence else None
        counts = self._container.counts if self._container else ()
        since = (count for count in counts if count.visit >= visit.sequence)
        self._count = next((c for c in since if self._as_dated_now(c.goods) == self._in_stock), None)
        self._instructions = self._divided(act.added if self._adds else act.taken)
        self._recount = self._change_of_count()
        self._check_not_put_back()
        change = sum(self._gain(place) for place in self._instructions) * (not self._count) + self._recount
        if self._container:
            there = Tally.of(self._container.items).get(self._in_stock, 0)
            too_few = (
                f"{visit.container} has {there:,} of {self._goods}, so {-change:,} more cannot have gone"
            )
            require(there + change >= 0, f"{too_few}; `count` it first", Code.NO_STOCK)
            if self._adds and change > 0 and not self._count:
                check_room(journal, visit.container, self._in_stock.item(change))

    @property
    def reason(self) -> Reason:
        left = self._visit.container if self._changes and not self._container else ""
        return Why.CORRECTED(visit=self._visit.id, changes=tuple(self._changes), left=left)

    @property
    def fills_container(self) -> bool:
        """Whether it adds the first pieces of a put-away that had booked none."""
        return bool(self._container and self._instructions) and not self._pieces_done([self._visit])

    def _goods_meant(self) -> StockKey:
        named = StockKey.of(self._act)
        handled = dict.fromkeys(
            StockKey.of(each.goods) for each in carried_out(self._visit) if each.goods.sku
        )
        meant = [each for each in handled if (each == named if self._act.exact else each.answers(named))]
        require(
            meant, f"order {self._visit.id} has booked nothing{f' of {named}' * any(named)}", Code.NOT_NOW
        )
        listed = "; ".join(map(str, meant[:10]))
        require(len(meant) == 1, f"order {self._visit.id} has booked {listed}; name the sku and lot")
        return meant[0]

    def _as_dated_now(self, goods: Item) -> StockKey:
        """The lot's date overrules the one that was booked, as it may have been corrected since."""
        date = self._journal.lots.get(goods.sku, {}).get(goods.lot, goods.expiry)
        return StockKey.of(goods)._replace(expiry=date)

    def _pieces_done(self, orders: Iterable[Order]) -> int:
        done = (each for order in orders for each in carried_out(order))
        return sum(each.done or 0 for each in done if self._as_dated_now(each.goods) == self._in_stock)

    def _put_backs(self, shipment: str) -> list[Order]:
        made = self._journal.orders_made_for(shipment, "back")
        return [put for put in made if self._as_dated_now(put.request.contents[0]) == self._in_stock]

    def _check_not_put_back(self) -> None:
        """Pieces that have been put back from a cancelled shipment cannot also have stayed in."""
        fewer = Counter[str]()
        for place, new in self._instructions.items():
            fewer[new.order] += self._gain(place)
        for shipment in filter(None, map(self._journal.find_order, +fewer)):
            puts = [put for put in self._put_backs(shipment.id) if self._pieces_done([put])]
            names, back = ", ".join(put.id for put in puts), self._pieces_done(puts)
            require(
                not puts or back <= self._pieces_done([shipment]) - fewer[shipment.id],
                f"{back:,} of {self._goods} have been put back by {names}; correct that first",
                Code.NOT_NOW,
            )

    def _divided(self, pieces: int | None) -> dict[int, Instruction]:
        """By their places, the instructions that change. The pieces are divided as `confirm` does it."""
        if pieces is None:
            return {}
        booked = {
            place: each
            for place, each in enumerate(self._visit.instructions)
            if each.done is not None and StockKey.of(each.goods) == self._goods
        }
        asked, old = sum(i.goods.quantity for i in booked.values()), sum(i.done or 0 for i in booked.values())
        allowed = self._adds or self._act.more or pieces <= max(asked, old) or not asked
        require(
            allowed, f"order {self._visit.id} asked for {asked:,}, not {pieces:,}; add `more` if you mean it"
        )
        if pieces == old:
            return {}
        what = f"{'added' if self._adds else 'taken'} of {self._goods}"
        self._changes.append(Why.FIGURE_CHANGED(what=what, new=pieces, old=old))
        changed = {}
        for place, each in booked.items():
            pieces -= (share := pieces if place == max(booked) else min(pieces, each.goods.quantity))
            if share != each.done:
                changed[place] = replace(each, done=share)
        return changed

    def _gain(self, place: int) -> int:
        """By how much the container's record has to rise for one instruction."""
        more = (self._instructions[place].done or 0) - (self._visit.instructions[place].done or 0)
        return more if self._adds else -more

    def _change_of_count(self) -> int:
        if (counted := self._act.counted) is None:
            return 0
        own = self._count and self._count.visit == self._visit.sequence
        why = (
            f"order {self._visit.id} has not made the last count of {self._goods} in {self._visit.container}"
        )
        require(own, f"{why}; `count` it again", Code.NOT_NOW)
        assert self._count
        if counted != (old := self._count.goods.quantity):
            self._changes.append(Why.FIGURE_CHANGED(what=f"the count of {self._goods}", new=counted, old=old))
        return counted - old

    def book(self, orderbook: Orderbook, shipments: Shipments) -> None:
        journal, visit = self._journal, self._visit
        if not self._changes:
            return
        instructions = [self._instructions.get(place, old) for place, old in enumerate(visit.instructions)]
        if visit.op is Op.COUNT:
            instructions = [
                replace(each, done=self._act.counted) if StockKey.of(each.goods) == self._goods else each
                for each in instructions
            ]
        journal.put_order(visit := orderbook.judged(replace(visit, instructions=tuple(instructions))))
        for place, new in self._instructions.items():
            self._change_stock(self._gain(place), new.order, MovementCause.CORRECTION)
            old = self._visit.instructions[place]
            if self._adds:  # its rest was what had not fitted
                more = min(new.done or 0, new.goods.quantity) - (old.done or 0)
                shipments.shorten(journal.orders_made_for(visit.part_of or visit.id, "rest"), more)
            if visit.part_of:
                self._correct_parent(old, new, orderbook, shipments)
        if self._recount:
            self._change_stock(self._recount, visit.instructions[0].order, MovementCause.COUNT)
            container, count = journal.containers[visit.container], self._count
            new_count = Counted(self._in_stock.item(self._act.counted or 0), visit.sequence)
            counts = tuple(new_count if each == count else each for each in container.counts)
            journal.put_containers([replace(container, counts=counts)])
        if self._recount > 0 and visit.part_of and visit.op is Op.UNLOAD:  # it has what it was short of
            for place, each in enumerate(visit.instructions):
                short = each.done is not None and each.done < each.goods.quantity
                if short and StockKey.of(each.goods) == self._goods and place not in self._instructions:
                    self._correct_parent(each, each, orderbook, shipments)
        head = journal.head(visit.container)
        if head and is_visit(head) and standing(head) is Standing.LEAVING and self._container:
            orderbook.turn_back(head)

    def _change_stock(self, change: int, order: str, cause: MovementCause) -> None:
        journal, visit, by = self._journal, self._visit, self._act.by
        counted_since = self._count and cause is MovementCause.CORRECTION
        if counted_since or not self._container:
            line = Movement(0, 0.0, visit.container, *self._goods[:2], change, cause, order, by, visit.port)
            journal.book_without_effect(line, MovementCause.COUNT if counted_since else MovementCause.UNLOAD)
            return
        tally = Tally.of((container := journal.containers[visit.container]).items)
        tally.add(self._in_stock, change)
        journal.book([replace(container, items=tally.contents)], cause, order, by, visit.port)

    def _correct_parent(
        self, old: Instruction, new: Instruction, orderbook: Orderbook, shipments: Shipments
    ) -> None:
        journal, done, before = self._journal, new.done or 0, old.done or 0
        parent = journal.find_order(old.order)
        assert parent
        entries = list(parent.instructions)
        own = (self._visit.container, old.line, StockKey.of(old.goods), old.done)
        places = [
            n for n, i in enumerate(entries) if (i.container, i.line, StockKey.of(i.goods), i.done) == own
        ]
        entry = entries.pop(places[-1]) if places else replace(old, container=self._visit.container)
        # A container that gave less than it was asked for is not asked again. This one may be.
        asked = min(entry.goods.quantity, done)
        entry = replace(entry, goods=replace(entry.goods, quantity=asked), done=done)
        parent = judged(replace(parent, instructions=(*entries, entry)))
        if is_shipment(parent) and parent.code is Code.SHORT:
            # Its carton stands at that station.
            port = parent.port if journal.layout.port_named(parent.port) else ""
            parent = replace(
                parent.amended(port=port), port=port, slots=(), code=Code.NOT_SET, ended=0.0, why=None
            )
            parent = orderbook.move_on(parent, Event.REOPEN)
        if parent.is_open and is_shipment(parent):
            shipments.revise(parent)
        else:
            journal.put_order(parent)
        if is_shipment(parent) and parent.state is OrderState.CANCELLED:
            shipments.shorten(self._put_backs(parent.id), before - done)
            shipments.own_visits.put_back(replace(parent, instructions=(replace(entry, done=done - before),)))
