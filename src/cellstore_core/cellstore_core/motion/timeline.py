"""When the steps of a plan can run, if each starts as soon as those before it allow."""

from __future__ import annotations

import copy
import math
from bisect import bisect_right, insort
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import DRIVES_SIDEWAYS, Motion, TransferTime
from cellstore_core.motion.occupancy import drives
from cellstore_core.motion.step import Kind, Step

# Problem files count ticks: every move takes one, and a port takes none.
TICKS = TransferTime(x=1, y=1, up=1, down=1, port=0)


def duration(layout: Layout, times: TransferTime, step: Step) -> float:
    if step.kind is not Kind.MOVE:
        return times.port
    source, target = step.cells[0], step.cells[1]
    if (axis := layout.axis(source, target)) == 2:
        return times.up if target > source else times.down
    return times.y if axis else times.x


class _Supply:
    """The moves and drives in use over time, as a step function."""

    def __init__(self, motion: Motion) -> None:
        self._limits = (motion.max_parallel or math.inf, motion.max_drives or math.inf)
        self._since = [-math.inf]
        self._used = [(0, 0)]

    def gap(self, start: float, length: float, moves: int, motors: int) -> float:
        """The start of the first gap from `start` on that is long and wide enough."""
        since, used = self._since, self._used
        index = bisect_right(since, start) - 1
        while index < len(since) - 1 and since[index] < start + length:
            if used[index][0] + moves > self._limits[0] or used[index][1] + motors > self._limits[1]:
                start = since[index + 1]
            index += 1
        return start

    def book(self, start: float, length: float, moves: int, motors: int) -> None:
        since, used = self._since, self._used
        first, last = self._split(start), self._split(start + length)
        used[first:last] = [(a + moves, b + motors) for a, b in used[first:last]]
        for index in sorted({first, last}, reverse=True):
            if used[index] == used[index - 1]:
                del since[index], used[index]

    def full_until(self, now: float) -> float:
        index = bisect_right(self._since, now) - 1
        while (
            self._used[index][0] >= self._limits[0]
            or self._used[index][1] + DRIVES_SIDEWAYS > self._limits[1]
        ):
            if index == len(self._since) - 1:
                break
            index += 1
        return max(now, self._since[index])

    def _split(self, time: float) -> int:
        index = bisect_right(self._since, time) - 1
        if self._since[index] < time:
            index += 1
            self._since.insert(index, time)
            self._used.insert(index, self._used[index - 1])
        return index


class Timeline:
    """The expected times of the steps planned so far.

    A step waits for the earlier steps on its cells and for room under `max_parallel` and
    `max_drives`. A container enters after those booked before it at the same port, and after it
    has itself left. With `serial`, every step waits for the one before it.
    """

    def __init__(self, layout: Layout, times: TransferTime, serial: bool = False) -> None:
        self.layout = layout
        self.times = times
        self.serial = serial
        self.groups: dict[str, str] = {}  # by order, the group whose exits keep their order
        self.visitors: set[str] = set()  # containers that will wait for a person at their port
        self.wanted_later: Mapping[str, str] = {}  # by container that has no job yet, its port if known
        self._handling: dict[int, tuple[str, float]] = {}  # by cell: its port, and a visit's seconds
        self.ready: NDArray[np.float64] = np.zeros(layout.count)  # when each cell's last step ends
        self.restart(0.0)

    def restart(self, now: float) -> None:
        """Forget every step; a running system then adds the unfinished ones again."""
        self.now = now  # nothing new starts before this
        self.end = now  # when the last step ends
        self.booked: list[tuple[float, float]] = []  # the start and end of each step, in the order added
        self.ready.fill(0.0)
        motion = self.layout.warehouse.motion
        self._supply = _Supply(motion) if motion.max_parallel or motion.max_drives else None
        self.person_free: dict[str, float] = {}  # by port, when its last booked visit is confirmed
        self._exits: list[float] = []
        self._left: dict[str, float] = {}
        self._admitted: dict[int, float] = {}
        self._released: dict[str, float] = {}  # by group, when its last exit starts
        self._last: dict[str, float] = {}  # by order, when its last step starts

    def copy(self) -> Timeline:
        return copy.deepcopy(self, {id(self.layout): self.layout})

    def earliest(self, step: Step, spare: int | None = None) -> float:
        """When a step would start if it were added now.

        `spare` is `Occupancy.spare` before the step. Given that, a container that needs the room which
        a booked exit makes enters after that exit.
        """
        start = max(self.end if self.serial else self.now, self.now, *map(self.ready.item, step.cells))
        if step.kind is Kind.ENTER:
            start = max(start, self.admits(step.cells[0]), self._left.get(step.containers[0], start))
            if spare is not None and 2 <= spare < len(self._exits) + 2:
                start = max(start, self._exits[1 - spare])
        elif step.kind is Kind.EXIT and step.order in self.groups:
            start = max(start, self._released.get(self.groups[step.order], start))
        elif step.kind is Kind.MOVE and self._supply:
            length = duration(self.layout, self.times, step)
            start = self._supply.gap(start, length, step.moves, drives(self.layout, step))
        return start

    def add(self, step: Step, spare: int | None = None) -> tuple[float, float]:
        """Book a step at its `earliest` time, and return its start and end."""
        start, length = self.earliest(step, spare), duration(self.layout, self.times, step)
        end = start + length
        if step.kind is Kind.ENTER:
            self._admitted[self.layout.port_index.item(step.cells[0])] = start
        elif step.kind is Kind.EXIT:
            self._left[step.containers[0]] = end
            insort(self._exits, end)
            if step.order in self.groups:
                self._released[self.groups[step.order]] = start
        elif self._supply:
            self._supply.book(start, length, step.moves, drives(self.layout, step))
        for cell in step.cells:
            self.ready[cell] = end
        if (
            step.cells[-1] in self._handling
            and step.kind is Kind.MOVE
            and step.containers[-1] in self.visitors
        ):
            self.book_person(step.cells[-1], end)
        if end > self.end:
            self.end = end
        self.booked.append((start, end))
        if start >= self._last.get(step.order, start):
            self._last[step.order] = start
        return start, end

    def expect_person(self, port: str, seconds: float) -> None:
        """Visitors are to stay so long at a port. One that stores keeps no queue, and is left out."""
        cells = (cell for cell in self.layout.cells_of_port.get(port, ()) if not self.layout.stores[cell])
        self._handling.update(dict.fromkeys(cells, (port, seconds)))

    def book_person(self, cell: int, arrival: float) -> None:
        """Keep a port's cell taken until its person has dealt with a visitor, after those before it."""
        if cell in self._handling:
            port, seconds = self._handling[cell]
            self.ready[cell] = self.person_free[port] = (
                max(arrival, self.person_free.get(port, arrival)) + seconds
            )

    def admits(self, cell: int) -> float:
        """When the last container booked at this cell's port enters."""
        return self._admitted.get(self.layout.port_index.item(cell), self.now)

    @property
    def busy_orders(self) -> int:
        """How many orders have a step that starts after `now`."""
        self._last = {order: start for order, start in self._last.items() if start > self.now}
        return len(self._last)

    @property
    def next_slot(self) -> float:
        """The first time from `now` on at which the motion limits leave room for one more move."""
        return self._supply.full_until(self.now) if self._supply else self.now
