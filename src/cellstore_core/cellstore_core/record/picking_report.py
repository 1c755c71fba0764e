"""The figures that a picking site is run by: the stations' rates, and each shipment's times."""

from __future__ import annotations

import heapq
from array import array
from collections import Counter, defaultdict
from typing import Any

import numpy as np

from cellstore_core.motion.step import Op
from cellstore_core.orders.goods import is_shipment, is_visit
from cellstore_core.orders.model import Order, OrderState
from cellstore_core.record.span import HOUR, Span, WorkingTime, per_hour

MOST_SHIPMENTS = 5000  # that a report lists; those that ended last


class PickingReport:
    """Sums over orders, taken one at a time."""

    def __init__(self, span: Span) -> None:
        self._span, self._counts = span, Counter[str]()
        self._stations: dict[str, WorkingTime] = defaultdict(lambda: WorkingTime(span))
        self._lines = array("q")  # a hash for each that a visit has picked from; a year has millions
        self._shipments: list[tuple[float, int, dict[str, Any]]] = []

    def add(self, order: Order) -> None:
        span, counts = self._span, self._counts
        if order.op is Op.UNLOAD and is_visit(order) and order.confirmed in span and not order.verifies:
            counts["visits"] += 1
            self._stations[order.port].add(order.waiting_since, order.confirmed)
            self._lines.extend(hash((each.order, each.line)) for each in order.instructions if each.done)
        if not is_shipment(order):
            return
        picked = sum(bool(line.taken) for line in order.lines)
        if order.request.due and (on_time := self._is_on_time(order, picked)) is not None:
            counts["due"] += 1
            counts["late"] += not on_time
        if order.state is OrderState.DONE and order.ended in span:
            times = {
                "id": order.id,
                "port": order.port or None,
                "lines": picked,
                "accepted": order.accepted,
                "assigned": min((slot.since for slot in order.slots), default=None),
                "ended": order.ended,
                "due": order.request.due or None,
            }
            keep = heapq.heappush if len(self._shipments) < MOST_SHIPMENTS else heapq.heappushpop
            keep(self._shipments, (order.ended, order.sequence, times))

    def _is_on_time(self, shipment: Order, picked: int) -> bool | None:
        """None if the span does not tell: it was cancelled, had no goods, or still had time at the end."""
        span = self._span
        if not shipment.ended or shipment.ended > span.asked_until:
            return (
                False if shipment.request.due < span.until and shipment.accepted <= span.asked_until else None
            )
        if shipment.ended not in span or shipment.state is OrderState.CANCELLED:
            return None
        if shipment.state is OrderState.DONE and not any(shipment.promised):
            return None
        return shipment.state is OrderState.DONE and bool(picked) and not shipment.is_late

    def figures(self) -> dict[str, Any]:
        lines = len(np.unique(self._lines))
        counts, seconds = self._counts, sum(station.seconds for station in self._stations.values())
        return {
            "station_hours": seconds / HOUR,
            "lines_per_station_hour": per_hour(lines, seconds),
            "visits_per_line": counts["visits"] / lines if lines else None,
            "on_time": 1 - counts["late"] / counts["due"] if counts["due"] else None,
            "shipments": [times for _, _, times in sorted(self._shipments)],
        }
