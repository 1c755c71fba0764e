"""Rows under a header, from a CSV file or a workbook."""

from __future__ import annotations

import logging
import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, TextIO

from cellstore_core.errors import InputError
from cellstore_core.inputs import dates, values
from cellstore_core.inputs.cell_text import (
    Converted,
    Formatted,
    Unreadable,
    check_intact,
    is_error,
    is_fence,
    unguarded,
)
from cellstore_core.inputs.csv_file import CsvRows, readings, write_csv
from cellstore_core.inputs.header import TITLE_LINES, Columns, Header, check_titles, column_name, find_header
from cellstore_core.inputs.limits import MAX_TABLE_BYTES
from cellstore_core.inputs.mapping import ColumnMapping
from cellstore_core.inputs.schema import MOST_SHOWN
from cellstore_core.inputs.sheet_table import SheetRows, Spanning, cell_name, choose_sheet
from cellstore_core.inputs.text import FilePath, decoded, open_bytes
from cellstore_core.inputs.values import BadValue, Notation, ZoneSource, host_zone
from cellstore_core.inputs.wording import how_many, printable, ranges, show, trim
from cellstore_core.inputs.workbook import SIGNATURE, open_sheets, write_workbook
from cellstore_core.runtime.progress import working

Target = TextIO | Path  # a stream for CSV, or the workbook to write

_LARGE = 200_000  # bytes, from which the check takes long enough for a progress bar
_CODE_PAGE = ", or name its code page with --encoding, such as cp1252"
_TOTAL = re.compile(
    r"(.+ )?((sub-?)?totals?|totale|totaal|sum|(zwischen|gesamt)?summe|gesamt|(gesamt)?ergebnis|итого|всего)"
    r"([ :].*)?",
    re.IGNORECASE,
)
_SUM = re.compile(r"[-+]?\d[\d.,'\s]*(kg|%)?")


@dataclass(frozen=True)
class TableOptions:
    """What the user says about a file that it does not say itself."""

    encoding: str = ""  # of a CSV file that is not Unicode
    sheet: str = ""
    hidden: str = ""  # whether to `skip` or `include` a workbook's hidden rows and columns
    zone: ZoneSource = host_zone  # of the times that have no offset
    warn: Callable[[str], None] = logging.getLogger(__name__).warning  # is told what is passed over
    mapping: ColumnMapping | None = None  # for another system's export


NO_OPTIONS = TableOptions()


class Row(NamedTuple):
    line: int
    cells: dict[str, str]  # by column; the empty ones are left out


