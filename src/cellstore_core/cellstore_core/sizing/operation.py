"""A day at the chosen warehouse: who is at work in each hour, and the energy that the drives take."""

from __future__ import annotations

import math
from typing import NamedTuple

from cellstore_core.inputs.limits import DAY_SECONDS
from cellstore_core.simulation.staff import time_of_day
from cellstore_core.sizing.search import Attempt, Sizing

_HOUR = 3600


class Hour(NamedTuple):
    """One hour of a mean day."""

    hour: int
    staffed: float  # people at the stations
    busy: float  # of them, those who handle a container


class Energy(NamedTuple):
    """What the running drives take. Controllers and sensors come on top."""

    kwh_a_day: float
    peak_kw: float


def days_of_orders(sizing: Sizing) -> int:
    """The days on which orders came, counted from the first order."""
    first = sizing.profile.workload.orders[0][0]
    return len({(time - first) // DAY_SECONDS for time, _ in sizing.profile.workload.orders})


def staffing(sizing: Sizing, chosen: Attempt) -> list[Hour]:
    requirements, days = sizing.requirements, days_of_orders(sizing)
    roster, busy = requirements.roster_with(chosen.config.shift), [0.0] * 24
    for hour, visits in chosen.measured.visits:
        # An hour of the run lies in two of the clock.
        whole, part = divmod(
            time_of_day(sizing.profile.workload.start, hour * _HOUR, requirements.like.zone) / _HOUR, 1
        )
        for offset, share in enumerate((1 - part, part)):
            busy[(math.floor(whole) + offset) % 24] += share * visits * requirements.handling / _HOUR / days
    at_work = [sum(not roster.wait(hour * _HOUR + 60 * minute) for minute in range(60)) for hour in range(24)]
    return [Hour(hour, chosen.config.unloads * at_work[hour] / 60, busy[hour]) for hour in range(24)]


def energy(sizing: Sizing, chosen: Attempt) -> Energy:
    kilowatts, run = sizing.requirements.drive_watts / 1000, chosen.measured
    return Energy(kilowatts * run.drive_hours / days_of_orders(sizing), kilowatts * run.peak_drives)
