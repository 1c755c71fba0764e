"""The mode of the warehouse and the cells that may not be used. All but mismatches outlast a restart."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from cellstore_core.layout.grid import ALL_AXES, axis_letters
from cellstore_core.motion.step import Kind, Step
from cellstore_core.protocol.record import Block, Cause, Mode
from cellstore_core.reasons import Reason, Why
from cellstore_core.state.journal import Journal


@dataclass(frozen=True)
class Outage:
    """How much of a cell an operator has taken out of service."""

    axes: int  # a bit for each axis that is out of service now
    emptying: bool  # the other axes follow once the cell is empty
    note: str


class Restrictions:
    """What operators and faults have ruled out."""

    def __init__(self, journal: Journal) -> None:
        self._journal, store, layout = journal, journal.store, journal.layout
        mode, why = store.fact("mode", (Mode.RUNNING, None))
        self.mode, self.why = Mode(mode), Reason(**why) if why else None
        doubt = store.fact("doubt")
        self.doubt = Reason(**doubt) if doubt else None  # why the record may be wrong
        self.outages: dict[int, Outage] = {
            layout.index(at): Outage(axes, emptying, note)
            for at, axes, emptying, note in store.fact("outages", [])
            if layout.contains(at)
        }
        self.faults: dict[int, Reason] = {
            layout.index(at): Reason(**why) for at, why in store.fact("faults", []) if layout.contains(at)
        }
        self.mismatches: dict[int, Block] = {}
        self._blocks: tuple[Block, ...] | None = None
        if self.doubt and self.why != self.doubt:
            self.set_doubt(self.doubt)

    def set_mode(self, mode: Mode, why: Reason | None) -> None:
        self.mode, self.why = mode, why
        self._journal.put_fact("mode", (mode, why))

    def halt(self, mode: Mode, why: Reason) -> None:
        """Pause or stop with no operator's act, and say so in the history as one would."""
        self.set_mode(mode, why)
        self._journal.log("stop" if mode is Mode.STOPPED else "pause", why)

    def set_doubt(self, doubt: Reason) -> None:
        """Until it ends, the warehouse cannot resume."""
        self.doubt = doubt
        self._journal.put_fact("doubt", doubt)
        if self.mode is not Mode.STOPPED:
            self.halt(Mode.PAUSED, doubt)

    def end_doubt(self, why_still_paused: Reason) -> None:
        if self.doubt:
            self.doubt = None
            self._journal.put_fact("doubt", None)
            if self.mode is Mode.PAUSED:
                self.set_mode(Mode.PAUSED, why_still_paused)

    def set_outages(self, outages: dict[int, Outage | None]) -> None:
        self.outages = {cell: outage for cell, outage in (self.outages | outages).items() if outage}
        coord, self._blocks = self._journal.layout.coord, None
        rows = [(coord(cell), o.axes, o.emptying, o.note) for cell, o in self.outages.items()]
        self._journal.put_fact("outages", rows)

    def add_fault(self, cells: Iterable[int], why: Reason) -> None:
        if new := [cell for cell in cells if cell not in self.faults]:
            self.faults.update(dict.fromkeys(new, why))
            self._journal.log("fault", why, source=self._journal.layout.coord(new[0]))
            self._save_faults()

    def clear_faults(self, cells: Iterable[int]) -> None:
        for cell in cells:
            self.faults.pop(cell, None)
        self._save_faults()

    def _save_faults(self) -> None:
        coord, self._blocks = self._journal.layout.coord, None
        self._journal.put_fact("faults", [(coord(cell), why) for cell, why in self.faults.items()])

    def set_mismatch(self, cell: int, block: Block | None, quiet: bool = False) -> None:
        if self.mismatches.get(cell) == block:
            return
        self._blocks = None
        if block:
            self.mismatches[cell] = block
            if not quiet:
                container = self._journal.occupancy.holder.get(cell, "")
                self._journal.log(block.cause, block.why, source=block.at, container=container)
        else:
            del self.mismatches[cell]

    def is_out(self, cell: int) -> bool:
        """Whether all of a cell is out of service."""
        outage = self.outages.get(cell)
        return outage is not None and outage.axes == ALL_AXES

    def outage_on(self, step: Step) -> int | None:
        """A cell of the step that is out of service for it."""
        if not self.outages:
            return None
        axes = ALL_AXES
        if step.kind is Kind.MOVE:
            axes = 1 << self._journal.layout.axis(step.cells[0], step.cells[1])
        for cell in step.cells:
            outage = self.outages.get(cell)
            if outage and outage.axes & axes == axes:
                return cell
        return None

    @property
    def blocks(self) -> tuple[Block, ...]:
        """The same object for as long as nothing changes, so that comparing it costs nothing."""
        if self._blocks is None:
            self._blocks = tuple(self._list_blocks())
        return self._blocks

    def _list_blocks(self) -> list[Block]:
        coord = self._journal.layout.coord
        blocks = [Block(coord(cell), Cause.FAULT, why) for cell, why in self.faults.items()]
        for cell, outage in self.outages.items():
            at = coord(cell)
            if outage.axes:
                axes = axis_letters(outage.axes)
                blocks.append(Block(at, Cause.OUT_OF_SERVICE, Why.OUT_OF_SERVICE(note=outage.note), axes))
            if outage.emptying:
                blocks.append(Block(at, Cause.EMPTYING, Why.EMPTYING(note=outage.note)))
        return blocks + list(self.mismatches.values())
