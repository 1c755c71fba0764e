"""The routes of an operator's acts, and which role each one needs."""

# No `from __future__ import annotations`: FastAPI reads the annotations as it builds each route.

import asyncio
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

from fastapi import APIRouter, Depends, Request
from fastapi.responses import FileResponse, PlainTextResponse, Response
from starlette.background import BackgroundTask
from starlette.concurrency import run_in_threadpool

from cellstore_client.client import Client
from cellstore_core.errors import CellstoreError, Code
from cellstore_core.layout.file import dump_warehouse
from cellstore_core.protocol.acts import ACT_FORMS, Act, Verb
from cellstore_core.state.startup import difference
from cellstore_core.storage.backup import backup
from cellstore_core.storage.store import DATABASE
from cellstore_gateway.auth.guard import user_of
from cellstore_gateway.routes import bodies, results, uploads
from cellstore_gateway.routes.answers import Forbidden, Json
from cellstore_gateway.routes.routing import body_of, gives, stated_by_sender, takes

# An operator runs a shift. A maintainer also overrules the record, and changes cells and ports.
_OPERATOR, _MAINTAINER = "operator", "maintainer"
# These have threads of their own, as all others may be waiting. A resume that waited would undo a later stop.
_URGENT, _URGENT_THREADS = (Verb.STOP, Verb.RESUME), 64
_CELL = {"at": [2, 0, 0]}
_BOX, _BOX_1, _DESK = _CELL | {"to": [2, 4, 0]}, {"container": "box-1"}, {"port": "desk"}


class _Offered(NamedTuple):
    verb: Verb
    role: str
    example: dict[str, Any]
    meaning: str


# Jogging is left out: it is for someone who stands at the cells.
_ACTS = {
    "pause": _Offered(
        Verb.PAUSE,
        _OPERATOR,
        {"note": "shift change"},
        "Let the transfers under way finish, and start no more.",
    ),
    "stop": _Offered(Verb.STOP, _OPERATOR, {}, "Halt every drive. This is no safety-rated emergency stop."),
    "resume": _Offered(Verb.RESUME, _OPERATOR, {}, "Go on after a pause or a stop."),
    "retry": _Offered(Verb.RETRY, _OPERATOR, _BOX_1, "Drive a stuck transfer on."),
    "reverse": _Offered(Verb.REVERSE, _OPERATOR, _BOX_1, "Drive a stuck transfer back."),
    "reset-fault": _Offered(
        Verb.RESET_FAULT, _OPERATOR, _CELL, "Reset the drive faults of a box of cells, or all."
    ),
    "holds": _Offered(
        Verb.HOLD,
        _OPERATOR,
        {"lot": "L7", "note": "recall 31"},
        "Keep a container, a SKU or a lot from leaving.",
    ),
    "holds/release": _Offered(Verb.RELEASE, _OPERATOR, {"lot": "L7"}, "Lift a hold."),
    "ports/open": _Offered(Verb.OPEN_PORT, _OPERATOR, _DESK, "Let containers pass a port again."),
    "ports/close": _Offered(
        Verb.CLOSE_PORT, _OPERATOR, _DESK, "Let no container pass; orders that name it wait."
    ),
    "ports/turn": _Offered(
        Verb.TURN_PORT, _MAINTAINER, _DESK, "Give a port another kind; the opposite by default."
    ),
    "ports/add": _Offered(
        Verb.ADD_PORT, _MAINTAINER, _DESK | _CELL | {"kind": "both"}, "Make a cell, a row or a plane a port."
    ),
    "ports/remove": _Offered(
        Verb.REMOVE_PORT, _MAINTAINER, _DESK, "Remove a port; orders that name it fail."
    ),
    "locate": _Offered(Verb.LOCATE, _MAINTAINER, _BOX_1 | _CELL, "Say where a container really is."),
    "write-off": _Offered(
        Verb.WRITE_OFF, _MAINTAINER, _BOX_1, "Take a container off the record; its orders fail."
    ),
    "register": _Offered(
        Verb.REGISTER,
        _MAINTAINER,
        {"containers": [{"id": "box-1"} | _CELL]},
        "Put found containers on record.",
    ),
    "accept-positions": _Offered(
        Verb.ACCEPT_POSITIONS, _MAINTAINER, {}, "Vouch for the positions after a restore."
    ),
    "out-of-service": _Offered(
        Verb.OUT_OF_SERVICE, _MAINTAINER, _BOX, "Take cells, or some axes, out of service."
    ),
    "in-service": _Offered(Verb.IN_SERVICE, _MAINTAINER, _BOX, "Put cells back in service."),
    "reset-wear": _Offered(
        Verb.RESET_WEAR, _MAINTAINER, _BOX, "Count the wear of serviced cells from 0 again."
    ),
}
ROLE_OF = {
    **dict.fromkeys(("orders", "announcements"), _OPERATOR),
    **{path: offered.role for path, offered in _ACTS.items()},
    **dict.fromkeys(("import", "layout/diff", "layout/apply", "backup"), _MAINTAINER),
}


