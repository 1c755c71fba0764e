"""A host's link to a running warehouse: the feed, webhooks, articles, levels and exports."""

import json
import re
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import httpx
import psutil
import pytest
from live_commands import running
from live_system import wait_for

Webhook = pytest.importorskip("standardwebhooks").Webhook
pytestmark = pytest.mark.slow

GENERATOR_SETTINGS = {
    "post_hooks": [],
    "literal_enums": True,
    "content_type_overrides": {"application/vnd.sqlite3": "application/octet-stream"},
}
HOST_PROGRAMS = Path(__file__).resolve().parents[3] / ".run/hosts/bin"
needs_host_programs = pytest.mark.skipif(not HOST_PROGRAMS.exists(), reason=".ci/hosts has not been run")


class Host(BaseHTTPRequestHandler):
    def do_POST(self):
        post = self.rfile.read(int(self.headers["content-length"])), dict(self.headers)
        status = self.server.status
        (self.server.taken if status == 204 else self.server.refused).append(post)
        self.send_response(status)
        self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def listening_host():
    with ThreadingHTTPServer(("127.0.0.1", 0), Host) as server:
        server.status, server.taken, server.refused = 204, [], []
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture(scope="module")
def linked(tmp_path_factory):
    with listening_host() as host:
        flags = "--gateway", "--gateway-port", "0", "--notify", f"http://127.0.0.1:{host.server_port}/in"
        with running(tmp_path_factory.mktemp("host"), "--no-markers", "--no-browser", *flags) as desk:
            address = re.search(r"gateway: (http://[\d.:]+)", desk.system.output)[1]
            transport = httpx.HTTPTransport(retries=8)
            with httpx.Client(
                base_url=address, headers=desk.system.authorization, transport=transport, timeout=90
            ) as http:
                yield desk, http, host
            assert desk.system.interrupt() == 0 and "Traceback" not in desk.system.errors


