"""The state node's record, which notes every change so that it can be stored and published."""

from __future__ import annotations

import itertools
import json
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import asdict, replace
from datetime import date
from typing import Any, TypeVar

from cellstore_core.inputs.limits import MAX_ID_LENGTH
from cellstore_core.layout.document import to_document
from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import Coord, Warehouse
from cellstore_core.orders.ages import ages, with_ages
from cellstore_core.orders.articles import Article
from cellstore_core.orders.goods import StockKey, Tally, to_do
from cellstore_core.orders.model import Announcement, Container, Demand, Item, Order, OrderState, Stage
from cellstore_core.protocol.record import (
    Change,
    Condition,
    Entry,
    FeedKind,
    Hold,
    Movement,
    MovementCause,
    News,
    Phase,
    Snapshot,
    Transfer,
    Wear,
)
from cellstore_core.reasons import Reason
from cellstore_core.record.claims import Claims
from cellstore_core.record.record import Record
from cellstore_core.record.report import CAPACITIES, Capacity
from cellstore_core.state.clock import Clock
from cellstore_core.storage.reader import Answer
from cellstore_core.storage.store import Records, Store

T = TypeVar("T")

_SUFFIX = 16  # characters of an order id that are kept for what `_own_ids` adds


class _Pending:
    """What has changed since the last commit."""

    def __init__(self) -> None:
        self.touched = False
        self.containers: dict[str, Container | None] = {}
        self.orders: dict[str, Order] = {}
        self.transfers: dict[int, Transfer] = {}
        self.wear: dict[Coord, Wear] = {}
        self.demand: dict[str, Demand] = {}
        self.announcements: dict[Announcement, bool] = {}
        self.condition: Condition | None = None
        self.records = Records()
        self.holds: dict[tuple[str, ...], tuple[Hold, bool]] = {}
        self.restocked: dict[str, None] = {}
        self.parents: dict[str, None] = {}
        self.arrived: set[str] = set()


