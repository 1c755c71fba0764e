"""Transfers under way: from the reservation of their cells until the sensors say how they ended."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from cellstore_core.inputs.wording import printable
from cellstore_core.motion.occupancy import drives
from cellstore_core.motion.step import Kind, Op, Step
from cellstore_core.motion.timeline import duration
from cellstore_core.protocol.bus import Leg
from cellstore_core.protocol.record import Phase, Transfer
from cellstore_core.reasons import Reason, Why
from cellstore_core.state.journal import Journal
from cellstore_core.state.transfers.attempt import Attempt
from cellstore_core.state.transfers.links import Links

_REST = 0.25  # seconds before an interrupted transfer is driven again


@dataclass(frozen=True, slots=True)
class Ending:
    """What became of an attempt, or of a stuck transfer."""

    transfer: Transfer
    made: Step | None = None  # what really moved: all of it, the front of a train, or nothing
    fault: Reason | None = None


class Handoff:
    """Drives transfers, and says from the sensors how each has ended."""

    def __init__(
        self, journal: Journal, links: Links, withdraw_plan: Callable[[], None], cause: Why, now: float
    ) -> None:
        """`withdraw_plan` is called whenever a transfer goes other than a plan expects."""
        self._journal, self._links, self._withdraw_plan = journal, links, withdraw_plan
        self.cells: dict[int, int] = {}  # the transfer that holds each reserved cell
        self.attempts: dict[int, Attempt] = {}
        self.stuck: dict[int, float] = {}  # when each may be driven again
        self.wanted: dict[int, bool] = {}  # to be driven once there is power; True: backwards
        self.halted: dict[int, Transfer] = {}  # those that wait at a port, are in doubt or are stuck
        self._sequence = 0
        for transfer in list(journal.transfers.values()):
            self.cells.update(dict.fromkeys(journal.step(transfer).cells, transfer.id))
            if transfer.phase is Phase.STUCK:
                self.stuck[transfer.id], self.halted[transfer.id] = now, transfer
            else:
                self._attempt(transfer, now).inherit()
                self._mark(transfer, Phase.UNKNOWN, cause())

    def has_power(self, step: Step, now: float) -> bool:
        layout = self._journal.layout
        motion = layout.warehouse.motion
        if step.kind is not Kind.MOVE or not (motion.max_parallel or motion.max_drives):
            return True
        steps = [step, *self._drawing_power(now)]
        if motion.max_parallel and sum(s.moves for s in steps) > motion.max_parallel:
            return False
        return not motion.max_drives or sum(drives(layout, s) for s in steps) <= motion.max_drives

    def _drawing_power(self, now: float) -> Iterable[Step]:
        return (attempt.step for attempt in self.attempts.values() if attempt.may_draw_power(now))

    def is_overfull(self, step: Step) -> bool:
        """Whether a move's cells hold one container too many. No driver sees that across two segments."""
        return all(map(self._links.sensed.item, step.cells))

    @property
    def entering(self) -> int:
        transfers = self._journal.transfers
        return sum(transfers[key].kind is Kind.ENTER for key in (*self.attempts, *self.stuck))

    def start(self, transfer: Transfer, now: float) -> None:
        """Reserve a transfer's cells and drive it. Its commands go out after the next commit."""
        backwards = self.wanted.pop(transfer.id, False)
        resume = self.stuck.pop(transfer.id, None) is not None
        if self.halted.pop(transfer.id, None):
            self._withdraw_plan()
        attempt = self._attempt(transfer, now, resume, backwards)
        attempt.advance(now)
        self.cells.update(dict.fromkeys(attempt.step.cells, transfer.id))
        started, seconds = self._journal.wall(), attempt.seconds
        self._journal.put_transfer(
            replace(transfer, phase=Phase.RUNNING, why=None, started=started, seconds=seconds)
        )

    def drop(self, transfer: Transfer) -> None:
        """End a transfer on an operator's word."""
        if attempt := self.attempts.pop(transfer.id, None):
            attempt.release()
        self._end(transfer, Phase.DROPPED)

    def advance(self, now: float, ended: Callable[[Ending], None]) -> None:
        for key, attempt in list(self.attempts.items()):
            attempt.advance(now)
            transfer = self._journal.transfers[key]
            if attempt.is_over and not self._is_early(transfer):
                attempt.release()
                del self.attempts[key]
                ended(self._settle(transfer, attempt, now))
            elif attempt.aborting and transfer.phase is not Phase.UNKNOWN:
                self._mark(transfer, Phase.UNKNOWN, Why.STOP_UNCONFIRMED())
            elif (
                transfer.kind is not Kind.MOVE and transfer.phase is Phase.RUNNING and now >= attempt.late_at
            ):
                self._mark(transfer, Phase.WAITING, None)
        for key in list(self.stuck):
            transfer = self._journal.transfers[key]
            silent = any(self._links.of(cell).problem for cell in self._journal.step(transfer).cells)
            if not silent and (ending := self._read_sensors(transfer, transfer.faulted)):
                ended(ending)

    def wake_at(self, now: float) -> float:
        times = [a.late_at if a.late_at > now else a.surely_over for a in self.attempts.values()]
        return min([time for time in (*times, *self.stuck.values()) if time > now], default=math.inf)

    def _attempt(
        self, transfer: Transfer, now: float, resume: bool = False, backwards: bool = False
    ) -> Attempt:
        journal = self._journal
        step = journal.step(transfer)
        if backwards:
            step = replace(step, cells=step.cells[::-1], containers=step.containers[::-1])
        cargo = None
        if step.containers:
            job = journal.due.get(step.containers[0]) if step.kind is Kind.ENTER else None
            cargo = job.cargo if job else journal.occupancy.cargo.get(step.containers[0])
        self._sequence += 1
        mass = cargo.mass if cargo else 0.0
        leg = Leg(self._sequence, step.kind, step.cells, step.containers, 0.0, 0.0, mass, resume)
        warehouse = journal.layout.warehouse
        stated = duration(journal.layout, warehouse.transfer_time, step)
        self.attempts[transfer.id] = Attempt(
            self._links, step, leg, stated, warehouse.supervision.overrun, now
        )
        return self.attempts[transfer.id]

    def _settle(self, transfer: Transfer, attempt: Attempt, now: float) -> Ending:
        step, succeeded = self._journal.step(transfer), attempt.succeeded
        fault = Why.REPORTED(report=attempt.fault) if attempt.fault else None
        if not step.containers:
            return Ending(self._end(transfer, Phase.DROPPED), None, fault)
        if succeeded and attempt.step == step and self._has_arrived(step):
            return Ending(self._end(transfer, Phase.DONE), step)
        if ending := self._read_sensors(transfer, not succeeded and (transfer.faulted or bool(fault))):
            return replace(ending, fault=fault)
        if step.kind is Kind.ENTER:
            why = self._scan_objection(step) or Why.OTHER_ID()
        elif succeeded or (not fault and self.is_overfull(step)):
            why = fault = Why.SENSORS_DISAGREE()
        else:
            why = fault or Why.INTERRUPTED()
        transfer = replace(transfer, faulted=transfer.faulted or bool(fault) or step.kind is Kind.ENTER)
        self.stuck[transfer.id] = now + _REST
        self._mark(transfer, Phase.STUCK, why)
        return Ending(self._journal.transfers[transfer.id], None, fault)

    def _has_arrived(self, step: Step) -> bool:
        """Whether a move or an exit is complete. A rear cell that takes loads may have refilled."""
        sensed, rear = self._links.sensed, step.cells[0]
        if step.kind is Kind.ENTER or (sensed[rear] and not self._journal.layout.serves(rear, Op.LOAD)):
            return False
        return all(map(sensed.item, step.cells[1:]))

    def _read_sensors(self, transfer: Transfer, after_fault: bool) -> Ending | None:
        """End a transfer whose drives stand, if its sensors leave no doubt.

        After a fault they are believed only if they say that nothing has moved: what a sensor
        sees in the front cell may be the very thing that the container ran into.
        """
        step = self._journal.step(transfer)
        empty = [place for place, cell in enumerate(step.cells) if not self._links.sensed[cell]]
        made: Step | None
        if step.kind is Kind.MOVE:
            # With one cell of the run empty, the containers in front of it have moved and the rest have not.
            if len(empty) != 1 or (after_fault and empty != [step.moves]):
                return None
            made = replace(step, cells=step.cells[empty[0] :], containers=step.containers[empty[0] :])
            made = made if made.containers else None
        else:
            made = step if bool(empty) == (step.kind is Kind.EXIT) else None
        # A container that has once been in doubt is let in only by a scan.
        unchecked = transfer.faulted and not self._links.scan(step.cells[0])
        if made and step.kind is Kind.ENTER and (unchecked or self._scan_objection(step)):
            return None
        return Ending(self._end(transfer, Phase.DONE if made == step else Phase.DROPPED), made)

    def _scan_objection(self, step: Step) -> Reason | None:
        """What the scanner, if there is one, has against the container that is entering."""
        cell = step.cells[0]
        if misread := next((s.misread for s in self._links.of(cell).scanners if s.cell == cell), ""):
            return Why.MISREAD(text=printable(misread))
        if (scan := self._links.scan(cell)) not in ("", step.containers[0]):
            return Why.SCANNED_OTHER(scan=printable(scan))
        if not scan and (first := self.awaited_before(cell)):
            return Why.MAY_BE_EARLIER_LOAD(container=first.containers[0], cell=first.cells[0])
        return None

    def awaited_before(self, cell: int) -> Transfer | None:
        """A load that an empty cell of the same port waits for, and that was accepted before this cell's."""
        journal, port = self._journal, self._journal.layout.port_index
        own = journal.transfers.get(self.cells.get(cell, 0))
        turn = self._turn(own) if own and own.kind is Kind.ENTER else math.inf
        for key, attempt in self.attempts.items():
            other = attempt.step.cells[0]
            awaited = attempt.step.kind is Kind.ENTER and not self._links.sensed[other]
            if awaited and port[other] == port[cell] and self._turn(journal.transfers[key]) < turn:
                return journal.transfers[key]
        return None

    def _turn(self, entry: Transfer) -> float:
        """A container that comes round after a visit has no place in the order of loads."""
        order = self._journal.head(entry.containers[0])
        return order.sequence if order and order.op is Op.LOAD else math.nan

    def _is_early(self, transfer: Transfer) -> bool:
        """Containers that come together need not be reported in order, so the one before gets its time."""
        if transfer.kind is not Kind.ENTER:
            return False
        cell = self._journal.layout.index(transfer.cells[0])
        first = self._links.sensed[cell] and not self._links.scan(cell) and self.awaited_before(cell)
        return isinstance(first, Transfer) and first.phase is Phase.RUNNING

    def _end(self, transfer: Transfer, phase: Phase) -> Transfer:
        if self.halted.pop(transfer.id, None) or phase is not Phase.DONE:
            self._withdraw_plan()
        self.stuck.pop(transfer.id, None)
        self.wanted.pop(transfer.id, None)
        for cell in self._journal.step(transfer).cells:
            del self.cells[cell]
        transfer = replace(transfer, phase=phase, why=None)
        self._journal.put_transfer(transfer)
        return transfer

    def _mark(self, transfer: Transfer, phase: Phase, cause: Reason | None) -> None:
        layout, enters = self._journal.layout, transfer.kind is Kind.ENTER
        rear, front = transfer.cells[0], transfer.cells[-1]
        facts = {"containers": transfer.containers, "cells": transfer.cells}
        if phase is Phase.WAITING:
            port = layout.port_at(layout.index(rear))
            why = (Why.TO_BE_PRESENTED if enters else Why.TO_BE_TAKEN)(
                **facts, port=port.name if port else ""
            )
        elif phase is Phase.UNKNOWN:
            why = Why.IN_DOUBT(**facts, cause=cause)
        else:
            kind = Why.NOT_ADMITTED if enters else Why.JAMMED if transfer.faulted else Why.STUCK
            why, name = kind(**facts, cause=cause), transfer.containers[0]
            self._journal.log("stuck", why, container=name, source=rear, target=front, order=transfer.order)
        self._withdraw_plan()
        self.halted[transfer.id] = replace(transfer, phase=phase, why=why)
        self._journal.put_transfer(self.halted[transfer.id])
