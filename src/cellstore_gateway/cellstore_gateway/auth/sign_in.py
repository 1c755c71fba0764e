"""How a browser trades a token for a cookie, and gives the cookie up again."""

from __future__ import annotations

from urllib.parse import parse_qs, quote, urlencode

from starlette.requests import HTTPConnection
from starlette.responses import HTMLResponse, JSONResponse, RedirectResponse, Response

from cellstore_gateway.auth import origins
from cellstore_gateway.auth.access import OWN_TOKEN, Access

# With no `action`, the form goes back to the page that was asked for, under whatever path a proxy serves it.
_FORM = """<!doctype html><html lang="en"><meta charset="utf-8"><title>cellstore: sign in</title>
<meta name="viewport" content="width=device-width"><link rel="icon" href="data:,">
<style>form {{ display: grid; gap: 12px; max-width: 22rem; margin: 15vh auto; font: 20px system-ui }}
input, button {{ font: inherit; min-height: 48px }}</style>
<form method="post"><h1>cellstore</h1><label for="token">{asking}</label>
<input id="token" name="token" type="password" required autofocus><button>Sign in</button>
<small>{hint}</small></form></html>"""


def offered_token(request: HTTPConnection, body: bytes) -> str | None:
    """The token of the sign-in form or of a link, if the request is one of these."""
    if request.scope["method"] == "GET":
        text = request.scope["query_string"].replace(b"+", b"%2B")  # a token has no spaces, but may have a +
    elif origins.content_type(request) == origins.FORM:
        text = body
    else:
        return None
    tokens = parse_qs(text.decode("latin-1"), keep_blank_values=True).get("token")
    return tokens[0].strip() if tokens else None


def sign_in(access: Access, request: HTTPConnection, token: str) -> Response:
    """The last session ends even if the token is wrong, or its sender would work on under another's name."""
    session = access.sign_in(token)
    access.sign_out(
        request.cookies.get(access.cookie_name, ""), keep_link=bool(session) and bool(access.own_token)
    )
    is_link = request.scope["method"] == "GET" and "text/html" in request.headers.get("accept", "")
    if session or is_link:  # not even a wrong token stays in the address
        # Relative, since a proxy may serve the page under a longer path.
        kept = urlencode([pair for pair in request.query_params.multi_items() if pair[0] != "token"])
        page = "./" + quote(request.scope["path"].rpartition("/")[2])
        response: Response = RedirectResponse(f"{page}?{kept}" if kept else page, 303)
    else:
        response = unauthorized(access, request, was_wrong=True)
    return _with_cookie(response, access, request, session)


def sign_out(access: Access, request: HTTPConnection) -> Response:
    access.sign_out(request.cookies.get(access.cookie_name, ""))
    return _with_cookie(JSONResponse({"message": "signed out"}), access, request, "")


def unauthorized(access: Access, request: HTTPConnection, was_wrong: bool = False) -> Response:
    """The sign-in form for a browser, and a refusal for a program."""
    headers = {"www-authenticate": "Bearer", "cache-control": "no-store"}
    hint = f"It is in the file `{OWN_TOKEN}` of the state folder." if access.own_token else ""
    if "text/html" in request.headers.get("accept", ""):
        again = "That token is wrong, or has been revoked. Try again:"
        asking = again if was_wrong else "Type or scan your token:"
        return HTMLResponse(_FORM.format(asking=asking, hint=hint), 401, headers)
    error = f"the token is missing or wrong; send the header `Authorization: Bearer TOKEN`. {hint}"
    return JSONResponse({"code": "unauthorized", "error": error.strip()}, 401, headers)


def _with_cookie(response: Response, access: Access, request: HTTPConnection, session: str) -> Response:
    response.set_cookie(
        access.cookie_name,
        session,
        max_age=None if session else 0,
        secure=origins.is_https(request),
        httponly=True,
        samesite="strict",
    )
    response.headers["cache-control"] = "no-store"
    return response
