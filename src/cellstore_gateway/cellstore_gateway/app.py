"""The gateway's routes. Serve them behind `guard.Guard`."""

# No `from __future__ import annotations`: FastAPI reads the annotations as it builds each route.

import re
import threading
from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from typing import Annotated, Any

from fastapi import APIRouter, Depends, FastAPI, Header, Query, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import PlainTextResponse, Response, StreamingResponse
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException

from cellstore_client.client import Client
from cellstore_core.errors import CellstoreError, InputError
from cellstore_core.inputs import values
from cellstore_core.inputs.limits import MAX_ID_LENGTH
from cellstore_core.inputs.wording import show, suggest
from cellstore_core.orders.goods import is_parent
from cellstore_core.orders.model import OrderState
from cellstore_core.record import documents
from cellstore_gateway.routes import acts, bodies, docs, results, screens
from cellstore_gateway.routes.answers import REFUSALS, Forbidden, Json, describe_api, refusal, status_of
from cellstore_gateway.routes.routing import body_of, gives, takes
from cellstore_gateway.views import events, metrics
from cellstore_gateway.views.overview import Lookout
from cellstore_gateway.views.planner import PlannerWatch

PATIENCE = 10.0  # seconds for the app's client; it outlasts a node's restart, but not a caller's own time-out

_Wait = Annotated[float, Query(ge=0, le=300, description="seconds to wait for the order's end")]
_Name = Annotated[str | None, Query(min_length=1, max_length=MAX_ID_LENGTH)]
_Ended = Annotated[int, Query(ge=1, le=20_000)]
_LAST_NUMBER = 2**62
_After = Annotated[int, Query(ge=0, le=_LAST_NUMBER, description="the last `number` you have")]
_Limit = Annotated[int, Query(ge=1, le=10_000)]
_Time = Annotated[str, Query(description="seconds since 1970, or ISO 8601 with an offset")]
_ORDER, _ORDERS = gives(results.ORDER), gives(results.list_of(results.ORDER))


def create_app(client: Client, stop: threading.Event, namespace: str = "", state: str = "") -> FastAPI:
    """`namespace` and `state` are the warehouse's. Waiting requests and streams end once `stop` is set."""
    app = FastAPI(openapi_url=None, dependencies=[Depends(_known_parameters)], responses=REFUSALS)
    app.router.redirect_slashes = False
    _order_routes(app.router, client, stop.is_set)
    _record_routes(app.router, client, stop.is_set)
    screens.add_routes(app.router, client, Lookout(client, PlannerWatch(namespace, stop)))
    acts.add_routes(app.router, client, state)
    figures = metrics.Metrics(client)

    @app.get("/metrics", response_class=PlainTextResponse)
    def get_metrics() -> Response:
        """Figures for Prometheus."""
        return Response(figures.text(), headers={"content-type": metrics.CONTENT_TYPE})

    document = describe_api(app)
    # It subscribes now, so that the first stream misses nothing while discovery runs.
    app.state.listening = client.watch(figures.hear)
    app.state.listening.__enter__()  # for as long as the client lives

    @app.get("/openapi.json", include_in_schema=False)
    async def openapi() -> Response:
        return Json(document)

    docs.add_routes(app)
    for kind in (CellstoreError, Forbidden, RequestValidationError, HTTPException, Exception):
        app.add_exception_handler(kind, refusal)
    return app


async def _known_parameters(request: Request) -> None:
    """FastAPI would ignore a misspelt filter, and answer with the whole stock."""
    known = [parameter.alias for parameter in request.scope["route"].dependant.query_params]
    for name in request.query_params:
        if name not in known:
            raise InputError(f"there is no parameter {show(name)} here; {suggest(name, known)}")
        if len(request.query_params.getlist(name)) > 1:
            raise InputError(f"the parameter {name} is given twice")


