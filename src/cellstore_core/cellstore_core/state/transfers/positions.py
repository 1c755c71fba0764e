"""Unverified positions: how a label verifies a container, or corrects the record if it is another one."""

from __future__ import annotations

import itertools
import json
from collections.abc import Iterable
from dataclasses import replace

from cellstore_core.errors import Code
from cellstore_core.inputs.wording import printable
from cellstore_core.layout.warehouse import Coord
from cellstore_core.motion.step import Op
from cellstore_core.orders.barcodes import names_in, unframed
from cellstore_core.orders.model import Container
from cellstore_core.protocol.record import Hold, MovementCause
from cellstore_core.reasons import Reason, Why
from cellstore_core.state.journal import Journal
from cellstore_core.state.orders.orderbook import Orderbook
from cellstore_core.state.tail import Tail
from cellstore_core.state.transfers.handoff import Handoff
from cellstore_core.state.transfers.links import Links
from cellstore_core.state.transfers.sensing import SensorCheck
from cellstore_core.storage.codec import decode

_ABSENT = "absent"  # the fact with the containers that are off the record but may be inside; null if none may
_UNKNOWN_GOODS = "it was found, and its goods are not on record; `count` it"
# A hold is stored by its note, and this one marks a stand-in. Rewording it needs a migration.
_STAND_IN = "it stands for a container whose label has not been read"


