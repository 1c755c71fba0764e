"""Servicing cells."""

from __future__ import annotations

from dataclasses import replace

from cellstore_core.errors import CellstoreError, Code, require
from cellstore_core.inputs.wording import how_many
from cellstore_core.layout.grid import ALL_AXES, AXES, Layout, axis_mask
from cellstore_core.layout.warehouse import Region
from cellstore_core.protocol.acts import Act
from cellstore_core.protocol.record import Wear
from cellstore_core.reasons import Why
from cellstore_core.record.emptying import stranded
from cellstore_core.state.acts import ActGroup, Done
from cellstore_core.state.transfers.restrictions import Outage


class CellActs(ActGroup):
    """Acts that take cells out of use and bring them back."""

    def _cells(self, act: Act) -> list[int]:
        layout = self.journal.layout
        cells: list[int] = layout.cells_in(region_of(layout, act)).tolist()
        require(cells, f"there is no cell at {act.at}", Code.WRONG_CELL)
        return cells

    def out_of_service(self, act: Act, now: float) -> Done:
        cells, axes, restrictions = self._cells(act), axis_mask(act.axes or AXES), self.restrictions
        occupancy = self.journal.occupancy
        if act.empty_first:
            require(axes == ALL_AXES, "only whole cells can be emptied; leave out the axes")
            idle = [cell for cell in cells if restrictions.is_out(cell)]
            full = sum(cell in occupancy.holder for cell in idle)
            why = f"{how_many(len(idle), 'cell')} of these cannot move, being out of service already"
            advice = "; put them back in service first" * bool(full)
            require(not full and len(idle) < len(cells), why + advice, Code.NOT_NOW)
            cells = [cell for cell in cells if not restrictions.is_out(cell)]
            counted = {cell for cell, outage in restrictions.outages.items() if outage.emptying}
            lost = sum(bool(occupancy.layout.stores[cell]) for cell in cells if cell not in counted)
            short = len(self.journal.containers) + lost - self.clearance.room
            require(
                short <= 0, f"{short} more free cells are needed elsewhere to empty these", Code.STORE_FULL
            )
            if stuck := stranded(self.journal, {*cells, *counted}):
                at = occupancy.layout.coord(stuck[0])
                why = f"no way leads from {at} to enough free cells elsewhere, so these cannot be emptied"
                raise CellstoreError(Code.IMPOSSIBLE, why)
        outages: dict[int, Outage | None] = {}
        for cell in cells:
            earlier = restrictions.outages.get(cell, Outage(0, False, ""))
            out = earlier.axes if act.empty_first else earlier.axes | axes
            outages[cell] = Outage(out, (act.empty_first or earlier.emptying) and out != ALL_AXES, act.note)
        restrictions.set_outages(outages)
        held = sum(cell in occupancy.holder for cell in cells)
        if act.empty_first:
            return Done(Why.WILL_EMPTY(cells=len(cells), count=held))
        return Done(Why.TOOK_OUT(cells=len(cells), axes=act.axes, count=held))

    def in_service(self, act: Act, now: float) -> Done:
        axes, outages = axis_mask(act.axes or AXES), self.restrictions.outages
        left = {cell: outages[cell].axes & ~axes for cell in self._cells(act) if cell in outages}
        require(left, "none of these cells is out of service", Code.NOT_NOW)
        self.restrictions.set_outages(
            {
                cell: replace(outages[cell], axes=rest, emptying=False) if rest else None
                for cell, rest in left.items()
            }
        )
        return Done(Why.PUT_BACK(cells=len(left), axes=act.axes))

    def reset_wear(self, act: Act, now: float) -> Done:
        journal, cells, axes = self.journal, self._cells(act), axis_mask(act.axes or AXES)
        for cell in cells:
            x, y, z = (
                0 if axes >> axis & 1 else int(journal.occupancy.wear[cell, axis]) for axis in range(3)
            )
            at = journal.layout.coord(cell)
            journal.put_wear(Wear(at, x, y, z, journal.wear[at].since if x or y or z else journal.wall()))
        return Done(Why.RESET_WEAR(cells=len(cells), axes=act.axes))

    def reset_fault(self, act: Act, now: float) -> Done:
        faults = self.restrictions.faults
        cells = [cell for cell in self._cells(act) if cell in faults] if act.at else list(faults)
        require(cells, "there is no fault to reset" + (" here" if act.at else ""), Code.NOT_NOW)
        self.links.reset(cells)
        self.restrictions.clear_faults(cells)
        return Done(Why.RESET_FAULTS(cells=len(cells)), cell=self.journal.layout.coord(cells[0]))


def region_of(layout: Layout, act: Act) -> Region:
    """The box that an act names, by any two opposite corners."""
    assert act.at
    one, other = act.at, act.to or act.at
    for at in (one, other):
        require(layout.contains(at), f"{at} is outside the warehouse", Code.WRONG_CELL)
    (x0, x1), (y0, y1), (z0, z1) = (sorted(pair) for pair in zip(one, other, strict=True))
    return Region((x0, y0, z0), (x1, y1, z1))
