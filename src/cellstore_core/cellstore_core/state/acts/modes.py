"""Pausing, stopping and resuming."""

from __future__ import annotations

from cellstore_core.errors import Code, require
from cellstore_core.protocol.acts import Act
from cellstore_core.protocol.record import Mode
from cellstore_core.reasons import Why
from cellstore_core.state.acts import ActGroup, Done


class ModeActs(ActGroup):
    """Acts that halt the machine and let it go on."""

    def pause(self, act: Act, now: float) -> Done:
        if self.restrictions.mode is not Mode.RUNNING:
            return Done(Why.STILL_HALTED(mode=self.restrictions.mode.value))
        self.restrictions.set_mode(Mode.PAUSED, Why.OPERATOR_PAUSED(note=act.note))
        return Done(Why.PAUSED())

    def stop(self, act: Act, now: float) -> Done:
        self.restrictions.set_mode(Mode.STOPPED, Why.OPERATOR_STOPPED(note=act.note))
        self.handoff.wanted.clear()
        self.links.force_resend()
        return Done(Why.STOPPED())

    def resume(self, act: Act, now: float) -> Done:
        doubt = self.restrictions.doubt
        require(not doubt, f"the warehouse cannot resume: {doubt}", Code.NOT_NOW)
        for link in self.links.all:
            enabled = bool(link.problem) or link.report is None or link.report.enabled
            require(
                enabled, f"the safety circuit still holds the drives of segment {link.name} off", Code.NOT_NOW
            )
        self.restrictions.set_mode(Mode.RUNNING, None)
        self.links.force_resend()
        return Done(Why.RESUMED())
