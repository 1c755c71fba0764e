"""The state node without ROS: requests and reports go in, commands and changes come out.

Nothing leaves before what it depends on is on disk.
"""

from __future__ import annotations

import json
import math
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from cellstore_core.errors import CellstoreError, Code, require
from cellstore_core.layout.document import from_text, to_document
from cellstore_core.layout.warehouse import Warehouse
from cellstore_core.orders.fields import NAME, named
from cellstore_core.orders.kinds import order_form
from cellstore_core.orders.lifecycle import refused
from cellstore_core.orders.model import Order, OrderState, Request
from cellstore_core.protocol.acts import Act, Verb, act_form
from cellstore_core.protocol.bus import Command, Report
from cellstore_core.protocol.record import Change, Condition, Mode, Proposal, Reply
from cellstore_core.reasons import Reason, Why
from cellstore_core.state.clock import LEAST_STEP
from cellstore_core.state.control import Control
from cellstore_core.state.journal import Journal
from cellstore_core.state.reads import RecordReads
from cellstore_core.state.startup import carry_over, check_start
from cellstore_core.storage.database import Damaged, StorageError
from cellstore_core.storage.store import Records, Store

_RETRY = 2.0  # seconds between attempts to write to a disk that has failed
_SIGNS_PER_SILENCE = 3


@dataclass(frozen=True, slots=True)
class Output:
    """What a step of the state machine has to send: commands to drivers, changes to followers."""

    commands: list[Command]
    changes: list[Change]


