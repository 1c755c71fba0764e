"""The table in a workbook as a person sees it: which sheet, and what its merged and hidden cells mean."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

from cellstore_core.errors import InputError
from cellstore_core.inputs.cell_text import Unreadable
from cellstore_core.inputs.header import TITLE_LINES, Columns, Header, column_name, find_header
from cellstore_core.inputs.sheet_layout import Merge
from cellstore_core.inputs.text import FilePath
from cellstore_core.inputs.wording import ranges, show, suggest, trim
from cellstore_core.inputs.workbook import Sheet

HIDDEN_CHOICES = ("skip", "include")


def cell_name(index: int, line: int | str = "") -> str:
    """Such as B7 for the column with index 1."""
    from openpyxl.utils import get_column_letter

    return f"{get_column_letter(index + 1)}{line}"


def choose_sheet(path: FilePath, sheets: Sequence[Sheet], columns: Columns, title: str) -> Sheet:
    """The one named, or the only visible one with a header. Of several, the first, if it is also open."""
    if title:
        named = [sheet for sheet in sheets if trim(sheet.title).casefold() == trim(title).casefold()]
        if not named:
            raise InputError(
                f"{path}: has no sheet {show(title)}; {suggest(title, (s.title for s in sheets))}"
            )
        return min(named, key=lambda sheet: sheet.title != title)
    visible = [sheet for sheet in sheets if sheet.is_visible]
    if not visible:
        raise InputError(f"{path}: no sheet is visible; show one, or name it with --sheet")
    headers = {sheet: find_header(columns, sheet.top(TITLE_LINES)) for sheet in visible}
    # A slip in the header of the sheet that the person has open must not make another sheet run.
    tables = [
        sheet
        for sheet, header in headers.items()
        if header and (header.is_complete or (sheet.is_active and _is_misspelt(header, columns)))
    ]
    if len(tables) > 1 and not tables[0].is_active:
        titles = ", ".join(show(sheet.title) for sheet in tables[:10])
        raise InputError(f"{path}: the sheets {titles} each hold such a table; name one with --sheet")
    if tables:
        return tables[0]
    return max(
        visible, key=lambda sheet: (found.likeness if (found := headers[sheet]) else 0, sheet.is_active)
    )


def _is_misspelt(header: Header, columns: Columns) -> bool:
    """Whether the header would be complete if its slips were put right."""
    meant = {columns.meant_by(name) or name for name in map(column_name, header.titles)}
    return header.likeness > 1 and meant.issuperset(columns.required)


class SheetRows:
    """A worksheet, read like the rows of a CSV file."""

    delimiter = ""

    def __init__(self, path: FilePath, sheet: Sheet, columns: Columns, hidden: str) -> None:
        """`hidden` is one of HIDDEN_CHOICES, or empty to refuse hidden cells that would count."""
        self._path, self._columns, self._hidden = path, columns, hidden
        self._rows, self._layout = sheet.rows(), sheet.layout
        self._merges = sorted(self._layout.merges, key=lambda merge: merge.top)

    def top(self, count: int) -> list[list[str]]:
        """A title that is merged down over several rows stands in the last of them, next to its values."""
        rows = [list(cells) for cells in self._rows[:count]]
        for merge in itertools.takewhile(lambda merge: merge.top <= len(rows), self._merges):
            title, last = self._value(merge), min(merge.bottom, len(rows))
            for line in range(merge.top, last + 1):
                _fill(rows[line - 1], merge, title if line == last else "")
        return [self._without_hidden_columns(cells) for cells in rows]

    def below(self, header: Header) -> Iterator[tuple[int, list[str]]]:
        """Each row with its number. A cell that is merged down gives its value to each of its rows."""
        read = {
            n: name for n, name in enumerate(map(column_name, header.titles)) if name in self._columns.known
        }
        starting: dict[int, list[Merge]] = {}
        for merge in self._merges:
            if merge.top > header.line and any(merge.left <= index + 1 <= merge.right for index in read):
                starting.setdefault(merge.top, []).append(merge)
        covering: list[Merge] = []
        hidden_rows, hidden_columns = [], set[int]()
        for line, own in enumerate(itertools.islice(self._rows, header.line, None), header.line + 1):
            covering = [merge for merge in covering if merge.bottom >= line] + starting.get(line, [])
            if len(covering) > len(read):
                raise InputError(f"{self._path}, line {line}: merged cells overlap; unmerge them")
            cells = self._without_hidden_columns(
                self._unmerged(own, line, covering, read) if covering else own
            )
            filled = [index for index in read if index < len(cells) and trim(cells[index])]
            if line in self._layout.hidden_rows and self._hidden != "include":
                hidden_rows += [line] if filled else []
                continue
            hidden_columns.update(index for index in filled if index + 1 in self._layout.hidden_columns)
            yield line, cells
        if not self._hidden and (hidden_rows or hidden_columns):
            places = [f"row {ranges(hidden_rows)}"] if hidden_rows else []
            places += [f"column {cell_name(index)} ({read[index]})" for index in sorted(hidden_columns)]
            raise InputError(
                f"{self._path}: there are hidden or filtered values in {' and '.join(places)}; "
                "give --hidden skip to read only what is visible, or --hidden include to read them too"
            )

    def _unmerged(self, own: list[str], line: int, covering: list[Merge], read: dict[int, str]) -> list[str]:
        """The row with the values of the merges that cover it; empty if it adds nothing to the row above."""
        cells = list(own)
        for merge in covering:
            _fill(cells, merge, self._value(merge) if merge.top == line else "")
        filled = [index for index in read if index < len(cells) and cells[index]]
        if not filled:
            return []
        for merge in covering:
            names = [name for index, name in read.items() if merge.left <= index + 1 <= merge.right]
            if not (value := self._value(merge)):
                continue
            if len(names) > 1 and filled == [merge.left - 1] and merge.top == line:
                return [f"# {value}"]  # a heading or a note across the table
            place = next(index for index, name in read.items() if name == names[0])
            cells.extend([""] * (place + 1 - len(cells)))
            if len(names) > 1:
                cells[place] = Spanning(value)
            elif merge.top < line and names[0] in self._columns.amounts:
                cells[place] = Unreadable("is merged with the row above; give each row its own amount")
            else:
                cells[place] = value
        return cells

    def _value(self, merge: Merge) -> str:
        cells = self._rows[merge.top - 1] if merge.top <= len(self._rows) else []
        return cells[merge.left - 1] if merge.left <= len(cells) else ""

    def _without_hidden_columns(self, cells: list[str]) -> list[str]:
        if self._hidden != "skip" or not (hidden := self._layout.hidden_columns):
            return cells
        return ["" if column in hidden else cell for column, cell in enumerate(cells, 1)]


class Spanning(str):
    """The value of a cell that is merged across several columns that are read."""


def _fill(cells: list[str], merge: Merge, value: str) -> None:
    """Put `value` into the first column of the merge, and blank whatever the others still store."""
    covered = len(cells[merge.left - 1 : merge.right])
    cells[merge.left - 1 : merge.right] = [""] * covered
    if value:
        cells.extend([""] * (merge.left - len(cells)))
        cells[merge.left - 1] = value
