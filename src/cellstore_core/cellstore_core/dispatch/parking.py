"""The jobs that could not be planned. Each is set aside until something changes that could help it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

from cellstore_core.dispatch.projection import Projection
from cellstore_core.dispatch.task import Obstacle
from cellstore_core.errors import Code
from cellstore_core.layout.grid import Layout
from cellstore_core.motion.step import Job, JobId
from cellstore_core.planning.planner import Refusal

Parked = Mapping[JobId, "ParkedJob"]


@dataclass(frozen=True)
class ParkedJob:
    """A job that could not be served, and the circumstances."""

    job: Job
    cell: int | None  # of its container
    refusal: Refusal
    obstacle: Obstacle
    layout: Layout
    spare: int
    turns: int

    @staticmethod
    def of(job: Job, refusal: Refusal, obstacle: Obstacle, projection: Projection) -> ParkedJob:
        occupancy = projection.occupancy
        cell = occupancy.where.get(job.container)
        return ParkedJob(job, cell, refusal, obstacle, occupancy.layout, occupancy.spare, projection.turns)

    def stays_parked(self, projection: Projection) -> bool:
        occupancy = projection.occupancy
        was_inside, is_inside = self.cell is not None, self.job.container in occupancy.where
        if was_inside != is_inside:
            return False  # such as one that was on its way out, and has been called back
        # An order that takes its container out of a port cannot fail, so a planner's fault must not last.
        lasts = self.obstacle is Obstacle.LAYOUT and self.refusal.code is not Code.INTERNAL
        if lasts and self.layout.warehouse is occupancy.layout.warehouse:
            return True
        if self.obstacle is Obstacle.CUT_OFF:
            unmoved = occupancy.where.get(self.job.container) == self.cell
            return unmoved and _has_no_new_drives(occupancy.layout, self.layout)
        if self.layout is not occupancy.layout or occupancy.spare > self.spare:
            return False
        return self.turns == projection.turns or not (projection.is_idle or self.refusal.code is Code.NOT_NOW)


@lru_cache(maxsize=16)
def _has_no_new_drives(layout: Layout, earlier: Layout) -> bool:
    return layout.warehouse is earlier.warehouse and not (layout.axes & ~earlier.axes).any()
