"""Following orders and the feed from asyncio, with no thread held while waiting."""

from __future__ import annotations

import asyncio
import json
import time
from collections import deque
from collections.abc import AsyncIterator, Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from starlette.concurrency import run_in_threadpool

from cellstore_client import Client
from cellstore_core.errors import CellstoreError
from cellstore_core.orders.model import Order
from cellstore_core.protocol.record import FeedKind
from cellstore_core.record.documents import order_document
from cellstore_core.storage.reader import HISTORY

_LOOKUP_PERIOD = 1.0  # seconds
_FEED_PERIOD = 0.25  # seconds
_WRITES = 200  # a second to all streams together; with more readers, each gets larger batches
_KEEP_ALIVE = 15.0  # seconds; proxies close a silent connection
_BACKLOG = 10_000  # events that a slow reader may fall behind by
_PAGE = 1000
_STREAMED = (HISTORY, FeedKind.ORDER_ENDED)

Entry = dict[str, Any]  # of the feed


async def wait_for_end(client: Client, order: Order, seconds: float, stopping: Callable[[], bool]) -> Order:
    """The order at its end, or as it is after `seconds`."""
    deadline, wanted = time.monotonic() + seconds, order.id
    with _watching_orders(client, lambda heard: heard.id == wanted and not heard.is_open) as (_, news):
        while order.is_open and seconds and not stopping():
            news.clear()
            order = await run_in_threadpool(client.order, wanted)
            if not order.is_open or (left := deadline - time.monotonic()) <= 0:
                break
            await _wait_for_news(min(left, _LOOKUP_PERIOD), news)
    return order


class _Reader:
    """What one stream or long poll has not seen yet: entries of the feed, and texts with no number."""

    def __init__(self) -> None:
        self.unsent = deque[Entry | str | None](maxlen=_BACKLOG)  # None is the end
        self.news = asyncio.Event()


