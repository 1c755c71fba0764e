"""The state machine's rules on drives that never fail, with no hand-off, no sensors and no database."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from cellstore_core.errors import CellstoreError, Code
from cellstore_core.layout.warehouse import Planning, Warehouse
from cellstore_core.motion.step import Kind, Step
from cellstore_core.motion.timeline import duration
from cellstore_core.protocol.acts import Act
from cellstore_core.protocol.record import Change, Phase, Proposal, Reply, Transfer
from cellstore_core.reasons import Why
from cellstore_core.state.control import Control
from cellstore_core.state.journal import Journal
from cellstore_core.state.machine import StateMachine
from cellstore_core.state.transfers.handoff import Handoff
from cellstore_core.state.transfers.links import Links
from cellstore_core.state.transfers.plan import Plan
from cellstore_core.storage.store import Store

MoveListener = Callable[[Step, bool], None]  # is told of a move as it starts, and with True as it ends


class IdealHandoff(Handoff):
    """Each transfer ends after the time that the warehouse file states. No change is published for it."""

    def __init__(self, journal: Journal, links: Links, listeners: list[MoveListener]) -> None:
        super().__init__(journal, links, lambda: None, Why.INTERRUPTED_BY_RESTART, 0.0)
        self._listeners = listeners
        self._running: list[tuple[float, int, Step]] = []  # a heap, by the time at which each ends

    def _drawing_power(self, now: float) -> Iterator[Step]:
        return (step for _, _, step in self._running)

    @property
    def entering(self) -> int:
        return sum(step.kind is Kind.ENTER for _, _, step in self._running)

    def start(self, transfer: Transfer, now: float) -> None:
        journal, key = self._journal, transfer.id
        step = journal.step(transfer)
        seconds = duration(journal.layout, journal.layout.warehouse.transfer_time, step)
        heapq.heappush(self._running, (now + seconds, key, step))
        planned = (key, step.kind, transfer.cells, step.containers, step.order)
        journal.transfers[key] = running = Transfer(
            *planned, Phase.RUNNING, None, False, journal.wall(), seconds
        )
        for cell in step.cells:
            self.cells[cell] = key
        for name in step.containers:
            journal.carrying[name] = running
        for listener in self._listeners if step.moves else ():
            listener(step, False)

    def end_due(self, now: float) -> Iterator[tuple[Transfer, Step]]:
        journal = self._journal
        while self._running and self._running[0][0] <= now:
            _, key, step = heapq.heappop(self._running)
            for cell in step.cells:
                del self.cells[cell]
            for name in step.containers:
                del journal.carrying[name]
            for listener in self._listeners if step.moves else ():
                listener(step, True)
            yield journal.transfers.pop(key), step

    def wake_at(self, now: float) -> float:
        return self._running[0][0] if self._running else math.inf


class PromptPlan(Plan):
    """Takes proposals that cannot have gone stale, without playing them through on a copy of the floor.

    That saves 8% of a run. Each step is still checked against the rules as it starts.
    """

    def _checked(self, transfers: tuple[Transfer, ...], replaced: set[int]) -> list[Step]:
        index = self._journal.layout.index
        return [Step(t.kind, tuple(map(index, t.cells)), t.containers, t.order) for t in transfers]


class IdealControl(Control):
    """The usual parts, in a cycle that has nothing to sense and nothing to recover from."""

    def __init__(self, journal: Journal, listeners: list[MoveListener], logs_moves: bool) -> None:
        super().__init__(journal, {}, Why.INTERRUPTED_BY_RESTART, 0.0)
        for link in self.links.all:
            link.problem = None
        self.handoff = self._drives = IdealHandoff(journal, self.links, listeners)
        self._release = replace(self._release, handoff=self._drives)
        self._logs_moves = logs_moves
        self.was_asked = True  # an act has come since the last cycle, and may have blocked or freed cells
        if journal.layout.warehouse.planning.planner == Planning.planner:  # a plug-in may have to be refused
            self.plan = PromptPlan(journal, self._tail, self._clearance, self.orderbook)

    def advance(self, now: float) -> None:
        journal = self.journal
        for transfer, step in self._drives.end_due(now):
            if step.moves:
                self._record_move(transfer, step)
            else:
                self.orderbook.arrived(step)
            for name in step.containers:
                if name in journal.chains:
                    self.orderbook.review(name)
        self.orderbook.expire_announcements()
        self.wake_at = now + self._release.withdraw_if_unattended() if journal.at_port else math.inf
        if self.was_asked or journal.has_changed:
            self._publish_condition()
            self.was_asked = False
        self._release.start_ready(now)

    def _record_move(self, transfer: Transfer, step: Step) -> None:
        """A move changes the record in place, so that most moments need no commit."""
        journal = self.journal
        journal.occupancy.apply(step)
        for index in reversed(range(step.moves)):
            name, target = step.containers[index], transfer.cells[index + 1]
            journal.containers[name] = journal.containers[name].moved_to(target)
            if self._logs_moves:
                by = order.request.by if (order := journal.orders.get(step.order)) else ""
                source = transfer.cells[index]
                journal.log("transfer", container=name, source=source, target=target, order=step.order, by=by)


class IdealMachine(StateMachine):
    """Answers requests as the state node does. `move_listeners` hear of the moves."""

    def __init__(
        self, store: Store, warehouse: Warehouse, wall: Callable[[], float], logs_moves: bool
    ) -> None:
        super().__init__(store, warehouse, 0.0, wall=wall)
        self.journal = self._control.journal
        self.move_listeners: list[MoveListener] = []
        self._control = self._ideal = IdealControl(self.journal, self.move_listeners, logs_moves)

    def operate(self, act: Act, now: float) -> Reply:
        self._ideal.was_asked = True
        return super().operate(act, now)

    def extend(self, proposal: Proposal, now: float) -> Reply:
        """Mere transfers need no commit of their own, since `drive` follows. That saves 3% of a run."""
        if proposal.remarks or proposal.withdraw:
            return super().extend(proposal, now)
        try:
            self._control.plan.extend(proposal)
        except CellstoreError as error:
            return Reply(error.code, error.message)
        return Reply(Code.OK)

    def drive(self, now: float) -> list[Change]:
        """End the transfers that are due and start the next. Returns the changes since the last call."""
        control = self._control
        control.advance(now)
        self._commit(now)
        self.wake_at = min(control.wake_at, control.handoff.wake_at(now))
        changes, self._changes = self._changes, []
        return changes
