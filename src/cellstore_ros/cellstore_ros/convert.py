"""Converts between the core's dataclasses and ROS messages, by the names of their fields.

A coordinate is a `Cell`, an enumeration is its value, a tuple is an array, a mapping is JSON text, and a
value that may be None is an array of at most one. A field that only one side has keeps its default.
"""

from __future__ import annotations

import array
import importlib
import json
import typing
from collections.abc import Callable, Mapping
from dataclasses import MISSING, fields, make_dataclass
from enum import Enum
from functools import cache, lru_cache, partial
from operator import attrgetter
from types import NoneType, UnionType
from typing import Any, NamedTuple, TypeVar

from rosidl_parser.definition import AbstractSequence, BasicType, NamespacedType

from cellstore_core.errors import InputError
from cellstore_core.inputs.wording import show, suggest
from cellstore_core.layout.warehouse import Coord
from cellstore_core.storage.codec import encode, stated_fields
from cellstore_interfaces.msg import Cell

T = TypeVar("T")

_CELLS_KEPT = 2**14


def to_message(value: object, message_type: type[T], **more: object) -> T:
    """`value` as a message. `more` sets fields of the message that the dataclass lacks.

    Messages share their cells and empty lists: replace a field, and do not change it in place.
    """
    message: T = _converter(type(value), message_type).write(value)
    for name, part in more.items():
        setattr(message, name, part)
    return message


def from_message(message: object, data_type: type[T], **more: object) -> T:
    """`message` as a dataclass. `more` sets fields that the message lacks. Raises InputError."""
    return _converter(data_type, type(message)).read(message, **more)


class _Converter(NamedTuple):
    """Converts a value of the core to its form in a message, and back."""

    write: Callable[..., Any]
    read: Callable[..., Any]


def _for_dataclass(data_type: type, message_type: Any) -> _Converter:
    hints = typing.get_type_hints(data_type)
    slots = dict(zip(message_type.get_fields_and_field_types(), message_type.SLOT_TYPES, strict=True))
    shared = {name: _for_field(name, hints[name], slot) for name, slot in slots.items() if name in hints}
    # Most fields are left empty, and need no converting where both sides have the same empty default.
    blank, defaults = message_type(), {field.name: field.default for field in fields(data_type)}
    empty = {
        name: defaults[name]
        for name, each in shared.items()
        if not (defaults[name] or getattr(blank, name)) and each.read(getattr(blank, name)) == defaults[name]
    }
    writers = [
        (place, name, _as_kept(shared[name].write, getattr(blank, name)), empty.get(name, MISSING))
        for place, name in enumerate(slots)
        if name in shared
    ]
    readers = [(name, shared[name].read) for name in stated_fields(data_type) if name in shared]
    # A message keeps its fields in private slots, in their order. They are filled directly, since with its
    # constructor the nodes fall under the least pace that docs/performance.md allows them.
    blank_slots = [getattr(blank, slot) for slot in message_type.__slots__]
    plain = make_dataclass(message_type.__name__, message_type.__slots__, slots=True)

    def write(value: object) -> Any:
        parts = blank_slots.copy()
        for place, name, write, unstated in writers:
            if (part := getattr(value, name)) is not unstated:
                parts[place] = write(part)
        message = plain(*parts)
        message.__class__ = message_type
        return message

    def read(message: object, **more: object) -> Any:
        for name, read in readers:
            if (part := getattr(message, name)) or name not in empty:
                more[name] = read(part)
        return data_type(**more)

    return _Converter(write, read)


def _as_kept(write: Callable[[Any], Any], blank: object) -> Callable[[Any], Any]:
    """A message keeps numbers in an array, and not in a list."""
    return (
        (lambda value: array.array(blank.typecode, write(value))) if isinstance(blank, array.array) else write
    )


_converter: Callable[[type, type], _Converter] = cache(_for_dataclass)


def _for_field(name: str, hint: Any, slot: Any) -> _Converter:
    """Writing always yields the exact type: generated code aborts the process on an int for a float."""
    if typing.get_origin(hint) in (UnionType, typing.Union):
        (present,) = (option for option in typing.get_args(hint) if option is not NoneType)
        if not isinstance(slot, AbstractSequence):
            write, read = _for_field(name, present, slot)
            return _Converter(lambda value: _missing(name) if value is None else write(value), read)
        write, read = _for_field(name, present, slot.value_type)
        return _Converter(lambda v: [] if v is None else [write(v)], lambda v: read(v[0]) if v else None)
    if hint == Coord:
        return _Converter(lambda at: _cell(name, *at), attrgetter("x", "y", "z"))
    if hint is bytes:
        return _Converter(bytes, bytes)
    if typing.get_origin(hint) is Mapping:
        return _Converter(encode, partial(_mapping, name))
    if isinstance(slot, AbstractSequence):
        write, read = _for_field(name, typing.get_args(hint)[0], slot.value_type)
        return _Converter(lambda values: list(map(write, values)), lambda values: tuple(map(read, values)))
    if isinstance(slot, NamespacedType):
        return _converter(hint, getattr(importlib.import_module(".".join(slot.namespaces)), slot.name))
    if issubclass(hint, Enum):
        members = {member.value: member for member in hint}
        return _Converter(int if isinstance(slot, BasicType) else str, partial(_member, name, members))
    if hint is int:
        bits = int(slot.typename.lstrip("uint"))
        low = 0 if slot.typename.startswith("u") else -(2 ** (bits - 1))
        return _Converter(partial(_whole, name, low, low + 2**bits), int)
    return _Converter(partial(_text, name) if hint is str else hint, hint)


@lru_cache(_CELLS_KEPT)
def _cell(name: str, *at: int) -> Any:
    x, y, z = [_whole(name, -(2**31), 2**31, each) for each in at]
    return Cell(x=x, y=y, z=z)


def _missing(name: str) -> None:
    raise InputError(f"`{name}` is missing")


def _whole(name: str, low: int, beyond: int, value: int) -> int:
    """Generated code would wrap a number that does not fit."""
    if not low <= value < beyond:
        raise InputError(f"`{name}` is out of range: {show(value)}")
    return int(value)


def _text(name: str, value: str) -> str:
    """Generated code would cut a string at a NUL, and fail on half a surrogate pair."""
    if not value.isprintable() and any(c == "\0" or "\ud800" <= c <= "\udfff" for c in value):
        raise InputError(f"`{name}` is not valid text: {show(value)}")
    return value


def _member(name: str, members: dict[object, Enum], value: object) -> Enum:
    if value not in members:
        raise InputError(f"`{name}` cannot be {show(value)}; {suggest(value, map(str, members))}")
    return members[value]


def _mapping(name: str, text: str) -> dict[str, Any]:
    try:
        return dict(json.loads(text or "{}"))
    except (ValueError, TypeError, RecursionError):
        raise InputError(f"`{name}` must be a JSON object, not {show(text)}") from None
