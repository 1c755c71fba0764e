"""Turns an objective into the costs that the kernels add up."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from cellstore_core.layout.warehouse import Planning
from cellstore_core.motion.occupancy import Occupancy, lanes
from cellstore_core.motion.step import Cargo, Job, Kind, Op, Step
from cellstore_core.motion.timeline import Timeline
from cellstore_core.planning.search import tuning
from cellstore_core.planning.search.cell_pricing import CellPricing
from cellstore_core.planning.search.kernels.arrays import (
    FAR,
    FREE,
    NOBODY,
    Floats,
    Ints,
    Network,
    Stock,
    Wanted,
)
from cellstore_core.planning.search.kernels.graph import fill_free_distances
from cellstore_core.planning.search.layout_graph import DUE_ROW, Goals, LayoutGraph
from cellstore_core.planning.search.moves import longest_trains
from cellstore_core.planning.search.staging import survey_queues
from cellstore_core.planning.search.wear import add_even_wear, wear_shares


class CostModel:
    """What each move costs from one occupancy on. Costs are scaled so that a typical move costs about 1."""

    def __init__(
        self,
        graph: LayoutGraph,
        occupancy: Occupancy,
        timeline: Timeline,
        settings: Planning,
        pricing: CellPricing,
        jobs: Sequence[Job] = (),
        boost: float = 1.0,
    ) -> None:
        """`jobs` are the open ones not yet planned, and `boost` multiplies the effort of the beams."""
        pinned = sum(job.pinned for job in jobs)  # those are planned as one
        self.jobs, self.orders = jobs, max(1, timeline.busy_orders + len(jobs) - max(0, pinned - 1))
        orders = self.orders
        self.graph, self.occupancy, self.timeline, self.settings = graph, occupancy, timeline, settings
        self.effort = settings.effort * boost
        layout, times = graph.layout, timeline.times
        self.free = layout.stores & ~occupancy.occupied
        spare = int(np.count_nonzero(self.free))
        self.fill = 1 - spare / max(1, layout.storage_cells)
        self.beat = min(times.x, times.y) or 1.0  # seconds in the unit of time
        self.lasts = tuple(
            max(tuning.LEAST_LINK_COST, seconds / self.beat)
            for seconds in (times.x, times.x, times.y, times.y, times.up, times.down)
        )
        self.lanes = lanes(layout)
        self._unit = 1.0
        self._by_direction: tuple[float, ...] | None = None
        if settings.objective == "cost":
            link_cost = self._criteria()
        else:
            self._by_direction = self.lasts if settings.minimises_time and self.lanes == 1 else (1.0,) * 6
            link_cost = graph.link_costs(self._by_direction)
        self.counts_ticks = settings.minimises_time and self.lanes > 1
        queue = min(1.0, orders / tuning.LONG_QUEUE)
        pressure = max(queue, self.fill**tuning.SCARCITY)
        visitors = timeline.visitors
        feeds = len(visitors) > tuning.FEW_TO_CHOOSE and any(job.container in visitors for job in jobs)
        queued = tuning.TIME_COST_FEEDING if feeds else tuning.TIME_COST_QUEUED
        shared = queued if feeds else tuning.TIME_COST_SHARED + pressure * (queued - tuning.TIME_COST_SHARED)
        time_cost = self._time_cost(orders, shared)
        self._load_time_cost = max(time_cost, queued * (1 + queue * queue) * min(1.0, time_cost / shared))
        self._patience = 0.0 if any(job.group for job in jobs) else 1 - tuning.EARLY_IN_QUEUE * pressure
        self.is_timed = time_cost > tuning.TIME_COST_TIE_BREAK
        self.parameters = tuning.SHARED if self.is_timed and orders > 1 else tuning.ALONE
        if self.is_timed and feeds:
            self.parameters = tuning.FEEDING
        # In a large store one search is long enough as it is.
        self.leisure = min(1.0, tuning.FULL_EFFORT_CELLS / layout.count)
        self.lateness = tuning.LATENESS * min(time_cost, shared)
        self.ready = np.maximum(timeline.ready - timeline.now, 0.0) / self.beat
        prices = pricing.prices(graph, self.free, time_cost, self.parameters)
        self.looks_ahead = prices is not None
        self.widening = max(
            min(1.0, max(tuning.LEAST_WIDENING, orders / tuning.FEW_ORDERS)) if self.looks_ahead else 1.0,
            self.leisure * min(tuning.MOST_WIDENING, orders / tuning.ORDERS_PER_WIDTH),
        )
        if self.parameters is tuning.FEEDING:
            self.widening = min(self.widening, tuning.FEEDING_WIDENING)
        self.queues = survey_queues(graph, occupancy, jobs)
        # Prices are about orders to come, and none will come for a container that is wanted already.
        unwanted = 1 - sum(job.op is Op.UNLOAD for job in jobs) / max(1, len(occupancy.where))
        share = unwanted if len(jobs) > 1 else 1.0
        price = np.zeros(layout.count) if prices is None else share * prices.newest
        self._advance = 0.0 if prices is None else prices.advance
        self._age_bias = None
        self._wanted_later = timeline.wanted_later if self.parameters is tuning.FEEDING else {}
        if self._wanted_later:
            graph.ways_out[DUE_ROW] = graph.steps_to_stations
        elif prices is not None and prices.due is not None:
            graph.ways_out[DUE_ROW], self._age_bias = share * prices.due, pricing.age_bias
        price[list(self.queues.ways_back)] += tuning.QUEUE_ANCHOR
        # Free cells stay scarce only as far as loads take back those that the unloads make.
        refilled = min(
            1.0, sum(job.op is Op.LOAD for job in jobs) / max(1, len(jobs)) / tuning.IDLE_COST_LOADS
        )
        want = refilled * max(0.0, 1 - spare / (tuning.AMPLE_FREE * orders))
        self.network = Network(
            graph.neighbours,
            graph.links,
            link_cost,
            price,
            graph.ways_out,
            np.array(self.lasts),
            np.array(longest_trains(layout), dtype=np.int64),
            graph.keys,
            time_cost,
            tuning.IDLE_COST * want * (1 - queue) if self.parameters is not tuning.ALONE else 0.0,
        )

    def network_for_load(self) -> Network:
        network = self.network
        if self.parameters is tuning.ALONE:
            return network
        return network._replace(time_cost=self._load_time_cost, price=network.price + self._advance)

    def _time_cost(self, orders: int, shared: float) -> float:
        if self.lanes == 1:
            return 0.0
        if self.settings.minimises_time:
            least = tuning.TIME_COST_IN_GROUP if any(job.group for job in self.jobs) else shared
            time_cost = max(least, tuning.TIME_COST_ALONE / orders**tuning.TIME_COST_DECAY)
        else:
            time_cost = (
                shared if self.settings.objective == "cost" and orders > 1 else tuning.TIME_COST_TIE_BREAK
            )
        # Under a limit, each move takes a share of the machine's time from the other orders.
        return time_cost if orders == 1 else min(time_cost, self.lanes / orders / 2)

    def _criteria(self) -> Floats:
        """The criteria that depend on the link alone: energy, wear and repair."""
        graph, occupancy = self.graph, self.occupancy
        link_cost, middle = graph.fixed_link_cost, graph.typical_fixed_link_cost
        if weight := graph.layout.warehouse.weights.wear:
            link_cost = link_cost + weight * wear_shares(graph, occupancy)
            middle = graph.typical(link_cost)
        held = max(1, len(occupancy.where))
        typical = self._load_cost(float(occupancy.mass.sum()) / held, float(occupancy.fragility.sum()) / held)
        self._unit = (middle + float(typical)) or 1.0
        link_cost = link_cost / self._unit
        if not weight:
            add_even_wear(graph, occupancy, link_cost)
        return np.maximum(link_cost, tuning.LEAST_LINK_COST, out=link_cost)

    def _load_cost(self, mass: Floats | float, fragility: Floats | float) -> Floats | float:
        warehouse = self.graph.layout.warehouse
        if self.settings.objective != "cost":
            return 0.0
        return warehouse.weights.mass / warehouse.max_mass * mass + warehouse.weights.fragility * fragility

    def cargo_cost(self, cargo: Cargo) -> float:
        return float(self._load_cost(cargo.mass, cargo.fragility)) / self._unit

    def of_plan(self, steps: Sequence[Step]) -> float:
        """What legal steps cost from here: their moves, their orders' time, and what they leave behind."""
        layout, timeline, price = self.graph.layout, self.timeline.copy(), self.network.price
        total, ends = 0.0, dict[str, float]()
        for step in steps:
            ends[step.order] = max(timeline.add(step)[1], ends.get(step.order, 0.0))
            total -= price.item(step.cells[0]) if step.kind is Kind.EXIT else 0.0
            for container, source, target in zip(step.containers, step.cells, step.cells[1:], strict=False):
                total += self.network.link_cost.item(source, layout.direction(source, target) or 0)
                total += (
                    self.cargo_cost(self.occupancy.cargo[container]) + price.item(target) - price.item(source)
                )
        return total + self.network.time_cost * sum(map(self.after, ends.values()))

    def after(self, time: float) -> float:
        """A time of the timeline, as the kernels count it."""
        return max(0.0, time - self.timeline.now) / self.beat

    def latest_start(self, cell: int, goals: Goals) -> float:
        """The time from which a search counts, so that it spends no moves on arriving early and waiting.

        Where orders queue, an early container still makes way for the next, and less of its slack is used.
        """
        ready, booked = self.ready.item(cell), min(map(self.ready.item, goals))
        slack = booked + 1 - self.graph.distances(goals, self.lasts).item(cell) - ready
        return ready + self._patience * max(0.0, slack)

    def stock(self, members: Sequence[int] = ()) -> Stock:
        """A new copy of the containers, of which those in the cells `members` are wanted."""
        occupancy, count = self.occupancy, self.graph.layout.count
        cargo_cost, member = np.zeros(count + 1), np.full(count + 1, NOBODY, dtype=np.int64)
        cargo_cost[:count] = occupancy.anchor
        cargo_cost[list(self.queues.placed)] += tuning.QUEUE_ANCHOR
        cargo_cost[list(members)] = 0.0
        cargo_cost[:count] += self._load_cost(occupancy.mass, occupancy.fragility) / self._unit
        member[list(members)] = np.arange(len(members))
        item = np.where(occupancy.occupied, np.arange(count, dtype=np.int64), FREE)
        return Stock(item, self.ready.copy(), cargo_cost, member, *self._bound)

    @cached_property
    def _bound(self) -> tuple[Ints, Floats]:
        """By container, the port for which an open order wants it, and how much that counts.

        While stations are fed, those that shipments will want are drawn to them, and the others pushed away.
        Otherwise the others are drawn by their age to where a container is best kept when it is due.
        """
        graph, where = self.graph, self.occupancy.where
        port = np.full(graph.layout.count + 1, DUE_ROW, dtype=np.int64)
        pull = self._age_bias.relative_ages(self.occupancy) if self._age_bias else np.zeros(len(port))
        if later := self._wanted_later:
            pull[:] = -tuning.UNWANTED_PUSH * self.fill**tuning.SCARCITY
            rows = {
                name: max(DUE_ROW, graph.row_of(name)) if name else DUE_ROW for name in set(later.values())
            }
            inside = [name for name in later if name in where]
            cells = [where[name] for name in inside]
            port[cells] = [rows[later[name]] for name in inside]
            pull[cells] = np.where(port[cells] == DUE_ROW, tuning.LATER_PULL, self.parameters.pull)
        for job in self.jobs if len(self.jobs) > 1 else ():
            if job.op is Op.UNLOAD and job.container in where and (row := graph.row_of(job.port)) >= 0:
                port[where[job.container]], pull[where[job.container]] = row, self.parameters.pull
        return port, pull

    @cached_property
    def steps_to_free(self) -> Floats:
        return self._free_distances(1)

    def _free_distances(self, nearest: int) -> Floats:
        """By cell, the mean steps to so many of the nearest free cells; 0 in a free cell."""
        free, out = np.flatnonzero(self.free), np.zeros(self.graph.layout.count)
        if len(free):
            heard = np.full((len(out), min(nearest, len(free))), -1, dtype=np.int64)
            fill_free_distances(self.graph.neighbours, free, heard, np.empty(heard.size, dtype=np.int64), out)
            out[free] = 0.0
        return out

    def wanted(
        self, cells: Sequence[int], goals: Sequence[Goals], step_cost: float, step_time: float
    ) -> Wanted:
        graph, occupancy = self.graph, self.occupancy
        to_go, eta = np.empty((2, len(cells), graph.layout.count))
        for index, (cell, targets) in enumerate(zip(cells, goals, strict=True)):
            steps = graph.distances(targets)
            cargo_cost = self.cargo_cost(occupancy.cargo[occupancy.holder[cell]])
            if self._by_direction:
                way = graph.distances(targets, self._by_direction)
            elif graph.layout.warehouse.weights.wear:
                way = graph.costs_to(targets, self.network.link_cost + cargo_cost)
            else:
                way = graph.fixed_costs(targets) / self._unit + cargo_cost * steps
            to_go[index] = way + step_cost * self.fill * steps
            eta[index] = (1 + step_time * self.fill) * graph.distances(targets, self.lasts)
        return Wanted(
            np.array(cells, dtype=np.int64), np.minimum(to_go, FAR), np.minimum(eta, 1e9), self.surcharge
        )

    @cached_property
    def surcharge(self) -> Floats:
        """The free_distance criterion. Only a route has it: a clearing move always ends in a free cell."""
        weight = self.graph.layout.warehouse.weights.free_distance
        if self.settings.objective != "cost" or not weight:
            return np.zeros(self.graph.layout.count)
        return self._free_distances(self.settings.nearest_free) * (weight / self._unit)
