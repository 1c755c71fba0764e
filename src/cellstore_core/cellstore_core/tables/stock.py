"""The stock as a file of rows: a row for each item, or one for a container that has none."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from typing import Any, NamedTuple

from cellstore_core.errors import InputError
from cellstore_core.inputs import values
from cellstore_core.inputs.header import EXPIRY_TITLES, Columns
from cellstore_core.inputs.table import NO_OPTIONS, Row, Table, TableOptions, Target, write_table
from cellstore_core.inputs.text import FilePath
from cellstore_core.inputs.values import BadValue
from cellstore_core.inputs.wording import show
from cellstore_core.layout.warehouse import Coord
from cellstore_core.orders.ages import ages_by_goods
from cellstore_core.orders.fields import COORDINATE, NAME, named
from cellstore_core.orders.goods import Tally
from cellstore_core.orders.model import CONTAINER_FORM, GOODS, ITEM_FORM, MAX_ITEMS, Arrival, Container, Item
from cellstore_core.tables.quantities import Quantities

_GOODS = GOODS.split()
_HEADER = ("container", "x", "y", "z", "mass", "fragility", *_GOODS, "hold", "received", "counted", "outside")
_COLUMNS = Columns(
    known=("container", "at", *_HEADER[1:]),
    required=("container",),
    numeric=("mass", "fragility", "quantity"),
    ids=("container", "sku", "lot", "version"),
    times=("expiry", "received", "counted"),
    deadlines=("expiry",),
    with_units=("mass", "fragility"),
    amounts=("quantity",),
    coordinates=("x", "y", "z", "at", "outside"),
    mistaken={
        **dict.fromkeys(("id", "pallet"), "container"),
        **dict.fromkeys(("qty", "count"), "quantity"),
        **dict.fromkeys(("on_hold", "held", "blocked", "quarantine"), "hold"),
        **dict.fromkeys(("batch", "batch_no", "batch_number"), "lot"),
        **EXPIRY_TITLES,
        "weight": "mass",
    },
)


class _Content(NamedTuple):
    item: Item
    received: float
    line: int


def read_stock(
    path: FilePath, options: TableOptions = NO_OPTIONS, unplaced: Coord | None = None
) -> list[Container]:
    """The containers of a file, in its order. Raises InputError, naming the lines at fault.

    Whether their cells exist is for the warehouse to say. With `unplaced`, that stands for a missing cell.
    """
    table, quantities = Table(path, _COLUMNS, options), Quantities(path)
    stated: dict[str, dict[str, Any]] = {}
    contents: dict[str, list[_Content]] = {}
    lines: dict[str, int] = {}
    holder: dict[Coord, str] = {}

    def add(row: Row) -> None:
        name, facts = named("container", NAME.check, row.cells.get("container", "")), _facts(table, row)
        texts = {key: row.cells[key] for key in _GOODS if key in row.cells}
        goods = ITEM_FORM.read(quantities.without_empty_goods(row, texts, table.notation), table.notation)
        if goods and "sku" not in goods:
            raise BadValue(f"{next(iter(goods))} is given, but no sku; add sku")
        if goods:  # the row's `received` is that of its goods
            content = _Content(Item(**goods), facts.pop("received", 0.0), row.line)
            contents.setdefault(name, []).append(content)
        first = lines.setdefault(name, row.line)
        known = stated.setdefault(name, facts)
        for key, value in () if known is facts else facts.items():
            if known.setdefault(key, value) != value:
                raise BadValue(
                    f"{key} of {show(name)} is {show(value)} here and {show(known[key])} from line {first}; "
                    "make them agree, or give each container its own id"
                )
        if "at" not in known and not unplaced:
            raise BadValue(f"{show(name)} has no cell; fill in x, y and z, or at")
        if known.get("at") and (other := holder.setdefault(known["at"], name)) != name:
            raise BadValue(
                f"{show(other)} on line {lines[other]} is also at {show(known['at'])}; correct one"
            )

    table.read(add)
    quantities.check()
    bare = [name for name, facts in stated.items() if not facts and name not in contents]
    if 0 < len(bare) < len(stated):  # a note or a total under the table looks the same
        others = f", and {len(bare) - 1:,} more such rows" * (len(bare) > 1)
        table.warn(f"taking {show(bare[-1])} for an empty container with no cell{others}", lines[bare[-1]])
    for facts in stated.values():
        facts.setdefault("at", unplaced)
    return [_container(path, name, facts, contents.get(name, [])) for name, facts in stated.items()]


def _container(path: FilePath, name: str, facts: dict[str, Any], contents: list[_Content]) -> Container:
    """Unless a row without goods says otherwise, a container is as old as its oldest goods."""
    received = facts.pop("received", 0.0) or min((c.received for c in contents if c.received), default=0.0)
    arrivals = tuple(Arrival(c.item, c.received) for c in contents if c.received not in (0.0, received))
    items = tuple(content.item for content in contents)
    items = Tally.of(items).contents if arrivals else items
    if len(items) > MAX_ITEMS:
        where = f"{path}, line {contents[-1].line}"
        raise InputError(f"{where}: {show(name)} is over the limit of {MAX_ITEMS:,} items in one container")
    return Container(name, items=items, received=received, arrivals=arrivals, **facts)


def write_stock(file: Target, containers: Iterable[Container]) -> None:
    """Write what `read_stock` reads."""
    write_table(file, _HEADER, (row for container in containers for row in _rows(container)))


def _rows(container: Container) -> Iterator[list[str | float | None]]:
    """A row for the goods of each age, and one without goods if none of them has the container's age."""
    aged: list[tuple[Item | None, float]] = [(item, container.received) for item in container.items]
    if container.arrivals:
        kinds = ages_by_goods(container).items()
        aged = [(kind.item(pieces), time) for kind, times in kinds for time, pieces in times]
    if min((time for _, time in aged), default=None) != container.received:
        aged.insert(0, (None, container.received))
    hold = f"'{container.hold}" if values.means_no(container.hold.lstrip("'")) else container.hold
    for item, received in aged:
        times = received, container.counted
        yield [
            container.id,
            *(container.at or (None, None, None)),
            container.mass or None,
            container.fragility,
            *(getattr(item, key, None) for key in _GOODS),
            hold,
            *(datetime.fromtimestamp(t, UTC).isoformat() if t else None for t in times),
            None if container.at else "yes",
        ]