def test_a_host_s_day_from_its_own_exports(linked, tmp_path):
    desk, http, _ = linked
    files = {
        "articles.csv": "sku,description,barcode\ntea,Green tea,4006381333931\njam,Jam,\n",
        "stock.csv": "container,sku,quantity,lot\na,tea,30,L1\nb,tea,30,L10\nc,jam,9,\n",
        "export.csv": "No,Code,Qty\nS1,tea,5\nS1,POST,1\n",
        "map.yaml": "columns: {order_id: No, sku: Code, quantity: Qty}\n"
        "constants: {op: ship, port: desk, lot: L1}\n"
        "skip: [{column: Code, like: [POST], name: postage}]",
        "erp.csv": "sku,quantity\ntea,53\njam,8\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert "2 new articles" in desk.ok("articles import", tmp_path / "articles.csv").out
    assert [each["sku"] for each in desk.ok("articles --json --search green").json] == ["tea"]
    assert "registered 3" in desk.ok("import", tmp_path / "stock.csv").out
    assert "3 on record already" in desk.ok("import", tmp_path / "stock.csv").out
    assert not desk.client.feed(kinds=["alarm"])
    submitting = desk.start("submit", tmp_path / "export.csv", "--mapping", tmp_path / "map.yaml")
    (visit,) = wait_for(lambda: http.get("/stations/desk").json()["waiting"])
    assert "is 7, not 5" in desk.ok("amend S1 --line tea 7 --priority 2").out
    assert "wrong scan" in desk.refused("confirm --scan jam", status=2)
    desk.ok("confirm --scan 010400638133393110L1")
    wait_for(lambda: http.get("/stations/desk").json()["waiting"])
    desk.ok("confirm --port desk")
    assert (
        "skipping 1 row (postage: 1)" in submitting.communicate(timeout=60)[1] and submitting.returncode == 0
    )
    differing = desk.run("reconcile --json", tmp_path / "erp.csv")
    assert (differing.status, [each["sku"] for each in differing.json["differences"]]) == (1, ["jam"])
    desk.ok("correct --taken 6 --more", visit["order"]["id"])
    recall = desk.ok("recall L1 --json").json
    assert [(each["order"], each["pieces"]) for each in recall["issued"]] == [("S1", 8)]
    assert [each["id"] for each in recall["containers"]] == ["a"] and recall == http.get(
        "/recall?lot=L1"
    ).json()
    assert http.get("/recall.csv?lot=L1").text == desk.ok("recall L1 --csv").out
    assert desk.ok("levels --lot L1 --json").json["levels"] == recall["levels"]
    assert desk.ok("feed --json").json == http.get("/feed").json() == desk.client.feed()
    assert "order_ended  ship S1: done" in desk.ok("feed --kind order_ended --order S1").out
    desk.empty()


def test_a_long_poll_answers_with_the_first_entry_of_its_kind_and_the_stream_replays_ends(linked):
    desk, http, _ = linked
    after = http.get("/feed/delivery").json()["newest"]
    assert http.get("/feed", params={"after": after, "wait": 0.3}).json() == []
    assert http.get("/feed?kind=alarms").status_code == 422
    with ThreadPoolExecutor() as threads:
        polling = threads.submit(http.get, "/feed", params={"after": after, "wait": 80, "kind": "alarm"})
        desk.ok("load z --sku oil --order-id in-z")
        for port in ("out", "desk"):
            desk.ok("port close", port)
        assert [entry["code"] for entry in polling.result().json()] == ["no_exit"]
    assert 'cellstore_alarms{code="no_exit"} 1.0' in http.get("/metrics").text
    assert desk.ok("alarms --json").json == http.get("/alarms").json() != []
    for port in ("out", "desk"):
        desk.ok("port open", port)
    with http.stream("GET", "/events", params={"after": after}) as stream:
        data = (json.loads(line[5:]) for line in stream.iter_lines() if line.startswith("data:"))
        assert next(each for each in data if "op" in each) == http.get("/orders/in-z").json()
    desk.empty()


def test_webhooks_are_signed_and_miss_nothing_while_the_host_is_down_and_both_sides_are_killed(linked):
    desk, http, host = linked
    desk.ok("load first --sku nut")
    wait_for(lambda: desk.client.delivery()["delivered"] == desk.client.feed()[-1]["number"])
    host.status = 503
    for name in "xy":
        desk.ok("load --sku nut", name)
    wait_for(lambda: len(host.refused) > 1 and http.get("/feed/delivery").json()["behind"] == 4)
    assert len({(body, headers["webhook-id"]) for body, headers in host.refused}) == 1
    (sender,) = (
        child for child in psutil.Process(desk.system.process.pid).children() if "notify" in child.cmdline()
    )
    sender.kill()
    desk.system.nodes()["state"].kill()
    desk.ok("load last --sku nut")
    host.status = 204
    wait_for(lambda: desk.client.delivery()["delivered"] == desk.client.feed()[-1]["number"])
    checker = Webhook((desk.system.state / "webhook-secret").read_text().strip())
    heard = [entry for body, headers in host.taken for entry in checker.verify(body, headers)]
    assert heard == desk.client.feed()
    desk.empty()


@needs_host_programs
def test_a_generated_client_sends_a_day_s_kinds_of_request(linked, tmp_path):
    desk, http, _ = linked
    (tmp_path / "openapi.json").write_bytes(http.get("/openapi.json").content)
    (tmp_path / "config.yaml").write_text(json.dumps(GENERATOR_SETTINGS))
    words = "generate --path openapi.json --config config.yaml --meta none "
    words += "--output-path cellstore_api --fail-on-warning"
    token = desk.system.authorization["authorization"].split()[1]
    for command in (
        [HOST_PROGRAMS / "openapi-python-client", *words.split()],
        [HOST_PROGRAMS / "python", Path(__file__).with_name("generated_host.py"), str(http.base_url), token],
    ):
        result = subprocess.run(
            command, cwd=tmp_path, env={"PYTHONPATH": "."}, capture_output=True, text=True, timeout=200
        )
        assert result.returncode == 0, result.stdout + result.stderr
    desk.empty()
