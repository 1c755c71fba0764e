"""Chooses the next shipment for a free slot, and the order in which a station works on its shipments.

The constants were chosen on days of the retailer other than those of the manual's figures.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Collection, Sequence, Set
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[np.float64]

SHORT = 20  # lines; such a shipment gives its slot back within minutes
NEW_VISITS_A_LINE = 0.8  # what a line that still waits is expected to need
_CRITICAL = 0.5  # of a station's fair share of all the work; a longer shipment would end alone if it waited
_SIZE = -0.1  # the weight of the logarithm of the lines: a long shipment shares more with those that follow
_LOAD = 0.1  # of a station's work, as a share of the busiest one's
_TRAVEL = 0.025  # of each second that the containers are from the station
_FINALISTS = 16  # pairs for which that distance is worked out
_DUE_MARGIN = 1.3  # times the work that is due first, since visits for other shipments come in between
_DUE_LEAD = 1200.0  # seconds to get a slot and the first containers
_PROGRESS = 0.2  # lines by which a shipment counts as shorter for each visit's time that it has been open


@dataclass(frozen=True)
class Shipment:
    """An open shipment, as far as it has no containers yet."""

    id: str
    skus: Set[str]
    since: float  # when it counts as having come, with its priority; or when it got its slot
    due: float = math.inf
    port: str = ""  # the one that it names
    priority: int = 0


@dataclass(frozen=True)
class Station:
    """A port at which a person picks."""

    port: str
    skus: Set[str]  # of the containers that are yet to come there
    wants_work: bool  # it has a slot for another shipment
    last_slot: bool  # and with that one taken, none would soon be free

    @property
    def visits(self) -> int:
        return len(self.skus)


@dataclass(frozen=True)
class Pace:
    """The time, and how quickly a station works."""

    now: float
    seconds: float  # from one visit to the next


def at_risk(shipments: Collection[Shipment], pace: Pace) -> list[Shipment]:
    """Those that a station has to take next to be on time, and still can be, the earliest due first."""
    if not (dated := [each for each in shipments if each.due < math.inf]):
        return []
    due, lines = np.array([(each.due, len(each.skus)) for each in dated]).T
    return [dated[place] for place in places_at_risk(due, lines, 1, pace)]


def places_at_risk(due: Numbers, lines: Numbers, stations: int, pace: Pace) -> NDArray[np.intp]:
    """As `at_risk`, for several stations and for shipments that are given as columns."""
    savable = np.flatnonzero((pace.now + lines * pace.seconds <= due) & (due < math.inf))
    by_due = savable[np.argsort(due[savable], kind="stable")]
    seconds = np.maximum(np.cumsum(lines[by_due]) / stations, lines[by_due]) * pace.seconds
    pressed = np.flatnonzero(pace.now + _DUE_MARGIN * seconds + _DUE_LEAD > due[by_due])
    return by_due[: pressed[-1] + 1 if len(pressed) else 0]


def places_too_late(due: Numbers, lines: Numbers, pace: Pace) -> NDArray[np.intp]:
    """Of the shipments that can no longer be on time, the earliest due first."""
    lost = np.flatnonzero(due < pace.now + lines * pace.seconds)
    return lost[np.argsort(due[lost], kind="stable")]


def choose(
    stations: Sequence[Station],
    candidates: Sequence[Shipment],
    waiting_lines: int,
    travel: Callable[[Shipment, str], float],
    any_length: bool = False,
) -> tuple[Station, Shipment] | None:
    """The pair that needs the fewest new visits for each line, while the stations' work stays even.

    `waiting_lines` counts all the shipments that have no slot, and `travel` gives the mean seconds from a
    shipment's containers to a port. With `any_length`, a long shipment may take a station's last slot.
    """
    loads = [station.visits for station in stations]
    fair = max(1.0, (sum(loads) + NEW_VISITS_A_LINE * waiting_lines) / len(stations))
    pairs: list[tuple[bool, float, Station, Shipment]] = []
    for station in (each for each in stations if each.wants_work):
        for shipment in (each for each in candidates if each.port in ("", station.port)):
            lines, new = len(shipment.skus) or 1, len(shipment.skus - station.skus)
            if station.last_slot and lines > SHORT and not any_length:
                continue
            excess = max(0.0, station.visits + new - fair)
            if excess and new and station.visits > min(loads) and not (shipment.port or any_length):
                continue
            can_wait = lines < _CRITICAL * fair
            score = new / lines + _SIZE * math.log(lines) + _LOAD * station.visits / max(1, *loads)
            pairs.append((can_wait, score, station, shipment))
    finalists = heapq.nsmallest(_FINALISTS, pairs, key=lambda pair: pair[:2])
    best = min(finalists, key=lambda p: (p[0], p[1] + _TRAVEL * travel(p[3], p[2].port)), default=None)
    return best and best[2:]


def in_turn(shipments: Collection[Shipment], pace: Pace) -> list[Shipment]:
    """The shipments of one station, in the order in which their containers are sent for."""
    urgent = at_risk(shipments, pace)

    def turn(each: Shipment) -> tuple[int, bool, float]:
        open_for = (pace.now - each.since) / pace.seconds
        return (
            -each.priority,
            each.due > pace.now + len(each.skus) * pace.seconds,
            len(each.skus) - _PROGRESS * open_for,
        )

    return urgent + sorted((each for each in shipments if each not in urgent), key=turn)
