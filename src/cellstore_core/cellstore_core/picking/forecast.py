"""When each open shipment is expected to end, if the stations go on at their present pace."""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Mapping, Sequence

from cellstore_core.picking.assignment import NEW_VISITS_A_LINE, Pace, Shipment, at_risk, in_turn


def expected_ends(
    at_stations: Mapping[str, Sequence[Shipment]], waiting: Iterable[Shipment], pace: Pace, travel: float
) -> dict[str, float]:
    """`at_stations` has every station that works, and each shipment there all the goods that it still needs.

    `travel` is the seconds that a container takes to come. A shipment that no station can serve has no end.
    """
    queue = sorted(waiting, key=lambda shipment: shipment.since)
    urgent = {each.id: each for each in at_risk(queue, max(1, len(at_stations)), pace)}
    free_at, ends = dict.fromkeys(at_stations, pace.now + travel), dict[str, float]()

    def serve(shipment: Shipment, port: str, visits: float) -> None:
        free_at[port] += visits * pace.seconds
        ends[shipment.id] = max(free_at[port], ends.get(shipment.id, 0.0))

    def serve_waiting(shipments: Iterable[Shipment], visits_a_line: float) -> None:
        for shipment in shipments:
            ports = [shipment.port] if shipment.port else heapq.nsmallest(1, free_at, key=free_at.__getitem__)
            if ports and ports[0] in free_at:
                serve(shipment, ports[0], visits_a_line * len(shipment.skus))

    serve_waiting(urgent.values(), 1.0)
    for port, shipments in at_stations.items():
        served: set[str] = set()
        for shipment in in_turn(shipments, pace):
            serve(shipment, port, len(shipment.skus - served))
            served |= shipment.skus
    serve_waiting((each for each in queue if each.id not in urgent), NEW_VISITS_A_LINE)
    return ends
