"""The stock of each SKU and lot, as a host needs it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date

from cellstore_core.orders.goods import StockKey, Tally
from cellstore_core.orders.model import Container
from cellstore_core.record.claims import Claim, SpareGoods, serve


@dataclass
class Level:
    """Each piece on hand is counted in just one of the others: the first that fits."""

    sku: str
    lot: str
    on_hand: int = 0
    held: int = 0
    reserved: int = 0
    expired: int = 0
    available: int = 0


def stock_levels(
    containers: Iterable[Container],
    spare: SpareGoods,
    claims: Mapping[str, Mapping[Claim, int]],
    today: date,
    asked: StockKey,
) -> list[Level]:
    """Sorted by SKU and lot. `containers` are all that hold the SKUs which are asked for."""
    levels: dict[tuple[str, str], Level] = {}
    unordered: dict[str, Tally] = {}  # by SKU, what no order for a container takes
    for container in containers:
        left = Tally.of(spare.get(container.id, ((), False))[0])
        for item in container.items:
            level = levels.setdefault((item.sku, item.lot), Level(item.sku, item.lot))
            level.on_hand += item.quantity
            if container.hold:
                level.held += item.quantity
            else:
                level.reserved += item.quantity
                goods = StockKey.of(item)
                unordered.setdefault(item.sku, Tally()).add(goods, left.take([goods], item.quantity))
    for sku, stock in unordered.items():
        serve(stock, claims.get(sku, {}), today)
        for goods, pieces in stock.items():
            level = levels[sku, goods.lot]
            level.reserved -= pieces
            if (goods.expiry or "never") < today.isoformat():
                level.expired += pieces
            else:
                level.available += pieces
    return [levels[key] for key in sorted(levels) if StockKey(*key).answers(asked)]
