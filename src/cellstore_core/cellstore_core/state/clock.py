"""The host's clock, which can be set forward and back while the warehouse runs."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from cellstore_core.orders.model import Container

LEAST_STEP = 60.0  # seconds; a smaller change of the clock does no harm, and may be a busy machine
_TICK = 1e-6  # seconds; the finest time that a date in an exported file can hold


class Clock:
    """Gives times for the record. One that is wrong has no effect on those that follow."""

    def __init__(self, wall: Callable[[], float], stock: Iterable[Container]) -> None:
        self._wall, self._stamp = wall, 0.0
        self._latest_arrival, self._latest_by_sku = 0.0, dict[str, float]()
        for container in stock:
            self.note_ages(container)

    def stamp(self) -> float:
        """The time, made strictly increasing unless the clock has been set back, so that no two tie."""
        time = self._wall()
        self._stamp = round(max(time, self._stamp + _TICK) if self._stamp - time < LEAST_STEP else time, 6)
        return self._stamp

    @property
    def is_behind(self) -> bool:
        """Whether some goods came in later than it is now."""
        return self._latest_arrival - self._wall() >= LEAST_STEP

    def note_ages(self, container: Container) -> None:
        for item in container.items:
            self._note(item.sku, container.received)
        for arrival in container.arrivals:
            self._note(arrival.goods.sku, arrival.time)

    def arrival(self, sku: str, time: float) -> float:
        """When goods count as having come in: after the rest of their SKU, even if the clock was set back."""
        if (latest := self._latest_by_sku.get(sku, 0.0)) - self._wall() >= LEAST_STEP:
            time = round(latest + _TICK, 6)
        self._note(sku, time)
        return time

    def _note(self, sku: str, time: float) -> None:
        self._latest_by_sku[sku] = max(time, self._latest_by_sku.get(sku, 0.0))
        self._latest_arrival = max(time, self._latest_arrival)