def _order_routes(router: APIRouter, client: Client, stopping: Callable[[], bool]) -> None:
    accepted = gives(results.ORDER, 201, "It is on disk") | gives(results.ORDER, 200, "Its id was known")

    @router.post("/orders", status_code=201, openapi_extra=takes(bodies.ORDER), responses=accepted)
    async def send_order(request: Request, wait: _Wait = 0) -> Response:
        """Answers with the order: 201 once it is on disk, and 200 if its id had been accepted before.

        Give an order_id, and sending it again after any failure is safe.
        """
        stated = await body_of(request, bodies.as_request)
        order, repeated = await run_in_threadpool(client.submit, stated)
        if not order.sequence:
            return Json({"code": order.code.label, "error": order.reason}, status_of(order.code))
        order = await events.ended(client, order, wait, stopping)
        return Json(documents.order_document(order), 200 if repeated else 201)

    @router.get("/orders", responses=_ORDERS)
    def list_orders(state: OrderState | None = None, ended: _Ended = 1000) -> Response:
        """The open orders, and those that ended last, in the order in which they were accepted."""
        return _listed(client, state, ended, parents=False)

    @router.get("/shipments", responses=_ORDERS)
    def list_shipments(state: OrderState | None = None, ended: _Ended = 1000) -> Response:
        """As /orders, for those that are served by visits: shipments, and counts of several containers."""
        return _listed(client, state, ended, parents=True)

    @router.get("/shipments/{order_id:path}", responses=_ORDER)
    async def get_shipment(order_id: str, wait: _Wait = 0) -> Response:
        """A shipment, with what is taken and what is short. It is sent and cancelled as any order is."""
        order = await run_in_threadpool(client.shipment, order_id)
        return Json(documents.order_document(await events.ended(client, order, wait, stopping)))

    @router.get("/orders/{order_id:path}", responses=_ORDER)
    async def get_order(order_id: str, wait: _Wait = 0) -> Response:
        """An order, however it was sent and however long ago it ended."""
        order = await run_in_threadpool(client.order, order_id)
        return Json(documents.order_document(await events.ended(client, order, wait, stopping)))

    @router.post("/orders/{order_id:path}/cancel", openapi_extra=takes(bodies.CANCEL), responses=_ORDER)
    async def cancel_order(request: Request, order_id: str, wait: _Wait = 0) -> Response:
        """Answers with the order. It may end later, and as done if it wins the race."""
        stated = await body_of(request, bodies.CANCEL_FORM.check)
        order = await run_in_threadpool(client.cancel, order_id, by=stated.by)
        return Json(documents.order_document(await events.ended(client, order, wait, stopping)))

    @router.post(
        "/orders/{order_id:path}/confirm",
        openapi_extra=takes(bodies.CONFIRMATION),
        responses=gives(results.MESSAGE),
    )
    async def confirm_order(request: Request, order_id: str) -> Response:
        """Say what was taken, put or counted, or let a container leave. Sending it again is safe."""
        stated = await body_of(request, bodies.CONFIRMATION_FORM.check)
        await run_in_threadpool(client.order, order_id)  # an empty id would confirm whatever waits
        return await acts.done(client, replace(stated, order=order_id))


def _record_routes(router: APIRouter, client: Client, stopping: Callable[[], bool]) -> None:
    @router.get("/stock", responses=gives(results.list_of(results.CONTAINER)))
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

    @router.get("/status", responses=gives(results.STATUS))
    def get_status() -> Response:
        """What `cellstore status --json` prints."""
        return Json(documents.status_document(client.snapshot(1000)))

    @router.get("/wear", responses=gives(results.list_of(results.WEAR)))
    def get_wear(top: Annotated[int, Query(ge=1, le=100_000)] = 20) -> Response:
        """The cells nearest their wear limit, with the expected time."""
        return Json(list(map(documents.forecast_document, client.wear(top))))

    @router.get("/history", responses=gives(results.list_of(results.ENTRY)))
    def get_history(
        after: _After = 0,
        limit: _Limit = 1000,
        with_events: Annotated[bool, Query(alias="events", description="not only transfers")] = False,
    ) -> Response:
        """A page of finished transfers, oldest first."""
        return Json(list(map(documents.entry_document, events.page(client, after, limit, with_events))))

    @router.get("/movements", responses=gives(results.list_of(results.MOVEMENT)))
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

    @router.get("/holds", responses=gives(results.list_of(results.HOLD)))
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

    broadcast = events.Broadcast(client, stopping)

    @router.get("/events", response_class=StreamingResponse, responses={200: results.EVENTS})
    def follow_events(
        after: Annotated[int | None, Query(ge=0, le=_LAST_NUMBER, description="now by default")] = None,
        last_event_id: Annotated[int | None, Header(ge=0, le=_LAST_NUMBER)] = None,
    ) -> Response:
        """Server-sent events: `order`, `transfer` and `notice`, and `gone` before the stream breaks off.

        Transfers and notices are numbered, and a stream that is resumed misses none. Order events are
        not replayed: after a break, look up the orders that you wait for.
        """
        stream = broadcast.stream(after if last_event_id is None else last_event_id)
        headers = {"cache-control": "no-store", "x-accel-buffering": "no"}  # or nginx would hold events back
        return StreamingResponse(stream, media_type="text/event-stream", headers=headers)


def _listed(client: Client, state: OrderState | None, ended: int, parents: bool) -> Response:
    orders = (
        order
        for order in client._read(ended, parts=["orders"]).snapshot.orders
        if is_parent(order) == parents
    )
    return Json([documents.order_document(order) for order in orders if state in (None, order.state)])
