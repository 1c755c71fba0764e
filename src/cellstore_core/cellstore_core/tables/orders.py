"""Orders from a file of rows. The whole file is checked before any is returned."""

from __future__ import annotations

import hashlib
import json
import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from cellstore_core.errors import InputError
from cellstore_core.inputs import dates, values
from cellstore_core.inputs.header import EXPIRY_TITLES, Columns
from cellstore_core.inputs.limits import DAY_SECONDS, MAX_ID_LENGTH
from cellstore_core.inputs.table import NO_OPTIONS, Row, Table, TableOptions
from cellstore_core.inputs.text import FilePath
from cellstore_core.inputs.values import BadValue
from cellstore_core.inputs.wording import name_fault, show
from cellstore_core.motion.step import Op
from cellstore_core.orders.fields import NAME, named, rules_of
from cellstore_core.orders.kinds import ORDER_FORMS, order_form
from cellstore_core.orders.model import GOODS, ITEM_FORM, Request
from cellstore_core.runtime.spool import Spool
from cellstore_core.tables.quantities import Quantities

_FIELDS = {
    name: rule for name, rule in rules_of(Request).items() if "maxItems" not in rule.schema or name == "to"
}
_COLUMNS = Columns(
    known=tuple(dict.fromkeys(("op", "container", "port", *_FIELDS, "time"))),
    required=("op",),
    numeric=("time", *(n for n, rule in _FIELDS.items() if rule.schema.get("type") in ("integer", "number"))),
    ids=tuple(name for name, rule in _FIELDS.items() if rule.check is NAME.check),
    times=("time", "due", "expiry"),
    deadlines=("due", "expiry"),
    with_units=("mass", "fragility"),
    amounts=("quantity",),
    mistaken={
        **dict.fromkeys(("operation", "action"), "op"),
        **dict.fromkeys(("id", "pallet"), "container"),
        **dict.fromkeys(("destination", "target"), "to"),
        "weight": "mass",
        "qty": "quantity",
        "order": "order_id",
        "dock": "port",
        "deadline": "due",
        **EXPIRY_TITLES,
    },
)
# A sheet often describes a container on each of its rows; only its load has a use for that.
_DESCRIBING = {"unload": ["mass", "fragility"], "relocate": ["mass", "fragility", *GOODS.split()]}
_canonical = json.JSONEncoder(sort_keys=True, check_circular=False).encode
_LONGEST_BATCH = MAX_ID_LENGTH - 8  # leaves room for the row's number


@dataclass(frozen=True)
class OrderRow:
    line: int  # in the file
    time: float | None  # seconds from the start; None unless asked for
    request: Request
    start: float = 0.0  # if the times are dates: the earliest, in seconds since 1970
    number: int = 0  # the N of its id BATCH-N; 0 if the row states its own id


