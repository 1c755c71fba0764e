"""Takes over the stock of a warehouse that is already full."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, Protocol

from cellstore_client.replies import Excerpt
from cellstore_core.errors import CellstoreError, Code, InputError, require
from cellstore_core.inputs.wording import how_many
from cellstore_core.layout.grid import Layout
from cellstore_core.orders.model import Container
from cellstore_core.protocol.bus import Injection
from cellstore_core.record.placing import UNPLACED, free_cells
from cellstore_core.record.queries import differences, segment_at, warehouse_in_force

_NAMED = 10  # containers listed in a refusal
_AT_ONCE = 2000  # containers for a driver; with more, it would fall silent while it places them
_POLL = 0.2  # seconds
_SPAWNING = 15.0  # seconds without progress that a simulator may take to make its bodies


class _Warehouse(Protocol):
    """What an import needs of a client."""

    def excerpt(self, ended: int = 0, **narrowing: Any) -> Excerpt: ...
    def inject(self, segment: str, injection: Injection) -> None: ...


@dataclass(frozen=True)
class Imported:
    """What became of the containers of a stock."""

    registered: int
    known: int  # they equal the record
    unseen: tuple[Container, ...]  # no sensor confirms these, so their cells are blocked

    def __str__(self) -> str:
        text = f"registered {self.registered:,}; {self.known:,} were on record already"
        unseen = f"; no sensor confirms {len(self.unseen):,}, so their cells are blocked"
        return text + unseen if self.unseen else text


def with_cells(client: _Warehouse, containers: Iterable[Container]) -> list[Container]:
    """Each container that is UNPLACED gets its cell on record, or else a free one among simulated cells."""
    stock = list(containers)
    if not (unplaced := [each.id for each in stock if getattr(each, "at", None) == UNPLACED]):
        return stock
    now = client.excerpt().snapshot
    if not all(segment.simulated and not segment.problem for segment in now.condition.segments):
        lacking = f"{how_many(len(unplaced), 'container')} with no cell, such as {unplaced[0]}"
        raise InputError(
            f"there are {lacking}; fill in x, y and z, since only simulated drives can be given one"
        )
    cells, layout = {each.id: each.at for each in now.containers}, Layout(warehouse_in_force(now))
    taken = {*cells.values(), *(each.at for each in stock), *(block.at for block in now.condition.blocks)}
    taken.update(at for transfer in now.transfers for at in transfer.cells)
    new = [name for name in unplaced if name not in cells]
    room = layout.storage_cells - layout.warehouse.planning.min_free
    drawn = list(islice(free_cells(layout, taken), len(new)))
    fits = len(drawn) == len(new) and len(cells.keys() | {each.id for each in stock}) <= room
    require(fits, f"the stock does not fit: the warehouse has room for {room:,} containers", Code.STORE_FULL)
    cells.update(zip(new, drawn, strict=True))
    return [replace(each, at=cells[each.id]) if each.at == UNPLACED else each for each in stock]


def import_stock(
    client: _Warehouse, containers: Sequence[Container], register: Callable[[tuple[Container, ...]], object]
) -> Imported:
    """The containers have been checked. `register` puts those that are new on record."""
    before = client.excerpt().snapshot
    on_record = {container.id: container for container in before.containers}
    known = ((each, on_record[each.id]) for each in containers if each.id in on_record)
    if differing := [
        f"{each.id} ({', '.join(keys)})" for each, stored in known if (keys := differences(each, stored))
    ]:
        some = "; ".join(differing[:_NAMED]) + "; ..." * (len(differing) > _NAMED)
        fix = "Correct the file, or the record with `locate`, `count` or `hold`"
        why = f"nothing was imported, since {len(differing):,} on record already differ: {some}. {fix}"
        raise CellstoreError(Code.DUPLICATE_CONTAINER, why)
    new = [container for container in containers if container.id not in on_record]
    # The record first: it checks the whole stock, and a refusal must leave the cells as they were.
    if new:
        register(tuple(new))
    warehouse, sensed = warehouse_in_force(before), set(before.sensors)
    simulated = {s.name for s in before.condition.segments if s.simulated and not s.problem}
    moving = {name for transfer in before.transfers for name in transfer.containers}
    absent: dict[str, list[Container]] = {}
    for container in containers:
        if container.at and container.at not in sensed and container.id not in moving:
            absent.setdefault(segment_at(warehouse, container.at).name, []).append(container)
    _fill(client, {segment: group for segment, group in absent.items() if segment in simulated})
    awaited = {container.id for segment in simulated for container in absent.get(segment, ())}
    missing = [container for group in absent.values() for container in group]
    return Imported(len(new), len(containers) - len(new), _await_sensors(client, missing, awaited))


def _fill(client: _Warehouse, absent: dict[str, list[Container]]) -> None:
    """Put containers into simulated cells. One share is packed while a driver places another."""

    def put(segment: str, start: int) -> None:
        share = absent[segment][start : start + _AT_ONCE]
        client.inject(
            segment, Injection("put", containers=tuple(Container(c.id, c.at, c.mass) for c in share))
        )

    shares = [
        (segment, start) for segment, group in absent.items() for start in range(0, len(group), _AT_ONCE)
    ]
    workers = ThreadPoolExecutor(2)
    try:
        list(workers.map(lambda share: put(*share), shares))
    finally:
        workers.shutdown(wait=False, cancel_futures=True)  # Ctrl-C does not wait for a driver


def _await_sensors(client: _Warehouse, missing: list[Container], awaited: set[str]) -> tuple[Container, ...]:
    deadline = time.monotonic() + _SPAWNING
    while any(container.id in awaited for container in missing) and time.monotonic() < deadline:
        time.sleep(_POLL)
        sensed = set(client.excerpt(parts=["sensors"]).snapshot.sensors)
        left = [container for container in missing if container.at not in sensed]
        if len(left) == len(missing):  # some may have been seen, and have moved on
            on_record = {(c.id, c.at) for c in client.excerpt().snapshot.containers}
            left = [container for container in left if (container.id, container.at) in on_record]
        if len(left) < len(missing):
            deadline = time.monotonic() + _SPAWNING
        missing = left
    return tuple(missing)
