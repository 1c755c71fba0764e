"""Talks to a running warehouse from plain Python."""

from __future__ import annotations

import getpass
import json
import math
import os
import secrets
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from functools import cache
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any, Self, TypeVar

from cellstore_client.connection import Connection, Fields
from cellstore_client.host import HostTools
from cellstore_client.importing import Imported, import_stock, with_cells
from cellstore_client.operating import OperatorTools
from cellstore_client.replies import Excerpt, granted, sendable
from cellstore_core.errors import CellstoreError, Code, InputError
from cellstore_core.inputs.wording import name_fault, trim
from cellstore_core.layout.warehouse import Coord, Warehouse
from cellstore_core.motion.step import Op
from cellstore_core.orders.fields import CELL, NAME, TIME, named
from cellstore_core.orders.kinds import order_form
from cellstore_core.orders.lifecycle import refused
from cellstore_core.orders.model import CONTAINERS, Container, Item, Order, Request
from cellstore_core.protocol.acts import Act, Verb, act_form
from cellstore_core.protocol.bus import Injection
from cellstore_core.protocol.record import Alarm, Entry, Hold, Movement, Reply, Snapshot
from cellstore_core.record.queries import Forecast, find_stock, only_goods, warehouse_in_force, wear_forecast
from cellstore_core.record.recall import Recall, issued
from cellstore_core.storage.codec import encode
from cellstore_core.storage.pages import joined, read_page
from cellstore_core.storage.search import Found, Query, read_found
from cellstore_core.storage.search import check as check_query
from cellstore_interfaces import msg
from cellstore_ros import names
from cellstore_ros.convert import from_message, to_message
from cellstore_ros.network import this_process

_LOOKUP_PERIOD = 1.0  # seconds; the topic is quicker, but misses what happens during a restart
T = TypeVar("T", Entry, Movement)
_SCAN = 5000  # a search or a report reads a whole table, and is given as long as an import of so many rows
_PAGE = 1000  # rows of the history or the ledger
_SNAPSHOT_TRIES = 3  # a restart of the state node loses its copies
# Seconds. If its first announcements are missed, Fast DDS repeats them only after about 3.5 s.
_TIMEOUT = 3.8


