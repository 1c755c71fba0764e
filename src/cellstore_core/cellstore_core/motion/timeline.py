"""When the steps of a plan can run, if each starts as soon as those before it allow."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import TransferTime
from cellstore_core.motion.step import Kind, Step

# Problem files count ticks: every move takes one, and a port takes none.
TICKS = TransferTime(x=1, y=1, up=1, down=1, port=0)


def duration(layout: Layout, times: TransferTime, step: Step) -> float:
    if step.kind is not Kind.MOVE:
        return times.port
    source, target = layout.coord(step.cells[0]), layout.coord(step.cells[1])
    if source[2] != target[2]:
        return times.up if target[2] > source[2] else times.down
    return times.x if source[0] != target[0] else times.y


class Timeline:
    """The expected times of the steps planned so far."""

    def __init__(self, layout: Layout, times: TransferTime) -> None:
        self.layout = layout
        self.times = times
        self.now = 0.0  # nothing new starts before this
        self.ready: NDArray[np.float64] = np.zeros(layout.count)  # when each cell's last step ends

    def restart(self, now: float) -> None:
        """Forget every step; a running system then adds the unfinished ones again."""
        self.now = now
        self.ready.fill(0.0)

    def add(self, step: Step) -> tuple[float, float]:
        """Book a step at the earliest time, and return its start and end."""
        start = max(self.now, *(float(self.ready[cell]) for cell in step.cells))
        end = start + duration(self.layout, self.times, step)
        for cell in step.cells:
            self.ready[cell] = end
        return start, end
