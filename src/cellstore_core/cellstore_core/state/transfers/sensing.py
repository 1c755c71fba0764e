"""Compares what the drivers report with the record, and blocks what does not fit."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from cellstore_core.motion.step import Kind, Op
from cellstore_core.protocol.record import Block, Cause, Mode
from cellstore_core.reasons import Why
from cellstore_core.state.journal import Journal
from cellstore_core.state.tail import Tail
from cellstore_core.state.transfers.handoff import Handoff
from cellstore_core.state.transfers.links import DriverLink, Links, News
from cellstore_core.state.transfers.restrictions import Restrictions

_LISTED = 100  # cells that are shown as blocked while they are being filled
_FILLING = 15.0  # seconds without progress that a simulator may take to fill the cells of an import


class SensorCheck:
    """Compares the sensors with the record, in the cells that may have changed.

    An early arrival is a container at a load port that is not on record.
    """

    def __init__(
        self,
        journal: Journal,
        links: Links,
        handoff: Handoff,
        restrictions: Restrictions,
        seen: dict[str, Any],
    ) -> None:
        self._journal, self._links, self._handoff, self._restrictions = journal, links, handoff, restrictions
        self._seen = seen
        self._met: set[str] = set()
        self._early_arrivals: set[int] = set()
        self._suspects: set[int] = set()
        self.expected: set[int] = set()
        self._expected_by: float | None = None

    def suspect(self, cells: Iterable[int]) -> None:
        """Have these cells compared again."""
        self._suspects.update(cells)

    def expect(self, cells: Iterable[int]) -> None:
        """Simulated cells are filled after their containers are registered. No transfer uses them yet."""
        self.expected.update(c for c in cells if self._links.of(c).simulated and not self._links.sensed[c])
        self._expected_by = None  # a large import takes long to write, and only then can the filling begin

    def recheck_mismatches(self) -> None:
        self.suspect([*self._early_arrivals, *self._restrictions.mismatches])

    @property
    def unidentified(self) -> list[int]:
        """The cells of the early arrivals that no planned load explains."""
        return sorted(self._early_arrivals.intersection(self._restrictions.mismatches))

    def identify(self, cell: int) -> None:
        """A transfer has taken over whatever stands here."""
        if cell in self._early_arrivals:
            self._early_arrivals.remove(cell)
            self._restrictions.set_mismatch(cell, None)

    def block_early_arrivals(self, tail: Tail) -> None:
        for cell in self._early_arrivals:
            step, at = tail.next_on(cell), self._journal.layout.coord(cell)
            why = Why.UNIDENTIFIED()
            if first := self._handoff.awaited_before(cell):
                why = Why.AT_WRONG_CELL(container=first.containers[0], cell=first.cells[0])
            block = Block(at, Cause.UNIDENTIFIED, why)
            self._restrictions.set_mismatch(cell, None if step and step.kind is Kind.ENTER else block)

    def listen(self, news: News, now: float) -> None:
        """Take in what the drivers have said since the last call."""
        for link in news.changed:
            if link.problem:
                self._journal.log("segment", Why.SEGMENT_LOST(segment=link.name, cause=link.problem))
            else:
                self._journal.log("segment", Why.SEGMENT_ANSWERS(segment=link.name))
                differing = self._links.sensed[link.box] != self._journal.occupancy.occupied[link.box]
                self.suspect(link.box[differing].tolist())
                self.recheck_mismatches()
        for link in dict.fromkeys(news.spoken + news.changed):
            if not link.problem:
                self._remember(link)
                self._apply(link)
        self.suspect(news.flipped)
        if self._expected_by is None or not self.expected.isdisjoint(news.flipped):
            self.expected -= news.flipped
            self._expected_by = now + _FILLING
        elif self.expected and now >= self._expected_by:
            for cell in self.expected:
                self._restrictions.set_mismatch(cell, None)
            self.suspect(self.expected)
            self.expected = set()

    def _remember(self, link: DriverLink) -> None:
        assert link.report
        seen = {"simulated": link.report.simulated, "boot": link.boot}
        if self._seen.get(link.name) != seen:
            # The first word since this node started, from a driver that has started anew: a cold start.
            setting = self._journal.layout.warehouse.operation.start_paused
            pauses = not link.report.simulated if setting is None else setting
            if pauses and link.name not in self._met and self._restrictions.mode is Mode.RUNNING:
                self._restrictions.halt(Mode.PAUSED, Why.COLD_START())
            self._seen[link.name], link.simulated = seen, link.report.simulated
            self._journal.put_fact("segments", self._seen)
        self._met.add(link.name)

    def _apply(self, link: DriverLink) -> None:
        assert link.report
        restrictions = self._restrictions
        if (link.report.tripped or not link.report.enabled) and restrictions.mode is not Mode.STOPPED:
            restrictions.halt(Mode.STOPPED, Why.SAFETY_CIRCUIT(segment=link.name))
            self._links.force_resend()
        for note in link.report.faults:
            if note.cell not in link.resets and 0 <= note.cell < self._journal.layout.count:
                restrictions.add_fault([note.cell], Why.REPORTED(report=note.text))

    def compare(self) -> None:
        """Block the cells whose sensors contradict the record, and free those that agree again."""
        layout, links = self._journal.layout, self._links
        # Blocks are published as one list, so those of a whole import would swamp every listener.
        for cell in self._suspects - self.expected if len(self.expected) > _LISTED else self._suspects:
            if cell not in self._handoff.cells and links.of(cell).problem:
                continue
            block, name = None, self._journal.occupancy.holder.get(cell)
            self._early_arrivals.discard(cell)
            at_rest = cell not in self._handoff.cells and layout.present[cell]
            if at_rest and links.sensed.item(cell) != bool(name):
                if not name and layout.serves(cell, Op.LOAD):
                    self._early_arrivals.add(cell)
                    continue
                why = Why.UNSEEN(container=name) if name else Why.UNRECORDED()
                block = Block(layout.coord(cell), Cause.MISMATCH, why)
            self._restrictions.set_mismatch(cell, block, quiet=cell in self.expected)
        self._suspects.clear()
