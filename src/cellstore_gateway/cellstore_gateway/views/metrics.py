"""The warehouse's figures for Prometheus."""

from __future__ import annotations

import collections
import time
from collections.abc import Iterator
from typing import Any

from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Counter, Histogram, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from cellstore_client import Client
from cellstore_core.errors import CellstoreError
from cellstore_core.layout.grid import Layout
from cellstore_core.orders.model import Order
from cellstore_core.protocol.record import AlarmCode, Cause, Mode
from cellstore_core.record.queries import warehouse_in_force

CONTENT_TYPE = CONTENT_TYPE_LATEST
_PATIENCE = 5.0  # seconds; Prometheus gives a scrape 10
_SECONDS = (1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1800, 3600)


class Metrics(Collector):
    """Collects gauges at each scrape, and counts the orders that end while this process listens."""

    def __init__(self, client: Client) -> None:
        self._client, self._registry = client, CollectorRegistry()
        own: dict[str, Any] = {"namespace": "cellstore", "registry": self._registry}
        self._ended = Counter("orders_ended", "Orders that have ended.", ["op", "state"], **own)
        self._seconds = Histogram(
            "order_seconds", "From acceptance until done.", ["op"], buckets=_SECONDS, **own
        )
        self._registry.register(self)

    def hear(self, order: Order) -> None:
        if not order.is_open and not order.part_of:
            self._ended.labels(order.op, order.state).inc()
            if order.state == "done":
                self._seconds.labels(order.op).observe(max(0.0, order.ended - order.accepted))

    def text(self) -> bytes:
        return generate_latest(self._registry)

    def collect(self) -> Iterator[GaugeMetricFamily]:
        try:
            snapshot, stock, _ = self._client.excerpt(
                parts=["orders", "alarms"], until=time.monotonic() + _PATIENCE
            )
            behind = self._client.delivery()["behind"]
        except CellstoreError:
            yield _gauge("up", "Whether the state node answers.", "", {"": 0})
            return
        condition, cells = snapshot.condition, Layout(warehouse_in_force(snapshot))
        states = collections.Counter(order.state.value for order in snapshot.orders)
        causes = collections.Counter(block.cause for block in condition.blocks)
        yield _gauge("up", "Whether the state node answers.", "", {"": 1})
        yield _gauge("mode", "1 for the present mode.", "mode", {m: m is condition.mode for m in Mode})
        yield _gauge("containers", "Containers on record.", "", {"": stock})
        yield _gauge("storage_cells", "Cells that store.", "", {"": cells.storage_cells})
        yield _gauge(
            "orders_open", "Open orders.", "state", {key: states[key] for key in ("queued", "running")}
        )
        alarms = collections.Counter(alarm.code for alarm in snapshot.alarms)
        yield _gauge(
            "alarms", "Alarms that have not been cleared.", "code", {c: alarms[c] for c in AlarmCode}
        )
        yield _gauge(
            "feed_behind", "Entries of the feed that the webhooks have yet to deliver.", "", {"": behind}
        )
        yield _gauge("blocked_cells", "Blocked cells.", "cause", {cause: causes[cause] for cause in Cause})
        yield _gauge(
            "segment_up",
            "Whether it is in use.",
            "segment",
            {s.name: not s.problem for s in condition.segments},
        )


def _gauge(name: str, text: str, label: str, values: dict[str, int]) -> GaugeMetricFamily:
    gauge = GaugeMetricFamily(f"cellstore_{name}", text, labels=[label] * bool(label))
    for key, value in values.items():
        gauge.add_metric([str(key)] * bool(label), value)
    return gauge
