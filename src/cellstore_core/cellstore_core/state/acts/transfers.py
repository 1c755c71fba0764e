"""Transfers that an operator drives."""

from __future__ import annotations

from cellstore_core.errors import CellstoreError, Code, require
from cellstore_core.motion.step import Kind, Step
from cellstore_core.orders.checks import check_cell
from cellstore_core.protocol.acts import Act, Verb
from cellstore_core.protocol.record import Mode, Phase, Transfer
from cellstore_core.reasons import Why
from cellstore_core.state.acts import ActGroup, Done


class TransferActs(ActGroup):
    """Acts that settle a transfer which cannot end by itself."""

    def _require_drives(self, step: Step) -> None:
        restrictions = self.restrictions
        require(
            restrictions.mode is not Mode.STOPPED, "the warehouse is stopped; `resume` first", Code.NOT_NOW
        )
        for link in map(self.links.of, step.cells):
            require(not link.problem, f"segment {link.name}: {link.problem}", Code.NOT_NOW)

    def _stuck(self, act: Act) -> Transfer:
        stuck = [self.journal.transfers[key] for key in self.handoff.stuck]
        stuck = [t for t in stuck if act.container in ("", *t.containers) and act.at in (None, *t.cells)]
        require(stuck, "no such transfer is stuck; `status` shows those that are", Code.NOT_NOW)
        require(len(stuck) == 1, f"{len(stuck)} transfers are stuck; name a container or a cell")
        return stuck[0]

    def retry(self, act: Act, now: float) -> Done:
        transfer = self._stuck(act)
        step = self.journal.step(transfer)
        require(step.kind is Kind.MOVE, transfer.reason, Code.NOT_NOW)
        self._require_drives(step)
        in_service = self.restrictions.outage_on(step) is None
        require(in_service, "its cells are out of service; put them back first", Code.NOT_NOW)
        fix = "take out what does not belong there, or `locate` the container"
        require(not self.handoff.is_overfull(step), f"all its cells are occupied; {fix}", Code.NOT_NOW)
        self.links.reset(step.cells)
        self.restrictions.clear_faults(step.cells)
        backwards = self.handoff.wanted[transfer.id] = act.verb is Verb.REVERSE
        way, cell = (
            (Why.DRIVING_BACK, transfer.cells[0]) if backwards else (Why.DRIVING_ON, transfer.cells[-1])
        )
        why = way(containers=transfer.containers, cell=cell)
        return Done(why, container=transfer.containers[0], order=transfer.order)

    def _link(self, act: Act, now: float) -> Step:
        layout = self.journal.layout
        step = Step(Kind.MOVE, (check_cell(layout, act.at), check_cell(layout, act.to)), ())
        linked = layout.direction(*step.cells) is not None
        require(linked, f"no drive joins {act.at} and {act.to}", Code.WRONG_CELL)
        self._require_drives(step)
        busy = any(cell in self.handoff.cells for cell in step.cells)
        require(not busy, "a transfer is using these cells; `pause` and try again", Code.NOT_NOW)
        require(self.handoff.has_power(step, now), "the power limit is reached; `pause` first", Code.NOT_NOW)
        return step

    def jog(self, act: Act, now: float) -> Done:
        journal, cells = self.journal, self._link(act, now).cells
        doubt = self.restrictions.doubt
        require(not doubt, f"nothing is jogged, since {doubt}", Code.NOT_NOW)
        require(
            cells[0] in journal.occupancy.holder, f"there is no container at {act.at}", Code.UNKNOWN_CONTAINER
        )
        step = Step(Kind.MOVE, cells, (journal.occupancy.holder[cells[0]],))
        journal.occupancy.check(step, journal.due)
        if obstacle := self.clearance.obstacle(step):
            raise CellstoreError(Code.NOT_NOW, obstacle)
        self.starter.start_unplanned(step, now)
        return Done(
            Why.JOGGING(container=step.containers[0], cells=(act.at, act.to)), container=step.containers[0]
        )

    def raw_jog(self, act: Act, now: float) -> Done:
        step, journal = self._link(act, now), self.journal
        for link in map(self.links.of, step.cells):
            cells = link.box[journal.layout.present[link.box]].tolist()
            out = all(self.restrictions.is_out(cell) for cell in cells)
            require(out, f"a raw jog needs all of segment {link.name} out of service", Code.NOT_NOW)
            busy = any(
                t.phase is Phase.RUNNING and journal.step(t).cells[0] in cells
                for t in journal.transfers.values()
            )
            require(not busy, f"a transfer in segment {link.name} has not finished yet", Code.NOT_NOW)
        self.starter.start_unplanned(step, now)
        return Done(Why.RAW_JOGGING(cells=(act.at, act.to)))

    reverse = retry