def _facts(table: Table, row: Row) -> dict[str, Any]:
    """What the row says of its container."""
    cells = row.cells
    texts = {key: text for key, text in cells.items() if key in CONTAINER_FORM.rules}
    if values.means_no((hold := texts.get("hold", "")).lstrip("'")):
        del texts["hold"]
        if hold.startswith("'"):  # an export marks so a hold whose note is such a word
            texts["hold"] = hold[1:]
    facts = CONTAINER_FORM.read(texts, table.notation) if texts else {}
    if "x" in cells or "y" in cells or "z" in cells:
        at = _cell(table, cells.get("x", ""), cells.get("y", ""), cells.get("z", ""))
        if facts.setdefault("at", at) != at:
            raise BadValue(f"at is {show(facts['at'])}, but x, y and z say {show(at)}; keep one of them")
    is_outside = "outside" in cells and named("outside", values.truth, cells["outside"])
    if is_outside and facts.setdefault("at", None):
        raise BadValue("it has a cell, but is marked as outside; keep one of them")
    return facts


def _cell(table: Table, x: str, y: str, z: str) -> tuple[int, ...]:
    if not (x and y and z):
        raise BadValue(f"{'xyz'[(x, y, z).index('')]} is empty; fill in all of x, y and z")
    return tuple(
        named(axis, lambda text: COORDINATE.check(table.notation.whole(text)), text)
        for axis, text in zip("xyz", (x, y, z), strict=True)
    )
