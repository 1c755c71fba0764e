"""Connects the driver machine of a segment, or of several small ones, to the state node."""

from __future__ import annotations

import json
import math
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from rclpy.node import Node

from cellstore_core.driver.backend import Setting
from cellstore_core.driver.machine import DriverMachine
from cellstore_core.driver.registry import backend_class
from cellstore_core.errors import CellstoreError, Code, InputError
from cellstore_core.inputs.wording import suggest
from cellstore_core.layout.file import read_warehouse
from cellstore_core.layout.grid import Layout
from cellstore_core.protocol.bus import Command, Injection, Report, fingerprint
from cellstore_core.protocol.record import Reply
from cellstore_interfaces import msg, srv
from cellstore_ros import names, qos
from cellstore_ros.clock import Alarm, MachineClock, every
from cellstore_ros.convert import from_message, to_message
from cellstore_ros.diagnostics import ERROR, OK, WARN, Health, publish_health
from cellstore_ros.parameters import parameter
from cellstore_ros.presence import announce_driver, lock_role

_CONNECTING = 20.0  # seconds after the start in which cells that do not answer yet are no error
_REREAD = 1.0  # seconds between looks at the warehouse file while the state node runs another layout


class DriverNode:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._file = parameter(node, "warehouse", "", "The warehouse file", required=True)
        segments = parameter(node, "segments", [""], "The segments to drive; all if not given")
        self._driver = parameter(node, "driver", "", "The back end, in place of the file's")
        self._folder = parameter(node, "state", "", "The folder in which simulated cells keep their contents")
        self._speed = parameter(node, "speed", 1.0, "How many times as fast simulated drives run")
        self._options = _parse(parameter(node, "options", "{}", "More back-end options, as JSON by segment"))
        if not 0 < self._speed < math.inf:
            raise InputError(f"the parameter `speed` must be a number above 0, not {self._speed}")

        layout = Layout(read_warehouse(self._file))
        segments = list(filter(None, segments)) or [s.name for s in layout.warehouse.bus_segments]
        self._locks = [lock_role(node, names.driver(name)) for name in segments]
        self._machines = {name: self._build(self._setting(layout, name)) for name in segments}
        self._last: dict[str, Report] = {}
        self._connect_by = dict.fromkeys(segments, time.monotonic() + _CONNECTING)
        self._clock = MachineClock(node)
        self._alarm = Alarm(node, self._clock, self._step_due)
        self._reports = node.create_publisher(msg.Report, names.REPORTS, qos.REPORTS)
        for name in segments:
            node.create_subscription(
                msg.Command, names.command(name), partial(self._receive, name), qos.COMMAND
            )
            node.create_service(srv.Inject, names.inject(name), partial(self._inject, name))
        every(node, _REREAD, self._follow_layout)
        publish_health(node, self._health)
        announce_driver(node)

    def close(self) -> None:
        for machine in self._machines.values():
            machine.close()
        for lock in self._locks:
            lock.close()

    def _setting(self, layout: Layout, name: str) -> Setting:
        known = {segment.name: segment for segment in layout.warehouse.bus_segments}
        if name not in known:
            raise InputError(f"{self._file} has no segment {name!r}; {suggest(name, known)}")
        segment = known[name].with_driver(self._driver)
        segment = replace(segment, options={**segment.options, **self._options.get(name, {})})
        return Setting(layout, segment, Path(self._folder) if self._folder else None, self._speed)

    @staticmethod
    def _build(setting: Setting) -> DriverMachine:
        return DriverMachine(backend_class(setting.segment.driver)(setting))

    def _receive(self, name: str, message: Any) -> None:
        try:
            command = from_message(message, Command)
        except InputError as error:
            self._node.get_logger().warning(f"a malformed command: {error}", throttle_duration_sec=10)
            return
        self._machines[name].receive(command, self._clock())
        self._step([name])

    def _inject(self, name: str, request: Any, _: Any) -> Any:
        reply = Reply(Code.OK)
        try:
            self._machines[name].backend.inject(from_message(request.injection, Injection), self._clock())
        except CellstoreError as error:
            reply = Reply(error.code, error.message)
        self._step([name])
        return srv.Inject.Response(reply=to_message(reply, msg.Reply))

    def _step_due(self) -> None:
        now = self._clock()
        # Simulated time stands still until its world is up, and a back end has to be asked to notice that.
        self._step([n for n, m in self._machines.items() if m.wake_at <= now or self._clock.simulated])

    def _step(self, segments: list[str]) -> None:
        for name in segments:
            if report := self._machines[name].step(self._clock()):
                self._last[name] = report
                self._reports.publish(to_message(report, msg.Report))
        self._alarm.set(min(machine.wake_at for machine in self._machines.values()))

    def _follow_layout(self) -> None:
        """Cells are added to a running warehouse by editing its file, and then telling the state node."""
        behind = {name: machine for name, machine in self._machines.items() if machine.layout_differs}
        if not behind:
            return
        try:
            layout = Layout(read_warehouse(self._file))
            settings = {name: self._setting(layout, name) for name in behind}
        except CellstoreError as error:
            self._node.get_logger().warning(error.message, throttle_duration_sec=60)
            return
        for name, machine in behind.items():
            if machine.state_layout == fingerprint(layout):
                machine.close()
                self._machines[name] = self._build(settings[name])
                self._step([name])

    def _health(self) -> Iterator[Health]:
        for name, report in self._last.items():
            machine = self._machines[name]
            level, message = OK, "in order"
            if not report.problem:
                self._connect_by[name] = -math.inf
            if report.problem:
                level, message = WARN if time.monotonic() < self._connect_by[name] else ERROR, report.problem
            elif machine.layout_differs:
                level, message = ERROR, f"the state node runs another layout than {self._file}"
            elif not report.enabled:
                level, message = ERROR, "the safety circuit holds the drives off"
            elif report.faults:
                level = ERROR
                message = f"{len(report.faults)} drive faults; the first: {report.faults[0].text}"
            elif not report.epoch:
                level, message = WARN, "has not heard from the state node"
            values = {"back end": machine.backend.setting.segment.driver, "simulated": report.simulated}
            if (reading := machine.reading) and (reading.requests or reading.ready):
                values |= {"port requests": sorted(reading.requests), "ports ready": sorted(reading.ready)}
            yield Health(f"segment {name}", level, message, values)


def _parse(options: str) -> dict[str, dict[str, Any]]:
    try:
        parsed = json.loads(options)
    except ValueError:
        parsed = None
    if not isinstance(parsed, dict) or not all(isinstance(entry, dict) for entry in parsed.values()):
        raise InputError('the parameter `options` must be JSON such as {"low": {"host": "plc1"}}')
    return parsed
