"""The state, planner and driver machines with mock drives, joined by a virtual clock and network."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from enum import Enum, auto
from functools import partial

from cellstore_core.dispatch.dispatcher import Dispatcher
from cellstore_core.dispatch.task import Task
from cellstore_core.driver.backend import Setting
from cellstore_core.driver.contents import Contents
from cellstore_core.driver.machine import DriverMachine
from cellstore_core.driver.mock import MockBackend
from cellstore_core.errors import CellstoreError
from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import Warehouse
from cellstore_core.orders.model import Container, Request
from cellstore_core.protocol.acts import Act, Verb
from cellstore_core.protocol.bus import Command, Injection, Report
from cellstore_core.protocol.record import Change, Proposal, Reply, Snapshot
from cellstore_core.record.mirror import Mirror
from cellstore_core.simulation.virtual_time import EPOCH, VirtualTime
from cellstore_core.state.machine import StateMachine
from cellstore_core.storage.store import Store

_CALL_TIMEOUT = 2.0  # seconds


class Central(Enum):
    """The nodes of which there is one. A driver goes by the name of its segment."""

    STATE = auto()
    PLANNER = auto()
    __hash__ = object.__hash__  # Enum's own is written in Python, and every message asks for it


STATE, PLANNER = Central
NodeName = Central | str


class Rig(VirtualTime):
    """A whole warehouse in one thread. Messages take no time and planning takes none.

    `delays` gives the delay of each copy of a message: a subclass can lose, repeat and reorder them.
    """

    def __init__(
        self,
        warehouse: Warehouse,
        stock: Iterable[Container] = (),
        store: Store | None = None,
        start: float = EPOCH,
    ) -> None:
        super().__init__(start)
        self.warehouse, self.layout = warehouse, Layout(warehouse)
        self.store = store or Store(None)
        self.listeners: list[Callable[[Change], None]] = []  # hear every change, with no loss
        self.contents = {segment.name: Contents(segment.region) for segment in warehouse.bus_segments}
        self.drivers: dict[str, DriverMachine] = {}
        self.mocks: dict[str, MockBackend] = {}
        self.down: set[NodeName] = set()  # nodes that have crashed
        self._wakes: dict[NodeName, float] = {}
        nodes: list[NodeName] = [STATE, *self.contents, PLANNER]
        for node in nodes:
            self.start(node)
        if containers := tuple(stock):
            self.inject(Injection("put", containers=containers))
            reply = self.operate(Act(Verb.REGISTER, containers=containers))
            if len(self.state.snapshot().containers) < len(containers):
                raise CellstoreError(reply.code, reply.message)
        self.run(0.0)

    def delays(self) -> Iterable[float]:
        return (0.0,)

    def start(self, node: NodeName) -> None:
        """Start a node anew, with nothing but its disk or its cells."""
        if node is Central.STATE:
            self.state = StateMachine(self.store, self.warehouse, self.now, wall=self.wall)
        elif node is Central.PLANNER:
            self.mirror = Mirror()
            self.dispatcher = Dispatcher(self.mirror, self.wall)
            self._task: Task | None = None
            self._asked = -math.inf
        else:
            segment = next(segment for segment in self.warehouse.bus_segments if segment.name == node)
            self.mocks[node] = MockBackend(Setting(self.layout, segment), self.contents[node])
            self.drivers[node] = DriverMachine(self.mocks[node], partial(next, self._count))
        self.down.discard(node)
        self._wake(node, self.now)

    def submit(self, request: Request) -> Reply:
        self._wake(STATE, self.now)
        return self.state.submit(request, self.now)

    def cancel(self, order_id: str) -> Reply:
        self._wake(STATE, self.now)
        return self.state.cancel(order_id, self.now)

    def operate(self, act: Act) -> Reply:
        self._wake(STATE, self.now)
        return self.state.operate(act, self.now)

    def inject(self, injection: Injection, segment: str = "") -> None:
        """Give each segment its share of an injection; one with no cells goes to `segment`, or to all."""
        for name, contents in self.contents.items():
            cells = tuple(at for at in injection.cells if contents.holds(at))
            containers = tuple(c for c in injection.containers if c.at and contents.holds(c.at))
            general = not injection.cells and not injection.containers and segment in ("", name)
            if cells or containers or general:
                self.mocks[name].inject(
                    Injection(injection.fault, cells, injection.value, containers), self.now
                )
                self._wake(name, self.now)

    def _send(self, node: NodeName, deliver: Callable[[], object]) -> None:
        for delay in self.delays():
            self.at(self.now + delay, partial(self._deliver, node, deliver))

    def _deliver(self, node: NodeName, deliver: Callable[[], object]) -> None:
        if node not in self.down:
            self._wake(node, self.now)
            deliver()

    def _wake(self, node: NodeName, time: float) -> None:
        if time < self._wakes.get(node, math.inf):
            self._wakes[node] = time
            self.at(time, partial(self._step, node, time))

    def _step(self, node: NodeName, time: float) -> None:
        if self._wakes.get(node) != time:
            return
        del self._wakes[node]
        if node in self.down:
            return
        if node is Central.STATE:
            self._step_state()
        elif node is Central.PLANNER and not self.is_settled:
            self._wake(node, time)  # messages take no time, so it looks when those of this moment are in
        elif node is Central.PLANNER:
            self._step_planner()
        else:
            if report := self.drivers[node].step(self.now):
                self._send(STATE, partial(self._report, report))
            self._wake(node, self.drivers[node].wake_at)

    def _step_state(self) -> None:
        output = self.state.step(self.now)
        for command in output.commands:
            self._send(command.segment, partial(self._command, command))
        for change in output.changes:
            self._send(PLANNER, partial(self._change, change))
            for listener in self.listeners:
                listener(change)
        self._wake(STATE, self.state.wake_at)

    def _step_planner(self) -> None:
        if not self.mirror.in_sync and self.now >= self._asked + _CALL_TIMEOUT:
            self._asked = self.now
            self._send(STATE, lambda: self._send(PLANNER, partial(self._snapshot, self.state.snapshot())))
        while task := self.dispatcher.prepare(self.now):
            if proposal := task.run():
                self._task = task
                self._send(STATE, partial(self._extend, task, proposal))
                self.at(
                    self.now + _CALL_TIMEOUT,
                    partial(self._deliver, PLANNER, partial(self._reply, task, None)),
                )
                return
            self.dispatcher.finish(task, None)

    def _report(self, report: Report) -> None:
        self.state.receive(report, self.now)

    def _command(self, command: Command) -> None:
        self.drivers[command.segment].receive(command, self.now)

    def _change(self, change: Change) -> None:
        self.mirror.apply(change)

    def _snapshot(self, snapshot: Snapshot) -> None:
        if not self.mirror.in_sync:
            self.mirror.load(snapshot)
            self._asked = -math.inf

    def _extend(self, task: Task, proposal: Proposal) -> None:
        self._send(PLANNER, partial(self._reply, task, self.state.extend(proposal, self.now)))

    def _reply(self, task: Task, reply: Reply | None) -> None:
        if task is self._task:
            self._task = None
            self.dispatcher.finish(task, reply)
