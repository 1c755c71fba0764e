"""The routes that read the record: the stock, the history, the ledger, reports and events."""

# No `from __future__ import annotations`: FastAPI reads the annotations as it builds each route.

import re
from collections.abc import Callable
from itertools import islice
from typing import Annotated, Any

from fastapi import APIRouter, Header, Query
from fastapi.responses import Response, StreamingResponse

from cellstore_client import Client
from cellstore_core.errors import InputError
from cellstore_core.inputs import values
from cellstore_core.inputs.limits import MAX_ID_LENGTH
from cellstore_core.record import documents
from cellstore_core.record.shapes import list_of
from cellstore_gateway.routes import results
from cellstore_gateway.routes.answers import Json
from cellstore_gateway.routes.routing import gives
from cellstore_gateway.views import events

_Name = Annotated[str | None, Query(min_length=1, max_length=MAX_ID_LENGTH)]
_LAST_NUMBER = 2**62
_After = Annotated[int, Query(ge=0, le=_LAST_NUMBER, description="the last `number` you have")]
_Limit = Annotated[int, Query(ge=1, le=10_000)]
_Time = Annotated[str, Query(description="seconds since 1970, or ISO 8601 with an offset")]


def add_routes(router: APIRouter, client: Client, stopping: Callable[[], bool]) -> None:
    @router.get("/stock", responses=gives(list_of(documents.container_document)))
    def find_stock(
        sku: _Name = None,
        lot: _Name = None,
        container: _Name = None,
        at: Annotated[str | None, Query(description="a cell, as x,y,z")] = None,
    ) -> Response:
        """The containers that meet every condition given, oldest first, each with all its items."""
        try:
            cell = None if at is None else values.coord(at)
        except values.BadValue as fault:
            raise InputError(f"the parameter at {fault}") from None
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
        after: _After = 0,
        limit: _Limit = 1000,
        with_events: Annotated[bool, Query(alias="events", description="not only transfers")] = False,
    ) -> Response:
        """A page of finished transfers, oldest first."""
        return Json(list(map(documents.entry_document, events.page(client, after, limit, with_events))))

    @router.get("/movements", responses=gives(list_of(documents.movement_document)))
    def get_movements(
        sku: _Name = None,
        lot: _Name = None,
        container: _Name = None,
        order: _Name = None,
        after: _After = 0,
        limit: _Limit = 1000,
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

    streams = events.EventStreams(client, stopping)

    @router.get("/events", response_class=StreamingResponse, responses={200: results.EVENTS})
    def follow_events(
        after: Annotated[int | None, Query(ge=0, le=_LAST_NUMBER, description="now by default")] = None,
        last_event_id: Annotated[int | None, Header(ge=0, le=_LAST_NUMBER)] = None,
    ) -> Response:
        """Server-sent events: `order`, `transfer` and `notice`, and `gone` before the stream breaks off.

        Transfers and notices are numbered, and a stream that is resumed misses none. Order events are
        not replayed: after a break, look up the orders that you wait for.
        """
        stream = streams.stream(after if last_event_id is None else last_event_id)
        headers = {"cache-control": "no-store", "x-accel-buffering": "no"}  # or nginx would hold events back
        return StreamingResponse(stream, media_type="text/event-stream", headers=headers)