class StateMachine(RecordReads):
    """Each call is one transaction. After a failed one it starts again from the disk."""

    def __init__(
        self,
        store: Store,
        warehouse: Warehouse,
        now: float,
        apply_changes: bool = False,
        wall: Callable[[], float] = time.time,
    ) -> None:
        self._store, self._wall = store, wall
        in_force = check_start(store, warehouse, apply_changes)
        self._given: tuple[Warehouse, Warehouse] | None = warehouse, in_force
        self._changes: list[Change] = []
        self._failure: Reason | None = None  # why the disk cannot be written
        self._is_ahead = False  # memory has what the disk lacks, and the disk cannot be read
        self._deferred_stops: list[Act] = []  # taken while the disk failed
        self._epoch = 0
        self._skew = wall() - now  # between the host's clock and the one that never jumps
        self._sign_at = self._retry_at = self.wake_at = now
        self._begin(now)

    def _begin(self, now: float) -> None:
        """Start a new epoch from what is on disk."""
        journal = self._load(now)
        self._control.orderbook.follow_clock(0.0)
        self._control.orderbook.review_all()
        if self._failure:
            for stop in self._deferred_stops:
                self._control.acts.perform(stop, now)
            if self._control.restrictions.mode is Mode.RUNNING:
                self._control.restrictions.halt(Mode.PAUSED, Why.DISK_RECOVERED())
            journal.log("storage", self._failure)
        self._control.advance(now)
        if self._commit(now):
            self._failure, self._given, self._deferred_stops = None, None, []

    def _load(self, now: float) -> Journal:
        store, stored = self._store, self._store.load()
        # The clock keeps epochs rising even when an older database is put back.
        self._epoch = max(self._epoch + 1, stored.epoch + 1, int(self._wall() * 1000))
        facts: dict[str, object] = {"epoch": self._epoch, "created": store.fact("created", self._wall())}
        seen = store.fact("segments", {})
        if self._given:
            file, in_force = self._given
            if seen:
                seen = facts["segments"] = carry_over(seen, from_text(stored.warehouse), in_force)
            if not store.fact("file") or file != from_text(json.dumps(store.fact("file"))):
                facts["applied"] = None  # going back to an older file is an edit like any other
            facts |= {"file": to_document(file), "warehouse": to_document(in_force)}
            stored = replace(stored, warehouse=json.dumps(facts["warehouse"]))
        journal = Journal(store, replace(stored, epoch=self._epoch), self._wall)
        for name, value in facts.items():
            journal.put_fact(name, value)
        cause = Why.INTERRUPTED_BY_DISK if self._failure else Why.INTERRUPTED_BY_RESTART
        self._control = Control(journal, seen, cause, now)
        return journal

    def _commit(self, now: float, even_if_empty: bool = False) -> bool:
        if not (even_if_empty or self._control.journal.has_changed):
            return True
        try:
            self._control.settle()
            if self._store.damage:
                raise self._store.damage
            change = self._control.journal.commit()
        except StorageError as error:
            self._fail(error, now)
            return False
        self._changes.append(change)
        self._sign_at = now + self._control.links.silence / _SIGNS_PER_SILENCE
        return True

    def _fail(self, error: StorageError, now: float) -> None:
        """Memory is ahead of the disk, so it is thrown away. The drivers hear nothing more, and stand."""
        sensed, self._failure = self._control.links.sensed, Why.DISK_FAILED(text=error.message)
        try:
            journal, self._is_ahead = self._load(now), False
        except StorageError:
            journal, self._is_ahead = self._control.journal, True
        self._retry_at = now + _RETRY
        if damage := self._store.damage or (error if isinstance(error, Damaged) else None):
            self._failure, self._retry_at = Why.RECORD_DAMAGED(finding=damage.message), math.inf
        if len(sensed) == journal.layout.count:
            self._control.links.sensed[:] = sensed  # as they were last reported
        statuses = self._control.links.statuses()
        unknown = tuple(replace(each, why=Why.UNKNOWN_WITHOUT_DISK()) for each in statuses)
        journal.condition = Condition(Mode.STOPPED, self._failure, segments=unknown)

    def _try_disk(self, now: float) -> None:
        """A small write comes first, since reading a large record anew would keep a `stop` waiting."""
        try:
            self._store.amend(Records(facts={"epoch": self._epoch}))
        except StorageError:
            self._retry_at = now + _RETRY
        else:
            self._guarded(self._begin, now)

    def _guarded(self, work: Callable[[float], None], now: float) -> None:
        """For work that reads the disk, which can fail as well."""
        try:
            work(now)
        except StorageError as error:
            self._fail(error, now)

    def _notice_clock(self, now: float) -> None:
        skew = self._wall() - now
        step, self._skew = skew - self._skew, skew
        if abs(step) >= LEAST_STEP:
            self._control.journal.log("clock", Why.CLOCK_SET(seconds=step))
            self._control.orderbook.follow_clock(step)

    def _serve(self, request: Callable[[], Reply | None], now: float) -> Reply:
        """Carry out a request and commit it. One that returns nothing is simply granted."""
        if not self._failure:
            self._notice_clock(now)
            try:
                reply = request() or Reply(Code.OK)
            except StorageError as error:
                self._fail(error, now)
            except CellstoreError as error:
                return self._stamped(Reply(error.code, error.message))
            if not self._failure and self._commit(now):
                return self._stamped(reply)
        return Reply(Code.STORAGE_FAULT, str(self._failure))

    def submit(self, request: Request, now: float) -> Reply:
        """Accept an order, attach to the one that has its id already, or refuse it."""

        def accept() -> Reply:
            known = self._find(request.order_id)
            if not _repeats(request, known):
                stated = order_form(request.op).check(request)
                named("the order id", NAME.check, stated.order_id)
                if not known:
                    self._control.accept(stated)
                    return Reply(Code.OK)
                taken = f"order id {known.id} was used for another order: {known.op} {known.container}"
                require(_repeats(stated, known), taken, Code.ORDER_ID_CONFLICT)
            return Reply(Code.OK, order=known, repeated=True)

        reply = self._serve(accept, now)
        unwritten = reply.code is Code.STORAGE_FAULT and not self._is_ahead
        if unwritten and _repeats(request, known := self._find(request.order_id)):
            reply = self._stamped(Reply(Code.OK, order=known, repeated=True))  # it needs no write
        if reply.code is Code.OK:
            return replace(reply, order=reply.order or self._find(request.order_id))
        return replace(reply, order=refused(request, reply.code, reply.message))

    def submit_all(self, requests: Iterable[Request], now: float) -> list[Reply]:
        """`submit` each in turn, with one write to disk for all.

        It stops at a refusal. So if the same orders are sent again, none is accepted after a later one.
        """
        answered: list[tuple[Request, Reply]] = []
        written = len(self._changes)
        try:
            with self._store.transaction():
                for request in requests:
                    answered.append((request, reply := self.submit(request, now)))
                    if reply.code is not Code.OK:
                        break
        except StorageError as error:
            self._fail(error, now)
        if self._failure:
            del self._changes[written:]
            return [self.submit(request, now) for request, _ in answered[:1]]
        return [reply for _, reply in answered]

    def cancel(self, order_id: str, now: float, by: str = "") -> Reply:
        def withdraw() -> None:
            order = self._require(order_id)
            if order.is_open:
                journal, who = self._control.journal, by and named("by", NAME.check, by)
                self._control.cancel(journal.order(order.id) or order)
                journal.log("cancel", Why.CANCEL_ASKED(), container=order.container, order=order.id, by=who)
            else:
                require(
                    order.state is OrderState.CANCELLED, f"order {order_id} is {order.state}", Code.NOT_NOW
                )

        return replace(self._serve(withdraw, now), order=self._find(order_id))

    def extend(self, proposal: Proposal, now: float) -> Reply:
        return self._serve(lambda: self._control.plan.extend(proposal), now)

    def operate(self, act: Act, now: float) -> Reply:
        restart = False

        def perform() -> Reply:
            nonlocal restart
            done = self._control.acts.perform(act_form(act.verb).check(act), now)
            restart = done.restart
            return Reply(Code.OK, str(done.why))

        reply = self._serve(perform, now)
        if restart and reply.code is Code.OK:
            self._guarded(self._begin, now)
            return self._stamped(reply)
        if act.verb is Verb.STOP and reply.code is Code.STORAGE_FAULT:
            self._defer_stop(act)
            self._control.links.force_resend()
            caveat = f"but {self._failure}, or a restart would forget the stop"
            return Reply(Code.OK, f"{Why.STOPPED()}, {caveat}")
        return reply

    def _defer_stop(self, stop: Act) -> None:
        try:
            stop = replace(act_form(Verb.STOP).check(stop), key="")
        except CellstoreError:
            stop = Act(Verb.STOP)
        if stop not in self._deferred_stops:
            self._deferred_stops.append(stop)

    def review_alarms(self, now: float) -> None:
        """Judge the alarms that come with time. Call it every `alarms.REVIEW_PERIOD` seconds."""

        self._serve(lambda: self._control.alarms.review(now), now)

    def note_delivery(self, number: int, now: float) -> Reply:
        """Keep how far the host has taken the feed. The answer is that of `delivery`."""

        def note() -> Reply:
            self._control.alarms.note_delivery(number)
            return self.delivery()

        return self._serve(note, now)

    def receive(self, report: Report, now: float) -> None:
        self._control.links.receive(report, now)

    def step(self, now: float) -> Output:
        """Raises Disconnected if another state node may be in charge by now."""
        self._store.db.require_lock()
        if self._store.damage and self._retry_at < math.inf:
            self._fail(self._store.damage, now)
        if self._failure and now >= self._retry_at:
            self._try_disk(now)
        if not self._failure:
            self._notice_clock(now)
            self._guarded(self._control.advance, now)
        if not self._failure:
            self._commit(now, even_if_empty=now >= self._sign_at)
        control, commands = self._control, []
        if self._failure:
            self.wake_at = min(self._retry_at, now + _RETRY)
            if now >= self._sign_at:
                self._sign_at = now + _RETRY / 2
                control.journal.number += 1
                self._changes.append(
                    Change(control.journal.epoch, control.journal.number, control.journal.revision)
                )
            if self._deferred_stops:
                commands = control.links.commands(now, halt=True)
        else:
            mark = self._store.mark
            witnessed = control.lineage.is_in_charge and mark.epoch == self._epoch
            # The folder's own witness has been asked already, so it need not wait for every driver.
            if mark.epoch == self._epoch and not control.restrictions.doubt:
                self._store.witness.note(mark)
            halt = control.restrictions.mode is Mode.STOPPED
            commands = control.links.commands(now, halt, mark.change if witnessed else 0)
            self.wake_at = min(
                self._sign_at, control.wake_at, control.links.wake_at, control.handoff.wake_at(now)
            )
        changes, self._changes = self._changes, []
        return Output(commands, changes)


def _repeats(request: Request, known: Order | None) -> bool:
    versions = (known.request, known.sent) if known else ()
    return any(each and replace(each, by=request.by) == request for each in versions)
