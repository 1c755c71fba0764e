"""Workbooks in Excel's .xlsx format, as rows of text."""

from __future__ import annotations

import io
import itertools
import os
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date, time, timedelta
from functools import cached_property
from pathlib import Path
from typing import Any

from cellstore_core.errors import InputError
from cellstore_core.inputs.cell_text import Converted, Unreadable, guarded, is_misread, unguarded
from cellstore_core.inputs.limits import (
    MAX_ROW_LENGTH,
    MAX_ROWS,
    MAX_TABLE_BYTES,
    MAX_WORKBOOK_BYTES,
    MEGABYTE,
)
from cellstore_core.inputs.number_formats import date_text, number_text, shown_text
from cellstore_core.inputs.sheet_layout import STRUCK, SheetLayout, read_layout
from cellstore_core.inputs.text import FilePath
from cellstore_core.inputs.values import plain_number
from cellstore_core.runtime.libraries import require

SIGNATURE = b"PK\x03\x04"
_MOST_CELLS = 32 * MAX_ROWS  # empty ones too: a single cell far to the right brings thousands with it
# XML cannot hold these, so the format spells them _x000D_, and spells an underscore so where that is needed.
_UNFIT = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")
_SPELT = re.compile(r"_x([0-9A-Fa-f]{4})_")
_CALCULATE_ON_LOAD = re.compile(rb'fullCalcOnLoad="(1|true)"')


class Sheet:
    """A worksheet. Nothing of it is read until it is asked for."""

    def __init__(self, path: FilePath, reader: Any, title: str, part: str) -> None:
        """`reader` is openpyxl's ExcelReader, and `part` the sheet's file in the archive."""
        self._path, self._reader, self._part, self._sheet = path, reader, part, reader.wb[title]
        self._sheet.reset_dimensions()  # some writers state them wrongly, which would cut rows off
        self.title = title
        self.is_visible: bool = self._sheet.sheet_state == "visible"
        self.is_active: bool = reader.wb.active is self._sheet

    @cached_property
    def layout(self) -> SheetLayout:
        archive = self._reader.archive
        with _as_input_error(self._path), archive.open(self._part) as xml:
            settings = archive.read(self._reader.parser.workbook_part_name)
            return read_layout(xml, zero_is_placeholder=bool(_CALCULATE_ON_LOAD.search(settings)))

    def top(self, count: int) -> list[list[str]]:
        """The text of the first rows, cell by cell."""
        with _as_input_error(self._path):
            return [list(map(_text, cells)) for cells in itertools.islice(self._sheet.iter_rows(), count)]

    def rows(self) -> list[list[str]]:
        """The text of all rows, which has the limits of a CSV file."""
        rows, characters, count, unreadable = [], 0, 0, self.layout.unreadable
        with _as_input_error(self._path):
            for number, cells in enumerate(self._sheet.iter_rows(), 1):
                where, texts = f"{self._path}, line {number}", list(map(_text, cells))
                length = sum(map(len, texts))
                characters, count = characters + length, count + len(texts)
                if length > MAX_ROW_LENGTH:
                    raise InputError(f"{where}: the row is over the limit of {MAX_ROW_LENGTH:,} characters")
                if number > MAX_ROWS or characters > MAX_TABLE_BYTES or count > _MOST_CELLS:
                    limits = f"{MAX_ROWS:,} rows, {_MOST_CELLS:,} cells or {MAX_TABLE_BYTES // MEGABYTE} MB"
                    raise InputError(f"{where}: over the limit of {limits} of text; split the workbook")
                for column, why in unreadable.get(number, {}).items():
                    texts[column - 1] = Unreadable(why)
                while texts and not texts[-1]:
                    texts.pop()
                rows.append(texts)
        return rows


def open_sheets(path: FilePath, data: bytes) -> list[Sheet]:
    """The worksheets in their order, hidden ones too. Raises InputError."""
    require("openpyxl", "A workbook")
    # `load_workbook` drops this reader, which alone says where a sheet's XML is for `sheet_layout`.
    from openpyxl.reader.excel import ExcelReader

    with _as_input_error(path):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            # zipfile reads no more of a member than its stated size.
            if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK_BYTES:
                limit = MAX_WORKBOOK_BYTES // MEGABYTE
                raise InputError(f"{path}: unpacks to more than the limit of {limit} MB; split it")
        reader = ExcelReader(
            io.BytesIO(data), read_only=True, data_only=True, keep_links=False, rich_text=True
        )
        reader.read()
        parts = {sheet.name: relation.target for sheet, relation in reader.parser.find_sheets()}
        return [Sheet(path, reader, sheet.title, parts[sheet.title]) for sheet in reader.wb.worksheets]


@contextmanager
def _as_input_error(path: FilePath) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which do not matter here
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl raises whatever its parsers do
        raise InputError(
            f"{path}: this is no .xlsx workbook that can be read ({error!r:.80}); save it again, or as CSV"
        ) from None


def _text(cell: Any) -> str:
    value = cell.value
    if value is None or value == "":
        return ""
    if cell.data_type == "e":
        return Unreadable(f"holds the error {value}; correct it")
    is_struck = cell.has_style and cell.font.strike
    if isinstance(value, list):  # runs of text, of which some have a font of their own
        is_struck = any(run.font.strike if hasattr(run, "font") else is_struck for run in value if str(run))
        value = str(value)
    if is_struck:
        return Unreadable(STRUCK)
    if isinstance(value, str):
        text = _SPELT.sub(lambda match: chr(int(match[1], 16)), value) if "_x" in value else value
        return shown_text(text, cell.number_format or "General") if cell.has_style else text
    if isinstance(value, date):
        return date_text(value, cell.number_format)
    if isinstance(value, time):
        return Converted(value.isoformat())
    if isinstance(value, timedelta):
        return Converted(plain_number(value.total_seconds()))
    if isinstance(value, bool):
        return str(value).upper()
    return number_text(value, cell.number_format or "General")


def write_workbook(path: Path, header: Sequence[str], rows: Iterable[Sequence[str | float | None]]) -> None:
    """Write a workbook with no formulas. An older file is replaced once the new one is whole."""
    require("openpyxl", "A workbook")
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet("cellstore")
    sheet.freeze_panes = "A2"

    def cell(value: str | float | None) -> Any:
        if value is None or value == "":
            return None
        if not isinstance(value, str) and float(f"{value:.15g}") == value:  # a spreadsheet keeps 15 digits
            return value
        text = value if isinstance(value, str) else plain_number(value)
        text = guarded(text) if unguarded(text) != text or is_misread(text) else text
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