class FeedFollower:
    """Follows the feed once for all streams and long polls, and only while there is one.

    Use it on one event loop.
    """

    def __init__(self, client: Client, stopping: Callable[[], bool]) -> None:
        self._client, self._stopping = client, stopping
        self._readers: set[_Reader] = set()
        self._following: asyncio.Task[None] | None = None

    async def _read(
        self, after: int, kinds: Collection[str], limit: int = _PAGE, order: str = ""
    ) -> list[Entry]:
        return await run_in_threadpool(self._client.feed, after, limit=limit, kinds=kinds, order=order)

    async def _join(self, reader: _Reader) -> int:
        """The reader gets every entry after the number that this returns."""
        self._readers.add(reader)
        newest: int = (await run_in_threadpool(self._client.delivery))["newest"]
        if self._following is None or self._following.done():
            self._following = asyncio.create_task(self._follow(newest))
        return newest

    async def page(
        self, after: int, limit: int, kinds: Collection[str], order: str, wait: float
    ) -> list[Entry]:
        """The entries after a number, as soon as there are any, or none after `wait` seconds."""
        reader, deadline, wanted = _Reader(), time.monotonic() + wait, kinds or list(FeedKind)
        try:
            while True:
                if wait:
                    reader.unsent.clear()
                    await self._join(reader)
                if (found := await self._read(after, kinds, limit, order)) or not wait:
                    return found
                while not any(
                    e is None or (isinstance(e, dict) and e["kind"] in wanted) for e in reader.unsent
                ):
                    if self._stopping() or (left := deadline - time.monotonic()) <= 0:
                        return []
                    reader.unsent.clear()
                    reader.news.clear()
                    await _wait_for_news(min(left, _LOOKUP_PERIOD), reader.news)
                if self._stopping() or time.monotonic() >= deadline:
                    wait = 0
        finally:
            self._readers.discard(reader)

    async def stream(self, after: int | None) -> AsyncIterator[str]:
        """Server-sent events. It ends if the warehouse is gone or the reader falls behind.

        A failure is an event and no status, since a browser gives up for good on any status but 200.
        """
        reader = _Reader()
        try:
            newest = await self._join(reader)
            after = newest if after is None else min(after, newest)
            yield f"retry: 2000\nid: {after}\n\n"
            # What came before the shared part is this reader's own to fetch.
            while entries := await self._read(after, _STREAMED):
                yield "".join(map(_entry_event, entries))
                after = entries[-1]["number"]
                if len(entries) < _PAGE:
                    break
            async for text in self._shared(reader, after):
                yield text
        except CellstoreError as error:
            place = "" if after is None else f"id: {after}\n"  # so that the next try goes on from there
            yield f"retry: 2000\n{place}{_gone(error.code.label, error.message)}"
        finally:
            self._readers.discard(reader)

    async def _shared(self, reader: _Reader, after: int) -> AsyncIterator[str]:
        while not self._stopping():
            if len(reader.unsent) == _BACKLOG:
                yield _gone("stale", "this reader fell too far behind")
                return
            reader.news.clear()
            unsent = [reader.unsent.popleft() for _ in range(len(reader.unsent))]
            texts = (e if isinstance(e, str) else e["event"] * (e["number"] > after) for e in unsent if e)
            if text := "".join(texts):
                yield text
            if None in unsent:
                return
            await reader.news.wait()

    async def _follow(self, after: int) -> None:
        last, ended = "", set[str]()
        try:
            # The feed has the ends of all orders but visits.
            with _watching_orders(self._client, lambda o: o.is_open or bool(o.part_of)) as (orders, news):
                spoke = time.monotonic()
                while self._readers and not self._stopping():
                    # Taken before the feed is read, so that a visit's end follows its transfers.
                    news.clear()
                    changed = [
                        order for _ in range(len(orders)) if (order := orders.popleft()).id not in ended
                    ]
                    ended.clear()
                    told = False
                    while entries := await self._read(after, (HISTORY, *FeedKind)):
                        told |= self._send_to_all(list(_interleaved(entries, changed)))
                        ended.update(entry["order"]["id"] for entry in entries if "order" in entry)
                        after = entries[-1]["number"]
                        if len(entries) < _PAGE:
                            break
                    told |= self._send_to_all([_order_event(order) for order in changed])
                    if told or (time.monotonic() - spoke >= _KEEP_ALIVE and self._send_to_all([":\n\n"])):
                        spoke = time.monotonic()
                    await asyncio.sleep(max(_FEED_PERIOD, len(self._readers) / _WRITES))
                    await _wait_for_news(_FEED_PERIOD / 2, news)
        except CellstoreError as error:
            last = _gone(error.code.label, error.message)
        finally:
            self._send_to_all([last, None])

    def _send_to_all(self, items: Sequence[Entry | str | None]) -> bool:
        for reader in self._readers if items else ():
            reader.unsent.extend(items)
            reader.news.set()
        return bool(items)


def _interleaved(entries: list[Entry], changed: list[Order]) -> Iterator[Entry | str]:
    """The entries, with the news of each open order before the first about it. It is taken off `changed`."""
    untold: dict[str, list[Order]] = {}
    for order in changed:
        untold.setdefault(order.id if order.is_open else "", []).append(order)
    for entry in entries:
        if key := entry["order"]["id"] if "order" in entry else entry.get("entry", {}).get("order"):
            yield from map(_order_event, untold.pop(key, ()))
        yield entry | {"event": _entry_event(entry)}
    changed[:] = [order for order in changed if not order.is_open or order.id in untold]


def _gone(code: str, message: str) -> str:
    return _event("gone", {"code": code, "error": message})


def _entry_event(entry: Entry) -> str:
    if entry["kind"] not in _STREAMED:
        return ""
    document = entry.get("order") or entry["entry"]
    name = "order" if "order" in entry else "transfer" if document["event"] == "transfer" else "notice"
    return f"id: {entry['number']}\n{_event(name, document)}"


def _order_event(order: Order) -> str:
    return _event("order", order_document(order))


def _event(kind: str, document: object) -> str:
    return f"event: {kind}\ndata: {json.dumps(document)}\n\n"


@contextmanager
def _watching_orders(
    client: Client, wanted: Callable[[Order], bool]
) -> Iterator[tuple[deque[Order], asyncio.Event]]:
    loop, orders, news = asyncio.get_running_loop(), deque[Order](maxlen=_BACKLOG), asyncio.Event()

    def hear(order: Order) -> None:
        if wanted(order):
            orders.append(order)
            with suppress(RuntimeError):  # the loop has closed
                loop.call_soon_threadsafe(news.set)

    with client.watch(hear):
        yield orders, news


async def _wait_for_news(seconds: float, news: asyncio.Event) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await news.wait()
