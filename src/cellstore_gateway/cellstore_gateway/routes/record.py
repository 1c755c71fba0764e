"""The routes that read the record: the stock, the history, the ledger and reports."""

# No `from __future__ import annotations`: FastAPI reads the annotations as it builds each route.

import re
from itertools import islice
from typing import Annotated, Any

from fastapi import APIRouter, Query
from fastapi.responses import Response

from cellstore_client import Client
from cellstore_core.inputs import values
from cellstore_core.orders.fields import named
from cellstore_core.record import documents
from cellstore_core.record.shapes import list_of
from cellstore_gateway.routes import results
from cellstore_gateway.routes.answers import Json
from cellstore_gateway.routes.routing import After, Limit, Name, gives

_Time = Annotated[str, Query(description="seconds since 1970, or ISO 8601 with an offset")]


def add_routes(router: APIRouter, client: Client) -> None:
    @router.get("/stock", responses=gives(list_of(documents.container_document)))
    def find_stock(
        sku: Name = None,
        lot: Name = None,
        container: Name = None,
        at: Annotated[str | None, Query(description="a cell, as x,y,z")] = None,
    ) -> Response:
        """The containers that meet every condition given, oldest first, each with all its items."""
        cell = None if at is None else named("the parameter at", values.coord, at)
        found = client.stock(sku=sku or "", lot=lot or "", container=container or "", at=cell)
        return Json(list(map(documents.container_document, found)))

    @router.get("/status", responses=gives(documents.status_document))
    def get_status() -> Response:
        """What `cellstore status --json` prints."""
        return Json(documents.status_document(client.snapshot(1000)))

    @router.get("/wear", responses=gives(list_of(documents.forecast_document)))
    def get_wear(top: Annotated[int, Query(ge=1, le=100_000)] = 20) -> Response:
        """The cells nearest their wear limit, with the expected time."""
        return Json(list(map(documents.forecast_document, client.wear(top))))

    @router.get("/history", responses=gives(list_of(documents.entry_document)))
    def get_history(
        after: After = 0,
        limit: Limit = 1000,
        with_events: Annotated[bool, Query(alias="events", description="not only transfers")] = False,
    ) -> Response:
        """A page of finished transfers, oldest first."""
        found = client.history(after, events=with_events, page=limit)
        return Json(list(map(documents.entry_document, islice(found, limit))))

    @router.get("/movements", responses=gives(list_of(documents.movement_document)))
    def get_movements(
        sku: Name = None,
        lot: Name = None,
        container: Name = None,
        order: Name = None,
        after: After = 0,
        limit: Limit = 1000,
    ) -> Response:
        """A page of the stock ledger, oldest first."""
        found = client.movements(
            sku=sku or "", lot=lot or "", container=container or "", order=order or "", after=after
        )
        return Json(list(map(documents.movement_document, islice(found, limit))))

    @router.get("/holds", responses=gives(list_of(documents.hold_document)))
    def get_holds() -> Response:
        """The holds that have not been released, each with its note and author."""
        return Json(list(map(documents.hold_document, client.holds())))

    @router.get("/report", responses=gives(results.REPORT))
    def get_report(since: _Time = "0", until: _Time = "0") -> Response:
        """What `cellstore report --json` prints."""
        ends: list[Any] = [
            float(end) if re.fullmatch(r"[0-9]+(\.[0-9]*)?", end) else end for end in (since, until)
        ]
        return Json(client.report(*ends))
