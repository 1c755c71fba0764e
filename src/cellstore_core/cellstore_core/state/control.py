"""One run of the state node: its parts, and the cycle in which they take their turns."""

from __future__ import annotations

import math
from typing import Any

from cellstore_core.orders.goods import is_parent
from cellstore_core.orders.model import Order, Request
from cellstore_core.protocol.record import Block, Cause, Condition, Mode
from cellstore_core.reasons import Why
from cellstore_core.state.acts import Acts
from cellstore_core.state.acts.amendments import OrderActs
from cellstore_core.state.acts.articles import ArticleActs
from cellstore_core.state.acts.cells import CellActs
from cellstore_core.state.acts.holds import HoldActs
from cellstore_core.state.acts.layout import LayoutActs
from cellstore_core.state.acts.modes import ModeActs
from cellstore_core.state.acts.ports import PortActs
from cellstore_core.state.acts.positions import PositionActs
from cellstore_core.state.acts.stock import StockActs
from cellstore_core.state.acts.transfers import TransferActs
from cellstore_core.state.alarms import Alarms
from cellstore_core.state.goods.reallocation import Reallocation
from cellstore_core.state.goods.shipments import Shipments
from cellstore_core.state.goods.stations import Stations
from cellstore_core.state.journal import Journal
from cellstore_core.state.orders.admission import admit
from cellstore_core.state.orders.orderbook import Orderbook
from cellstore_core.state.tail import Tail
from cellstore_core.state.transfers.clearance import Clearance
from cellstore_core.state.transfers.handoff import Ending, Handoff
from cellstore_core.state.transfers.lineage import Lineage
from cellstore_core.state.transfers.links import Links
from cellstore_core.state.transfers.plan import Plan
from cellstore_core.state.transfers.positions import Positions
from cellstore_core.state.transfers.release import Release
from cellstore_core.state.transfers.restrictions import Restrictions
from cellstore_core.state.transfers.sensing import SensorCheck
from cellstore_core.state.transfers.verifying import Round

_ACTS_ON_MACHINE = (ModeActs, CellActs, TransferActs, PositionActs, LayoutActs)
_ACTS_ON_GOODS = (StockActs, HoldActs, PortActs, OrderActs, ArticleActs)


class Control:
    """Builds the parts, and hands each the others that it needs. None of them knows this class."""

    def __init__(self, journal: Journal, seen: dict[str, Any], cause: Why, now: float) -> None:
        """`seen` has the kind and the last boot of each segment that has reported before.

        `cause` is what has interrupted the transfers of the last run.
        """
        kinds = {name: last["simulated"] for name, last in seen.items()}
        self.journal = journal
        self.links = links = Links(journal.layout, journal.epoch, kinds)
        self.restrictions = restrictions = Restrictions(journal)
        self._tail = tail = Tail(journal)
        self.handoff = handoff = Handoff(journal, links, tail.withdraw, cause, now)
        self._sensing = sensing = SensorCheck(journal, links, handoff, restrictions, seen)
        self._clearance = clearance = Clearance(journal, links, handoff, restrictions)
        self.orderbook = orderbook = Orderbook(journal, tail)
        self._shipments = shipments = Shipments(journal, orderbook)
        self.stations = Stations(journal, orderbook, shipments)
        self.wake_at = math.inf
        self._reallocation = reallocation = Reallocation(journal, orderbook, shipments)
        self.plan = Plan(journal, tail, clearance, orderbook)
        self._release = release = Release(journal, tail, clearance, handoff, orderbook, sensing)
        self._positions = Positions(journal, tail, links, handoff, sensing, orderbook)
        self._round = Round(journal, orderbook)
        if restrictions.doubt:
            self._positions.take_up_restored()
        self.lineage = Lineage(journal, links, handoff, restrictions, self._positions, seen)
        motion = (restrictions, links, handoff, sensing, clearance, release, self._positions, self._round)
        parts = (journal, tail, *motion, orderbook, shipments, reallocation)
        self.acts = Acts(journal, [group(*parts) for group in (*_ACTS_ON_MACHINE, *_ACTS_ON_GOODS)])
        self.alarms = Alarms(journal, lambda: clearance.room, self.stations.expected_ends, now)
        self._published: object = None  # what the record's condition was made from

    def accept(self, request: Request) -> None:
        """Take on a checked request, or raise CellstoreError and change nothing."""
        order = admit(self.journal, request, self._clearance.room, self.links.scanners)
        (self.orderbook if order.container else self.stations).accept(order)
        self.plan.withdraw_idle_work()

    def cancel(self, order: Order) -> None:
        (self._shipments if is_parent(order) else self.orderbook).cancel(order)

    def settle(self) -> None:
        """Draw the consequences for goods of all that has happened. It precedes every commit."""
        self._round.settle()
        self._reallocation.settle()
        self.stations.settle()
        self.alarms.settle()
        if self.journal.claims.stale:  # now, so that no later request pays for an import
            self.journal.claims.refresh(self.journal.today)

    def advance(self, now: float) -> None:
        self.lineage.examine(news := self.links.review(now))
        self._sensing.listen(news, now)
        self._release.stop_waiting()
        self.handoff.advance(now, self._ended)
        if not self.restrictions.doubt:
            self._positions.read_scans()
        self._sensing.compare()
        self._clearance.finish_emptying()
        self.orderbook.expire_announcements()
        self.wake_at = now + self._release.withdraw_if_unattended()
        self._publish_condition()
        if (mode := self.restrictions.mode) is not Mode.STOPPED:
            self._release.drive_stuck(now, by_themselves=mode is Mode.RUNNING)
        if mode is Mode.RUNNING:
            self._release.match_early_arrivals(now)
            self._publish_condition()
            self._release.start_ready(now)
        self._publish_condition()
        self.lineage.note_blocks()

    def _ended(self, ending: Ending) -> None:
        run = self.journal.step(ending.transfer).cells
        if ending.fault:
            self.restrictions.add_fault(run, ending.fault)
        if ending.made:
            self.orderbook.arrived(ending.made)
        if self.restrictions.doubt:  # the sensors may show what another record has moved
            self._positions.doubt([n for n in ending.transfer.containers if n in self.journal.containers])
        for name in ending.transfer.containers:
            self.orderbook.review(name)
            if not ending.made:
                self._reallocation.audit(name)
        self._sensing.suspect(run)

    def _publish_condition(self) -> None:
        """Withdraw a tail that can no longer run, and publish what is blocked."""
        self._sensing.block_early_arrivals(self._tail)
        if self._facts() == self._published:
            return
        if any(self._clearance.obstacle(step, planned=True) for step in self._tail.steps.values()):
            self._tail.withdraw()
            self._sensing.block_early_arrivals(self._tail)
        mode, why, blocks, halted, segments, unverified = self._published = self._facts()
        blocks += tuple(Block(at, Cause.TRANSFER, each.why) for each in halted for at in each.cells)
        if (condition := Condition(mode, why, blocks, segments, unverified)) != self.journal.condition:
            self.journal.put_condition(condition)

    def _facts(self) -> tuple[Any, ...]:
        restrictions, halted = self.restrictions, tuple(self.handoff.halted.values())
        segments, unverified = self.links.statuses(), len(self.journal.unverified)
        return restrictions.mode, restrictions.why, restrictions.blocks, halted, segments, unverified
