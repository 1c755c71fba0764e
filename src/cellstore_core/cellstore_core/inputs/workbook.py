"""Workbooks in Excel's .xlsx format, as rows of text."""

from __future__ import annotations

import io
import itertools
import os
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, time, timedelta
from pathlib import Path
from typing import Any

from cellstore_core.errors import InputError
from cellstore_core.inputs.cell_text import Converted, guarded, is_rounded, unguarded
from cellstore_core.inputs.libraries import require
from cellstore_core.inputs.limits import (
    MAX_ROW_LENGTH,
    MAX_ROWS,
    MAX_TABLE_BYTES,
    MAX_WORKBOOK_BYTES,
    MEGABYTE,
)
from cellstore_core.inputs.text import FilePath
from cellstore_core.inputs.values import plain_number

SIGNATURE = b"PK\x03\x04"
_EXACT = 10**15  # a spreadsheet keeps 15 digits
_MOST_CELLS = 32 * MAX_ROWS  # empty ones too: a single cell far to the right brings thousands with it
# XML cannot hold these, so the format spells them _x000D_, and spells an underscore so where that is needed.
_UNFIT = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")
_SPELT = re.compile(r"_x([0-9A-Fa-f]{4})_")


@dataclass(frozen=True)
class SheetRows:
    """A worksheet as text, read like the rows of a CSV file."""

    title: str
    rows: list[list[str]]
    delimiter = ""

    def top(self, count: int) -> Iterator[list[str]]:
        return iter(self.rows[:count])

    def below(self, header: int) -> Iterator[tuple[int, list[str]]]:
        return enumerate(itertools.islice(self.rows, header, None), header + 1)


def read_sheets(path: FilePath, data: bytes) -> list[SheetRows]:
    """The sheets that hold something. Raises InputError."""
    require("openpyxl", "A workbook")
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            # zipfile reads no more of a member than its stated size.
            if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK_BYTES:
                limit = MAX_WORKBOOK_BYTES // MEGABYTE
                raise InputError(f"{path}: unpacks to more than the limit of {limit} MB; split it")
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which do not matter here
            books = [
                load_workbook(io.BytesIO(data), read_only=True, data_only=only) for only in (False, True)
            ]
            reader = _SheetReader(path)
            sheets = [reader.read(*pair) for pair in zip(*(book.worksheets for book in books), strict=True)]
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl raises whatever its parsers do
        raise InputError(
            f"{path}: this is no .xlsx workbook that can be read ({error!r:.80}); save it again, or as CSV"
        ) from None
    return [sheet for sheet in sheets if any(map(any, sheet.rows))]


class _SheetReader:
    """Holds all the sheets together to the limits of a CSV file."""

    def __init__(self, path: FilePath) -> None:
        self._path, self._characters, self._cells = path, 0, 0

    def read(self, sheet: Any, results: Any) -> SheetRows:
        """`results` is the same sheet with its formulas' last results. It is read only if it has any."""
        sheet.reset_dimensions()  # some writers state them wrongly, which would cut rows off
        results.reset_dimensions()
        computed, rows = enumerate(results.iter_rows(), 1), list[list[str]]()
        for number, cells in enumerate(sheet.iter_rows(), 1):
            where, shown = f"{self._path}, line {number}", cells
            if any(cell.data_type == "f" for cell in cells):
                shown = next(row for at, row in computed if at == number)
            texts = [_text(where, cell, result) for cell, result in zip(cells, shown, strict=True)]
            length = sum(map(len, texts))
            self._characters, self._cells = self._characters + length, self._cells + len(texts)
            if length > MAX_ROW_LENGTH:
                raise InputError(f"{where}: the row is over the limit of {MAX_ROW_LENGTH:,} characters")
            if number > MAX_ROWS or self._characters > MAX_TABLE_BYTES or self._cells > _MOST_CELLS:
                limits = (
                    f"{MAX_ROWS:,} rows, {_MOST_CELLS:,} cells or {MAX_TABLE_BYTES // MEGABYTE} MB of text"
                )
                raise InputError(f"{where}: over the limit of {limits}; split the workbook")
            while texts and not texts[-1]:
                texts.pop()
            rows.append(texts)
        return SheetRows(sheet.title, rows)


def _text(where: str, cell: Any, result: Any) -> str:
    value = result.value
    if value is None:
        if cell.data_type == "f" and result.data_type != "str":
            raise InputError(
                f"{where}: the formula in {cell.coordinate} has no result; open the workbook and save it"
            )
        return ""
    if result.data_type == "e":
        raise InputError(f"{where}: {cell.coordinate} holds the error {value}; correct it")
    if isinstance(value, str):
        return _SPELT.sub(lambda match: chr(int(match[1], 16)), value) if "_x" in value else value
    if isinstance(value, date | time):
        return Converted(value.isoformat().removesuffix("T00:00:00"))
    if isinstance(value, timedelta):
        return Converted(plain_number(value.total_seconds()))
    if isinstance(value, bool):
        return str(value).upper()
    if abs(value) >= _EXACT:
        return Converted(plain_number(value))
    if value % 1:
        return plain_number(value)
    digits = result.number_format if re.fullmatch("0+", result.number_format or "") else ""
    return str(int(value)).zfill(len(digits))  # the format 000 shows 7 as 007


def write_workbook(path: Path, header: Sequence[str], rows: Iterable[Sequence[str | float | None]]) -> None:
    """Text stays text, so no cell is a formula. An older file is replaced once the new one is whole."""
    require("openpyxl", "A workbook")
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet("cellstore")
    sheet.freeze_panes = "A2"

    def cell(value: str | float | None) -> Any:
        if value is None or value == "":
            return None
        if not isinstance(value, str) and float(f"{value:.16g}") == value:  # openpyxl writes 16 digits
            return value
        text = value if isinstance(value, str) else plain_number(value)
        text = guarded(text) if unguarded(text) != text or is_rounded(text) else text
        written = WriteOnlyCell(sheet, _UNFIT.sub(lambda match: f"_x{ord(match[0]):04X}_", text))
        written.data_type, written.number_format = "s", "@"
        return written

    draft = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        for number, row in enumerate(itertools.chain([header], rows), 1):
            if number > MAX_ROWS:
                raise InputError(
                    f"{path}: a sheet holds at most {MAX_ROWS:,} rows; narrow the list, or use CSV"
                )
            sheet.append(list(map(cell, row)))
        book.save(draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
