"""How the warehouse stands, in a document whose size does not grow with the stock."""

from __future__ import annotations

import asyncio
import time
from collections import Counter
from dataclasses import dataclass
from functools import cached_property, lru_cache

from starlette.concurrency import run_in_threadpool

from cellstore_client import Client
from cellstore_core.layout.document import from_text
from cellstore_core.layout.grid import Layout
from cellstore_core.protocol.record import Alarm, Condition, Phase, Transfer
from cellstore_core.record.documents import CELL, alarm_document, mode_document
from cellstore_core.record.shapes import (
    FLAG,
    MAPPING,
    TEXT,
    WHOLE,
    list_of,
    mapping_of,
    nullable,
    record,
    word,
)
from cellstore_gateway.views.faults import Fault, Outage, faults, outages
from cellstore_gateway.views.planner import PlannerMonitor

_FAULTS, _OUTAGES = 50, 500
_LONGEST_REST = 1.0  # seconds


@dataclass(frozen=True)
class Overview:
    """One reading of the warehouse."""

    layout: Layout
    condition: Condition
    transfers: tuple[Transfer, ...]
    containers: int
    faults: list[Fault]
    outages: list[Outage]
    alarms: tuple[Alarm, ...]

    @property
    def moving(self) -> int:
        return sum(len(each.containers) for each in self.transfers if each.phase is Phase.RUNNING)

    @cached_property
    def moves_left(self) -> dict[str, int]:
        left = Counter[str]()
        for transfer in self.transfers:
            left[transfer.order] += len(transfer.cells) - 1
        return {order: moves for order, moves in left.items() if order}


class OverviewReader:
    """Reads the overview once for all who ask at about the same time, and rests in between.

    Each asker gets a reading that began after it asked, and so sees what it has just done.
    Use it on one event loop.
    """

    def __init__(self, client: Client, planner: PlannerMonitor) -> None:
        self._client, self._planner = client, planner
        self._turn = asyncio.Lock()
        self._next: asyncio.Task[Overview] | None = None
        self._rested = 0.0

    async def read(self) -> Overview:
        self._next = self._next or asyncio.create_task(self._in_turn())
        return await asyncio.shield(self._next)

    async def _in_turn(self) -> Overview:
        async with self._turn:
            await asyncio.sleep(self._rested - time.monotonic())
            self._next, began = None, time.monotonic()
            look = await run_in_threadpool(self._read)
            self._rested = time.monotonic() + min(2 * (time.monotonic() - began), _LONGEST_REST)
            return look

    def _read(self) -> Overview:
        snapshot, stock, _ = self._client.excerpt(parts=["transfers", "alarms"])
        layout, condition = _layout(snapshot.warehouse), snapshot.condition
        found = list(faults(snapshot, layout.warehouse, self._planner.trouble()))
        return Overview(
            layout, condition, snapshot.transfers, stock, found, outages(condition.blocks), snapshot.alarms
        )


@lru_cache(maxsize=1)
def _layout(document: str) -> Layout:
    return Layout(from_text(document))


_OPPOSITE = "the opposite corner"
port_document = record(
    name=TEXT,
    kind=word(("load", "unload", "both")),
    at=CELL.of("region.low"),
    to=CELL.of("region.high").about(_OPPOSITE),
    open=FLAG,
    stores=FLAG,
    confirm=FLAG,
    slots=WHOLE,
).named("Port")
_OFFER = record(
    act=TEXT.about("the route to POST to, without its first slash"),
    body=MAPPING.about("as much of its body as is known"),
)
_FAULT = record(
    key=TEXT.about("the same for as long as the fault lasts"),
    kind=word(("planner", "restored", "segment", "stuck", "unknown", "fault", "mismatch", "unidentified")),
    title=TEXT,
    reason=TEXT,
    at=nullable(CELL),
    to=nullable(CELL).about(_OPPOSITE),
    acts=list_of(_OFFER).about("those that fit, the likeliest first"),
).about("One thing that has gone wrong, however many cells it blocks")
_OUTAGE = record(at=CELL, to=CELL.about(_OPPOSITE), axes=TEXT, emptying=FLAG, reason=TEXT)
health_document = record(
    mode_document.of("condition"),
    faults=list_of(_FAULT.named("Fault")).of(lambda now: now.faults[:_FAULTS]).about(f"the first {_FAULTS}"),
    alarms=list_of(alarm_document),
    fault_count=WHOLE.of(lambda now: len(now.faults)),
)
overview_document = record(
    health_document,
    size=CELL.of("layout.warehouse.size"),
    containers=WHOLE,
    storage_cells=WHOLE.of("layout.storage_cells"),
    moving=WHOLE.about("containers on their way"),
    moves_left=mapping_of(WHOLE).about("planned, by order"),
    ports=list_of(port_document).of("layout.warehouse.ports"),
    outages=list_of(_OUTAGE).of(lambda now: now.outages[:_OUTAGES]).about(f"the first {_OUTAGES}"),
    outage_count=WHOLE.of(lambda now: len(now.outages)),
).named("Overview")
