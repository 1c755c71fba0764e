"""The warehouse as it will be once everything that is planned has run."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache

from cellstore_core.dispatch.visits import job_for
from cellstore_core.layout.grid import AXES, Layout, layout_without
from cellstore_core.motion.occupancy import Occupancy
from cellstore_core.motion.step import Job, Op
from cellstore_core.motion.timeline import Timeline
from cellstore_core.protocol.record import Cause
from cellstore_core.record.mirror import Mirror

# The same blocks give the same object, so that planners keep what they know of it.
_layout_without = lru_cache(8)(layout_without)


@dataclass
class Projection:
    """Where the plan ends, which is where the next search begins."""

    occupancy: Occupancy  # on the layout that is left when the blocked cells are taken out
    timeline: Timeline
    jobs: dict[str, Job]  # by order: what is to be done for each container's oldest order
    planned: set[str]  # those of them that the plan finishes
    emptying: frozenset[int]
    with_emptying: Layout  # as the occupancy's, but the cells that are being emptied still work
    is_idle: bool  # nothing is planned or running
    turns: int  # the mirror's
    surprises: int  # likewise


def look_ahead(mirror: Mirror, time: float, without: frozenset[int] = frozenset()) -> Projection:
    """`without` are planned transfers to leave out, on which no other depends."""
    occupancy, jobs = mirror.occupancy.copy(), {}
    for chain in mirror.chains.values():
        if job := job_for(mirror, mirror.orders[next(iter(chain))]):
            jobs[job.order] = job
    targets = {job.container: job for job in jobs.values() if job.op is Op.RELOCATE or job.goes_back}
    planned: set[str] = set()
    timeline, steps = mirror.timeline(time, without)
    for step in steps:
        mirror.advance(occupancy, step)
    # A container that was to leave empty may since be expected to go back. Its visit's end decides that.
    for order in mirror.at_port.values():
        if order.container not in occupancy.where:
            jobs.pop(order.id, None)
    # A relocation or a visit is planned on arrival, even if later moves take its container on.
    for step in (step for step in steps if not targets.keys().isdisjoint(step.containers)):
        for name, cell in zip(step.containers, step.cells[1:], strict=False):
            if (job := targets.get(name)) and _arrives(mirror.layout, job, cell):
                planned.add(job.order)
    planned.update(job.order for job in jobs.values() if occupancy.has_finished(job))

    waiting = [order.container for order in mirror.at_port.values() if order.id not in jobs]
    waiting += [jobs[order].container for order in planned if jobs[order].stays and not jobs[order].goes_back]
    held = {occupancy.where[container] for container in waiting if container in occupancy.where}
    layout, blocks = mirror.layout, mirror.condition.blocks
    blocked = {(layout.coord(cell), AXES) for cell in held if layout.stores[cell] and layout.port_at(cell)}
    blocked |= {(block.at, block.axes) for block in blocks if block.cause is not Cause.EMPTYING}
    emptying = {block.at for block in blocks if block.cause is Cause.EMPTYING}
    silent = frozenset(segment.name for segment in mirror.condition.segments if segment.why)
    occupancy.layout = _layout_without(layout, frozenset(blocked | {(at, AXES) for at in emptying}), silent)
    return Projection(
        occupancy,
        timeline,
        jobs,
        planned,
        frozenset(map(layout.index, emptying)),
        _layout_without(layout, frozenset(blocked), silent),
        not steps,
        mirror.turns,
        mirror.surprises,
    )


def _arrives(layout: Layout, job: Job, cell: int) -> bool:
    return cell == job.to or (job.goes_back and layout.serves(cell, Op.UNLOAD, job.port))


@lru_cache(maxsize=2)
def unrestricted(layout: Layout) -> Layout:
    """A layout with every port open."""
    ports = layout.warehouse.ports
    if all(port.open for port in ports):
        return layout
    return Layout(replace(layout.warehouse, ports=tuple(replace(port, open=True) for port in ports)))