async def done(client: Client, act: Act) -> Response:
    return Json({"message": await run_in_threadpool(client.operate, act)})


def _permitted(path: str) -> Any:
    async def check(request: Request) -> None:
        if not (user := user_of(request.scope)).may(ROLE_OF[path]):
            why = f"{user.name or 'the shared token'} has the role {user.role}"
            advice = "" if user.name else "; `cellstore user add` and --users give other roles"
            raise Forbidden(f"only a {ROLE_OF[path]} may do this, and {why}{advice}")

    return Depends(check)


def add_routes(router: APIRouter, client: Client, state: str) -> None:
    """`state` is the warehouse's folder, if this machine has it."""

    def has_record() -> bool:
        return bool(state) and Path(state, DATABASE).exists()

    def post(path: str, body: bodies.Schema, answer: bodies.Schema = results.MESSAGE, **more: Any) -> Any:
        extra = takes(body) | {"x-role": ROLE_OF[path]}
        return router.post(
            f"/{path}",
            openapi_extra=extra,
            responses=gives(answer),
            dependencies=[_permitted(path)],
            **more,
        )

    def acting(check: Callable[[dict[str, Any]], Act]) -> Any:
        async def act(request: Request) -> Response:
            return await done(client, await body_of(request, check))

        return act

    def acting_at_once(check: Callable[[dict[str, Any]], Act]) -> Any:
        threads = ThreadPoolExecutor(_URGENT_THREADS)

        async def act(request: Request) -> Response:
            stated = check(stated_by_sender(request, await request.body()))
            return Json({"message": await asyncio.wrap_future(threads.submit(client.operate, stated))})

        return act

    for path, (verb, role, example, meaning) in _ACTS.items():
        form, text = ACT_FORMS[verb], f"{meaning} It needs the role {role}."
        post(path, form.schema | {"examples": [example]}, name=verb.value, description=text)(
            (acting_at_once if verb in _URGENT else acting)(form.check)
        )
    text = "Say that an unload is coming. It reserves nothing."
    post("announcements", bodies.ANNOUNCEMENT, name="announce", description=text)(
        acting(bodies.as_announcing)
    )

    @router.get("/me", responses=gives(results.ME))
    async def get_me(request: Request) -> Response:
        """Whose token this is, and what it may do."""
        user = user_of(request.scope)
        may = [
            path for path, role in ROLE_OF.items() if user.may(role) and (path != "backup" or has_record())
        ]
        return Json({"name": user.name or None, "role": user.role, "may": may})

    @post("import", uploads.STOCK, results.IMPORTED)
    async def import_stock(request: Request) -> Response:
        """Put the stock of a file on record, as `cellstore import` does. It needs the role maintainer."""
        stock, act = await body_of(
            request, lambda body: uploads.as_stock(body, lambda: client.warehouse().zone)
        )
        imported = await run_in_threadpool(client.import_stock, stock, note=act.note, by=act.by)
        counts = {"registered": imported.registered, "known": imported.known}
        unseen = [container.id for container in imported.unseen]
        message = f"registered {imported.registered:,}; {imported.known:,} were on record already"
        message += f"; no sensor confirms {len(unseen):,}, so their cells are blocked" * bool(unseen)
        return Json({"message": message, **counts, "unseen": unseen})

    @router.get(
        "/backup",
        response_class=FileResponse,
        responses={200: results.DATABASE},
        dependencies=[_permitted("backup")],
    )
    def download_backup() -> Response:
        """What `cellstore backup` writes. It needs the role maintainer."""
        if not has_record():
            raise CellstoreError(
                Code.NOT_NOW, "this server does not know the state folder; start it with --state"
            )
        folder = tempfile.TemporaryDirectory()  # which also removes itself if the download is broken off
        backup(Path(state), copy := Path(folder.name, time.strftime("cellstore-%Y%m%d-%H%M%S.sqlite")))
        return FileResponse(
            copy, filename=copy.name, media_type=results.SQLITE, background=BackgroundTask(folder.cleanup)
        )

    @router.get("/layout", response_class=PlainTextResponse)
    def export_layout() -> Response:
        """The warehouse in force, as a warehouse file."""
        return PlainTextResponse(dump_warehouse(client.warehouse()))

    @post("layout/diff", uploads.LAYOUT, results.DIFFERENCE)
    async def compare_layout(request: Request) -> Response:
        """What applying a warehouse file would change. It changes nothing, and needs the role maintainer."""
        new, _ = await body_of(request, uploads.as_layout)
        return Json({"difference": await run_in_threadpool(lambda: difference(client.warehouse(), new))})

    @post("layout/apply", uploads.LAYOUT)
    async def apply_layout(request: Request) -> Response:
        """Put a warehouse file in force, if the stock fits it. It needs the role maintainer."""
        new, act = await body_of(request, uploads.as_layout)
        return Json({"message": await run_in_threadpool(client.apply_layout, new, note=act.note, by=act.by)})
