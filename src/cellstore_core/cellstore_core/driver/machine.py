"""A driver: turns the state node's commands into drives, and readings into reports."""

from __future__ import annotations

import math
import secrets
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cellstore_core.driver.backend import Backend, Drive, Reading
from cellstore_core.driver.scans import checked_scans
from cellstore_core.motion.step import Kind, Step
from cellstore_core.motion.timeline import duration
from cellstore_core.protocol.bus import (
    BEATS_PER_SILENCE,
    LIVE,
    CellNote,
    Command,
    Leg,
    LegPhase,
    LegStatus,
    Report,
    Scanner,
    fingerprint,
)
from cellstore_core.storage.witness import Mark, Witness


@dataclass(slots=True)
class _KnownLeg:
    """A leg that this driver has been told of."""

    cells: frozenset[int]
    ticket: int = 0  # 0 if it was never started
    at_port: bool = False
    receives: bool = False  # its sender is in another segment
    deadline: float = math.inf
    phase: LegPhase = LegPhase.STOPPED
    live: bool = False  # its phase is one of LIVE
    fault: str = ""
    fed: bool = False
    stopping: bool = False


def _random_boot() -> int:
    return secrets.randbits(62) + 1


class DriverMachine:
    """Starts each leg at most once, and stops it when its time is up or the state node falls silent.

    It remembers how far the record has come, and starts nothing for a state node that has not seen that.
    """

    def __init__(self, backend: Backend, new_boot: Callable[[], int] = _random_boot) -> None:
        self.backend = backend
        self.witness = Witness(backend.setting.folder, f"segment-{backend.setting.segment.name}")
        self.wake_at = -math.inf
        self.reading: Reading | None = None  # the one behind the last step
        self._layout, self._segment = backend.setting.layout, backend.setting.segment
        self._cells = frozenset(self._layout.cells_in(self._segment.region).tolist())
        self._silence = self._layout.warehouse.supervision.silence
        self.state_layout = self._fingerprint = fingerprint(self._layout)
        self._new_boot = new_boot
        self._boot = new_boot()
        self._controller_boot: int | None = None
        self._epoch = self._beat = self._reset_beat = self._number = self._tickets = 0
        self._heard = self._report_at = -math.inf
        self._last_sequence: dict[int, int] = {}
        self._jobs: dict[tuple[int, int], _KnownLeg] = {}  # by epoch and sequence
        self._listed: dict[tuple[int, int], None] = {}  # those of the newest command
        self._halted = self._tripped = self._fenced = False
        self._said: tuple[object, ...] = ()
        self._said_legs: tuple[LegStatus, ...] = ()

    @property
    def layout_differs(self) -> bool:
        return self.state_layout != self._fingerprint

    def close(self) -> None:
        self.backend.close()
        self.witness.close()

    def receive(self, command: Command, now: float) -> None:
        if command.segment != self._segment.name or self._is_stale(command, now):
            return
        reading = self._read(now)
        if command.epoch != self._epoch:
            self._last_sequence.clear()
            self._reset_beat = 0
            self._stop(lambda job: job.at_port, now)
        if command.epoch != self._epoch or command.boot != self._boot:
            self._report_at = now
        self._epoch, self._beat, self._heard = command.epoch, command.beat, now
        self.state_layout, self._halted = command.layout, command.halt
        self._tripped &= not command.halt
        self._listed = {}
        if command.boot != self._boot or self.layout_differs:
            return
        mark = self.witness.mark
        self._fenced = command.epoch != mark.epoch and (command.known_epoch, command.known_change) != mark
        if command.change and not self._fenced:
            self.witness.note(Mark(command.epoch, command.change))
        if command.reset_beat > self._reset_beat and not reading.problem:
            self._reset_beat, self._report_at = command.reset_beat, now
            self.backend.reset([self._layout.coord(c) for c in command.reset if c in self._cells], now)
        for leg in command.legs:
            self._follow(leg, reading, now)
            self._listed[self._epoch, leg.sequence] = None

    def step(self, now: float) -> Report | None:
        """Watch the drives, and return a report if there is news or one is due."""
        reading = self._read(now)
        if self._supervise(reading, now):
            reading = self._read(now)
        self._jobs = {key: job for key, job in self._jobs.items() if job.live or key in self._listed}
        self.reading = reading
        report = self._report(reading, now)
        running = [] if reading.problem else [j for j in self._jobs.values() if j.live and not j.stopping]
        self.wake_at = min(self._report_at, self.backend.due(now), *map(self._stop_time, running))
        return report

    def _stop_time(self, job: _KnownLeg) -> float:
        """When a leg has to stop, unless the state node is heard again."""
        # A receiver outlasts the silence: its sender, elsewhere, may still be moving.
        return job.deadline if job.receives else min(job.deadline, self._heard + self._silence)

    def _is_stale(self, command: Command, now: float) -> bool:
        # A lower epoch is heard once the higher one is silent, as after a restore from a backup.
        # Every leg of the epochs between has passed its `start_by` by then.
        if command.epoch < self._epoch:
            return now < self._heard + self._silence
        return command.epoch == self._epoch and command.beat <= self._beat

    def _read(self, now: float) -> Reading:
        reading = self.backend.read(now)
        if reading.problem:
            return reading
        if self._controller_boot not in (None, reading.boot):
            self._boot, self._report_at = self._new_boot(), now
            for job in self._jobs.values():
                if job.live:
                    self.backend.forget(job.ticket)
            self._jobs.clear()
            self._listed = {}
        self._controller_boot = reading.boot
        self._tripped |= not reading.enabled and not self._halted
        for job in self._jobs.values():
            if job.live and (progress := reading.progress.get(job.ticket)):
                job.phase, job.live = progress.phase, progress.phase in LIVE
                job.fault = "" if progress.phase is LegPhase.DONE else progress.fault or job.fault
                if not job.live:
                    self.backend.forget(job.ticket)
        return reading

    def _follow(self, leg: Leg, reading: Reading, now: float) -> None:
        key = (self._epoch, leg.sequence)
        cells = self._cells.intersection(leg.run)
        if leg.abort:
            self._stop(lambda job: bool(job.cells & cells), now)
        elif reading.problem:
            return
        if key not in self._jobs:
            fresh = all(self._last_sequence.get(cell, 0) < leg.sequence for cell in cells)
            for cell in cells:
                self._last_sequence[cell] = max(self._last_sequence.get(cell, 0), leg.sequence)
            allowed = reading.enabled and not (self._halted or self._tripped or self._fenced or leg.abort)
            if cells and fresh and allowed and now <= leg.start_by and not self._is_busy(cells):
                self._jobs[key] = self._start(leg, cells, now)
            else:
                self._jobs[key] = _KnownLeg(cells)
        job = self._jobs[key]
        if leg.fed and job.live and not job.fed and not job.stopping:
            job.fed = True
            self.backend.feed(job.ticket, now)

    def _start(self, leg: Leg, cells: frozenset[int], now: float) -> _KnownLeg:
        layout = self._layout
        self._tickets += 1
        drive = Drive(
            ticket=self._tickets,
            kind=leg.kind,
            run=tuple(map(layout.coord, leg.run)),
            cells=tuple(layout.coord(c) for c in leg.run if c in cells),
            containers=leg.containers,
            seconds=duration(layout, layout.warehouse.transfer_time, Step(leg.kind, leg.run, ())),
            timeout=leg.timeout,
            mass=leg.mass,
            resume=leg.resume,
        )
        self.backend.start(drive, now)
        deadline = now + leg.timeout if leg.timeout else math.inf
        return _KnownLeg(
            cells, drive.ticket, leg.kind is not Kind.MOVE, drive.receives, deadline, LegPhase.STARTING, True
        )

    def _is_busy(self, cells: frozenset[int]) -> bool:
        return not all(map(cells.isdisjoint, [job.cells for job in self._jobs.values() if job.live]))

    def _stop(self, concerns: Callable[[_KnownLeg], bool], now: float) -> bool:
        jobs = [job for job in self._jobs.values() if job.live and not job.stopping and concerns(job)]
        for job in jobs:
            job.stopping = True
            self.backend.stop(job.ticket, now)
        return bool(jobs)

    def _supervise(self, reading: Reading, now: float) -> bool:
        """Stop what may not go on, and say whether there was any."""
        if self._halted or self._tripped:
            return self._stop(lambda job: True, now)
        if reading.problem:
            return False
        for job in self._jobs.values():
            # A receiver that nothing was sent to has merely waited in vain.
            if job.live and not job.stopping and now >= job.deadline and (job.fed or not job.receives):
                job.fault = "the transfer overran its time"
        return self._stop(lambda job: now >= self._stop_time(job), now)

    def _statuses(self) -> tuple[LegStatus, ...]:
        statuses = []
        for key in self._listed:
            job = self._jobs.get(key)
            if job is None or (job.live and not job.receives):
                continue  # only a sender elsewhere waits for word that a leg is running
            if job.ticket or not self._is_busy(job.cells):
                statuses.append(LegStatus(key[1], job.phase, "" if job.live else job.fault))
        return tuple(statuses)

    def _scans(self, reading: Reading) -> tuple[tuple[CellNote, ...], tuple[Scanner, ...]]:
        index, limits = self._layout.index, reading.scan_limits
        ids, misreads = checked_scans(reading)
        scanners = (
            Scanner(index(at), limits.get(at, 0), misreads.get(at, "")) for at in {**limits, **misreads}
        )
        return tuple(CellNote(index(at), text) for at, text in ids.items()), tuple(scanners)

    def _report(self, reading: Reading, now: float) -> Report | None:
        index = self._layout.index
        sensors = np.packbits(reading.occupied).tobytes()
        legs = self._statuses()
        faults = tuple([CellNote(index(at), text) for at, text in reading.faults.items()])
        scans, scanners = self._scans(reading)
        news = (reading.problem, self._tripped, reading.enabled, sensors, faults, scans, scanners)
        if news == self._said and now < self._report_at and all(leg in self._said_legs for leg in legs):
            return None
        self._said, self._said_legs = news, legs
        self._number += 1
        self._report_at = now + self._silence / BEATS_PER_SILENCE
        backend = self.backend
        return Report(
            self._segment.name,
            self._boot,
            self._number,
            now,
            self._epoch,
            self._beat,
            self._fingerprint,
            backend.simulated,
            backend.trains,
            backend.speed,
            reading.problem,
            self._tripped,
            reading.enabled,
            sensors,
            legs,
            faults,
            scans,
            scanners,
            *self.witness.mark,
            self.witness.time,
        )
