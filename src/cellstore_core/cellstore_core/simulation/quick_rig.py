"""The scheduler, the planner and the rules on one record and ideal drives, in virtual time."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from functools import partial

from cellstore_core.dispatch.dispatcher import Dispatcher
from cellstore_core.errors import CellstoreError, Code
from cellstore_core.layout.warehouse import Warehouse
from cellstore_core.motion.step import Step
from cellstore_core.orders.model import Container, Request
from cellstore_core.protocol.acts import Act, Verb
from cellstore_core.protocol.record import Change, Reply, Snapshot, Transfer
from cellstore_core.record.mirror import Mirror
from cellstore_core.record.record import Record
from cellstore_core.simulation.ideal_drives import IdealMachine
from cellstore_core.simulation.virtual_time import VirtualTime
from cellstore_core.storage.store import Store


class _SharingMirror(Mirror):
    """Reads containers and transfers from the state machine's own record, and follows only the rest."""

    def __init__(self, record: Record, snapshot: Snapshot) -> None:
        super().__init__()
        self.load(snapshot)
        self._record = record
        self.layout, self.occupancy, self.carrying = record.layout, record.occupancy, record.carrying
        self.containers, self.empty = record.containers, record.empty
        self.by_sku, self.by_lot = record.by_sku, record.by_lot

    def note_moves(self) -> None:
        """They count as one more change, after which the dispatcher may want another look."""
        self.number = self._record.number = self._record.number + 1
        self.transfers = self._record.transfers

    def step(self, transfer: Transfer) -> Step:
        return self._record.step(transfer)

    def _follow_stock(self, change: Change) -> None:
        """The record has it already."""


class QuickRig(VirtualTime):
    """Takes orders and acts as `Rig` does. Nothing in it can crash, jam or be lost.

    Its changes hold no transfer once that has started: `state.move_listeners` hear of those.
    """

    def __init__(
        self, warehouse: Warehouse, stock: Iterable[Container], store: Store, start: float, logs_moves: bool
    ) -> None:
        super().__init__(start)
        self.state = IdealMachine(store, warehouse, self.wall, logs_moves)
        self.warehouse, self.layout = warehouse, self.state.journal.layout
        self.listeners: list[Callable[[Change], None]] = []
        if containers := tuple(stock):
            reply = self.state.operate(Act(Verb.REGISTER, containers=containers), 0.0)
            if reply.code is not Code.OK:
                raise CellstoreError(reply.code, reply.message)
        self.state.drive(0.0)
        self._mirror = _SharingMirror(self.state.journal, self.state.snapshot())
        self._dispatcher = Dispatcher(self._mirror, self.wall)
        self._wake_at = math.inf
        self._wake(0.0)

    def submit(self, request: Request) -> Reply:
        self._wake(self.now)
        return self.state.submit(request, self.now)

    def cancel(self, order_id: str) -> Reply:
        self._wake(self.now)
        return self.state.cancel(order_id, self.now)

    def operate(self, act: Act) -> Reply:
        self._wake(self.now)
        return self.state.operate(act, self.now)

    def _wake(self, time: float) -> None:
        if time < self._wake_at:
            self._wake_at = time
            self.at(time, partial(self._step, time))

    def _step(self, time: float) -> None:
        if time != self._wake_at:
            return
        self._wake_at = math.inf
        self._drive()
        while task := self._dispatcher.prepare(self.now):
            proposal = task.run()
            self._dispatcher.finish(task, self.state.extend(proposal, self.now) if proposal else None)
            if proposal:
                self._drive()
        self._wake(self.state.wake_at)

    def _drive(self) -> None:
        for change in self.state.drive(self.now):
            self._mirror.apply(change)
            for listener in self.listeners:
                listener(change)
        self._mirror.note_moves()
