"""Files as text, however an editor or a spreadsheet encoded them."""

from __future__ import annotations

import codecs
import gzip
import io
import os
import sys
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain
from typing import IO, cast

from cellstore_core.errors import InputError
from cellstore_core.inputs.limits import MEGABYTE
from cellstore_core.inputs.wording import show
from cellstore_core.runtime.libraries import require

FilePath = str | os.PathLike[str]

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # .xlsx; the older .xls, and any with a password


@contextmanager
def open_bytes(path: FilePath, limit: int, workbook: bool = False) -> Iterator[IO[bytes]]:
    """The contents of a file, or of standard input for `-`, unpacked if gzipped and at most `limit` long."""
    try:
        with open(sys.stdin.fileno() if path == "-" else path, "rb", closefd=path != "-") as file:
            if os.fstat(file.fileno()).st_size > limit:
                raise _too_large(path, limit)
            source: IO[bytes] = file
            if not file.seekable():
                source = io.BytesIO()
                source.writelines(_pieces(file, path, limit))
                source.seek(0)
            start = source.tell()
            head = source.read(4)
            source.seek(start)
            if head in _WORKBOOKS[workbook:]:
                forms = "as CSV, or as .xlsx with no password" if workbook else "as plain text"
                raise InputError(f"{path}: this is a workbook or an archive; save it {forms}")
            if head.startswith(b"\x1f\x8b"):
                source = cast(IO[bytes], gzip.GzipFile(fileobj=source))
            # Measuring first, a piece at a time, refuses a bomb before any of it is kept.
            origin = source.tell()
            for _ in _pieces(source, path, limit):
                pass
            source.seek(origin)
            yield source
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; check the name and the folder") from None
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path}: the gzip data is damaged or cut short; copy the file again") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from None


def read_lines(path: FilePath, limit: int, line_limit: int) -> Iterator[tuple[int, str]]:
    """Each line with its number and without its ending. Only one line is in memory at a time."""
    with open_bytes(path, limit) as file:
        newlines = io.IncrementalNewlineDecoder(None, translate=True)
        number, unfinished = 1, ""
        for piece in chain(decoded_pieces(path, iter(lambda: file.read(MEGABYTE), b"")), "\n"):
            *lines, unfinished = (unfinished + newlines.decode(piece)).split("\n")
            if len(lines[0] if lines else unfinished) > line_limit:
                longest = f"{line_limit // MEGABYTE} MB"
                raise InputError(f"{path}, line {number}: longer than the limit of {longest}; split it up")
            yield from enumerate(lines, number)
            number += len(lines)


def read_text(path: FilePath, limit: int) -> str:
    """A whole file, with every line ending as a line feed."""
    with open_bytes(path, limit) as file:
        return decoded(path, file.read()).replace("\r\n", "\n").replace("\r", "\n")


def decoded(path: FilePath, data: bytes, encoding: str = "", other_fix: str = "") -> str:
    """The text of a whole file: in the encoding of its byte order mark, or `encoding`, or UTF-8."""
    return "".join(decoded_pieces(path, [data], encoding, other_fix))


def decoded_pieces(
    path: FilePath, pieces: Iterable[bytes], encoding: str = "", other_fix: str = ""
) -> Iterator[str]:
    """As `decoded`, for a file that is read a piece at a time."""
    webencodings = require("webencodings", "Reading a file")
    try:
        "a".encode(name := encoding or "utf-8")  # unlike codecs.lookup, this refuses codecs such as rot13
    except (LookupError, ValueError):
        raise InputError(f"there is no encoding {show(name)}; name one such as cp1252 or cp1251") from None
    # Guessing a code page would turn one id into another without a word.
    fault = f"this is not UTF-8 text, nor UTF-16 with a byte order mark; save the file as UTF-8{other_fix}"
    fault = f"this is not {encoding} text; check --encoding" if encoding else fault
    line = 1
    try:
        fallback = webencodings.Encoding(name, codecs.lookup(name))
        for text in webencodings.iter_decode(pieces, fallback, errors="strict")[0]:
            if "\0" in text:
                line += text.count("\n", 0, text.index("\0"))
                raise InputError(f"{path}, line {line}: {fault}")
            line += text.count("\n")
            yield text
    except UnicodeError as error:
        line += error.object.count(b"\n", 0, error.start) if isinstance(error, UnicodeDecodeError) else 0
        raise InputError(f"{path}, line {line}: {fault}") from None


def _pieces(file: IO[bytes], path: FilePath, limit: int) -> Iterator[bytes]:
    size = 0
    while piece := file.read(MEGABYTE):
        if (size := size + len(piece)) > limit:
            raise _too_large(path, limit)
        yield piece


def _too_large(path: FilePath, limit: int) -> InputError:
    return InputError(
        f"{path}: holds more than the limit of {limit // MEGABYTE} MB; make it smaller or split it"
    )
