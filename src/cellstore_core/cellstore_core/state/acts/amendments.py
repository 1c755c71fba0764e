"""Changing an open order."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime

from cellstore_core.errors import Code, require
from cellstore_core.motion.step import Op
from cellstore_core.orders.checks import check_place
from cellstore_core.orders.goods import StockKey, is_parent, is_shipment, to_do
from cellstore_core.orders.lifecycle import is_pending
from cellstore_core.orders.model import MAX_ITEMS, Item, NewTotal, Order
from cellstore_core.protocol.acts import Act
from cellstore_core.reasons import Reason, Why
from cellstore_core.state.acts import ActGroup, Done, known_order


class OrderActs(ActGroup):
    """Acts on orders. Every value is stated as it is to be, so an amendment can be sent twice."""

    def amend(self, act: Act, now: float) -> Done:
        journal, old = self.journal, known_order(self.journal, act.order)
        require(old.is_open and not old.cancelling, f"order {old.id} is {_standing(old)}", Code.NOT_NOW)
        require(not old.part_of, f"order {old.id} is a visit of {old.part_of}; amend that")
        require(not act.lines or old.op is Op.SHIP, f"order {old.id} is no shipment, so it has no lines")
        new = old.amended(
            **{key: value for key in ("priority", "due") if (value := getattr(act, key)) is not None}
        )
        new = replace(new, boost=0) if act.priority is not None else new
        if act.lines:
            new = self._with_lines(new, act.lines)
        if act.port not in ("", old.request.port):
            new = self._at_port(new, act.port)
        if is_shipment(new):
            self.shipments.revise(new if new.slots else replace(new, why=None))
        else:
            journal.put_order(new)
        for visit in filter(is_pending, journal.visits(new.id) if new.priority != old.priority else ()):
            priority = max(journal.parents[each.order].priority for each in to_do(visit))
            journal.put_order(replace(visit, request=replace(visit.request, priority=priority), boost=0))
        return Done(
            Why.AMENDED(order=new.id, changes=tuple(self._changes(old, new))), container=new.container
        )

    def _at_port(self, order: Order, port: str) -> Order:
        """It is the last check, since it moves an order for one container at once."""
        require(order.op is not Op.RELOCATE, f"order {order.id} is a relocation, which has no port")
        require(not order.request.group, f"order {order.id} goes to the port of group {order.request.group}")
        check_place(self.journal.layout, order.request, port)
        if is_shipment(order):
            return replace(order.amended(port=port, split=False), port=order.port if order.slot else port)
        require(not is_parent(order), f"order {order.id} has sent for its containers; cancel it instead")
        if port != order.port:
            self.orderbook.redirect(self.journal.orders[order.id], port)
        moved = self.journal.orders[order.id]
        return replace(
            moved,
            request=replace(order.request, port=port),
            sent=moved.sent or moved.request,
            boost=order.boost,
        )

    def _with_lines(self, shipment: Order, totals: tuple[NewTotal, ...]) -> Order:
        """A dropped line stays with the quantity 0, since instructions name their line by its place."""
        lines, taken = list(shipment.request.lines), [0] * (len(shipment.request.lines) + len(totals))
        for each in shipment.instructions:
            taken[each.line] += each.done or 0
        require(
            len(set(map(StockKey.of, totals))) == len(totals), "a line is given twice; give its total once"
        )
        by_sku: dict[str, list[int]] = {}
        for place, line in enumerate(lines):
            by_sku.setdefault(line.sku, []).append(place)
        # A bare SKU leaves alone the lines that are dropped, or that another total names.
        named = set(map(StockKey.of, totals))
        others = {n for n, line in enumerate(lines) if line.quantity and StockKey.of(line) not in named}
        for total in totals:
            goods, pieces, of_sku = StockKey.of(total), total.quantity, by_sku.get(total.sku, [])
            if places := _lines_meant(lines, of_sku, goods, others):
                _share_out(lines, places, pieces, taken)
            elif pieces:
                lines.append(goods.item(pieces))
            else:
                dropped = any(StockKey.of(lines[place]).answers(goods) for place in of_sku)
                require(dropped, f"order {shipment.id} has no line of {goods} to drop")
        require(len(lines) <= MAX_ITEMS, f"a shipment has at most {MAX_ITEMS:,} lines, dropped ones included")
        remains = any(taken) or any(line.quantity for line in lines)
        require(remains, f"that would leave order {shipment.id} with no line; cancel it instead")
        shipment, before = shipment.amended(lines=tuple(lines)), (*shipment.promised, *[0] * len(totals))
        kept = (
            min(line.quantity, max(old, got)) for line, old, got in zip(lines, before, taken, strict=False)
        )
        return replace(shipment, promised=self.shipments.promise(shipment.request, kept))

    def _changes(self, old: Order, new: Order) -> Iterator[Reason]:
        def stated(order: Order) -> dict[str, object]:
            request, zone = order.request, self.journal.layout.warehouse.zone
            due = datetime.fromtimestamp(round(request.due), zone).isoformat() if request.due else "none"
            lines = {
                f"line {n}, {StockKey.of(line)},": line.quantity for n, line in enumerate(request.lines, 1)
            }
            return {
                "its priority": order.priority,
                "its due time": due,
                "its port": request.port or "any",
                **lines,
            }

        before = stated(old)
        for what, value in stated(new).items():
            if value != before.get(what, 0):
                yield Why.FIGURE_CHANGED(what=what, new=value, old=before.get(what, 0))


def _standing(order: Order) -> str:
    return "being cancelled" if order.cancelling else order.state


def _lines_meant(lines: list[Item], of_sku: list[int], goods: StockKey, others: set[int]) -> list[int]:
    """The lines of exactly these goods. A bare SKU also means those of its one lot among `others`."""
    if same := [place for place in of_sku if StockKey.of(lines[place]) == goods]:
        return same
    fitting = [place for place in of_sku if place in others and StockKey.of(lines[place]).answers(goods)]
    kinds = dict.fromkeys(str(StockKey.of(lines[place])) for place in fitting)
    require(len(kinds) <= 1, f"there are lines of {'; '.join(list(kinds)[:10])}; name the lot")
    return fitting


def _share_out(lines: list[Item], places: list[int], pieces: int, taken: list[int]) -> None:
    """Give lines of the same goods a new total. What they have got counts first; the last takes the rest."""
    shares = dict.fromkeys(places, 0)
    for most in (
        {n: taken[n] for n in places},
        {n: lines[n].quantity for n in places},
        {places[-1]: math.inf},
    ):
        for place, limit in most.items():
            shares[place] += (more := int(max(0, min(pieces, limit - shares[place]))))
            pieces -= more
    for place, share in shares.items():
        lines[place] = replace(lines[place], quantity=share)
