"""How long the person at each port takes for a visit, learnt from their confirmations."""

from __future__ import annotations

from cellstore_core.orders.model import Order

_UNKNOWN = 8.0  # seconds, at drives that run in real time
_WEIGHT = 0.2  # of the newest visit
_OUTLIER = 3.0  # times the usual time; a longer visit held a break
_PATIENCE, _GRACE = 2.0, 3.0  # a person is away after so many times the usual time, and so many seconds more


class Handling:
    """Times are seconds of the wall clock. `speed` is that of simulated drives, whose people keep up."""

    def __init__(self) -> None:
        self._usual: dict[str, float] = {}
        self._last_confirmed: dict[str, float] = {}

    def usual(self, port: str, speed: float) -> float:
        return self._usual.get(port, _UNKNOWN / speed)

    def began(self, visit: Order) -> float:
        """When the person turned to a visit. At a port of two cells, that is after the one before."""
        return max(visit.arrived, self._last_confirmed.get(visit.port, 0.0))

    def deadline(self, visit: Order, speed: float) -> float:
        """When the person counts as away, if they have not confirmed."""
        return self.began(visit) + _PATIENCE * self.usual(visit.port, speed) + _GRACE / speed

    def note(self, visit: Order, speed: float) -> None:
        usual = self.usual(visit.port, speed)
        seconds = min(max(0.0, visit.confirmed - self.began(visit)), _OUTLIER * usual + _GRACE / speed)
        self._usual[visit.port] = usual + _WEIGHT * (seconds - usual)
        self._last_confirmed[visit.port] = visit.confirmed
