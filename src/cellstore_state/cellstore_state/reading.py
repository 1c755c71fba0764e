"""The services whose answers take long. They work on threads of their own, so that no hand-off waits."""

from __future__ import annotations

import json
import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from functools import partial
from typing import Any

from rclpy.node import Node
from rclpy.task import Future

from cellstore_core.errors import CellstoreError, Code, require
from cellstore_core.orders.fields import TIME, choice, named
from cellstore_core.protocol.record import FeedKind, Reply, Snapshot
from cellstore_core.storage.codec import MALFORMED, decode
from cellstore_core.storage.database import Damaged
from cellstore_core.storage.folder import Location
from cellstore_core.storage.pages import joined
from cellstore_core.storage.reader import HISTORY, Reader
from cellstore_core.storage.search import Query, search
from cellstore_interfaces import msg, srv
from cellstore_ros import names
from cellstore_ros.convert import to_message
from cellstore_ros.messaging import offer_waiting, service_type

_PAGE = 5000  # rows in one answer
_RETRY = 0.4  # seconds before which no caller asks again


class ReadingServices:
    """Offers the slow services. A request that is repeated while it is worked on gets the same answer."""

    def __init__(
        self,
        node: Node,
        database: Location,
        outline: Callable[[int], Snapshot],
        levels: Callable[[str, str], Callable[[], object]],
    ) -> None:
        self._node, self._database = node, database
        self._asked: dict[str, tuple[float, list[Future]]] = {}  # since when, and who waits
        self._handing_back = threading.Lock()
        self._closed = False
        self.on_damage: Callable[[Damaged], None] = lambda damage: None
        # Apart, so that no long report or search keeps a page of the history waiting.
        self._workers = pages, reports, scans = [ThreadPoolExecutor(2, "reading") for _ in range(3)]

        def from_disk(read: Callable[[Reader, Any], Any]) -> Callable[[Any], Callable[[], Any]]:
            return lambda request: partial(self._read, read, request)

        self._offer(names.GET_HISTORY, pages, from_disk(_history))
        self._offer(names.GET_MOVEMENTS, pages, from_disk(_movements))
        self._offer(names.GET_ARTICLES, pages, from_disk(_articles))
        self._offer(names.GET_FEED, pages, from_disk(_feed))
        self._offer(names.GET_REPORT, reports, from_disk(_report))
        self._offer(names.GET_LEVELS, scans, lambda r: partial(_levels, levels(r.sku, r.lot)))
        self._offer(names.SEARCH, scans, from_disk(_search))
        self._offer(names.GET_SNAPSHOT, scans, lambda r: partial(_whole, outline(r.ended)))

    def close(self) -> None:
        with self._handing_back:
            self._closed = True
        for workers in self._workers:
            workers.shutdown(wait=False, cancel_futures=True)

    def _offer(self, name: str, workers: Executor, prepare: Callable[[Any], Callable[[], Any]]) -> None:
        """`prepare` runs on the node's thread, and returns the work that is left."""

        async def respond(request: Any, _: Any) -> Any:
            key, answer = repr(request), Future()
            # Work that began only just now is not a retry's, and may lack what this asker has done since.
            began, waiting = self._asked.get(key, (-math.inf, []))
            if time.monotonic() - began < _RETRY:
                key = f"{key} {id(answer)}"
            if key not in self._asked:
                waiting = []
                self._asked[key] = (time.monotonic(), waiting)
                workers.submit(self._work, key, name, prepare(request))
            waiting.append(answer)
            return await answer

        offer_waiting(self._node, service_type(name), name, respond)

    def _read(self, read: Callable[[Reader, Any], Any], request: Any) -> Any:
        with Reader.of(self._database) as reader:
            return read(reader, request)

    def _work(self, key: str, name: str, work: Callable[[], Any]) -> None:
        try:
            response = work()
        except Exception as error:  # on this thread it would vanish, and its caller wait in vain
            if isinstance(error, Damaged):
                self.on_damage(error)
            if not isinstance(error, CellstoreError):
                error = CellstoreError(Code.STORAGE_FAULT, f"the record cannot be read: {error!r}")
                self._node.get_logger().error(error.message)
            response = service_type(name).Response()
            if hasattr(response, "reply"):
                response.reply = to_message(Reply(error.code, error.message), msg.Reply)
            elif hasattr(response, "error"):
                response.error = error.message
        with self._handing_back:
            if not self._closed:
                self._node.executor.create_task(self._answer, key, response)

    def _answer(self, key: str, response: Any) -> None:
        for answer in self._asked.pop(key)[1]:
            answer.set_result(response)


def _whole(outline: Snapshot) -> Any:
    return srv.GetSnapshot.Response(snapshot=to_message(joined([outline]), msg.Snapshot))


def _levels(work: Callable[[], object]) -> Any:
    return srv.GetLevels.Response(reply=to_message(Reply(Code.OK, json.dumps(work())), msg.Reply))


def _history(reader: Reader, request: Any) -> Any:
    filters = (request.events, request.container, request.order, request.last)
    entries = reader.history(request.after, min(request.limit or _PAGE, _PAGE), *filters)
    return srv.GetHistory.Response(entries=[to_message(entry, msg.Entry) for entry in entries])


def _movements(reader: Reader, request: Any) -> Any:
    filters = (request.sku, request.lot, request.container, request.order)
    found = reader.movements(request.after, min(request.limit or _PAGE, _PAGE), *filters)
    return srv.GetMovements.Response(movements=[to_message(each, msg.Movement) for each in found])


def _articles(reader: Reader, request: Any) -> Any:
    found = reader.articles(request.after, min(request.limit or _PAGE, _PAGE), request.sku)
    return srv.GetArticles.Response(articles=[to_message(each, msg.Article) for each in found])


def _feed(reader: Reader, request: Any) -> Any:
    kinds = [named("kind", choice([*FeedKind, HISTORY]).check, kind) for kind in request.kinds]
    entries = reader.feed(request.after, min(request.limit or _PAGE, _PAGE), kinds, request.order)
    return srv.GetFeed.Response(reply=to_message(Reply(Code.OK, json.dumps(entries)), msg.Reply))


def _search(reader: Reader, request: Any) -> Any:
    try:
        query = decode(Query, request.json)
    except MALFORMED:
        raise CellstoreError(Code.INVALID, "`json` must be an object with the fields of a Query") from None
    return srv.Search.Response(reply=to_message(Reply(Code.OK, search(reader.db, query)), msg.Reply))


def _report(reader: Reader, request: Any) -> Any:
    since, until = (named(end, TIME.check, getattr(request, end)) for end in ("since", "until"))
    until = until or math.inf
    require(since < min(until, time.time()), "since must be before until, and before now")
    reply = Reply(Code.OK, json.dumps(reader.report(since, until)))
    return srv.GetReport.Response(reply=to_message(reply, msg.Reply))
