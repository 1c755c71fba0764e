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
from cellstore_core.layout.warehouse import Coord, Warehouse
from cellstore_core.motion.step import Op
from cellstore_core.orders.goods import is_parent
from cellstore_core.orders.model import Order, OrderState
from cellstore_core.protocol.record import Entry

MODES = ("pause", "stop", "resume")
FAULTS = ("fault", "stuck", "mismatch", "unidentified", "storage")
EVENTS = (*MODES, *FAULTS, "segment", "registered", "write_off")  # all that a report reads
_HOUR = 3600.0
_MOST_ROWS = 200  # of `by_hour`; a longer span gets rows of several hours

Figures = dict[str, Any]


@dataclass(frozen=True)
class Span:
    """The stretch of time that a report covers."""

    since: float
    until: float

    def __contains__(self, time: float) -> bool:
        return bool(time) and self.since <= time <= self.until

    @property
    def seconds(self) -> float:
        return self.until - self.since

    def overlap(self, start: float, end: float) -> float:
        return max(0.0, min(end, self.until) - max(start, self.since))

    def per_hour(self, count: int) -> float | None:
        return count * _HOUR / self.seconds if self.seconds else None


def report(
    span: Span, warehouse: Warehouse, orders: Iterable[Order], entries: Iterable[Entry], inside: int
) -> Figures:
    """`orders` are the open ones and those that have ended since the span began.

    `entries` are every crossing of a port and each of `EVENTS` since then, and all changes of mode ever.
    `inside` is how many containers are in cells after the last of them.
    """
    layout, work, traffic = Layout(warehouse), _Work(span), _Traffic(span)
    for order in orders:
        work.add(order)
    for entry in entries:
        traffic.add(entry)
    events = sorted(traffic.others, key=lambda entry: entry.number)
    faults = Counter(e.event for e in events if e.event in FAULTS and e.time in span)
    lost = sum(e.event == "segment" and not e.text.endswith(": answers") and e.time in span for e in events)
    return {
        "since": span.since,
        "until": span.until,
        **work.figures(),
        "ports": _ports(span, layout, work.stays, traffic.crossings),
        "fill": traffic.fill(inside, layout.storage_cells),
        "faults": {**{event: faults[event] for event in FAULTS}, "segment": lost},
        "halted": _halted(span, events),
        "by_hour": work.by_hour(),
    }


class _Traffic:
    """The containers that came and went. A year has millions, so only a few bytes are kept of each."""

    def __init__(self, span: Span) -> None:
        self._span = span
        self._times, self._changes = array("d"), array("b")
        self.crossings = Counter[tuple[Coord, bool]]()  # by cell, and whether inwards
        self.others: list[Entry] = []

    def add(self, entry: Entry) -> None:
        if entry.event in ("transfer", "registered"):
            self._changes.append(bool(entry.target) - bool(entry.source))
        elif entry.event == "write_off" and "last at (" in entry.text:
            self._changes.append(-1)
        else:
            self.others.append(entry)
            return
        self._times.append(entry.time)
        if entry.event == "transfer" and entry.time in self._span and (at := entry.source or entry.target):
            self.crossings[at, entry.source is None] += 1

    def fill(self, inside: int, cells: int) -> Figures:
        """Worked out backwards from the stock as it is now."""
        span, start = self._span, inside - sum(self._changes)
        times, moment = np.unique(self._times, return_inverse=True)
        within = times <= span.until
        counts = start + np.cumsum(np.append(0, np.bincount(moment, self._changes)[within]))
        lengths = np.diff(times[within], prepend=span.since, append=span.until)
        mean = counts @ lengths / span.seconds if span.seconds else counts[-1]
        levels = {"start": start, "mean": mean, "peak": counts.max(), "end": counts[-1]}
        return {"cells": cells, **{name: float(count) / max(cells, 1) for name, count in levels.items()}}


