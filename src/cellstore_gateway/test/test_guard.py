"""The guard as ASGI, with no socket."""

import asyncio
import os
import time
from urllib.parse import urlencode

import pytest

from cellstore_core.errors import InputError
from cellstore_gateway.auth.access import TOKEN_VARIABLE, Access
from cellstore_gateway.auth.guard import Guard

TOKEN = "0123456789abcde+"
BEARER = ("authorization", f"Bearer {TOKEN}")
JSON, FORM = ("content-type", "application/json"), ("content-type", "application/x-www-form-urlencoded")
KINDS = ["http", "websocket"]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.delenv(TOKEN_VARIABLE, raising=False)
    (tmp_path / "token").write_text(TOKEN)
    return tmp_path


@pytest.fixture
def ask(folder):
    def ask(*headers, kind="http", method="POST", host="127.0.0.1:8470", chunks=(b"",), **scope):
        """The status and headers of a newly started server's answer. 200 means that the route ran."""
        sent = []
        messages = [{"type": "http.request", "body": chunk, "more_body": True} for chunk in chunks]
        messages[-1]["more_body"] = False

        async def app(scope, receive, send):
            assert (await receive())["body"] == b"".join(chunks)
            await send({"type": "http.response.start", "status": 200})

        async def receive():
            return messages.pop(0)

        async def send(message):
            sent.append(message)

        pairs = [(key.encode(), value.encode()) for key, value in [("host", host), *headers] if value]
        base = {
            "type": kind,
            "headers": pairs,
            "path": "/",
            "query_string": b"",
            "server": ("127.0.0.1", 8470),
        }
        base |= {"method": method} if kind == "http" else {}
        asyncio.run(Guard(app, Access(folder), max_body=100)(base | scope, receive, send))
        status = 403 if sent[0]["type"] == "websocket.close" else sent[0]["status"]
        return status, {key.decode(): value.decode() for key, value in sent[0].get("headers", ())}

    return ask


def cookie_of(answer):
    return "cookie", answer[1]["set-cookie"].partition(";")[0]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("host", ["127.0.0.1:8470", "LOCALHOST:80", "[::1]:8470", "store.example"])
def test_programs_and_its_own_pages_pass_with_the_token_and_never_without(ask, kind, host):
    for page in ([], [("origin", f"http://{host}")], [("sec-fetch-site", "same-origin")]):
        assert ask(BEARER, *page, kind=kind, host=host)[0] == 200
        assert ask(*page, kind=kind, host=host)[0] == (401 if kind == "http" else 403)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "header",
    [
        ("origin", "https://shop.example"),
        ("origin", "http://127.0.0.1:3000"),
        ("origin", "http://127.0.0.1:8470.shop.example"),
        ("origin", "null"),
        ("sec-fetch-site", "cross-site"),
        ("sec-fetch-site", "same-site"),
    ],
)
def test_another_sites_page_is_refused_even_with_the_token(ask, kind, header):
    assert ask(header, BEARER, JSON, kind=kind, method="GET")[0] == 403


@pytest.mark.parametrize("kind", ["", "text/plain", FORM[1], "multipart/form-data"])
def test_a_body_must_be_json(ask, kind):
    assert ask(BEARER, ("content-type", kind), chunks=[b"{}"])[0] == 415
    assert ask(BEARER, ("content-type", "Application/JSON; charset=utf-8"), chunks=[b"{", b"}"])[0] == 200


def test_a_large_body_is_refused(ask):
    assert ask(BEARER, JSON, chunks=[b"x" * 50] * 2)[0] == 200
    assert ask(BEARER, JSON, chunks=[b"x" * 50] * 3)[0] == 413


