"""Articles: what is known of a SKU besides its name. A SKU needs none."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from fractions import Fraction
from typing import Annotated, Any

from cellstore_core.inputs.values import BadValue
from cellstore_core.inputs.wording import show
from cellstore_core.orders.fields import NAME, NOTE, TEXT, Form, Rule, many, whole
from cellstore_core.orders.model import MAX_QUANTITY, Item

MAX_ARTICLES = 200_000  # in one act
MAX_BARCODES = 100  # of one article
MAX_PICTURE = 40_000  # characters of its address
_PICTURE = re.compile(r"https?://\S+|data:image/(png|jpeg|webp|gif);base64,[A-Za-z0-9+/=]+")


def _barcodes(value: Any) -> tuple[str, ...]:
    if not isinstance(value, list | tuple) or len(value) > MAX_BARCODES:
        raise BadValue(f"must be a list of at most {MAX_BARCODES} codes, not {show(value)}")
    return tuple(dict.fromkeys(map(NAME.check, value)))


def _picture(value: Any) -> str:
    if len(TEXT.check(value)) > MAX_PICTURE:
        raise BadValue(f"has {len(value):,} characters, over the limit of {MAX_PICTURE:,}")
    if value and not _PICTURE.fullmatch(value):
        raise BadValue(f"must be an address that starts with https: or data:image/, not {show(value)}")
    return str(value)


_BARCODES = Rule(_barcodes, {"type": "array", "items": NAME.schema, "maxItems": MAX_BARCODES})
_ADDRESS = Rule(_picture, {"type": "string", "maxLength": MAX_PICTURE})


@dataclass(frozen=True, slots=True)
class Article:
    """Empty or 0 means not stated."""

    sku: Annotated[str, NAME("S", "the article")]
    description: Annotated[str, NOTE("TEXT", "what a picker reads")] = ""
    unit: Annotated[str, NAME("U", "what one piece is, such as a box of 12")] = ""
    barcodes: Annotated[tuple[str, ...], _BARCODES("", "the codes that are printed on it")] = ()
    capacity: Annotated[int, whole(1, MAX_QUANTITY)("N", "pieces in one container")] = 0
    picture: Annotated[str, _ADDRESS("URL", "an https: or data: address")] = ""

    def updated(self, stated: Article) -> Article:
        """What `stated` leaves out stays as it is."""
        values = {each.name: getattr(stated, each.name) for each in fields(stated)}
        return replace(self, **{name: value for name, value in values.items() if value})


ARTICLE_FORM = Form("an article", Article, "sku", "description unit barcodes capacity picture")
ARTICLES = many(ARTICLE_FORM, MAX_ARTICLES)


def room_for(sku: str, contents: Iterable[Item], articles: Mapping[str, Article]) -> int:
    """The pieces that still fit in a container. Each article in it takes its share, if that is known."""

    def capacity(name: str) -> int:
        return articles[name].capacity if name in articles else 0

    if not capacity(sku):
        return MAX_QUANTITY
    used = sum(Fraction(item.quantity, capacity(item.sku)) for item in contents if capacity(item.sku))
    return max(0, math.floor((1 - used) * capacity(sku)))
