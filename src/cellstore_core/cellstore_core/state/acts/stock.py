"""Correcting and annotating the stock."""

from __future__ import annotations

from dataclasses import replace

from cellstore_core.errors import CellstoreError, Code, require
from cellstore_core.motion.step import Kind, Op, Step
from cellstore_core.orders import checks
from cellstore_core.orders.model import Arrival, Container
from cellstore_core.protocol.acts import Act
from cellstore_core.protocol.record import Hold, MovementCause, Phase, Transfer
from cellstore_core.reasons import Why
from cellstore_core.state.acts import ActGroup, Done, in_stock
from cellstore_core.state.orders.admission import MAX_OPEN_ORDERS
from cellstore_core.state.orders.lots import check_dates

_GRACE = 600.0  # seconds for which an announcement outlasts its expected time, unless it says otherwise


class StockActs(ActGroup):
    """Acts that correct the record of containers."""

    def _halted_transfer(self, name: str, now: float) -> Transfer | None:
        """The container's transfer, which an operator may overrule only once its drives surely stand."""
        transfer = self.journal.carrying.get(name)
        if transfer and (attempt := self.handoff.attempts.get(transfer.id)):
            port = transfer.kind is not Kind.MOVE and transfer.phase is Phase.UNKNOWN
            still = port or not attempt.may_draw_power(now)
            require(
                still, f"a transfer of {name} is under way; `stop` or `pause` and try again", Code.NOT_NOW
            )
        return transfer

    def _drop_transfer_and_plan(self, transfer: Transfer | None, cells: list[int]) -> None:
        self.tail.withdraw()
        if transfer:
            cells = [*cells, *self.journal.step(transfer).cells]
            self.handoff.drop(transfer)
        self.sensing.suspect(cells)

    def _review(self, transfer: Transfer | None, *names: str) -> None:
        for name in (*names, *(transfer.containers if transfer else ())):
            self.orderbook.review(name)

    def locate(self, act: Act, now: float) -> Done:
        journal, name = self.journal, act.container
        cell, transfer = checks.check_cell(journal.layout, act.at), self._halted_transfer(name, now)
        if transfer and transfer.kind is Kind.ENTER:
            require(
                act.at in transfer.cells,
                f"{name} can only be entering at {transfer.cells[0]}",
                Code.WRONG_CELL,
            )
            self._drop_transfer_and_plan(transfer, [])
            self.orderbook.arrived(Step(Kind.ENTER, (cell,), (name,)))
            self.positions.vouch_for(name)
            self._review(transfer)
            return Done(Why.ENTERED(container=name, cell=act.at))
        container, other = in_stock(journal, name), journal.occupancy.holder.get(cell, name)
        require(container.at, f"{name} is outside after a pick; present it at a load port", Code.NOT_NOW)
        reserved = self.handoff.cells.get(cell) not in (None, transfer.id if transfer else None)
        require(not reserved, f"another transfer holds {act.at}", Code.NOT_NOW)
        require(
            other == name or not transfer,
            f"{other} is on record at {act.at}; `locate` it first",
            Code.WRONG_CELL,
        )
        self._drop_transfer_and_plan(transfer, [cell, journal.occupancy.where[name]])
        doubted = container.unverified or other in journal.unverified
        displaced = replace(journal.containers[other], at=container.at, unverified=doubted)
        moved = {other: displaced, name: replace(container, at=act.at)}
        journal.put_containers(moved.values())
        for each in moved:
            self.orderbook.relocated(each)
        self.positions.vouch_for(name)
        self._review(transfer, *moved)
        if other == name:
            return Done(Why.LOCATED(container=name, cell=act.at, was=container.at))
        return Done(Why.SWAPPED(container=name, cell=act.at, was=container.at, other=other))

    def write_off(self, act: Act, now: float) -> Done:
        journal, name = self.journal, act.container
        container, transfer = in_stock(journal, name), self._halted_transfer(name, now)
        self._drop_transfer_and_plan(transfer, [journal.occupancy.where[name]] if container.at else [])
        journal.book_out(name, MovementCause.WRITE_OFF, by=act.by)
        self.orderbook.recheck_orders(name, Code.WRITTEN_OFF, Why.WAS_WRITTEN_OFF)
        self._review(transfer, name)
        return Done(Why.WROTE_OFF(container=name, cell=container.at), cell=container.at)

    def register(self, act: Act, now: float) -> Done:
        journal, layout = self.journal, self.journal.layout
        cells: dict[int, str] = {}
        names: set[str] = set()
        for container in act.containers:
            name = container.id
            checks.check_mass(layout, name, container.mass)
            if name in journal.containers or name in journal.chains or name in names:
                raise CellstoreError(Code.DUPLICATE_CONTAINER, f"container {name} is already on record")
            names.add(name)
            if container.at is None:
                checks.check_port(layout, Op.LOAD, "")
                continue
            cell = checks.check_cell(layout, container.at)
            other = cells.get(cell) or journal.occupancy.holder.get(cell)
            if other:
                raise CellstoreError(Code.WRONG_CELL, f"{name} cannot be at {container.at}: {other} is")
            if cell in self.handoff.cells:
                raise CellstoreError(Code.NOT_NOW, f"a transfer holds {container.at}")
            cells[cell] = name
        fits = len(journal.containers) + self.handoff.entering + len(names) < layout.storage_cells
        require(
            fits,
            f"the stock would fill all {layout.storage_cells} storage cells; one must stay free",
            Code.STORE_FULL,
        )
        check_dates(journal, (item for container in act.containers for item in container.items))
        self._drop_transfer_and_plan(None, list(cells))
        self.sensing.expect(cells)
        for container in act.containers:
            if container.hold:
                journal.put_hold(Hold(container.id, "", "", container.hold, act.by, journal.wall()))
        journal.note_lots(item for container in act.containers for item in container.items)
        new = [replace(self._aged(each), loaded_by=self.orderbook.next_sequence) for each in act.containers]
        journal.book(new, MovementCause.REGISTER, by=act.by)
        for container in act.containers:
            journal.log("registered", container=container.id, target=container.at, by=act.by)
            if container.at is None:
                self.orderbook.await_return(container.id, act.by)
        return Done(Why.REGISTERED(count=len(names), outside=len(names) - len(cells)))

    def _aged(self, container: Container) -> Container:
        """Goods keep their ages when they get their lot's date. With no stated age, they are the newest."""
        clock, dated = self.journal.clock, self.journal.dated
        if container.arrivals:
            arrivals = tuple(replace(each, goods=dated([each.goods])[0]) for each in container.arrivals)
            container = replace(container, arrivals=arrivals)
        if container.received:
            return container
        container = replace(container, received=clock.stamp())
        if container.arrivals or not clock.is_behind:
            return container
        ages = (Arrival(i, clock.arrival(i.sku, container.received)) for i in dated(container.items))
        return replace(container, arrivals=tuple(each for each in ages if each.time != container.received))

    def announce(self, act: Act, now: float) -> Done:
        journal, announcement = self.journal, act.announcement
        assert announcement
        name, time = announcement.container or announcement.sku, journal.wall()
        checks.check_port(journal.layout, Op.UNLOAD, announcement.port)
        expected = announcement.expected or time
        announcement = replace(
            announcement, expected=expected, expires=announcement.expires or expected + _GRACE
        )
        require(announcement.expires > time, "this announcement has expired already")
        require(len(journal.announcements) < MAX_OPEN_ORDERS, "too many announcements stand", Code.QUEUE_FULL)
        journal.announce(announcement)
        return Done(Why.ANNOUNCED(name=name, seconds=max(0.0, expected - time)), port=announcement.port)
