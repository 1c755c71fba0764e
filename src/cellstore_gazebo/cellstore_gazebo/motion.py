"""One drive in the world: which bodies it pushes where, and how it ends."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from cellstore_core.driver.backend import Drive
from cellstore_core.layout.warehouse import Coord
from cellstore_core.motion.step import Kind
from cellstore_gazebo.bodies import ARRIVED, SENSED, Bodies, Body
from cellstore_gazebo.sdf import Point

_LEAD = 0.2  # seconds by which a servo's aim runs ahead, to bridge the time between two frames
_STALL = 0.5  # seconds without headway that count as a jam
_STALL_FRAMES = 10  # and frames, since on a busy computer many seconds may pass before a command lands
_STILL_FRAMES = 3
_HANDED_OVER = 0.25  # cells from its target at which a container from another simulation appears


@dataclass
class _Push:
    """One body that a drive pushes. Positions count along the run, from 0 at its rear."""

    body: Body
    target: int
    start: float = 0.0
    began: float | None = None
    best: float = -math.inf
    best_at: float = 0.0
    frames: int = 0  # since it made headway


class DriveMotion:
    """Servos the containers of one drive along its run, and notices when they jam."""

    def __init__(
        self, drive: Drive, bodies: Bodies, world: Collection[Coord], seconds: float, now: float
    ) -> None:
        """`world` holds all the cells that Gazebo simulates, whichever their segment."""
        self.drive, self._bodies, self._world, self._seconds = drive, bodies, world, seconds
        self._began = now
        self.deadline = now + drive.timeout if drive.timeout else math.inf
        self.fed = self.stopping = False
        self.fault = ""
        self.jammed_at: Coord | None = None
        self.waits_for: Body | None = None  # an obstacle that is yet to appear
        self._still = 0
        behind = drive.run[max(drive.run.index(drive.cells[0]) - 1, 0)]
        self._awaits_hand_over = behind not in world and bool(drive.containers)
        self._pushes = list(self._choose()) if drive.kind is Kind.MOVE else []

    def stop(self, fault: str = "") -> None:
        if not self.stopping:
            self.stopping, self.fault = True, fault
            for push in self._pushes:
                if push.body.at is not None and push.began is not None:
                    self._bodies.aim(push.body, self._point(min(self._along(push.body), push.target)))

    def has_stopped(self) -> bool:
        """Whether the pushed bodies have come to rest. Call it once a frame."""
        pushed = [push.body for push in self._pushes if self._bodies.exists(push.body)]
        if any(body in self._bodies.changed for body in pushed):
            self._still = 0
        else:
            # One that is held short of its aim would creep on when the obstacle goes.
            held = [body for body in pushed if body.at is not None and not body.is_at(body.aim)]
            self._still += 1
            if held and self._still < _STALL_FRAMES:
                return False
            for body in held:
                self._bodies.aim(body, body.at or body.aim)
        return self._still >= _STILL_FRAMES and not self._bodies.is_removing

    def advance(self, now: float, seen: Collection[Coord], by_hand: bool) -> bool:
        """Call once a frame, with the cells whose sensors see a container. True when it is done."""
        drive = self.drive
        if drive.kind is not Kind.MOVE:
            return self._advance_port(now, seen, by_hand)
        if self.waits_for is not None and self.waits_for.at is None:
            return False
        if self._bodies.is_removing and all(push.began is None for push in self._pushes):
            return False
        arrived = all([self._advance_push(push, now) for push in self._pushes])  # noqa: C419
        if arrived and self._awaits_hand_over:
            if self.fed:
                self._take_over()
            return False
        if not drive.containers:
            return arrived and now >= self._began + self._seconds
        return arrived and all((at in seen) == (at != drive.run[0]) for at in drive.cells)

    def _advance_port(self, now: float, seen: Collection[Coord], by_hand: bool) -> bool:
        at, bodies = self.drive.run[0], self._bodies
        there = bodies.sensed.get(at)
        due = not by_hand and now >= self._began + self._seconds
        if self.drive.kind is Kind.EXIT:
            if there is not None and due:
                bodies.remove(there)
            return there is None
        if there is None and due and not any(body.aim == at for body in bodies.containers.values()):
            bodies.add(self.drive.containers[0], self.drive.mass, at)
        return there is not None and there.obeys and at in seen

    def _advance_push(self, push: _Push, now: float) -> bool:
        body, target = push.body, self.drive.run[push.target]
        if not self._bodies.exists(body):
            return True
        if body.is_at(target):
            if target not in self._world:
                self._bodies.remove(body)
            return target in self._world
        if not body.obeys or self.stopping:
            return False
        position = self._along(body)
        if push.began is None:
            push.began, push.start = now, position
        ramp = push.start + (now - push.began + _LEAD) / self._seconds
        self._bodies.aim(body, self._point(min(ramp, push.target)))
        push.frames += 1
        if position > push.best + ARRIVED / 2:
            push.best, push.best_at, push.frames = position, now, 0
        elif now > push.best_at + max(_STALL, self._seconds / 20) and push.frames > _STALL_FRAMES:
            self.jammed_at = target if target in self.drive.cells else self.drive.run[push.target - 1]
            self.stop(f"a container jammed on its way to {target}")
        return False

    def _take_over(self) -> None:
        """Take in the container that a segment outside Gazebo has handed over."""
        self._awaits_hand_over = False
        target = self.drive.run.index(self.drive.cells[0])
        name = self.drive.containers[target - 1]
        near = [body for body, along in self._on_line() if target - 1 < along < target + SENSED]
        body = (
            near[0] if near else self._bodies.add(name, self.drive.mass, self._point(target - _HANDED_OVER))
        )
        self._pushes.append(_Push(body, target))

    def _choose(self) -> Iterator[_Push]:
        """The bodies that this segment's drives move: those that leave one of its cells."""
        drive = self.drive
        free = len(drive.run) - 1
        for body, along in sorted(self._on_line(), key=lambda pair: -pair[1]):
            target = min(free, math.floor(along + SENSED) + 1)
            if body.name and body.name in drive.containers:
                target = drive.containers.index(body.name) + 1
            free = target - 1
            if target > 0 and drive.run[target - 1] in drive.cells:
                yield _Push(body, target)

    def _on_line(self) -> Iterator[tuple[Body, float]]:
        for body in self._bodies.containers.values():
            if body.at is not None:
                along = self._along(body)
                if -SENSED <= along <= len(self.drive.run) - 1 + SENSED and body.is_at(
                    self._point(along), SENSED
                ):
                    yield body, along

    def _along(self, body: Body) -> float:
        rear, ahead, at = self.drive.run[0], self.drive.run[1], body.at or body.aim
        return sum((at[axis] - rear[axis]) * (ahead[axis] - rear[axis]) for axis in range(3))

    def _point(self, along: float) -> Point:
        rear, ahead = self.drive.run[:2]
        x, y, z = (rear[axis] + along * (ahead[axis] - rear[axis]) for axis in range(3))
        return x, y, z
