"""Figures of a run, gathered from the changes that the state machine publishes."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cellstore_core.errors import Code
from cellstore_core.inputs.limits import DAY_SECONDS
from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import DRIVES_SIDEWAYS, DRIVES_VERTICAL, Coord
from cellstore_core.motion.step import Kind, Op, Step
from cellstore_core.orders.kinds import ORDER_KINDS
from cellstore_core.orders.model import Container, Order, OrderState
from cellstore_core.planning.criteria import direction_energy
from cellstore_core.protocol.record import Change, Phase, Transfer
from cellstore_core.record.report import wait_of

OUTBOUND = tuple(op for op, kind in ORDER_KINDS.items() if kind.issues_goods)  # they wait as unloads do
_HOUR = 3600.0

# Each figure's name in JSON, and its title for people.
FIGURES = {
    "orders_done": "orders done",
    "orders_refused": "orders not served",
    "orders_not_accepted": "of these, refused when sent",
    "orders_failed": "of these, accepted and failed",
    "orders_per_hour": "orders per hour of the run",
    "wait_mean": "wait, mean (s)",
    "wait_p95": "wait, 95th percentile (s)",
    "wait_worst": "wait, worst (s)",
    "unload_wait_mean": "wait for an unload or shipment, mean (s)",
    "unload_wait_p95": "wait for an unload or shipment, 95th percentile (s)",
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
    "drive_hours": "running time of all drives (h)",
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
    waits_by_order: dict[str, float] = field(default_factory=dict)  # as `Meter.outbound_waits`
    trace: dict[str, list[Any]] = field(default_factory=dict)  # the JSON of `history` and `movements`


class Meter:
    """Listens to a run, and adds up its figures."""

    def __init__(self, layout: Layout, stock: Iterable[Container], clock: Callable[[], float]) -> None:
        self._layout, self._clock, self._start = layout, clock, clock()
        self._containers = {container.id: container for container in stock}
        self._inside = {name for name, container in self._containers.items() if container.at}
        self.open: set[str] = set()
        self.work_done = 0  # orders that have ended; of a shipment, each line as it is picked
        self._picked: dict[str, int] = {}  # by open order, its part of that
        self._outbound: dict[str, float] = {}  # when each open unload was accepted
        self._served: dict[str, float] = {}
        self._confirmed: set[str] = set()  # of the open orders
        self._visits = Counter[int]()  # by the hour of their confirmation
        self._queue_area = self._noted = 0.0
        self._queue = 0
        self._peaks = {0: (0, len(self._inside))}  # by hour: of the open orders, and of the stock
        self.refusals: Counter[str] = Counter()
        self.not_accepted = 0
        self._waits: list[tuple[float, float, Op]] = []
        self._moves = [0, 0, 0, 0]  # along x, along y, up and down
        self._totals = dict.fromkeys(("idle_moves", "mass", "fragility"), 0.0)
        self._running: set[int] = set()
        self._drives = self._peak_drives = 0
        self._drives_since = self._start
        self._wear = [[0] * layout.count for _ in range(3)]  # by axis and cell
        self._worn_out = math.inf
        self._last = 0.0

    def note(self, change: Change) -> None:
        now = self._clock() - self._start
        for container in change.containers:
            self._containers[container.id] = container
            (self._inside.add if container.at else self._inside.discard)(container.id)
        self._inside.difference_update(change.gone)
        for order in change.orders:
            if order.confirmed and order.id not in self._confirmed:
                self._confirmed.add(order.id)
                self._visits[int(now // _HOUR)] += 1
            if not order.is_open:
                self._confirmed.discard(order.id)
            if order.part_of:  # its shipment counts
                continue
            self._note_work(order)
            if order.is_open:
                self.open.add(order.id)
                if order.op in OUTBOUND and not order.arrived:
                    self._outbound[order.id] = order.accepted - self._start
                else:
                    self._outbound.pop(order.id, None)
                continue
            self.open.discard(order.id)
            self._outbound.pop(order.id, None)
            self._last = now
            if order.state is OrderState.DONE:
                self._waits.append((order.accepted - self._start, wait_of(order), order.op))
                if order.code is Code.SHORT and order.op in OUTBOUND and not order.request.partial:
                    self._served[order.id] = math.inf
                elif order.op in OUTBOUND and (not order.lines or any(line.taken for line in order.lines)):
                    self._served[order.id] = wait_of(order)
            else:
                self.refusals[order.code.label] += 1
        self._queue_area += self._queue * (now - self._noted)
        self._queue, self._noted, hour = len(self.open), now, int(now // _HOUR)
        queue, stock = self._peaks.get(hour, (0, 0))
        self._peaks[hour] = (max(queue, self._queue), max(stock, len(self._inside)))

    def outbound_waits(self) -> dict[str, float]:
        """By order, the wait of each unload and shipment. That of an open one is its wait so far.

        One that did not get what it was promised waits for ever, and one that was promised nothing has none.
        """
        now = self._clock() - self._start
        return self._served | {key: now - accepted for key, accepted in self._outbound.items()}

    def _note_work(self, order: Order) -> None:
        whole = len(order.request.lines) or 1
        self.work_done -= self._picked.pop(order.id, 0)
        if order.is_open:
            self._picked[order.id] = min(len(order.instructions), whole - 1)
        self.work_done += self._picked.get(order.id, whole)

    def note_transfers(self, transfers: Iterable[Transfer]) -> None:
        """For a rig that publishes every transfer."""
        for transfer in transfers:
            if transfer.kind is Kind.MOVE and transfer.phase in (Phase.RUNNING, Phase.DONE):
                cells = tuple(map(self._layout.index, transfer.cells))
                step = Step(transfer.kind, cells, transfer.containers, transfer.order)
                if transfer.id not in self._running:
                    self._running.add(transfer.id)
                    self.note_move(step, False)
                if transfer.phase is Phase.DONE:
                    self._running.remove(transfer.id)
                    self.note_move(step, True)

    def note_move(self, step: Step, ended: bool) -> None:
        cells, moves, totals = step.cells, len(step.containers), self._totals
        axis = self._layout.axis(cells[0], cells[1])
        drives = moves * (DRIVES_VERTICAL if axis == 2 else DRIVES_SIDEWAYS)
        if (now := self._clock()) > self._drives_since:  # moves that end and start at once do not overlap
            self._peak_drives, self._drives_since = max(self._peak_drives, self._drives), now
        self._drives += -drives if ended else drives
        if not ended:
            return
        self._moves[3 if axis == 2 and cells[1] < cells[0] else axis] += moves
        totals["idle_moves"] += 0 if step.order else moves
        for container in map(self._containers.__getitem__, step.containers):
            totals["mass"] += container.mass or self._layout.warehouse.unstated_mass
            totals["fragility"] += container.fragility
        wear, limit = self._wear[axis], self._layout.warehouse.wear_limit[axis]
        for cell in cells[:-1] + cells[1:]:
            wear[cell] += 1
            if wear[cell] >= limit:
                self._worn_out = min(self._worn_out, now - self._start)

    def result(self, report: dict[str, Any], cut_short: bool = False) -> Result:
        """`report` is that of the whole run. An unload that is still open counts with its wait so far."""
        now = self._clock() - self._start
        unloads = [wait for _, wait, op in self._waits if op in OUTBOUND]
        unloads += [now - accepted for accepted in self._outbound.values() if cut_short]
        queue, stock = np.max(list(self._peaks.values()), axis=0)
        done = len(self._waits)
        waits = np.array([wait for _, wait, _ in self._waits] or [math.nan])
        counts, times = np.array(self._wear).T, self._layout.warehouse.transfer_time
        energies = direction_energy(self._layout)[[0, 2, 4, 5]]
        totals = {"moves": sum(self._moves), "energy": float(energies @ self._moves), **self._totals}
        seconds = np.array([times.x, times.y, times.up, times.down])
        drive_seconds = (seconds * np.repeat([DRIVES_SIDEWAYS, DRIVES_VERTICAL], 2)) @ self._moves
        used = float((counts / self._layout.warehouse.wear_limit).max())
        reached = self._worn_out < math.inf
        picking = {name: math.nan if value is None else value for name, value in report["picking"].items()}
        figures = {
            "orders_done": done,
            "orders_refused": sum(self.refusals.values()),
            "orders_not_accepted": self.not_accepted,
            "orders_failed": report["orders"]["failed"],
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
            "moves_per_line": totals["moves"] / (report["lines"]["picked"] or math.nan),
            "shipments_on_time": 100 * picking["on_time"],
            "queue_mean": self._queue_area / self._last if self._last else math.nan,
            "queue_peak": queue,
            "peak_stock": stock,
            "peak_occupancy": 100 * stock / max(1, self._layout.storage_cells),
            "peak_port_use": 100 * max((port["use"] or 0.0 for port in report["ports"]), default=math.nan),
            **{f"{name}_per_order": total / done if done else math.nan for name, total in totals.items()},
            "drive_hours": drive_seconds / _HOUR,
            "peak_drives": self._peak_drives,
            "peak_wear": counts.max(),
            "days_to_wear_limit": (self._worn_out if reached else self._last / used if used else math.nan)
            / DAY_SECONDS,
        }
        series = [(accepted, wait) for accepted, wait, _ in self._waits]
        values = {name: float(figures[name]) for name in FIGURES}
        worn = np.flatnonzero(counts.any(axis=1)).tolist()
        wear = {self._layout.coord(cell): tuple(counts[cell].tolist()) for cell in worn}
        return Result(values, reached, dict(self.refusals), series, wear, report, self._hours(), cut_short)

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
                "visits": self._visits[hour],
                "queue_peak": queue,
                "stock_peak": stock,
            }
            for hour, (queue, stock) in self._peaks.items()
        ]
