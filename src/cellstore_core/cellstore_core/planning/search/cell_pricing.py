"""Prices each cell by what a container left there is likely to cost later orders, from those served so far.

The search adds the change in these prices to the cost of a plan. So of two ways to clear a cell it
takes the one that sends a free cell towards the load ports, or a container towards the exits.
"""

from __future__ import annotations

import copy
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter

from cellstore_core.motion.occupancy import Occupancy
from cellstore_core.motion.step import Job, Op
from cellstore_core.planning.search import tuning
from cellstore_core.planning.search.age_bias import MEAN_DUENESS, AgeBias
from cellstore_core.planning.search.kernels.arrays import Floats
from cellstore_core.planning.search.layout_graph import LayoutGraph


class Prices(NamedTuple):
    """The expected later cost of leaving a container in each cell."""

    newest: Floats  # of a container that has just come; of every container if there is no `due`
    due: Floats | None  # what is added for the oldest, if old containers leave first
    advance: Floats  # what is added for a load among many orders


class CellPricing:
    """The recent demand at each port, the cells that wanted containers have crossed, and their ages."""

    def __init__(self) -> None:
        self._served = 0
        self._demand: dict[tuple[Op, str], float] = {}
        self._traffic: Floats = np.zeros(0)
        self.age_bias = AgeBias()
        self._prices: Prices | None = None
        self._priced: tuple[LayoutGraph, int] | None = None
        self._fields: tuple[LayoutGraph, int, list[Floats]] | None = None

    def copy(self) -> CellPricing:
        twin = copy.copy(self)
        twin._traffic, twin.age_bias = self._traffic.copy(), self.age_bias.copy()
        return twin

    def note(self, job: Job, occupancy: Occupancy) -> None:
        """Learn from a job that is planned to its end."""
        if job.op is Op.RELOCATE:
            return
        (self.age_bias.note_load if job.op is Op.LOAD else self.age_bias.note_unload)(
            job.container, occupancy
        )
        self.note_route([], occupancy.layout.count)
        self._served += 1
        self._demand = {key: count * tuning.FADE for key, count in self._demand.items() if count > 0.01}
        self._demand[job.op, job.port] = self._demand.get((job.op, job.port), 0.0) + 1
        self._traffic *= tuning.FADE

    def note_route(self, route: list[int], cells: int) -> None:
        """Learn from the cells that a container crosses on its way out."""
        if len(self._traffic) != cells:
            self._traffic = np.zeros(cells)
        self._traffic[route] += 1

    def prices(
        self, graph: LayoutGraph, free: NDArray[np.bool_], time_cost: float, parameters: tuning.Parameters
    ) -> Prices | None:
        """The price of each cell; None until orders have been seen. `time_cost` is that of a unit of time."""
        layout = graph.layout
        if self._served < tuning.FIRST_ORDERS or len(self._traffic) != layout.count:
            return None
        # Among many orders, one more changes the prices by less than it costs to work them out.
        if parameters is tuning.ALONE or self._priced != (graph, self._served // tuning.REPRICE):
            self._priced = graph, self._served // tuning.REPRICE
            self._prices = self._compute_prices(graph, free, time_cost, parameters)
        return self._prices

    def _compute_prices(
        self, graph: LayoutGraph, free: NDArray[np.bool_], time_cost: float, parameters: tuning.Parameters
    ) -> Prices:
        layout = graph.layout
        fill = 1 - np.count_nonzero(free) / max(1, layout.storage_cells)
        full = fill * fill * fill * (1 + fill) / 2  # a store behaves as a full one only when it nearly is
        rates = tuning.Rates(
            *((1 - full) * a + full * b for a, b in zip(parameters.empty, parameters.full, strict=True))
        )
        loads, unloads = (
            sum(n for (kind, _), n in self._demand.items() if kind is op) for op in (Op.LOAD, Op.UNLOAD)
        )
        exit_near, exit_used, entry_near, entry_used = self._distances(graph)
        openness = uniform_filter(
            uniform_filter(free.reshape(layout.size) * 1.0, 3, mode="nearest"), 3, mode="nearest"
        ).reshape(-1)
        traffic = np.sqrt(self._traffic / (unloads + 10))

        def leaving(rates: tuning.Rates) -> Floats:
            price = rates.to_exit * exit_used + rates.beside_exit / (1 + exit_near)
            return price + rates.traffic * traffic - rates.crowding * openness

        def entering(rates: tuning.Rates) -> Floats:
            price = min(time_cost, 1.0) * rates.beside_entry / (1 + entry_near)
            return price - rates.from_entry * entry_near - rates.from_used_entry * entry_used

        for_unloads, for_loads = (
            min(1.0, n / (loads + unloads) / tuning.FULL_SHARE) for n in (unloads, loads)
        )
        for_unloads *= min(1.0, self._served / tuning.TRUSTED_LEAVING)
        for_loads *= min(1.0, self._served / tuning.TRUSTED_ENTERING)
        price = for_unloads * leaving(rates) + for_loads * entering(rates)
        advance = (1 - full) * for_unloads * tuning.LOAD_ADVANCE * exit_used
        if not (weight := self.age_bias.weight):
            return Prices(price, None, advance)
        due = weight * (for_unloads * leaving(tuning.AGE_RATES) + for_loads * entering(tuning.AGE_RATES))
        return Prices(price - MEAN_DUENESS * due, due, advance)

    def _distances(self, graph: LayoutGraph) -> list[Floats]:
        """For unloads, then loads: the steps to the nearest port, and their mean over the ports asked for."""
        if self._fields is None or self._fields[:2] != (graph, self._served // tuning.REFRESH):
            fields = []
            for op in (Op.UNLOAD, Op.LOAD):
                counts = {port: n for (kind, port), n in self._demand.items() if kind is op} or {"": 1.0}
                total = np.zeros(graph.layout.count)
                for port, count in counts.items():
                    total += count * graph.steps_to_port(op, port)
                fields += [graph.steps_to_port(op, ""), total / sum(counts.values())]
            self._fields = graph, self._served // tuning.REFRESH, fields
        return self._fields[2]
