"""A back end under test, driven as a driver would drive it."""

from __future__ import annotations

import itertools
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from cellstore_core.driver.backend import Backend, Drive, Progress, Reading, Setting
from cellstore_core.errors import CellstoreError
from cellstore_core.layout.warehouse import NO_CELL, Coord
from cellstore_core.motion.step import Kind, Step
from cellstore_core.motion.timeline import duration
from cellstore_core.orders.model import Container
from cellstore_core.protocol.bus import Injection, LegPhase

Run = tuple[Coord, ...]

_POLL = 0.005  # seconds
_LONGEST_CALL = 1.0  # seconds; by then a driver that waits in a call is close to counting as silent
ENDED = (LegPhase.DONE, LegPhase.STOPPED)


class RuleViolation(Exception):
    """The back end broke a rule, which the message states."""


class NotTried(Exception):
    """The check cannot be made here, for the reason in the message."""


def require(condition: object, violation: str) -> None:
    if not condition:
        raise RuleViolation(violation)


class Trial:
    """A back end under test, with the places at which its containers ought to be."""

    def __init__(self, kind: type[Backend], setting: Setting, patience: float, ports: bool) -> None:
        self.layout, self.patience, self.ports = setting.layout, patience, ports
        self.cells = [self.layout.coord(cell) for cell in self.layout.cells_in(setting.segment.region)]
        self.names: dict[Coord, str] = {}  # where the containers ought to be
        self.pace = 0.0  # real seconds for each second of the warehouse file
        self._own = frozenset(self.cells)
        self._tickets, self._serials = itertools.count(1), itertools.count(1)
        self.backend = kind(setting)

    def restart(self) -> None:
        self.backend.close()
        self.backend = type(self.backend)(self.backend.setting)

    def call(self, method: Callable[..., Any], *arguments: object) -> Any:
        began = time.monotonic()
        result = method(*arguments, began)
        took = time.monotonic() - began
        require(took < _LONGEST_CALL, f"`{method.__name__}` blocked for {took:.1f} s; wait in a thread")
        return result

    def read(self) -> Reading:
        return self.call(self.backend.read)

    def sensed(self, reading: Reading) -> set[Coord]:
        low = self.backend.setting.segment.region.low
        return {tuple(at) for at in (np.argwhere(reading.occupied) + low).tolist()}

    def until(self, holds: Callable[[Reading], object], what: str) -> Reading:
        """The first reading without a problem of which something holds."""
        deadline = time.monotonic() + self.patience
        while (reading := self.read()).problem or not holds(reading):
            detail = f": {reading.problem}" if reading.problem else ""
            require(time.monotonic() < deadline, f"waited {self.patience:g} s for {what}{detail}")
            time.sleep(_POLL)
        return reading

    def watch(self, seconds: float) -> Iterator[Reading]:
        """The back end's readings during `seconds` of the warehouse's time."""
        deadline = time.monotonic() + seconds * self.pace
        yield self.read()
        while time.monotonic() < deadline:
            time.sleep(_POLL)
            yield self.read()

    def stays_still(self, seconds: float, when: str) -> None:
        seen = {frozenset(self.sensed(reading)) for reading in self.watch(seconds) if not reading.problem}
        require(len(seen) <= 1, f"a sensor changed {when}")

    def new_name(self) -> str:
        return f"trial-{next(self._serials)}"

    def inject(self, fault: str, *cells: Coord, containers: tuple[Container, ...] = ()) -> None:
        if not self.backend.simulated:
            raise NotTried("needs simulated cells")
        try:
            self.backend.inject(Injection(fault, cells, containers=containers), time.monotonic())
        except CellstoreError as error:
            raise NotTried(f"the back end cannot simulate `{fault}`") from error

    def arrange(self, *cells: Coord) -> None:
        """Have containers in just these simulated cells."""
        if gone := self.names.keys() - set(cells):
            self.inject("remove", *gone)
        new = {at: self.new_name() for at in cells if at not in self.names}
        self.inject("put", containers=tuple(Container(name, at) for at, name in new.items()))
        self.names = {at: new.get(at) or self.names[at] for at in cells}
        self.until(lambda reading: self.sensed(reading) == set(cells), "the sensors to follow `put`")

    def lines(self, length: int, axis: int | None = None) -> Iterator[Run]:
        """Straight runs that start in the segment."""
        for at, direction in itertools.product(self.cells, range(6)):
            cells = [self.layout.index(at)]
            while len(cells) < length and cells[-1] != NO_CELL:
                cells.append(int(self.layout.neighbours[cells[-1], direction]))
            if cells[-1] != NO_CELL and axis in (None, direction // 2):
                yield tuple(map(self.layout.coord, cells))

    def is_inside(self, run: Run) -> bool:
        return self._own.issuperset(run)

    def find(self, containers: int = 1, axis: int | None = None) -> Run:
        """A run inside the segment that is full but for its front. Simulated cells are filled to suit."""
        runs = list(filter(self.is_inside, self.lines(containers + 1, axis)))
        if not runs:
            raise NotTried(f"the segment has no {containers + 1} such cells in a row")
        for run in runs:
            if self.names.keys() >= set(run[:-1]) and run[-1] not in self.names:
                return run
        try:
            self.arrange(*runs[0][:-1])
        except NotTried:
            raise NotTried(f"put {containers} container(s) in a row, with a free cell in front") from None
        return runs[0]

    def start(self, run: Run, names: tuple[str, ...] = (), kind: Kind = Kind.MOVE, **changes: Any) -> Drive:
        warehouse = self.layout.warehouse
        seconds = duration(
            self.layout, warehouse.transfer_time, Step(kind, tuple(map(self.layout.index, run)), ())
        )
        timeout = max(seconds * warehouse.supervision.overrun, 5.0) if kind is Kind.MOVE else 0.0
        fields: dict[str, Any] = {"timeout": timeout, "mass": warehouse.unstated_mass} | changes
        names = names or tuple(self.names[at] for at in run[:-1])
        cells = tuple(at for at in run if at in self._own)
        drive = Drive(next(self._tickets), kind, run, cells, names, seconds, **fields)
        self.call(self.backend.start, drive)
        return drive

    def phase(self, reading: Reading, drive: Drive) -> LegPhase:
        return reading.progress.get(drive.ticket, Progress(LegPhase.STARTING)).phase

    def midway(self, run: Run) -> Drive:
        """Start a move, and return when it is about half done."""
        drive = self.start(run)
        self.until(lambda reading: self.phase(reading, drive) is not LegPhase.STARTING, "the drive to run")
        list(self.watch(0.4 * drive.seconds))
        return drive

    def end(self, drive: Drive) -> Progress:
        reading = self.until(lambda reading: self.phase(reading, drive) in ENDED, f"{drive.run} to end")
        return reading.progress[drive.ticket]

    def finish(self, drive: Drive, forget: bool = True) -> Reading:
        """Wait for a drive that has to succeed, and hold the sensors of that same reading against it."""
        reading = self.until(lambda reading: self.phase(reading, drive) in ENDED, f"{drive.run} to end")
        progress = reading.progress[drive.ticket]
        require(progress.phase is LegPhase.DONE, f"{drive.run} was stopped: {progress.fault or 'no reason'}")
        self.names = {at: name for at, name in self.names.items() if name not in drive.containers}
        ends = {Kind.MOVE: drive.run[1:], Kind.ENTER: drive.run, Kind.EXIT: ()}[drive.kind]
        self.names |= {at: name for at, name in zip(ends, drive.containers, strict=False) if at in self._own}
        wrong = (self.sensed(reading) ^ self.names.keys()) & set(drive.cells)
        require(not wrong, f"{drive.run} is DONE, but the sensors at {sorted(wrong)} do not show it")
        if forget:
            self.backend.forget(drive.ticket)
        return reading

    def timed_move(self, run: Run) -> None:
        """Make a move, and learn from it how fast the cells are."""
        began = time.monotonic()
        drive = self.start(run)
        self.finish(drive)
        self.pace = (time.monotonic() - began) / max(drive.seconds, 1e-3)

    def recover(self, drive: Drive, backwards: bool = False) -> None:
        """Drive an interrupted move to one of its ends."""
        self.backend.forget(drive.ticket)
        order = -1 if backwards else 1
        self.finish(self.start(drive.run[::order], drive.containers[::order], resume=True))
