"""Bodies that carry a user's file. It is read by what reads it from a disk, so both take the same."""

from __future__ import annotations

import base64
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from cellstore_core.errors import InputError
from cellstore_core.inputs.sheet_table import HIDDEN_CHOICES
from cellstore_core.inputs.table import TableOptions
from cellstore_core.inputs.values import ZoneSource
from cellstore_core.layout.file import read_warehouse
from cellstore_core.layout.warehouse import Warehouse
from cellstore_core.orders.articles import Article
from cellstore_core.orders.fields import NAME, TEXT, Form, choice, named
from cellstore_core.orders.model import Container
from cellstore_core.protocol.acts import Act, Verb
from cellstore_core.record.placing import UNPLACED
from cellstore_core.record.shapes import Schema
from cellstore_core.tables.articles import read_articles
from cellstore_core.tables.stock import read_stock

T = TypeVar("T")

_SENDER = Form("a file", Act, takes="note by", verb=Verb.PAUSE)


def _schema(what: str, example: bytes, **more: Schema) -> Schema:
    file = {"type": "string", "contentEncoding": "base64", "description": f"{what}, in base64"}
    return _SENDER.schema | {
        "properties": {"file": file, **more, **_SENDER.schema["properties"]},
        "required": ["file"],
        "examples": [{"file": base64.b64encode(example).decode()}],
    }


_TABLE_KEYS = {
    "encoding": NAME("", "of a CSV file that is not UTF-8"),
    "sheet": NAME("", "of a workbook that has several"),
    "hidden": choice(HIDDEN_CHOICES)("", "what to do with a workbook's hidden rows and columns"),
}
_TABLE = {key: {**rule.schema, "description": rule.help} for key, rule in _TABLE_KEYS.items()}
STOCK = _schema("a CSV file or a workbook", b"container,x,y,z\nbox-1,2,0,0\n", **_TABLE)
ARTICLES = _schema("a CSV file or a workbook", b"sku,description\nbolt,Hex bolt M8\n", **_TABLE)
LAYOUT = _schema("a warehouse file", b"{format: 1, size: [5, 5, 5], ports: []}\n")


def as_stock(stated: dict[str, Any], zone: ZoneSource) -> tuple[list[Container], Act, list[str]]:
    return _table(stated, lambda path, options: read_stock(path, replace(options, zone=zone), UNPLACED))


def as_articles(stated: dict[str, Any]) -> tuple[list[Article], Act, list[str]]:
    # A sender must not name files of this machine.
    return _table(stated, partial(read_articles, picture_files=False))


def _table(stated: dict[str, Any], read: Callable[[Path, TableOptions], T]) -> tuple[T, Act, list[str]]:
    """As `_read`, and the warnings about what was passed over."""
    given = {
        key: named(key, rule.check, stated.pop(key)) for key, rule in _TABLE_KEYS.items() if key in stated
    }
    warnings: list[str] = []

    def warn(path: Path, text: str) -> None:
        warnings.append(text.replace(str(path), "the file"))

    return *_read(stated, lambda path: read(path, TableOptions(**given, warn=partial(warn, path)))), warnings


def as_layout(stated: dict[str, Any]) -> tuple[Warehouse, Act]:
    return _read(stated, read_warehouse)


def _read(stated: dict[str, Any], read: Callable[[Path], T]) -> tuple[T, Act]:
    """The file's contents, and an act that holds who sent it and why."""
    if "file" not in stated:
        raise InputError("file is missing; add its bytes, in base64")
    try:
        content = base64.b64decode(
            "".join(named("file", TEXT.check, stated.pop("file")).split()), validate=True
        )
    except ValueError:
        raise InputError("file is not base64") from None
    sender = _SENDER.check(stated)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "file")
        path.write_bytes(content)
        try:
            return read(path), sender
        except InputError as error:
            raise InputError(error.message.replace(str(path), "the file")) from None
