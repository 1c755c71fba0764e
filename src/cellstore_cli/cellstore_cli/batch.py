"""Runs the orders of a file: in its order, and a window of them at a time."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice, takewhile
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING

from cellstore_core.errors import CellstoreError, Code
from cellstore_core.orders.model import Order
from cellstore_core.tables.orders import OrderRow

if TYPE_CHECKING:
    from cellstore_client import Client

_LOOKUP_PERIOD = 1.0  # seconds between looks at open orders, in case the topic missed their end
_MOST_AT_ONCE = 100  # rows in one request
_LOOKUPS = 16  # in one look; each is a round trip, during which no row is sent


@dataclass(frozen=True)
class RowResult:
    """How the order of one row of a file ended."""

    row: OrderRow
    order: Order  # ended or refused
    earlier: bool = False  # it had ended before this run


class Batch:
    """Keeps a window of a file's orders open, and picks up where an earlier run ended."""

    def __init__(self, client: Client, rows: Iterable[OrderRow], window: int, speed: float = 1.0) -> None:
        """Rows that have a time are sent no sooner than that, on a clock `speed` times as fast."""
        self._client, self._window, self._speed = client, window, speed
        self._unread = iter(rows)
        self.unsent = deque(islice(self._unread, _MOST_AT_ONCE))  # the next few
        self.open: dict[str, OrderRow] = {}
        self._start = time.monotonic()
        self._resuming = True  # every row so far had been accepted in an earlier run
        self._crowded = False
        self._at_once = _MOST_AT_ONCE

    def run(self, on_wait: Callable[[OrderRow, Order], None]) -> Iterator[RowResult]:
        """Yield each row's outcome as it ends. `on_wait` is shown open orders now and then."""
        ended: SimpleQueue[Order] = SimpleQueue()
        look_at = time.monotonic() + _LOOKUP_PERIOD
        with self._client.watch(lambda order: None if order.is_open else ended.put(order)):
            while self.unsent or self.open:
                if self._send_at() <= time.monotonic():
                    yield from self._send()
                if time.monotonic() >= look_at:
                    yield from (missed := self._look(on_wait))
                    rest = 0 if len(missed) > _LOOKUPS / 2 else _LOOKUP_PERIOD
                    look_at, self._crowded = time.monotonic() + rest, False
                pause = min(self._send_at(), look_at) - time.monotonic() if self.unsent or self.open else 0
                with suppress(Empty):
                    while True:  # all that have ended, so that their places are filled together
                        order, pause = ended.get(timeout=max(pause, 0)), 0
                        if row := self.open.pop(order.id, None):
                            yield RowResult(row, order)

    def _send_at(self) -> float:
        if not self.unsent or len(self.open) >= self._window or self._crowded:
            return math.inf
        row = self.unsent[0]
        if row.time is None or (self._resuming and self._is_known(row)):
            return 0.0
        return self._start + row.time / self._speed

    def _is_known(self, row: OrderRow) -> bool:
        """After a crash the file's clock goes on from the last row that was accepted."""
        self._resuming = look_up(self._client, row.request.order_id) is not None
        return self._resuming

    def _send(self) -> Iterator[RowResult]:
        """The first row is due. Those after it go along if they are due too, and the window has room."""
        now = (time.monotonic() - self._start) * self._speed
        room = min(self._window - len(self.open), self._at_once)
        due = takewhile(lambda row: row.time is None or row.time <= now, islice(self.unsent, 1, room))
        answers = self._client.submit_many(row.request for row in (self.unsent[0], *due))
        self._at_once = min(2 * len(answers), _MOST_AT_ONCE)  # all after a refusal were sent in vain
        for order, repeated in answers:
            if not order.sequence and order.code is Code.STORAGE_FAULT:
                raise CellstoreError(order.code, order.reason)
            self._crowded = not order.sequence and order.code is Code.QUEUE_FULL
            if self._crowded:
                return
            row = self.unsent.popleft()
            self.unsent.extend(islice(self._unread, 1))
            if repeated and row.time is not None:
                self._start = min(self._start, time.monotonic() - row.time / self._speed)
                self._resuming = True
            if order.is_open:
                self.open[order.id] = row
            else:
                yield RowResult(row, order, repeated)

    def _look(self, on_wait: Callable[[OrderRow, Order], None]) -> list[RowResult]:
        """Ask for the next few open orders, and return those that have ended."""
        ended = []
        for order in [self._client.order(order_id) for order_id in list(islice(self.open, _LOOKUPS))]:
            row = self.open.pop(order.id)
            if order.is_open:
                self.open[order.id] = row  # at the back, so that each has its turn
                on_wait(row, order)
            else:
                ended.append(RowResult(row, order))
        return ended


def look_up(client: Client, order_id: str) -> Order | None:
    try:
        return client.order(order_id)
    except CellstoreError as error:
        if error.code is not Code.UNKNOWN_ORDER:
            raise
        return None
