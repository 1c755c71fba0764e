"""One attempt at a transfer: arming its segments, and stopping them again in a safe order."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace

from cellstore_core.motion.step import Kind, Step
from cellstore_core.protocol.bus import LIVE, LONGEST_ARMING, Leg, LegPhase
from cellstore_core.state.transfers.links import DriverLink, Links

_SHORTEST_TIMEOUT = 0.5  # seconds; below this, a busy computer would look like a jam


@dataclass
class _Part:
    link: DriverLink
    leg: Leg
    surely_over: float  # by then its driver has stopped it, whatever was lost
    sent: bool = False
    boot: int = 0  # the driver run that it went to; 0 if an earlier state node sent it
    phase: LegPhase = LegPhase.STARTING
    fault: str = ""

    @property
    def live(self) -> bool:
        return self.sent and self.phase in LIVE


class Attempt:
    """Every leg has to start within one arming window. Each gets one window more time than the leg
    behind it, so a receiver outlasts its sender however late that one starts."""

    def __init__(self, links: Links, step: Step, leg: Leg, stated: float, overrun: float, now: float) -> None:
        """`leg` is the pattern for the legs. It may take `overrun` times the seconds that the file states."""
        self.step = step
        self.aborting = False
        window = min(links.silence / 2, LONGEST_ARMING)
        chain = [link for link, _ in itertools.groupby(leg.run, links.of)]
        speed = min([link.speed for link in chain])
        self.seconds = stated / speed
        allowed = max(stated * overrun / min(speed, 1.0), _SHORTEST_TIMEOUT)
        self.armed_by = now + window
        self.late_at = now + allowed
        self._parts: list[_Part] = []
        for place, link in enumerate(chain):
            timeout = allowed + place * window if step.kind is Kind.MOVE else 0.0
            over = self.armed_by + timeout if timeout else math.inf
            self._parts.append(_Part(link, replace(leg, timeout=timeout), over))
        self.surely_over = self._parts[-1].surely_over

    def inherit(self) -> None:
        """Take it that an earlier state node has sent every leg."""
        self.aborting = True
        for part in self._parts:
            part.sent = True

    def advance(self, now: float) -> None:
        for part in self._parts:
            self._listen(part)
        self.aborting = self.aborting or self._has_failed(now)
        if self.aborting:
            self._abort(now)
        else:
            self._arm()

    @property
    def is_over(self) -> bool:
        """No drive runs, and the sensors can be believed."""
        for part in self._parts:
            if part.live or part.link.problem:
                return False
        return self.aborting or self.succeeded

    @property
    def succeeded(self) -> bool:
        return all(part.phase is LegPhase.DONE for part in self._parts)

    @property
    def fault(self) -> str:
        return next((part.fault for part in self._parts if part.fault), "")

    def may_draw_power(self, now: float) -> bool:
        return not self.aborting or any(part.live and now < part.surely_over for part in self._parts)

    def release(self) -> None:
        for part in self._parts:
            part.link.legs.pop(part.leg.sequence, None)

    def _listen(self, part: _Part) -> None:
        if not part.live or part.link.problem:
            return
        part.boot = part.boot or part.link.boot
        if part.link.boot != part.boot:
            part.phase = LegPhase.STOPPED
        elif status := part.link.statuses.get(part.leg.sequence):
            part.phase, part.fault = status.phase, status.fault

    def _has_failed(self, now: float) -> bool:
        for part in self._parts:
            if part.phase is LegPhase.STOPPED or part.link.problem:
                return True
        return now >= (self.surely_over if self._parts[0].sent else self.armed_by) and not self.succeeded

    def _arm(self) -> None:
        for part in reversed(self._parts):
            if not part.sent:
                part.sent, part.boot = True, part.link.boot
                self._send(part, start_by=part.link.driver_time(self.armed_by))
            if part.phase is LegPhase.STARTING:
                break
        for behind, part in itertools.pairwise(self._parts):
            if behind.phase is LegPhase.DONE and part.live and not part.leg.fed:
                self._send(part, fed=True)

    def _abort(self, now: float) -> None:
        for part in self._parts:
            if part.live:
                if not part.leg.abort and part.boot == part.link.boot != 0:
                    self._send(part, abort=True)
                if now < part.surely_over:
                    break

    def _send(self, part: _Part, **news: float) -> None:
        part.leg = replace(part.leg, **news)  # type: ignore[arg-type]
        part.link.send(part.leg)
