"""Text in a spreadsheet's cell: keeping it from being run or rewritten there, and noticing when it was."""

from __future__ import annotations

import re
from typing import Self

from cellstore_core.inputs.values import BadValue
from cellstore_core.inputs.wording import show, trim

_TEXT_FORMULA = re.compile(r'="([^"]*)"')  # how Excel is told to keep 007 as it is
# What programs make of an id that they take for a number: 4.00638E+12, 4006381333931.0 or 4,006,381,333,931.
_ROUNDED = re.compile(
    r"\d([.,]\d+)?[Ee][-+]\d\d+|\d[.,]\d+E\d\d|\d{8,}[.,]0+|\d{1,3}([,\xa0\u202f]\d{3}){2,}", re.ASCII
)
# The values of failed formulas, which a spreadsheet also saves into a CSV file.
_ERROR = re.compile(r"#(N/A|NV|NAME\?|(DIV/0|NULL|NUM|REF|VALUE|SPILL|CALC|WERT|BEZUG)!|#{3,})")
_FENCE = re.compile(r"(`{3,}|~{3,}) ?\w*")  # Markdown's, which a table copied from a page or a chat keeps


class Verbatim(str):
    """Text that had an apostrophe in front, and so is meant exactly as it stands."""


class Formatted(str):
    """A workbook's exact number, with what its format displays (None if unknown) and the unit after it."""

    displayed: str | None
    unit: str

    def __new__(cls, exact: str, displayed: str | None = None, unit: str = "") -> Self:
        text = super().__new__(cls, exact)
        text.displayed, text.unit = displayed, unit
        return text


class Converted(Formatted):
    """A workbook's date or long number, of which the typed text is lost."""


class Unreadable(str):
    """Stands for a workbook's cell that has no usable value. The text says why, after the cell's name."""


def guarded(text: str) -> str:
    """The text, with an apostrophe in front if a spreadsheet would run it or `unguarded` would change it."""
    return f"'{text}" if _needs_guard(text) else text


def unguarded(cell: str) -> str:
    if cell.isalnum() or type(cell) is not str:
        return cell
    if cell.startswith("'") and _needs_guard(cell[1:]):
        return Verbatim(cell[1:])
    cell = trim(cell)
    match = _TEXT_FORMULA.fullmatch(cell) if cell.startswith("=") else None
    return Verbatim(trim(match[1])) if match else cell


def is_rounded(text: str) -> bool:
    return not isinstance(text, Verbatim) and _ROUNDED.fullmatch(text) is not None


def is_error(text: str) -> bool:
    return not isinstance(text, Verbatim) and _ERROR.fullmatch(text) is not None


def is_fence(text: str) -> bool:
    return not isinstance(text, Verbatim) and _FENCE.fullmatch(text) is not None


def is_misread(text: str) -> bool:
    """Whether a cell with this text would be refused or skipped, unless it has an apostrophe in front."""
    return is_rounded(text) or is_error(text) or is_fence(text)


def check_intact(column: str, text: str) -> None:
    """Refuse an id that a spreadsheet has made a number or a date, since that can merge different ids."""
    if isinstance(text, Converted) or is_rounded(text):
        raise BadValue(
            f"{column} {show(text)} is what a spreadsheet has made of an id, as a number or a date; "
            "format the column as text and enter it again. If it is meant, put an apostrophe in front"
        )


def _needs_guard(text: str) -> bool:
    bare = text.lstrip("'")
    return bare.startswith(("=", "+", "-", "@")) or bare != trim(bare) or is_misread(bare)