class _Work:
    """Sums over orders, taken one at a time so that a long span needs little memory."""

    def __init__(self, span: Span) -> None:
        self._span = span
        self._ends, self._counts = Counter[str](), Counter[str]()
        self._waits: dict[str, array[float]] = defaultdict(lambda: array("d"))
        self._done, self._lines = array("d"), array("d")
        self.stays: dict[str, list[tuple[float, float, float]]] = defaultdict(list)  # arrived, left, accepted

    def add(self, order: Order) -> None:
        span, counts = self._span, self._counts
        if order.arrived:
            left = order.confirmed or order.ended or span.until
            self.stays[order.port].append((order.arrived, left, order.accepted))
        if order.part_of:  # the user sent its shipment
            return
        # A person has it when it arrives. What follows is their time, and the way back.
        served = order.arrived or order.ended
        due = order.request.due
        counts["late"] += (
            bool(due)
            and due < (served or span.until)
            and (served or span.until) in span
            and order.state not in (OrderState.FAILED, OrderState.CANCELLED)
        )
        if order.ended not in span:
            return
        self._ends[order.state] += 1
        if order.state is OrderState.DONE:
            self._done.append(order.ended)
            self._waits[order.op].append(max(0.0, served - order.accepted))
            counts["shipments"] += order.op is Op.SHIP or (is_parent(order) and order.op is Op.UNLOAD)
        for line in order.lines:
            self._lines.extend([order.ended] * bool(line.taken))
            counts["pieces"] += line.taken
            counts["short"] += bool(line.short) and order.state is OrderState.DONE

    def figures(self) -> Figures:
        span, counts = self._span, self._counts
        ends = {
            state.value: self._ends[state]
            for state in (OrderState.DONE, OrderState.FAILED, OrderState.CANCELLED)
        }
        return {
            "orders": {
                **ends,
                "per_hour": span.per_hour(len(self._done)),
                "late": counts["late"],
                "shipments": counts["shipments"],
            },
            "lines": {
                "picked": len(self._lines),
                "per_hour": span.per_hour(len(self._lines)),
                "short": counts["short"],
                "pieces": counts["pieces"],
            },
            "waits": {str(op): _spread(waits) for op, waits in sorted(self._waits.items())},
        }

    def by_hour(self) -> list[Figures]:
        hours = max(1, int(np.ceil(self._span.seconds / _HOUR)))
        width = -(-hours // _MOST_ROWS)
        edges = self._span.since + _HOUR * np.arange(0, hours + width, width)
        orders, lines = (np.histogram(times, edges)[0].tolist() for times in (self._done, self._lines))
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
    layout: Layout,
    stays: dict[str, list[tuple[float, float, float]]],
    crossings: Counter[tuple[Coord, bool]],
) -> list[Figures]:
    crossed = Counter[tuple[str, bool]]()
    for (at, inwards), count in crossings.items():
        if layout.contains(at) and (port := layout.port_at(layout.index(at))):
            crossed[port.name, inwards] += count
    figures = []
    for port in layout.warehouse.ports:
        visits, (loads, unloads) = (
            sorted(stays.get(port.name, ())),
            (crossed[port.name, way] for way in (True, False)),
        )
        # Only the time in which the next container was already asked for is the warehouse's doing.
        gaps = [
            max(0.0, after[0] - max(before[1], after[2]))
            for before, after in itertools.pairwise(visits)
            if after[0] in span and after[2] <= before[1]
        ]
        busy = sum(span.overlap(arrived, left) for arrived, left, _ in visits)
        busy += (loads + unloads) * layout.warehouse.transfer_time.port
        cells = len(layout.cells_of_port[port.name])
        figures.append(
            {
                "port": port.name,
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
        if entry.event in MODES and (mode, entry.event) != ("stop", "pause"):  # a pause does not lift a stop
            seconds[mode] += span.overlap(since, entry.time)
            mode, since = entry.event, entry.time
    seconds[mode] += span.overlap(since, span.until)
    return {"paused": seconds["pause"], "stopped": seconds["stop"]}
