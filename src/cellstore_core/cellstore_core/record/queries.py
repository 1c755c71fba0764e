"""Finding things in the record, the same for every front end."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

from cellstore_core.errors import CellstoreError, Code
from cellstore_core.inputs.limits import DAY_SECONDS
from cellstore_core.inputs.wording import trim
from cellstore_core.layout.warehouse import Coord, Segment, Warehouse
from cellstore_core.orders.goods import Tally, has_goods
from cellstore_core.orders.model import Container, Item
from cellstore_core.protocol.record import Snapshot, Wear

_PRECISION = 0.001  # seconds; a workbook keeps times no better
_HORIZON = 1000 * 365 * DAY_SECONDS  # seconds; a later date says nothing, and may not fit a calendar


def warehouse_in_force(snapshot: Snapshot) -> Warehouse:
    from cellstore_core.layout.document import from_text  # slow to load, and most commands need none

    return from_text(snapshot.warehouse)


def segment_at(warehouse: Warehouse, at: Coord) -> Segment:
    for segment in warehouse.bus_segments:
        if at in segment.region:
            return segment
    raise CellstoreError(Code.WRONG_CELL, f"there is no cell at {at}")


def find_stock(
    containers: Iterable[Container],
    sku: str = "",
    lot: str = "",
    container: str = "",
    at: Coord | None = None,
) -> list[Container]:
    """The containers that meet every condition given, oldest first, each with all its items."""
    name, sku, lot = map(trim, (container, sku, lot))
    found = (
        c
        for c in containers
        if (not name or name == c.id)
        and at in (None, c.at)
        and (not (sku or lot) or has_goods(c.items, sku, lot))
    )
    return sorted(found, key=lambda c: (c.received, c.id))


def only_goods(container: Container, sku: str = "", lot: str = "") -> Container:
    """The container with just the items of that SKU and lot."""
    return replace(container, items=tuple(i for i in container.items if has_goods([i], trim(sku), trim(lot))))


def differences(stated: Container, stored: Container) -> list[str]:
    """Where a file's container is not the record's. A file need not state a hold or a time."""
    same = {
        "cell": stated.at == stored.at,
        "mass": stated.mass == stored.mass,
        "fragility": stated.fragility == stored.fragility,
        "goods": Tally.of(_as_stored(stated, stored)) == Tally.of(stored.items),
        "hold": stated.hold in ("", stored.hold),
        "received": not stated.received or abs(stated.received - stored.received) < _PRECISION,
        "counted": not stated.counted or abs(stated.counted - stored.counted) < _PRECISION,
    }
    return [name for name, agrees in same.items() if not agrees]


def _as_stored(stated: Container, stored: Container) -> Iterable[Item]:
    """The stated items, with the dates that their lots have given them."""
    dates = {(item.sku, item.lot): item.expiry for item in stored.items if item.lot}
    return (replace(item, expiry=item.expiry or dates.get((item.sku, item.lot), "")) for item in stated.items)


@dataclass(frozen=True, slots=True)
class Forecast:
    """When a cell's most worn axis reaches its limit."""

    at: Coord
    axis: str
    transfers: int
    limit: int | None  # None if the warehouse file states none
    expected: float | None  # seconds since 1970; None if the limit is passed, or no date can be given

    @property
    def share(self) -> float:
        return self.transfers / self.limit if self.limit else 0.0

    @property
    def due(self) -> bool:
        return self.share > 1


def wear_forecast(
    wear: Iterable[Wear], limits: tuple[float, float, float], now: float, most: int
) -> list[Forecast]:
    """The cells nearest their limit, nearest first, if each is used as much as it has been on average.

    Axes with no limit follow, the most used first.
    """
    worn = (_forecast(cell, limits, now) for cell in wear if cell.x or cell.y or cell.z)
    return heapq.nsmallest(most, worn, key=lambda each: (-each.share, -each.transfers, each.at))


def _forecast(wear: Wear, limits: tuple[float, float, float], now: float) -> Forecast:
    axes = zip("xyz", (wear.x, wear.y, wear.z), limits, strict=True)
    axis, transfers, limit = max(axes, key=lambda entry: (entry[1] / entry[2], entry[1]))
    if limit == math.inf:
        return Forecast(wear.at, axis, transfers, None, None)
    left = (limit - transfers) * (now - wear.since) / transfers
    known = transfers <= limit and now > wear.since and left <= _HORIZON
    return Forecast(wear.at, axis, transfers, int(limit), now + left if known else None)
