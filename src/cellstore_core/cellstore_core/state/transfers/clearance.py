"""Whether the warehouse, as things stand, has a way for a step and room for a container."""

from __future__ import annotations

from dataclasses import dataclass

from cellstore_core.layout.grid import ALL_AXES
from cellstore_core.motion.step import Kind, Step
from cellstore_core.orders.goods import is_visit
from cellstore_core.orders.model import Order, Stage
from cellstore_core.protocol.record import Cause
from cellstore_core.reasons import Why, is_because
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

    def obstacle(self, step: Step, own: int = 0, excused: Cause | None = None, planned: bool = False) -> str:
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
            order = journal.head(name)
            if order and order.stage is Stage.AT_PORT and not (planned and self.may_plan_past(order)):
                return f"{name} waits at its port"
        return ""

    def may_plan_past(self, order: Order) -> bool:
        """Whether a plan may go on past a container that waits for a person's confirmation."""
        layout = self.journal.layout
        in_port = order.cell is not None and not layout.stores[layout.index(order.cell)]
        return in_port and is_visit(order) and not is_because(order.why, Why.UNATTENDED)

    def waits_for_person(self, step: Step) -> bool:
        """Whether a planned step takes a container from a person, or brings one that has no slot yet."""
        journal = self.journal
        rear, front = journal.head(step.containers[0]), journal.head(step.containers[-1])
        if rear and rear.stage is Stage.AT_PORT:
            return True
        if step.kind is Kind.EXIT and step.containers[0] in journal.unverified:
            return True
        return bool(front and front.after and not journal.layout.stores[step.cells[-1]])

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
