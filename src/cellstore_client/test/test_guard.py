"""The guard as ASGI, with no socket."""

import asyncio

import pytest

from cellstore_client.guard import TOKEN_VARIABLE, Guard, token_for
from cellstore_core.errors import InputError

TOKEN = "0123456789abcde+"
JSON = ("content-type", "application/json")
KINDS = ["http", "websocket"]


def ask(*headers, kind="http", method="POST", host="127.0.0.1:8470", chunks=(b"",), token="", **scope):
    """The status and headers of the answer. 200 means that the application saw the whole request."""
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
    base = {"type": kind, "headers": pairs, "path": "/", "query_string": b"", "client": ("127.0.0.1", 1)}
    base |= {"method": method} if kind == "http" else {}
    asyncio.run(Guard(app, token, max_body=100)(base | scope, receive, send))
    status = 403 if sent[0]["type"] == "websocket.close" else sent[0]["status"]
    return status, {key.decode(): value.decode() for key, value in sent[0].get("headers", ())}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("host", ["127.0.0.1:8470", "localhost", "LOCALHOST:80", "[::1]:8470"])
def test_programs_and_its_own_pages_pass(kind, host):
    assert ask(kind=kind, host=host)[0] == 200
    assert (
        ask(("origin", f"http://{host}"), ("sec-fetch-site", "same-origin"), kind=kind, host=host)[0] == 200
    )


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("token", ["", TOKEN])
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
def test_another_sites_page_is_refused_even_with_the_token(kind, token, header):
    assert ask(header, ("authorization", f"Bearer {TOKEN}"), kind=kind, method="GET", token=token)[0] == 403


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("host", ["shop.example:8470", "127.0.0.1.shop.example", "localhost.shop.example"])
def test_a_name_that_was_pointed_at_loopback_is_refused(kind, host):
    assert (
        ask(("origin", f"http://{host}"), ("sec-fetch-site", "same-origin"), kind=kind, host=host)[0] == 403
    )


def test_another_machine_and_a_doubtful_host_are_refused():
    assert ask(client=("192.0.2.1", 1))[0] == 403
    assert ask(host="")[0] == ask(("host", "shop.example"))[0] == ask(host="a@localhost")[0] == 400


@pytest.mark.parametrize(
    "kind", ["", "text/plain", "application/x-www-form-urlencoded", "multipart/form-data"]
)
def test_a_body_must_be_json(kind):
    assert ask(("content-type", kind), chunks=[b"{}"])[0] == 415
    assert ask(("content-type", "Application/JSON; charset=utf-8"), chunks=[b"{", b"}"])[0] == 200


def test_a_large_body_is_refused_whether_or_not_it_says_its_size():
    assert ask(JSON, chunks=[b"x" * 50] * 2)[0] == 200
    assert ask(JSON, chunks=[b"x" * 50] * 3)[0] == ask(JSON, ("content-length", "101"))[0] == 413


@pytest.mark.parametrize(("kind", "refusal"), [("http", 401), ("websocket", 403)])
def test_the_token_opens_any_host_and_nothing_else_does(kind, refusal):
    def status(*headers):
        return ask(*headers, kind=kind, host="store.example", token=TOKEN, client=("192.0.2.1", 1))[0]

    assert status(("authorization", f"bearer {TOKEN}")) == 200
    for wrong in ("", "Bearer", f"Bearer {TOKEN}x", f"Basic {TOKEN}", "Bearer пароль"):
        assert status(("authorization", wrong)) == refusal


def test_a_browser_trades_the_token_for_a_cookie():
    query = f"token={TOKEN}".encode()
    status, headers = ask(method="GET", token=TOKEN, query_string=query, path="//shop.example/")
    assert (status, headers["location"]) == (303, "/shop.example/")
    cookie, *attributes = headers["set-cookie"].split("; ")
    assert {"HttpOnly", "SameSite=Strict"} <= set(attributes) and TOKEN not in cookie
    for kind in KINDS:
        assert ask(("cookie", f"other=1; {cookie}"), kind=kind, token=TOKEN)[0] == 200
    assert ask(("cookie", cookie), token=TOKEN[::-1])[0] == ask(token=TOKEN, query_string=query)[0] == 401


def test_trading_the_token_keeps_the_other_parameters():
    query = f"sku=M8+nut%26%C3%A9&token={TOKEN}&lot=7".encode()
    headers = ask(method="GET", token=TOKEN, query_string=query, path="/stock")[1]
    assert headers["location"] == "/stock?sku=M8+nut%26%C3%A9&lot=7"


def test_no_answer_can_be_framed():
    assert ask()[1]["x-frame-options"] == ask(host="shop.example")[1]["x-frame-options"] == "DENY"


def test_only_loopback_goes_without_a_token(monkeypatch, tmp_path):
    monkeypatch.delenv(TOKEN_VARIABLE, raising=False)
    assert token_for("127.0.0.1") == token_for("::1") == token_for("localhost") == ""
    for host in ("0.0.0.0", "::", "", "192.0.2.1", "store.example"):
        with pytest.raises(InputError, match="needs a token"):
            token_for(host)
    monkeypatch.setenv(TOKEN_VARIABLE, TOKEN)
    assert token_for("0.0.0.0") == TOKEN
    for text in ("", "short", "has spaces in the middle"):
        (tmp_path / "token").write_text(text)
        with pytest.raises(InputError, match="16 to 512"):
            token_for("127.0.0.1", str(tmp_path / "token"))
