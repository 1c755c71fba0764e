"""When transfers start: the planned ones, the stuck ones, and those of containers that have come early."""

from __future__ import annotations

import logging
import math
from dataclasses import dataclass, replace

from cellstore_core.motion.occupancy import IllegalStep
from cellstore_core.motion.step import Kind, Op, Step
from cellstore_core.protocol.record import Cause, Phase, Transfer
from cellstore_core.reasons import Why
from cellstore_core.state.journal import Journal
from cellstore_core.state.orders.orderbook import Orderbook
from cellstore_core.state.tail import Tail
from cellstore_core.state.transfers.clearance import Clearance
from cellstore_core.state.transfers.handoff import Handoff
from cellstore_core.state.transfers.sensing import SensorCheck

_LEAST_WAIT = 1e-3  # seconds; the wall clock is too coarse to wake after less


@dataclass(frozen=True, slots=True)
class Release:
    """Starts each transfer as soon as its cells are free and the power limit allows."""

    journal: Journal
    tail: Tail
    clearance: Clearance
    handoff: Handoff
    orderbook: Orderbook
    sensing: SensorCheck

    def start_ready(self, now: float) -> None:
        tail, handoff = self.tail, self.handoff
        powered, due = True, self.journal.due
        waiting: set[int] = set()
        while numbers := tail.ready - waiting:
            for number in sorted(numbers):
                step = tail.steps[number]
                waiting.add(number)
                free = handoff.cells.keys().isdisjoint(step.cells) and self.sensing.expected.isdisjoint(
                    step.cells
                )
                if not free or self.clearance.waits_for_person(step):
                    continue
                if step.moves:
                    # No later move takes the power that this one waits for, or a train would starve.
                    powered = powered and handoff.has_power(step, now)
                    if not powered:
                        continue
                elif step.kind is Kind.ENTER and (
                    step.containers[0] in self.journal.carrying  # it is still on its way out
                    or not self._has_room(tail.enters_before(number))
                ):
                    continue
                try:
                    self.journal.occupancy.check(step, due)
                except IllegalStep as error:
                    logging.getLogger(__name__).warning("the plan is withdrawn: %r", error.message)
                    why = Why.REFUSED(text=error.message)
                    self.journal.log("withdrawn", why, container=step.containers[0], order=step.order)
                    tail.withdraw()
                    return
                tail.remove(number)
                self._start(self.journal.transfers[number], step, now)

    def withdraw_if_unattended(self) -> float:
        """Withdraw a plan that waits for a person who is away, since it may hold up other ports.

        Returns the seconds after which to look again.
        """
        journal, soonest = self.journal, math.inf
        for order in [each for each in journal.at_port.values() if self.clearance.may_plan_past(each)]:
            if (left := journal.handling.deadline(order, journal.speed) - journal.wall()) > _LEAST_WAIT:
                soonest = min(soonest, left)
            else:
                journal.put_order(replace(order, why=Why.UNATTENDED(port=order.port)))
                if self.tail.next_kind(order.container) or any(o.after for o in journal.orders.values()):
                    self.tail.withdraw()
        return soonest

    def start_unplanned(self, step: Step, now: float) -> None:
        self.tail.withdraw()
        number, cells = self.journal.new_transfer_id(), tuple(map(self.journal.layout.coord, step.cells))
        self._start(Transfer(number, step.kind, cells, step.containers, step.order), step, now)

    def drive_stuck(self, now: float, by_themselves: bool) -> None:
        """Drive those that an operator wants, and perhaps those that were only interrupted."""
        for key, rested in list(self.handoff.stuck.items()):
            transfer = self.journal.transfers[key]
            step = self.journal.step(transfer)
            wanted = key in self.handoff.wanted or (by_themselves and not transfer.faulted and now >= rested)
            is_clear = wanted and not (self.clearance.obstacle(step, key) or self.handoff.is_overfull(step))
            if is_clear and self.handoff.has_power(step, now):
                self.handoff.start(transfer, now)

    def match_early_arrivals(self, now: float) -> None:
        """A container that has come early is that of the oldest load which its port can serve."""
        journal = self.journal
        for cell in self.sensing.unidentified:
            if self.handoff.awaited_before(cell):  # it may be that very container, at the wrong cell
                continue
            for order in journal.orders.values():
                job, first = journal.job(order), journal.head(order.container) is order
                inside = first and order.container in journal.occupancy.where
                if not job or job.op is not Op.LOAD or inside or order.container in journal.carrying:
                    continue
                if journal.layout.serves(cell, Op.LOAD, job.port):
                    step = Step(Kind.ENTER, (cell,), (order.container,), order.id)
                    has_turn = first and self._has_room(0)
                    if has_turn and not self.clearance.obstacle(step, 0, Cause.UNIDENTIFIED):
                        self.start_unplanned(step, now)
                    break

    def stop_waiting(self) -> None:
        """Call off the waits at ports that have lost their point."""
        journal = self.journal
        for key, attempt in self.handoff.attempts.items():
            step, is_late = attempt.step, journal.transfers[key].phase is Phase.WAITING
            if not (is_late or step.kind is Kind.EXIT):
                continue
            job, op = journal.due.get(step.containers[0]), Op.LOAD if step.kind is Kind.ENTER else Op.UNLOAD
            # One that is held or called back must not go on leaving for as long as that takes to look late.
            if is_late or journal.holds or (job and job.op is Op.LOAD):
                wanted = job and job.op is op and journal.layout.serves(step.cells[0], op)
                if not wanted or self.clearance.restrictions.outage_on(step) is not None:
                    attempt.aborting = True

    def _start(self, transfer: Transfer, step: Step, now: float) -> None:
        self.handoff.start(transfer, now)
        self.orderbook.started(transfer)
        self.sensing.identify(step.cells[0])

    def _has_room(self, reserved: int) -> bool:
        return self.journal.occupancy.spare - self.handoff.entering - reserved >= 2
