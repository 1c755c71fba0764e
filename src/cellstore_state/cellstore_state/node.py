"""The state machine's connections: reports in, commands and changes out."""

from __future__ import annotations

import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rclpy.node import Node
from rclpy.publisher import Publisher

from cellstore_core.errors import InputError
from cellstore_core.layout.file import read_warehouse
from cellstore_core.protocol.bus import Report
from cellstore_core.protocol.record import Cause, Change, Mode, Snapshot
from cellstore_core.state.machine import StateMachine
from cellstore_core.storage.store import DATABASE, Store
from cellstore_interfaces import msg
from cellstore_ros import names, qos
from cellstore_ros.clock import Alarm, MachineClock
from cellstore_ros.convert import from_message, to_message
from cellstore_ros.diagnostics import ERROR, OK, WARN, Health, publish_health
from cellstore_ros.messaging import subscribe_in_batches
from cellstore_ros.parameters import parameter
from cellstore_ros.presence import Claim
from cellstore_state.copies import SnapshotCopies
from cellstore_state.news import OrderNews
from cellstore_state.reading import ReadingServices
from cellstore_state.services import offer_services

_LARGEST_CHANGE = 2000  # containers
_DRIVERS_START = 20.0  # seconds in which a driver that has not been heard yet is no error


class StateNode:
    def __init__(self, node: Node, claim: Claim) -> None:
        warehouse = read_warehouse(parameter(node, "warehouse", "", "The warehouse file", required=True))
        folder = parameter(node, "state", "", "The folder for all that outlasts a restart", required=True)
        apply_changes = parameter(node, "apply_changes", False, "Apply an edited warehouse file")
        self._node, self._claim = node, claim
        self._changes = node.create_publisher(msg.Change, names.CHANGES, qos.CHANGES)
        self._orders = OrderNews(node)
        self._commands: dict[str, Publisher] = {}
        for segment in warehouse.bus_segments:
            self._command_publisher(segment.name)
        self._drivers_due = time.monotonic() + _DRIVERS_START
        claim.listen()

        self._clock = MachineClock(node)
        self._store = Store(Path(folder))
        self._machine = StateMachine(self._store, warehouse, self._clock(), apply_changes=apply_changes)
        self._alarm = Alarm(node, self._clock, self._step)
        subscribe_in_batches(node, msg.Report, names.REPORTS, qos.REPORTS, self._receive)
        offer_services(node, self._machine, self._clock, self._step)
        self._reading = ReadingServices(node, Path(folder) / DATABASE, self._outline)
        SnapshotCopies(node, self._machine, self._step)
        publish_health(node, self._health)
        claim.announce(self._waiting)

    def close(self) -> None:
        self._reading.close()
        self._store.close()
        self._claim.close()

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

    def _outline(self, ended: int) -> Snapshot:
        self._step()
        return self._machine.outline(ended)

    def _command_publisher(self, segment: str) -> Publisher:
        if segment not in self._commands:
            topic = names.command(segment)
            self._commands[segment] = self._node.create_publisher(msg.Command, topic, qos.COMMAND)
        return self._commands[segment]

    def _waiting(self) -> str:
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
