"""Raises and clears the alarms, and follows how far the host has taken the feed."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import islice

from cellstore_core.layout.warehouse import Coord
from cellstore_core.motion.step import Op
from cellstore_core.protocol.record import Alarm, AlarmCode, Cause, FeedKind, Phase
from cellstore_core.reasons import Reason, Why, is_because
from cellstore_core.record.documents import alarm_document
from cellstore_core.record.emptying import stranded
from cellstore_core.record.reach import working_stations
from cellstore_core.state.journal import Journal
from cellstore_core.storage.codec import decode, encode

REVIEW_PERIOD = 2.0  # seconds
_MOST_FAULTS = 20  # alarms at once; a failed row of sensors would give hundreds
_DRIVERS_START = 20.0  # seconds in which a driver that has not been heard yet is no alarm
_NEARLY_FULL, _ROOM_AGAIN = 0.97, 0.95  # shares of the room
_OLD_BACKUP = 26 * 3600.0  # seconds; a daily backup may take a while
_HOST_BEHIND = 60.0  # seconds
_ON_TIME_AGAIN = 30.0  # seconds, since a forecast wavers


class Alarms:
    """Those about cells and ports are judged with the change that causes them, and the others by `review`."""

    def __init__(
        self,
        journal: Journal,
        room: Callable[[], int],
        expected_ends: Callable[[], dict[str, float]],
        now: float,
    ) -> None:
        self._journal, self._room, self._expected_ends, self._began = journal, room, expected_ends, now
        stored = (decode(Alarm, text) for text in journal.store.fact("alarms", ()))
        self.active = {(each.code, each.subject): each for each in stored}
        self.delivered: int = journal.store.fact("delivered", 0)  # the last number that the host has taken
        self.sending = False  # webhooks are being sent
        self.behind = 0  # entries, at the last review
        self._seen: tuple[object, object] = (None, None)  # the layout and condition at the last look
        self._working_layout: object = None  # likewise
        # A sensor may disagree for a moment, as in an import, so that has to last until a second review.
        self._mismatches, self._lasting = set[Coord](), set[Coord]()
        self._starting, self._last_late = True, -math.inf

    def settle(self) -> None:
        journal = self._journal
        if self._seen == (seen := (journal.layout, journal.condition)):
            return
        self._seen = seen
        self._set(AlarmCode.FAULT, islice(self._faults(), _MOST_FAULTS))
        self._set(AlarmCode.SEGMENT_SILENT, self._silent_segments())
        if self._working_layout is not journal.working_layout:
            self._working_layout = journal.working_layout
            has_lost_exits = journal.layout.warehouse.ports_for(Op.UNLOAD) and not working_stations(journal)
            self._set_one(AlarmCode.NO_EXIT, Why.NO_EXIT() if has_lost_exits else None)

    def review(self, now: float) -> None:
        if self._starting and now - self._began > _DRIVERS_START:
            self._starting = False
            self._set(AlarmCode.SEGMENT_SILENT, self._silent_segments())
        journal = self._journal
        mismatches = {each.at for each in journal.condition.blocks if each.cause is Cause.MISMATCH}
        self._lasting, self._mismatches = mismatches & self._mismatches, mismatches
        if self._lasting:
            self._set(AlarmCode.FAULT, islice(self._faults(), _MOST_FAULTS))
        if late := self._late():
            self._last_late = now
        if late or now - self._last_late > _ON_TIME_AGAIN or not journal.parents:
            self._set_one(AlarmCode.LATE, late)
        self._set_one(AlarmCode.NEARLY_FULL, self._nearly_full())
        due = journal.due_for_service()
        self._set_one(AlarmCode.SERVICE_DUE, Why.SERVICE_DUE(cells=due) if due else None)
        age = journal.wall() - journal.store.fact("backup", journal.created)
        self._set_one(
            AlarmCode.OLD_BACKUP, Why.OLD_BACKUP(hours=int(age / 3600)) if age > _OLD_BACKUP else None
        )
        if self.sending or not self._starting:
            self._set_one(AlarmCode.HOST_BEHIND, self._host_behind())

    def note_delivery(self, number: int) -> None:
        self.sending = True
        if (number := min(number, self._journal.store.last_number)) > self.delivered:
            self.delivered = number
            self._journal.put_fact("delivered", number)

    def _faults(self) -> Iterator[tuple[str, Reason]]:
        journal, cells_by_cause = self._journal, dict[Reason | None, list[Coord]]()
        if is_because(journal.condition.why, Why.SAFETY_CIRCUIT) and journal.condition.why:
            yield "safety circuit", journal.condition.why
        blocks = journal.condition.blocks
        for block in blocks:
            lasts = block.at in self._lasting or (AlarmCode.FAULT, _subject(block.at)) in self.active
            if block.cause is Cause.FAULT or (block.cause is Cause.MISMATCH and lasts):
                cells_by_cause.setdefault(block.why, []).append(block.at)
        halted = (t for t in journal.carrying.values() if t.faulted and t.phase is not Phase.RUNNING)
        at_fault = {at for cells in cells_by_cause.values() for at in cells}
        for transfer in {each.id: each for each in halted}.values():
            if at_fault.isdisjoint(transfer.cells):
                cells_by_cause.setdefault(transfer.why, []).extend(transfer.cells)
        for cause, cells in cells_by_cause.items():
            first = min(cells)
            yield _subject(first), Why.CELLS_AT_FAULT(cell=first, more=len(cells) - 1, cause=cause)
        emptying = {journal.layout.index(each.at) for each in blocks if each.cause is Cause.EMPTYING}
        if stuck := stranded(journal, emptying):
            first = journal.layout.coord(stuck[0])
            yield "emptying", Why.CANNOT_BE_EMPTIED(containers=len(stuck), cell=first)

    def _silent_segments(self) -> Iterator[tuple[str, Reason]]:
        for segment in (each for each in self._journal.condition.segments if each.why):
            known = (AlarmCode.SEGMENT_SILENT, segment.name) in self.active
            if known or not (self._starting and is_because(segment.why, Why.UNHEARD)):
                yield segment.name, Why.BLOCKED_SEGMENT(segment=segment.name, cause=segment.why)

    def _late(self) -> Reason | None:
        due = {key: each.request.due for key, each in self._journal.parents.items() if each.request.due}
        ends, time = self._expected_ends() if due else {}, self._journal.wall()
        late = [key for key in due if due[key] < ends.get(key, time)]
        return Why.WILL_BE_LATE(count=len(late), order=min(late, key=due.__getitem__)) if late else None

    def _nearly_full(self) -> Reason | None:
        room, stock = self._room(), len(self._journal.containers)
        share = _ROOM_AGAIN if (AlarmCode.NEARLY_FULL, "") in self.active else _NEARLY_FULL
        return Why.NEARLY_FULL(room=max(0, room - stock)) if stock and stock >= share * room else None

    def _host_behind(self) -> Reason | None:
        if not self.sending:
            return None
        self.behind, oldest = self._journal.store.feed_after(self.delivered)
        seconds = self._journal.wall() - oldest if self.behind else 0.0
        return Why.HOST_BEHIND(minutes=int(seconds / 60)) if seconds > _HOST_BEHIND else None

    def _set_one(self, code: AlarmCode, why: Reason | None) -> None:
        self._set(code, [("", why)] if why else [])

    def _set(self, code: AlarmCode, found: Iterable[tuple[str, Reason]]) -> None:
        """Make these the alarms of a code. One that goes on only gets its figures brought up to date."""
        journal, reasons, before = self._journal, dict(found), set(self.active)
        for key in [key for key in self.active if key[0] is code and key[1] not in reasons]:
            journal.tell_host(FeedKind.ALARM_CLEARED, alarm_document(self.active.pop(key)))
        for subject, why in reasons.items():
            if old := self.active.get((code, subject)):
                self.active[code, subject] = replace(old, why=why)
            else:
                self.active[code, subject] = alarm = Alarm(code, subject, why, journal.wall())
                journal.tell_host(FeedKind.ALARM, alarm_document(alarm))
        if self.active.keys() != before:
            journal.put_fact("alarms", list(map(encode, self.active.values())))


def _subject(at: Coord) -> str:
    return " ".join(map(str, at))
