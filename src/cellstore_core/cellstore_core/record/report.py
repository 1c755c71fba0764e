"""The figures of a span of time, the same live and in the simulator. Times are in seconds."""

from __future__ import annotations

import itertools
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cellstore_core.layout.grid import Layout
from cellstore_core.orders.goods import is_shipment
from cellstore_core.orders.model import Order, OrderState
from cellstore_core.protocol.record import Entry
from cellstore_core.reasons import Why, is_because
from cellstore_core.record.picking_report import PickingReport
from cellstore_core.record.span import HOUR, Span, WorkingTime, per_hour

MODES = ("pause", "stop", "resume")
FAULTS = ("fault", "stuck", "mismatch", "unidentified", "storage")
EVENTS = (*MODES, *FAULTS, "segment", "registered", "write_off", "clock")  # all that a report reads
CAPACITIES = "capacities"  # the stored fact that lists each Capacity, with the time at which it began
_MOST_ROWS = 200  # of `by_hour`; a longer span gets rows of several hours

Figures = dict[str, Any]


@dataclass(frozen=True)
class Capacity:
    """What a report needs to know of a layout."""

    storage_cells: int
    port_cells: dict[str, int]
    port_seconds: float

    @staticmethod
    def of(layout: Layout) -> Capacity:
        cells = {port.name: len(layout.cells_of_port[port.name]) for port in layout.warehouse.ports}
        return Capacity(int(layout.storage_cells), cells, layout.warehouse.transfer_time.port)


def report(
    span: Span, capacities: Sequence[Capacity], orders: Iterable[Order], entries: Iterable[Entry], inside: int
) -> Figures:
    """`capacities` are those in force during the span, and `orders` the open ones and
    those that have ended since the span began.

    `entries` are every crossing of a port and each of `EVENTS` since then, and all changes of mode ever.
    `inside` is how many containers are in cells after the last of them.
    """
    work, picking, traffic = _Work(span), PickingReport(span), _Traffic(span)
    for order in orders:
        work.add(order)
        picking.add(order)
    for entry in entries:
        traffic.add(entry)
    events = sorted(traffic.others, key=lambda entry: entry.number)
    faults = Counter(e.event for e in events if e.event in FAULTS and e.time in span)
    lost = sum(is_because(e.why, Why.SEGMENT_LOST) and e.time in span for e in events)
    return {
        "since": span.since,
        "until": span.until,
        **work.figures(),
        "picking": picking.figures(),
        "ports": _ports(span, capacities, work.stays, traffic.crossings),
        "fill": traffic.fill(inside, capacities[-1].storage_cells),
        "faults": {**{event: faults[event] for event in FAULTS}, "segment": lost},
        "halted": _halted(span, events),
        "by_hour": work.by_hour(),
    }


def wait_of(order: Order) -> float:
    """Of an order that is done. It ends when a person has the container, since what follows is their time."""
    return max(0.0, (order.arrived or order.ended) - order.waiting_since)


class _Traffic:
    """The containers that came and went. A year has millions, so only a few bytes are kept of each."""

    def __init__(self, span: Span) -> None:
        self._span = span
        self._times, self._changes = array("d"), array("b")
        self.crossings = Counter[tuple[str, bool]]()  # by port, and whether inwards
        self.others: list[Entry] = []

    def add(self, entry: Entry) -> None:
        if entry.event not in ("transfer", "registered", "write_off"):
            self.others.append(entry)
            return
        self._changes.append(bool(entry.target) - bool(entry.source))
        self._times.append(entry.time)
        if entry.event == "transfer" and entry.time in self._span:
            self.crossings[entry.port, entry.source is None] += 1

    def fill(self, inside: int, cells: int) -> Figures:
        """Worked out backwards from the stock as it is now."""
        span, start = self._span, inside - sum(self._changes)
        times, moment = np.unique(self._times, return_inverse=True)
        within = times <= span.asked_until
        counts = start + np.cumsum(np.append(0, np.bincount(moment, self._changes)[within]))
        lengths = np.diff(times[within].clip(span.since, span.until), prepend=span.since, append=span.until)
        mean = counts @ lengths / span.seconds if span.seconds else counts[-1]
        levels = {"start": start, "mean": mean, "peak": counts.max(), "end": counts[-1]}
        return {"cells": cells, **{name: float(count) / max(cells, 1) for name, count in levels.items()}}


