"""Names lose the spaces round them, but what an earlier release stored with spaces stays reachable."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, TypeVar

from cellstore_core.inputs.wording import trim
from cellstore_core.orders.fields import trimmed
from cellstore_core.orders.model import Request
from cellstore_core.protocol.acts import Act
from cellstore_core.record.record import Record

_Stated = TypeVar("_Stated", Request, Act)


class Spellings:
    """Finds the container, port or order that a name means."""

    def __init__(self, record: Record) -> None:
        self._record = record
        ports = (port.name for port in record.layout.warehouse.ports)
        names = (*record.containers, *record.chains, *record.orders, *ports)
        self._padded = {trim(name): name for name in names if trim(name) != name}

    def all_of(self, name: str) -> Iterable[str]:
        """The name as typed, trimmed, and as it may have been stored with spaces."""
        return dict.fromkeys((name, trim(name), self._padded.get(trim(name), name)))

    def stored(self, name: str, exists: Callable[[str], object]) -> str:
        """The first spelling that exists, or else the trimmed one."""
        spellings = list(self.all_of(name))
        return name if len(spellings) == 1 else next(filter(exists, spellings), trim(name))

    def resolved(self, stated: _Stated) -> _Stated:
        record = self._record
        container = self.stored(stated.container, lambda n: n in record.containers or n in record.chains)
        port = self.stored(stated.port, record.layout.port_named)
        more: dict[str, Any] = {}
        if isinstance(stated, Act):
            more["order"] = self.stored(stated.order, record.orders.get)
        return replace(trimmed(stated), container=container, port=port, **more)
