"""The interface of a planner, which is the same offline, in the simulator and in a running system."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Protocol, runtime_checkable

from cellstore_core.errors import Code
from cellstore_core.motion.occupancy import Occupancy
from cellstore_core.motion.step import Cargo, Job, JobId, Kind, Step
from cellstore_core.motion.timeline import Timeline


@dataclass(frozen=True)
class Refusal:
    """Why a job cannot be served from the occupancy as it is."""

    code: Code
    message: str


@dataclass
class Outcome:
    """What one call of a planner has added to the plan, and what it could not."""

    steps: list[Step] = field(default_factory=list)  # legal when run one after another
    planned: list[JobId] = field(default_factory=list)  # the jobs that the steps finish
    unserved: dict[JobId, Refusal] = field(default_factory=dict)
    improvable: bool = False  # an `Improver` thinks the steps worth a second search
    stations_fed: bool = False  # only visits are left, and each port has as many booked as it needs


class Planner(Protocol):
    """Plans jobs. An entry point of the group `cellstore.planners` builds one from a `Planning`."""

    def plan(self, occupancy: Occupancy, timeline: Timeline, jobs: Sequence[Job]) -> Outcome:
        """Plan some of `jobs` whole, after everything that is planned already.

        `occupancy` is the state at the end of the earlier plans and `timeline` their times; both are
        advanced by the new steps.

        `jobs` are the open jobs not yet planned, most urgent first, at most one for a container. They
        may be served in any order, but loads that could share a port enter in the order given, and a
        job with a `turn` is not finished: it may be brought nearer, or ignored. A job may be left for
        a later call, but while the timeline has no step after `now`, one is planned or all without a
        `turn` get a refusal. A refusal is about this occupancy: the caller decides whether other
        orders may yet lift it. A job that `stays` is the last of its call, unless it `returns` and
        the steps store its container again.
        """
        ...


@runtime_checkable
class Improver(Planner, Protocol):
    """A planner that can use the time for which the machine is busy, after an `improvable` outcome."""

    def improve(
        self, occupancy: Occupancy, timeline: Timeline, jobs: Sequence[Job], steps: Sequence[Step]
    ) -> list[Step] | None:
        """Better steps than these to finish all the jobs, or None. It changes no argument."""
        ...


@runtime_checkable
class Emptier(Planner, Protocol):
    """A planner that can move the containers out of a region, to wherever there is room."""

    def empty(self, occupancy: Occupancy, timeline: Timeline, region: Collection[int]) -> list[Step]:
        """Steps for no order, by which both arguments are advanced. The caller empties what they leave."""
        ...


def append_step(occupancy: Occupancy, timeline: Timeline, step: Step, cargo: Cargo | None = None) -> None:
    """Advance an occupancy and its timeline by a legal step. `cargo` is that of a container that enters."""
    timeline.add(step, occupancy.spare if step.kind is Kind.ENTER else None)
    occupancy.apply(step, cargo)
