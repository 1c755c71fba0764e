"""The acts that settle unverified positions."""

from __future__ import annotations

from cellstore_core.errors import Code, require
from cellstore_core.motion.step import Op
from cellstore_core.orders.checks import check_port
from cellstore_core.protocol.acts import Act
from cellstore_core.reasons import Why
from cellstore_core.state.acts import ActGroup, Done


class PositionActs(ActGroup):
    """Acts by which a person, or a round past the scanners, says which container is where."""

    def _require_doubt(self, message: str) -> None:
        require(self.restrictions.doubt or self.journal.unverified, message, Code.NOT_NOW)

    def accept_positions(self, act: Act, now: float) -> Done:
        self._require_doubt("no restored positions wait to be accepted, and none is unverified")
        self.positions.verify(list(self.journal.unverified))
        self.restrictions.end_doubt(Why.POSITIONS_ACCEPTED())
        return Done(Why.ACCEPTED_POSITIONS(count=len(self.journal.containers)))

    def verify(self, act: Act, now: float) -> Done:
        self._require_doubt("no position is unverified")
        check_port(self.journal.layout, Op.UNLOAD, act.port)
        ports = [] if act.at_visits else [act.port] if act.port else self._best_ports()
        guessed = missing = 0
        if self.restrictions.doubt:
            for link in self.links.all:
                require(not link.problem, f"segment {link.name}: {link.problem}", Code.NOT_NOW)
            require(not self.handoff.attempts, "transfers are under way; let them end first", Code.NOT_NOW)
            guessed, missing = self.positions.fit_to_sensors()
            self.restrictions.end_doubt(Why.VERIFYING())
        self.round.start(ports, act.by)
        count, place = len(self.journal.unverified), ports and f"port {' or '.join(ports)}"
        return Done(Why.WILL_VERIFY(count=count, ports=place or "", guessed=guessed, missing=missing))

    def _best_ports(self) -> list[str]:
        """Those that are known to have a scanner, or else all."""
        layout = self.journal.layout
        ports = [port.name for port in layout.warehouse.ports if port.serves(Op.UNLOAD)]
        scanners = {scanner.cell for scanner in self.links.scanners}
        return [name for name in ports if scanners.intersection(layout.cells_of_port[name])] or ports

    def identify(self, act: Act, now: float) -> Done:
        journal = self.journal
        waiting = [
            order
            for order in journal.at_port.values()
            if act.port in ("", order.port)
            and act.at in (None, order.cell)
            and order.container in journal.occupancy.where
        ]
        waiting = [order for order in waiting if order.container in journal.unverified] or waiting
        require(waiting, "no container waits at such a port; `locate` one that is elsewhere", Code.NOT_NOW)
        require(len(waiting) == 1, f"{len(waiting)} containers wait; name the port or the cell")
        order = waiting[0]
        found = self.positions.named_by(act.container, order.container)
        sure = order.container not in journal.unverified and found not in journal.containers
        require(not sure, f"container {found} is not in stock", Code.UNKNOWN_CONTAINER)
        moving = {found, order.container} & journal.carrying.keys()
        require(not moving, f"a transfer of {found} is under way; `pause` and try again", Code.NOT_NOW)
        why = self.positions.correct(journal.occupancy.where[order.container], found)
        self.positions.vouch_for(found)
        return Done(why, cell=order.cell, order=order.id, port=order.port)
