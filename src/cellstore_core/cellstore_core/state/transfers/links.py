"""What the state node knows of each driver, and what it tells them."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cellstore_core.inputs.wording import trim
from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import Segment
from cellstore_core.protocol.bus import (
    BEATS_PER_SILENCE,
    Command,
    Leg,
    LegStatus,
    Report,
    Scanner,
    fingerprint,
)
from cellstore_core.protocol.record import SegmentStatus
from cellstore_core.reasons import Reason, Why
from cellstore_core.storage.witness import Mark


class DriverLink:
    """The conversation with one segment's driver."""

    def __init__(self, segment: Segment, box: NDArray[np.int64], simulated: bool | None) -> None:
        self.name = segment.name
        self.box = box  # the cells in the order of the sensor bits
        self.simulated = simulated  # as the state folder remembers it
        self.problem: Reason | None = Why.UNHEARD()
        self.report: Report | None = None
        self.boot, self.speed = 0, 1.0  # as in that report
        self.received = self.heard = self.second_driver_at = -math.inf  # the last report; the last new echo
        self.rival_at = -math.inf  # when its driver last reported to a newer state node
        self.known = Mark()  # the driver's mark that the record has been checked against
        self.statuses: dict[int, LegStatus] = {}
        self.legs: dict[int, Leg] = {}
        self.resets: dict[int, int] = {}  # by cell, the first beat that asks for it
        self.beat = 0
        self.beat_at = -math.inf
        self._beat_at_report = 0
        self._retired: deque[int] = deque(maxlen=8)

    @property
    def scanners(self) -> tuple[Scanner, ...]:
        return self.report.scanners if self.report else ()

    def send(self, leg: Leg) -> None:
        self.legs[leg.sequence] = leg
        self.beat_at = -math.inf

    def driver_time(self, time: float) -> float:
        """A reading that the driver's clock reaches no later than ours reaches `time`."""
        return self.report.clock + time - self.received if self.report else -math.inf

    def accept(self, report: Report, now: float) -> bool:
        """Keep a report of this epoch, unless a newer one has come already."""
        last = self.report
        if last and report.boot == last.boot:
            if report.number <= last.number:
                return False
        elif last:
            # Boot ids have no order. But an earlier boot cannot echo a beat that was sent after
            # the present one spoke, so only such an echo shows a restart.
            if report.beat <= self._beat_at_report:
                self.beat_at = -math.inf
                return False
            if report.boot in self._retired:
                self.second_driver_at = now
            self._retired.append(last.boot)
        if not last or report.boot != last.boot:
            self.legs.clear()
            self.beat_at, self._beat_at_report = -math.inf, self.beat
        if not last or report.beat > last.beat:
            self.heard = now
        self.report, self.received, self.boot, self.speed = report, now, report.boot, report.speed
        self.statuses = {status.sequence: status for status in report.legs}
        if self.resets and not report.problem:
            self.resets = {cell: beat for cell, beat in self.resets.items() if beat > report.beat}
        return True


class News(NamedTuple):
    """What changed when the drivers' reports were read."""

    changed: list[DriverLink]  # their problem has come, gone or changed
    spoken: list[DriverLink]
    flipped: set[int]  # cells whose sensors have changed