class _Work:
    """Sums over orders, taken one at a time so that a long span needs little memory."""

    def __init__(self, span: Span) -> None:
        self._span = span
        self._ends, self._counts = Counter[str](), Counter[str]()
        self._waits: dict[str, array[float]] = defaultdict(lambda: array("d"))
        self._working = WorkingTime(span)
        self._done, self._lines = array("d"), array("d")
        self.stays: dict[str, list[tuple[float, float, float]]] = defaultdict(list)  # arrived, left, accepted

    def add(self, order: Order) -> None:
        span, counts = self._span, self._counts
        if order.arrived:
            left = order.confirmed or order.ended or span.until
            self.stays[order.port].append((order.arrived, left, order.accepted))
        if order.state is OrderState.DONE:
            self._working.add(order.waiting_since, order.ended)
        if order.part_of:  # the user sent its shipment
            return
        counts["late"] += self._counts_as_late(order)
        if order.ended not in span:
            return
        self._ends[order.state] += 1
        if order.state is OrderState.DONE:
            self._done.append(order.ended)
            self._waits[order.op].append(wait_of(order))
            counts["shipments"] += is_shipment(order)
        for line in order.lines:
            self._lines.extend([order.ended] * bool(line.taken))
            counts["pieces"] += line.taken
            counts["short"] += bool(line.short) and order.state is OrderState.DONE

    def _counts_as_late(self, order: Order) -> bool:
        """Whether it was served late in the span, or overdue at its end. What came later is ignored."""
        span, served = self._span, order.arrived or order.ended
        if not served or served > span.asked_until:
            return 0 < order.request.due < span.until and order.accepted <= span.asked_until
        return order.is_late and served in span

    def figures(self) -> Figures:
        counts, working = self._counts, self._working.seconds
        ends = {state: self._ends[state] for state in ("done", "failed", "cancelled")}
        return {
            "working": working,
            "orders": {
                **ends,
                "per_hour": per_hour(len(self._done), working),
                "late": counts["late"],
                "shipments": counts["shipments"],
            },
            "lines": {
                "picked": len(self._lines),
                "per_hour": per_hour(len(self._lines), working),
                "short": counts["short"],
                "pieces": counts["pieces"],
            },
            "waits": {str(op): _spread(waits) for op, waits in sorted(self._waits.items())},
        }

    def by_hour(self) -> list[Figures]:
        hours = max(1, int(np.ceil(self._span.seconds / HOUR)))
        width = -(-hours // _MOST_ROWS)
        edges = self._span.since + HOUR * np.arange(0, hours + width, width)
        times = (np.clip(each, self._span.since, self._span.until) for each in (self._done, self._lines))
        orders, lines = (np.histogram(each, edges)[0].tolist() for each in times)
        return [
            {"since": s, "orders": o, "lines": n}
            for s, o, n in zip(edges.tolist(), orders, lines, strict=False)
        ]


def _spread(seconds: Sequence[float]) -> Figures:
    return {
        "count": len(seconds),
        "mean": float(np.mean(seconds)),
        "p95": float(np.percentile(seconds, 95)),
        "longest": max(seconds),
    }


def _ports(
    span: Span,
    capacities: Sequence[Capacity],
    stays: dict[str, list[tuple[float, float, float]]],
    crossings: Counter[tuple[str, bool]],
) -> list[Figures]:
    """The figures of each port that there was during the span."""
    ports = {name: cells for capacity in capacities for name, cells in capacity.port_cells.items()}
    visited = (name for name, visits in stays.items() if any(arrived in span for arrived, _, _ in visits))
    figures = []
    for name in dict.fromkeys((*ports, *sorted({*(name for name, _ in crossings if name), *visited}))):
        visits, loads, unloads = sorted(stays.get(name, ())), crossings[name, True], crossings[name, False]
        # Only the time in which the next container was already asked for is the warehouse's doing.
        gaps = [
            max(0.0, after[0] - max(before[1], after[2]))
            for before, after in itertools.pairwise(visits)
            if after[0] in span and after[2] <= before[1]
        ]
        busy = sum(span.overlap(arrived, left) for arrived, left, _ in visits)
        busy += (loads + unloads) * capacities[-1].port_seconds
        cells = ports.get(name, 1)
        figures.append(
            {
                "port": name,
                "in": loads,
                "out": unloads,
                "visits": sum(arrived in span for arrived, _, _ in visits),
                "use": min(1.0, busy / (span.seconds * cells)) if span.seconds and cells else None,
                "wait_between": float(np.mean(gaps)) if gaps else None,
            }
        )
    return figures


def _halted(span: Span, entries: Sequence[Entry]) -> Figures:
    seconds, mode, since = dict.fromkeys(MODES, 0.0), "resume", span.since
    for entry in entries:
        if entry.why and is_because(entry.why, Why.CLOCK_SET):  # the time in between never passed
            seconds[mode] += span.overlap(since, entry.time - entry.why.facts["seconds"])
            since = entry.time
        elif entry.event in MODES and (mode, entry.event) != ("stop", "pause"):  # a pause lifts no stop
            seconds[mode] += span.overlap(since, entry.time)
            mode, since = entry.event, entry.time
    seconds[mode] += span.overlap(since, span.until)
    return {"paused": seconds["pause"], "stopped": seconds["stop"]}