class OrderFile:
    """The orders of a file, in its order, with few in memory at a time.

    All are checked when it is opened, which raises InputError, naming the lines at fault.

    A row with no `order_id` gets `BATCH-N`, as the Nth order of the file. The default batch name is
    a hash of what the rows say, so saving the file in another way does not make new orders of them.
    The `ship` rows that share an `order_id` are the lines of one shipment.
    With `with_time` every row needs a time; dates count from the earliest.
    """

    def __init__(
        self,
        path: FilePath,
        batch: str | None = None,
        with_time: bool = False,
        options: TableOptions = NO_OPTIONS,
    ) -> None:
        if batch is not None and (name_fault(batch) or len(batch) > _LONGEST_BATCH):
            fault = name_fault(batch) or f"is over {_LONGEST_BATCH} characters long"
            raise InputError(f"the batch name {fault}")
        self.path, self._with_time = path, with_time
        self._rows = Spool[tuple[int, float | None, str, dict[str, Any]]](1000)  # line, time, op and fields
        self._digest = hashlib.sha256()
        self._dated: set[bool] = set()
        self._earliest = math.inf
        self._ignored: dict[str, int] = {}
        self._shipments: dict[str, dict[str, Any]] = {}  # by id, what their rows have said so far
        self._load_quantities = Quantities(path)
        self._repeated_hours = _RepeatedHours()
        self.numbered = 0  # orders that have no `order_id` of their own
        table = Table(path, _COLUMNS, options)
        table.read(partial(self._take, table))
        self._load_quantities.check()
        self._second_pass = self._repeated_hours.second_pass()
        for key, line in sorted(self._ignored.items()):
            table.warn(f"ignoring {key} on this row and others whose order takes none", line)
        self.batch = batch or self._digest.hexdigest()[:12]
        self._start = self._earliest if with_time and True in self._dated else 0.0
        if self.numbered < len(self):
            self._check_ids()

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[OrderRow]:
        for number, (line, time, op, stated) in enumerate(self._rows, 1):
            form = order_form(op)
            if shipment := self._shipments.get(stated.get("order_id", "")):
                request = form.check(shipment)
            else:
                request = form.build({"order_id": f"{self.batch}-{number}"} | stated)
            since_start = None if time is None else self._second_pass.get(line, time) - self._start
            yield OrderRow(line, since_start, request, self._start, 0 if "order_id" in stated else number)

    def _take(self, table: Table, row: Row) -> None:
        if "op" not in row.cells:
            raise BadValue(f"op is empty; write one of {', '.join(ORDER_FORMS)}")
        form, texts = order_form(row.cells["op"]), {k: v for k, v in row.cells.items() if k in _FIELDS}
        op = row.cells["op"].casefold()
        if op == Op.LOAD:
            texts = self._load_quantities.without_empty_goods(row, texts, table.notation)
        stated = {key: value for key, value in form.read(texts, table.notation).items() if value}
        for key in stated.keys() & _DESCRIBING.get(op, ()):
            self._ignored.setdefault(key, row.line)
            del stated[key]
        time = _time(table, row, self._dated, self._with_time)
        self._digest.update(_canonical([{"op": op, **stated}, time]).encode())
        if op == Op.SHIP:
            line = ITEM_FORM.check({key: stated.pop(key) for key in GOODS.split() if key in stated})
            if "quantity" not in row.cells:
                raise BadValue("a line of a shipment needs a quantity; fill it in")
            stated["lines"] = (line,)
            if first := self._shipments.get(stated.get("order_id", "")):
                form.check(stated)
                _add_line(first, stated)
                return
            if "order_id" in stated:
                self._shipments[stated["order_id"]] = stated | {"lines": [line]}
        form.check(stated)
        self.numbered += "order_id" not in stated
        if self._with_time:
            if True in self._dated:
                subject = stated.get("container") or stated.get("sku")
                self._repeated_hours.add(row.line, values.moments(row.cells["time"], table.notation), subject)
            self._earliest = min(self._earliest, float(time))
        self._rows.append((row.line, float(time) if self._with_time else None, op, stated))

    def _check_ids(self) -> None:
        """What no row shows by itself: an id that is used twice, or a shipment of too many lines."""
        lines: dict[str, int] = {}
        for number, (line, _, op, stated) in enumerate(self._rows, 1):
            key, where = stated.get("order_id") or f"{self.batch}-{number}", f"{self.path}, line {line}:"
            if op == Op.SHIP and key in self._shipments:
                named(where, ORDER_FORMS[Op.SHIP].check, self._shipments[key])
            if (first := lines.setdefault(key, line)) != line:
                raise InputError(
                    f"{where} order_id {show(key)} is also on line {first}; give each order its own"
                )


class _RepeatedHours:
    """The rows whose time falls in the hour that the end of summer time repeats."""

    def __init__(self) -> None:
        self._by_hour: dict[float, list[tuple[int, float, float, Hashable]]] = {}  # by a time within it
        self._previous = math.nan
        self._trend = 0  # rises less falls, from one row's time to the next

    def add(self, line: int, meanings: tuple[float, float], subject: Hashable) -> None:
        first, second = meanings
        if first != second:
            near = (hour for hour in self._by_hour if abs(hour - first) < DAY_SECONDS)
            self._by_hour.setdefault(next(near, first), []).append((line, first, second, subject))
        else:
            self._trend += (first > self._previous) - (first < self._previous)
            self._previous = first

    def second_pass(self) -> dict[int, float]:
        """The time of each row that belongs to the second pass, by line."""
        later = {}
        for rows in self._by_hour.values():
            rows = rows[::-1] if self._trend < 0 else rows  # the file has its newest row first
            for index in dates.second_pass([(first, subject) for _, first, _, subject in rows]):
                later[rows[index][0]] = rows[index][2]
        return later


def read_orders(
    path: FilePath, batch: str | None = None, with_time: bool = False, options: TableOptions = NO_OPTIONS
) -> list[OrderRow]:
    """All of an `OrderFile` at once."""
    return list(OrderFile(path, batch, with_time, options))


def _add_line(shipment: dict[str, Any], stated: dict[str, Any]) -> None:
    shipment["lines"] += stated.pop("lines")
    for key, value in stated.items():
        if shipment.setdefault(key, value) != value:
            raise BadValue(
                f"{key} is {show(value)} here, and {show(shipment[key])} on an earlier row of its shipment"
            )


def _time(table: Table, row: Row, dated: set[bool], needed: bool) -> float | str:
    """The row's time, or its text as it stands if it is no time and none is needed."""
    text = row.cells.get("time", "")
    if not text and not needed:
        return text
    is_date = dates.is_date(text)
    try:
        if not text:
            raise BadValue("time is missing; give every row its seconds from the start")
        time = named("time", values.moment if is_date else values.seconds, text, table.notation)
    except BadValue:
        if needed:
            raise
        return text
    if needed and (not is_date) in dated:
        raise BadValue(f"time {show(text)} is unlike those above; use seconds throughout, or dates")
    dated.add(is_date)
    return float(time)
