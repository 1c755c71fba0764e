"""Following orders and the history from asyncio, with no thread held while waiting."""

from __future__ import annotations

import asyncio
import json
import time
from collections import deque
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice

from starlette.concurrency import run_in_threadpool

from cellstore_client import Client
from cellstore_core.errors import CellstoreError
from cellstore_core.orders.model import Order
from cellstore_core.protocol.record import Entry
from cellstore_core.record.documents import entry_document, order_document

_LOOKUP_PERIOD = 1.0  # seconds
_HISTORY_PERIOD = 0.25  # seconds
_WRITES = 200  # a second to all streams together; with more readers, each gets larger batches
_KEEP_ALIVE = 15.0  # seconds; proxies close a silent connection
_BACKLOG = 10_000  # events that a slow reader may fall behind by
_PAGE = 1000
_END = -1  # the number of a stream's last text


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


def page(client: Client, after: int, limit: int, events: bool) -> list[Entry]:
    return list(islice(client.history(after, events=events, page=limit), limit))


def newest_number(client: Client) -> int:
    """The number of the history's last entry, or 0 if it has none."""
    return next((entry.number for entry in client.history(0, events=True, page=1, last=1)), 0)


class _Reader:
    """What one stream has not sent yet: texts, each with its number in the history, or 0."""

    def __init__(self) -> None:
        self.unsent = deque[tuple[int, str]](maxlen=_BACKLOG)
        self.news = asyncio.Event()


class EventStreams:
    """Follows the warehouse once for all streams, and only while there is one. Use it on one event loop."""

    def __init__(self, client: Client, stopping: Callable[[], bool]) -> None:
        self._client, self._stopping = client, stopping
        self._readers: set[_Reader] = set()
        self._following: asyncio.Task[None] | None = None

    async def stream(self, after: int | None) -> AsyncIterator[str]:
        """Server-sent events. It ends if the warehouse is gone or the reader falls behind.

        A failure is an event and no status, since a browser gives up for good on any status but 200.
        """
        reader = _Reader()
        self._readers.add(reader)
        try:
            newest = await run_in_threadpool(newest_number, self._client)
            if self._following is None or self._following.done():
                self._following = asyncio.create_task(self._follow(newest))
            after = newest if after is None else min(after, newest)
            yield f"retry: 2000\nid: {after}\n\n"
            # What came before the shared part is this reader's own to fetch.
            while entries := await run_in_threadpool(page, self._client, after, _PAGE, True):
                yield "".join(map(_entry_event, entries))
                after = entries[-1].number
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
            if text := "".join(text for number, text in unsent if not 0 < number <= after):
                yield text
            if any(number == _END for number, _ in unsent):
                return
            await reader.news.wait()

    async def _follow(self, after: int) -> None:
        last = ""
        try:
            with _watching_orders(self._client, lambda _: True) as (orders, news):
                spoke = time.monotonic()
                while self._readers and not self._stopping():
                    # Taken before the history is read, so that an order's end follows its transfers.
                    news.clear()
                    changed = [orders.popleft() for _ in range(len(orders))]
                    texts = [(0, _event("order", order_document(order))) for order in changed]
                    entries = []
                    while more := await run_in_threadpool(page, self._client, after, _PAGE, True):
                        entries += [(entry.number, _entry_event(entry)) for entry in more]
                        after = more[-1].number
                        if len(more) < _PAGE:
                            break
                        self._send_to_all(entries)  # a long run in one piece would overflow every reader
                        entries = []
                    if entries or texts or time.monotonic() - spoke >= _KEEP_ALIVE:
                        self._send_to_all(entries + texts or [(0, ":\n\n")])
                        spoke = time.monotonic()
                    await asyncio.sleep(max(_HISTORY_PERIOD, len(self._readers) / _WRITES))
                    await _wait_for_news(_HISTORY_PERIOD / 2, news)
        except CellstoreError as error:
            last = _gone(error.code.label, error.message)
        finally:
            self._send_to_all([(_END, last)])

    def _send_to_all(self, texts: list[tuple[int, str]]) -> None:
        for reader in self._readers:
            reader.unsent.extend(texts)
            reader.news.set()


def _gone(code: str, message: str) -> str:
    return _event("gone", {"code": code, "error": message})


def _entry_event(entry: Entry) -> str:
    kind = "transfer" if entry.event == "transfer" else "notice"
    return f"id: {entry.number}\n{_event(kind, entry_document(entry))}"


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
