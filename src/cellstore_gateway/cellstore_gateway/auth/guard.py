"""The ASGI middleware that checks every request and WebSocket before a route sees it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from starlette.requests import ClientDisconnect, HTTPConnection, Request
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from cellstore_core.errors import CellstoreError
from cellstore_gateway.auth import origins, sign_in
from cellstore_gateway.auth.access import Access
from cellstore_gateway.auth.users import User

MAX_BODY = 1 << 20  # bytes

_USER = "cellstore.user"  # the key in the scope
_REFUSE_SOCKET = {"type": "websocket.close", "code": 1008}  # before it is accepted, this is a 403
_HEADERS = [
    (b"x-frame-options", b"DENY"),  # or another site could lay its page over our buttons
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"same-origin"),
    (b"cross-origin-resource-policy", b"same-origin"),
]


def user_of(scope: Scope) -> User:
    """Whom a request is from. It has a name only with a user's token."""
    return scope[_USER]


class Guard:
    """Lets in a program that sends `Authorization: Bearer TOKEN`, and a browser that has signed in."""

    def __init__(self, app: ASGIApp, access: Access, max_body: int = MAX_BODY) -> None:
        self._app, self._access, self._max_body = app, access, max_body

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            await self._serve_request(Request(scope, receive), _with_headers(send))
            return
        socket = HTTPConnection(scope)
        if origins.is_from_another_site(socket) or not (user := self._sender(socket)):
            await send(_REFUSE_SOCKET)
        else:
            await self._app({**scope, _USER: user}, receive, _while(partial(self._sender, socket), send))

    async def _serve_request(self, request: Request, send: Send) -> None:
        try:
            body = await self._read_body(request)
        except ClientDisconnect:
            return
        verdict = self._judge(request, body)
        if isinstance(verdict, Response):
            await verdict(request.scope, request.receive, send)
            return
        unread: list[Message] = [{"type": "http.request", "body": body}]

        async def replay() -> Message:
            return unread.pop() if unread else await request.receive()

        await self._app(
            {**request.scope, _USER: verdict}, replay, _while(partial(self._sender, request), send)
        )

    async def _read_body(self, request: Request) -> bytes | None:
        """None if it is too large. A stranger gets only as much room as the sign-in form needs."""
        most, body = self._max_body if self._sender(request) else 4096, bytearray()
        async for chunk in request.stream():
            body += chunk
            if len(body) > most:
                return None
        return bytes(body)

    def _judge(self, request: Request, body: bytes | None) -> User | Response:
        """The user for whom the route is to run, or the guard's own answer."""
        if origins.is_from_another_site(request):
            return _refusal(403, "forbidden", "another site's page sent this; type the address yourself")
        if (token := sign_in.offered_token(request, body or b"")) is not None:
            try:
                return sign_in.sign_in(self._access, request, token)
            except CellstoreError as error:
                return _refusal(503, error.code.label, "the session cannot be stored; is the disk full?")
        if (request.method, request.scope["path"]) == ("POST", "/sign-out"):
            return sign_in.sign_out(self._access, request)
        if not (user := self._sender(request)):
            return sign_in.unauthorized(self._access, request)
        only_looks = request.method in ("GET", "HEAD") or request.scope["path"] == "/scan"
        if not (only_looks or user.may("operator")):
            return _refusal(403, "forbidden", "a viewer may only look")
        if body is None:
            return _refusal(413, "invalid", f"a request's body has at most {self._max_body:,} bytes")
        # A page can send the other types anywhere without asking first.
        kind = origins.content_type(request)
        if kind != origins.JSON and (body or (kind and request.method != "GET")):
            return _refusal(415, "invalid", "send the body as JSON, with `Content-Type: application/json`")
        return user

    def _sender(self, request: HTTPConnection) -> User | None:
        """A request that has a token is judged by that alone, whatever cookie comes with it."""
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() in ("", "basic"):  # a password is for a proxy in between
            return self._access.user_of_session(request.cookies.get(self._access.cookie_name, ""))
        return self._access.user_of_token(token.strip()) if scheme.lower() == "bearer" else None


def _while(is_allowed: Callable[[], object], send: Send) -> Send:
    """A stream ends at its first message after its user has been removed or has signed out."""
    ended = False

    async def send_on(message: Message) -> None:
        nonlocal ended
        is_socket = message["type"] == "websocket.send"
        if (is_socket or message.get("more_body")) and not ended and not is_allowed():
            ended = True
            await send(_REFUSE_SOCKET if is_socket else {"type": "http.response.body"})
        if not ended:
            await send(message)

    return send_on


def _with_headers(send: Send) -> Send:
    async def send_on(message: Message) -> None:
        if message["type"] == "http.response.start":
            message = {**message, "headers": [*message.get("headers", ()), *_HEADERS]}
        await send(message)

    return send_on


def _refusal(status: int, code: str, message: str) -> Response:
    return JSONResponse({"code": code, "error": message}, status)
