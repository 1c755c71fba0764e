"""The people at the ports of a simulated warehouse, and the hours that they work."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime, tzinfo
from functools import cached_property, partial

from cellstore_core.errors import Code
from cellstore_core.inputs.limits import DAY_SECONDS
from cellstore_core.orders.goods import is_visit, to_do
from cellstore_core.orders.model import Order, Stage
from cellstore_core.protocol.acts import Act, Verb
from cellstore_core.protocol.record import Change
from cellstore_core.simulation.quick_rig import QuickRig
from cellstore_core.simulation.rig import Rig
from cellstore_core.simulation.virtual_time import EPOCH

Period = tuple[int, int]  # of every day, in seconds after midnight; it may go on past the next midnight


@dataclass(frozen=True)
class Roster:
    """When people are at the ports. With no shifts, they work round the clock but for the breaks."""

    shifts: tuple[Period, ...] = ()
    breaks: tuple[Period, ...] = ()

    def wait(self, time_of_day: float) -> float:
        """The seconds until somebody is at work; infinite if nobody ever is."""
        if self._is_at_work(time_of_day):
            return 0.0
        return min(((start - time_of_day) % DAY_SECONDS for start in self._starts), default=math.inf)

    @cached_property
    def _starts(self) -> list[int]:
        edges = (*(start for start, _ in self.shifts), *(end for _, end in self.breaks))
        return list(filter(self._is_at_work, edges))

    def _is_at_work(self, time_of_day: float) -> bool:
        on_shift = not self.shifts or _is_within(time_of_day, self.shifts)
        return on_shift and not _is_within(time_of_day, self.breaks)


def _is_within(time_of_day: float, periods: Iterable[Period]) -> bool:
    return any(
        (time_of_day - start) % DAY_SECONDS < ((end - start) % DAY_SECONDS or DAY_SECONDS)
        for start, end in periods
    )


class Staff:
    """Confirms whatever waits at a port, and takes what its order asks for.

    A station has one person, who handles its visits in the order in which they arrive.
    """

    def __init__(self, rig: Rig | QuickRig, roster: Roster, handling: float, line_handling: float) -> None:
        self._rig, self._roster = rig, roster
        self._handling, self._line_handling = handling, line_handling
        self._at_port: dict[str, Order] = {}  # as each is shown now
        self._busy_until: dict[str, float] = {}

    def attend(self, change: Change) -> None:
        rig = self._rig
        for order in change.orders:
            if order.stage is not Stage.AT_PORT:
                self._at_port.pop(order.id, None)
                continue
            has_arrived, self._at_port[order.id] = order.id not in self._at_port, order
            if has_arrived:
                start = max(rig.now, self._busy_until.get(order.port, 0.0) if is_visit(order) else 0.0)
                further = max(0, len({(each.order, each.line) for each in to_do(order)}) - 1)
                end = (
                    start
                    + self._roster.wait(time_of_day(rig.began, start, rig.warehouse.zone))
                    + self._handling
                )
                end += further * self._line_handling
                if is_visit(order):
                    self._busy_until[order.port] = end
                rig.at(end, partial(self._confirm, order))

    def _confirm(self, order: Order) -> None:
        """Goods that have expired at the port go back in."""
        rig = self._rig
        shown = Act(Verb.CONFIRM, order=order.id, task=self._at_port.get(order.id, order).task)
        if rig.operate(shown).code is Code.NO_STOCK:
            if is_visit(order):
                rig.operate(replace(shown, taken=0))
            else:
                rig.cancel(order.id)


def time_of_day(start: float, seconds: float, zone: tzinfo | None) -> float:
    """Seconds after midnight, so long into a run. One whose orders have no dates begins at midnight."""
    if start == EPOCH:
        return seconds % DAY_SECONDS
    local = datetime.fromtimestamp(start + seconds, zone)
    return (local - local.replace(hour=0, minute=0, second=0, microsecond=0)).total_seconds()
