"""How the live commands word and print things."""

from __future__ import annotations

import json
import math
import shlex
import sys
from argparse import Namespace
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from itertools import chain, islice
from typing import Any, TypeVar

from cellstore_cli.site_time import site_zone
from cellstore_core.cli.toolkit.columns import columns
from cellstore_core.inputs.wording import how_many
from cellstore_core.layout.warehouse import Coord
from cellstore_core.motion.step import Op
from cellstore_core.orders.goods import StockKey, is_parent, to_do
from cellstore_core.orders.kinds import ORDER_KINDS
from cellstore_core.orders.model import Item, Order, OrderState, Stage
from cellstore_core.reasons import Why, is_because

T = TypeVar("T")


def print_json(document: object) -> None:
    print(json.dumps(document))


def _begun(rows: Iterable[T]) -> Iterable[T]:
    """The first page is fetched before anything is printed, so that a failure leaves no half a document."""
    rest = iter(rows)
    return chain(list(islice(rest, 1)), rest)


def print_list(documents: Iterable[object]) -> None:
    documents = _begun(documents)
    sys.stdout.write("[")
    for index, document in enumerate(documents):
        sys.stdout.write(", " * (index > 0) + json.dumps(document))
    print("]")


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]], right: Sequence[str] = ()) -> None:
    rows = [[text.replace("\n", " ") for text in row] for row in rows]  # a note may have several lines
    print(columns(header, rows, left=[title for title in header if title not in right]))


def exported(
    args: Namespace,
    rows: Iterable[T],
    document: Callable[[T], object],
    write: Callable[[Any, Iterable[T]], None] | None = None,
) -> bool:
    """Put out the rows as --json asks, or --csv or --xlsx if there is a `write`. False if none is given."""
    if args.json:
        print_list(map(document, rows))
    elif write and (args.csv or args.xlsx):
        write(args.xlsx or sys.stdout, _begun(rows))
    else:
        return False
    return True


def place(at: Coord | None, otherwise: str = "outside") -> str:
    """A cell as the commands take it."""
    return " ".join(map(str, at)) if at else otherwise


def clock(time: float) -> str:
    return datetime.fromtimestamp(time, site_zone()).strftime("%Y-%m-%d %H:%M:%S")


def to_type(args: Namespace, verb: str, name: str, *flags: str) -> str:
    """A command for the same warehouse that can be pasted into a shell."""
    scope = ["--namespace", args.namespace] if getattr(args, "namespace", "") else []
    scope += ["--network", args.network] if "network" in args else []
    words = [*flags, *scope, "--", name] if name.startswith("-") else [name, *flags, *scope]
    return f"`{shlex.join(['cellstore', verb, *words])}`"


def describe(order: Order) -> str:
    subject = f"{order.op} {order.container or order.request.sku}".strip()
    if not order.sequence:
        return f"{subject} was refused: {order.reason}"
    detail = "" if is_because(order.why, Why.CANCELLED) else order.reason  # the state says that already
    if order.stage is Stage.AT_PORT and (left := to_do(order)):
        detail += f": {'; '.join(_instruction(order.op, each.goods) for each in left)}"
    elif order.state is OrderState.DONE and is_parent(order):
        short = order.why.facts.get("pieces", 0) if order.why else 0
        places = [f"at port {order.port}"] * bool(order.port)
        detail = ", ".join([*places, *[f"{how_many(short, 'piece')} short"] * bool(short)])
    elif order.expected:
        detail = "; ".join(filter(None, (detail, outlook(order))))
    elif order.state is OrderState.DONE:
        port = f"port {order.port}, cell {place(order.cell)}"
        if order.op is Op.RELOCATE:
            detail = f"arrived at {place(order.cell)}"
        elif order.op is Op.LOAD:
            detail = f"entered at {port}"
        elif outcome := ORDER_KINDS[order.op].outcome:
            detail = f"{outcome} at {port}"
        else:
            detail = f"picked at {port}, and stored again" if order.returns else f"left at {port}"
            for line in order.lines:
                detail += f"; {line.taken:,} of {line.quantity:,} taken" * (line.taken != line.quantity > 0)
        if is_because(order.why, Why.NOT_PUT):
            detail += f"; {order.reason}"
        detail += f" ({how_many(order.moves, 'move')})"
    return f"order {order.id} ({subject}) {order.state}" + (f": {detail}" if detail else "")


def outlook(order: Order) -> str:
    """Where an open shipment is picked, and when it should end."""
    slots = [f"slot {slot.number} of port {slot.port}" for slot in order.slots if slot.granted]
    end = [f"expected to end {clock(order.expected)}"] if 0 < order.expected < math.inf else []
    return ", ".join([*slots, *end, *["late"] * (order.is_open and order.is_late)])


def _instruction(op: Op, goods: Item) -> str:
    verb, what = ORDER_KINDS[op].task, str(StockKey.of(goods)) or "its goods"
    return (
        f"{verb} {goods.quantity:,} of {what}" if goods.quantity and op is not Op.COUNT else f"{verb} {what}"
    )
