"""Which ports can serve as stations, with the cells and segments that work now."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cellstore_core.layout.distance import seconds_to_port
from cellstore_core.layout.warehouse import Port
from cellstore_core.motion.step import Op
from cellstore_core.record.record import Record

_CUT_OFF = 0.5  # a port is cut off if it reaches less than this share of the cells that the best one does


class Reach(NamedTuple):
    """How far a station is from the stock."""

    port: Port
    seconds: NDArray[np.float64]  # by cell
    mean_seconds: float


def working_stations(record: Record) -> dict[str, Reach]:
    """By name, the open ports that unload and are not cut off."""
    layout, found, kept = record.layout, {}, {}
    for port in (each for each in layout.warehouse.ports if each.serves(Op.UNLOAD)):
        seconds = seconds_to_port(record.working_layout, Op.UNLOAD, port.name)
        if (reached := np.isfinite(seconds) & layout.stores).any():
            found[port.name] = Reach(port, seconds, float(seconds[reached].mean()))
            kept[port.name] = int(reached.sum())
    most = max(kept.values(), default=0)
    return {name: reach for name, reach in found.items() if kept[name] >= _CUT_OFF * most}
