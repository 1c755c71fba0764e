"""What the warehouse does while no order is open: it gets ready for the orders to come.

It brings announced and likely containers near their ports, frees the cells in front of the ports,
and moves fragile containers out of the traffic there.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from cellstore_core.dispatch.projection import Projection
from cellstore_core.layout.distance import seconds_to_port
from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import NO_CELL
from cellstore_core.motion.occupancy import Occupancy, lanes
from cellstore_core.motion.step import Errand, Job, Op, Step
from cellstore_core.orders.model import Request
from cellstore_core.protocol.record import Mode
from cellstore_core.record.mirror import Mirror
from cellstore_core.record.selection import AvailableStock

_LEAST_AT_ONCE, _MOST_AT_ONCE = 4, 96  # containers on their way; a new order waits for the search under way
_MOST_CELLS = 400_000  # times those containers, since the search passes over the layout for each
_MOVES_PER_STEP = 4  # of a container's way, in a full store
_TRIES = 2  # for one container, or for the ports, in one spell; later moves may push it away again
_STAGED_SHARE = 0.1  # of the storage cells: beyond these, no place is near a port any more
_ROOM = 2  # places near a port for each container that is wanted there
_SLACK = 1.0  # sideways moves by which a container may miss its place
_FRAGILE = 0.7  # of the fragility scale
# Sideways moves from a port: this near, every order passes; this far, few do. Any longer a way to safety
# would move a fragile container more than it spares it.
_BUSY, _QUIET = 2, 4


@dataclass(frozen=True)
class Chore:
    """One piece of idle work: containers to relocate, or cells to free."""

    budget: int  # moves
    jobs: tuple[Job, ...] = ()
    clear: frozenset[int] = frozenset()  # cells to be freed


class IdleWork:
    """Chooses the chores of an idle spell, and keeps them within its budget of moves."""

    def __init__(self, mirror: Mirror) -> None:
        self._mirror = mirror
        self.goes_on = False  # there may be another chore once the machine stands
        self._spent = 0  # moves in this spell
        self._tries: Counter[str] = Counter()

    @property
    def is_wanted(self) -> bool:
        return self._mirror.layout.warehouse.operation.placement or bool(self._mirror.announcements)

    def next_chore(self, projection: Projection, time: float, busy: bool) -> Chore | None:
        mirror, operation = self._mirror, self._mirror.layout.warehouse.operation
        if mirror.orders:
            self._spent = 0
            self._tries.clear()
        running = mirror.condition.mode is Mode.RUNNING and not mirror.orders
        self.goes_on = self.is_wanted and running and self._spent < operation.idle_moves
        if not self.goes_on or mirror.transfers:
            return None
        chore = None if busy else self._choose(projection.occupancy, time, operation.idle_moves - self._spent)
        self.goes_on = chore is not None
        return chore

    def note_accepted(self, steps: Iterable[Step], postponed: Iterable[str]) -> None:
        """Count a chore's moves. The containers that the planner left for later have not had their try."""
        self._spent += sum(step.moves for step in steps)
        self._tries.subtract(postponed)

    def _choose(self, occupancy: Occupancy, time: float, budget: int) -> Chore | None:
        placement = occupancy.layout.warehouse.operation.placement
        wishes: dict[str, str] = {}
        for container, port in self._wishes(time, placement):
            if len(wishes) >= max(1, _STAGED_SHARE * occupancy.layout.storage_cells):
                break
            if container in occupancy.where and occupancy.layout.stores[occupancy.where[container]]:
                wishes.setdefault(container, port)
        # Half of the free cells at most are tied to the ports; the search needs the others.
        doorsteps = frozenset(_doorsteps(occupancy.layout, placement)[: occupancy.spare // 2])
        if jobs := self._some(occupancy, self._staging(occupancy, wishes, doorsteps), budget):
            return Chore(budget, jobs)
        if not doorsteps.isdisjoint(occupancy.holder) and self._tries[""] < _TRIES:
            self._tries[""] += 1
            return Chore(budget, clear=doorsteps)
        if placement and (jobs := self._some(occupancy, self._sheltering(occupancy, wishes), budget)):
            self._tries[""] = min(self._tries[""], _TRIES - 1)
            return Chore(budget, jobs)
        return None

    def _some(self, occupancy: Occupancy, moves: Iterator[tuple[str, int]], budget: int) -> tuple[Job, ...]:
        """The first of these: as many as can travel side by side, and all arrive within the budget.

        A spell may be short, so at its start the most urgent few have the machine to themselves.
        """
        layout, jobs = occupancy.layout, list[Job]()
        most = min(_MOST_AT_ONCE, _MOST_CELLS // layout.count, lanes(layout)) if self._spent else 0
        for container, cell in moves:
            budget -= _MOVES_PER_STEP * _steps(layout, occupancy.where[container], cell)
            if len(jobs) >= _LEAST_AT_ONCE and (len(jobs) >= most or budget < 0):
                break
            self._tries[container] += 1
            jobs.append(Job(Errand(container), Op.RELOCATE, container, to=cell))
        return tuple(jobs)

    def _wishes(self, time: float, learnt: bool) -> Iterator[tuple[str, str]]:
        """Containers and their ports, the one that will be asked for soonest first."""
        mirror = self._mirror
        lines: dict[str, Iterator[str]] = {}

        def next_of(sku: str) -> str:
            if sku not in lines:
                request = Request("", Op.UNLOAD, sku=sku)
                stock = [
                    c for c in map(mirror.containers.__getitem__, mirror.by_sku.get(sku, ())) if not c.hold
                ]
                lines[sku] = (
                    c.id
                    for c in sorted(stock, key=AvailableStock(mirror, request, "", mirror.day_of(time)).rank)
                )
            return next(lines[sku], "")

        for announcement in sorted(mirror.announcements, key=lambda a: a.expected):
            if announcement.expires > time:
                yield announcement.container or next_of(announcement.sku), announcement.port
        if learnt:
            # Fast movers are asked for more often than the average SKU in stock.
            weights = [(demand.weight_at(time), demand.sku) for demand in mirror.demand.values()]
            mean = sum(weight for weight, _ in weights) / max(1, len(mirror.by_sku))
            for weight, sku in sorted(weights, reverse=True):
                name = next_of(sku) if weight > mean else ""
                if name and mirror.containers[name].fragility < _FRAGILE:  # by a port it would be jostled
                    yield name, ""

    def _staging(
        self, occupancy: Occupancy, wishes: dict[str, str], doorsteps: frozenset[int]
    ) -> Iterator[tuple[str, int]]:
        """The containers that are too far from their ports, and where to bring them.

        Each has more room than it needs, so that those in place are left alone when others arrive.
        """
        layout = occupancy.layout
        slack = _SLACK * layout.warehouse.transfer_time.x
        taken = doorsteps.union(map(occupancy.where.__getitem__, wishes))
        ranks: Counter[str] = Counter()
        for container, port in wishes.items():
            seconds, places = seconds_to_port(layout, Op.UNLOAD, port), _by_distance(layout, port)
            ranks[port] += 1
            near = places[: len(doorsteps) + _ROOM * ranks[port]]
            cell = occupancy.where[container]
            is_far = near and seconds[cell] > seconds[near[-1]] + slack and self._tries[container] < _TRIES
            if is_far and (open_places := [place for place in near if place not in taken]):
                place = min(open_places, key=lambda p: (seconds[p], _steps(layout, p, cell)))
                taken |= {place}
                yield container, place

    def _sheltering(self, occupancy: Occupancy, wishes: dict[str, str]) -> Iterator[tuple[str, int]]:
        layout = occupancy.layout
        delicate = occupancy.fragility >= _FRAGILE
        busy, quiet = _traffic(layout)
        places = set(quiet[~delicate[quiet]].tolist())
        for cell in busy[delicate[busy]].tolist():
            container = occupancy.holder[cell]
            if places and container not in wishes and not self._tries[container]:
                place = min(places, key=lambda place: (_steps(layout, place, cell), place))
                places.remove(place)
                yield container, place


def _steps(layout: Layout, one: int, other: int) -> int:
    return sum(abs(a - b) for a, b in zip(layout.coord(one), layout.coord(other), strict=True))


@lru_cache(maxsize=64)
def _by_distance(layout: Layout, port: str) -> list[int]:
    """The storage cells from which a port can be reached, nearest first."""
    seconds = seconds_to_port(layout, Op.UNLOAD, port)
    cells = np.flatnonzero(layout.stores & np.isfinite(seconds))
    return cells[np.argsort(seconds[cells], kind="stable")].tolist()


@lru_cache(maxsize=8)
def _doorsteps(layout: Layout, of_loads_too: bool) -> list[int]:
    """The storage cells next to the ports that do not store, those of unload ports first."""
    ports = layout.port_cells(Op.UNLOAD) + (layout.port_cells(Op.LOAD) if of_loads_too else [])
    beside = (cell for port in ports if not layout.stores[port] for cell in layout.neighbours[port].tolist())
    return list(dict.fromkeys(cell for cell in beside if cell != NO_CELL and layout.stores[cell]))


@lru_cache(maxsize=8)
def _traffic(layout: Layout) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The busy cells and the quiet ones. Every order passes a port, so traffic falls with distance."""
    seconds = np.minimum(seconds_to_port(layout, Op.UNLOAD), seconds_to_port(layout, Op.LOAD))
    cells = np.flatnonzero(layout.stores & np.isfinite(seconds))
    cells = cells[np.argsort(seconds[cells], kind="stable")]
    moves = seconds[cells] / (layout.warehouse.transfer_time.x or 1.0)
    return cells[moves <= _BUSY], cells[moves >= _QUIET]
