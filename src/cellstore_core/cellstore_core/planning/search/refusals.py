"""Why a job cannot be served, in words for the user."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from cellstore_core.errors import Code
from cellstore_core.motion.occupancy import Occupancy
from cellstore_core.motion.step import Job, Op
from cellstore_core.planning.planner import Refusal
from cellstore_core.planning.search.kernels.arrays import FAR
from cellstore_core.planning.search.layout_graph import LayoutGraph

# A load that gets one of these will never enter, so it holds no place in the queue at its port.
_OUT_OF_THE_QUEUE = (Code.OVERWEIGHT, Code.WRONG_PORT)


def find_goals(graph: LayoutGraph, occupancy: Occupancy, job: Job) -> tuple[int, ...] | Refusal:
    """The cells in which an unload or a relocation may end, if its container can reach one."""
    layout, cell = occupancy.layout, occupancy.where.get(job.container)
    if cell is None:
        return Refusal(Code.UNKNOWN_CONTAINER, "it is not in the warehouse")
    if not layout.present[cell]:
        return _stranded(occupancy, cell)
    if job.op is Op.UNLOAD:
        goals = free_port_cells(graph, occupancy, job)
        place = f"port {job.port}" if job.port else "an unload port"
    elif cell == job.to or layout.stores[job.to]:
        goals, place = (job.to,), _name(occupancy, job.to)
    else:
        state = "is a port that does not store" if layout.present[job.to] else "is absent or blocked"
        return Refusal(Code.IMPOSSIBLE, f"the cell at {_name(occupancy, job.to)} {state}")
    if isinstance(goals, Refusal) or cell in goals or _can_reach(graph, occupancy, cell, goals):
        return goals
    every = graph.port_cells(job.op, job.port) if job.op is Op.UNLOAD else goals
    if every != goals and _can_reach(graph, occupancy, cell, every):
        return _taken(occupancy, next(goal for goal in every if goal not in goals))
    if graph.distances(every)[cell] >= FAR:
        return Refusal(Code.IMPOSSIBLE, f"no route leads from {_name(occupancy, cell)} to {place}")
    why = "no free cell can be brought to the side that it must move to"
    return Refusal(Code.IMPOSSIBLE, f"every route from {_name(occupancy, cell)} to {place} is blocked: {why}")


def free_port_cells(graph: LayoutGraph, occupancy: Occupancy, job: Job) -> tuple[int, ...] | Refusal:
    """The port cells that a job may use, but for those in which another container waits."""
    cells: tuple[int, ...] = graph.port_cells(job.op, job.port)
    if not cells:
        ports = f"port {job.port} is not" if job.port else "no port is"
        return Refusal(Code.WRONG_PORT, f"{ports} open and working for this kind of order")
    stores = occupancy.layout.stores
    usable = tuple(c for c in cells if occupancy.holder.get(c, job.container) == job.container or stores[c])
    return usable or _taken(occupancy, cells[0])


def check_load(
    occupancy: Occupancy, job: Job, min_free: int, earlier: Iterable[tuple[Job, Refusal | None]]
) -> Refusal | None:
    """What stops a load wherever it would be put. `earlier` are the jobs before it that are not planned."""
    if (cell := occupancy.where.get(job.container)) is not None:
        return None if occupancy.layout.present[cell] else _stranded(occupancy, cell)
    limit = occupancy.layout.warehouse.max_mass
    if job.cargo and job.cargo.mass > limit:
        return Refusal(Code.OVERWEIGHT, f"it weighs {job.cargo.mass:g} kg, over the limit of {limit:g} kg")
    if occupancy.spare <= max(1, min_free):
        return Refusal(
            Code.STORE_FULL, f"the store is full: it keeps {max(1, min_free)} free; unload something first"
        )
    for other, refusal in earlier:
        shares = other.op is Op.LOAD and (other.port == job.port or "" in (other.port, job.port))
        if (
            shares
            and other.container not in occupancy.where
            and refusal
            and refusal.code not in _OUT_OF_THE_QUEUE
        ):
            return Refusal(Code.NOT_NOW, f"it waits behind the load of {other.container}")
    return None


def shared_target(occupancy: Occupancy, relocations: Iterable[Job]) -> Refusal | None:
    """Why relocations cannot hold together, if two of them name one cell."""
    first: dict[int, str] = {}
    for job in relocations:
        if (other := first.setdefault(job.to, job.container)) != job.container:
            why = f"{other} and {job.container} cannot both be at {_name(occupancy, job.to)} at once"
            return Refusal(Code.IMPOSSIBLE, why)
    return None


def no_room(occupancy: Occupancy, entries: Sequence[int]) -> Refusal:
    return Refusal(
        Code.IMPOSSIBLE, f"no free cell can be reached from the port at {_name(occupancy, entries[0])}"
    )


def traps(occupancy: Occupancy, cell: int) -> Refusal:
    fix = "unload something first, or set planning.deep_lanes"
    return Refusal(Code.STORE_FULL, f"it would leave {occupancy.holder[cell]} with no way out; {fix}")


def _can_reach(graph: LayoutGraph, occupancy: Occupancy, cell: int, goals: tuple[int, ...]) -> bool:
    if graph.port_beside(cell, goals) is not None:
        return True
    return graph.reach.can_arrive(
        cell, occupancy.layout.stores & ~occupancy.occupied, graph.cells_at_goals(goals)
    )


def _taken(occupancy: Occupancy, cell: int) -> Refusal:
    return Refusal(Code.NOT_NOW, f"{occupancy.holder[cell]} stands in the port at {_name(occupancy, cell)}")


def _stranded(occupancy: Occupancy, cell: int) -> Refusal:
    return Refusal(
        Code.IMPOSSIBLE, f"no route leads from {_name(occupancy, cell)}: that cell is absent or blocked"
    )


def _name(occupancy: Occupancy, cell: int) -> str:
    return str(list(occupancy.layout.coord(cell)))
