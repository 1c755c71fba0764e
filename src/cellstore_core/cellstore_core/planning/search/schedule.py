"""Chooses which open job is planned next, and which jobs wait.

Only as many jobs are planned as keep the machine busy. The others stay open to choice, and meanwhile the
moves of those that go push them towards their ports.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from cellstore_core.motion.step import Errand, Job, JobId, Op
from cellstore_core.planning.planner import Refusal
from cellstore_core.planning.search import tuning
from cellstore_core.planning.search.job_planner import JobPlanner, Trip
from cellstore_core.planning.search.ranking import rank_unloads, unload_score


class Ages:
    """How long each job has waited, in rounds: a round is as many jobs as were ever open with it.

    Served in the order of arrival, every job would wait one round, on a machine of any speed.
    """

    def __init__(self) -> None:
        self._served = 0
        self.stagings = 0  # trips within the queues at ports since a job was last served
        self.least_spare = math.inf  # the fewest free cells since the queue became long
        self.failed_crowd: set[JobId] = set()  # the relocations that could last not be planned side by side
        self._seen: dict[JobId, tuple[int, int]] = {}  # `_served` when it came, and the length of its round

    def meet(self, jobs: Sequence[Job], orders: int) -> None:
        known, new = self._seen, (self._served, 0)
        if len(known) > 2 * len(jobs) + tuning.AGES_KEPT:
            known = self._seen = {job.id: known[job.id] for job in jobs if job.id in known}
        for job in jobs:
            came, length = known.get(job.id, new)
            if length < orders and not job.turn:
                known[job.id] = came, orders

    def end(self, job: JobId) -> None:
        self._served, self.stagings = self._served + 1, 0
        self._seen.pop(job, None)

    def round_of(self, job: Job) -> int:
        return self._seen[job.id][1]

    def of(self, job: Job) -> float:
        came, length = self._seen[job.id]
        return (self._served - came) / length


class Schedule:
    """The choices of one call of the planner."""

    def __init__(self, job_planner: JobPlanner, ages: Ages) -> None:
        self._job_planner, self._ages = job_planner, ages
        self._tries_crowd = True  # once in a call, since the search takes long
        ages.meet(job_planner.waiting, len(job_planner.waiting) + job_planner.timeline.busy_orders)

    def fill_machine(self) -> None:
        """Book jobs until the machine has enough to do, or the call has taken long enough."""
        job_planner, timeline = self._job_planner, self._job_planner.timeline
        staying = {job.id for job in job_planner.waiting if job.stays and not job.goes_back}
        most = max(1, tuning.WORK_PER_CALL // (job_planner.graph.layout.count + tuning.CELLS_PER_SEARCH))
        while job_planner.searches < most or not job_planner.outcome.steps:
            if (
                not job_planner.waiting
                or timeline.next_slot > timeline.now + tuning.BOOKED_AHEAD * timeline.times.x
            ):
                return
            if not self._book_one(patient=True) and not self._stage():
                return
            if staying and not staying.isdisjoint(job_planner.outcome.planned):
                return

    def _stage(self) -> bool:
        if self._ages.stagings >= tuning.MOST_STAGINGS * len(self._job_planner.graph.exits):
            return False
        staged = self._job_planner.stage()
        self._ages.stagings += staged
        return staged

    def book_all(self) -> None:
        while self._job_planner.waiting and self._book_one(patient=False):
            pass

    def _book_one(self, patient: bool) -> bool:
        outcome = self._job_planner.outcome
        planned = len(outcome.planned)
        if not self._choose(patient):
            return False
        for job in outcome.planned[planned:]:
            self._ages.end(job)
        outcome.unserved.clear()  # they were about an occupancy that has now changed
        return True

    def _choose(self, patient: bool) -> bool:
        """Plan the job whose turn it is. False if none can go, or if it is `patient` and none should."""
        job_planner, ages = self._job_planner, self._ages
        where, stores = job_planner.occupancy.where, job_planner.graph.layout.stores
        unserved = job_planner.outcome.unserved
        jobs = [job for job in job_planner.waiting if not job.turn and job.id not in unserved]
        # A container in a port that does not store is in the way of every other order there.
        if any(
            job_planner.serve(job)
            for job in jobs
            if job.container in where and not stores[where[job.container]]
        ):
            return True
        if visits := [job for job in jobs if self._is_planned_past(job)]:
            if self._feed_a_station(visits, patient):
                return True
            jobs = [job for job in jobs if not self._is_planned_past(job)]
            job_planner.outcome.stations_fed = not jobs and not unserved
        busy = job_planner.timeline.busy_orders
        room = min(
            tuning.BUSY_SHARE * (busy + len(job_planner.waiting)),
            tuning.BUSY_PER_EXIT_STEP * job_planner.graph.exit_steps,
        )
        if not jobs or (
            patient and len(jobs) > tuning.FEW_TO_CHOOSE and busy >= max(tuning.LEAST_BUSY, room)
        ):
            return False
        if not unserved and job_planner.unload_together():
            return True
        if self._tries_crowd:
            self._tries_crowd = False
            if self._relocate_crowd([job for job in jobs if job.op is Op.RELOCATE and not job.pinned]):
                return True
            if len(jobs) > tuning.CROWD and all(isinstance(job.id, Errand) for job in jobs):
                # One by one, many would push each other away again. Idle work can wait for another call.
                jobs = job_planner.waiting = jobs[: tuning.CROWD]
        unloads = [job for job in jobs if job.op is Op.UNLOAD and job.container in where]
        others = [job for job in jobs if job.op is not Op.UNLOAD or job.container not in where]
        hold = bool(unloads and others) and self._holds_loads(others)
        return (
            any(job_planner.serve(job) for job in unloads if ages.of(job) > tuning.OVERDUE)
            or any(job_planner.serve(job) for job in self._in_turn(others, hold))
            or self._best_unload([job for job in unloads if job.id not in unserved])
            or (hold and any(job_planner.serve(job) for job in self._in_turn(others, False)))
        )

    def _relocate_crowd(self, jobs: list[Job]) -> bool:
        """Plan many relocations side by side, unless that has failed for much the same ones."""
        names, failed = {job.id for job in jobs}, self._ages.failed_crowd
        if len(jobs) <= tuning.CROWD or len(names & failed) > tuning.SAME_CROWD * len(names | failed):
            return False
        planned = self._job_planner.relocate_crowd(jobs)
        self._ages.failed_crowd = set() if planned else names
        return planned

    def _is_planned_past(self, job: Job) -> bool:
        """Whether a job is a visit after which its port is free again."""
        visits = job.op is Op.UNLOAD and job.container in self._job_planner.timeline.visitors
        return visits and (job.goes_back or not job.stays)

    def _feed_a_station(self, visits: list[Job], patient: bool) -> bool:
        """Book a visit for the person who would run out of work first, if it has to set out now."""
        job_planner, timeline = self._job_planner, self._job_planner.timeline
        for port in sorted({job.port for job in visits}, key=lambda p: (timeline.person_free.get(p, 0.0), p)):
            jobs = [job for job in visits if job.port == port]
            steps = job_planner.graph.distances(job_planner.graph.port_cells(Op.UNLOAD, port))
            farthest = max(steps.item(job_planner.occupancy.where.get(job.container, 0)) for job in jobs)
            lead = (tuning.STATION_LEAD + tuning.STATION_STEP * farthest) * timeline.times.x
            if patient and timeline.person_free.get(port, 0.0) > timeline.now + lead:
                continue
            overdue = (job for job in jobs if self._ages.of(job) > tuning.OVERDUE)
            if any(map(job_planner.serve, overdue)) or self._best_unload(
                [j for j in jobs if j.id not in job_planner.outcome.unserved]
            ):
                return True
        return False

    def _holds_loads(self, loads: Sequence[Job]) -> bool:
        """Whether free cells are so scarce that the waiting unloads should have them first."""
        costs = self._job_planner.costs()
        if costs.fill <= tuning.HOLD_FILL:
            return False
        orders, long = costs.orders, max(tuning.HOLD_ORDERS, costs.graph.layout.count / tuning.HOLD_CELLS)
        # A long queue that drains holds no more loads back: their ports could not make up for it.
        brevity = min(1.0, long / max(orders, self._ages.round_of(loads[0])))
        # A running system offers only the loads that have room, so their share says little in such a queue.
        # They wait until there are the free cells that it needs, and the unloads have a head start.
        ages, spare, needed = self._ages, costs.occupancy.spare, brevity * long
        ages.least_spare = min(ages.least_spare, spare) if brevity < 1 else math.inf
        if spare >= max(needed, ages.least_spare + tuning.HEAD_START * needed):
            return False
        surplus = (tuning.HOLD_SHARE - 0.5) * orders * brevity * brevity
        return len(loads) - orders / 2 < surplus or spare < tuning.HOLD_FREE * min(orders, long)

    def _in_turn(self, jobs: list[Job], hold: bool) -> Iterator[Job]:
        """The loads and relocations that may go now. No load overtakes one that could share its port."""
        job_planner, held = self._job_planner, set[str]()
        for job in jobs:
            if (
                job.op is Op.LOAD
                and job.container not in job_planner.occupancy.where
                and job.id not in job_planner.outcome.unserved
            ):
                behind = held and (not job.port or job.port in held or "" in held)
                if behind or (hold and self._ages.of(job) <= tuning.OVERDUE_LOAD):
                    held.add(job.port)
                    continue
            yield job

    def _best_unload(self, jobs: list[Job]) -> bool:
        """Search for the most promising unloads, and book the best."""
        if not jobs:
            return False
        job_planner, costs = self._job_planner, self._job_planner.costs()
        trials = max(
            1,
            round(
                costs.effort * min(costs.leisure * costs.parameters.trials, len(jobs) / tuning.JOBS_PER_TRIAL)
            ),
        )
        bonuses = tuning.AGE_WEIGHT * np.array([self._ages.of(job) for job in jobs]) ** 2
        trips: list[tuple[float, int, Job, Trip]] = []
        for index, aimed in rank_unloads(costs, jobs, bonuses):
            job, trip = jobs[index], job_planner.find_trip(aimed)
            if isinstance(trip, Refusal) and aimed != job:
                trip = job_planner.find_trip(job)
            if isinstance(trip, Refusal):
                job_planner.outcome.unserved[job.id] = trip
                continue
            score = unload_score(costs, trip.cost - trip.steps, trip.steps, trip.arrival) - bonuses[index]
            trips.append((float(score), len(trips), job, trip))
            if len(trips) == trials:
                break
        if trips:
            job_planner.book(*min(trips)[2:])
        return bool(trips)
