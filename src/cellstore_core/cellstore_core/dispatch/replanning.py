"""Decides when the dispatcher looks at the open orders again, since each look passes over all of them."""

from __future__ import annotations

from enum import Enum, auto

from cellstore_core.dispatch.projection import Projection
from cellstore_core.protocol.record import Reply
from cellstore_core.record.mirror import Mirror

_TAIL_SHARE = 0.1  # of the tail has run before jobs that were left for later are offered again


class Wake(Enum):
    """What is worth another look, besides an order that arrives, changes or ends."""

    NOTHING_ELSE = auto()
    PROGRESS = auto()  # the machine has carried out a share of the plan
    ANY_CHANGE = auto()


class ReplanTrigger:
    """Compares the mirror with what it was at the last look."""

    def __init__(self, mirror: Mirror) -> None:
        self._mirror = mirror
        self.wake = Wake.NOTHING_ELSE
        self._last_reply: Reply | None = None
        self._turns: int | None = None  # the mirror's at the last look; None if the next look is due at once
        self._number = 0  # likewise
        self._progress_at = 0  # with so few transfers left, the machine has made progress
        self._complete_at: int | None = None  # the mirror's surprises when the plan left nothing to do

    def is_due(self, has_idle_work: bool) -> bool:
        mirror, reply = self._mirror, self._last_reply
        behind = reply is not None and mirror.epoch == reply.epoch and mirror.number < reply.number
        if not mirror.in_sync or behind or mirror.surprises == self._complete_at:
            return False
        if mirror.turns != self._turns or (has_idle_work and not mirror.transfers):
            return True
        progress = self.wake is Wake.PROGRESS and len(mirror.transfers) <= self._progress_at
        return mirror.number != self._number and (progress or self.wake is Wake.ANY_CHANGE)

    def note_look(self, projection: Projection) -> None:
        self._turns, self._number = self._mirror.turns, self._mirror.number
        self._progress_at = len(self._mirror.transfers) - int(_TAIL_SHARE * len(projection.timeline.booked))

    def note_reply(self, reply: Reply) -> None:
        """No look is due before the mirror has the change that holds the last proposal."""
        self._last_reply = reply

    def note_complete(self, projection: Projection) -> None:
        """A plan that takes every order to its end needs no look while they merely finish."""
        self._complete_at = projection.surprises

    def look_again_at_once(self) -> None:
        self._turns = None
