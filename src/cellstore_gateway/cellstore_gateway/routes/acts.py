"""The routes of an operator's acts, and which role each one needs."""

# No `from __future__ import annotations`: FastAPI reads the annotations as it builds each route.

import asyncio
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from fastapi import APIRouter, Depends, Request
from fastapi.responses import FileResponse, PlainTextResponse, Response
from starlette.background import BackgroundTask
from starlette.concurrency import run_in_threadpool

from cellstore_client import Client
from cellstore_core.errors import CellstoreError, Code
from cellstore_core.layout.file import difference, dump_warehouse
from cellstore_core.protocol.acts import ACT_FORMS, ACT_ROUTES, ACTS, Act, Verb
from cellstore_core.record.shapes import NAME, TEXT, Schema, Shape, list_of, record, word
from cellstore_core.storage.backup import backup
from cellstore_core.storage.folder import locate
from cellstore_gateway.auth.guard import user_of
from cellstore_gateway.auth.users import ROLES, User
from cellstore_gateway.routes import bodies, results, uploads
from cellstore_gateway.routes.answers import Forbidden, Json
from cellstore_gateway.routes.routing import body_of, gives, stated_by_sender, takes

# These have threads of their own, as all others may be waiting. A resume that waited would undo a later stop.
_URGENT, _URGENT_THREADS = (Verb.STOP, Verb.RESUME), 64
ROLE_OF = {
    "orders": "operator",
    **{path: ACTS[verb].role for path, verb in ACT_ROUTES.items()},
    **dict.fromkeys(("import", "layout/diff", "backup"), "maintainer"),
    "articles/import": ACTS[Verb.IMPORT_ARTICLES].role,
}


async def done(act: Callable[..., str], *arguments: Any, **fields: Any) -> Response:
    """Call one of the client's methods for acts, and answer with its words."""
    return Json(results.MESSAGE(await run_in_threadpool(act, *arguments, **fields)))


def _permitted(path: str) -> Any:
    async def check(request: Request) -> None:
        if not (user := user_of(request.scope)).may(ROLE_OF[path]):
            why = f"{user.name or 'the shared token'} has the role {user.role}"
            advice = "" if user.name else "; `cellstore user add` and --users give other roles"
            raise Forbidden(f"only a {ROLE_OF[path]} may do this, and {why}{advice}")

    return Depends(check)


def _performing(client: Client, verb: Verb, check: Callable[[dict[str, Any]], Act]) -> Any:
    threads = ThreadPoolExecutor(_URGENT_THREADS) if verb in _URGENT else None

    async def act(request: Request) -> Response:
        if threads is None:
            return await done(client.operate, await body_of(request, check))
        stated = check(stated_by_sender(request, await request.body()))
        return Json(results.MESSAGE(await asyncio.wrap_future(threads.submit(client.operate, stated))))

    return act


def add_routes(router: APIRouter, client: Client, state: str) -> None:
    """`state` is the warehouse's folder, if this machine has it."""

    def has_record() -> bool:
        return bool(state) and (isinstance(location := locate(Path(state)), str) or location.exists())

    def post(path: str, body: Schema, answer: Shape = results.MESSAGE) -> Any:
        """The route of an act is named and described by the act's row in the table."""
        about: dict[str, Any] = {}
        if verb := ACT_ROUTES.get(path):
            description = f"{ACTS[verb].help} It needs the role {ROLE_OF[path]}."
            about = {"name": verb.value, "description": description}
        extra = takes(body) | {"x-role": ROLE_OF[path]}
        return router.post(
            f"/{path}", openapi_extra=extra, responses=gives(answer), dependencies=[_permitted(path)], **about
        )

    for path, verb in ACT_ROUTES.items():
        if verb is Verb.ANNOUNCE:
            post(path, bodies.ANNOUNCEMENT)(_performing(client, verb, bodies.as_announcing))
        elif verb is not Verb.APPLY_LAYOUT:  # its body is a file
            post(path, bodies.act_schema(verb))(_performing(client, verb, ACT_FORMS[verb].check))

    def open_paths(user: User) -> list[str]:
        return [
            path for path, role in ROLE_OF.items() if user.may(role) and (path != "backup" or has_record())
        ]

    me = record(
        name=NAME.about("null with a token that is no user's"),
        role=word(ROLES),
        may=list_of(TEXT)
        .of(open_paths)
        .about("its routes, of those with a role; `orders` has all under /orders"),
    ).named("Me")

    @router.get("/me", responses=gives(me))
    async def get_me(request: Request) -> Response:
        """Whose token this is, and what it may do."""
        return Json(me(user_of(request.scope)))

    @post("import", uploads.STOCK, results.IMPORTED)
    async def import_stock(request: Request) -> Response:
        """Put the stock of a file on record, as `cellstore import` does. It needs the role maintainer."""
        read = partial(uploads.as_stock, zone=lambda: client.warehouse().zone)
        stock, act, warnings = await body_of(request, read)
        imported = await run_in_threadpool(client.import_stock, stock, note=act.note, by=act.by)
        return Json(results.IMPORTED(imported) | {"message": "; ".join([str(imported), *warnings])})

    @post("articles/import", uploads.ARTICLES)
    async def import_articles_file(request: Request) -> Response:
        """Add or change the articles of a file, as `cellstore articles import` does."""
        stated, act, warnings = await body_of(request, uploads.as_articles)
        answer = await run_in_threadpool(client.import_articles, stated, note=act.note, by=act.by)
        return Json(results.MESSAGE("; ".join([answer, *warnings])))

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
        return Json(results.DIFFERENCE(await run_in_threadpool(lambda: difference(client.warehouse(), new))))

    @post("layout/apply", uploads.LAYOUT)
    async def apply_layout(request: Request) -> Response:
        new, act = await body_of(request, uploads.as_layout)
        return await done(client.apply_layout, new, note=act.note, by=act.by)
