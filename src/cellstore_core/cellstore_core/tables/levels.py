"""Stock levels as a file of rows, and their comparison with the host's own list."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from cellstore_core.inputs.header import Columns
from cellstore_core.inputs.table import NO_OPTIONS, Row, Table, TableOptions
from cellstore_core.inputs.text import FilePath
from cellstore_core.inputs.values import BadValue
from cellstore_core.orders.fields import NAME, named, whole

LEVEL_COLUMNS = ("sku", "lot", "on_hand", "held", "reserved", "expired", "available")
_PIECES = whole(-(10**15), 10**15)  # a host may well believe in less than none
_COLUMNS = Columns(
    known=("sku", "lot", "quantity", "on_hand"),
    required=("sku",),
    numeric=("quantity", "on_hand"),
    ids=("sku", "lot"),
    amounts=("quantity", "on_hand"),
    mistaken={"qty": "quantity", "stock": "quantity", **dict.fromkeys(("batch", "batch_no"), "lot")},
)


class HostStock(NamedTuple):
    """What the host believes to be on hand."""

    pieces: Counter[tuple[str, str]]  # by SKU and lot
    has_lots: bool


class Difference(NamedTuple):
    sku: str
    lot: str
    host: int
    here: int
    difference: int  # above 0 if there is more here


def read_host_stock(path: FilePath, options: TableOptions = NO_OPTIONS) -> HostStock:
    """Rows of the same goods add up. Raises InputError, naming the lines at fault."""
    table, pieces = Table(path, _COLUMNS, options), Counter[tuple[str, str]]()

    def add(row: Row) -> None:
        stated = [name for name in ("quantity", "on_hand") if name in row.cells]
        if len(stated) != 1:
            raise BadValue("it needs either a quantity or on_hand")
        lot = named("lot", NAME.check, row.cells["lot"]) if "lot" in row.cells else ""
        sku = named("sku", NAME.check, row.cells.get("sku", ""))
        quantity = named(stated[0], table.notation.whole, row.cells[stated[0]])
        pieces[sku, lot] += named(stated[0], _PIECES.check, quantity)

    table.read(add)
    return HostStock(pieces, "lot" in table.columns)


def differences(host: HostStock, levels: Iterable[Mapping[str, Any]]) -> list[Difference]:
    """Sorted by SKU and lot. A list that has no column of lots is compared by SKU."""
    here = Counter[tuple[str, str]]()
    for level in levels:
        here[level["sku"], level["lot"] if host.has_lots else ""] += level["on_hand"]
    return [
        Difference(*goods, host.pieces[goods], here[goods], here[goods] - host.pieces[goods])
        for goods in sorted({*here, *host.pieces})
        if here[goods] != host.pieces[goods]
    ]
