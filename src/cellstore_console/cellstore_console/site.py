"""The view's routes: its pages, the picture, and all of the gateway's. `serve` puts the guard in front."""

from __future__ import annotations

import asyncio
import secrets
import threading
from collections.abc import Awaitable
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import FileResponse, HTMLResponse, JSONResponse, Response
from starlette.routing import Mount, Route, WebSocketRoute
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.websockets import WebSocket, WebSocketDisconnect

from cellstore_console.forms import act_forms
from cellstore_console.libraries import vue
from cellstore_console.translation import catalog
from cellstore_console.view_settings import read_settings
from cellstore_core.errors import CellstoreError, Code, InputError
from cellstore_core.runtime.libraries import require
from cellstore_gateway.command import require_libraries

if TYPE_CHECKING:
    from cellstore_console.open_pictures import OpenPictures, Viewer

MAX_PICTURES = 16
_PAGE = Path(__file__).resolve().parent / "page"  # Starlette 0.31 serves nothing through a link
# An article's picture may be on the shop's own server.
_OWN_POLICY = "default-src 'self'; img-src 'self' data: https: http:; base-uri 'none'; form-action 'none'"
# viser unpacks its code in the page. `frame-ancestors` overrules the guard's ban on frames, for us alone.
_CANVAS_POLICY = (
    "default-src 'self' data: blob: 'unsafe-inline' 'unsafe-eval'; frame-ancestors 'self'; base-uri 'none'"
)
_WITHOUT_CONTROLS = '<link rel="stylesheet" href="../page/canvas.css"></body>'
_ASK_FIRST = {"cache-control": "no-cache"}  # or after an upgrade a browser would mix old files with new ones


class _Files(StaticFiles):
    def file_response(self, *arguments: Any, **keys: Any) -> Response:
        response = super().file_response(*arguments, **keys)
        response.headers.update(_ASK_FIRST)
        return response


def _words(request: Request) -> Response:
    return JSONResponse(catalog(request.query_params.get("lang", "").split(",")), headers=_ASK_FIRST)


def _own_page(name: str) -> Response:
    return HTMLResponse((_PAGE / name).read_bytes(), headers={"content-security-policy": _OWN_POLICY})


class Site:
    """The console's application. It loads ROS 2 and viser on demand, so it costs little while unused."""

    def __init__(self, namespace: str, stop: threading.Event, state: str = "") -> None:
        self._namespace, self._stop, self._state = namespace, stop, state
        self._pictures: OpenPictures | None = None
        self._gateway: ASGIApp | None = None
        self._cleanup = ExitStack()
        self._starting_gateway = threading.Lock()
        self._starting_pictures = threading.Lock()  # apart, so that a stop never waits for viser to load
        self._viewers: dict[str, Viewer | None] = {}
        self.app = Starlette(
            routes=[
                Route("/", lambda _: _own_page("index.html")),
                Route("/station", lambda _: _own_page("station.html")),
                Route("/acts.json", lambda _: JSONResponse(act_forms(), headers=_ASK_FIRST)),
                Route("/words.json", _words),
                Route("/vue.js", lambda _: FileResponse(str(vue()), headers=_ASK_FIRST)),
                Mount("/page", _Files(directory=_PAGE, follow_symlink=True)),
                WebSocketRoute("/picture", self._picture),
                Route("/canvas/{name}", self._canvas_page),
                WebSocketRoute("/canvas/{name}", self._canvas),
                Mount("", self._api),
            ]
        )

    def close(self) -> None:
        with self._starting_gateway, self._starting_pictures:
            self._cleanup.close()

    async def _api(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            app = self._gateway or await asyncio.to_thread(self._started_gateway)
        except CellstoreError as error:
            app = JSONResponse({"code": error.code.label, "error": error.message}, 503)
        await app(scope, receive, send)

    def _started_gateway(self) -> ASGIApp:
        with self._starting_gateway:
            if self._gateway is None:
                require_libraries()

                from cellstore_client import Client
                from cellstore_gateway.app import PATIENCE, create_app

                client = self._cleanup.enter_context(Client(self._namespace, patience=PATIENCE))
                self._gateway = create_app(client, self._stop, self._namespace, self._state)
            return self._gateway

    def _started_pictures(self) -> OpenPictures:
        with self._starting_pictures:
            if self._pictures is None:
                from cellstore_console.open_pictures import OpenPictures

                self._pictures = self._cleanup.enter_context(closing(OpenPictures(self._namespace)))
            return self._pictures

    def _canvas_page(self, request: Request) -> Response:
        from cellstore_console.private_viser import PAGE

        head, _, tail = PAGE.read_text(encoding="utf-8").rpartition("</body>")
        return HTMLResponse(
            head + _WITHOUT_CONTROLS + tail, headers={"content-security-policy": _CANVAS_POLICY}
        )

    async def _picture(self, socket: WebSocket) -> None:
        await socket.accept()
        name = secrets.token_hex(8)
        self._viewers[name] = None
        try:
            with suppress(WebSocketDisconnect):
                try:
                    await self._serve_picture(socket, name)
                except CellstoreError as error:
                    await socket.send_json({"error": str(error)})
                    await socket.close()
        finally:
            if (viewer := self._viewers.pop(name)) and self._pictures:
                await asyncio.to_thread(self._pictures.leave, viewer)

    async def _serve_picture(self, socket: WebSocket, name: str) -> None:
        await asyncio.to_thread(require, "viser", "The 3D picture", "'viser>=1.1,<1.2'")
        if len(self._viewers) > MAX_PICTURES:
            raise CellstoreError(Code.NOT_NOW, f"{MAX_PICTURES} pages show the picture already; close one")
        loop, picks = asyncio.get_running_loop(), asyncio.Queue[str]()

        def on_pick(container: str) -> None:
            with suppress(RuntimeError):  # the server has stopped
                loop.call_soon_threadsafe(picks.put_nowait, container)

        viewer = self._viewers[name] = await asyncio.to_thread(
            lambda: self._started_pictures().join(name, on_pick)
        )
        from cellstore_core.scene.shapes import legend

        await socket.send_json({"canvas": f"canvas/{name}", "legend": legend()})

        async def tell() -> None:
            while True:
                await socket.send_json({"picked": await picks.get()})

        async def listen() -> None:
            while (message := await socket.receive())["type"] == "websocket.receive":
                if message.get("text") is None:
                    raise InputError("send text")
                viewer.settings = read_settings(message["text"])

        await _until_one_ends(tell(), listen())

    async def _canvas(self, socket: WebSocket) -> None:
        """Relays between a page and its viser server."""
        if not (viewer := self._viewers.get(socket.path_params["name"])):
            await socket.close()
            return
        from websockets.asyncio.client import unix_connect
        from websockets.exceptions import WebSocketException

        with suppress(WebSocketException, WebSocketDisconnect, OSError):
            offered = socket.scope["subprotocols"] or None
            async with unix_connect(
                str(viewer.canvas.socket), subprotocols=offered, max_size=None, compression=None
            ) as inner:
                await socket.accept(inner.subprotocol)

                async def outward() -> None:
                    while True:
                        await socket.send_bytes(await inner.recv(decode=False))

                async def inward() -> None:
                    while data := (await socket.receive()).get("bytes"):
                        await inner.send(data)

                await _until_one_ends(outward(), inward())


async def _until_one_ends(*work: Awaitable[None]) -> None:
    tasks = [asyncio.ensure_future(each) for each in work]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        done.pop().result()
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
