"""Chooses the containers that a count of several is about."""

from __future__ import annotations

from cellstore_core.errors import Code, require
from cellstore_core.inputs.limits import DAY_SECONDS
from cellstore_core.motion.step import Op
from cellstore_core.orders.goods import StockKey
from cellstore_core.orders.model import Request
from cellstore_core.record.selection import project_container
from cellstore_core.state.clock import LEAST_STEP
from cellstore_core.state.journal import Journal


def due_for_count(journal: Journal, request: Request) -> list[str]:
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
