"""The controller of one segment in the world. It keeps simulated time, and outlives its driver."""

from __future__ import annotations

import secrets
from collections.abc import Collection
from typing import Any

from cellstore_core.driver.backend import Drive
from cellstore_core.driver.simulated import InjectedFaults, why_impossible
from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import Coord, Segment
from cellstore_core.motion.step import Kind
from cellstore_core.protocol.bus import LegPhase
from cellstore_gazebo.bodies import Bodies, Body
from cellstore_gazebo.motion import DriveMotion
from cellstore_gazebo.sdf import BOX


class SegmentController:
    """A simulated controller. A back end calls those of its public methods that take `now`, by name."""

    def __init__(self, layout: Layout, segment: Segment, bodies: Bodies, world: Collection[Coord]) -> None:
        self._layout, self._bodies, self._world = layout, bodies, world
        self._cells = frozenset(map(layout.coord, layout.cells_in(segment.region)))
        self._by_hand = bool(segment.options.get("manual_ports"))
        self._motions: dict[int, DriveMotion] = {}
        self._orphans: list[DriveMotion] = []  # of an earlier driver, or from before a restart
        self._progress: dict[int, tuple[LegPhase, str]] = {}
        self._faults: dict[Coord, str] = {}
        self._ports = [at for at in sorted(self._cells) if layout.port_at(layout.index(at))]
        self._injected = InjectedFaults(segment.region)
        self._boot = secrets.randbits(31)
        self._resets = 0

    def start(self, drive: Drive, boot: int, now: float) -> None:
        injected = self._injected
        refusal = why_impossible(drive, self._layout, self._faults, self._bodies.sensed.__contains__)
        if refusal or boot != self._boot or injected.disabled or self._orphans:
            self._progress[drive.ticket] = (LegPhase.STOPPED, refusal[0] if refusal else "")
            return
        seconds = drive.seconds * injected.slowness(drive)
        motion = self._motions[drive.ticket] = DriveMotion(drive, self._bodies, self._world, seconds, now)
        self._progress[drive.ticket] = (LegPhase.RUNNING, "")
        if drive.kind is Kind.MOVE and (sprung := injected.jams & {None, *drive.cells}):
            injected.jams -= sprung
            motion.waits_for = self._bodies.obstruct(drive.run[-1])

    def stop(self, ticket: int, now: float) -> None:
        if motion := self._motions.get(ticket):
            motion.stop()

    def feed(self, ticket: int, now: float) -> None:
        if motion := self._motions.get(ticket):
            motion.fed = True

    def forget(self, ticket: int, now: float) -> None:
        self._progress.pop(ticket, None)

    def reset(self, cells: list[Coord], now: float) -> None:
        self._resets += 1
        for at in cells:
            self._faults.pop(at, None)

    def inject(
        self, fault: str, cells: list[Coord], value: float, new: list[tuple[str, float, Coord]], now: float
    ) -> None:
        bodies = self._bodies
        if fault == "jam" and cells:
            for at in cells:
                if self._near([at]):  # its obstacle has to wait for the next move
                    self._injected.jams.add(at)
                else:
                    bodies.obstruct(at)
            return
        self._injected.note(fault, cells, value)
        if fault in ("put", "remove"):
            names, places = {name for name, _, _ in new} - {""}, {at for _, _, at in new}
            known = [body for body in bodies.containers.values() if body.name in names or body.aim in places]
            for body in {*known, *self._near(cells)}:
                bodies.remove(body)
            for name, mass, at in new:
                bodies.add(name, mass, at)
        elif fault == "clear":
            bodies.clear(cells or bodies.obstacles)
        elif fault in ("disable", "reboot"):
            for motion in self._motions.values():
                motion.stop()
            if fault == "reboot":
                self._boot += 1
                self._orphan()

    def disconnect(self) -> None:
        """Handle the loss of the driver. A receiver waits out its time, as its sender may still be moving."""
        for motion in self._motions.values():
            if not motion.drive.receives:
                motion.stop()
        self._orphan()
        self._resets = 0

    def advance(self, now: float) -> None:
        """Advance every drive by one frame."""
        if not (self._motions or self._orphans):
            return
        seen = self._seen()
        self._orphans = [motion for motion in self._orphans if not self._outcome(motion, seen, now)]
        for ticket, motion in list(self._motions.items()):
            if outcome := self._outcome(motion, seen, now):
                self._progress[ticket] = outcome
                del self._motions[ticket]

    def reading(self) -> dict[str, Any]:
        """A back end's Reading, in types that JSON has."""
        # A port reads the label of what stands in it, whether or not an enter is running.
        labels = [
            (at, body.name) for at in self._ports if (body := self._bodies.sensed.get(at)) and body.name
        ]
        problem = "waiting for earlier transfers to end" if self._orphans else ""
        ports = [
            motion.drive.run[0] for motion in self._motions.values() if motion.drive.kind is not Kind.MOVE
        ]
        return {
            "occupied": sorted(self._seen()),
            "progress": [(ticket, *progress) for ticket, progress in self._progress.items()],
            "problem": "the bus does not answer" if self._injected.offline else problem,
            "boot": self._boot,
            "enabled": not self._injected.disabled,
            "faults": list(self._faults.items()),
            "scans": labels,
            "requests": [] if self._by_hand else ports,
            "ready": ports,
            "resets": self._resets,
        }

    def _outcome(self, motion: DriveMotion, seen: set[Coord], now: float) -> tuple[LegPhase, str] | None:
        drive = motion.drive
        if now >= motion.deadline:
            motion.stop("the transfer overran its time" if motion.fed or not drive.receives else "")
        if motion.stopping:
            if not motion.has_stopped():
                return None
            if motion.jammed_at is not None:
                self._faults[motion.jammed_at] = motion.fault
            return LegPhase.STOPPED, motion.fault
        if not motion.advance(now, seen, self._by_hand):
            return None
        if drive.kind is Kind.ENTER:
            body = self._bodies.sensed[drive.run[0]]
            body.name = body.name or drive.containers[0]
        return LegPhase.DONE, ""

    def _seen(self) -> set[Coord]:
        return (self._bodies.sensed.keys() & self._cells) - self._injected.blind

    def _near(self, cells: Collection[Coord]) -> list[Body]:
        """The containers that reach into these cells."""
        bodies = self._bodies.containers.values()
        return [body for body in bodies if any(body.is_at(at, BOX) or body.aim == at for at in cells)]

    def _orphan(self) -> None:
        self._orphans += self._motions.values()
        self._motions, self._progress = {}, {}