class Client(OperatorTools, HostTools):
    """A connection to the warehouse in a ROS namespace. Any number of threads may share it.

    A call gives up after `timeout` seconds if no warehouse has ever been found, and after `patience`
    seconds if one has, which rides out a node's restart. It then raises CellstoreError with
    `Code.UNREACHABLE`. Requests are repeated meanwhile, and none is carried out twice.
    """

    def __init__(
        self,
        namespace: str = "",
        *,
        timeout: float | None = None,
        patience: float = 30.0,
        by: str = "",
        network: str = "",
    ) -> None:
        """`by` is whom orders and acts are from, unless they say so; the login name by default.

        The client stays on this machine, unless `network` is "subnet" for the first client of the process.
        """
        if network:
            this_process.choose(network)
        self._by = by or _login_name()
        self._connection = Connection(namespace, _default_timeout() if timeout is None else timeout, patience)

    def close(self) -> None:
        """Disconnect. The client's orders go on."""
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def load(self, container: str, *, order_id: str = "", **fields: Any) -> Order:
        """Return the order once it is accepted, or raise the refusal. `fields` are those of `Request`."""
        return self._accepted(Request(order_id, Op.LOAD, container, **fields))

    def unload(self, container: str = "", *, order_id: str = "", **fields: Any) -> Order:
        """Send an unload, like `load`. With a `sku` and no container, the warehouse chooses one."""
        return self._accepted(Request(order_id, Op.UNLOAD, container, **fields))

    def relocate(self, container: str, to: Coord, *, order_id: str = "", **fields: Any) -> Order:
        """Send a relocation, and answer as `load` does."""
        return self._accepted(Request(order_id, Op.RELOCATE, container, to=to, **fields))

    def ship(self, order_id: str, lines: Iterable[Item | tuple[str, int]], **fields: Any) -> Order:
        """Send a shipment, like `load`. A line is an `Item`, or a SKU and a quantity."""
        items = tuple(Item(*line) if isinstance(line, tuple | list) else line for line in lines)
        return self._accepted(Request(order_id, Op.SHIP, lines=items, **fields))

    def put(self, sku: str, quantity: int, *, order_id: str = "", **fields: Any) -> Order:
        """Send a put-away, like `load`. With no `container`, the warehouse chooses one."""
        return self._accepted(Request(order_id, Op.PUT, sku=sku, quantity=quantity, **fields))

    def count(self, container: str = "", *, order_id: str = "", **fields: Any) -> Order:
        """Send a count, like `load`: of a container, of a `sku`, or of all `older_than` so many days."""
        return self._accepted(Request(order_id, Op.COUNT, container, **fields))

    def shipment(self, order_id: str) -> Order:
        """Look up a shipment. An order that has no lines is refused."""
        if not (order := self.order(order_id)).lines:
            raise CellstoreError(Code.UNKNOWN_ORDER, f"order {order_id} is no shipment, but to {order.op}")
        return order

    def submit(self, request: Request) -> tuple[Order, bool]:
        """Send an order, and return it and whether it had been accepted before.

        A refusal is not raised here: it is a failed order with `sequence` 0. An empty id gets a fresh one.
        """
        return self.submit_many([request])[0]

    def submit_many(self, requests: Iterable[Request]) -> list[tuple[Order, bool]]:
        """`submit` one or more in turn, with one write to disk, and stop at a refusal at the latest."""
        messages: list[Any] = []
        for request in requests:
            try:
                request = order_form(request.op).check(request)
            except InputError as error:
                if messages:
                    break
                return [(refused(request, error.code, error.message), False)]
            order_id, by = request.order_id or secrets.token_hex(8), request.by or self._by
            messages.append(to_message(replace(request, order_id=order_id, by=by), msg.OrderRequest))
        answers = self._connection.call(names.SUBMIT_ORDERS, {"requests": messages}).replies
        replies = (from_message(answer, Reply) for answer in answers)
        return [(_order_of(reply), reply.repeated) for reply in replies]

    def order(self, order_id: str) -> Order:
        """An order as it is now, however long ago it ended."""
        return _order_of(self._connection.ask(names.GET_ORDER, {"order_id": sendable(order_id)}, reads=True))

    def wait(
        self, order_id: str, timeout: float | None = None, on_change: Callable[[Order], None] | None = None
    ) -> Order:
        """The order once it has ended, in whatever way; or, still open, after `timeout` seconds.

        `on_change` gets the open order whenever it is seen to have changed.
        """
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        news: SimpleQueue[Order] = SimpleQueue()
        seen = None
        with self.watch(lambda order: news.put(order) if order.id in (order_id, trim(order_id)) else None):
            while (order := self.order(order_id)).is_open and (left := deadline - time.monotonic()) > 0:
                if on_change and order != seen:
                    on_change(seen := order)
                with suppress(Empty):
                    heard = news.get(timeout=min(left, _LOOKUP_PERIOD))
                    if heard.id == order.id and not heard.is_open:
                        return heard
        return order

    def cancel(self, order_id: str, *, by: str = "") -> Order:
        """Ask for an order to be cancelled. It may end later, and as done if it wins the race."""
        request = {"order_id": sendable(order_id), "by": sendable(by or self._by)}
        return _order_of(self._connection.ask(names.CANCEL_ORDER, request))

    def watch(self, listener: Callable[[Order], None]) -> AbstractContextManager[None]:
        """Within the `with` block, `listener` gets each order whose state, stage or reason changes.

        It runs on the client's thread, so it must neither block nor call the client. Changes in the
        first moments, or around a restart, can be missed: `order` has the last word.
        """
        return self._connection.listening(listener)

    def snapshot(self, ended: int = 1) -> Snapshot:
        """The whole record, with the open orders and that many of those that ended last."""
        return self.excerpt(ended).snapshot

    def excerpt(self, ended: int = 0, until: float = math.inf, **narrowing: Any) -> Excerpt:
        """A part of the record. `narrowing` are fields of the service ReadSnapshot, such as `parts`.

        It is read a page at a time, and all pages have to come by `until`, a time.monotonic().
        """
        wanted = narrowing | {"ended": max(0, min(int(ended), 2**31))}
        for _ in range(_SNAPSHOT_TRIES):
            copy, pages = secrets.token_hex(8), list[Snapshot]()
            while True:
                request = wanted | {"copy": copy, "page": len(pages)}
                response = self._connection.call(names.READ_SNAPSHOT, request, reads=True, until=until)
                if not response.pages:
                    break
                pages.append(read_page(response.json))
                if len(pages) == response.pages:
                    return Excerpt(joined(pages), response.stock, response.sensed)
        raise CellstoreError(
            Code.UNREACHABLE, "the state node keeps restarting, or has too many readers; try again"
        )

    def search(self, query: Query) -> Found:
        """A page of one of the record's lists. An open order lacks the reason that `order` works out."""
        check_query(query)
        rows = _SCAN if query.text else 0
        reply = self._connection.ask(names.SEARCH, {"json": encode(query)}, reads=True, rows=rows)
        return read_found(query, reply.message)

    def warehouse(self) -> Warehouse:
        """The warehouse in force, with the changes made while running."""
        return warehouse_in_force(self.excerpt(parts=["announcements"]).snapshot)

    def stock(
        self, *, sku: str = "", lot: str = "", container: str = "", at: Coord | None = None
    ) -> list[Container]:
        """The containers that meet every condition given, oldest first."""
        at = None if at is None else named("at", CELL.check, at)
        sku, lot, container = map(sendable, (sku, lot, container))
        cell = [msg.Cell(x=at[0], y=at[1], z=at[2])] if at else []
        part = self.excerpt(parts=["containers"], at=cell, sku=sku, lot=lot, container=container)
        return find_stock(part.snapshot.containers, sku, lot, container, at)

    def wear(self, most: int = 20) -> list[Forecast]:
        """The cells nearest their wear limit, with the expected date."""
        snapshot = self.excerpt(parts=["wear"]).snapshot
        return wear_forecast(snapshot.wear, warehouse_in_force(snapshot).wear_limit, time.time(), most)

    def history(
        self,
        after: int = 0,
        *,
        events: bool = False,
        page: int = _PAGE,
        container: str = "",
        order: str = "",
        last: int = 0,
    ) -> Iterator[Entry]:
        """The finished transfers with numbers above `after`, oldest first; with `events`, all else too.

        They are fetched as they are needed, `page` at a time. `last` keeps only the newest so many.
        """
        last = max(0, min(int(last), 2**31))
        filters = {"events": bool(events), "container": sendable(container), "order": sendable(order)}

        def entries(after: int, page: int, **more: int) -> Iterator[Entry]:
            return self._pages(names.GET_HISTORY, filters | more, "entries", Entry, after, page)

        if not last:
            return entries(after, page)
        # Their start is found once, or what is added meanwhile would open a gap.
        first = islice(entries(after, 1, last=last), 1)
        return (entry for start in first for entry in islice(entries(start.number - 1, page), last))

    def movements(
        self, *, sku: str = "", lot: str = "", container: str = "", order: str = "", after: int = 0
    ) -> Iterator[Movement]:
        """The lines of the stock ledger that meet every condition given, oldest first."""
        filters = {"sku": sku, "lot": lot, "container": container, "order": order}
        stated = {key: named(key, NAME.check, text) for key, text in filters.items() if text}
        return self._pages(names.GET_MOVEMENTS, stated, "movements", Movement, after, _PAGE)

    def recall(self, lot: str, sku: str = "") -> Recall:
        """Where the pieces of exactly this lot are, and who got the others."""
        lot, sku = named("lot", NAME.check, lot), trim(sku)
        stock = [only_goods(container, sku, lot) for container in self.stock(sku=sku, lot=lot)]
        goods = {(sku, lot), *((item.sku, lot) for container in stock for item in container.items)}
        names = {container.id for container in stock}
        holds = [
            hold
            for hold in self.holds()
            if hold.container in names
            or (not hold.container and any(hold.sku in ("", s) and hold.lot in ("", n) for s, n in goods))
        ]
        gone = issued(self.movements(sku=sku, lot=lot), cache(self.order))
        return Recall(lot, self.levels(sku=sku, lot=lot)["levels"], stock, holds, gone)

    def holds(self) -> list[Hold]:
        """The holds that have not been released, oldest first."""
        return sorted(self.excerpt(parts=["holds"]).snapshot.holds, key=lambda hold: hold.time)

    def alarms(self) -> list[Alarm]:
        """Those that have not been cleared, oldest first."""
        return list(self.excerpt(parts=["alarms"]).snapshot.alarms)

    def report(self, since: float = 0.0, until: float = 0.0) -> dict[str, Any]:
        """The figures of a span, as `cellstore report --json` prints them; by default of all time."""
        span = {"since": named("since", TIME.check, since), "until": named("until", TIME.check, until)}
        epoch = self._epoch()
        while True:  # a year takes minutes, and the same request attaches to the work under way
            try:
                answer = self._connection.call(names.GET_REPORT, span, reads=True, rows=_SCAN)
            except CellstoreError:
                if self._epoch() != epoch:
                    raise
            else:
                return json.loads(granted(from_message(answer.reply, Reply)).message)

    def operate(self, act: Act) -> str:
        """Carry out any act of an operator. Give it a `key` to make calling again safe as well."""
        return self._perform(act_form(act.verb).check(act))

    def _perform(self, act: Act) -> str:
        """`operate`, for an act that has been checked."""
        act = replace(act, key=act.key or secrets.token_hex(12), by=act.by or self._by)
        if act.verb is Verb.STOP:  # by the other service, so that it waits behind no client's acts
            return self._connection.ask(names.OPERATE, {"act": to_message(act, msg.Act)}).message
        rows = len(act.containers) + len(act.articles)
        return self._connection.ask(names.OPERATE_JSON, {"json": encode(act)}, rows=rows).message

    def inject(self, segment: str, injection: Injection) -> None:
        """Make something happen to a segment's simulated cells."""
        request = {"injection": to_message(injection, msg.Injection)}
        peer, rows = f"the driver of segment {segment}", len(injection.containers)
        self._connection.ask(names.inject(segment), request, peer=peer, rows=rows)

    def import_stock(self, containers: Sequence[Container], *, note: str = "", by: str = "") -> Imported:
        """Register a stock, put it into the cells that are simulated, and wait a while for the sensors.

        Containers that equal the record are passed over, so it can be repeated. One that differs is refused.
        """
        checked = named("containers", CONTAINERS.check, with_cells(self, containers))
        return import_stock(
            self, checked, lambda new: self._perform(Act(Verb.REGISTER, containers=new, note=note, by=by))
        )

    def _accepted(self, request: Request) -> Order:
        order, _ = self.submit(request)
        if not order.sequence:
            granted(Reply(order.code, order.reason))
        return order

    def _epoch(self) -> int:
        """A number that stays the same while the state node runs."""
        return self._connection.call(names.GET_ORDER, {}, reads=True).reply.epoch

    def _pages(
        self, name: str, filters: Fields, listed_in: str, kind: type[T], after: int, page: int
    ) -> Iterator[T]:
        request = filters | {"after": max(0, min(int(after), 2**62)), "limit": max(1, min(int(page), _PAGE))}
        while True:
            yield from (rows := self._connection.page(name, request, listed_in, kind))
            if len(rows) < request["limit"]:
                return
            request["after"] = rows[-1].number


def _login_name() -> str:
    try:
        name = getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        name = ""
    return f"uid {os.getuid()}" if name_fault(name) else name


def _default_timeout() -> float:
    text = os.environ.get("CELLSTORE_TIMEOUT") or str(_TIMEOUT)
    with suppress(ValueError):
        if 0 < float(text) < math.inf:
            return float(text)
    raise InputError(f"CELLSTORE_TIMEOUT must be a number of seconds above 0, not {text!r}")


def _order_of(reply: Reply) -> Order:
    if reply.order is None:
        granted(reply)
        raise CellstoreError(Code.INTERNAL, "the state node's answer names no order")
    return reply.order
