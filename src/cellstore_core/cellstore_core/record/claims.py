"""The goods that open shipments have reserved without a container, and what that leaves for others.

A shipment gets its containers only shortly before they are fetched. Until then it has a claim on the
stock as a whole. Totals are kept up to date, so that judging a line does not depend on the size of either.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from datetime import date, timedelta
from typing import NamedTuple

from cellstore_core.orders.goods import StockKey, Tally, earliest_expiry
from cellstore_core.orders.model import Item, Request
from cellstore_core.record.record import Record
from cellstore_core.record.selection import project_container


class Claim(NamedTuple):
    """The goods that would serve a line."""

    goods: StockKey
    shelf_life: int | None  # the days that they have to keep; None if any date will do

    @staticmethod
    def of(request: Request, line: Item) -> Claim:
        goods = StockKey.of(line)
        return Claim(goods, request.shelf_life if earliest_expiry(request, goods, date.min) else None)

    def among(self, stock: Tally, today: date) -> list[StockKey]:
        earliest = "" if self.shelf_life is None else (today + timedelta(self.shelf_life)).isoformat()
        return stock.find(self.goods, earliest)


SpareGoods = dict[str, tuple[tuple[Item, ...], bool]]  # by container, with whether it is on hold


class Claims:
    """The claims on each SKU, and the pieces of it that no order for a container has taken."""

    def __init__(self, record: Record) -> None:
        self._record = record
        self._claimed: dict[str, Counter[Claim]] = defaultdict(Counter)
        self._by_shipment: dict[str, Mapping[Claim, int]] = {}
        self._shipments = Counter[str]()
        self._spare: dict[str, Tally] = defaultdict(Tally)
        self.held: dict[str, Tally] = {}  # by SKU, the pieces in containers that are on hold
        self._changed: set[str] = set()
        self._counted: SpareGoods = {}
        # The containers whose goods, hold or orders have changed.
        self.stale = {*record.containers, *record.chains}

    def put(self, shipment: str, claims: Mapping[Claim, int]) -> None:
        """Replace a shipment's claims."""
        for sign, each in ((-1, self._by_shipment.pop(shipment, {})), (1, claims)):
            for claim, pieces in each.items():
                claimed = self._claimed[claim.goods.sku]
                claimed[claim] += sign * pieces
                self._shipments[claim.goods.sku] += sign
                if not claimed[claim]:
                    del claimed[claim]
        if claims:
            self._by_shipment[shipment] = claims

    def copy(self, today: date) -> tuple[SpareGoods, dict[str, dict[Claim, int]]]:
        """The spare goods and, by SKU, the claims, for another thread to read."""
        self.refresh(today)
        return dict(self._counted), {sku: dict(claims) for sku, claims in self._claimed.items() if claims}

    def shipments_waiting_for(self, sku: str) -> int:
        return self._shipments[sku]

    def take_changed_skus(self, today: date) -> set[str]:
        """The SKUs of which, since the last call, pieces have become spare, left a hold or gone missing."""
        if self._by_shipment:
            self.refresh(today)
        changed, self._changed = self._changed, set()
        return changed

    def refresh(self, today: date) -> None:
        record = self._record
        while self.stale:
            name = self.stale.pop()
            before, was_held = self._counted.pop(name, ((), False))
            container = record.containers.get(name)
            items, held = (container.items, bool(container.hold)) if container else ((), False)
            if name in record.chains:
                projected = project_container(record, name, today)
                items = projected.spare.contents if projected else ()
                held = bool(projected and record.hold_on(projected.container))
            if items:
                self._counted[name] = items, held
            if was_held or not container:
                self._changed.update(item.sku for item in before)
            if not (before or items):
                continue
            old, new = Tally.of(before), Tally.of(items)
            for key in old | new:
                had, has = old.get(key, 0), new.get(key, 0)
                if (had, was_held) != (has, held):
                    self._count(key, was_held, -had)
                    self._count(key, held, has)
                if has > had:
                    self._changed.add(key.sku)

    def _count(self, key: StockKey, held: bool, pieces: int) -> None:
        tally = self.held.setdefault(key.sku, Tally()) if held else self._spare[key.sku]
        tally.add(key, pieces)
        if not tally[key]:
            del tally[key]
        if held and not tally:
            del self.held[key.sku]

    def spare(self, claim: Claim, today: date) -> int:
        """The pieces that answer, whoever has claimed them."""
        self.refresh(today)
        stock = self._spare[claim.goods.sku]
        return stock.total(claim.among(stock, today))

    def free(self, claim: Claim, today: date, own: Mapping[Claim, int]) -> int:
        """The pieces that answer, and that nobody needs. `own` are further claims on this SKU."""
        self.refresh(today)
        stock = Tally(self._spare[claim.goods.sku])
        wanted = claim.among(stock, today)
        serve(stock, self._claimed[claim.goods.sku] + Counter(own), today, wanted)
        return stock.total(wanted)

    def left_for(self, claim: Claim, today: date) -> Tally:
        """What a claim may take now: all but the pieces that those with less choice need."""
        self.refresh(today)
        stock = Tally(self._spare[claim.goods.sku])
        wanted, claimed = set(claim.among(stock, today)), self._claimed[claim.goods.sku]
        narrower = {
            other: n for other, n in claimed.items() if not wanted.issubset(other.among(stock, today))
        }
        serve(stock, narrower, today, wanted)
        return stock

    def lacks(self, sku: str, today: date) -> bool:
        """Whether the claims on a SKU come to more than there is."""
        self.refresh(today)
        return bool(serve(Tally(self._spare[sku]), self._claimed[sku], today))

    def allows(self, taken: Tally, today: date) -> bool:
        """Whether an order for a container can take these pieces, and leave every claim as well served."""
        self.refresh(today)
        for sku in {key.sku for key in taken if self._claimed.get(key.sku)}:
            before, after = Tally(self._spare[sku]), Tally(self._spare[sku])
            for key in (key for key in taken if key.sku == sku):
                after.take([key], taken[key])
            if serve(after, self._claimed[sku], today) > serve(before, self._claimed[sku], today):
                return False
        return True


def serve(stock: Tally, claims: Mapping[Claim, int], today: date, spared: Collection[StockKey] = ()) -> int:
    """Take the claims out of the stock, those with the least choice first. Returns the pieces that lack."""
    choices = sorted(
        ((claim.among(stock, today), pieces) for claim, pieces in claims.items()), key=lambda c: len(c[0])
    )
    contested = Counter(key for keys, _ in choices for key in keys)
    return sum(
        pieces - stock.take(sorted(keys, key=lambda key: (key in spared, contested[key])), pieces)
        for keys, pieces in choices
    )
