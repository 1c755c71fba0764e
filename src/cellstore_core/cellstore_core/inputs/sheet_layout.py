"""The merged, hidden and unreadable cells of a worksheet.

openpyxl tells these only if it loads every cell of every sheet, which takes ten times the memory of their
XML, and a cell object for each place that a merge covers. So it streams the values, and this reads the rest.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO, NamedTuple
from xml.etree.ElementTree import Element, iterparse

_MAIN = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"
_COLUMNS = 16_384  # in a worksheet
_UNCALCULATED = "is a formula with no result; recalculate the workbook in a spreadsheet and save it"
STRUCK = "is struck through; delete it, or take the line off"


class Merge(NamedTuple):
    """A range of merged cells. Rows and columns count from 1, and both ends are included."""

    left: int
    top: int
    right: int
    bottom: int


@dataclass
class SheetLayout:
    merges: list[Merge] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    unreadable: dict[int, dict[int, str]] = field(default_factory=dict)  # why, by row and column


def read_layout(xml: IO[bytes], zero_is_placeholder: bool) -> SheetLayout:
    """Some programs write 0 as the result of each formula, and leave the calculation to the spreadsheet."""
    from openpyxl.utils.cell import range_boundaries

    layout, row = SheetLayout(), 0
    for _, element in iterparse(xml):
        if element.tag == f"{_MAIN}row":
            row = int(float(element.get("r") or row + 1))
            if _is_hidden(element, "ht"):
                layout.hidden_rows.add(row)
            if any(next(element.iter(f"{_MAIN}{tag}"), None) is not None for tag in ("f", "strike")):
                layout.unreadable[row] = dict(_unreadable(element, zero_is_placeholder))
            element.clear()
        elif element.tag == f"{_MAIN}col" and _is_hidden(element, "width"):
            last = min(int(element.attrib["max"]), _COLUMNS)
            layout.hidden_columns.update(range(max(int(element.attrib["min"]), 1), last + 1))
        elif element.tag == f"{_MAIN}mergeCell":
            layout.merges.append(Merge(*map(int, range_boundaries(element.attrib["ref"]))))
    return layout


def _is_hidden(element: Element, size: str) -> bool:
    return element.get("hidden") in ("1", "true") or float(element.get(size) or 1) == 0


def _unreadable(row: Element, zero_is_placeholder: bool) -> Iterator[tuple[int, str]]:
    from openpyxl.utils.cell import coordinate_to_tuple

    column = 0
    for cell in row:
        column = coordinate_to_tuple(cell.attrib["r"])[1] if cell.get("r") else column + 1
        result = cell.findtext(f"{_MAIN}v")
        missing = (not result and cell.get("t") != "str") or (result == "0" and zero_is_placeholder)
        if missing and cell.find(f"{_MAIN}f") is not None:
            yield column, _UNCALCULATED
        elif any(strike.get("val") not in ("0", "false") for strike in cell.iter(f"{_MAIN}strike")):
            yield column, STRUCK