class Links:
    """Every segment's link, and the sensors of the whole warehouse."""

    def __init__(self, layout: Layout, epoch: int, kinds: dict[str, bool]) -> None:
        self._layout, self._epoch, self._fingerprint = layout, epoch, fingerprint(layout)
        self.silence = layout.warehouse.supervision.silence
        self.all: list[DriverLink] = []
        self._segment_of = np.zeros(layout.count, dtype=np.int32)
        index = np.arange(layout.count).reshape(layout.size)
        for number, segment in enumerate(layout.warehouse.bus_segments):
            box = index[segment.region.slices].reshape(-1)
            self._segment_of[box] = number
            self.all.append(DriverLink(segment, box, kinds.get(segment.name)))
        self._named = {link.name: link for link in self.all}
        self.sensed: NDArray[np.bool_] = np.zeros(layout.count, dtype=np.bool_)
        grid = self.sensed.reshape(layout.size)
        # Views of `sensed`, by segment.
        self._sensed_by = {each.name: grid[each.region.slices] for each in layout.warehouse.bus_segments}
        self._statuses: tuple[object, tuple[SegmentStatus, ...]] = (None, ())
        self._reviewed = -math.inf
        self._flipped: set[int] = set()
        self._spoken: dict[str, DriverLink] = {}

    def of(self, cell: int) -> DriverLink:
        return self.all[self._segment_of.item(cell)]

    def receive(self, report: Report, now: float) -> None:
        link = self._named.get(report.segment)
        if link is None:
            return
        if report.epoch != self._epoch:
            if report.epoch < self._epoch:
                link.beat_at = -math.inf
            else:
                link.rival_at = now
            return
        last = link.report
        if not link.accept(report, now):
            return
        self._spoken[link.name], link.rival_at = link, -math.inf
        if self._find_problem(link, report):
            return
        if last is None or last.sensors != report.sensors or self._find_problem(link, last):
            known = self._sensed_by[link.name]
            bits = np.unpackbits(np.frombuffer(report.sensors, np.uint8), count=known.size)
            sensed = bits.view(np.bool_).reshape(known.shape)
            self._flipped.update(link.box[(sensed != known).ravel()].tolist())
            known[...] = sensed

    def _find_problem(self, link: DriverLink, report: Report) -> Reason | None:
        if report.layout != self._fingerprint or len(report.sensors) != (len(link.box) + 7) // 8:
            return Why.OTHER_LAYOUT()
        if link.simulated not in (None, report.simulated):
            return Why.OTHER_CELLS(cells="simulated" if link.simulated else "real")
        if self._layout.warehouse.motion.trains and not report.trains:
            return Why.NO_TRAINS()
        return Why.REPORTED(report=report.problem) if report.problem else None

    def review(self, now: float) -> News:
        """Work out each link's problem, and return what has happened since the last review."""
        changed, stall, self._reviewed = [], now - self._reviewed, now
        for link in self.all:
            if self.silence / 2 < stall < math.inf and not link.problem:
                link.heard += stall  # this node was busy, and asked nothing that a driver could have answered
            if link.report is None:
                continue
            if now < link.rival_at + self.silence:
                problem: Reason | None = Why.OTHER_STATE_NODE()
            elif now >= link.heard + self.silence or link.rival_at > -math.inf:
                problem = Why.SILENT()
            elif now < link.second_driver_at + self.silence:
                problem = Why.TWO_DRIVERS()
            elif link.name in self._spoken or link.problem:
                problem = self._find_problem(link, link.report)
            else:
                continue
            if problem != link.problem:
                link.problem = problem
                changed.append(link)
        news = News(changed, list(self._spoken.values()), self._flipped)
        self._spoken, self._flipped = {}, set()
        return news

    def statuses(self) -> tuple[SegmentStatus, ...]:
        """The same object for as long as nothing changes, so that comparing it costs nothing."""
        facts = [(link.name, link.problem, link.simulated is not False, link.speed) for link in self.all]
        if facts != self._statuses[0]:
            self._statuses = facts, tuple(SegmentStatus(*each) for each in facts)
        return self._statuses[1]

    def commands(self, now: float, halt: bool, change: int = 0) -> list[Command]:
        """The drivers remember `change` as the last of this epoch, unless it is 0."""
        commands = []
        for link in self.all:
            if now >= link.beat_at:
                link.beat += 1
                link.beat_at = now + self.silence / BEATS_PER_SILENCE
                head = (link.name, self._epoch, link.beat, link.boot, self._fingerprint, halt)
                reset_beat = max(link.resets.values(), default=0)
                work = (tuple(link.legs.values()), tuple(link.resets), reset_beat)
                commands.append(Command(*head, *work, change, *link.known))
        return commands

    def reset(self, cells: Iterable[int]) -> None:
        """Have the drivers reset the faults of these cells."""
        for cell in cells:
            link = self.of(cell)
            link.resets[cell], link.beat_at = link.beat + 1, -math.inf

    @property
    def scanners(self) -> list[Scanner]:
        return [scanner for link in self.all for scanner in link.scanners]

    def scan(self, cell: int) -> str:
        """What the scanner of a cell reads; empty if nothing."""
        report = self.of(cell).report
        return next((trim(note.text) for note in report.scans if note.cell == cell), "") if report else ""

    def force_resend(self) -> None:
        """Have the next commands go to every driver."""
        for link in self.all:
            link.beat_at = -math.inf

    @property
    def wake_at(self) -> float:
        return min([link.beat_at for link in self.all])
