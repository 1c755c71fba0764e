"""Whether this record is the one that the cells have followed. If it may not be, the warehouse stands."""

from __future__ import annotations

from typing import Any

from cellstore_core.motion.step import Op
from cellstore_core.protocol.record import FeedKind, Mode
from cellstore_core.reasons import Reason, Why, is_because, moment
from cellstore_core.state.journal import Journal
from cellstore_core.state.transfers.handoff import Handoff
from cellstore_core.state.transfers.links import DriverLink, Links, News
from cellstore_core.state.transfers.positions import Positions
from cellstore_core.state.transfers.restrictions import Restrictions
from cellstore_core.storage.witness import Mark

_FOREIGN = "foreign marks"  # the fact that lists the marks of other records which have been dealt with
_BLOCKED = "blocked cells"  # the one with the cells whose sensors were not believed at last


class Lineage:
    """Each driver, and the state folder, is a witness: it remembers the last change that it has heard of.

    A record that has not stored that change is behind, or another one.
    """

    def __init__(
        self,
        journal: Journal,
        links: Links,
        handoff: Handoff,
        restrictions: Restrictions,
        positions: Positions,
        seen: dict[str, Any],
    ) -> None:
        self._journal, self._links, self._handoff = journal, links, handoff
        self._restrictions, self._positions, self._seen = restrictions, positions, seen
        self._foreign = [Mark(*each) for each in journal.store.fact(_FOREIGN, ())]
        self._unmet = {link.name for link in links.all}
        self._in_charge = False
        self._blocked = {tuple(at) for at in journal.store.fact(_BLOCKED, ())}
        self._blocks_seen: object = None
        witness = journal.store.witness
        self._check(witness.mark, witness.time, "the state folder", is_new=not seen)

    @property
    def is_in_charge(self) -> bool:
        """Whether the witnesses are to follow this record.

        Not before it has proved right or moves something, so that a start on the wrong record does no harm.
        """
        if self._restrictions.doubt:
            self._in_charge = False
        if not self._in_charge:
            proved = not (self._unmet or self._restrictions.doubt)
            self._in_charge = proved or any(link.legs for link in self._links.all)
        return self._in_charge

    def examine(self, news: News) -> None:
        """Call it before anything else is made of the reports."""
        overtaken = any(is_because(link.problem, Why.OTHER_STATE_NODE) for link in news.changed)
        if overtaken and self._restrictions.mode is Mode.RUNNING:
            self._restrictions.halt(Mode.PAUSED, Why.OVERTAKEN())
        for link in (*news.spoken, *news.changed):
            if link.problem or not (report := link.report):
                continue
            if report.mark_epoch != self._journal.epoch:
                mark, witness = Mark(report.mark_epoch, report.mark_change), f"segment {link.name}"
                if mark != link.known:
                    self._check(mark, report.mark_time, witness, is_new=link.name not in self._seen)
                    link.known = mark
            if link.name in self._unmet:
                self._unmet.remove(link.name)
                self._compare_cells(link)
        if is_because(self._restrictions.doubt, Why.NO_RECORD):
            # It holds until the stock is registered, or has been taken out.
            emptied = not (self._unmet or self._has_stock(self._links.sensed.nonzero()[0].tolist()))
            if self._journal.containers or emptied:
                self._restrictions.end_doubt(Why.COLD_START())

    def note_blocks(self) -> None:
        """A sensor that is known to disagree says nothing against the record at the next start."""
        if not self._unmet and (blocks := self._journal.condition.blocks) is not self._blocks_seen:
            self._blocks_seen, blocked = blocks, {block.at for block in blocks}
            if blocked != self._blocked and not self._restrictions.doubt:
                self._blocked = set(blocked)
                self._journal.put_fact(_BLOCKED, sorted(blocked))

    def _has_stock(self, cells: list[int]) -> bool:
        """A container at a load port is no stock: it waits for its order."""
        layout, sensed = self._journal.layout, self._links.sensed
        return any(sensed[c] and layout.present[c] and not layout.serves(c, Op.LOAD) for c in cells)

    def _check(self, mark: Mark, time: float, witness: str, is_new: bool) -> None:
        """A new record with no stock may follow another, as when an emptied warehouse begins anew."""
        journal, store = self._journal, self._journal.store
        if store.has_stored(mark) or any(each.epoch == mark.epoch and each >= mark for each in self._foreign):
            return
        self._foreign.append(mark)
        journal.put_fact(_FOREIGN, self._foreign)
        span = Why.UNKNOWN_SPAN(since=moment(store.last_time()), number=store.last_number, until=moment(time))
        self._skip_numbers(max(journal.wall(), time), tell_host=not (is_new or self._restrictions.doubt))
        journal.log("doubt", span)
        if journal.containers or not is_new:
            self._doubt(Why.RECORD_BEHIND(until=moment(time), witness=witness))

    def _compare_cells(self, link: DriverLink) -> None:
        """A witness may have gone back in time with the record, but the sensors have not."""
        journal, sensed = self._journal, self._links.sensed
        differing = link.box[(sensed[link.box] != journal.occupancy.occupied[link.box])]
        cells = [c for c in differing.tolist() if journal.layout.present[c] and c not in self._handoff.cells]
        unrecorded = self._has_stock(cells)
        if self._restrictions.doubt:
            return
        if unrecorded and not journal.containers:
            self._skip_numbers(journal.wall(), tell_host=False)
            self._restrictions.set_doubt(Why.NO_RECORD(segment=link.name))
        elif self._seen.get(link.name, {}).get("boot", link.boot) != link.boot:
            cells = [cell for cell in cells if journal.layout.coord(cell) not in self._blocked]
            if self._has_stock(cells) or not sensed[cells].all():
                self._skip_numbers(journal.wall(), tell_host=True)
                self._doubt(Why.CELLS_DIFFER())

    def _skip_numbers(self, time: float, tell_host: bool) -> None:
        """Go on above the numbers that another record may have used by this time."""
        self._journal.store.skip_numbers(time)
        if tell_host:
            known_to = self._journal.store.highest_number(("feed", "movements"))
            self._journal.tell_host(FeedKind.RESTORED, {"to": known_to})

    def _doubt(self, why: Reason) -> None:
        self._positions.doubt_all()
        if not self._restrictions.doubt or is_because(self._restrictions.doubt, Why.NO_RECORD):
            self._restrictions.set_doubt(why)
