"""The command that lists and imports articles."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator
from typing import TYPE_CHECKING

from cellstore_cli.declaring import BY, FORMS, NOTE, argument, command, flag, verbs
from cellstore_cli.showing import exported, print_table
from cellstore_cli.site_time import site_zone
from cellstore_core.cli.toolkit.arguments import add_table_options, table_options
from cellstore_core.errors import InputError
from cellstore_core.orders.articles import Article
from cellstore_core.protocol.acts import ACT_FORMS, ACTS, Verb
from cellstore_core.record.documents import article_document
from cellstore_core.storage.search import MAX_ROWS, Query
from cellstore_core.tables.articles import read_articles, write_articles

if TYPE_CHECKING:
    from cellstore_client import Client

_FILE = argument("file", metavar="FILE", help="a row for each article, or for each of its barcodes")
_ANEW = flag("--anew", ACT_FORMS[Verb.IMPORT_ARTICLES].rules["anew"].help)


@command(
    argument("--search", default="", metavar="TEXT", help="a part of a SKU, description or barcode"),
    FORMS,
    verbs(False, **{"import": (ACTS[Verb.IMPORT_ARTICLES].help, _FILE, _ANEW, add_table_options, NOTE, BY)}),
)
def articles(client: Client, args: Namespace) -> int | str:
    """List or import the articles: descriptions, units, barcodes, capacities and pictures."""
    if args.verb:
        if not (stated := read_articles(args.file, table_options(args, site_zone))):
            raise InputError(f"{args.file}: the file has no article")
        return client.import_articles(stated, anew=args.anew, note=args.note, by=args.by)
    found = _found(client, args.search) if args.search else client.articles()
    if not exported(args, found, article_document, write_articles):
        rows = [
            (a.sku, a.description, a.unit, f"{a.capacity:,}" * bool(a.capacity), ", ".join(a.barcodes))
            for a in found
        ]
        print_table(("sku", "description", "unit", "capacity", "barcodes"), rows, right=("capacity",))
    return 0


def _found(client: Client, text: str) -> Iterator[Article]:
    skip = 0
    while rows := client.search(Query("articles", text, skip=skip, limit=MAX_ROWS)).rows:
        yield from rows
        skip += len(rows)
