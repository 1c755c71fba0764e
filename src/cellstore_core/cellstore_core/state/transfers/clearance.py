"""Whether the warehouse, as things stand, has a way for a step and room for a container."""

from __future__ import annotations

from dataclasses import dataclass

from cellstore_core.layout.grid import ALL_AXES
from cellstore_core.motion.step import Step
from cellstore_core.orders.model import Stage
from cellstore_core.protocol.record import Cause
from cellstore_core.reasons import Why
from cellstore_core.state.journal import Journal
from cellstore_core.state.transfers.handoff import Handoff
from cellstore_core.state.transfers.links import Links
from cellstore_core.state.transfers.restrictions import Outage, Restrictions


@dataclass(frozen=True)
class Clearance:
    """Answers from the record, the drivers, the transfers under way and the blocked cells together."""

    journal: Journal
    links: Links
    handoff: Handoff
    restrictions: Restrictions

    @property
    def room(self) -> int:
        """How many containers the warehouse may hold, without the free cells that are out of service."""
        layout, occupied = self.journal.layout, self.journal.occupancy.occupied
        outages = (
            (cell, outage) for cell, outage in self.restrictions.outages.items() if layout.stores[cell]
        )
        out = sum(each.emptying or (each.axes == ALL_AXES and not occupied[cell]) for cell, each in outages)
        return layout.storage_cells - out - layout.warehouse.planning.min_free

    def obstacle(self, step: Step, own: int = 0, excused: Cause | None = None) -> str:
        """Why a step may not run although it is legal. `own` is its transfer, if it has started."""
        journal, restrictions = self.journal, self.restrictions
        for cell in step.cells:
            link, holder = self.links.of(cell), self.handoff.cells.get(cell, own)
            why = restrictions.faults.get(cell)
            if link.problem:
                why = Why.BLOCKED_SEGMENT(segment=link.name, cause=link.problem)
            if holder != own and holder in self.handoff.halted:
                why = journal.transfers[holder].why
            if (block := restrictions.mismatches.get(cell)) and block.cause is not excused:
                why = block.why
            if why:
                return f"{journal.layout.coord(cell)} is blocked: {why}"
        if (out := restrictions.outage_on(step)) is not None:
            return f"{journal.layout.coord(out)} is out of service"
        for name in step.containers:
            if (order := journal.head(name)) and order.stage is Stage.AT_PORT:
                return f"{name} waits at its port"
        return ""

    def finish_emptying(self) -> None:
        """Take the cells that were being emptied out of service, once all of them are free."""
        notes = {cell: outage.note for cell, outage in self.restrictions.outages.items() if outage.emptying}
        if notes and not any(c in self.journal.occupancy.holder or c in self.handoff.cells for c in notes):
            self.restrictions.set_outages(
                {cell: Outage(ALL_AXES, False, note) for cell, note in notes.items()}
            )
            self.journal.log(
                "emptied", Why.EMPTIED(count=len(notes)), source=self.journal.layout.coord(min(notes))
            )
