"""What can be read of the state node's record in memory. Nothing here changes it."""

from __future__ import annotations

import itertools
import json
import math
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from cellstore_core.errors import CellstoreError, Code
from cellstore_core.inputs.wording import name_fault, trim
from cellstore_core.layout.warehouse import NO_CELL, Coord
from cellstore_core.orders.goods import StockKey, is_shipment
from cellstore_core.orders.model import Container, Order
from cellstore_core.protocol.record import Condition, Entry, Reply, Snapshot
from cellstore_core.record.documents import levels_document
from cellstore_core.record.levels import stock_levels
from cellstore_core.record.scanning import Scan, read_code
from cellstore_core.state.control import Control
from cellstore_core.storage.codec import decode
from cellstore_core.storage.database import Damaged
from cellstore_core.storage.pages import Deferred, joined
from cellstore_core.storage.store import Store

_MOST_AT_STATION = 50  # orders that wait there, and as many that come
_MAX_ENDED = 20_000  # ended orders in one snapshot


class RecordReads:
    """The reading half of the state machine, which sets these two attributes."""

    _store: Store
    _control: Control

    def _stamped(self, reply: Reply) -> Reply:
        return replace(reply, epoch=self._control.journal.epoch, number=self._control.journal.number)

    def lookup(self, order_id: str) -> Reply:
        try:
            return self._stamped(Reply(Code.OK, order=self._with_forecast(self._require(order_id))))
        except CellstoreError as error:
            return self._stamped(Reply(error.code, error.message))

    def _with_forecast(self, order: Order) -> Order:
        if not (order.is_open and is_shipment(order)):
            return order
        return replace(
            order,
            expected=_expected(order, self._control.stations.expected_ends(), self._control.journal.wall()),
        )

    def _require(self, order_id: str) -> Order:
        if order := self._find(order_id):
            return order
        raise CellstoreError(Code.UNKNOWN_ORDER, f"there is no order {order_id!r}")

    def _find(self, order_id: str) -> Order | None:
        journal = self._control.journal
        if name_fault(order_id := trim(order_id)):
            return None
        if order := journal.order(order_id):
            return replace(order, why=journal.why(order))
        with suppress(Damaged):  # the store remembers it, and nothing more is written
            return self._store.order(order_id)
        return None

    @property
    def condition(self) -> Condition:
        return self._control.journal.condition

    def due_for_service(self) -> int:
        return self._control.journal.due_for_service()

    def read_code(self, code: str) -> Scan:
        return read_code(self._control.journal, code)

    def delivery(self) -> Reply:
        """How far the webhooks have come, as JSON."""
        alarms = self._control.alarms
        state = {"sending": alarms.sending, "delivered": alarms.delivered, "behind": alarms.behind}
        return Reply(Code.OK, json.dumps(state | {"newest": self._store.last_number}))

    def levels(self, sku: str = "", lot: str = "") -> Callable[[], dict[str, Any]]:
        """The stock of each SKU and lot as JSON. The work that it returns can be done on any thread."""
        journal, asked = self._control.journal, StockKey(trim(sku), trim(lot))
        number = self._store.last_number
        facts = self.stock(sku=sku), *journal.claims.copy(journal.today), journal.today, asked
        return lambda: levels_document((number, stock_levels(*facts)))

    def at_station(self, port: str) -> Snapshot:
        """The orders that wait at a port or come next, their containers, and the shipments in its slots."""
        journal = self._control.journal
        waiting = [order for order in journal.at_port.values() if order.port == port][:_MOST_AT_STATION]
        coming = (o for o in journal.orders.values() if o.port == port and o.id not in journal.at_port)
        shipments = (o for o in journal.parents.values() if o.slots and any(s.port == port for s in o.slots))
        orders = (*waiting, *itertools.islice(coming, _MOST_AT_STATION), *shipments)
        stock = tuple(journal.containers[order.container] for order in waiting)
        with_reasons = tuple(replace(o, why=journal.why(o)) for o in orders)
        return replace(self.outline(parts=["containers"], stock=stock), orders=with_reasons)

    @property
    def counts(self) -> tuple[int, int]:
        """The containers on record, and the cells that the drivers report occupied."""
        return len(self._control.journal.containers), int(np.count_nonzero(self._control.links.sensed))

    def stock(
        self, container: str = "", sku: str = "", at: Coord | None = None, most: int = 0
    ) -> tuple[Container, ...]:
        """The containers that the index of one condition finds. The caller checks the others."""
        journal = self._control.journal
        names: Iterable[str] = journal.containers
        if container:
            names = [trim(container)]
        elif at:
            cell = journal.layout.index(at) if journal.layout.contains(at) else NO_CELL
            names = [journal.occupancy.holder.get(cell, "")]
        elif sku:
            names = journal.by_sku.get(trim(sku), ())
        return tuple(itertools.islice(filter(None, map(journal.containers.get, names)), most or None))

    def snapshot(self, ended: int = 0) -> Snapshot:
        """With `ended`, it is for a person: it has that many ended orders, and waiting ones have reasons."""
        return joined([self.outline(ended)])

    def outline(
        self, ended: int = 0, parts: Collection[str] = (), stock: tuple[Container, ...] | None = None
    ) -> Snapshot:
        """The quick part of `snapshot`, for `Pages` or `joined` to finish later and on any thread.

        With `parts`, it has only the lists that are named there. `stock` stands for its containers.
        """
        journal = self._control.journal
        lists: dict[str, Callable[[], Any]] = {
            "containers": partial(tuple, journal.containers.values() if stock is None else stock),
            "orders": partial(self._orders, ended),
            "transfers": partial(tuple, journal.transfers.values()),
            "wear": partial(tuple, journal.wear.values()),
            "announcements": partial(tuple, journal.announcements),
            "demand": partial(tuple, journal.demand.values()),
            "sensors": self._sensed,
            "holds": partial(tuple, journal.all_holds),
            "alarms": partial(tuple, self._control.alarms.active.values()),
        }
        wanted = {name: rows() for name, rows in lists.items() if not parts or name in parts}
        return Snapshot(
            journal.epoch, journal.number, journal.revision, journal.document, journal.condition, **wanted
        )

    def _orders(self, ended: int) -> Deferred:
        journal = self._control.journal
        orders = [*journal.orders.values(), *journal.parents.values()]
        reasons = {order.sequence: journal.why(order) for order in orders} if ended else {}
        ends = self._control.stations.expected_ends() if ended and journal.parents else {}
        time = journal.wall()
        rows: dict[int, Order | str] = {order.sequence: order for order in orders}
        with suppress(Damaged):  # so that `status` can say so
            rows.update(self._store.ended_orders(min(ended, _MAX_ENDED)) if ended else ())

        def made(sequence: int) -> Order | None:
            if isinstance(order := rows[sequence], str):
                with suppress(Damaged):
                    return self._store.parsed(partial(decode, Order), order)
                return None
            return (
                replace(order, why=reasons[sequence], expected=_expected(order, ends, time))
                if ended
                else order
            )

        return Deferred(sorted(rows), lambda sequences: filter(None, map(made, sequences)))

    def _sensed(self) -> Deferred:
        size = self._control.journal.layout.size

        def coords(cells: Any) -> Iterable[Coord]:
            return zip(*(axis.tolist() for axis in np.unravel_index(cells, size)), strict=True)

        return Deferred(np.flatnonzero(self._control.links.sensed), coords)

    def history(self, after: int = 0, limit: int = 5000, events: bool = False) -> list[Entry]:
        return self._store.history(after, limit, events)


def _expected(order: Order, ends: dict[str, float], time: float) -> float:
    return ends.get(order.id) or (math.inf if is_shipment(order) and 0 < order.request.due < time else 0.0)
