"""Tells a server's own pages from other sites' pages, also behind a reverse proxy.

A page from any site can make its visitor's browser send requests here, and one from another port of the same
host even gets the cookie sent along.
"""

from __future__ import annotations

from starlette.requests import HTTPConnection

JSON = "application/json"
FORM = "application/x-www-form-urlencoded"


def content_type(request: HTTPConnection) -> str:
    return request.headers.get("content-type", "").partition(";")[0].strip().lower()


def is_from_another_site(request: HTTPConnection) -> bool:
    headers = request.headers
    if "sec-fetch-site" in headers:  # the browser's own verdict, which it gives over HTTPS and on loopback
        return headers["sec-fetch-site"] not in ("none", "same-origin")
    if "origin" not in headers:
        return False
    page = headers["origin"].lower().partition("://")[2]
    host = headers.get("x-forwarded-host", headers.get("host", "")).lower()
    if page == host:
        return False
    # With no CORS header, no other site can read an answer or send JSON. A form only signs in.
    harmless = request.scope.get("method") == "GET" or content_type(request) in (JSON, FORM)
    if page.rpartition(":")[0] == host:  # nginx's `Host $host` leaves the port out
        return not (harmless or "authorization" in headers or request.scope["type"] == "websocket")
    # With no setting at all, nginx puts this server's own address into `Host`.
    hidden = _is_proxied(request) and host == "{}:{}".format(*request.scope.get("server") or ("", ""))
    return not (hidden and harmless)


def is_https(request: HTTPConnection) -> bool:
    """Whether the browser uses HTTPS. A proxy need not say so, and then the browser's headers do."""
    headers = request.headers
    if said := headers.get("x-forwarded-proto") or headers.get("origin") or headers.get("referer"):
        return said.lower().startswith("https")
    return _is_proxied(request) and "sec-fetch-site" in headers


def _is_proxied(request: HTTPConnection) -> bool:
    """No browser speaks HTTP/1.0, and nginx does by default."""
    return request.scope.get("http_version") == "1.0" or "x-forwarded-for" in request.headers
