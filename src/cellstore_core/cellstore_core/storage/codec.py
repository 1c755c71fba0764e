"""Converts frozen dataclasses to and from JSON."""

from __future__ import annotations

import json
import types
import typing
from collections.abc import Callable
from dataclasses import Field, fields, is_dataclass
from enum import Enum
from functools import cache
from typing import Any, TypeVar

T = TypeVar("T")

MALFORMED = (ValueError, TypeError, KeyError, AttributeError, RecursionError)  # what `decode` raises

_fields: Callable[[type], tuple[Field[Any], ...]] = cache(fields)

# Defaults are written too, so that a stored record keeps its meaning if a default ever changes.
encode: Callable[[object], str] = json.JSONEncoder(
    default=lambda value: {each.name: getattr(value, each.name) for each in _fields(type(value))},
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
