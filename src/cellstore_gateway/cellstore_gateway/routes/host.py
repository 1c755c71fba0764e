"""The routes that a host system follows: the feed, events, stock levels and alarms."""

# No `from __future__ import annotations`: FastAPI reads the annotations as it builds each route.

from collections.abc import Callable
from typing import Annotated

from fastapi import APIRouter, Header, Query
from fastapi.responses import Response, StreamingResponse

from cellstore_client import Client
from cellstore_core.orders.fields import choice, named
from cellstore_core.protocol.record import FeedKind
from cellstore_core.record import documents
from cellstore_core.record.shapes import list_of
from cellstore_gateway.routes import results
from cellstore_gateway.routes.answers import Json
from cellstore_gateway.routes.routing import LAST_NUMBER, After, Limit, Name, gives
from cellstore_gateway.views.events import FeedFollower

_Kinds = Annotated[str, Query(description=f"some of {', '.join(FeedKind)}, with commas between them")]


def add_routes(router: APIRouter, client: Client, stopping: Callable[[], bool]) -> None:
    follower = FeedFollower(client, stopping)

    @router.get("/feed", responses=gives(list_of(results.FEED_ENTRY)))
    async def get_feed(
        after: After = 0,
        limit: Limit = 1000,
        wait: Annotated[float, Query(ge=0, le=300, description="seconds to wait for the first entry")] = 0,
        kind: _Kinds = "",
        order: Name = None,
    ) -> Response:
        """Every result, stock movement and alarm, oldest first. Numbers rise, and have gaps."""
        kinds = [
            named("the parameter kind", choice(FeedKind).check, k.strip()) for k in kind.split(",") if kind
        ]
        return Json(await follower.page(after, limit, kinds, order or "", wait))

    @router.get("/feed/delivery", responses=gives(results.DELIVERY))
    def get_delivery() -> Response:
        """How far the host has taken the webhooks."""
        return Json(client.delivery())

    @router.get("/levels", responses=gives(documents.levels_document))
    def get_levels(sku: Name = None, lot: Name = None) -> Response:
        """The stock of each SKU and lot, as of a number of the feed."""
        return Json(client.levels(sku=sku or "", lot=lot or ""))

    @router.get("/alarms", responses=gives(list_of(documents.alarm_document)))
    def get_alarms() -> Response:
        """The alarms that have not been cleared, oldest first."""
        return Json(list(map(documents.alarm_document, client.alarms())))

    @router.get("/events", response_class=StreamingResponse, responses={200: results.EVENTS})
    def follow_events(
        after: Annotated[int | None, Query(ge=0, le=LAST_NUMBER, description="now by default")] = None,
        last_event_id: Annotated[int | None, Header(ge=0, le=LAST_NUMBER)] = None,
    ) -> Response:
        """Server-sent events: `order`, `transfer` and `notice`, and `gone` before the stream breaks off.

        Transfers, notices and the ends of orders are numbered, and a stream that is resumed misses none.
        The progress of open orders, and the ends of visits, are not replayed.
        """
        stream = follower.stream(after if last_event_id is None else last_event_id)
        headers = {"cache-control": "no-store", "x-accel-buffering": "no"}  # or nginx would hold events back
        return StreamingResponse(stream, media_type="text/event-stream", headers=headers)
