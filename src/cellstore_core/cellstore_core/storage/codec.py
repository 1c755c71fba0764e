"""Converts frozen dataclasses to and from JSON."""

from __future__ import annotations

import json
import types
import typing
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from enum import Enum
from functools import cache
from typing import Any, TypeVar

T = TypeVar("T")

MALFORMED = (ValueError, TypeError, KeyError, AttributeError, RecursionError)  # what `decode` raises


def _stated_fields(kind: type) -> tuple[str, ...]:
    """The names of a dataclass's fields, without those that it derives from the others."""
    return tuple(field.name for field in fields(kind) if field.init)


stated_fields: Callable[[type], tuple[str, ...]] = cache(_stated_fields)

# Defaults are written too, so that a stored record keeps its meaning if a default ever changes.
encode: Callable[[object], str] = json.JSONEncoder(
    default=lambda value: {name: getattr(value, name) for name in stated_fields(type(value))},
    separators=(",", ":"),
    check_circular=False,
).encode


def decode(kind: type[T], text: str) -> T:
    value: T = _reader(kind)(json.loads(text))  # type: ignore[arg-type]
    return value


def _as_it_is(value: Any) -> Any:
    return value


@cache
def _reader(kind: Any) -> Callable[[Any], Any]:
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if origin in (types.UnionType, typing.Union):
        present = _reader(arguments[0])
        return present if present is _as_it_is else lambda value: None if value is None else present(value)
    if origin is tuple:
        item = _reader(arguments[0])
        return tuple if item is _as_it_is else lambda value: tuple(map(item, value))
    if isinstance(kind, type) and is_dataclass(kind):
        hints = typing.get_type_hints(kind).items()
        readers = [(name, _reader(hint)) for name, hint in hints if _reader(hint) is not _as_it_is]

        def build(parts: dict[str, Any]) -> Any:
            for name, read in readers:
                if name in parts:
                    parts[name] = read(parts[name])
            return kind(**parts)

        return build
    return kind if isinstance(kind, type) and issubclass(kind, Enum) else _as_it_is
