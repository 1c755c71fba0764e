"""A listener's copy of the record, kept up to date from numbered changes."""

from __future__ import annotations

from collections import deque
from collections.abc import Collection
from dataclasses import dataclass

from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import Coord, Warehouse
from cellstore_core.motion.step import Kind, Step
from cellstore_core.motion.timeline import Timeline
from cellstore_core.orders.goods import is_parent, is_visit
from cellstore_core.orders.lifecycle import is_pending
from cellstore_core.orders.model import Order, OrderState
from cellstore_core.protocol.record import Change, Condition, Snapshot
from cellstore_core.reasons import sentence
from cellstore_core.record.record import Record

_BUFFERED = 10_000  # changes kept while a snapshot is on its way


@dataclass(frozen=True)
class OrderProgress:
    """An order with what its transfers say of it: where its container is, and what is left to do."""

    order: Order
    position: Coord | None  # None while the container is outside
    moves_done: int
    moves_left: int  # of those planned so far
    seconds_left: float  # until the planned transfers are over; 0 while there are none
    port: str
    cell: Coord | None  # where a load is to be presented, or where an unload will leave
    reason: str


@dataclass
class _Outlook:
    moves: int = 0
    ends: float = 0.0
    port_cell: Coord | None = None


class Mirror(Record):
    """A record that follows numbered changes, and knows when it has missed one."""

    def __init__(self) -> None:
        super().__init__(Snapshot(0, 0, 0, "", Condition()), Layout(Warehouse((1, 1, 1))))
        self.in_sync = False
        self.turns = 0  # counts the changes after which a planner may have something new to do
        self.surprises = 0  # those of them that do more than finish orders
        self.routine = 0  # those of them that only carry shipments' visits along
        self._buffer: deque[Change] = deque(maxlen=_BUFFERED)
        self._outlooks: dict[str, _Outlook] | None = None

    def load(self, snapshot: Snapshot) -> None:
        super().__init__(snapshot, self.layout if snapshot.warehouse == self.document else None)
        self.in_sync, self._outlooks = True, None
        self.turns += 1
        self.surprises += 1
        buffered = sorted((c for c in self._buffer if c.epoch == self.epoch), key=lambda c: c.number)
        self._buffer.clear()
        for change in buffered:
            self.apply(change)

    def apply(self, change: Change) -> bool:
        """Take a change in. False means that some are missing, and a snapshot is needed."""
        if self.in_sync and change.epoch == self.epoch and change.number <= self.number:
            return True
        self.in_sync &= change.epoch == self.epoch and change.number == self.number + 1
        if not self.in_sync:
            self._buffer.append(change)
            return False
        surprise = self._is_surprise(change)
        self.surprises += surprise
        if surprise or any(not order.is_open for order in change.orders):
            self.turns += 1
            same = change.revision == self.revision and not (change.condition or change.announced)
            self.routine += same and all(order.part_of or is_parent(order) for order in change.orders)
        self.number, self._outlooks = change.number, None
        if change.revision != self.revision:
            self.revision = change.revision
            self.drop_planned()
        self._follow_stock(change)
        # An order that has ended makes way before another takes over its container.
        for order in sorted(change.orders, key=lambda order: order.is_open):
            self.put_order(order)
        self.demand.update((demand.sku, demand) for demand in change.demand)
        for announcement in change.lapsed:
            self.announcements.pop(announcement, None)
        self.announcements.update(dict.fromkeys(change.announced))
        for hold in change.released:
            self.drop_hold(hold)
        for hold in change.held:
            self.put_hold(hold)
        self.condition = change.condition or self.condition
        return True

    def _follow_stock(self, change: Change) -> None:
        for container in change.gone:
            self.drop_container(container)
        self.put_containers(change.containers)
        for transfer in change.transfers:
            self.put_transfer(transfer)
        for wear in change.wear:
            self.put_wear(wear)

    def _is_surprise(self, change: Change) -> bool:
        if change.revision != self.revision or change.condition or change.announced or change.lapsed:
            return True
        for order in change.orders:
            if order.state is OrderState.DONE:
                continue
            old = self.order(order.id)
            if old is None or not order.is_open or old.cancelling != order.cancelling:
                return True
            if _course(old) != _course(order):
                return True
        return False

    def timeline(self, time: float, without: Collection[int] = ()) -> tuple[Timeline, list[Step]]:
        """When the expected transfers run, in the warehouse file's seconds. Its `now` is `time`."""
        timeline = Timeline(self.layout, self.layout.warehouse.transfer_time)
        transfers, speed = [t for t in self.expected() if t.id not in without], self.speed
        ages = [min(max(time - t.started, 0.0), t.seconds) * speed for t in transfers]  # 0 if only planned
        now, steps = max(ages, default=0.0), [self.step(transfer) for transfer in transfers]
        self._expect_people(timeline, time, now)
        for step, age in zip(steps, ages, strict=True):
            timeline.now = now - age
            timeline.add(step)
        timeline.now = now
        return timeline, steps

    def _expect_people(self, timeline: Timeline, time: float, now: float) -> None:
        """Have each visit take as long at its port as the person there usually needs."""
        speed = self.speed
        visits = [o for o in self.orders.values() if o.port and is_visit(o) and is_pending(o)]
        timeline.visitors = {visit.container for visit in visits if self.head(visit.container) is visit}
        for port in {visit.port for visit in visits}:
            timeline.expect_person(port, self.handling.usual(port, speed) * speed)
        for visit in self.at_port.values():
            if visit.container in timeline.visitors and visit.cell:
                timeline.book_person(
                    self.layout.index(visit.cell), now - (time - self.handling.began(visit)) * speed
                )

    def progress(self, order_id: str, time: float) -> OrderProgress:
        """How an open order is getting on. `time` is in seconds since 1970."""
        order = self.orders.get(order_id) or self.parents[order_id]
        if self._outlooks is None:
            self._outlooks = self._look_ahead(time)
        outlook = self._outlooks.get(order_id, _Outlook())
        cell = outlook.port_cell or order.cell
        port = self.layout.port_at(self.layout.index(cell)) if cell else None
        container = self.containers.get(order.container)
        return OrderProgress(
            order=order,
            position=container.at if container else None,
            moves_done=order.moves,
            moves_left=outlook.moves,
            seconds_left=max(0.0, outlook.ends - time),
            port=port.name if port else order.port,
            cell=cell,
            reason=sentence(self.why(order)),
        )

    def _look_ahead(self, time: float) -> dict[str, _Outlook]:
        timeline, steps = self.timeline(time)
        outlooks: dict[str, _Outlook] = {}
        speed = self.speed
        for step, (_, end) in zip(steps, timeline.booked, strict=True):
            outlook = outlooks.setdefault(step.order, _Outlook())
            outlook.ends = max(outlook.ends, time + (end - timeline.now) / speed)
        for transfer in self.transfers.values():
            outlook = outlooks.setdefault(transfer.order, _Outlook())
            outlook.moves += len(transfer.cells) - 1
            if transfer.kind is not Kind.MOVE:
                outlook.port_cell = transfer.cells[0]
        return outlooks


def _course(order: Order) -> tuple[object, ...]:
    return order.stage, order.container, order.priority, order.after
