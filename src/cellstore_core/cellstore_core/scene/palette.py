"""The colours, as red, green, blue and opacity from 0 to 1. The article chose most of them."""

from __future__ import annotations

from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike, NDArray

Colour = tuple[float, float, float, float]


class Look(IntEnum):
    """What a cell's colour says. Where several apply, the later one wins."""

    FREE = 0
    OCCUPIED = 1
    ENDS_FREE = 2  # the plan touches it
    ENDS_OCCUPIED = 3
    LOAD_PORT = 4
    UNLOAD_PORT = 5
    TWO_WAY_PORT = 6
    CLOSED_PORT = 7
    BLOCKED = 8

    @property
    def caption(self) -> str:
        return self.name.lower().replace("_", " ").replace("two way", "two-way")


COLOURS: dict[Look, Colour] = {
    Look.FREE: (0.72, 0.76, 0.80, 0.18),
    Look.OCCUPIED: (0.29, 0.31, 0.34, 1.0),
    Look.ENDS_FREE: (0.62, 0.81, 0.97, 1.0),
    Look.ENDS_OCCUPIED: (0.09, 0.27, 0.66, 1.0),
    Look.LOAD_PORT: (0.18, 0.62, 0.30, 1.0),
    Look.UNLOAD_PORT: (0.85, 0.20, 0.20, 1.0),
    Look.TWO_WAY_PORT: (0.58, 0.33, 0.75, 1.0),
    Look.CLOSED_PORT: (0.62, 0.55, 0.48, 1.0),
    Look.BLOCKED: (0.98, 0.83, 0.10, 1.0),
}
ROUTE: Colour = (0.10, 0.78, 0.30, 1.0)
CLEARING: Colour = (1.0, 0.55, 0.05, 1.0)
SOUGHT: Colour = (0.93, 0.10, 0.72, 1.0)
EDGE: Colour = (0.55, 0.58, 0.62, 1.0)
INK: Colour = (0.05, 0.06, 0.08, 1.0)
ALARM: Colour = (0.80, 0.08, 0.08, 1.0)

_TABLE = np.array([COLOURS[look] for look in Look])
# Lightness falls all the way, so the order survives grey print and colour blindness.
_HEAT = np.array(
    [(1.0, 0.98, 0.84), (0.99, 0.80, 0.42), (0.96, 0.50, 0.22), (0.80, 0.16, 0.16), (0.42, 0.0, 0.15)]
)


def colours(looks: ArrayLike) -> NDArray[np.float64]:
    """A row of RGBA for each look."""
    return _TABLE[np.asarray(looks, dtype=np.intp)]


def heat(shares: ArrayLike) -> NDArray[np.float64]:
    """A row of RGBA for each value: pale at 0, and dark red from 1 on."""
    values, stops = np.asarray(shares, dtype=np.float64), np.linspace(0, 1, len(_HEAT))
    return np.stack([*(np.interp(values, stops, band) for band in _HEAT.T), np.ones_like(values)], axis=-1)
