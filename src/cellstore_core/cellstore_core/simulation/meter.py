"""Figures of a run, gathered from the changes that the state machine publishes."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cellstore_core.inputs.limits import DAY_SECONDS
from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import Coord
from cellstore_core.motion.occupancy import drives
from cellstore_core.motion.step import Kind, Op, Step
from cellstore_core.orders.kinds import ORDER_KINDS
from cellstore_core.orders.model import Container, OrderState
from cellstore_core.planning.criteria import direction_energy
from cellstore_core.protocol.record import Change, Phase, Transfer

OUTBOUND = tuple(op for op, kind in ORDER_KINDS.items() if kind.issues_goods)  # they wait as unloads do
_HOUR = 3600.0

# Each figure's name in JSON, and its title for people.
FIGURES = {
    "orders_done": "orders done",
    "orders_refused": "orders refused or failed",
    "orders_per_hour": "orders per hour",
    "wait_mean": "wait, mean (s)",
    "wait_p95": "wait, 95th percentile (s)",
    "wait_worst": "wait, worst (s)",
    "unload_wait_mean": "wait for an unload, mean (s)",
    "unload_wait_p95": "wait for an unload, 95th percentile (s)",
    "load_wait_mean": "wait for a load, mean (s)",
    "orders_late": "orders late",
    "lines_per_station_hour": "lines a station-hour",
    "visits_per_line": "visits a line",
    "moves_per_line": "moves a line",
    "shipments_on_time": "shipments on time (%)",
    "queue_mean": "orders open, mean",
    "queue_peak": "orders open, peak",
    "peak_stock": "peak stock (containers)",
    "peak_occupancy": "peak occupancy (% of the storage cells)",
    "peak_port_use": "use of the busiest port (% of the time)",
    "moves_per_order": "moves an order",
    "idle_moves_per_order": "moves an order in idle time",
    "energy_per_order": "energy an order (sideways moves)",
    "mass_per_order": "kg moved an order",
    "fragility_per_order": "fragility moved an order (0 to 1 a move)",
    "peak_drives": "peak drives at once",
    "peak_wear": "peak wear (transfers)",
    "days_to_wear_limit": "days to the first cell at its limit",
}


@dataclass(frozen=True)
class Result:
    """What one simulated run measured."""

    figures: dict[str, float]  # by FIGURES; NaN where there is nothing to measure
    limit_reached: bool  # otherwise `days_to_wear_limit` is extrapolated
    refusals: dict[str, int]  # by error code
    waits: list[tuple[float, float]]  # when each order that is done was accepted, and how long it took
    wear: dict[Coord, tuple[int, int, int]]
    report: dict[str, Any] = field(default_factory=dict)  # what `cellstore report` gives for a running system
    hours: list[dict[str, Any]] = field(default_factory=list)  # those in which anything happened
    cut_short: bool = False  # the run was given up, and the figures are of its beginning
    first_refusal: str = ""  # which order that was, and why
    trace: dict[str, list[Any]] = field(default_factory=dict)  # the JSON of `history` and `movements`


class Meter:
    """Listens to a run, and adds up its figures."""

    def __init__(self, layout: Layout, stock: Iterable[Container], clock: Callable[[], float]) -> None:
        self._layout, self._clock, self._start = layout, clock, clock()
        self._energies = direction_energy(layout).tolist()
        self._containers = {container.id: container for container in stock}
        self._inside = {name for name, container in self._containers.items() if container.at}
        self.open: set[str] = set()
        self._outbound: dict[str, float] = {}  # when each open unload was accepted
        self._queue_area = self._noted = 0.0
        self._queue = 0
        self._peaks = {0: (0, len(self._inside))}  # by hour: of the open orders, and of the stock
        self.refusals: Counter[str] = Counter()
        self._waits: list[tuple[float, float, Op]] = []
        self._totals: dict[str, float] = dict.fromkeys(
            ("moves", "idle_moves", "energy", "mass", "fragility"), 0.0
        )
        self._running: dict[int, int] = {}
        self._peak_drives = 0
        self._wear: dict[Coord, tuple[int, int, int]] = {}
        self._worn_out = math.inf
        self._last = 0.0

    def note(self, change: Change) -> None:
        now = self._clock() - self._start
        for container in change.containers:
            self._containers[container.id] = container
            (self._inside.add if container.at else self._inside.discard)(container.id)
        self._inside.difference_update(change.gone)
        for transfer in change.transfers:
            if transfer.kind is Kind.MOVE and transfer.phase is not Phase.PLANNED:
                self._note_move(transfer)
        self._peak_drives = max(self._peak_drives, sum(self._running.values()))
        limits = self._layout.warehouse.wear_limit
        for wear in change.wear:
            self._wear[wear.at] = (wear.x, wear.y, wear.z)
            if wear.x >= limits[0] or wear.y >= limits[1] or wear.z >= limits[2]:
                self._worn_out = min(self._worn_out, now)
        for order in change.orders:
            if order.part_of:  # its shipment counts
                continue
            if order.is_open:
                self.open.add(order.id)
                if order.op in OUTBOUND:
                    self._outbound[order.id] = order.accepted - self._start
                continue
            self.open.discard(order.id)
            self._outbound.pop(order.id, None)
            self._last = now
            if order.state is OrderState.DONE:
                self._waits.append(
                    (order.accepted - self._start, max(0.0, order.ended - order.accepted), order.op)
                )
            else:
                self.refusals[order.code.label] += 1
        self._queue_area += self._queue * (now - self._noted)
        self._queue, self._noted, hour = len(self.open), now, int(now // _HOUR)
        queue, stock = self._peaks.get(hour, (0, 0))
        self._peaks[hour] = (max(queue, self._queue), max(stock, len(self._inside)))

    def unloads_over(self, seconds: float) -> int:
        """How many have waited longer than that so far, the open ones included."""
        since = self._clock() - self._start - seconds
        done = sum(wait > seconds and op in OUTBOUND for _, wait, op in self._waits)
        return done + sum(accepted < since for accepted in self._outbound.values())

    def _note_move(self, transfer: Transfer) -> None:
        layout, totals = self._layout, self._totals
        step = Step(transfer.kind, tuple(map(layout.index, transfer.cells)), transfer.containers)
        if transfer.phase is Phase.RUNNING:
            self._running[transfer.id] = drives(layout, step)
            return
        self._running.pop(transfer.id, None)
        if transfer.phase is Phase.DONE:
            totals["moves"] += step.moves
            totals["idle_moves"] += 0 if transfer.order else step.moves
            totals["energy"] += step.moves * self._energies[layout.direction(*step.cells[:2]) or 0]
            for container in map(self._containers.__getitem__, transfer.containers):
                totals["mass"] += container.mass or layout.warehouse.unstated_mass
                totals["fragility"] += container.fragility

    def result(self, report: dict[str, Any], cut_short: bool = False) -> Result:
        """`report` is that of the whole run. An unload that is still open counts with its wait so far."""
        now = self._clock() - self._start
        unloads = [wait for _, wait, op in self._waits if op in OUTBOUND]
        unloads += [now - accepted for accepted in self._outbound.values() if cut_short]
        queue, stock = np.max(list(self._peaks.values()), axis=0)
        done = len(self._waits)
        waits = np.array([wait for _, wait, _ in self._waits] or [math.nan])
        counts = np.array(list(self._wear.values()) or [(0, 0, 0)])
        used = float((counts / self._layout.warehouse.wear_limit).max())
        reached = self._worn_out < math.inf
        picking = {name: math.nan if value is None else value for name, value in report["picking"].items()}
        figures = {
            "orders_done": done,
            "orders_refused": sum(self.refusals.values()),
            "orders_per_hour": 3600 * done / self._last if self._last else math.nan,
            "wait_mean": waits.mean(),
            "wait_p95": np.percentile(waits, 95),
            "wait_worst": waits.max(),
            "unload_wait_mean": np.mean(unloads or math.nan),
            "unload_wait_p95": np.percentile(unloads or math.nan, 95),
            "load_wait_mean": np.mean([wait for _, wait, op in self._waits if op is Op.LOAD] or math.nan),
            "orders_late": report["orders"]["late"],
            "lines_per_station_hour": picking["lines_per_station_hour"],
            "visits_per_line": picking["visits_per_line"],
            "moves_per_line": self._totals["moves"] / (report["lines"]["picked"] or math.nan),
            "shipments_on_time": 100 * picking["on_time"],
            "queue_mean": self._queue_area / self._last if self._last else math.nan,
            "queue_peak": queue,
            "peak_stock": stock,
            "peak_occupancy": 100 * stock / max(1, self._layout.storage_cells),
            "peak_port_use": 100 * max((port["use"] or 0.0 for port in report["ports"]), default=math.nan),
            **{
                f"{name}_per_order": total / done if done else math.nan
                for name, total in self._totals.items()
            },
            "peak_drives": self._peak_drives,
            "peak_wear": counts.max(),
            "days_to_wear_limit": (self._worn_out if reached else self._last / used if used else math.nan)
            / DAY_SECONDS,
        }
        series = [(accepted, wait) for accepted, wait, _ in self._waits]
        values = {name: float(figures[name]) for name in FIGURES}
        return Result(
            values, reached, dict(self.refusals), series, self._wear, report, self._hours(), cut_short
        )

    def _hours(self) -> list[dict[str, Any]]:
        """Orders count in the hour in which they were accepted."""
        orders, unloads = Counter[int](), defaultdict[int, list[float]](list)
        for accepted, wait, op in self._waits:
            orders[hour := int(accepted // _HOUR)] += 1
            unloads[hour] += [wait] * (op in OUTBOUND)
        return [
            {
                "hour": hour,
                "orders": orders[hour],
                "unload_wait_p95": float(np.percentile(unloads[hour], 95)) if unloads[hour] else None,
                "queue_peak": queue,
                "stock_peak": stock,
            }
            for hour, (queue, stock) in self._peaks.items()
        ]