class Positions:
    """The sensors show which cells are occupied, so only names are in doubt, and a correction is a swap."""

    def __init__(
        self,
        journal: Journal,
        tail: Tail,
        links: Links,
        handoff: Handoff,
        sensing: SensorCheck,
        orderbook: Orderbook,
    ) -> None:
        self._journal, self._tail, self._links, self._handoff = journal, tail, links, handoff
        self._sensing, self._orderbook = sensing, orderbook
        self._absent: dict[str, Container] | None = None
        if (absent := journal.store.fact(_ABSENT)) is not None:
            self._absent = {each["id"]: decode(Container, json.dumps(each)) for each in absent}
        self._settled: dict[int, tuple[str, str]] = {}  # by cell, a container and a scan that needs no more
        self._corrected: set[str] = set()  # one of these that is scanned elsewhere too has a twin

    def take_up_restored(self) -> None:
        """Make holds and orders that were carried over from another record fit this one's stock."""
        journal = self._journal
        journal.restamp([each for each in journal.containers.values() if each.hold != journal.hold_on(each)])
        for name in list(journal.chains):
            self._orderbook.recheck_orders(name)
            if name in journal.containers:
                self._orderbook.recall(name)
        for container in list(journal.containers.values()):
            if container.at is None and container.id not in journal.chains:
                self._orderbook.await_return(container.id, "")

    def doubt_all(self) -> None:
        self._set_absent(self._absent or {})
        self._settled.clear()
        self._corrected.clear()
        self.doubt(self._journal.containers)

    def doubt(self, names: Iterable[str]) -> None:
        journal = self._journal
        doubted = [
            replace(journal.containers[n], unverified=True) for n in names if n not in journal.unverified
        ]
        journal.put_containers(doubted)
        self._tail.withdraw()
        for container in doubted:
            if container.id in journal.chains:
                self._orderbook.recall(container.id)

    def vouch_for(self, name: str) -> None:
        """A person's word on a container overrules what a scanner reads in its cell."""
        if (cell := self._journal.occupancy.where.get(name)) is not None and self._links.scan(cell) != name:
            self._settled[cell] = name, self._links.scan(cell)
        self.verify([name])

    def verify(self, names: Iterable[str]) -> None:
        journal = self._journal
        verified = [
            replace(journal.containers[n], unverified=False) for n in names if n in journal.unverified
        ]
        journal.put_containers(verified)
        for container in verified:
            self._orderbook.verified(container.id)
        if self._absent is not None and not journal.unverified:
            self._set_absent(None)

    def read_scans(self) -> None:
        """Hold each scan against the container that rests in its cell. One that enters is the hand-off's."""
        journal, holder = self._journal, self._journal.occupancy.holder
        reports = (link.report for link in self._links.all if link.report and not link.problem)
        for note in (note for report in reports for note in report.scans):
            cell, name = note.cell, holder.get(note.cell)
            confirms = note.text == name and name not in journal.unverified
            if name is None or cell in self._handoff.cells or confirms:
                continue
            scan = self._links.scan(cell)
            concerned = name in journal.unverified or journal.layout.serves(cell, Op.UNLOAD)
            if concerned and self._links.sensed[cell] and self._settled.get(cell) != (name, scan):
                self._read(cell, name, scan)

    def _read(self, cell: int, name: str, scan: str) -> None:
        journal, found = self._journal, self.named_by(scan, name)
        at, known = journal.layout.coord(cell), found in journal.containers
        recovering = name in journal.unverified and self._absent is not None
        if found != name and (found in self._corrected or not (known or recovering)):
            # A label may be wrong too. Unless the record is being recovered, a person decides.
            why = Why.DISPUTED(container=name, cell=at, scan=printable(scan))
            journal.log("disputed", why, container=name, source=at)
            self._settled[cell] = name, scan
            self.doubt([name])
            self._orderbook.review(name)
        elif found != name and found in journal.carrying:
            if name not in journal.unverified:
                self.doubt([name])  # until the other is between two transfers
        elif found != name or name in journal.unverified:
            journal.log("verified", self.correct(cell, found), container=found, source=at)

    def named_by(self, label: str, expected: str) -> str:
        """The id of the container that has this label."""
        names, absent = list(names_in(unframed(label))), self._absent or {}
        known = (name for name in names if name in self._journal.containers or name in absent)
        return expected if expected in names else next(known, label)

    def correct(self, cell: int, found: str) -> Reason:
        """This container is in the cell. The one that was on record there takes its place, or is missing."""
        journal, at = self._journal, self._journal.layout.coord(cell)
        name, was = journal.occupancy.holder[cell], journal.containers.get(found)
        why = Why.VERIFIED(container=found, cell=at)
        if found != name:
            self._tail.withdraw()
            self._corrected.add(found)
            self._corrected.discard(name)
        if found != name and was and was.at:
            other = replace(journal.containers[name], at=was.at, unverified=True)
            journal.put_containers([other, replace(was, at=at)])
            why = Why.SWAPPED(container=found, cell=at, was=was.at, other=name)
        elif found != name:
            self._write_off(name)
            self._put_on_record(found, at, _UNKNOWN_GOODS)
            why = Why.FOUND(container=found, cell=at)
        present = [each for each in dict.fromkeys((name, found)) if each in journal.containers]
        for each in present:
            self._orderbook.relocated(each)
            self._orderbook.recall(each)
        self.verify([found])
        return why

    def fit_to_sensors(self) -> tuple[int, int]:
        """Give each occupied cell some unverified name, and write off those that are left with no cell.

        Returns how many containers that has placed, and how many it has written off.
        """
        journal, sensed = self._journal, self._links.sensed
        self._tail.withdraw()
        self._set_absent(self._absent or {})
        for key in list(self._handoff.stuck):
            self._sensing.suspect(journal.step(journal.transfers[key]).cells)
            self._handoff.drop(journal.transfers[key])
        where = journal.occupancy.where
        lost = [name for name in journal.unverified if name in where and not sensed[where[name]]]
        outside = [name for name in journal.unverified if name not in where]  # they may yet come back
        spare = (sensed & ~journal.occupancy.occupied & journal.layout.present).nonzero()[0].tolist()
        if any(name not in where for name in journal.chains):  # one at a load port waits for its order
            spare = [cell for cell in spare if not journal.layout.serves(cell, Op.LOAD)]
        self._sensing.suspect([*spare, *(where[name] for name in lost)])
        for name in lost[len(spare) :]:
            self._write_off(name)
        stand_ins = (f"unknown-{number}" for number in itertools.count(1))
        names = itertools.chain(list(self._absent or ()), stand_ins)
        free = itertools.chain(lost, outside, (name for name in names if name not in journal.containers))
        for cell, name in zip(spare, free, strict=False):
            self._put_on_record(name, journal.layout.coord(cell), _STAND_IN)
            self._orderbook.relocated(name)
            self._orderbook.recall(name)
        return len(spare), max(0, len(lost) - len(spare))

    def _write_off(self, name: str) -> None:
        journal, container = self._journal, self._journal.containers[name]
        own = [hold.note for hold in journal.holds_for(container) if hold.container]
        if _STAND_IN not in own:
            self._set_absent((self._absent or {}) | {name: replace(container, hold="; ".join(own))})
        journal.book_out(name, MovementCause.WRITE_OFF)
        journal.log(
            "write_off", Why.MISSING(container=name, cell=container.at), container=name, source=container.at
        )
        self._orderbook.recheck_orders(name, Code.WRITTEN_OFF, Why.WAS_WRITTEN_OFF)
        self._orderbook.review(name)

    def _put_on_record(self, name: str, at: Coord, hold_if_unknown: str) -> None:
        """As unverified, with its goods if they are known."""
        journal = self._journal
        if name in journal.containers:
            journal.put_containers([replace(journal.containers[name], at=at, unverified=True)])
            journal.log("locate", Why.FOUND(container=name, cell=at), container=name, source=at)
            return
        absent = dict(self._absent or {})
        container = absent.pop(name, None) or Container(
            name, at, hold=hold_if_unknown, received=journal.wall()
        )
        self._set_absent(absent)
        if container.hold not in journal.hold_on(container):
            journal.put_hold(Hold(name, "", "", container.hold, time=journal.wall()))
        journal.book([replace(container, at=at, unverified=True)], MovementCause.REGISTER)
        journal.log("registered", container=name, target=at)
        self._orderbook.recheck_orders(name)

    def _set_absent(self, absent: dict[str, Container] | None) -> None:
        self._absent = absent
        self._journal.put_fact(_ABSENT, None if absent is None else list(absent.values()))
