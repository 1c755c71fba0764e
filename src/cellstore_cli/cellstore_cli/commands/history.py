"""The commands that show the history, the stock ledger and reports."""

from __future__ import annotations

import time
from argparse import Namespace
from typing import TYPE_CHECKING

from cellstore_cli.declaring import FORMS, JSON, LOT, SKU, argument, command, flag, named, one_of
from cellstore_cli.flags import argument_type
from cellstore_cli.showing import clock, exported, place, print_json, print_table
from cellstore_cli.site_time import site_zone
from cellstore_core.cli.reports import report_text
from cellstore_core.cli.toolkit.arguments import between, output_file
from cellstore_core.orders.fields import TIME
from cellstore_core.protocol.record import Entry
from cellstore_core.record.documents import entry_document, movement_document
from cellstore_core.tables.history import write_history, write_movements

if TYPE_CHECKING:
    from cellstore_client import Client


_CONTAINER = named("--container", "ID", "only this container's")
_ORDER = named("--order", "ORDER", "only this order's")


@command(
    FORMS,
    flag("--events", "also show operators' acts, faults and orders that did not succeed"),
    _CONTAINER,
    _ORDER,
    argument("--last", type=between(int, 1, 10**9), default=0, metavar="N", help="only the newest N"),
)
def history(client: Client, args: Namespace) -> None:
    """List every finished transfer, oldest first."""
    found = client.history(events=args.events, container=args.container, order=args.order, last=args.last)
    if not exported(args, found, entry_document, write_history):
        header = ("time", "container", "from", "to", "order", "by", "event")
        print_table(header[: None if args.events else -1], [_row(entry, args.events) for entry in found])


@command(SKU, LOT, _CONTAINER, _ORDER, FORMS)
def movements(client: Client, args: Namespace) -> None:
    """List the stock ledger: every change of a quantity, oldest first."""
    found = client.movements(sku=args.sku, lot=args.lot, container=args.container, order=args.order)
    if not exported(args, found, movement_document, write_movements):
        rows = [
            (clock(m.time), m.container, m.sku, m.lot, f"{m.change:+,}", m.cause.value, m.order, m.by)
            for m in found
        ]
        header = ("time", "container", "sku", "lot", "change", "cause", "order", "by")
        print_table(header, rows, right=("change",))


@command(
    one_of(
        argument(
            "--since", type=argument_type(TIME), default=0.0, metavar="TIME", help="the beginning by default"
        ),
        argument("--hours", type=between(float, 1e-6, 10**6), metavar="N", help="or so long before its end"),
    ),
    argument("--until", type=argument_type(TIME), default=0.0, metavar="TIME", help="now by default"),
    JSON,
    argument("--html", type=output_file(".html"), metavar="FILE", help="also write it as one page"),
)
def report(client: Client, args: Namespace) -> None:
    """Sum up a span of time: orders and lines an hour, waits, ports, fill and faults."""
    since = max(0.0, (args.until or time.time()) - 3600 * args.hours) if args.hours else args.since
    figures = client.report(since, args.until)
    if args.html:
        args.html.write_text(report_text.as_page(figures, site_zone()), encoding="utf-8")
    if args.json:
        print_json(figures)
    else:
        print(report_text.as_text(figures, site_zone()))


def _row(entry: Entry, events: bool) -> tuple[str, ...]:
    nowhere = "outside" if entry.event == "transfer" else ""
    ends = place(entry.source, nowhere), place(entry.target, nowhere)
    event = ": ".join(filter(None, (entry.event, entry.text.replace("\n", " "))))
    return (clock(entry.time), entry.container, *ends, entry.order, entry.by, *([event] if events else []))
