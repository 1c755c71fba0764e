"""Puts the routes together into one application. Serve it behind `auth.guard.Guard`."""

# No `from __future__ import annotations`: FastAPI reads the annotations as it builds each route.

import threading

from fastapi import Depends, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import PlainTextResponse, Response
from starlette.exceptions import HTTPException

from cellstore_client import Client
from cellstore_core.errors import CellstoreError, InputError
from cellstore_core.inputs.wording import show, suggest
from cellstore_gateway.routes import acts, docs, goods, host, orders, record, screens
from cellstore_gateway.routes.answers import REFUSALS, Forbidden, Json, describe_api, refusal
from cellstore_gateway.views import metrics
from cellstore_gateway.views.overview import OverviewReader
from cellstore_gateway.views.planner import PlannerMonitor

PATIENCE = 10.0  # seconds for the app's client; it outlasts a node's restart, but not a caller's own time-out


def create_app(client: Client, stop: threading.Event, namespace: str = "", state: str = "") -> FastAPI:
    """`namespace` and `state` are the warehouse's. Waiting requests and streams end once `stop` is set."""
    app = FastAPI(
        openapi_url=None,
        dependencies=[Depends(_known_parameters)],
        responses=REFUSALS,
        generate_unique_id_function=lambda route: route.name,
    )
    app.router.redirect_slashes = False
    orders.add_routes(app.router, client, stop.is_set)
    record.add_routes(app.router, client)
    host.add_routes(app.router, client, stop.is_set)
    goods.add_routes(app.router, client)
    screens.add_routes(app.router, client, OverviewReader(client, PlannerMonitor(namespace, stop)))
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
    # FastAPI has no documented way to ask a route for its parameters.
    known = [parameter.alias for parameter in request.scope["route"].dependant.query_params]
    for name in request.query_params:
        if name not in known:
            raise InputError(f"there is no parameter {show(name)} here; {suggest(name, known)}")
        if len(request.query_params.getlist(name)) > 1:
            raise InputError(f"the parameter {name} is given twice")
