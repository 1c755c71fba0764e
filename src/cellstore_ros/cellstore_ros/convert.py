"""Between the core's dataclasses and ROS messages, field by field name.

A coordinate is a `Cell`, an enumeration is its value, a tuple is an array, and a value that may be
None is an array of at most one. A field that only one side has keeps its default. How to convert a
pair of types is worked out once.
"""

from __future__ import annotations

import array
import importlib
import typing
from collections.abc import Callable
from enum import Enum
from functools import cache
from types import NoneType, UnionType
from typing import Any, TypeVar

from rosidl_parser.definition import AbstractSequence, BasicType, NamespacedType

from cellstore_core.errors import InputError
from cellstore_core.inputs.wording import show, suggest
from cellstore_core.layout.warehouse import Coord
from cellstore_interfaces.msg import Cell

T = TypeVar("T")
Convert = Callable[[Any], Any]
Plan = list[tuple[str, Convert, Convert]]  # for each field: its name, how to write it and how to read it


def to_message(value: object, message_type: type[T], **more: object) -> T:
    """`value` as a message. `more` sets fields of the message that the dataclass lacks."""
    plan = _plan(type(value), message_type)
    return message_type(**{name: write(getattr(value, name)) for name, write, _ in plan}, **more)


def from_message(message: object, data_type: type[T], **more: object) -> T:
    """`message` as a dataclass. `more` sets fields that the message lacks. Raises InputError."""
    plan = _plan(data_type, type(message))
    return data_type(**{name: read(getattr(message, name)) for name, _, read in plan}, **more)


def _make_plan(data_type: type, message_type: Any) -> Plan:
    hints = typing.get_type_hints(data_type)
    slots = zip(message_type.get_fields_and_field_types(), message_type.SLOT_TYPES, strict=True)
    return [(name, *_pair(name, hints[name], slot)) for name, slot in slots if name in hints]


_plan: Callable[[type, type], Plan] = cache(_make_plan)


def _pair(name: str, hint: Any, slot: Any) -> tuple[Convert, Convert]:
    """How to write one field, and how to read it.

    Writing always yields the exact type: generated code aborts the process on an int for a float.
    """
    if typing.get_origin(hint) in (UnionType, typing.Union):
        (present,) = (option for option in typing.get_args(hint) if option is not NoneType)
        if not isinstance(slot, AbstractSequence):
            return _required(name, *_pair(name, present, slot))
        write, read = _pair(name, present, slot.value_type)
        return (lambda v: [] if v is None else [write(v)]), (lambda m: read(m[0]) if len(m) else None)
    if hint == Coord:
        write = _integer(name, "int32")
        return (lambda v: Cell(x=write(v[0]), y=write(v[1]), z=write(v[2]))), (lambda m: (m.x, m.y, m.z))
    if hint is bytes:
        return (lambda v: array.array("B", v)), bytes
    if isinstance(slot, AbstractSequence):
        write, read = _pair(name, typing.get_args(hint)[0], slot.value_type)
        return (lambda v: list(map(write, v))), (lambda m: tuple(map(read, m)))
    if isinstance(slot, NamespacedType):
        nested = getattr(importlib.import_module(".".join(slot.namespaces)), slot.name)
        return (lambda v: to_message(v, nested)), (lambda m: from_message(m, hint))
    if issubclass(hint, Enum):
        return (int if isinstance(slot, BasicType) else str), _member(name, hint)
    if hint is int:
        return _integer(name, slot.typename), int
    return (_text(name) if hint is str else hint), hint


def _required(name: str, write: Convert, read: Convert) -> tuple[Convert, Convert]:
    def write_present(value: object) -> object:
        if value is None:
            raise InputError(f"`{name}` is missing")
        return write(value)

    return write_present, read


def _integer(name: str, typename: str) -> Convert:
    """Generated code would wrap a number that does not fit."""
    bits = int(typename.lstrip("uint"))
    low, high = (0, 2**bits) if typename.startswith("u") else (-(2 ** (bits - 1)), 2 ** (bits - 1))

    def write(value: int) -> int:
        if not low <= value < high:
            raise InputError(f"`{name}` is out of range: {show(value)}")
        return int(value)

    return write


def _text(name: str) -> Convert:
    """Generated code would cut a string at a NUL, and fail on half a surrogate pair."""

    def write(value: str) -> str:
        if not value.isprintable() and any(c == "\0" or "\ud800" <= c <= "\udfff" for c in value):
            raise InputError(f"`{name}` is not valid text: {show(value)}")
        return value

    return write


def _member(name: str, kind: type[Enum]) -> Convert:
    members = {member.value: member for member in kind}

    def read(value: object) -> Enum:
        if value not in members:
            raise InputError(f"`{name}` cannot be {show(value)}; {suggest(value, map(str, members))}")
        return members[value]

    return read
