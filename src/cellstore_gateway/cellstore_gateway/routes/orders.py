"""The routes that send, list, cancel, confirm, correct and amend orders."""

# No `from __future__ import annotations`: FastAPI reads the annotations as it builds each route.

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated

from fastapi import APIRouter, Query, Request
from fastapi.responses import Response
from starlette.concurrency import run_in_threadpool

from cellstore_client import Client
from cellstore_core.errors import require
from cellstore_core.orders.goods import is_parent
from cellstore_core.orders.model import Order, OrderState
from cellstore_core.protocol.acts import ACTS, Verb
from cellstore_core.record.documents import order_document
from cellstore_core.record.shapes import list_of
from cellstore_gateway.routes import acts, bodies, results
from cellstore_gateway.routes.answers import Json
from cellstore_gateway.routes.routing import body_of, gives, takes
from cellstore_gateway.views import events

_Wait = Annotated[float, Query(ge=0, le=300, description="seconds to wait for the order's end")]
_Ended = Annotated[int, Query(ge=1, le=20_000)]
_ORDER, _ORDERS = gives(order_document), gives(list_of(order_document))


def add_routes(router: APIRouter, client: Client, stopping: Callable[[], bool]) -> None:
    async def answer(order: Order, wait: float, status: int = 200) -> Response:
        return Json(order_document(await events.wait_for_end(client, order, wait, stopping)), status)

    accepted = gives(order_document, 201, "It is on disk") | gives(order_document, 200, "Its id was known")

    @router.post("/orders", status_code=201, openapi_extra=takes(bodies.ORDER), responses=accepted)
    async def send_order(request: Request, wait: _Wait = 0) -> Response:
        """Answers with the order: 201 once it is on disk, and 200 if its id had been accepted before.

        Give an order_id, and sending it again after any failure is safe.
        """
        stated = await body_of(request, bodies.as_request)
        order, repeated = await run_in_threadpool(client.submit, stated)
        require(order.sequence, order.reason, order.code)
        return await answer(order, wait, 200 if repeated else 201)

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
        return await answer(await run_in_threadpool(client.shipment, order_id), wait)

    @router.get("/orders/{order_id:path}", responses=_ORDER)
    async def get_order(order_id: str, wait: _Wait = 0) -> Response:
        """An order, however it was sent and however long ago it ended."""
        return await answer(await run_in_threadpool(client.order, order_id), wait)

    @router.post("/orders/{order_id:path}/cancel", openapi_extra=takes(bodies.CANCEL), responses=_ORDER)
    async def cancel_order(request: Request, order_id: str, wait: _Wait = 0) -> Response:
        """Answers with the order. It may end later, and as done if it wins the race."""
        stated = await body_of(request, bodies.CANCEL_FORM.check)
        return await answer(await run_in_threadpool(client.cancel, order_id, by=stated.by), wait)

    for verb in bodies.ORDER_ACTS:
        _add_act(router, client, verb)


def _add_act(router: APIRouter, client: Client, verb: Verb) -> None:
    form = bodies.order_act_form(verb)

    @router.post(
        f"/orders/{{order_id:path}}/{verb}",
        name=f"{verb}_order",
        openapi_extra=takes(form.schema | {"examples": [bodies.ORDER_ACTS[verb]]}),
        responses=gives(results.MESSAGE),
        description=f"{ACTS[verb].help} Sending it again is safe.",
    )
    async def act_on_order(request: Request, order_id: str) -> Response:
        stated = await body_of(request, form.check)
        await run_in_threadpool(client.order, order_id)  # an empty id would confirm whatever waits
        return await acts.done(client.operate, replace(stated, order=order_id))


def _listed(client: Client, state: OrderState | None, ended: int, parents: bool) -> Response:
    orders = [o for o in client.excerpt(ended, parts=["orders"]).snapshot.orders if is_parent(o) == parents]
    return Json([order_document(order) for order in orders if state in (None, order.state)])
