"""The command that runs the orders of a file."""

from __future__ import annotations

import time
from argparse import Namespace
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from cellstore_cli.batch import Batch, RowResult, look_up
from cellstore_cli.declaring import BY, JSON, argument, command, flag
from cellstore_cli.showing import clock, describe, print_json
from cellstore_cli.site_time import site_zone
from cellstore_core.cli.toolkit.arguments import add_table_options, between, table_options
from cellstore_core.cli.toolkit.exit_status import INTERRUPTED
from cellstore_core.errors import CellstoreError, Code, InputError
from cellstore_core.inputs.wording import how_many, ranges, tell
from cellstore_core.orders.model import Order
from cellstore_core.record.documents import order_document
from cellstore_core.tables.batches import RECENT_ORDERS, rows_to_send
from cellstore_core.tables.orders import OrderFile, OrderRow

if TYPE_CHECKING:
    from cellstore_client import Client

_PROGRESS_PERIOD = 5.0  # seconds


@command(
    argument("orders", metavar="ORDERS.csv", help="a row for each order"),
    argument(
        "--window", type=between(int, 1, 10**9), default=16, metavar="N", help="orders open at once (16)"
    ),
    argument(
        "--batch", metavar="NAME", help="a new name runs the rows anew, and an old one goes on with that run"
    ),
    flag("--timed", "send no row before the time in its `time` column"),
    argument("--speed", type=between(float, 1e-6, 1e9), metavar="N", help="with --timed: N times as fast"),
    add_table_options,
    BY,
    JSON,
)
def submit(client: Client, args: Namespace) -> int:
    """Run the orders of a CSV file or a workbook, in its order.

    The whole file is checked first. Run it again, after an interruption or an edit, to finish the rest.
    """
    if args.speed and not args.timed:
        raise InputError("--speed scales the `time` column, so it needs --timed")
    rows = OrderFile(args.orders, args.batch, args.timed, table_options(args, site_zone))
    numbered = _with_earlier_ids(client, rows, args.batch or "")
    signed = (replace(row, request=replace(row.request, by=row.request.by or args.by)) for row in numbered)
    batch = Batch(client, signed, args.window, args.speed or 1.0)
    tally = _Tally(args.orders, len(rows))
    try:
        for outcome in batch.run(tally.waits):
            tally.add(outcome)
    except (KeyboardInterrupt, CellstoreError) as error:
        cause = error.message if isinstance(error, CellstoreError) else "interrupted"
        if tally.ended or batch.open:
            cause += (
                f". {tally.ended:,} of {how_many(len(rows), 'order')} have ended, and the "
                f"{len(batch.open):,} that are open go on. Run the same command again to finish the rest"
            )
        tell(f"cellstore: {cause}")
        return error.exit_status if isinstance(error, CellstoreError) else INTERRUPTED
    if args.json:
        print_json(tally.document())
    else:
        print(tally.summary())
    if tally.earlier:
        tell(tally.notice_of_skipped())
    return 1 if tally.misses else 0


def _with_earlier_ids(client: Client, rows: OrderFile, batch: str) -> Iterable[OrderRow]:
    if not rows.numbered:
        return rows
    recent = client.excerpt(RECENT_ORDERS, parts=["orders"]).snapshot.orders
    return rows_to_send(rows, batch, recent, partial(look_up, client), time.time())


class _Tally:
    def __init__(self, file: str, rows: int) -> None:
        self._file, self._rows = file, rows
        self._ends = dict.fromkeys(("done", "short", "refused", "failed", "cancelled"), 0)
        self.ended = 0
        self.earlier: list[int] = []  # the lines whose orders were done before this run
        self._last_earlier = 0.0
        self.misses: list[RowResult] = []
        self._start = self._moved = self._told = time.monotonic()
        self._reasons: dict[str, str] = {}

    def add(self, outcome: RowResult) -> None:
        order, done = outcome.order, outcome.order.code is Code.OK
        end = "short" if order.code is Code.SHORT else order.state
        self._ends[end if order.sequence else "refused"] += 1
        self.ended += 1
        if outcome.earlier and done:
            self.earlier.append(outcome.row.line)
            self._last_earlier = max(self._last_earlier, order.ended)
        self._reasons.pop(order.id, None)
        self._moved = time.monotonic()
        if not done:
            self.misses.append(outcome)
            tell(f"{self._file}, line {outcome.row.line}: {describe(order)}")
        if self._moved - self._told >= _PROGRESS_PERIOD:
            self._told = self._moved
            tell(f"{self.ended:,} of {how_many(self._rows, 'order')} have ended")

    def waits(self, row: OrderRow, order: Order) -> None:
        stalled = time.monotonic() - self._moved >= _PROGRESS_PERIOD
        if stalled and order.reason and self._reasons.get(order.id) != order.reason:
            self._reasons[order.id] = order.reason
            tell(f"{self._file}, line {row.line}: {describe(order)}")

    def summary(self) -> str:
        done = f"{self._ends['done']:,} done ({len(self.earlier):,} done already)"
        others = [f"{number:,} {end}" for end, number in self._ends.items() if number and end != "done"]
        seconds = time.monotonic() - self._start
        return f"{how_many(self._rows, 'order')} in {seconds:.1f} s: {', '.join([done, *others])}"

    def notice_of_skipped(self) -> str:
        lines = f"line {ranges(self.earlier)} of {self._file}"
        what = "nothing was run: every order" if len(self.earlier) == self._rows else "skipped what"
        return (
            f"cellstore: warning: {what} was done already by {clock(self._last_earlier)} ({lines}). "
            "If these are new orders, give --batch a new name; rows with an order_id need new ids"
        )

    def document(self) -> dict[str, object]:
        misses = [{"line": miss.row.line, **order_document(miss.order)} for miss in self.misses]
        return {"orders": self._rows, **self._ends, "done_already": len(self.earlier), "not_done": misses}
