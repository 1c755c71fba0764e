"""The header of a table: which line it is on, and which column each title names."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from cellstore_core.errors import InputError
from cellstore_core.inputs.wording import closest, show

TITLE_LINES = 100  # how far down the header may be
# Goods whose date stands in a column that is ignored would never expire.
EXPIRY_TITLES = dict.fromkeys(
    ("expires", "exp", "exp_date", "expiration_date", "best_before", "best_before_date", "bbd", "use_by"),
    "expiry",
)
_UNIT = re.compile(r"_(kg|s|seconds|pcs|pieces)$")


@dataclass(frozen=True)
class Columns:
    """What a kind of table holds."""

    known: tuple[str, ...]
    required: tuple[str, ...]
    numeric: tuple[str, ...] = ()
    ids: tuple[str, ...] = ()
    times: tuple[str, ...] = ()  # dates, with or without a time of day
    deadlines: tuple[str, ...] = ()  # those of `times` in which a date alone lasts until the day's end
    with_units: tuple[str, ...] = ()  # numbers whose unit is checked, if a workbook displays one
    amounts: tuple[str, ...] = ()  # numbers that add up, so that several rows cannot share one
    coordinates: tuple[str, ...] = ()  # these tell a container that is called Total from a row of totals
    mistaken: Mapping[str, str] = field(default_factory=dict)  # other words that people use for a column

    def meant_by(self, name: str) -> str | None:
        """The column that an unknown one is probably a slip for."""
        if name in self.known or not name:
            return None
        variants = [known for known in self.known if sorted(known) == sorted(name)]
        variants += [known for known in self.known if len(known) > 2 and name.startswith(f"{known}_")]
        return self.mistaken.get(name) or closest(name, self.known, 0.75) or next(iter(variants), None)


class Header(NamedTuple):
    line: int
    titles: Sequence[str]
    likeness: int  # how many titles are known columns, or slips for them
    is_complete: bool  # it has the required columns and at least two known ones


def column_name(title: str) -> str:
    """`Order ID`, `orderId` and `order-id` are all `order_id`, and `Mass (kg)` is `mass`."""
    if title.lstrip().startswith("#"):
        return "#"
    name = "_".join(re.findall(r"[^\W_]+", title[:100])).casefold()
    return "order_id" if name == "orderid" else _UNIT.sub("", name)


def find_header(columns: Columns, top: Iterable[Sequence[str]]) -> Header | None:
    """The first of these lines that is a complete header, or else the one most like a header."""
    best = None
    for line, titles in enumerate(top, 1):
        names = set(map(column_name, titles))
        likeness = len(names.intersection(columns.known))
        if likeness > 1 and names.issuperset(columns.required):
            return Header(line, titles, likeness, True)
        likeness += sum(bool(columns.meant_by(name)) for name in itertools.islice(names, 50) if likeness)
        if likeness > (best.likeness if best else 0):
            best = Header(line, titles, likeness, False)
    return best


def check_titles(columns: Columns, titles: Sequence[str], where: str) -> list[str]:
    """Raises InputError for a column that is missing, doubled or misspelt. Returns the unrelated titles."""
    names, unrelated = list(map(column_name, titles)), []
    for title, name in zip(titles, names, strict=True):
        if name in columns.known:
            if names.count(name) > 1:
                raise InputError(f"{where}: there are two columns {name!r}; remove one")
        elif (meant := columns.meant_by(name)) and meant not in names:
            fix = f"did you mean {meant!r}? To have it ignored, start its title with #"
            raise InputError(f"{where}: unknown column {show(title.strip())}; {fix}")
        elif name and name != "#":
            unrelated.append(title.strip())
    for name in columns.required:
        if name not in names:
            raise InputError(f"{where}: the header has no column {name!r}; add it")
    return unrelated
