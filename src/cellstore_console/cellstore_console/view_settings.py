"""What a page asks to see in its picture."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, fields

from cellstore_core.inputs.schema import closed_object, validated
from cellstore_core.inputs.strict_json import parse_json
from cellstore_core.orders.model import Container

_KINDS = {bool: "boolean", int: "integer", float: "number", str: "string"}


@dataclass(frozen=True)
class ViewSettings:
    """What one page wants to see."""

    search: str = ""
    picked: str = ""  # one container, which is marked in place of what the search finds
    layer: int = -1  # the highest one shown; all of them if negative
    alone: bool = False  # without the layers below it
    explode: float = 0.0  # from 0 to 1
    spread: bool = False  # the layers lie side by side
    wear: bool = False
    ids: bool = True
    visible: bool = True  # false while its tab is hidden
    aspect: float = 1.5  # the picture's width over its height

    def matching(self, containers: Iterable[Container]) -> frozenset[str]:
        """The containers to mark, found by any part of an id, a SKU or a lot, in any case."""
        if self.picked or not (part := self.search.strip().lower()):
            return frozenset(filter(None, [self.picked]))
        return frozenset(
            c.id
            for c in containers
            if part in c.id.lower() or any(part in i.sku.lower() or part in i.lot.lower() for i in c.items)
        )


def read_settings(text: str) -> ViewSettings:
    """Read a page's settings from a JSON object. Raises InputError."""
    properties = {field.name: {"type": _KINDS[type(field.default)]} for field in fields(ViewSettings)}
    stated = validated(parse_json(text, "the message"), closed_object(properties), "the message")
    return ViewSettings(**stated)
