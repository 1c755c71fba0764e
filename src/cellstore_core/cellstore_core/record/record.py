"""The record in memory. The state node writes one, and every listener mirrors it."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import date, datetime
from functools import lru_cache
from operator import attrgetter
from typing import Any, TypeVar

from cellstore_core.inputs.limits import MAX_NOTE_LENGTH
from cellstore_core.layout.document import from_text
from cellstore_core.layout.grid import Layout, layout_without
from cellstore_core.layout.warehouse import NO_CELL, Coord
from cellstore_core.motion.occupancy import Occupancy
from cellstore_core.motion.step import Cargo, Job, Kind, Op, Step
from cellstore_core.orders.articles import Article
from cellstore_core.orders.barcodes import barcode_key
from cellstore_core.orders.goods import Tally, has_goods, is_parent, is_visit, to_do
from cellstore_core.orders.kinds import ORDER_KINDS
from cellstore_core.orders.lifecycle import is_awaited
from cellstore_core.orders.model import Container, Instruction, Item, Order, OrderState, Stage
from cellstore_core.protocol.record import Hold, Mode, Phase, Snapshot, Transfer, Wear
from cellstore_core.reasons import Reason, Why
from cellstore_core.record.handling import Handling

_K = TypeVar("_K")
_QUEUED = Why.QUEUED()
_FACTS_OF_A_JOB = attrgetter("mass", "fragility", "hold", "unverified")  # all that it needs of a container
_STEPS_KEPT = 1000  # beyond those of the plan, before the steps of ended transfers are forgotten
_SPARING = 15.0  # with placement, the moves that are worth making to go round the most fragile container
_layout_without = lru_cache(4)(layout_without)


class Record:
    """Stock, open orders and transfers, with the indexes that keep each look at them cheap."""

    def __init__(self, snapshot: Snapshot, layout: Layout | None = None) -> None:
        self.epoch, self.number, self.revision = snapshot.epoch, snapshot.number, snapshot.revision
        self.document = snapshot.warehouse
        self.layout = layout or Layout(from_text(snapshot.warehouse))
        self.occupancy = Occupancy(self.layout)  # at the last confirmed positions
        self.condition = snapshot.condition
        self._working: tuple[object, Layout] = (None, self.layout)  # with what it was made from
        self.containers: dict[str, Container] = {}
        self.by_sku: dict[str, dict[str, None]] = {}
        self.by_lot: dict[str, dict[str, None]] = {}
        # By SKU and lot, the expiry date of every lot ever received, or an empty one. It is not mirrored.
        self.lots: dict[str, dict[str, str]] = {}
        self.articles: dict[str, Article] = {}  # by SKU; not mirrored, like the next
        self.barcodes: dict[str, str] = {}  # by `barcode_key`, the SKU
        self.orders: dict[str, Order] = {}  # the open ones, by sequence
        self.empty: dict[str, None] = {}  # the containers with no items
        self.unverified: dict[str, None] = {}  # those in whose cells others may stand
        self.parents: dict[str, Order] = {}  # the open orders that are served by visits; not in `orders`
        self._visits: dict[str, dict[str, None]] = {}  # by parent, those with something left to do for it
        self.holds: dict[tuple[str, str, str], dict[str, Hold]] = {}  # by scope and note, oldest first
        self.chains: dict[str, dict[str, None]] = {}  # each container's open orders, oldest first
        # By order, the containers that no plan could fetch for it. It is neither stored nor mirrored.
        self.obstructed: dict[str, set[str]] = {}
        self.at_port: dict[str, Order] = {}  # those that wait for a person, in the order of their arrival
        self.handling = Handling()
        self.influx = 0  # by how many containers the open orders will raise the stock
        self._jobs: dict[str, tuple[object, Job | None]] = {}  # by order, with what it was made from
        self.transfers: dict[int, Transfer] = {}  # planned and under way
        self._steps: dict[int, tuple[object, Step]] = {}  # by transfer, with the cells that it was made from
        self.carrying: dict[str, Transfer] = {}  # by container, those under way
        self.wear: dict[Coord, Wear] = {}
        self.announcements = dict.fromkeys(snapshot.announcements)
        self.demand = {demand.sku: demand for demand in snapshot.demand}
        for hold in sorted(snapshot.holds, key=lambda hold: hold.time):
            self.put_hold(hold)
        self.put_containers(snapshot.containers)
        for order in snapshot.orders:
            self.put_order(order)
        self.at_port = dict(sorted(self.at_port.items(), key=lambda entry: entry[1].arrived))
        for transfer in snapshot.transfers:
            self.put_transfer(transfer)
        for wear in snapshot.wear:
            self.put_wear(wear)

    def put_containers(self, containers: Collection[Container]) -> None:
        """Several at once, since one may take the cell of another."""
        for container in containers:
            self._unlist(container.id, stays=container.at is not None)
        for container in containers:
            self.containers[container.id] = container
            if container.unverified:
                self.unverified[container.id] = None
            if not container.items:
                self.empty[container.id] = None
            for item in container.items:
                self.by_sku.setdefault(item.sku, {})[container.id] = None
                if item.lot:
                    self.by_lot.setdefault(item.lot, {})[container.id] = None
            if container.at is not None:
                cargo = self._cargo(container.mass, container.fragility)
                self.occupancy.put(container.id, self.layout.index(container.at), cargo)

    def drop_container(self, container: str) -> None:
        self._unlist(container)
        self.containers.pop(container, None)

    def _unlist(self, container: str, stays: bool = False) -> None:
        if old := self.containers.get(container):
            self.empty.pop(container, None)
            self.unverified.pop(container, None)
            for item in old.items:
                _discard(self.by_sku, item.sku, container)
                _discard(self.by_lot, item.lot, container)
            if old.at is not None:
                (self.occupancy.lift if stays else self.occupancy.take)(container)

    def put_order(self, order: Order) -> None:
        if is_parent(order):
            self.parents[order.id] = order
            if not order.is_open:
                del self.parents[order.id]
            return
        old = self.orders.get(order.id)
        if order.part_of:
            served = dict.fromkeys(each.order for each in to_do(order) if order.is_open)
            for parent in {each.order for each in (old.instructions if old else ())} - served.keys():
                _discard(self._visits, parent, order.id)
            for parent in served:
                self._visits.setdefault(parent, {})[order.id] = None
        if order.stage is Stage.AT_PORT:
            self.at_port[order.id] = order
        elif self.at_port.pop(order.id, None) and order.confirmed:
            self.handling.note(order, self.speed)
        self.influx += _influx(order) - (_influx(old) if old else 0)
        if old and (not order.is_open or old.container != order.container):
            _discard(self.chains, old.container, order.id)
        if order.is_open:
            self.orders[order.id] = order
            self.chains.setdefault(order.container, {})[order.id] = None
        else:
            self.orders.pop(order.id, None)
            self._jobs.pop(order.id, None)

    def put_transfer(self, transfer: Transfer) -> None:
        if transfer.phase in (Phase.DONE, Phase.DROPPED):
            self.transfers.pop(transfer.id, None)
            for container in transfer.containers:
                if container in self.carrying and self.carrying[container].id == transfer.id:
                    del self.carrying[container]
            return
        self.transfers[transfer.id] = transfer
        if transfer.phase is not Phase.PLANNED:
            self.carrying.update(dict.fromkeys(transfer.containers, transfer))

    def drop_planned(self) -> None:
        self.transfers = {key: t for key, t in self.transfers.items() if t.phase is not Phase.PLANNED}

    def put_wear(self, wear: Wear) -> None:
        if self.layout.contains(wear.at):  # the warehouse may have shrunk
            self.wear[wear.at] = wear
            self.occupancy.wear[self.layout.index(wear.at)] = (wear.x, wear.y, wear.z)

    def put_articles(self, articles: Collection[Article]) -> None:
        """Several at once, since one may take over the barcode of another."""
        for old in filter(None, (self.articles.get(each.sku) for each in articles)):
            for code in old.barcodes:
                self.barcodes.pop(barcode_key(code), None)
        for article in articles:
            self.articles[article.sku] = article
            self.barcodes.update(dict.fromkeys(map(barcode_key, article.barcodes), article.sku))

    def put_hold(self, hold: Hold) -> None:
        self.holds.setdefault(hold.scope, {})[hold.note] = hold

    def drop_hold(self, hold: Hold) -> None:
        _discard(self.holds, hold.scope, hold.note)

    @property
    def all_holds(self) -> tuple[Hold, ...]:
        return tuple(hold for by_note in self.holds.values() for hold in by_note.values())

    def holding(self, sku: str = "", lot: str = "") -> list[Container]:
        """The containers that have goods of this SKU, this lot, or both."""
        names = self.by_lot.get(lot, ()) if lot else self.by_sku.get(sku, ())
        found = [self.containers[name] for name in names]
        return [each for each in found if has_goods(each.items, sku, lot)] if sku and lot else found

    def items_in(self, names: Iterable[str]) -> list[Item]:
        """The items of those of these containers that are on record."""
        return [item for name in names if name in self.containers for item in self.containers[name].items]

    def dated(self, items: Iterable[Item]) -> tuple[Item, ...]:
        """The items, each with its lot's expiry date where it states none."""
        stated = tuple(items)
        dates = [item.expiry or self.lots.get(item.sku, {}).get(item.lot, "") for item in stated]
        if all(item.expiry == date for item, date in zip(stated, dates, strict=True)):
            return stated
        return Tally.of(replace(i, expiry=date) for i, date in zip(stated, dates, strict=True)).contents

    @property
    def working_layout(self) -> Layout:
        """The layout without its lasting blocks. It is the same object until either changes."""
        if self._working[0] != (facts := (self.layout, self.condition)):
            self._working = facts, _layout_without(self.layout, *self.condition.lasting_blocks)
        return self._working[1]

    @property
    def speed(self) -> float:
        """How many times as fast as the warehouse file says the slowest drives run."""
        return min((segment.speed for segment in self.condition.segments), default=1.0)

    def due_for_service(self) -> int:
        """How many cells have passed their wear limit on some axis."""
        return int((self.occupancy.wear > self.layout.warehouse.wear_limit).any(axis=1).sum())

    def day_of(self, time: float) -> date:
        """The date at the site."""
        return datetime.fromtimestamp(time, self.layout.warehouse.zone).date()

    def order(self, order_id: str) -> Order | None:
        """An open order of any kind."""
        return self.orders.get(order_id) or self.parents.get(order_id)

    def visits(self, parent: str) -> list[Order]:
        return [self.orders[order_id] for order_id in self._visits.get(parent, ())]

    def to_do_for(self, parent: str) -> list[Instruction]:
        """What the visits of a parent have yet to do for it."""
        return [each for visit in self.visits(parent) for each in to_do(visit) if each.order == parent]

    def hold_on(self, container: Container) -> str:
        """The notes of the holds on the container and on its goods; empty if there is none."""
        holds = self.holds_for(container) if self.holds else ()
        notes = dict.fromkeys(hold.note for hold in holds if container.id not in hold.exempt)
        return "; ".join(notes)[:MAX_NOTE_LENGTH].rstrip()

    def holds_for(self, container: Container) -> list[Hold]:
        """Its own first, then the rules on its goods, whether it is exempt from them or not."""
        keys = [(container.id, "", "")]
        for sku, lot in ((item.sku, item.lot) for item in container.items):
            keys += [("", sku, lot), ("", "", lot), ("", sku, "")]
        return [hold for key in dict.fromkeys(keys) for hold in self.holds.get(key, {}).values()]

    def chain(self, container: str) -> list[Order]:
        return [self.orders[order_id] for order_id in self.chains.get(container, ())]

    def head(self, container: str) -> Order | None:
        """A container's oldest open order, the only one that is worked on."""
        return self.orders[next(iter(self.chains[container]))] if container in self.chains else None

    def job(self, order: Order) -> Job | None:
        """What a planner has to do next for an order; None while that is nothing."""
        # This is asked at every move of its container, and of every open order whenever one ends.
        container = self.containers.get(order.container)
        facts = (order, container and _FACTS_OF_A_JOB(container), self.layout)
        known = self._jobs.get(order.id)
        if known is None or known[0] != facts:
            known = self._jobs[order.id] = (facts, self._job(order, container))
        return known[1]

    def _job(self, order: Order, container: Container | None) -> Job | None:
        request = order.request
        if order.stage is Stage.RETURNING and container:
            cargo = self._cargo(container.mass, container.fragility)
            return Job(order.id, Op.LOAD, order.container, cargo=cargo)
        if order.cancelling or order.stage is Stage.AT_PORT:
            return None
        if order.op is Op.LOAD:
            cargo = self._cargo(request.mass, request.fragility)
            return Job(order.id, Op.LOAD, order.container, order.port, cargo=cargo)
        if order.op is Op.RELOCATE:
            to = NO_CELL if request.to is None else self.layout.index(request.to)
            return Job(order.id, Op.RELOCATE, order.container, to=to)
        if order.stage is Stage.LEAVING:
            return Job(order.id, Op.UNLOAD, order.container, order.port)
        if self.is_held(order):
            return None
        confirm = any(p.confirm and p.open for p in self.layout.warehouse.ports_for(Op.UNLOAD, order.port))
        stays = is_visit(order) or confirm or order.container in self.unverified
        return Job(order.id, Op.UNLOAD, order.container, order.port, stays=stays)

    def is_held(self, order: Order) -> bool:
        container = self.containers.get(order.container)
        held = bool(container and container.hold)
        return held and ORDER_KINDS[order.op].stopped_by_hold and order.stage is Stage.START

    @property
    def due(self) -> Mapping[str, Job]:
        """Each container's job, as `Occupancy.check` wants them."""
        return _Due(self)

    def _cargo(self, mass: float, fragility: float) -> Cargo:
        warehouse = self.layout.warehouse
        anchor = _SPARING * fragility if warehouse.operation.placement else 0.0
        return Cargo(mass or warehouse.unstated_mass, fragility, anchor)

    def step(self, transfer: Transfer) -> Step:
        known = self._steps.get(transfer.id)
        if known and known[0] is transfer.cells:
            return known[1]
        cells = tuple(map(self.layout.index, transfer.cells))
        self.keep_step(transfer, step := Step(transfer.kind, cells, transfer.containers, transfer.order))
        return step

    def keep_step(self, transfer: Transfer, step: Step) -> None:
        if len(self._steps) > 2 * len(self.transfers) + _STEPS_KEPT:
            self._steps.clear()
        self._steps[transfer.id] = (transfer.cells, step)

    def expected(self) -> list[Transfer]:
        """The transfers that should go through with nobody's help, in an order in which they can."""
        running = [t for t in self.transfers.values() if t.phase is Phase.RUNNING and t.containers]
        return running + [t for t in self.transfers.values() if t.phase is Phase.PLANNED]

    def advance(self, occupancy: Occupancy, step: Step) -> None:
        """Play a step on a copy of the floor."""
        job = self.due.get(step.containers[0]) if step.kind is Kind.ENTER else None
        occupancy.apply(step, job.cargo if job else None)

    def why(self, order: Order) -> Reason | None:
        """Why an order waits, or why it ended as it did. None while it is being carried out."""
        if not order.is_open:
            return order.why
        if is_parent(order):
            if not (visits := self.visits(order.id)) or (order.slots and not order.slot):
                return order.why or self._why_no_slot(order)
            visit = min(visits, key=lambda each: each.stage is not Stage.AT_PORT, default=None)
            cause = visit and self.why(visit)
            return Why.VISIT_WAITS(container=visit.container, cause=cause) if visit and cause else None
        transfer, head = self.carrying.get(order.container), self.head(order.container)
        if transfer and transfer.phase is not Phase.RUNNING:
            return transfer.why
        if order.stage is Stage.AT_PORT and order.container in self.unverified:
            return Why.UNVERIFIED_AT_PORT(port=order.port)
        if order.stage is Stage.AT_PORT:
            return Why.AT_PORT(port=order.port, hold=self.containers[order.container].hold)
        if self.condition.mode is not Mode.RUNNING:
            return Why.HALTED(mode=self.condition.mode.value, cause=self.condition.why)
        if order.after:
            return Why.NO_SLOT(port=order.port)
        if head and head.id != order.id:
            return Why.BEHIND_ORDER(order=head.id)
        if self.is_held(order):
            return Why.ON_HOLD(container=order.container, hold=self.containers[order.container].hold)
        return order.why or (_QUEUED if order.state is OrderState.QUEUED else None)

    def _why_no_slot(self, shipment: Order) -> Reason | None:
        ports = self.layout.warehouse.ports_for(Op.UNLOAD, shipment.port)
        if self.condition.mode is not Mode.RUNNING:
            return Why.HALTED(mode=self.condition.mode.value, cause=self.condition.why)
        if not any(port.open for port in ports):
            return Why.PORT_CLOSED(ports=[port.name for port in ports])
        return _QUEUED if shipment.slot else Why.NO_SLOT(port=shipment.port)


class _Due(Mapping[str, Job]):
    def __init__(self, record: Record) -> None:
        self._record = record

    def __getitem__(self, container: str) -> Job:
        order = self._record.head(container)
        if order is None or (job := self._record.job(order)) is None:
            raise KeyError(container)
        return job

    def __iter__(self) -> Iterator[str]:
        return (container for container in self._record.chains if container in self)

    def __len__(self) -> int:
        return sum(1 for _ in self)


def _influx(order: Order) -> int:
    if not order.is_open or order.cancelling:
        return 0
    if order.op is Op.LOAD:
        return int(is_awaited(order))
    return -int(order.op is Op.UNLOAD and not order.request.pick)


def _discard(index: dict[_K, dict[str, Any]], key: _K, member: str) -> None:
    if members := index.get(key):
        members.pop(member, None)
        if not members:
            del index[key]