class Journal(Record):
    """Every change goes through here, and nothing is stored or published before `commit`."""

    def __init__(self, store: Store, snapshot: Snapshot, wall: Callable[[], float]) -> None:
        self._unsaved = _Pending()
        self._stale: set[str] = set()
        super().__init__(snapshot)
        self.claims = Claims(self)
        self._stale = self.claims.stale
        self.put_articles(store.all_articles())
        self._unsaved = _Pending()
        self.store, self.wall, self.lots = store, wall, store.lots()
        self.clock = Clock(wall, self.containers.values())
        self.created: float = store.fact("created", wall())
        self._last_announcement = max((each.number for each in self.announcements), default=0)
        self._last_transfer = max(self.transfers, default=0)
        self._note_capacity()

    @property
    def today(self) -> date:
        return self.day_of(self.wall())

    @property
    def _pending(self) -> _Pending:
        self._unsaved.touched = True
        return self._unsaved

    def put_containers(self, containers: Collection[Container]) -> None:
        super().put_containers(containers)
        self._pending.containers.update({container.id: container for container in containers})

    def book(
        self,
        containers: Collection[Container],
        cause: MovementCause,
        order: str = "",
        by: str = "",
        port: str = "",
    ) -> None:
        """The only way for quantities to change, so that the ledger adds up to the stock."""
        movements, time, booked = self._pending.records.movements, self.wall(), []
        self.note_lots(item for each in containers if each.id not in self.containers for item in each.items)
        for container in containers:
            if (dated := self.dated(container.items)) is not container.items:
                container = replace(container, items=dated)
            old = self.containers.get(container.id)
            changes: dict[tuple[str, str], int] = {}
            for sign, items in ((1, container.items), (-1, old.items if old else ())):
                for item in items:
                    changes[item.sku, item.lot] = changes.get((item.sku, item.lot), 0) + sign * item.quantity
            for (sku, lot), change in changes.items():
                if change:
                    movements.append(
                        Movement(0, time, container.id, sku, lot, change, cause, order, by, port)
                    )
            if old and self.holds:
                self._end_exemptions(old, container, changes)
            booked.append(self._with_ages(old, container, cause, order))
        self.restamp(booked)

    def book_without_effect(self, movement: Movement, balanced_by: MovementCause) -> None:
        """Enter a change that a later count, or the container's leaving, has already taken into the stock."""
        movement = replace(movement, time=self.wall())
        self._pending.records.movements += [
            movement,
            replace(movement, change=-movement.change, cause=balanced_by, order=""),
        ]

    def _with_ages(
        self, old: Container | None, new: Container, cause: MovementCause, order: str
    ) -> Container:
        def time_of_gain(goods: StockKey) -> float:
            if cause not in (MovementCause.COUNT, MovementCause.CORRECTION):
                return self.clock.arrival(goods.sku, self.clock.stamp() if old else new.received)
            # Pieces that a count finds are as old as their like in this container, or else as their lot.
            for holders in ([old] if old else [], self.holding(goods.sku, goods.lot) if goods.lot else []):
                if times := [time for holder in holders for time, _ in ages(holder, goods)]:
                    return min(times)
            return new.received

        if old is None and (cause is MovementCause.REGISTER or not self.clock.is_behind):
            self.clock.note_ages(new)
            return new
        asker = self.order(order)
        lifo = ((asker and asker.request.issue) or self.layout.warehouse.operation.issue) == "lifo"
        return with_ages(old or replace(new, items=()), new, time_of_gain, lifo)

    def note_lots(self, items: Iterable[Item]) -> None:
        """Remember the lots of goods that come in. A lot's first date goes to all its pieces."""
        for item in items:
            known = self.lots.get(item.sku, {}).get(item.lot)
            if item.lot and (known is None or item.expiry not in ("", known)):
                self.date_lot(item.sku, item.lot, item.expiry, pieces=known == "")

    def date_lot(self, sku: str, lot: str, expiry: str, pieces: bool = True) -> None:
        """Give a lot its expiry date and, with `pieces`, also what is in stock and reserved of it."""

        def dated(item: Item) -> Item:
            return replace(item, expiry=expiry) if (item.sku, item.lot) == (sku, lot) else item

        self.lots.setdefault(sku, {})[lot] = self._pending.records.lots[sku, lot] = expiry
        if not pieces:
            return
        for each in self.holding(sku, lot):
            arrivals = tuple(replace(arrival, goods=dated(arrival.goods)) for arrival in each.arrivals)
            self.restamp([replace(each, items=Tally.of(map(dated, each.items)).contents, arrivals=arrivals)])
        for order in list(self.orders.values()):
            exact = tuple(replace(i, goods=dated(i.goods)) if i.container else i for i in order.instructions)
            if exact != order.instructions:
                self.put_order(replace(order, instructions=exact))

    def _end_exemptions(self, old: Container, new: Container, changes: dict[tuple[str, str], int]) -> None:
        """An exemption is for the goods that were in the container then."""
        gains = [StockKey(sku, lot) for (sku, lot), change in changes.items() if change > 0]
        for hold in self.holds_for(old):
            gained = any(each.answers(StockKey(hold.sku, hold.lot)) for each in gains)
            if new.id in hold.exempt and (gained or hold not in self.holds_for(new)):
                self.put_hold(replace(hold, exempt=tuple(name for name in hold.exempt if name != new.id)))

    def restamp(self, containers: Collection[Container]) -> None:
        """Have containers show the hold that is on them now."""
        holds = ((container, self.hold_on(container)) for container in containers)
        self.put_containers([each if each.hold == hold else replace(each, hold=hold) for each, hold in holds])
        self._pending.restocked.update(dict.fromkeys(container.id for container in containers))
        self._stale.update(container.id for container in containers)

    def book_out(
        self, name: str, cause: MovementCause, order: str = "", by: str = "", port: str = ""
    ) -> None:
        self.book([replace(self.containers[name], items=())], cause, order, by, port)
        for hold in list(self.holds.get((name, "", ""), {}).values()):
            self.drop_hold(hold)
        self.drop_container(name)

    def put_hold(self, hold: Hold) -> None:
        super().put_hold(hold)
        self._stale.update(() if hold.container else self._awaited())
        self._pending.holds[*hold.scope, hold.note] = (hold, True)

    def drop_hold(self, hold: Hold) -> None:
        super().drop_hold(hold)
        self._stale.update(() if hold.container else self._awaited())
        self._pending.holds[*hold.scope, hold.note] = (hold, False)

    def _awaited(self) -> list[str]:
        """The containers of open loads, to which a rule on goods applies before they are on record."""
        return [name for name in self.chains if name not in self.containers]

    @property
    def has_changed(self) -> bool:
        return self._unsaved.touched

    @property
    def changed_orders(self) -> list[Order]:
        """Since the last commit, like the next two."""
        return list(self._unsaved.orders.values())

    @property
    def restocked(self) -> Collection[str]:
        """The containers whose goods or hold may have changed."""
        return self._unsaved.restocked

    @property
    def touched_parents(self) -> Collection[str]:
        """Those for which a visit has started, or has gained or lost something to do."""
        return self._unsaved.parents

    def touch_parent(self, order_id: str) -> None:
        self._pending.parents[order_id] = None

    def is_shown(self, visit: Order) -> bool:
        """Whether a person may have seen its instructions."""
        return visit.stage is Stage.AT_PORT and visit.id not in self._unsaved.arrived

    def unused_ids(self, stem: str, suffix: str) -> Iterator[str]:
        """Ids for orders that the warehouse makes by itself. Each is looked up only when it is taken."""
        return itertools.filterfalse(self.knows_order, _own_ids(stem, suffix))

    def unused_id(self, stem: str, suffix: str) -> str:
        return next(self.unused_ids(stem, suffix))

    def orders_made_for(self, stem: str, suffix: str) -> list[Order]:
        """Those that have got such an id, the oldest first."""
        ids = itertools.takewhile(self.knows_order, _own_ids(stem, suffix))
        return list(filter(None, map(self.find_order, ids)))

    def find_order(self, order_id: str) -> Order | None:
        """However long ago it ended."""
        return self.order(order_id) or self._unsaved.orders.get(order_id) or self.store.order(order_id)

    def knows_order(self, order_id: str) -> bool:
        return (
            order_id in self._unsaved.orders or bool(self.order(order_id)) or self.store.has_order(order_id)
        )

    def drop_container(self, container: str) -> None:
        super().drop_container(container)
        self._pending.containers[container] = None
        self._stale.add(container)

    def put_order(self, order: Order) -> None:
        old = self.orders.get(order.id)
        if order.part_of and (not old or self._concerns_parent(old, order)):
            both = (*(old.instructions if old else ()), *order.instructions)
            self._pending.parents.update(dict.fromkeys(each.order for each in both))
        if not old or _claim_on_goods(old) != _claim_on_goods(order):
            self._stale.update((order.container, old.container if old else ""))
        if order.stage is Stage.AT_PORT and order.id not in self.at_port:
            self._pending.arrived.add(order.id)
        super().put_order(order)
        self._pending.orders[order.id] = order

    def _concerns_parent(self, old: Order, visit: Order) -> bool:
        if old.instructions != visit.instructions or old.state == visit.state:
            return old.instructions != visit.instructions
        parents = filter(None, (self.parents.get(each.order) for each in to_do(visit)))
        return any(not visit.is_open or parent.state is OrderState.QUEUED for parent in parents)

    def put_transfer(self, transfer: Transfer) -> None:
        super().put_transfer(transfer)
        self._pending.transfers[transfer.id] = transfer

    def new_transfer_id(self) -> int:
        self._last_transfer += 1
        return self._last_transfer

    def drop_planned(self) -> None:
        super().drop_planned()
        self.revision += 1
        pending = self._pending
        pending.transfers = {key: t for key, t in pending.transfers.items() if t.phase is not Phase.PLANNED}

    def put_wear(self, wear: Wear) -> None:
        super().put_wear(wear)
        self._pending.wear[wear.at] = wear

    def put_demand(self, demand: Demand) -> None:
        self.demand[demand.sku] = self._pending.demand[demand.sku] = demand

    def announce(self, announcement: Announcement) -> None:
        self._last_announcement += 1
        announcement = replace(announcement, number=self._last_announcement)
        self.announcements[announcement] = None
        self._pending.announcements[announcement] = True

    def lapse(self, announcement: Announcement) -> None:
        del self.announcements[announcement]
        self._pending.announcements[announcement] = False

    def put_condition(self, condition: Condition) -> None:
        self.condition = self._pending.condition = condition

    def put_articles(self, articles: Collection[Article]) -> None:
        super().put_articles(articles)
        self._pending.records.articles += articles

    def tell_host(self, kind: FeedKind, details: Mapping[str, Any]) -> None:
        self._pending.records.news.append(News(self.wall(), kind, details))

    def put_fact(self, name: str, value: Any) -> None:
        self._pending.records.facts[name] = value

    def put_answer(self, key: str, answer: str, contents: str) -> None:
        self._pending.records.answers[key] = Answer(answer, contents)

    def put_warehouse(self, warehouse: Warehouse) -> None:
        """Switch to a warehouse with the same cells and segments."""
        document = to_document(warehouse)
        self.put_fact("warehouse", document)
        self.document = json.dumps(document)
        self.layout = self.occupancy.layout = Layout(warehouse)
        self._note_capacity()
        self.number += 1  # the gap sends every listener for a snapshot, which holds the warehouse

    def _note_capacity(self) -> None:
        """Keep what a report needs of each layout, so that the figures of a past span stay as they were."""
        known, capacity = self.store.fact(CAPACITIES, []), asdict(Capacity.of(self.layout))
        if not known or known[-1][1] != capacity:
            self.put_fact(CAPACITIES, [*known, (self.wall(), capacity)])

    def log(self, event: str, why: Reason | None = None, **facts: Any) -> None:
        """Add a line to the history. `facts` are further fields of its Entry."""
        self._pending.records.entries.append(Entry(0, self.wall(), event, why=why, **facts))

    def commit(self) -> Change:
        """Write what has changed, in one transaction, and return it for the listeners."""
        pending, holds = self._unsaved, dict(self._unsaved.holds.values())
        change = Change(
            self.epoch,
            self.number + 1,
            self.revision,
            containers=tuple(filter(None, pending.containers.values())),
            gone=_those(pending.containers, False),
            orders=tuple(pending.orders.values()),
            transfers=tuple(pending.transfers.values()),
            wear=tuple(pending.wear.values()),
            demand=tuple(pending.demand.values()),
            condition=pending.condition,
            announced=_those(pending.announcements, True),
            lapsed=_those(pending.announcements, False),
            held=_those(holds, True),
            released=_those(holds, False),
        )
        if pending.touched:
            self.store.commit(change, pending.records)
        self.number, self._unsaved = change.number, _Pending()
        return change


def _claim_on_goods(order: Order) -> tuple[object, ...]:
    return order.container, order.instructions, order.state, order.stage, order.cancelling, order.cell


def _those(marked: Mapping[T, object], standing: bool) -> tuple[T, ...]:
    return tuple([key for key, stands in marked.items() if bool(stands) is standing]) if marked else ()


def _own_ids(stem: str, suffix: str) -> Iterator[str]:
    """The ids, in their order, of the orders that the warehouse makes by itself for another."""
    return (f"{stem[: MAX_ID_LENGTH - _SUFFIX]}.{suffix}-{number}" for number in itertools.count(1))
