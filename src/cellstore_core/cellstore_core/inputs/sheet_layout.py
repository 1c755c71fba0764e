"""The merged, hidden and uncalculated cells of a worksheet.

openpyxl tells these only if it loads every cell of every sheet, which takes ten times the memory of their
XML, and a cell object for each place that a merge covers. So it streams the values, and this reads the rest.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import IO, NamedTuple
from xml.etree.ElementTree import Element, iterparse

_MAIN = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"
_COLUMNS = 16_384  # in a worksheet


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
    uncalculated: dict[int, list[int]] = field(default_factory=dict)  # the columns of such formulas, by row


def read_layout(xml: IO[bytes], zero_is_placeholder: bool) -> SheetLayout:
    """Some programs write 0 as the result of each formula, and leave the calculation to the spreadsheet."""
    from openpyxl.utils.cell import range_boundaries

    layout, row = SheetLayout(), 0
    for _, element in iterparse(xml):
        if element.tag == f"{_MAIN}row":
            row = int(float(element.get("r") or row + 1))
            if _is_hidden(element, "ht"):
                layout.hidden_rows.add(row)
            if element.find(f"*/{_MAIN}f") is not None:
                layout.uncalculated[row] = _uncalculated(element, zero_is_placeholder)
            element.clear()
        elif element.tag == f"{_MAIN}col" and _is_hidden(element, "width"):
            last = min(int(element.attrib["max"]), _COLUMNS)
            layout.hidden_columns.update(range(max(int(element.attrib["min"]), 1), last + 1))
        elif element.tag == f"{_MAIN}mergeCell":
            layout.merges.append(Merge(*map(int, range_boundaries(element.attrib["ref"]))))
    return layout


def _is_hidden(element: Element, size: str) -> bool:
    return element.get("hidden") in ("1", "true") or float(element.get(size) or 1) == 0


def _uncalculated(row: Element, zero_is_placeholder: bool) -> list[int]:
    from openpyxl.utils.cell import coordinate_to_tuple

    columns, column = [], 0
    for cell in row:
        column = coordinate_to_tuple(cell.attrib["r"])[1] if cell.get("r") else column + 1
        result = cell.findtext(f"{_MAIN}v")
        missing = (not result and cell.get("t") != "str") or (result == "0" and zero_is_placeholder)
        if missing and cell.find(f"{_MAIN}f") is not None:
            columns.append(column)
    return columns
