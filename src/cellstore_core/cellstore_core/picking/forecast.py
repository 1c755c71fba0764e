"""When each open shipment is expected to end, if the stations go on at their present pace."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from cellstore_core.picking.assignment import (
    NEW_VISITS_A_LINE,
    Pace,
    Shipment,
    in_turn,
    places_at_risk,
    places_too_late,
)
from cellstore_core.picking.waiting import Table


def expected_ends(
    at_stations: Mapping[str, Sequence[Shipment]], waiting: Table, pace: Pace, travel: float
) -> dict[str, float]:
    """`at_stations` has every station that works, and each shipment there all the goods that it still needs.

    `travel` is the seconds that a container takes to come. A shipment that no station can serve has no end.
    """
    if not at_stations:
        return {}
    free_at, ends = dict.fromkeys(at_stations, pace.now + travel), dict[str, float]()
    rows = waiting.rows_for(["", *at_stations])
    since, due, lines = waiting.columns(rows)
    named = {port: np.isin(rows, waiting.rows_for([port]), kind="table") for port in at_stations}

    def serve(places: NDArray[np.intp], visits_a_line: float) -> None:
        """Each begins when the stations have shared out the work before it, and its own port is through."""
        work = visits_a_line * pace.seconds * lines[places]
        times = np.mean(list(free_at.values())) + (np.cumsum(work) - work) / len(free_at) + work
        shared = float(work.sum())
        for port in at_stations:
            own = named[port][places]
            times[own] = np.maximum(times[own], free_at[port] + np.cumsum(work[own]))
            free_at[port] += (taken := float(work[own].sum()))
            shared -= taken
        for port in at_stations:
            free_at[port] += shared / len(free_at)
        ends.update(zip(map(waiting.ids.__getitem__, rows[places].tolist()), times.tolist(), strict=True))

    serve(urgent := places_at_risk(due, lines, len(at_stations), pace), 1.0)
    for port, shipments in at_stations.items():
        served: set[str] = set()
        for shipment in in_turn(shipments, pace):
            free_at[port] += len(shipment.skus - served) * pace.seconds
            ends[shipment.id] = max(free_at[port], ends.get(shipment.id, 0.0))
            served |= shipment.skus
    late, by_arrival = places_too_late(due, lines, pace), np.argsort(since, kind="stable")
    others = by_arrival[~np.isin(by_arrival, np.append(urgent, late), kind="table")]
    serve(np.append(late, others), NEW_VISITS_A_LINE)
    return ends
