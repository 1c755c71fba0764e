"""A quicker `dataclasses.replace`, for the frozen records of which every transfer changes several.

A frozen dataclass takes ten times as long to set a field as a plain one. So the copy is filled in as a
plain dataclass with the same slots, and is then given the frozen class. That saves `simulate` about 4%.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import fields, make_dataclass
from functools import cache
from operator import attrgetter
from typing import TYPE_CHECKING, Any


@cache
def _plain_twin(kind: type) -> tuple[type, Callable[[object], Any], bool]:
    names = [field.name for field in fields(kind)]
    plain = make_dataclass(kind.__name__, names, slots=True)
    return plain, attrgetter(*names), hasattr(kind, "__post_init__")


def _replace(value: Any, /, **changes: object) -> Any:
    """For a dataclass with `slots=True`, several fields and no base class."""
    kind: type = type(value)
    plain, read, derives_fields = _plain_twin(kind)
    copy = plain(*read(value))
    for name, changed in changes.items():
        setattr(copy, name, changed)
    copy.__class__ = kind
    if derives_fields:
        copy.__post_init__()
    return copy


if TYPE_CHECKING:  # mypy checks the changes only if it knows the function
    from dataclasses import replace as replace
else:
    replace = _replace
