import asyncio
import json
import threading
from contextlib import nullcontext
from types import SimpleNamespace

import httpx
import pytest

from cellstore_core.cli.main import main
from cellstore_core.errors import InputError
from cellstore_core.storage.store import Store
from cellstore_gateway.app import create_app
from cellstore_gateway.auth.access import Access
from cellstore_gateway.auth.guard import Guard, user_of
from cellstore_gateway.auth.users import UsersFile
from cellstore_gateway.routes.acts import ROLE_OF


@pytest.fixture
def file(tmp_path):
    return tmp_path / "users.json"


@pytest.fixture
def add(file, capsys):
    def add(name, role):
        assert main(["user", "add", name, "--role", role, "--users", str(file)]) == 0
        (token,) = capsys.readouterr().out.splitlines()
        return token

    return add


def guarded(app, file):
    return Guard(app, Access(file.parent, users=str(file)))


async def whoami(scope, receive, send):
    await send({"type": "http.response.start", "status": 200})
    await send({"type": "http.response.body", "body": user_of(scope).name.encode()})


def ask(guard, *requests):
    """The answers to one browser's requests, each a method, a path and a bearer token."""

    async def run():
        transport = httpx.ASGITransport(guard)
        async with httpx.AsyncClient(transport=transport, base_url="http://127.0.0.1") as http:
            return [
                await http.request(
                    method, path, headers={"authorization": f"Bearer {token}"} if token else {}
                )
                for method, path, token in requests
            ]

    return [(answer.status_code, answer.text if answer.is_success else "") for answer in asyncio.run(run())]


def test_each_role_may_do_its_share_and_the_file_holds_no_token(file, add):
    tokens = {role: add(f" {role[0]} ", role) for role in ("viewer", "operator", "maintainer")}
    guard = guarded(whoami, file)
    for role, token in tokens.items():
        acting = (403, "") if role == "viewer" else (200, role[0])
        assert ask(guard, ("GET", "/", token), ("POST", "/", token)) == [(200, role[0]), acting]
        assert token not in file.read_text()
    stolen = UsersFile(file).read()[0].hash
    assert ask(guard, ("GET", "/", ""), ("GET", "/", "x" * 48), ("GET", "/", stolen)) == [(401, "")] * 3
    assert file.stat().st_mode & 0o077 == 0


def test_each_route_needs_its_role_and_an_act_is_by_the_tokens_user(file, add):
    made = []
    Store(file.parent).close()
    add("somebody", "viewer")
    app = create_app(
        SimpleNamespace(watch=nullcontext, operate=lambda act: made.append(act) or ""),
        threading.Event(),
        state=str(file.parent),
    )
    guard, routes = guarded(app, file), [r.path for r in app.routes if "POST" in r.methods]
    assert {path[1:] for path in routes if "{" not in path} == ROLE_OF.keys() - {"backup"} | {
        "scan"
    }  # it only reads
    refused = {}
    for role in ("viewer", "operator", "maintainer"):
        token, made[:] = add(role[0], role), []
        answers = ask(
            guard, *(("GET" if path == "backup" else "POST", f"/{path}", token) for path in ROLE_OF)
        )
        refused[role] = {path for path, (status, _) in zip(ROLE_OF, answers, strict=True) if status == 403}
        assert {act.by for act in made} == ({role[0]} if role != "viewer" else set())
        assert (
            set(json.loads(ask(guard, ("GET", "/me", token))[0][1])["may"]) == ROLE_OF.keys() - refused[role]
        )
    assert (refused["viewer"], refused["maintainer"]) == (ROLE_OF.keys(), set())
    assert refused["operator"] == {
        *("locate", "write-off", "register", "import", "accept-positions", "out-of-service", "in-service"),
        *("reset-wear", "ports/add", "ports/remove", "ports/turn", "layout/diff", "layout/apply", "backup"),
        *("set-expiry", "verify"),
    }


