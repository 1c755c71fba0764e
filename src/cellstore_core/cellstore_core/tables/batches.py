"""Matches the rows of an order file to the orders that an earlier run of the same file has placed.

A row without an `order_id` gets the id BATCH-N, so the warehouse's own record says which batches have run
and what each held. A row that is found there takes that order's id, wherever it now stands in the file.
"""

from __future__ import annotations

import itertools
import re
from collections import Counter, deque
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from cellstore_core.errors import CellstoreError, Code
from cellstore_core.inputs.wording import how_many, ranges
from cellstore_core.orders.model import Order, OrderState, Request
from cellstore_core.tables.orders import OrderFile, OrderRow

RECENT_ORDERS = 10_000  # ended orders, among which an earlier version of a file is looked for
SAME_SHIFT = 12 * 3600.0  # seconds after which a file like an earlier one may be the next day's
_NUMBERED = re.compile(r"(.+)-([1-9][0-9]{0,8})")
_DEFAULT_NAME = re.compile(r"[0-9a-f]{12}")
# A refused row leaves no order, so a batch's numbers have gaps. The search by id crosses gaps of this size.
_FIRST_GAP, _LATER_GAP = 20, 1000

Batch = dict[int, Order]  # by the number in its id
Lookup = Callable[[str], Order | None]


class _Overlap(NamedTuple):
    """How the rows of a file compare with an earlier batch."""

    name: str
    lines: list[int]  # of the rows that ask for the same work as one of its orders
    unchanged: int  # rows that equal one of its orders in every field
    size: int
    began: float
    current: bool  # a shared order is still the last that its container had, apart from this batch's own


def rows_to_send(
    file: OrderFile, name: str, recent: Sequence[Order], lookup: Lookup, now: float
) -> Iterator[OrderRow]:
    """The file's rows, with the ids under which none of them runs twice.

    `name` is the batch that the user named, if any, and `recent` holds the open and the last ended orders.
    Raises CellstoreError, before anything is sent, if it is unclear whether the file is a new one.
    """
    stated_ids = {row.request.order_id for row in file if not row.number}
    batches: dict[str, Batch] = {}
    for order in recent:
        if (match := _NUMBERED.fullmatch(order.id)) and not order.part_of and order.id not in stated_ids:
            batches.setdefault(match[1], {})[int(match[2])] = order
    chosen = name or file.batch
    batch = _completed(chosen, batches.get(chosen, {}), lookup, len(file))
    if not name and not batch and (earlier := _earlier_version(file, batches, lookup, recent, now)):
        chosen, batch = earlier, _completed(earlier, batches[earlier], lookup, len(file))
    batch = {number: order for number, order in batch.items() if order.id not in stated_ids}
    if not name and batch and not any(order.is_open for order in batch.values()):
        overlap = _overlap(file, chosen, batch, {})
        if len(overlap.lines) == file.numbered and now - overlap.began > SAME_SHIFT:
            raise _unclear(file, overlap, now)
    return _renumbered(file, chosen, batch, stated_ids)


def _completed(name: str, known: Batch, lookup: Lookup, rows: int) -> Batch:
    """The batch with those of its orders that are too old to be among the recent ones."""
    batch, last = dict(known), max(known, default=0)
    for number in itertools.count(1):
        gap = min(_LATER_GAP, max(rows - last, 0) + _FIRST_GAP) if batch else _FIRST_GAP
        if number > last + gap:
            break
        if number not in batch and (order := lookup(f"{name}-{number}")):
            batch[number], last = order, max(last, number)
    return batch


