"""CSV files as spreadsheets save them, and as spreadsheets can safely open them."""

from __future__ import annotations

import csv
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import TextIO

from cellstore_core.errors import InputError
from cellstore_core.inputs.cell_text import guarded
from cellstore_core.inputs.header import Header
from cellstore_core.inputs.limits import MAX_ROW_LENGTH, MAX_ROWS
from cellstore_core.inputs.text import FilePath

_DELIMITERS = ",;\t|"
_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")


class CsvRows:
    """A text, read with one delimiter."""

    def __init__(self, path: FilePath, text: str, delimiter: str) -> None:
        self._path, self._text, self.delimiter = path, text, delimiter

    def top(self, count: int) -> Iterator[list[str]]:
        """Each of the first lines by itself, since a title may hold a stray quotation mark."""
        for line in itertools.islice(self._lines(), count):
            start = line[:MAX_ROW_LENGTH]
            yield next(csv.reader([start], delimiter=self.delimiter, skipinitialspace=True), [])

    def below(self, header: Header) -> Iterator[tuple[int, list[str]]]:
        """Each row with the line on which it starts."""
        line, length = header.line + 1, 0

        def bounded() -> Iterator[str]:
            nonlocal length
            for text in itertools.islice(self._lines(), header.line, None):
                length += len(text)
                if length > MAX_ROW_LENGTH:
                    raise csv.Error(f"the row is over the limit of {MAX_ROW_LENGTH:,} characters")
                yield text.removesuffix("\x1a")  # the end-of-file mark of DOS

        reader = csv.reader(bounded(), delimiter=self.delimiter, skipinitialspace=True, strict=True)
        try:
            for cells in reader:
                yield line, cells
                line, length = header.line + reader.line_num + 1, 0
        except csv.Error as error:
            raise InputError(f"{self._path}, line {line}: {error}; check its quotation marks") from None

    def _lines(self) -> Iterator[str]:
        return (match[0] for match in _LINE.finditer(self._text))


def readings(path: FilePath, text: str) -> list[CsvRows]:
    """The file's rows for each delimiter that it may have."""
    if max(text.count("\n"), text.count("\r")) > MAX_ROWS:
        raise InputError(f"{path}: over the limit of {MAX_ROWS:,} rows; split the file")
    return [CsvRows(path, text, delimiter) for delimiter in _DELIMITERS]


def write_csv(file: TextIO, header: Sequence[str], rows: Iterable[Sequence[str | float | None]]) -> None:
    csv.writer(file, lineterminator="\n").writerow(header)
    writer = csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows([guarded(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
