"""Decides when the dispatcher looks at the open orders again, since each look passes over all of them."""

from __future__ import annotations

from enum import Enum, auto

from cellstore_core.dispatch.projection import Projection
from cellstore_core.protocol.record import Reply
from cellstore_core.record.mirror import Mirror

_LONG_PLAN = 200  # transfers
_TAIL_SHARE = 0.15  # of the tail has run before jobs that were left for later are offered again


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
        self._number = self._routine = 0  # likewise
        self.ports_are_clear = False  # at the plan's end, so that no container waits for a look to go on
        self._progress_at = 0  # with so few transfers left, the machine has made progress
        self._complete_at: int | None = None  # the mirror's surprises when the plan left nothing to do

    def is_due(self, has_idle_work: bool) -> bool:
        mirror, reply = self._mirror, self._last_reply
        behind = reply is not None and mirror.epoch == reply.epoch and mirror.number < reply.number
        if not mirror.in_sync or behind or mirror.surprises == self._complete_at:
            return False
        if self._turns is None or (has_idle_work and not mirror.transfers):
            return True
        turns, progress = mirror.turns - self._turns, len(mirror.transfers) <= self._progress_at
        # Visits come and go all the time, and a long plan has enough of them for now.
        can_wait = self.ports_are_clear and len(mirror.transfers) > _LONG_PLAN and not progress
        if turns > (mirror.routine - self._routine if can_wait else 0):
            return True
        return mirror.number != self._number and (
            self.wake is Wake.ANY_CHANGE or (self.wake is Wake.PROGRESS and progress)
        )

    def note_look(self, projection: Projection) -> None:
        mirror = self._mirror
        self._turns, self._number, self._routine = mirror.turns, mirror.number, mirror.routine
        self._progress_at = len(mirror.transfers) - int(_TAIL_SHARE * len(projection.timeline.booked))

    def note_reply(self, reply: Reply, added: int) -> None:
        """No look is due before the mirror has the change that holds the proposal, and its `added` steps."""
        self._progress_at += int((1 - _TAIL_SHARE) * added)
        self._last_reply = reply

    def note_complete(self, projection: Projection) -> None:
        """A plan that takes every order to its end needs no look while they merely finish."""
        self._complete_at = projection.surprises

    def look_again_at_once(self) -> None:
        self._turns = None
