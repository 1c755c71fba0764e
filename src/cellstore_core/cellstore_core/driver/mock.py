"""Simulated drives that take their time, keep their own contents and can be made to fail.

A cell's sensor looks at its centre, so a container between two cells is seen by neither.
"""

from __future__ import annotations

import math
import sqlite3
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from cellstore_core.driver.backend import Backend, Drive, Mishap, Progress, Reading, Setting
from cellstore_core.driver.contents import Contents, Place
from cellstore_core.driver.simulated import InjectedFaults, check_injection, why_impossible
from cellstore_core.errors import InputError
from cellstore_core.layout.warehouse import Coord
from cellstore_core.motion.step import Kind
from cellstore_core.protocol.bus import Injection, LegPhase

_RUNNING, _DONE = Progress(LegPhase.RUNNING), Progress(LegPhase.DONE)


@dataclass
class _RunningDrive:
    """A drive that is running."""

    drive: Drive
    limit: float  # the controller's own time-out
    ends: float = math.inf  # infinite while it waits for a sender or for the outside
    carried_out: bool = False  # only the sensor's word is missing


class MockBackend(Backend):
    """The mock back end. With the option `manual_ports`, containers come and go only by injection."""

    simulated = True
    trains = True

    def __init__(self, setting: Setting, contents: Contents | None = None) -> None:
        super().__init__(setting)
        # A segment written for another back end keeps its options when `--driver mock` overrides it.
        self._manual_ports = setting.segment.options.get("manual_ports", False)
        if not isinstance(self._manual_ports, bool):
            raise InputError(f"segment {setting.segment.name}: manual_ports must be true or false")
        self.speed = setting.speed
        self.contents = contents or Contents(setting.segment.region, setting.folder)
        self._motions: dict[int, _RunningDrive] = {}
        self._progress: dict[int, Progress] = {}
        self._faults: dict[Coord, str] = {}
        self._scans: dict[Coord, str] = {}
        for place in self.contents.names:
            self._scan(place[0])
        self._injected = InjectedFaults(setting.segment.region)
        self._boots = 0

    @property
    def moving(self) -> list[Drive]:
        """The drives that are running."""
        return [motion.drive for motion in self._motions.values()]

    def start(self, drive: Drive, now: float) -> None:
        if refusal := self._refusal(drive):
            self._progress[drive.ticket] = Progress(LegPhase.STOPPED, *refusal)
            return
        self._progress[drive.ticket] = _RUNNING
        for at, name in zip(drive.run, drive.containers, strict=False) if not drive.resume else ():
            self.contents.call((at,), name)
        motion = self._motions[drive.ticket] = _RunningDrive(drive, now + (drive.timeout or math.inf))
        if drive.kind is not Kind.MOVE and (self._manual_ports or self._has_arrived(drive)):
            motion.carried_out = True
        elif not drive.receives:
            motion.ends = now + drive.seconds * self._injected.slowness(drive) / self.speed

    def feed(self, ticket: int, now: float) -> None:
        if motion := self._motions.get(ticket):
            drive = motion.drive
            motion.ends = now + drive.seconds * (self._injected.slowness(drive) - 1) / self.speed

    def stop(self, ticket: int, now: float) -> None:
        self._advance(now)
        if ticket in self._motions:
            self._halt(ticket, "")

    def _halt(self, ticket: int, fault: str, mishap: Mishap | None = None) -> None:
        motion = self._motions.pop(ticket)
        if motion.drive.kind is Kind.MOVE and motion.ends < math.inf:
            self._strand(motion.drive)
        self._progress[ticket] = Progress(LegPhase.STOPPED, fault, mishap)

    def forget(self, ticket: int) -> None:
        self._progress.pop(ticket, None)

    def reset(self, cells: Sequence[Coord], now: float) -> None:
        for at in cells:
            self._faults.pop(at, None)

    def due(self, now: float) -> float:
        return min((min(m.ends, m.limit) for m in self._motions.values()), default=math.inf)

    def read(self, now: float) -> Reading:
        self._advance(now)
        problem = "the bus does not answer" if self._injected.offline else ""
        try:
            self.contents.save()
        except sqlite3.Error as error:
            problem = f"the simulated cells cannot be saved: {error}"
        occupied = self.contents.occupied.copy()
        for at in self._injected.blind:
            occupied[self.contents.offset(at)] = False
        self._scans = {at: name for at, name in self._scans.items() if self.contents.names.get((at,)) == name}
        progress, faults = dict(self._progress), dict(self._faults)
        return Reading(
            occupied, progress, problem, self._boots, not self._injected.disabled, faults, dict(self._scans)
        )

    def close(self) -> None:
        self.contents.close()

    def inject(self, injection: Injection, now: float) -> None:
        check_injection(injection, self.setting.segment.name, self.contents.holds)
        self._advance(now)
        fault, cells = injection.fault, injection.cells
        self._injected.note(fault, cells, injection.value)
        if fault == "put":
            self._lift_out({container.id for container in injection.containers} - {""}, set())
            for container in injection.containers:
                if container.at is not None:
                    self.contents.put((container.at,), container.id)
                    self._scan(container.at)
        elif fault == "remove":
            self._lift_out(set(), set(cells))
        elif fault in ("disable", "reboot"):
            for ticket in list(self._motions):
                self.stop(ticket, now)
            self._boots += fault == "reboot"

    def _scan(self, at: Coord) -> None:
        """A port reads the label of what stands in it, whether or not an enter is running."""
        layout = self.setting.layout
        name = self.contents.names.get((at,))
        if name and layout.contains(at) and layout.port_at(layout.index(at)):
            self._scans[at] = name

    def _lift_out(self, names: set[str], cells: set[Coord]) -> None:
        if not cells and names.isdisjoint(self.contents.names.values()):  # ten times as quick as the search
            return
        held = self.contents.names.items()
        for place in [at for at, name in held if name in names or not cells.isdisjoint(at)]:
            self.contents.take(place)

    def _is_full(self, at: Coord) -> bool:
        return (at,) in self.contents.names

    def _refusal(self, drive: Drive) -> tuple[str, Mishap | None] | None:
        refusal = why_impossible(drive, self.setting.layout, self._faults, self._is_full)
        resumes = drive.resume and drive.kind is Kind.MOVE and drive.containers
        # The front may hold a container only if one has left the cell behind it.
        if not refusal and resumes and drive.cells == drive.run and all(map(self._is_full, drive.run)):
            return f"{drive.run[-1]} is occupied", Mishap.TARGET_OCCUPIED
        return refusal

    def _advance(self, now: float) -> None:
        for ticket, motion in list(self._motions.items()):
            drive = motion.drive
            if motion.ends <= now and motion.ends <= motion.limit:
                motion.ends, motion.carried_out = math.inf, True
                if fault := self._carry_out(drive):
                    self._halt(ticket, fault, Mishap.JAM)
                    continue
            if motion.carried_out and self._has_arrived(drive):
                if drive.kind is Kind.ENTER:
                    if label := self.contents.names[drive.run]:
                        self._scans[drive.run[0]] = label
                    self.contents.put(drive.run, label or drive.containers[0])
                self._progress[ticket] = _DONE
                del self._motions[ticket]
            elif motion.limit <= now:
                only_armed = motion.ends == math.inf and not motion.carried_out
                self._halt(ticket, "" if only_armed else "the transfer overran its time")

    def _has_arrived(self, drive: Drive) -> bool:
        front = drive.run[-1]
        if front != drive.cells[-1] or not drive.containers:
            return True
        return (self._is_full(front) and front not in self._injected.blind) != (drive.kind is Kind.EXIT)

    def _carry_out(self, drive: Drive) -> str:
        """Move the containers, or say what went wrong."""
        contents, jams = self.contents, self._injected.jams
        if drive.kind is Kind.ENTER:
            contents.put(drive.run, contents.names.get(drive.run, drive.containers[0]))
        elif drive.kind is Kind.EXIT:
            contents.take(drive.run)
        elif jams & {None, *drive.cells}:
            at = next((at for at in drive.cells if at in jams), drive.cells[0])
            jams -= {None, at}
            self._strand(drive)
            self._faults[at] = f"the drive at {at} jammed"
            return self._faults[at]
        else:
            self._strand(drive)
            for source, target in reversed(list(pairwise(drive.run))):
                place = self._between(source, target)
                if place in contents.names and (target,) in contents.names:
                    return f"a container ran into another at {target}"
                if (name := contents.take(place)) is not None and contents.holds(target):
                    contents.put((target,), name)
                    self._scan(target)
                elif name is not None and drive.containers:
                    contents.hand_over(target, name, drive.containers[drive.run.index(source)])
        return ""

    def _between(self, one: Coord, other: Coord) -> Place:
        return tuple(sorted((one, other), key=lambda at: (not self.contents.holds(at), at)))

    def _strand(self, drive: Drive) -> None:
        """Put each container that this segment moves halfway along its link."""
        contents = self.contents
        names = drive.containers or ("",) * (len(drive.run) - 1)
        for index, (source, target) in enumerate(pairwise(drive.run)):
            place = self._between(source, target)
            if not contents.holds(place[0]) or place in contents.names:
                continue
            if drive.resume and contents.called((target,)) == names[index]:
                continue
            if not contents.holds(source):
                contents.put(place, contents.take_over(target, names[index]))
                contents.call(place, names[index])
                continue
            replaced = drive.resume and contents.called((source,)) in names[:index]
            if not replaced and (name := contents.take((source,))) is not None:
                contents.put(place, name)