@pytest.mark.parametrize(("kind", "refusal"), [("http", 401), ("websocket", 403)])
def test_a_wrong_token_is_refused_whatever_cookie_comes_with_it(ask, kind, refusal):
    cookie = cookie_of(ask(method="GET", query_string=f"token={TOKEN}".encode()))
    for wrong in ("Bearer", f"Bearer {TOKEN}x", TOKEN, f"Token {TOKEN}", "Bearer пароль"):
        assert ask(("authorization", wrong), cookie, kind=kind)[0] == refusal
    for_a_proxy = ("authorization", f"Basic {TOKEN}")
    assert (ask(for_a_proxy, kind=kind)[0], ask(for_a_proxy, cookie, kind=kind)[0]) == (refusal, 200)


def test_the_form_trades_the_token_for_a_cookie_that_signing_out_ends(ask):
    body = urlencode({"token": TOKEN}).encode()
    answer = status, headers = ask(FORM, chunks=[body], path="//shop.example", query_string=b"port=in")
    assert (status, headers["location"]) == (303, "./shop.example?port=in")
    assert {"HttpOnly", "SameSite=strict"} <= set(headers["set-cookie"].split("; "))
    cookie, other = cookie_of(answer), cookie_of(ask(FORM, chunks=[body]))
    assert TOKEN not in cookie[1] and [ask(cookie, kind=kind)[0] for kind in KINDS] == [200, 200]
    assert ask(cookie, path="/sign-out")[0] == 200
    assert (ask(cookie)[0], ask(other)[0]) == (401, 200)


def test_a_link_has_no_token_in_it_and_ends_with_the_session_that_it_began(ask, folder):
    link = Access(folder).link_query().replace("?", "sku=M8+nut%26%C3%A9&").encode()
    answer = ask(method="GET", query_string=link, path="/stock")
    assert TOKEN.encode() not in link and answer[1]["location"] == "./stock?sku=M8+nut%26%C3%A9"
    cookie = cookie_of(ask(cookie_of(answer), method="GET", query_string=link))  # it is opened again
    assert ask(cookie)[0] == ask(cookie, path="/sign-out")[0] == 200
    assert ask(method="GET", query_string=link)[0] == 401
    assert "token" not in ask(("accept", "text/html"), method="GET", query_string=link)[1]["location"]


def test_a_link_lasts_a_day_and_a_session_thirty_but_neither_outlasts_its_token(ask, folder):
    link = Access(folder).link_query()[1:].encode()
    cookie = cookie_of(ask(method="GET", query_string=link))

    def statuses(days):
        for file in folder.glob("*/*"):
            os.utime(file, (time.time() - days * 86_400,) * 2)
        return ask(cookie)[0], ask(method="GET", query_string=link)[0]

    assert [statuses(days) for days in (31, 2, 0)] == [(401, 401), (200, 401), (200, 303)]
    (folder / "token").unlink()
    assert statuses(0) == (401, 401)


@pytest.mark.parametrize(
    ("headers", "version", "secure"),
    [
        ([], "1.1", False),
        ([("sec-fetch-site", "none")], "1.1", False),
        ([("sec-fetch-site", "none")], "1.0", True),
        ([("x-forwarded-proto", "https")], "1.1", True),
        ([("x-forwarded-proto", "http"), ("sec-fetch-site", "none")], "1.0", False),
    ],
)
def test_the_cookie_is_secure_behind_tls(ask, headers, version, secure):
    answer = ask(*headers, method="GET", query_string=f"token={TOKEN}".encode(), http_version=version)
    assert ("; Secure" in answer[1]["set-cookie"]) == secure


def test_no_answer_can_be_framed(ask):
    assert ask(BEARER)[1]["x-frame-options"] == ask()[1]["x-frame-options"] == "DENY"


def test_its_own_token_is_a_maintainers_is_private_and_stays(folder):
    (file := folder / "token").unlink()
    token = Access(folder).own_token
    assert file.read_text().strip() == token and file.stat().st_mode & 0o777 == 0o600
    assert Access(folder).user_of_token(token).role == "maintainer"


@pytest.mark.parametrize("text", ["", "short", "has spaces in the middle"])
def test_a_weak_token_stops_the_start(folder, text):
    (folder / "token").write_text(text)
    for token_file in ("", str(folder / "token")):
        with pytest.raises(InputError, match="16 to 512"):
            Access(folder, token_file)
