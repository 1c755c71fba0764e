"""The site's time zone, in which the live commands read and print times."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import tzinfo
from functools import cache
from typing import TYPE_CHECKING

from cellstore_core.inputs import values
from cellstore_core.inputs.values import Notation, ZoneSource, host_zone

if TYPE_CHECKING:
    from cellstore_client import Client

_source: ContextVar[ZoneSource] = ContextVar("site zone", default=host_zone)


@dataclass(frozen=True)
class TypedTime:
    """A flag's date and time. Flags are parsed before the warehouse can be asked for its zone."""

    text: str


def site_zone() -> tzinfo | None:
    """The zone of the warehouse that the running command talks to; None for the host's."""
    return _source.get()()


@contextmanager
def in_site_zone(client: Client, args: Namespace) -> Iterator[None]:
    """Turns each `TypedTime` in `args` into seconds since 1970. The zone is fetched when first needed."""
    token = _source.set(cache(lambda: client.warehouse().zone))
    try:
        for name, value in vars(args).items():
            if isinstance(value, TypedTime):
                setattr(args, name, values.moment(value.text, Notation(zone=site_zone)))
        yield
    finally:
        _source.reset(token)
