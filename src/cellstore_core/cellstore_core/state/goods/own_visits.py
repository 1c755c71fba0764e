"""Visits that the warehouse makes by itself: for a large put-away or count, a rest, or goods to put back."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace

from cellstore_core.errors import CellstoreError
from cellstore_core.motion.step import Op
from cellstore_core.orders.articles import room_for
from cellstore_core.orders.goods import StockKey
from cellstore_core.orders.model import Item, Order, Request
from cellstore_core.reasons import Why
from cellstore_core.record.selection import contents_after_puts, project_container
from cellstore_core.state.journal import Journal
from cellstore_core.state.orders.admission import as_order, require_places
from cellstore_core.state.orders.choosing import Visits, visits_for
from cellstore_core.state.orders.orderbook import Orderbook


@dataclass(frozen=True)
class OwnVisits:
    journal: Journal
    orderbook: Orderbook

    def visits(self, request: Request, port: str) -> Visits:
        """Raises CellstoreError if the goods do not fit, or if too many orders are open."""
        visits = visits_for(self.journal, request, port)
        require_places(self.journal, len(visits))
        return visits

    def send_for(self, model: Order, visits: Visits, stem: str, suffix: str) -> None:
        """Make an order of each visit, with the port and purpose of `model`."""
        for (name, request), key in zip(visits, self.journal.unused_ids(stem, suffix), strict=False):
            visit = as_order(replace(request, order_id=key), name, model.port, model.part_of)
            self.orderbook.accept(replace(visit, put_back_for=model.put_back_for))

    def put_back(self, shipment: Order) -> None:
        """Have a person return what a cancelled shipment has got, where possible to where it came from."""
        taken = Counter[tuple[str, StockKey]]()
        for each in shipment.instructions:
            taken[each.container, StockKey.of(each.goods)] += each.done or 0
        for (source, goods), pieces in (+taken).items():
            expiry = "" if goods.lot else goods.expiry  # a lot's date may have been corrected since
            request = Request("", Op.PUT, priority=shipment.priority, by=shipment.request.by, expiry=expiry)
            request = replace(request, sku=goods.sku, quantity=pieces, lot=goods.lot, version=goods.version)
            model = Order(request, "", port=shipment.port, put_back_for=shipment.id)
            try:
                fits = self._takes(source, goods.item(pieces))
                visits = [(source, request)] if fits else self.visits(request, shipment.port)
            except CellstoreError as error:  # on record as failed, so that somebody sees to those goods
                request = replace(request, order_id=self.journal.unused_id(shipment.id, "back"))
                failed = self.orderbook.accept(replace(model, request=request))
                self.orderbook.close(failed, error.code, Why.REFUSED(text=error.message))
            else:
                self.send_for(model, visits, shipment.id, "back")

    def _takes(self, name: str, goods: Item) -> bool:
        journal = self.journal
        projected = project_container(journal, name, journal.today)
        if projected is None or projected.container.hold:
            return False
        contents = contents_after_puts(journal, projected.container).contents
        return goods.quantity <= room_for(goods.sku, contents, journal.articles)
