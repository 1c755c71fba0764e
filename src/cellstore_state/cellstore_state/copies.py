"""Serves the record in pages, from copies, so that looking at a large one holds up no hand-off."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from rclpy.node import Node

from cellstore_core.state.machine import StateMachine
from cellstore_core.storage.pages import Pages
from cellstore_interfaces import srv
from cellstore_ros import names, qos

_KEPT = 60.0  # seconds after its last page was asked for; a copy shares its rows with the record
_MOST = 64  # copies at once


@dataclass
class _Copy:
    pages: Pages
    stock: int
    sensed: int
    used: float = 0.0


class SnapshotCopies:
    """Serves a snapshot in pages, all cut from one copy so that they agree."""

    def __init__(self, node: Node, machine: StateMachine, step: Callable[[], None]) -> None:
        """`step` publishes the changes that a copy includes."""
        self._machine, self._step = machine, step
        self._copies: dict[str, _Copy] = {}  # the one that was used longest ago first
        node.create_service(srv.ReadSnapshot, names.READ_SNAPSHOT, self._read, qos_profile=qos.SERVICE)

    def _read(self, request: Any, response: Any) -> Any:
        copy = self._copies.pop(request.copy, None) or (None if request.page else self._make(request))
        if copy is None or request.page >= len(copy.pages):
            return response
        copy.used = time.monotonic()
        while self._copies and (
            len(self._copies) >= _MOST or next(iter(self._copies.values())).used < copy.used - _KEPT
        ):
            del self._copies[next(iter(self._copies))]
        if len(copy.pages) > 1:
            self._copies[request.copy] = copy
        return srv.ReadSnapshot.Response(
            pages=len(copy.pages), json=copy.pages[request.page], stock=copy.stock, sensed=copy.sensed
        )

    def _make(self, request: Any) -> _Copy:
        self._step()
        if request.port:
            return _Copy(Pages(self._machine.at_station(request.port)), *self._machine.counts)
        at = next(((cell.x, cell.y, cell.z) for cell in request.at), None)
        stock = self._machine.stock(request.container, request.sku, at, request.most)
        snapshot = self._machine.outline(request.ended, request.parts, stock)
        return _Copy(Pages(snapshot, request.lot), *self._machine.counts)
