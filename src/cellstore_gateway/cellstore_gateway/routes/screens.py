"""The routes that a screen asks again and again: the overview, a port's work, and pages of the lists."""

# No `from __future__ import annotations`: FastAPI reads the annotations as it builds each route.

from operator import itemgetter
from typing import Annotated

from fastapi import APIRouter, Query
from fastapi.responses import Response
from starlette.concurrency import run_in_threadpool

from cellstore_client import Client
from cellstore_core.errors import Code
from cellstore_core.inputs.wording import show, suggest, trim
from cellstore_core.orders.model import Order
from cellstore_core.record import documents
from cellstore_core.record.shapes import WHOLE, list_of, record
from cellstore_core.storage import search
from cellstore_gateway.routes.answers import Json
from cellstore_gateway.routes.routing import gives
from cellstore_gateway.views.overview import OverviewReader, health_document, overview_document
from cellstore_gateway.views.station import read_station, station_document

_ORDERS = "by id, container, port, goods, group or sender; open ones oldest first, and others newest first"
# For each list: a row's document, and what the text is looked for in.
_LISTS = {
    "articles": (documents.article_document, "Articles by SKU, description, unit or barcode, sorted by SKU"),
    "stock": (
        documents.container_document,
        "Containers by id, cell, hold, goods or their description, sorted by id",
    ),
    "orders": (documents.order_document, f"Orders and visits of all time, {_ORDERS}"),
    "shipments": (documents.order_document, f"Shipments and counts of several, {_ORDERS}"),
    "holds": (documents.hold_document, "Holds by container, goods, note or author"),
    "history": (
        documents.entry_document,
        "The history by container, order, event, text or author, newest first",
    ),
    "movements": (
        documents.movement_document,
        "The ledger by container, goods, cause, order or author, newest first",
    ),
}
_STATION = record(health_document.of(itemgetter(0)), station_document.of(itemgetter(1))).named("Station")


def add_routes(router: APIRouter, client: Client, overviews: OverviewReader) -> None:
    @router.get("/overview", responses=gives(overview_document))
    async def get_overview() -> Response:
        """The mode, each fault with the acts that fit it, the ports, and the cells out of service."""
        return Json(overview_document(await overviews.read()))

    @router.get("/stations/{port:path}", responses=gives(_STATION))
    async def get_station(port: str) -> Response:
        """What the person at a port is to take, put, count or present, and what comes next."""
        overview = await overviews.read()
        ports = {each.name: each for each in overview.layout.warehouse.ports}
        if port not in ports and (port := trim(port)) not in ports:
            why = f"there is no port {show(port)}; {suggest(port, ports)}"
            return Json({"code": Code.WRONG_PORT.label, "error": why}, 404)
        station = await run_in_threadpool(read_station, client, ports[port], overview.transfers)
        return Json(_STATION((overview, station)))

    for among in _LISTS:
        _add_search(router, client, among)


def _add_search(router: APIRouter, client: Client, among: str) -> None:
    row, meaning = _LISTS[among]
    page = record(total=WHOLE.of(itemgetter(0)).about("on all pages"), rows=list_of(row).of(itemgetter(1)))
    kinds = ", ".join(search.LISTS[among].kinds)

    @router.get(f"/search/{among}", name=f"search_{among}", description=f"{meaning}.", responses=gives(page))
    def find(
        text: Annotated[str, Query(description="any part of a name or note, in any case")] = "",
        only: Annotated[str, Query(description=f"one of {kinds}", include_in_schema=bool(kinds))] = "",
        skip: Annotated[int, Query(ge=0, le=search.MAX_SKIP)] = 0,
        limit: Annotated[int, Query(ge=1, le=search.MAX_ROWS)] = 50,
    ) -> Response:
        total, rows = client.search(search.Query(among, text, only, skip=skip, limit=limit))
        # Why an order waits is not stored, but worked out by the state node.
        rows = [client.order(row.id) if isinstance(row, Order) and row.is_open else row for row in rows]
        return Json(page((total, rows)))
