"""The Gazebo back end: a thin client of the segment's controller in the world's process."""

from __future__ import annotations

import math
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, astuple, replace
from pathlib import Path
from typing import Any

import numpy as np

from cellstore_core.driver.backend import Backend, Drive, Progress, Reading, Setting
from cellstore_core.driver.resets import PendingResets
from cellstore_core.driver.simulated import check_injection
from cellstore_core.errors import CellstoreError, Code, InputError
from cellstore_core.inputs.schema import closed_object, validated
from cellstore_core.layout.file import dump_warehouse
from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import Coord, Segment
from cellstore_core.protocol.bus import Injection, LegPhase, fingerprint
from cellstore_gazebo import installation
from cellstore_gazebo.wire import Wire, socket_path

FASTEST = 4.0  # times real time; beyond it a short delay of one node looks like silence to the others
_MAX_CELLS = 2000
_SHORTEST_TRANSFER = 0.5  # seconds
_RETRY = 0.25  # real seconds between attempts to connect
_OPTIONS = closed_object({"manual_ports": {"type": "boolean"}})
_ABSENT = "Gazebo's world is not running"


def server_command(file: Path, state: Path, segments: Sequence[Segment], speed: float) -> list[str]:
    names = [f"--segment={segment.name}" for segment in segments]
    module = [sys.executable, "-P", "-m", "cellstore_gazebo.server"]
    return [*module, str(file.absolute()), str(state.absolute()), f"--speed={min(speed, FASTEST)}", *names]


def require_size(layout: Layout) -> None:
    if (cells := int(layout.present.sum())) > _MAX_CELLS:
        raise InputError(f"{cells:,} cells are too many for Gazebo; the limit is {_MAX_CELLS:,}")


class GazeboBackend(Backend):
    """The Gazebo back end. Its `speed` is 1, since `--speed` makes the world's clock run faster."""

    simulated = True
    trains = True

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self.check(setting.layout, setting.segment)
        if setting.folder is None:
            raise InputError("the Gazebo back end needs the state folder, where it finds its world")
        self._state = setting.folder
        self._reading = Reading(np.zeros(setting.segment.region.shape, dtype=np.bool_), problem=_ABSENT)
        self._socket: socket.socket | None = None
        self._wire: Wire | None = None
        self._retry_at = -math.inf
        self._resets, self._resets_done = PendingResets(), 0
        self._boot = self._connections = 0

    @classmethod
    def check(cls, layout: Layout, segment: Segment) -> None:
        validated(segment.options, _OPTIONS, f"the options of segment {segment.name}")
        require_size(layout)
        if min(astuple(layout.warehouse.transfer_time)[:4]) < _SHORTEST_TRANSFER:
            raise InputError(
                f"Gazebo's drives cannot make a move in under {_SHORTEST_TRANSFER} s; "
                "raise transfer_time, and use --speed to save time"
            )

    @classmethod
    @contextmanager
    def bench(cls, setting: Setting) -> Iterator[object]:
        assert setting.folder is not None
        installation.require()
        warehouse = setting.layout.warehouse
        segments = [replace(segment, driver=segment.driver or "mock") for segment in warehouse.segments]
        file = setting.folder / "warehouse.yaml"
        file.write_text(dump_warehouse(replace(warehouse, segments=tuple(segments))))
        with subprocess.Popen(
            server_command(file, setting.folder, [setting.segment], setting.speed)
        ) as world:
            try:
                yield world
            finally:
                world.terminate()

    def start(self, drive: Drive, now: float) -> None:
        self._send("start", asdict(drive), self._boot)

    def stop(self, ticket: int, now: float) -> None:
        self._send("stop", ticket)

    def feed(self, ticket: int, now: float) -> None:
        self._send("feed", ticket)

    def forget(self, ticket: int) -> None:
        self._send("forget", ticket)

    def reset(self, cells: Sequence[Coord], now: float) -> None:
        self._resets.ask(cells)
        self._send("reset", list(cells))

    def due(self, now: float) -> float:
        return now + 0.1

    def read(self, now: float) -> Reading:
        if self._wire is None and time.monotonic() >= self._retry_at:
            self._connect()
        if (wire := self._wire) is None:
            return self._reading
        wire.flush()
        if messages := wire.receive():
            if refusal := messages[-1].get("refusal"):
                self._disconnect(refusal)
            else:
                self._take(messages[-1])
        if wire.broken:
            self._disconnect(_ABSENT)
        return replace(self._reading, faults=self._resets.hide(self._reading.faults, self._resets_done))

    def inject(self, injection: Injection, now: float) -> None:
        layout, segment = self.setting.layout, self.setting.segment
        own = set(map(layout.coord, layout.cells_in(segment.region)))
        check_injection(injection, segment.name, lambda at: at in own)
        self.read(now)
        if self._wire is None:
            raise CellstoreError(Code.UNREACHABLE, self._reading.problem)
        new = [(container.id, container.mass, container.at) for container in injection.containers]
        self._send("inject", injection.fault, injection.cells, injection.value, new)

    def close(self) -> None:
        self._disconnect(_ABSENT)

    def _connect(self) -> None:
        self._retry_at = time.monotonic() + _RETRY
        self._socket = socket.socket(socket.AF_UNIX)
        self._socket.setblocking(False)
        try:
            with socket_path(self._state) as path:
                self._socket.connect(path)
        except OSError:
            self._disconnect(_ABSENT)
            return
        self._wire = Wire(self._socket.fileno())
        self._resets, self._resets_done = PendingResets(), 0
        self._connections += 1
        self._send("hello", self.setting.segment.name, fingerprint(self.setting.layout))

    def _disconnect(self, problem: str) -> None:
        if self._socket is not None:
            self._socket.close()
        self._socket = self._wire = None
        self._reading = replace(self._reading, problem=problem)

    def _send(self, *message: object) -> None:
        if self._wire is not None:
            self._wire.send(message)

    def _take(self, message: Mapping[str, Any]) -> None:
        region = self.setting.segment.region
        occupied = np.zeros(region.shape, dtype=np.bool_)
        offsets = np.array(message["occupied"], dtype=np.int64).reshape(-1, 3) - region.low
        occupied[tuple(offsets.T)] = True
        self._boot, self._resets_done = message["boot"], message["resets"]
        self._reading = Reading(
            occupied,
            {ticket: Progress(LegPhase(phase), fault) for ticket, phase, fault in message["progress"]},
            message["problem"],
            self._connections << 32 | self._boot,  # a controller forgets its drives with each connection
            message["enabled"],
            {tuple(at): text for at, text in message["faults"]},
            {tuple(at): name for at, name in message["scans"]},
            frozenset(map(tuple, message["requests"])),
            frozenset(map(tuple, message["ready"])),
        )
