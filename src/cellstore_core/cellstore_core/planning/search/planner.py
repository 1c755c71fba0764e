"""Chooses which open jobs to plan now, and says why the others cannot be served."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from functools import cache, lru_cache

from cellstore_core.errors import Code
from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import Planning, Port, Region, Warehouse
from cellstore_core.motion.floor import Floor
from cellstore_core.motion.step import Cargo, Job, Kind, Op, Step
from cellstore_core.motion.timeline import TICKS, Timeline
from cellstore_core.planning.planner import Outcome, Verdict, append_step
from cellstore_core.planning.search.costs import Scene
from cellstore_core.planning.search.foresight import Foresight
from cellstore_core.planning.search.ground import Ground
from cellstore_core.planning.search.kernels.jit import COMPILED
from cellstore_core.planning.search.loading import TrapCheck, best_placement, other_placements
from cellstore_core.planning.search.moves import Move, append_moves
from cellstore_core.planning.search.routing import route_one, route_together
from cellstore_core.planning.search.verdicts import check_load, find_goals, free_port_cells, no_room, traps

# Under a motion limit, jobs wait unplanned while the machine is booked out for this many sideways moves.
# An urgent order that arrives then need not queue behind them.
_BACKLOG = 12


class SearchPlanner:
    """See `Planner`. It remembers the ports that orders have used, to leave free cells where they will be wanted."""

    def __init__(self, settings: Planning, warm: bool = True) -> None:
        self._settings = settings
        self._foresight = Foresight()
        self._ends: list[float] = []  # of the jobs planned lately
        self._ground = lru_cache(3)(Ground)
        self._trap_check = lru_cache(3)(TrapCheck)
        if warm:
            _warm_up()

    def plan(self, floor: Floor, timeline: Timeline, jobs: Sequence[Job]) -> Outcome:
        outcome = Outcome()
        # A container in a port that does not store is in the way of every other order there.
        waiting = sorted(jobs, key=lambda job: not _blocks_port(floor, job))
        progress = True
        while waiting and progress:
            progress = False
            outcome.unserved.clear()
            for job in list(waiting):
                if timeline.next_slot > timeline.now + _BACKLOG * timeline.times.x:
                    return Outcome(outcome.steps, outcome.planned)
                if job not in waiting or job.id in outcome.unserved:
                    continue
                group = [other for other in waiting if other.pinned] if job.pinned else [job]
                self._ends = [end for end in self._ends if end > timeline.now]
                call = _Call(self, floor, timeline, outcome, len(self._ends) + len(waiting) - len(group) + 1)
                for done in call.serve(group, waiting):
                    waiting.remove(done)
                    outcome.planned.append(done.id)
                    self._foresight.note(done)
                    self._ends.append(max((end for _, end in timeline.booked[call.first :]), default=0.0))
                    progress = True
                    if done.stays:
                        return Outcome(outcome.steps, outcome.planned)
        return outcome


class _Call:
    """The planning of one job, or of one group of pinned ones."""

    def __init__(self, planner: SearchPlanner, floor: Floor, timeline: Timeline, outcome: Outcome, orders: int) -> None:
        self.planner, self.floor, self.timeline, self.outcome, self.orders = planner, floor, timeline, outcome, orders
        self.ground = planner._ground(floor.layout)
        self.first = len(timeline.booked)

    def serve(self, group: list[Job], waiting: list[Job]) -> list[Job]:
        """Plan what can be, give the rest a verdict, and return the jobs planned."""
        job = group[0]
        if len(group) > 1:
            return self._relocate_together(group)
        verdict = self._load(job, waiting) if job.op is Op.LOAD else self._fetch(job)
        if verdict:
            self.outcome.unserved[job.id] = verdict
        return [] if verdict else group

    def _scene(self) -> Scene:
        planner = self.planner
        return Scene(self.ground, self.floor, self.timeline, planner._settings, planner._foresight, self.orders)

    def _fetch(self, job: Job) -> Verdict | None:
        if self.floor.has_finished(job) and job.container in self.floor.where:
            return None
        goals = find_goals(self.ground, self.floor, job)
        if isinstance(goals, Verdict):
            return goals
        self._move(route_one(self._scene(), self.floor.where[job.container], goals), job)
        if job.op is Op.UNLOAD and not job.stays:
            self._hand_over(Kind.EXIT, self.floor.where[job.container], job)
        return None

    def _relocate_together(self, group: list[Job]) -> list[Job]:
        able = []
        for job in group:
            goals = find_goals(self.ground, self.floor, job)
            if isinstance(goals, Verdict):
                self.outcome.unserved[job.id] = goals
            else:
                able.append(job)
        cells = [self.floor.where[job.container] for job in able]
        moves = route_together(self._scene(), cells, [(job.to,) for job in able])
        if moves is None:
            return [job for job in able if not self._fetch(job)]
        if moves:
            self._move(moves, *able)
        return able

    def _load(self, job: Job, waiting: list[Job]) -> Verdict | None:
        floor, ground = self.floor, self.ground
        inside = job.container in floor.where
        if floor.has_finished(job):
            return None
        earlier = [(other, self.outcome.unserved.get(other.id)) for other in waiting[: waiting.index(job)]]
        if verdict := check_load(ground, floor, job, self.planner._settings.min_free, earlier):
            return verdict
        entries = (floor.where[job.container],) if inside else free_port_cells(ground, floor, job)
        if isinstance(entries, Verdict):
            return entries
        scene, cargo = self._scene(), floor.cargo.get(job.container) or job.cargo
        opens = [scene.after(self.timeline.admits(cell)) for cell in entries]
        best = best_placement(scene, entries, opens, scene.burden(cargo or Cargo(floor.layout.warehouse.max_mass / 2)))
        if best is None:
            return no_room(floor, entries)
        check = self.planner._trap_check(ground)
        if (victim := check.victim(scene.free, best)) is not None:
            safe = (p for p in other_placements(ground, scene.free, entries) if check.victim(scene.free, p) is None)
            best = next(safe, best if inside else None)
            if best is None:
                return traps(floor, victim)
        self._move(best.before, job)
        if not inside:
            self._hand_over(Kind.ENTER, best.entry, job)
        self._move(best.after, job)
        return None

    def _move(self, moves: list[Move], *jobs: Job) -> None:
        orders = {job.container: job.id for job in jobs}
        self.outcome.steps += append_moves(self.floor, self.timeline, moves, orders)

    def _hand_over(self, kind: Kind, cell: int, job: Job) -> None:
        step = Step(kind, (cell,), (job.container,), job.id)
        append_step(self.floor, self.timeline, step, job.cargo)
        self.outcome.steps.append(step)


def _blocks_port(floor: Floor, job: Job) -> bool:
    cell = floor.where.get(job.container)
    return cell is not None and not floor.layout.stores[cell]


@cache
def _warm_up() -> None:
    """Compile or load every kernel now, so that the first order does not wait for that."""
    if not COMPILED:
        logging.getLogger(__name__).warning(
            "numba is missing, so planning is about 100 times slower; `pip install numba` gives the same plans sooner"
        )
        return
    corner = Region((0, 0, 0), (0, 0, 0))
    floor = Floor(Layout(Warehouse((2, 2, 1), (Port("port", "both", corner, stores=True),))))
    floor.put("a", 3)
    jobs = [Job("out", Op.UNLOAD, "a"), Job("in", Op.LOAD, "b")]
    SearchPlanner(Planning(), warm=False).plan(floor, Timeline(floor.layout, TICKS), jobs)
