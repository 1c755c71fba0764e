"""The state machine's connections: reports in, commands and changes out."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import ExitStack, closing
from functools import partial
from typing import Any

from rclpy.node import Node
from rclpy.publisher import Publisher

from cellstore_core.errors import InputError
from cellstore_core.layout.warehouse import Warehouse
from cellstore_core.protocol.bus import Report
from cellstore_core.protocol.record import Cause, Change, Mode, Snapshot
from cellstore_core.reasons import DOUBTS, Reason, Why, is_because
from cellstore_core.state.alarms import REVIEW_PERIOD
from cellstore_core.state.machine import StateMachine
from cellstore_core.storage.store import Store
from cellstore_interfaces import msg
from cellstore_ros import names, qos
from cellstore_ros.clock import Alarm, MachineClock, every
from cellstore_ros.convert import from_message, to_message
from cellstore_ros.diagnostics import ERROR, OK, WARN, Health, publish_health
from cellstore_ros.messaging import subscribe_in_batches
from cellstore_ros.presence import Claim
from cellstore_state.copies import SnapshotCopies
from cellstore_state.news import OrderNews
from cellstore_state.reading import ReadingServices
from cellstore_state.services import offer_services

_LARGEST_CHANGE = 2000  # containers
_DRIVERS_START = 20.0  # seconds in which a driver that has not been heard yet is no error


class StateNode:
    def __init__(self, node: Node, claim: Claim, warehouse: Warehouse, apply_changes: bool) -> None:
        """The publishers come first, so that they have found their listeners by the `start`."""
        self._node, self._claim, self._warehouse, self._apply_changes = node, claim, warehouse, apply_changes
        self._cleanup = ExitStack()
        self._told: Reason | None = None
        self._changes = node.create_publisher(msg.Change, names.CHANGES, qos.CHANGES)
        self._orders = OrderNews(node)
        self._commands: dict[str, Publisher] = {}
        for segment in warehouse.bus_segments:
            self._command_publisher(segment.name)

    def start(self, store: Store) -> None:
        node, self._store = self._node, self._cleanup.enter_context(closing(store))
        self._drivers_due = time.monotonic() + _DRIVERS_START
        self._clock = MachineClock(node)
        self._machine = StateMachine(store, self._warehouse, self._clock(), apply_changes=self._apply_changes)
        self._alarm = Alarm(node, self._clock, self._step)
        subscribe_in_batches(node, msg.Report, names.REPORTS, qos.REPORTS, self._receive)
        offer_services(node, self._machine, self._clock, self._step)
        every(node, REVIEW_PERIOD, self._review_alarms)
        assert store.location
        reading = ReadingServices(node, store.location, self._outline, self._machine.levels)
        reading.on_damage = partial(setattr, store, "damage")
        self._cleanup.callback(reading.close)
        SnapshotCopies(node, self._machine, self._step)
        publish_health(node, self._health)
        self._claim.announce(self._waiting, str(store.fact("created")) if self._claim.system else "")

    def close(self) -> None:
        self._cleanup.close()

    def _receive(self, messages: list[Any]) -> None:
        now = self._clock()
        for message in messages:
            try:
                self._machine.receive(from_message(message, Report), now)
            except InputError as error:
                self._node.get_logger().warning(f"a malformed report: {error}", throttle_duration_sec=10)
        self._step()

    def _step(self) -> None:
        output = self._machine.step(self._clock())
        for command in output.commands:
            self._command_publisher(command.segment).publish(to_message(command, msg.Command))
        for change in output.changes:
            # Listeners take a gap for the cue to read the record, which they do in pages.
            large = len(change.containers) > _LARGEST_CHANGE
            message = to_message(Change(0, 0, 0, orders=change.orders) if large else change, msg.Change)
            if not large:
                self._changes.publish(message)
            for order, told in zip(change.orders, message.orders, strict=True):
                self._orders.tell(order, told)
        self._alarm.set(self._machine.wake_at)
        if (condition := self._machine.condition).why is not self._told:
            self._told = condition.why
            if is_because(condition.why, *DOUBTS, Why.OVERTAKEN, Why.RECORD_DAMAGED):
                self._node.get_logger().error(f"the warehouse is {condition.mode}: {condition.reason}")

    def _review_alarms(self) -> None:
        self._machine.review_alarms(self._clock())
        self._step()

    def _outline(self, ended: int) -> Snapshot:
        self._step()
        return self._machine.outline(ended)

    def _command_publisher(self, segment: str) -> Publisher:
        if segment not in self._commands:
            topic = names.command(segment)
            self._commands[segment] = self._node.create_publisher(msg.Command, topic, qos.COMMAND)
        return self._commands[segment]

    def _waiting(self) -> str:
        self._store.db.require_lock()  # or a node that wakes up would announce itself once more
        segments = self._machine.condition.segments
        return "; ".join([f"segment {s.name}: {s.problem}" for s in segments if s.problem][:5])

    def _health(self) -> Iterator[Health]:
        condition = self._machine.condition
        level = {Mode.RUNNING: OK, Mode.PAUSED: WARN, Mode.STOPPED: ERROR}[condition.mode]
        yield Health("mode", level, ": ".join(filter(None, (condition.mode.value, condition.reason))))

        problems = {segment.name: segment.problem for segment in condition.segments if segment.problem}
        values = {"all": len(condition.segments), **problems}
        if problems:
            level = WARN if time.monotonic() < self._drivers_due else ERROR
            yield Health("segments", level, self._waiting(), values)
        else:
            self._drivers_due = 0.0
            yield Health("segments", OK, "all in use", values)

        alarms = [block for block in condition.blocks if block.cause in (Cause.FAULT, Cause.MISMATCH)]
        due = self._machine.due_for_service()
        values = {"blocked": len(condition.blocks), "due for service": due}
        if alarms:
            yield Health(
                "cells", ERROR, f"{len(alarms)} at fault; {alarms[0].at}: {alarms[0].reason}", values
            )
        elif condition.blocks or due:
            yield Health("cells", WARN, f"{len(condition.blocks)} blocked, {due} due for service", values)
        else:
            yield Health("cells", OK, "all in use", values)
