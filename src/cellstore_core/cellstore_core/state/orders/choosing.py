"""Chooses the containers for an order that names none."""

from __future__ import annotations

from dataclasses import replace

from cellstore_core.errors import CellstoreError, Code, require
from cellstore_core.inputs.limits import DAY_SECONDS
from cellstore_core.motion.step import Op
from cellstore_core.orders.goods import StockKey
from cellstore_core.orders.kinds import PUT_AWAYS
from cellstore_core.orders.model import Request
from cellstore_core.record.selection import AvailableStock, project_container
from cellstore_core.state.clock import LEAST_STEP
from cellstore_core.state.journal import Journal

Visits = list[tuple[str, Request]]  # containers, each with what is asked of it


def one_container(journal: Journal, request: Request, port: str) -> str:
    """The container that serves it alone; empty if visits of their own have to."""
    if request.op in (Op.SHIP, Op.COUNT):
        return ""
    offers = AvailableStock(journal, request, port, journal.today)
    if request.op in PUT_AWAYS:
        (name, _), *further = offers.for_put()
        return "" if further else name
    try:
        return offers.container(journal.claims.allows)
    except CellstoreError:
        if request.pick and request.quantity > 1 and not request.group:
            return ""  # several containers may have enough between them
        raise


def visits_for(journal: Journal, request: Request, port: str) -> Visits:
    """Those of a put-away or a count. A shipment gets its own only shortly before they are fetched."""
    if request.op in PUT_AWAYS:
        shares = AvailableStock(journal, request, port, journal.today).for_put()
        return [(name, replace(request, container="", quantity=pieces)) for name, pieces in shares]
    of_one = replace(request, older_than=0, max_containers=0)
    return [(name, replace(of_one, container=name)) for name in _due_for_count(journal, request)]


def _due_for_count(journal: Journal, request: Request) -> list[str]:
    """Those that were counted longest ago come first."""
    time = journal.wall()
    stock = journal.holding(request.sku, request.lot) if request.sku else journal.containers.values()
    require(stock or not request.sku, f"there is no {StockKey.of(request)} in stock", Code.NO_STOCK)
    # A count that is dated later than now was made by a wrong clock, so its age is unknown.
    recent = (time - request.older_than * DAY_SECONDS, time + LEAST_STEP)
    due = [c for c in stock if not (request.older_than and recent[0] < c.counted <= recent[1])]
    due = [c for c in due if project_container(journal, c.id, journal.today)]
    if not request.sku:  # those that will be counted whole anyway
        due = [c for c in due if not any(o.op is Op.COUNT and not o.request.sku for o in journal.chain(c.id))]
    due.sort(key=lambda c: (c.counted, c.received))
    return [container.id for container in due[: request.max_containers or None]]
