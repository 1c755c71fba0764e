"""The commands that list, register and import stock, list holds and announce unloads."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from cellstore_cli.declaring import (
    BY,
    FORMS,
    JSON,
    NOTE,
    act_fields,
    argument,
    cell,
    command,
    fields,
    named,
)
from cellstore_cli.flags import stated
from cellstore_cli.showing import clock, exported, place, print_table
from cellstore_cli.site_time import site_zone
from cellstore_core.cli.toolkit.arguments import add_table_options, table_options
from cellstore_core.inputs.wording import how_many, tell
from cellstore_core.motion.step import Op
from cellstore_core.orders.fields import Form
from cellstore_core.orders.model import ANNOUNCEMENT_FORM, GOODS, Container, Request
from cellstore_core.protocol.acts import ACT_FORMS, ACTS, Verb
from cellstore_core.record.documents import container_document, hold_document
from cellstore_core.record.placing import UNPLACED
from cellstore_core.record.queries import only_goods
from cellstore_core.runtime.garbage_collection import uncollected
from cellstore_core.tables.stock import read_stock, write_stock

if TYPE_CHECKING:
    from cellstore_client import Client

_NAMED = 10  # containers listed in a message

_CHOICE = ACTS[Verb.HOLD].field_help
_FOUND = Form("a container", Request, "container", f"mass fragility {GOODS} items", op=Op.LOAD, order_id="")


@command(
    named("container", "ID", _CHOICE["container"]),
    named("--sku", "S", _CHOICE["sku"]),
    named("--lot", "L", _CHOICE["lot"]),
    cell("--at", "the container in this cell"),
    FORMS,
)
def stock(client: Client, args: Namespace) -> None:
    """List the stock, or find it by SKU, lot, container or cell.

    What --csv and --xlsx write can be read by `import`.
    """
    found = client.stock(sku=args.sku, lot=args.lot, container=args.container, at=args.at)
    if not exported(args, found, container_document, write_stock):
        found = [only_goods(container, args.sku, args.lot) for container in found]
        header = ("container", "at", "kg", "received", "sku", "quantity", "lot", "version", "expiry", "hold")
        if found:
            print_table(header, [row for c in found for row in _rows(c)], right=("kg", "quantity"))
        pieces = sum(item.quantity for container in found for item in container.items)
        print(
            how_many(len(found), "container") + f", {how_many(pieces, 'piece')}" * bool(args.sku or args.lot)
        )


def _rows(container: Container) -> Iterator[tuple[str, ...]]:
    facts = container.id, place(container.at), f"{container.mass:g}" * bool(container.mass)
    goods = [(i.sku, f"{i.quantity:,}", i.lot, i.version, i.expiry) for i in container.items]
    for item in goods or [("",) * 5]:
        yield *facts, clock(container.received), *item, container.hold


@command(fields(_FOUND), cell("--at", "the cell", required=True), NOTE, BY, act=Verb.REGISTER)
def register(client: Client, args: Namespace) -> str:
    found = stated(_FOUND, args)
    container = Container(found.container, args.at, found.mass, found.fragility, found.contents)
    return client.register([container], note=args.note, by=args.by)


@command(
    argument("stock", metavar="STOCK.csv", help="a row for each item, as `stock --csv` writes"),
    add_table_options,
    NOTE,
    BY,
)
def import_(client: Client, args: Namespace) -> int:
    """Put the stock of a warehouse that is already full on record.

    Simulated cells are filled to match, and there a container with no cell is given one.
    The exit status is 1 if the sensors do not see it all.
    """
    with uncollected():
        containers = read_stock(args.stock, table_options(args, site_zone), UNPLACED)
        imported = client.import_stock(containers, note=args.note, by=args.by)
    known = f"; {imported.known:,} on record already" * bool(imported.known)
    print(f"registered {how_many(imported.registered, 'container')}{known}")
    if unseen := imported.unseen:
        names = "; ".join(f"{c.id} at {place(c.at)}" for c in unseen[:_NAMED])
        tell(
            f"cellstore: no sensor confirms {len(unseen):,}: {names}{'; ...' * (len(unseen) > _NAMED)}"
            ". Their cells are blocked until the containers are there, or until `locate` or `write-off`"
        )
    return 1 if unseen else 0


@command(fields(ANNOUNCEMENT_FORM), act_fields(Verb.PAUSE), act=Verb.ANNOUNCE)
def announce(client: Client, args: Namespace) -> str:
    announcement, common = stated(ANNOUNCEMENT_FORM, args), stated(ACT_FORMS[Verb.PAUSE], args)
    return client.operate(
        replace(common, verb=Verb.ANNOUNCE, container=announcement.container, announcement=announcement)
    )


@command(JSON)
def holds(client: Client, args: Namespace) -> None:
    """List the holds, each with its note and author."""
    found = client.holds()
    if not exported(args, found, hold_document):
        rows = [(*h.scope, clock(h.time) if h.time else "", h.by, h.note, ", ".join(h.exempt)) for h in found]
        print_table(("container", "sku", "lot", "since", "by", "note", "but for"), rows)