@pytest.mark.parametrize("with_users", [False, True])
def test_the_shared_token_may_do_what_an_operator_may_and_no_more(file, add, with_users, monkeypatch):
    shared, client = "0123456789abcdef", SimpleNamespace(watch=nullcontext, operate=lambda act: "")
    add("ann", "maintainer")
    app = create_app(client, threading.Event(), state=str(file.parent))
    monkeypatch.setenv("CELLSTORE_TOKEN", shared)
    guard = Guard(app, Access(file.parent, users=str(file) if with_users else ""))
    answers = ask(guard, *(("GET" if path == "backup" else "POST", f"/{path}", shared) for path in ROLE_OF))
    assert [status == 403 for status, _ in answers] == [role == "maintainer" for role in ROLE_OF.values()]
    assert not (file.parent / "token").exists()


@pytest.mark.parametrize("typed", ["", "mistyped"])
def test_a_wrong_token_signs_the_last_user_out(file, add, typed):
    visits = [
        ("GET", f"/?token={add('ann', 'operator')}", ""),
        ("GET", f"/?token={typed}", ""),
        ("POST", "/", ""),
    ]
    assert ask(guarded(whoami, file), *visits) == [(303, ""), (401, ""), (401, "")]


def test_a_browser_is_the_user_whose_token_it_opened_last(file, add):
    ann, bo = add("ann", "operator"), add("bo", "viewer")
    visits = [
        ("GET", f"/?token={ann}", ""),
        ("POST", "/", ""),
        ("GET", f"/?token={bo}", ""),
        ("POST", "/", ""),
    ]
    assert ask(guarded(whoami, file), *visits) == [
        (303, ""),
        (200, "ann"),
        (303, ""),
        (403, ""),
    ]


@pytest.mark.parametrize("loss", ["removed", "damaged", "deleted"])
def test_a_token_is_revoked_while_the_server_runs_and_its_streams_end(file, add, loss):
    token = add("ann", "viewer")

    async def stream(scope, receive, send):
        await send({"type": "http.response.start", "status": 200})
        await send({"type": "http.response.body", "body": b"before", "more_body": True})
        if loss == "removed":
            assert main(["user", "remove", "ann", "--users", str(file)]) == 0
        else:
            file.write_text("{") if loss == "damaged" else file.unlink()
        await send({"type": "http.response.body", "body": b"after", "more_body": True})

    assert ask(guarded(stream, file), *[("GET", "/", token)] * 2) == [
        (200, "before"),
        (401, ""),
    ]


def test_a_users_file_that_others_can_read_is_closed_by_an_edit_and_by_a_server(file, add):
    add("ann", "viewer")
    for use in (lambda: add("bo", "viewer"), lambda: guarded(whoami, file)):
        file.chmod(0o644)
        use()
        assert file.stat().st_mode & 0o777 == 0o600


def test_a_token_from_a_released_users_file_still_opens(file):
    user = {
        "name": "ann",
        "role": "viewer",
        "hash": "8d79447d0a009cac52bff1d07cf747ad0b727aef9e68c82a18b5d195abca876b",
    }
    file.write_text(json.dumps({"format": 1, "users": [user]}))
    assert ask(guarded(whoami, file), ("GET", "/", "0123456789abcdef")) == [(200, "ann")]


@pytest.mark.parametrize("bearer", ["wrong", "revoked"])
def test_a_bad_bearer_token_does_not_fall_back_to_the_cookie(file, add, bearer):
    ann, tokens = add("ann", "operator"), {"wrong": "x" * 48, "revoked": add("bo", "operator")}
    UsersFile(file).remove("bo")
    visits = [("GET", f"/?token={ann}", ""), ("POST", "/", tokens[bearer]), ("POST", "/", "")]
    assert ask(guarded(whoami, file), *visits) == [(303, ""), (401, ""), (200, "ann")]


def test_mistakes_are_refused_and_change_nothing(file, add, capsys):
    with pytest.raises(InputError, match="no such file"):
        Access(file.parent, users=str(file))
    add("ann", "viewer")
    before = file.read_text()
    for words, status in (("add ann --role operator", 1), ("remove an", 1), ("add bo --role boss", 2)):
        assert main(["user", *words.split(), "--users", str(file)]) == status
    assert capsys.readouterr().out == "" and file.read_text() == before
    file.write_text("format: 1\n")
    assert main(["user", "add", "bo", "--role", "viewer", "--users", str(file)]) == 2
    assert file.read_text() == "format: 1\n"
