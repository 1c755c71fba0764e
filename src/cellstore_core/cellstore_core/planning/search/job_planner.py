"""Plans one job, or one group of pinned ones, onto the end of the plan."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from cellstore_core.errors import Code
from cellstore_core.layout.warehouse import Planning
from cellstore_core.motion.occupancy import Occupancy
from cellstore_core.motion.step import Cargo, Job, JobId, Kind, Op, Step
from cellstore_core.motion.timeline import Timeline
from cellstore_core.planning.planner import Outcome, Refusal, append_step
from cellstore_core.planning.search import refusals, tuning
from cellstore_core.planning.search.cell_pricing import CellPricing
from cellstore_core.planning.search.costs import CostModel
from cellstore_core.planning.search.crowd import search_crowd
from cellstore_core.planning.search.filling import fill_cell_by_cell
from cellstore_core.planning.search.joint import Unsolvable, is_small, search_joint
from cellstore_core.planning.search.layout_graph import LayoutGraph
from cellstore_core.planning.search.loading import TrapCheck, best_placement, other_placements
from cellstore_core.planning.search.moves import Move, append_moves, route_of
from cellstore_core.planning.search.routing import route_one, route_together


@dataclass(frozen=True)
class Trip:
    """The moves that would bring one container to its goal."""

    moves: list[Move]
    cost: float
    steps: float  # the fewest that it could take
    route: list[int]  # the cells that the container itself enters
    arrival: float


@dataclass
class JobPlanner:
    """Adds the steps of jobs to an outcome, or the reason why it cannot."""

    graph: LayoutGraph
    trap_check: TrapCheck
    occupancy: Occupancy
    timeline: Timeline
    settings: Planning
    pricing: CellPricing
    waiting: list[Job]  # those that are not yet planned to their end
    outcome: Outcome = field(default_factory=Outcome)
    boost: float = 1.0  # multiplies the effort of the beams
    searches: float = 0.0  # made so far, each counted by its width
    _costs: CostModel | None = None

    def costs(self) -> CostModel:
        """The cost model for the occupancy as it now is."""
        if self._costs is None:
            self._costs = CostModel(
                self.graph,
                self.occupancy,
                self.timeline,
                self.settings,
                self.pricing,
                self.waiting,
                self.boost,
            )
        return self._costs

    def serve(self, job: Job) -> bool:
        """Plan a job whole, with every other pinned one if it is pinned. False if none could be."""
        if job.id in self.outcome.unserved:
            return False
        group = self._one_crowd([other for other in self.waiting if other.pinned]) if job.pinned else [job]
        if len(group) > 1:
            refused = self.relocate_together(group)
        else:
            refusal = self.load(job) if job.op is Op.LOAD else self.fetch(job)
            refused = {job.id: refusal} if refusal else {}
        self.outcome.unserved |= refused
        self._end([other for other in group if other.id not in refused])
        return len(refused) < len(group)

    def _one_crowd(self, relocations: list[Job]) -> list[Job]:
        """As many as one search can hold: those not yet in place, and then those nearest to them."""
        most = max(tuning.MOST_BEAMED, tuning.MOST_CROWD_STEPS // self.graph.layout.count)
        if len(relocations) <= most:
            return relocations
        self.searches = math.inf  # the caller may want to anchor these before the others are planned
        astray = [job for job in relocations if not self.occupancy.has_finished(job)] or relocations
        steps = self.graph.distances(tuple(job.to for job in astray))
        return sorted(relocations, key=lambda job: steps.item(job.to))[:most]

    def _end(self, jobs: list[Job]) -> None:
        if jobs:
            ended = {job.id for job in jobs}
            self.outcome.planned += [job.id for job in jobs]
            self.waiting, self._costs = [job for job in self.waiting if job.id not in ended], None
        for job in jobs:
            self.pricing.note(job, self.occupancy)

    def find_trip(self, job: Job) -> Trip | Refusal:
        """Search for the moves of an unload or a relocation."""
        if job.container in self.occupancy.where and self.occupancy.has_finished(job):
            return Trip([], 0.0, 0.0, [], 0.0)
        goals = refusals.find_goals(self.graph, self.occupancy, job)
        if isinstance(goals, Refusal):
            return goals
        cell, costs = self.occupancy.where[job.container], self.costs()
        self.searches += costs.widening
        route, steps = route_one(costs, cell, goals), self.graph.distances(goals).item(cell)
        return Trip(route.moves, route.cost, steps, route_of(cell, route.moves), route.time)

    def book(self, job: Job, trip: Trip) -> None:
        self._follow(job, trip)
        self._end([job])

    def _follow(self, job: Job, trip: Trip) -> None:
        if len(trip.moves) > trip.steps and self.costs().fill > tuning.SECOND_FILL:
            self.outcome.improvable = True
        self._move(trip.moves, job)
        if job.op is Op.UNLOAD:
            self.pricing.note_route(trip.route, self.occupancy.layout.count)
            if not job.stays:
                self._hand_over(Kind.EXIT, self.occupancy.where[job.container], job)
            elif job.goes_back:  # if there is no room, it stays, and a later call finds some
                self.load(replace(job, op=Op.LOAD))

    def fetch(self, job: Job) -> Refusal | None:
        trip = self.find_trip(job)
        if isinstance(trip, Refusal):
            return trip
        self._follow(job, trip)
        return None

    def stage(self) -> bool:
        """Make one improvement to the queue at a port without undoing another. False if there is none."""
        if self.occupancy.holder.keys().isdisjoint(self.graph.exits):
            return False
        costs = self.costs()
        for job, moves in self._staging_moves(costs):
            free, disturbed = dict.fromkeys(costs.queues.ways_back, True), False
            for source, target in moves:
                disturbed |= source in costs.queues.placed
                free |= {cell: cell == source for cell in (source, target) if cell in free}
            if moves and not disturbed and all(free.values()):
                self._move(moves, job)
                self.searches += 1
                self.outcome.unserved.clear()
                return True
        return False

    def _staging_moves(self, costs: CostModel) -> Iterator[tuple[Job, list[Move]]]:
        queues, where = costs.queues, self.occupancy.where
        for port, job in queues.to_clear:
            if way_in := best_placement(costs, [port], [0.0], 0.0):
                yield job, way_in.after[: [source for source, _ in way_in.after].index(port)]
        for _, job, ring in queues.to_bring:
            goals = tuple(cell for cell in ring if cell not in queues.ways_back and cell not in queues.placed)
            if goals and self.graph.reach.can_arrive(where[job.container], costs.free, frozenset(goals)):
                yield job, route_one(costs, where[job.container], goals).moves

    def unload_together(self) -> bool:
        """Plan all the waiting jobs in one search, if they are a few plain unloads and a search suits."""
        jobs, occupancy = self.waiting, self.occupancy
        # The search for a crowd knows no limit on the moves at once, and no prices.
        waits = self.settings.objective == "wait" and self.costs().lanes == self.graph.layout.count
        waits = waits and not self.costs().looks_ahead
        if not 1 < len(jobs) <= (tuning.MOST_WAITING if waits else tuning.CROWD) or any(
            job.op is not Op.UNLOAD or job.stays or job.turn or job.container in self.timeline.visitors
            for job in jobs
        ):
            return False
        starts, goals = [], []
        for job in jobs:
            targets = refusals.find_goals(self.graph, occupancy, job)
            if isinstance(targets, Refusal) or occupancy.where[job.container] in targets:
                return False
            starts.append(occupancy.where[job.container])
            goals.append(targets)
        if not (waits or is_small(self.costs(), starts)):
            return False
        try:
            if waits:
                moves = search_crowd(self.costs(), starts, goals, True, tuning.WAITING_CROWD)
            else:
                moves = search_joint(self.costs(), starts, goals, True, None)
        except Unsolvable:
            return False
        if not moves:
            return False
        # Each leaves just before its cell is next entered; the timeline has it go as soon as it has arrived.
        arrivals = {}
        for job, cell, targets in zip(jobs, starts, goals, strict=True):
            for index, (source, target) in enumerate(moves):
                if source == cell and (cell := target) in targets:
                    arrivals[job] = next(
                        (i for i in range(index + 1, len(moves)) if moves[i][1] == cell), len(moves)
                    )
                    break
        first, left = 0, sorted(jobs, key=arrivals.__getitem__)
        for place, job in enumerate(left):
            self._move(moves[first : arrivals[job]], *left[place:])
            self._hand_over(Kind.EXIT, occupancy.where[job.container], job)
            first = arrivals[job]
        self._end(left)
        return True

    def relocate_crowd(self, jobs: Sequence[Job]) -> bool:
        """Plan many relocations side by side, the first for each target. False if they go one by one."""
        by_target: dict[int, Job] = {}
        for job in jobs:
            if not isinstance(refusals.find_goals(self.graph, self.occupancy, job), Refusal):
                by_target.setdefault(job.to, job)
        crowd = self._one_crowd(list(by_target.values()))
        if len(crowd) <= tuning.CROWD:
            return False
        cells = [self.occupancy.where[job.container] for job in crowd]
        search = tuning.ORDERED_CROWD if any(job.order for job in crowd) else tuning.IDLE_CROWD
        if (moves := search_crowd(self.costs(), cells, [(job.to,) for job in crowd], False, search)) is None:
            return False
        self._move(moves, *crowd)
        self._end(crowd)
        return True

    def relocate_together(self, group: Sequence[Job]) -> dict[JobId, Refusal]:
        """Plan relocations so that all hold at the end; failing that, so that each arrives in its turn."""
        found = {job.id: refusals.find_goals(self.graph, self.occupancy, job) for job in group}
        refused = {name: refusal for name, refusal in found.items() if isinstance(refusal, Refusal)}
        able = [job for job in group if job.id not in refused]
        if clash := refusals.shared_target(self.occupancy, able):
            return dict.fromkeys(found, clash) | refused
        try:
            if self._try_together(able) or self._try_filling(able):
                return refused
            for job in (job for job in able if not self.occupancy.has_finished(job)):
                placed = [other for other in able if other is job or self.occupancy.has_finished(other)]
                placed.sort(key=lambda other: self.graph.distances((job.to,)).item(other.to))
                del placed[tuning.MOST_BEAMED :]
                if len(placed) in (1, len(able)) or not self._try_together(placed):
                    refused |= {job.id: refusal} if (refusal := self.fetch(job)) else {}
        except Unsolvable:
            refusal = Refusal(Code.IMPOSSIBLE, "the relocated containers cannot all be in place at once")
            return dict.fromkeys(found, refusal) | refused
        return refused

    def _try_together(self, jobs: Sequence[Job]) -> bool:
        cells = [self.occupancy.where[job.container] for job in jobs]
        return self._move_if_found(route_together(self.costs(), cells, [(job.to,) for job in jobs]), jobs)

    def _try_filling(self, jobs: Sequence[Job]) -> bool:
        cells = [self.occupancy.where[job.container] for job in jobs]
        if np.delete(self.occupancy.anchor, cells).any():
            return False  # it would move those too that earlier relocations have put in place
        moves = fill_cell_by_cell(self.graph, self.costs().free, cells, [job.to for job in jobs])
        return self._move_if_found(moves, jobs)

    def _move_if_found(self, moves: list[Move] | None, jobs: Sequence[Job]) -> bool:
        if moves:
            self._move(moves, *jobs)
        return moves is not None

    def load(self, job: Job) -> Refusal | None:
        occupancy, graph = self.occupancy, self.graph
        if occupancy.has_finished(job):
            return None
        earlier = itertools.takewhile(lambda other: other is not job, self.waiting)
        stuck = ((other, self.outcome.unserved.get(other.id)) for other in earlier)
        if refusal := refusals.check_load(occupancy, job, self.settings.min_free, stuck):
            return refusal
        inside = job.container in occupancy.where
        entries = (
            (occupancy.where[job.container],) if inside else refusals.free_port_cells(graph, occupancy, job)
        )
        if isinstance(entries, Refusal):
            return entries
        cargo = (
            occupancy.cargo.get(job.container) or job.cargo or Cargo(occupancy.layout.warehouse.unstated_mass)
        )
        costs = self.costs()
        self.searches += 1
        opens = [costs.after(self.timeline.admits(cell)) for cell in entries]
        best = best_placement(costs, entries, opens, costs.cargo_cost(cargo))
        if best is None:
            return refusals.no_room(occupancy, entries)
        if (trapped_cell := self.trap_check.trapped_cell(costs.free, best)) is not None:
            others = other_placements(graph, costs.free, entries)
            safe = next(
                (other for other in others if self.trap_check.trapped_cell(costs.free, other) is None), None
            )
            if safe is None and not inside and not self.settings.deep_lanes:
                return refusals.traps(occupancy, trapped_cell)
            best = safe or best
        self._move(best.before, job)
        if not inside:
            self._hand_over(Kind.ENTER, best.entry, job)
        self._move(best.after, job)
        return None

    def _move(self, moves: list[Move], *jobs: Job) -> None:
        orders = {job.container: job.order for job in jobs}
        self.outcome.steps += append_moves(self.occupancy, self.timeline, moves, orders)
        self._costs = None

    def _hand_over(self, kind: Kind, cell: int, job: Job) -> None:
        step = Step(kind, (cell,), (job.container,), job.order)
        append_step(self.occupancy, self.timeline, step, job.cargo)
        self.outcome.steps.append(step)
        self._costs = None
