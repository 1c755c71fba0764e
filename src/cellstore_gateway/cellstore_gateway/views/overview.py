"""How the warehouse stands, in a document whose size does not grow with the stock."""

from __future__ import annotations

import asyncio
import time
from collections import Counter
from dataclasses import asdict, dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

from starlette.concurrency import run_in_threadpool

from cellstore_core.layout.document import from_text
from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import Port, Warehouse
from cellstore_core.protocol.record import Phase, Transfer
from cellstore_core.record.documents import Document
from cellstore_gateway.views.faults import faults, outages

if TYPE_CHECKING:
    from cellstore_client.client import Client
    from cellstore_gateway.views.planner import PlannerWatch

_FAULTS, _OUTAGES = 50, 500
_LONGEST_REST = 1.0  # seconds


@dataclass(frozen=True)
class Look:
    """One reading of the warehouse. `health` is the part that every page shows."""

    warehouse: Warehouse
    transfers: tuple[Transfer, ...]
    health: Document
    figures: Document


class Lookout:
    """Reads for all who ask at about the same time, and rests in between. Use it on one event loop.

    Each asker gets a reading that began after it asked, and so sees what it has just done.
    """

    def __init__(self, client: Client, planner: PlannerWatch) -> None:
        self._client, self._planner = client, planner
        self._turn = asyncio.Lock()
        self._next: asyncio.Task[Look] | None = None
        self._rested = 0.0

    async def look(self) -> Look:
        self._next = self._next or asyncio.create_task(self._in_turn())
        return await asyncio.shield(self._next)

    async def _in_turn(self) -> Look:
        async with self._turn:
            await asyncio.sleep(self._rested - time.monotonic())
            self._next, began = None, time.monotonic()
            look = await run_in_threadpool(self._read)
            self._rested = time.monotonic() + min(2 * (time.monotonic() - began), _LONGEST_REST)
            return look

    def _read(self) -> Look:
        snapshot, stock, _ = self._client._read(parts=["transfers"])
        layout, condition = _layout(snapshot.warehouse), snapshot.condition
        warehouse, left = layout.warehouse, Counter[str]()
        found, out = list(faults(snapshot, warehouse, self._planner.trouble())), outages(condition.blocks)
        for transfer in snapshot.transfers:
            left[transfer.order] += len(transfer.cells) - 1
        health = {
            "mode": condition.mode,
            "reason": condition.reason,
            "faults": list(map(asdict, found[:_FAULTS])),
            "fault_count": len(found),
        }
        figures = {
            "size": warehouse.size,
            "containers": stock,
            "storage_cells": layout.storage_cells,
            "moving": sum(len(t.containers) for t in snapshot.transfers if t.phase is Phase.RUNNING),
            "moves_left": {order: moves for order, moves in left.items() if order},
            "ports": list(map(port_document, warehouse.ports)),
            "outages": list(map(asdict, out[:_OUTAGES])),
            "outage_count": len(out),
        }
        return Look(warehouse, snapshot.transfers, health, figures)


def port_document(port: Port) -> Document:
    switches = {"open": port.open, "stores": port.stores, "confirm": port.confirm}
    return {"name": port.name, "kind": port.kind, "at": port.region.low, "to": port.region.high, **switches}


@lru_cache(maxsize=1)
def _layout(document: str) -> Layout:
    return Layout(from_text(document))
