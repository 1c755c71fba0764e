"""The commands for a host system: the feed, alarms, stock levels, their comparison, and recalls."""

from __future__ import annotations

import json
import sys
from argparse import Namespace
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from cellstore_cli import declaring
from cellstore_cli.declaring import FORMS, JSON, LOT, SKU, argument, command, flag, named
from cellstore_cli.showing import clock, exported, print_json, print_list, print_table
from cellstore_cli.site_time import site_zone
from cellstore_core.cli.toolkit.arguments import add_table_options, between, table_options
from cellstore_core.inputs.table import write_table
from cellstore_core.inputs.wording import how_many, printable, tell
from cellstore_core.orders.goods import StockKey
from cellstore_core.protocol.record import FeedKind
from cellstore_core.record.documents import alarm_document
from cellstore_core.record.recall import RECALL_COLUMNS, recall_document
from cellstore_core.tables.history import written_time
from cellstore_core.tables.levels import LEVEL_COLUMNS, Difference, differences, read_host_stock

if TYPE_CHECKING:
    from cellstore_client import Client

_LONG = 60.0  # seconds


@command(
    argument("--after", type=between(int, 0, 2**62), default=0, metavar="N", help="the last number you have"),
    argument("--kind", choices=list(map(str, FeedKind)), action="append", default=[], help="may be repeated"),
    named("--order", "ORDER", "only this order's end and movements"),
    flag("--follow", "go on printing until Ctrl-C; with --json, an entry on each line"),
    JSON,
)
def feed(client: Client, args: Namespace) -> None:
    """List the host's feed: every result, stock movement and alarm, oldest first."""

    def entries(after: int) -> Iterator[dict[str, Any]]:
        wait = _LONG * args.follow
        while (page := client.feed(after, wait=wait, kinds=args.kind, order=args.order)) or args.follow:
            yield from page
            after = page[-1]["number"] if page else after

    if args.json and not args.follow:
        print_list(entries(args.after))
        return
    for entry in entries(args.after):
        words = f"{entry['number']}  {clock(entry['time'])}  {entry['kind']}  {_told(entry)}"
        print(json.dumps(entry) if args.json else printable(words.replace("\n", " ")), flush=args.follow)


def _told(entry: dict[str, Any]) -> str:
    if order := entry.get("order"):
        reason = "" if order["code"] in ("ok", "cancelled") else f", {order['reason']}"
        return f"{order['op']} {order['id']}: {order['state']}{reason}"
    if line := entry.get("movement"):
        goods = StockKey(line["sku"], line["lot"])
        return f"{line['change']:+,} {goods} in {line['container']}: {line['cause']} {line['order'] or ''}"
    if entry["kind"] == FeedKind.RESTORED:
        return f"to number {entry['to']}"
    return f"{entry['code']}: {entry['text']}"


@command(JSON)
def alarms(client: Client, args: Namespace) -> None:
    """List the alarms that have not been cleared."""
    if not exported(args, found := client.alarms(), alarm_document):
        print_table(("since", "code", "text"), [(clock(a.since), a.code, a.text) for a in found])


@command(SKU, LOT, FORMS)
def levels(client: Client, args: Namespace) -> None:
    """List the pieces on hand, held, reserved, expired and available of each SKU and lot."""
    found = client.levels(sku=args.sku, lot=args.lot)
    _print(args, found, LEVEL_COLUMNS, [[level[key] for key in LEVEL_COLUMNS] for level in found["levels"]])
    if not args.json:
        tell(f"as of number {found['number']} of the feed")


@command(
    argument("file", metavar="FILE", help="the host's stock, with the columns sku, quantity and perhaps lot"),
    add_table_options,
    FORMS,
)
def reconcile(client: Client, args: Namespace) -> int:
    """Show where the host's own list of the stock differs from what is on hand.

    The exit status is 1 if anything differs.
    """
    host, here = read_host_stock(args.file, table_options(args, site_zone)), client.levels()
    found = differences(host, here["levels"])
    document = {"number": here["number"], "differences": [each._asdict() for each in found]}
    _print(args, document, Difference._fields, found)
    tell(f"{how_many(len(found), 'difference')}, as of number {here['number']} of the feed")
    return int(bool(found))


@command(argument("lot", type=declaring.name, metavar="LOT", help="its exact name"), SKU, FORMS)
def recall(client: Client, args: Namespace) -> None:
    """Show what is in stock of a lot, and who got the rest."""
    found, is_export = client.recall(args.lot, args.sku), args.csv or args.xlsx
    if not (args.json or is_export):
        _print(args, None, LEVEL_COLUMNS, [[level[key] for key in LEVEL_COLUMNS] for level in found.levels])
        print()
    _print(
        args, recall_document(found), RECALL_COLUMNS, list(found.rows(written_time if is_export else clock))
    )


def _print(args: Namespace, document: object, header: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    if args.json:
        print_json(document)
    elif args.csv or args.xlsx:
        write_table(args.xlsx or sys.stdout, header, rows)
    else:
        first = zip(header, rows[0] if rows else (), strict=False)
        figures = [title for title, value in first if isinstance(value, int)]
        print_table(header, [[f"{v:,}" if isinstance(v, int) else v for v in row] for row in rows], figures)