class Table:
    """A file whose header has been found and checked."""

    def __init__(self, path: FilePath, columns: Columns, options: TableOptions = NO_OPTIONS) -> None:
        self.path, self._columns, self._warn = path, columns, options.warn
        self._mapping = mapping = options.mapping
        self._sought = mapping.sought(columns) if mapping else columns
        with open_bytes(path, MAX_TABLE_BYTES, workbook=True) as file:
            data = file.read()
        self._size, self._rows = len(data), None if data.startswith(SIGNATURE) else data.count(b"\n") or None
        sources: Sequence[CsvRows | SheetRows]
        if data.startswith(SIGNATURE):
            sheets = open_sheets(path, data)
            sheet = choose_sheet(path, sheets, self._sought, options.sheet)
            sources = [SheetRows(path, sheet, self._sought, options.hidden)]
            others = (s for s in sheets if s is not sheet and not options.sheet and s.is_visible)
            self._ignore([f"the sheet {show(s.title)}" for s in others if any(map(any, s.top(TITLE_LINES)))])
        else:
            sources = readings(path, decoded(path, data, options.encoding, _CODE_PAGE))
        self._source, self._header = self._find_header(sources)
        titles, where = self._header.titles, f"{path}, line {self._header.line}"
        self._names = list(map(column_name, titles))
        self._skip_rules = (
            [(mapping.place(rule.column, titles, where), rule) for rule in mapping.skip] if mapping else []
        )
        if mapping:
            titles = mapping.renamed(titles, columns.known, where)
            columns = replace(columns, required=mapping.required(columns))
        ours = enumerate(map(column_name, titles))
        self._known = {place: name for place, name in ours if name in columns.known}
        unrelated = check_titles(columns, titles, where)
        self._ignore(list(map(show, unrelated)), self._header.line)
        above = enumerate(self._source.top(self._header.line - 1), 1)  # a title is one cell; more may be data
        self._ignore([f"line {line}, above the header" for line, cells in above if sum(map(bool, cells)) > 1])
        # A workbook's numbers are no text, so they show nothing of how its texts write theirs.
        marks = self._decimal_marks if self._source.delimiter else set
        self.notation = Notation(marks, self._source.delimiter == ";", options.zone)

    @property
    def columns(self) -> set[str]:
        """Those of ours that the file has."""
        return set(self._known.values())

    def read(self, take: Callable[[Row], None]) -> None:
        """Hand over each row in turn, and raise one InputError for the first few that raise BadValue."""
        faults, totals, untitled = [], [], []
        ids_like_totals: set[str] = set()
        skipped, constants = Counter[str](), self._mapping.constants if self._mapping else {}
        with working(f"checking {self.path}", self._rows, shown=self._size > _LARGE) as advance:
            for line, cells in self._records(skipped):
                advance()
                try:
                    if self._has_untitled(cells):
                        untitled.append(line)
                    if self._is_total(cells, ids_like_totals):
                        totals.append(line)
                    elif (row := self._row(line, cells)).cells:
                        take(Row(line, {**constants, **row.cells}) if constants else row)
                except BadValue as error:
                    faults.append(f"{self.path}, line {line}: {error}")
                    if len(faults) > MOST_SHOWN:
                        faults[-1] = "and more"
                        break
        if faults:
            raise InputError("\n".join(faults))
        if self._skip_rules:
            counts = "; ".join(
                f"{name}: {skipped[name]:,}" for name in dict.fromkeys(r.name for _, r in self._skip_rules)
            )
            self.warn(f"skipping {how_many(skipped.total(), 'row')} ({counts})")
        self._ignore([f"the totals on line {ranges(totals)}"] if totals else [])
        self._ignore([f"the cells under no column title on line {ranges(untitled)}"] if untitled else [])

    def warn(self, text: str, line: int = 0) -> None:
        """Tell the user what is passed over or guessed, in the file or on one of its lines."""
        self._warn(printable(f"{self.path}, line {line}: {text}" if line else f"{self.path}: {text}"))

    def _ignore(self, things: list[str], line: int = 0) -> None:
        if things:
            self.warn(f"ignoring {', '.join(things[:10])}", line)

    def _find_header(self, sources: Sequence[CsvRows | SheetRows]) -> tuple[CsvRows | SheetRows, Header]:
        headers = ((source, find_header(self._sought, source.top(TITLE_LINES))) for source in sources)
        if found := [(source, header) for source, header in headers if header]:
            complete = [(source, header) for source, header in found if header.is_complete]
            if complete:
                return min(complete, key=lambda each: each[1].line)
            return min(found, key=lambda each: (-each[1].likeness, each[1].line))
        has_text = any(trim(title) for titles in sources[0].top(TITLE_LINES) for title in titles)
        state, example = "has no header" if has_text else "is empty", ",".join(self._sought.known[:3])
        raise InputError(f"{self.path}: the file {state}; start it with a line such as: {example}")

    def _texts_of(self, columns: tuple[str, ...]) -> Iterator[str]:
        places = [place for place, name in self._known.items() if name in columns]
        return (cells[place] for _, cells in self._records() for place in places if place < len(cells))

    def _decimal_marks(self) -> set[str]:
        return set(map(values.decimal_mark, self._texts_of(self._columns.numeric))) - {""}

    @cached_property
    def _day_first(self) -> bool | None:
        """The order of day and month on which all the file's unambiguous dates agree, if there is one."""
        orders = set(map(dates.has_day_first, self._texts_of(self._columns.times))) - {None}
        return orders.pop() if len(orders) == 1 else None

    def _records(self, skipped: Counter[str] | None = None) -> Iterator[tuple[int, list[str]]]:
        """The rows below the header that hold something, each with the line on which it starts."""
        place = next(iter(self._known), 0)
        word, width = self._names[place].partition("_")[0], len(self._names)
        for line, raw in self._source.below(self._header):
            cells = list(map(unguarded, raw))
            if not any(cells) or ((raw[0].startswith("# ") or is_fence(cells[0])) and not any(cells[1:])):
                continue
            may_be_header = len(cells) == width and word in cells[place].casefold()
            if may_be_header and list(map(column_name, cells)) == self._names:
                continue
            rules = (rule for n, rule in self._skip_rules if rule.skips(cells[n] if n < len(cells) else ""))
            if not (self._skip_rules and (rule := next(rules, None))):
                yield line, cells
            elif skipped is not None:
                skipped[rule.name] += 1

    def _has_untitled(self, cells: list[str]) -> bool:
        """Raises BadValue if a CSV row is longer than the header, since its cells may then have shifted."""
        surplus = next(filter(None, cells[len(self._names) :]), "")
        if surplus and self._source.delimiter:
            fix = f"put quotation marks round a value that holds {self._source.delimiter!r}"
            raise BadValue(f"{show(surplus)} stands under no column title; {fix}")
        if "" not in self._names:
            return bool(surplus)
        pairs = zip(cells[1:], self._names[1:], strict=False)  # the first may be a row's number
        return bool(surplus) or any(cell and not name for cell, name in pairs)

    def _is_total(self, cells: list[str], ids_like_totals: set[str]) -> bool:
        """Whether the row starts with a word such as Total, and has only numbers after it."""
        label = next(filter(None, cells))
        if label in ids_like_totals or not _TOTAL.fullmatch(label[:100]):
            return False
        rest = [(name, cells[n]) for n, name in self._known.items() if cells.index(label) < n < len(cells)]
        sums = all(self._may_be_sum(name, cell) for name, cell in rest if cell)
        if not sums:
            ids_like_totals.add(label)
        return sums

    def _may_be_sum(self, name: str, cell: str) -> bool:
        if isinstance(cell, Unreadable):
            return True
        if name in self._columns.coordinates:  # a container may be called Total, so this has to add up
            return cell.isdecimal() and 2 * float(cell) == self._coordinate_sums[name]
        return _SUM.fullmatch(cell) is not None

    @cached_property
    def _coordinate_sums(self) -> dict[str, float]:
        """Over all rows, that of the totals included. Empty columns and short tables prove nothing."""
        numbers = {
            n: [float(t) for t in self._texts_of((n,)) if t.isdecimal()] for n in self._columns.coordinates
        }
        is_telling = any(sum(map(bool, column)) > 2 for column in numbers.values())
        return {name: sum(column) if is_telling else math.nan for name, column in numbers.items()}

    def _row(self, line: int, cells: list[str]) -> Row:
        named, columns = {}, self._columns
        for place, cell in enumerate(cells):
            if not cell or not (name := self._known.get(place)):
                continue
            if type(cell) is not str:
                cell = self._as_displayed(name, cell, line, place)
            if cell.startswith("#") and is_error(cell):
                raise BadValue(f"{name} holds a spreadsheet's error {cell}; correct it")
            if name in columns.ids:
                check_intact(name, cell)
            elif name in columns.times:
                cell = self._dated(name, cell)
            named[name] = str(cell)
        return Row(line, named)

    def _as_displayed(self, name: str, cell: str, line: int, place: int) -> str:
        """A workbook's cell as its column reads it: ids and days as displayed, and numbers exactly."""
        if isinstance(cell, Unreadable):
            raise BadValue(f"{cell_name(place, line)} {cell}")
        if isinstance(cell, Spanning):
            raise BadValue(f"{cell_name(place, line)} is merged across several columns; unmerge it")
        if isinstance(cell, Converted):
            return cell.displayed or cell if name in self._columns.deadlines else cell
        if isinstance(cell, Formatted) and name in self._columns.ids:
            if not cell.displayed:
                raise BadValue(
                    f"{cell_name(place, line)} holds {cell} but displays it otherwise; format it as text"
                )
            return trim(cell.displayed)
        if isinstance(cell, Formatted) and name in self._columns.with_units:
            return f"{cell} {cell.unit}".strip()
        return cell

    def _dated(self, name: str, text: str) -> str:
        text = dates.at_day_end(text) if name in self._columns.deadlines else text
        if dates.is_ambiguous(text) and self._day_first is not None:
            return dates.parse(text, self._day_first).isoformat()
        return text


def write_table(target: Target, header: Sequence[str], rows: Iterable[Sequence[str | float | None]]) -> None:
    """Write rows so that no text can run as a formula, and `Table` reads them back as they were."""
    if isinstance(target, Path):
        write_workbook(target, header, rows)
    else:
        write_csv(target, header, rows)