def _earlier_version(
    file: OrderFile, batches: dict[str, Batch], lookup: Lookup, recent: Sequence[Order], now: float
) -> str:
    """The batch of which the file is plainly an edit, or nothing if it is plainly new."""
    last_batch = {
        order.container: order.id.rpartition("-")[0] for order in sorted(recent, key=lambda o: o.sequence)
    }
    holding: dict[Hashable, set[str]] = {}
    for name, batch in batches.items():
        for order in batch.values():
            holding.setdefault(_work(order.request), set()).add(name)
    rows_of: dict[str, list[OrderRow]] = {}
    for row in file:
        for name in holding.get(_work(row.request), ()) if row.number else ():
            rows_of.setdefault(name, []).append(row)

    def compared(name: str) -> _Overlap:
        batch = batches[name]
        if min(batch) > 1 and _DEFAULT_NAME.fullmatch(name) and 2 * len(rows_of[name]) >= len(batch):
            batches[name] = _completed(name, batch, lookup, 0)  # only the end of a long batch is recent
            return _overlap(file, name, batches[name], last_batch)
        return _overlap(rows_of[name], name, batch, last_batch)

    def is_most(rows: int, overlap: _Overlap) -> bool:
        return 2 * rows >= max(file.numbered, overlap.size)

    def matters(overlap: _Overlap) -> bool:
        rows, is_fresh = len(overlap.lines), now - overlap.began <= SAME_SHIFT
        if not _DEFAULT_NAME.fullmatch(overlap.name):  # these may also be ids that a host has numbered
            return is_most(rows, overlap) and overlap.current and is_fresh
        return is_most(rows, overlap) or (
            overlap.current and (is_fresh or 2 * rows >= min(file.numbered, overlap.size))
        )

    related = list(filter(matters, map(compared, rows_of)))
    if not related:
        return ""
    best = max(related, key=lambda overlap: (len(overlap.lines), overlap.began))
    covered = set(best.lines)
    is_only = all(covered.issuperset(other.lines) for other in related)
    is_edit = is_most(best.unchanged, best) and now - best.began <= SAME_SHIFT
    if not (is_edit and is_only and _DEFAULT_NAME.fullmatch(best.name)):
        raise _unclear(file, best, now)
    return best.name


def _overlap(rows: Iterable[OrderRow], name: str, batch: Batch, last_batch: dict[str, str]) -> _Overlap:
    work = Counter(_work(order.request) for order in batch.values())
    whole = Counter(_whole(order.request) for order in batch.values())
    lines, unchanged, current = [], 0, False
    for row in rows:
        if row.number and work[key := _work(row.request)] > 0:
            work[key] -= 1
            lines.append(row.line)
            unchanged += whole[_whole(row.request)] > 0
            whole[_whole(row.request)] -= 1
            current |= not row.request.container or last_batch.get(row.request.container) == name
    return _Overlap(name, lines, unchanged, len(batch), min(o.accepted for o in batch.values()), current)


def _unclear(file: OrderFile, overlap: _Overlap, now: float) -> CellstoreError:
    minutes = max(round((now - overlap.began) / 60), 1)
    age = how_many(minutes, "minute") if minutes < 120 else how_many(round(minutes / 60), "hour")
    return CellstoreError(
        Code.ORDER_ID_CONFLICT,
        f"nothing was sent: {len(overlap.lines):,} of the {how_many(len(file), 'order')} in {file.path} "
        f"(line {ranges(overlap.lines)}) were already placed {age} ago, in the batch {overlap.name}. "
        "If this is a new file, give --batch a new name, and all its rows run. "
        f"If it is that file again, give --batch {overlap.name}, and only the others run",
    )


def _renumbered(file: OrderFile, name: str, batch: Batch, stated_ids: set[str]) -> Iterator[OrderRow]:
    """Each row that the batch has takes its order's id, and the others take ids that are free."""
    unmatched = sorted(batch.values(), key=lambda order: order.sequence)
    matched: dict[int, Order] = {}  # by the row's number
    for key in (_whole, _work, _subject) if batch else ():
        waiting: dict[Hashable, deque[Order]] = {}
        for order in unmatched:
            # A row that was changed after its order failed is a new attempt.
            if key is _whole or order.is_open or order.state is OrderState.DONE:
                waiting.setdefault(key(order.request), deque()).append(order)
        for row in file if waiting else ():
            if row.number and row.number not in matched and (orders := waiting.get(key(row.request))):
                matched[row.number] = orders.popleft()
        taken = {order.id for order in matched.values()}
        unmatched = [order for order in unmatched if order.id not in taken]
    used = set(batch)
    spare = itertools.count(max(used, default=0) + 1)
    for row in file:
        request = row.request
        if earlier := matched.get(row.number):
            # Any other change goes out under the old id, so that the warehouse refuses it and says why.
            is_done = earlier.state is OrderState.DONE and _work(earlier.request) == _work(request)
            request = earlier.request if is_done else replace(request, order_id=earlier.id)
        elif number := row.number:
            while number in used or f"{name}-{number}" in stated_ids:
                number = next(spare)
            used.add(number)
            request = replace(request, order_id=f"{name}-{number}")
        yield replace(row, request=request)


def _whole(request: Request) -> Hashable:
    return replace(request, order_id="", by="")


def _work(request: Request) -> Hashable:
    """What is moved, apart from how: a finished row stays finished if its port or priority is edited."""
    return request.op, request.container, request.to, request.pick, request.wanted


def _subject(request: Request) -> Hashable:
    return request.op, request.container, request.sku, tuple(line.sku for line in request.lines)
