"""The routes that a screen asks again and again: the overview, a port's work, and pages of the lists."""

# No `from __future__ import annotations`: FastAPI reads the annotations as it builds each route.

from collections.abc import Callable
from typing import Annotated, Any

from fastapi import APIRouter, Query
from fastapi.responses import Response
from starlette.concurrency import run_in_threadpool

from cellstore_client.client import Client
from cellstore_core.errors import Code
from cellstore_core.inputs.wording import show, suggest, trim
from cellstore_core.orders.model import Order
from cellstore_core.record import documents
from cellstore_core.storage import search
from cellstore_gateway.routes import results
from cellstore_gateway.routes.answers import Json
from cellstore_gateway.routes.bodies import Schema
from cellstore_gateway.routes.routing import gives
from cellstore_gateway.views import station
from cellstore_gateway.views.overview import Lookout, port_document

_ORDERS = "by id, container, port, goods, group or sender; open ones oldest first, and others newest first"
# For each list: a row's schema and document, and what the text is looked for in.
_LISTS: dict[str, tuple[Schema, Callable[[Any], documents.Document], str]] = {
    "stock": (results.CONTAINER, documents.container_document, "Containers by id, SKU or lot, sorted by id"),
    "orders": (results.ORDER, documents.order_document, f"Orders and visits of all time, {_ORDERS}"),
    "shipments": (results.ORDER, documents.order_document, f"Shipments and counts of several, {_ORDERS}"),
    "holds": (results.HOLD, documents.hold_document, "Holds by container, goods, note or author"),
    "history": (
        results.ENTRY,
        documents.entry_document,
        "The history by container, order, event, text or author, newest first",
    ),
    "movements": (
        results.MOVEMENT,
        documents.movement_document,
        "The stock ledger by container, goods, cause, order or author, newest first",
    ),
}


def add_routes(router: APIRouter, client: Client, lookout: Lookout) -> None:
    @router.get("/overview", responses=gives(results.OVERVIEW))
    async def get_overview() -> Response:
        """The mode, each fault with the acts that fit it, the ports, and the cells out of service."""
        look = await lookout.look()
        return Json(look.health | look.figures)

    @router.get("/stations/{port:path}", responses=gives(results.STATION))
    async def get_station(port: str) -> Response:
        """What the person at a port is to take, put, count or present, and what comes next."""
        look = await lookout.look()
        ports = {each.name: each for each in look.warehouse.ports}
        if port not in ports and (port := trim(port)) not in ports:
            why = f"there is no port {show(port)}; {suggest(port, ports)}"
            return Json({"code": Code.WRONG_PORT.label, "error": why}, 404)
        work = await run_in_threadpool(station.work_at, client, ports[port], look.transfers)
        return Json(look.health | work | {"port": port_document(ports[port])})

    for among in _LISTS:
        _add_search(router, client, among)


def _add_search(router: APIRouter, client: Client, among: str) -> None:
    schema, document, meaning = _LISTS[among]
    kinds = ", ".join(search.LISTS[among].kinds)

    @router.get(
        f"/search/{among}",
        name=f"search_{among}",
        description=f"{meaning}.",
        responses=gives(results.page_of(schema)),
    )
    def find(
        text: Annotated[str, Query(description="any part of a name or note, in any case")] = "",
        only: Annotated[str, Query(description=f"one of {kinds}", include_in_schema=bool(kinds))] = "",
        skip: Annotated[int, Query(ge=0, le=search.MAX_SKIP)] = 0,
        limit: Annotated[int, Query(ge=1, le=search.MAX_ROWS)] = 50,
    ) -> Response:
        total, rows = client._search(search.Query(among, text, only, skip=skip, limit=limit))
        # Why an order waits is not stored, but worked out by the state node.
        rows = [client.order(row.id) if isinstance(row, Order) and row.is_open else row for row in rows]
        return Json({"total": total, "rows": list(map(document, rows))})
