"""The scheduler, the planner and the rules on one record and ideal drives, in virtual time."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

from cellstore_core.dispatch.dispatcher import Dispatcher
from cellstore_core.errors import CellstoreError, Code
from cellstore_core.layout.warehouse import Warehouse
from cellstore_core.orders.model import Container, Request
from cellstore_core.protocol.acts import Act, Verb
from cellstore_core.protocol.record import Change, Reply
from cellstore_core.record.mirror import Mirror
from cellstore_core.simulation.ideal_drives import IdealMachine
from cellstore_core.simulation.virtual_time import VirtualTime
from cellstore_core.storage.store import Store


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
        self._mirror = Mirror()
        self._mirror.load(self.state.snapshot())
        self._share_stock()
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
        mirror, journal = self._mirror, self.state.journal
        for change in self.state.drive(self.now):
            mirror.apply(replace(change, containers=(), gone=(), transfers=(), wear=()))
            for listener in self.listeners:
                listener(change)
        # The moves count as one more change, after which the dispatcher may want another look.
        mirror.number = journal.number = journal.number + 1
        mirror.transfers = journal.transfers

    def _share_stock(self) -> None:
        """Have the mirror read containers and transfers from the record itself, and follow only the rest."""
        mirror, journal = self._mirror, self.state.journal
        mirror.layout, mirror.occupancy, mirror.carrying = journal.layout, journal.occupancy, journal.carrying
        mirror.containers, mirror.empty = journal.containers, journal.empty
        mirror.by_sku, mirror.by_lot = journal.by_sku, journal.by_lot
