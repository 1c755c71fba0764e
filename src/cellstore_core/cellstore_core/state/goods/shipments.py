"""Orders that are served by visits: shipments, and counts of several containers.

They sit above motion. Each becomes ordinary orders for containers, and the planner sees only those.
"""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from cellstore_core.errors import CellstoreError, Code
from cellstore_core.inputs.limits import DAY_SECONDS, MAX_ID_LENGTH
from cellstore_core.motion.step import Op
from cellstore_core.orders.checks import check_place, require
from cellstore_core.orders.goods import StockKey, carried_out, to_do
from cellstore_core.orders.lifecycle import UNDER_WAY, Event, Standing, allows, is_pending, standing
from cellstore_core.orders.model import Instruction, Order, Request
from cellstore_core.reasons import Why
from cellstore_core.record.selection import AvailableStock, project_container
from cellstore_core.state.clock import LEAST_STEP
from cellstore_core.state.journal import Journal
from cellstore_core.state.orders.admission import as_order, require_places
from cellstore_core.state.orders.orderbook import Orderbook

_SUFFIX = 16  # characters of an order id that are kept for the number of a visit


@dataclass(frozen=True)
class Shipments:
    """A reservation is nothing but an instruction on an open visit, so the two cannot disagree."""

    journal: Journal
    orderbook: Orderbook
    _stuck: dict[str, set[str]] = field(default_factory=dict)  # by shipment, what no plan could fetch

    def accept(self, parent: Order) -> None:
        """Take on an admitted order, or raise CellstoreError and change nothing."""
        request = parent.request
        if request.op is Op.COUNT:
            names = self._due_for_count(request)
            require_places(self.journal, len(names))
            parent = self.orderbook.accept(parent)
            for name, key in zip(names, self._fresh_ids(parent), strict=False):
                visit = replace(request, order_id=key, container=name, older_than=0, max_containers=0)
                self.orderbook.accept(as_order(visit, name, parent.port, parent.id))
        else:
            shares = self._allot(parent, strict=not request.partial)
            require_places(self.journal, len({share.container for share in shares}))
            self._instruct(self.orderbook.accept(parent), shares)
        self._conclude(parent.id)

    def cancel(self, parent: Order) -> None:
        """What has been taken stays taken."""
        self._call_off(parent)
        self.orderbook.move_on(self.orderbook.move_on(parent, Event.CANCEL), Event.DROP)

    def withdraw(self, visit: Order, instructions: Iterable[Instruction]) -> None:
        """Leave a visit with these instructions, and call it off if that is nothing to do."""
        visit = replace(visit, instructions=tuple(instructions))
        self.journal.put_order(visit)
        if not to_do(visit) and visit.instructions and standing(visit) is Standing.AT_PORT:
            self.orderbook.end_visit(visit)
        elif not to_do(visit) and is_pending(visit):
            self.orderbook.cancel(visit)

    def note(self, closed: Iterable[Instruction], container: str) -> None:
        """Enter in each shipment what a visit has given it, be that nothing."""
        for each in closed:
            if (parent := self.journal.parents.get(each.order)) and parent.op is not Op.COUNT:
                self._stuck.get(parent.id, set()).discard(container)
                entry = replace(each, container=container)
                self.journal.put_order(replace(parent, instructions=(*parent.instructions, entry)))

    def settle(self) -> None:
        """Follow up whatever has happened to visits since the last commit."""
        journal = self.journal
        for visit in [order for order in journal.changed_orders if order.part_of and not is_pending(order)]:
            if dropped := [replace(each, done=0) for each in to_do(visit)]:
                journal.put_order(replace(visit, instructions=(*carried_out(visit), *dropped)))
                self.note(dropped, visit.container)
                for each in dropped if visit.code is Code.IMPOSSIBLE else ():
                    self._stuck.setdefault(each.order, set()).add(visit.container)
        for key in list(journal.touched_parents):
            if parent := journal.parents.get(key):
                self._go_on(parent)
            if key not in journal.parents:
                self._stuck.pop(key, None)

    def _go_on(self, parent: Order) -> None:
        try:
            check_place(self.journal.layout, parent.request, parent.port)
        except CellstoreError as error:
            self._call_off(parent)
            self.orderbook.move_on(parent, Event.FAIL, code=error.code, why=Why.REFUSED(text=error.message))
            return
        if parent.op is not Op.COUNT:
            self._instruct(parent, self._allot(parent))
        self._conclude(parent.id)

    def _conclude(self, key: str) -> None:
        parent, visits = self.journal.parents[key], self.journal.visits(key)
        if not visits:
            self.orderbook.move_on(parent, Event.FINISH)
        elif allows(parent, Event.START) and any(standing(each) is not Standing.QUEUED for each in visits):
            self.orderbook.move_on(parent, Event.START)

    def _call_off(self, parent: Order) -> None:
        while visits := self.journal.visits(parent.id):
            for key in [visit.id for visit in reversed(visits)]:
                if visit := self.journal.orders.get(key):
                    self.withdraw(
                        visit, [i for i in visit.instructions if i.order != parent.id or i.done is not None]
                    )

    def _allot(self, parent: Order, strict: bool = False) -> list[Instruction]:
        """Instructions for what is neither taken nor reserved, as far as the free stock goes."""
        covered = Counter[int]()
        for each in parent.instructions:
            covered[each.line] += each.done or 0
        for each in (each for visit in self.journal.visits(parent.id) for each in to_do(visit)):
            covered[each.line] += each.goods.quantity * (each.order == parent.id)
        lines = [(n, line) for n, line in enumerate(parent.request.wanted) if line.quantity > covered[n]]
        if not lines:
            return []
        short = self._short(parent)
        offers, shares = AvailableStock(self.journal, parent.request, parent.port, self.journal.today), []
        # A line that names a lot goes first, or one that takes any lot could use that one up.
        for number, line in sorted(lines, key=lambda pair: StockKey.of(pair[1]).count("")):
            asked, missing = StockKey.of(line), line.quantity - covered[number]
            passed = {each.container for each in short if StockKey.of(each.goods).answers(asked)}
            found = offers.allot(asked.item(missing), passed)
            if strict and (free := sum(goods.quantity for _, goods in found)) < missing:
                why = (
                    f"only {free:,} of {asked} are free, not {missing:,}" if free else offers.shortage(asked)
                )
                raise CellstoreError(
                    Code.NO_STOCK, f"line {number + 1}: {why}" if parent.op is Op.SHIP else why
                )
            shares += [Instruction(goods, parent.id, number, name) for name, goods in found]
        return sorted(shares, key=lambda share: share.line)

    def _short(self, parent: Order) -> list[Instruction]:
        """A container that gave less than it should have is not asked for those goods again.

        But as a last resort, one that could not come is, if another has served since: that may have
        stood in front of it.
        """
        stuck = () if self.journal.visits(parent.id) else self._stuck.get(parent.id, ())
        served = max((place for place, each in enumerate(parent.instructions) if each.done), default=0)
        return [
            each
            for place, each in enumerate(parent.instructions)
            if (each.done or 0) < each.goods.quantity and not (place < served and each.container in stuck)
        ]

    def _instruct(self, parent: Order, shares: list[Instruction]) -> None:
        """Add each instruction to a visit that is on its way to the port anyway, or to a new one."""
        journal, ids, asked = self.journal, self._fresh_ids(parent), parent.request
        by_container: dict[str, list[Instruction]] = {}
        for share in shares:
            by_container.setdefault(share.container, []).append(share)
        for name, instructions in by_container.items():
            visit = self._joinable(name, parent.port)
            if visit is None:
                request = Request(next(ids), Op.UNLOAD, name, parent.port, pick=True, by=asked.by)
                request = replace(request, priority=asked.priority, due=asked.due)
                order = Order(
                    request, name, port=parent.port, part_of=parent.id, instructions=(*instructions,)
                )
                self.orderbook.accept(order)
                continue
            dues = list(filter(None, (visit.request.due, asked.due)))
            request = replace(
                visit.request, priority=max(visit.priority, asked.priority), due=min(dues, default=0.0)
            )
            # If the container has too little, the most urgent shipment gets it.
            joined = sorted((*visit.instructions, *instructions), key=lambda i: -self._priority(i.order))
            journal.put_order(replace(visit, request=request, instructions=tuple(joined)))

    def _priority(self, key: str) -> int:
        return self.journal.parents[key].priority if key in self.journal.parents else 0

    def _joinable(self, name: str, port: str) -> Order | None:
        """Once a person has a visit in front of them, it asks for no more than they have seen."""
        for order in reversed(self.journal.chain(name)):
            if order.op is not Op.UNLOAD or not order.part_of:
                return None  # that order may bring or take the very goods
            if order.port == port and standing(order) in UNDER_WAY:
                return order
        return None

    def _fresh_ids(self, parent: Order) -> itertools.filterfalse[str]:
        stem, journal = parent.id[: MAX_ID_LENGTH - _SUFFIX], self.journal
        names = (f"{stem}.visit-{number}" for number in itertools.count(1))
        return itertools.filterfalse(journal.knows_order, names)

    def _due_for_count(self, request: Request) -> list[str]:
        """Those that were counted longest ago come first."""
        journal, time = self.journal, self.journal.wall()
        stock = journal.holding(request.sku, request.lot) if request.sku else journal.containers.values()
        require(stock or not request.sku, f"there is no {StockKey.of(request)} in stock", Code.NO_STOCK)
        # A count that is dated later than now was made by a wrong clock, so its age is unknown.
        recent = (time - request.older_than * DAY_SECONDS, time + LEAST_STEP)
        due = [c for c in stock if not (request.older_than and recent[0] < c.counted <= recent[1])]
        due = [c for c in due if project_container(journal, c.id, journal.today)]
        if not request.sku:  # those that will be counted whole anyway
            due = [
                c for c in due if not any(o.op is Op.COUNT and not o.request.sku for o in journal.chain(c.id))
            ]
        due.sort(key=lambda c: (c.counted, c.received))
        return [container.id for container in due[: request.max_containers or None]]
