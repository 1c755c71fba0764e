"""The articles as a file of rows: a row for each article, or for each of its barcodes."""

from __future__ import annotations

import base64
import io
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from cellstore_core.inputs.header import Columns
from cellstore_core.inputs.table import NO_OPTIONS, Row, Table, TableOptions, Target, write_table
from cellstore_core.inputs.text import FilePath
from cellstore_core.inputs.values import BadValue
from cellstore_core.inputs.wording import show
from cellstore_core.orders.articles import ARTICLE_FORM, MAX_BARCODES, Article
from cellstore_core.orders.fields import NAME, named
from cellstore_core.runtime.libraries import require

_HEADER = ("sku", "description", "unit", "barcode", "capacity", "picture")
_COLUMNS = Columns(
    known=_HEADER,
    required=("sku",),
    numeric=("capacity",),
    ids=("sku", "barcode"),
    mistaken={
        **dict.fromkeys(("article", "item", "product"), "sku"),
        **dict.fromkeys(("ean", "ean13", "ean_13", "gtin", "upc"), "barcode"),
        **dict.fromkeys(("name", "title"), "description"),
        **dict.fromkeys(("image", "photo"), "picture"),
        "uom": "unit",
    },
)
_PICTURE_SIZE = (240, 240)  # pixels


def read_articles(
    path: FilePath, options: TableOptions = NO_OPTIONS, picture_files: bool = True
) -> list[Article]:
    """The articles of a file, in its order. Raises InputError, naming the lines at fault.

    With `picture_files`, a picture may be a file's path, which counts from this file's folder.
    """
    table = Table(path, _COLUMNS, options)
    stated: dict[str, dict[str, Any]] = {}
    lines: dict[str, int] = {}

    def add(row: Row) -> None:
        texts = dict(row.cells)
        sku, barcode = named("sku", NAME.check, texts.pop("sku", "")), texts.pop("barcode", "")
        if picture_files and not texts.get("picture", "data:").startswith(("data:", "http:", "https:")):
            texts["picture"] = _small_copy(Path(path).parent / texts["picture"])
        known, first = stated.setdefault(sku, {"barcodes": ()}), lines.setdefault(sku, row.line)
        for key, value in ARTICLE_FORM.read(texts, table.notation).items():
            if known.setdefault(key, value) != value:
                raise BadValue(
                    f"{key} of {show(sku)} is {show(value)} here and {show(known[key])} from line {first}; "
                    "make them agree"
                )
        if barcode and (barcode := named("barcode", NAME.check, barcode)) not in known["barcodes"]:
            if len(known["barcodes"]) == MAX_BARCODES:
                raise BadValue(f"{show(sku)} is over the limit of {MAX_BARCODES} barcodes")
            known["barcodes"] += (barcode,)

    table.read(add)
    bare = [sku for sku, facts in stated.items() if not any(facts.values())]
    if bare and len(bare) < len(stated) and bare[-1] == next(reversed(stated)):  # a note looks the same
        table.warn(f"taking {show(bare[-1])} for a SKU of which nothing is stated", lines[bare[-1]])
    return [Article(sku, **facts) for sku, facts in stated.items()]


def write_articles(file: Target, articles: Iterable[Article]) -> None:
    """Write what `read_articles` reads."""
    rows = (
        (each.sku, each.description, each.unit, barcode, each.capacity or None, each.picture)
        for each in articles
        for barcode in each.barcodes or ("",)
    )
    write_table(file, _HEADER, rows)


def _small_copy(path: Path) -> str:
    """A picture as a data: address, so that a station needs no other server."""
    images, operations = (require(f"PIL.{name}", "A picture", "pillow") for name in ("Image", "ImageOps"))
    try:
        with images.open(path) as picture:
            picture.thumbnail(_PICTURE_SIZE)
            operations.exif_transpose(picture).convert("RGBA").save(copy := io.BytesIO(), "WEBP")
    except (OSError, ValueError, images.DecompressionBombError) as error:
        cause = getattr(error, "strerror", None) or "it is no picture"
        raise BadValue(f"picture {show(str(path))} cannot be read: {cause}") from None
    return f"data:image/webp;base64,{base64.b64encode(copy.getvalue()).decode()}"
