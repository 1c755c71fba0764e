"""The figures that a picking site is run by: the stations' rates, and each shipment's times."""

from __future__ import annotations

import heapq
from collections import Counter, defaultdict
from typing import Any

from cellstore_core.motion.step import Op
from cellstore_core.orders.goods import is_shipment
from cellstore_core.orders.model import Order, OrderState
from cellstore_core.record.span import HOUR, Span, WorkingTime, per_hour

MOST_SHIPMENTS = 5000  # that a report lists; those that ended last


class PickingReport:
    """Sums over orders, taken one at a time."""

    def __init__(self, span: Span) -> None:
        self._span, self._counts = span, Counter[str]()
        self._stations: dict[str, WorkingTime] = defaultdict(lambda: WorkingTime(span))
        self._shipments: list[tuple[float, int, dict[str, Any]]] = []

    def add(self, order: Order) -> None:
        span, counts = self._span, self._counts
        if order.op is Op.UNLOAD and order.confirmed in span:
            counts["visits"] += 1
            self._stations[order.port].add(order.waiting_since, order.confirmed)
        if order.part_of or order.ended not in span or not (order.confirmed or is_shipment(order)):
            return
        picked = sum(bool(line.taken) for line in order.lines)
        counts["lines"] += picked
        if is_shipment(order) and order.state is OrderState.DONE:
            counts["due"] += bool(order.request.due)
            counts["late"] += order.is_late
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

    def figures(self) -> dict[str, Any]:
        counts, seconds = self._counts, sum(station.seconds for station in self._stations.values())
        return {
            "station_hours": seconds / HOUR,
            "lines_per_station_hour": per_hour(counts["lines"], seconds),
            "visits_per_line": counts["visits"] / counts["lines"] if counts["lines"] else None,
            "on_time": 1 - counts["late"] / counts["due"] if counts["due"] else None,
            "shipments": [times for _, _, times in sorted(self._shipments)],
        }
