import base64
import json
import re
import signal
import socket
import sqlite3
import subprocess
import time
from collections import Counter
from contextlib import ExitStack, closing
from urllib.parse import quote

import httpx
import pytest
from live_commands import AWKWARD_IDS, WAREHOUSE, running
from live_system import CELLSTORE, isolate, wait_for
from openapi_check import check_answers
from prometheus_client.parser import text_string_to_metric_families

from cellstore_core.orders.model import Container
from cellstore_core.protocol.bus import Injection
from cellstore_core.storage.folder import DATABASE

TOKEN = "0123456789abcdef"

pytestmark = pytest.mark.slow


def connect(announcement, headers=None):
    address = re.search(r"(?:gateway:|listening on) (http://127\.0\.0\.1:\d+)", announcement)[1]
    return httpx.Client(base_url=address, headers=headers, trust_env=False, timeout=60)


def is_up(http):
    try:
        return http.get("/status").is_success
    except httpx.ConnectError:
        return False


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    flags = "--gateway", "--gateway-port", "0"
    with (
        running(tmp_path_factory.mktemp("gateway"), *flags) as desk,
        connect(desk.system.output, desk.system.authorization) as http,
    ):
        wait_for(lambda: is_up(http))
        check_answers(http)
        yield desk, http


@pytest.fixture
def desk(shared):
    return shared[0]


@pytest.fixture
def http(shared):
    yield shared[1]
    shared[0].empty()


def read_events(lines, until):
    events, fields = [], {}
    for line in lines:
        if line:
            key, _, value = line.partition(": ")
            fields[key] = value
            continue
        if "event" in fields:
            events.append((fields["event"], fields.get("id"), json.loads(fields["data"])))
            if until(events[-1][2]):
                return events
        fields = {}
    raise AssertionError(f"the stream ended after {events}")


def test_orders_have_the_same_ids_as_everywhere_else(desk, http):
    order = {"op": "load", "container": "a", "order_id": "wms-1", "mass": 5, "port": None, "sku": "bolt"}
    first = http.post("/orders?wait=60", json=order)
    assert (first.status_code, first.json()["state"]) == (201, "done")
    again = http.post("/orders", json=order)
    assert (again.status_code, again.json()) == (200, first.json())
    assert desk.ok("load a --mass 5 --sku bolt --order-id wms-1 --json").json == first.json()
    assert first.json() in http.get("/orders?state=done").json()
    assert http.get("/orders?state=queued").json() == []

    clash = http.post("/orders", json=order | {"container": "b"})
    assert (clash.status_code, clash.json()["code"]) == (409, "order_id_conflict")
    assert http.get("/orders/none").status_code == 404
    moved = http.post("/orders?wait=60", json={"op": "relocate", "container": "a", "to": [1, 2, 1]})
    assert moved.json()["cell"] == [1, 2, 1]
    assert [c["id"] for c in http.get("/stock?sku=bolt&at=1,2,1").json()] == ["a"]
    assert http.get("/stock?sku=nut").json() == []
    assert http.get("/wear?top=1").json()[0]["limit"] is None


def test_awkward_ids_stay_text_and_orders_are_cancelled(http):
    assert http.post("/pause", json={"note": "lunch"}).is_success
    for name in AWKWARD_IDS:
        http.post("/orders", json={"op": "load", "container": name, "order_id": name})
        path = f"/orders/{quote(name, safe='')}"
        order = http.get(path).json()
        assert (order["id"], order["container"], "lunch" in order["reason"]) == (name, name, True)
        assert http.post(f"{path}/cancel?wait=60").json()["state"] == "cancelled"
    assert http.post("/resume").json() == {"message": "running"}


def test_a_pick_is_announced_ordered_and_confirmed(desk, http):
    desk.place("a", (2, 0, 0), ("bolt", 10))
    announcement = {"sku": "bolt", "expected": "2931-05-04T14:30:00+02:00"}
    assert http.post("/announcements", json=announcement).is_success
    assert [a["sku"] for a in http.get("/status").json()["announcements"]] == ["bolt"]
    http.post("/orders", json={"op": "unload", "sku": "bolt", "pick": True, "port": "desk", "order_id": "p"})
    wait_for(lambda: http.get("/orders/p").json()["stage"] == "at_port")
    assert http.post("/orders//confirm").status_code == 404
    assert http.post("/orders/p/confirm", json={"taken": 11}).status_code == 422
    assert http.post("/orders/p/confirm", json={"taken": 4}).is_success
    assert http.post("/orders/p/confirm", json={"taken": 4}).status_code == 200
    assert http.post("/orders/p/confirm", json={"taken": 3}).status_code == 409
    assert http.get("/orders/p?wait=60").json()["state"] == "done"
    assert http.get("/stock?container=a").json()[0]["items"][0]["quantity"] == 6


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (b'{"op": "load", "container": 7}', "put it in quotes"),
        (b'{"op": "load", "container": "a", "mas": 1}', "did you mean 'mass'"),
        (b'{"op": "load", "container": "a", "mass": NaN}', "not NaN"),
        (b'{"op": "load", "container": "a", "mass": -1}', "above 0"),
        (b'{"op": "load", "container": "a", "mass": "5"}', "must be a number"),
        (b'{"op": "load", "container": "a", "container": "b"}', "twice"),
        (b'{"op": "load", "container": "a\\u0000b"}', "control character"),
        (b'{"op": "load", "container": "\\ud800"}', "control character"),
        (b'{"op": "load", "container": "a", "to": [1, 1, 1]}', "takes no to"),
        (b'{"op": "load", "container": "a", "due": "2031-05-04 14:30"}', "is not a time"),
        (b'{"op": "relocate", "container": "a"}', "needs a cell"),
        (b'{"op": "unload"}', "needs a container or a sku"),
        (b"[" * 5000, "nested deeper"),
        (b"\xff", "UTF-8"),
        (b"", "op is missing"),
        (b'{"op": "load", "container": "a", "items": [{}]}', "an item needs a sku"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_malformed_order_is_refused_with_its_fault(desk, http, body, words):
    answer = http.post("/orders", content=body, headers={"content-type": "application/json"})
    assert (answer.status_code, answer.json()["code"]) == (422, "invalid")
    assert words in answer.json()["error"]
    assert not desk.client.snapshot(0).orders and not desk.positions()


@pytest.mark.parametrize(
    "path",
    [
        "/stock?skew=a",
        "/stock?sku=a&sku=b",
        "/stock?at=1",
        "/history?after=-1",
        "/search/stock?only=open",
        "/search/orders?text=%00",
    ],
)
def test_a_malformed_query_is_refused(http, path):
    assert http.get(path).status_code == 422


def test_the_stream_tells_of_orders_and_resumes_without_a_gap(desk, http):
    desk.client.pause()
    with http.stream("GET", "/events") as stream:
        lines = stream.iter_lines()
        next(lines)
        desk.client.resume()
        desk.client.load("a", order_id="streamed", port="in")
        events = read_events(lines, lambda data: data.get("state") == "done")
    assert events[0][0] == "notice" and events[0][2]["event"] == "resume"
    transfers = [event for event in events if event[0] == "transfer"]
    assert [data for _, _, data in transfers] == http.get(f"/history?after={events[0][1]}").json()
    assert len(transfers) >= 2

    with http.stream("GET", "/events", headers={"last-event-id": transfers[0][1]}) as stream:
        assert read_events(stream.iter_lines(), lambda data: data == transfers[-1][2]) == transfers[1:]


def test_many_streams_each_get_every_event_once(desk, http):
    with ExitStack() as streams:
        readers = []
        for number in range(5):  # each joins while the warehouse moves
            readers.append(streams.enter_context(http.stream("GET", "/events?after=0")).iter_lines())
            last = desk.client.load(f"c{number}", port="in").id
        desk.client.wait(last)
        desk.client.pause(note="the end")
        heard = [read_events(lines, lambda data: "the end" in data.get("text", "")) for lines in readers]
    numbers = [[int(number) for _, number, _ in events if number] for events in heard]
    ends = [entry["number"] for entry in desk.client.feed(kinds=["order_ended"])]
    told = sorted([entry.number for entry in desk.client.history(events=True)] + ends)
    assert numbers == [[number for number in told if number <= numbers[0][-1]]] * 5


def test_prometheus_gets_the_stock_and_the_orders(desk, http):
    def figures():
        families = text_string_to_metric_families(http.get("/metrics").text)
        return Counter({(s.name, *s.labels.values()): s.value for family in families for s in family.samples})

    key, before = ("cellstore_orders_ended_total", "load", "done"), figures()
    desk.client.wait(desk.client.load("a").id)
    wait_for(lambda: figures()[key] == before[key] + 1)
    after = figures()
    assert (after["cellstore_containers",], after["cellstore_storage_cells",]) == (1, 21)
    assert (
        after["cellstore_mode", "running"]
        == after["cellstore_segment_up", "low"]
        == after["cellstore_up",]
        == 1
    )


def test_every_route_answers_as_the_document_says(desk, http):
    unseen, document = check_answers(http), http.get("/openapi.json").json()

    def post(path, **body):
        answer = http.post(path, json=body)
        assert answer.is_success, answer.text
        return answer.json()

    def get_all():
        for method, path in sorted(unseen_at_first):
            if method == "GET" and path != "/events":
                query = {"lot": "L7"} if path.startswith("/recall") else {}
                path = path.format(order_id="truck", port="desk", sku="bolt")
                assert http.get(path, params=query).is_success, path

    unseen_at_first = set(unseen)
    with http.stream("GET", "/events"):
        pass
    body = document["paths"]["/orders"]["post"]["requestBody"]["content"]["application/json"]
    assert http.post("/orders?wait=60", json=body["schema"]["examples"][0]).json()["state"] == "done"
    post("/orders", op="ship", order_id="truck", lines=[{"sku": "bolt", "quantity": 2}], port="desk")
    (visit,) = wait_for(lambda: http.get("/stations/desk").json()["waiting"])
    assert [(task["verb"], task["sku"], task["quantity"]) for task in visit["tasks"]] == [("take", "bolt", 2)]
    post("/articles", articles=[{"sku": "bolt", "barcodes": ["4006381333931"], "capacity": 900}])
    post("/articles/import", file=base64.b64encode(b"sku,unit\nbolt,box\n").decode())
    assert post("/scan", scan="]E04006381333931")["skus"] == ["bolt"]
    post("/orders/truck/amend", priority=2)
    post("/holds", sku="nut")
    post("/announcements", sku="nut", expires=time.time() + 5)
    post("/out-of-service", at=[0, 2, 1])
    get_all()
    post("/in-service", at=[0, 2, 1])
    post("/reset-wear", at=[0, 2, 1])
    post("/holds/release", sku="nut")
    post(f"/orders/{visit['order']['id']}/confirm")
    post(f"/orders/{visit['order']['id']}/correct", taken=3, more=True)
    assert desk.ends(visit["order"]["id"]) == "done"

    for act in ("reverse", "retry", ""):
        post("/orders?wait=60", op="relocate", container="box-1", to=[1, 2, 0])
        desk.client.inject("low", Injection("jam", ((2, 2, 0),)))
        jams = post("/orders", op="relocate", container="box-1", to=[2, 2, 0])["id"]
        wait_for(lambda: "stuck" in [fault["kind"] for fault in http.get("/overview").json()["faults"]])
        desk.client.inject("low", Injection("clear"))
        if act:
            post(f"/{act}")
            assert desk.ends(jams) == "done"
    get_all()
    post("/pause")
    post(f"/orders/{jams}/cancel")
    desk.client.inject("low", Injection("put", containers=(Container("box-1", (1, 1, 0)),)))
    post("/locate", container="box-1", at=[1, 1, 0])
    post("/reset-fault")
    post("/write-off", container="box-1")
    post("/register", containers=[{"id": "box-1", "at": [1, 1, 0]}])
    desk.place("dated", (2, 1, 1), ("jam", 1, "L1"))
    post("/set-expiry", sku="jam", lot="L1", expiry="2931-06-01")
    assert http.get("/stock?sku=jam").json()[0]["items"][0]["expiry"] == "2931-06-01"
    post("/stop")
    post("/resume")

    stock = base64.b64encode("container;x;y;z;colour\nящик;0;2;0;red\n".encode("cp1251")).decode()
    imported = post("/import", file=stock, encoding="cp1251")
    assert imported["registered"] == 1 and "ящик" in desk.positions()
    assert "the file, line 1: ignoring" in imported["message"] and "colour" in imported["message"]
    layout = base64.b64encode(http.get("/layout").content).decode()
    post("/ports/add", port="side", kind="load", at=[0, 1, 1])
    for act in ("close", "open", "turn"):
        post(f"/ports/{act}", port="side")
    assert "side" in post("/layout/diff", file=layout)["difference"]
    post("/ports/remove", port="side")
    post("/layout/apply", file=layout)
    after_a_restore = {"/accept-positions": {}, "/verify": {}, "/identify": {"container": "a"}}
    assert {http.post(path, json=body).json()["code"] for path, body in after_a_restore.items()} == {
        "not_now"
    }
    assert unseen == {("POST", path) for path in after_a_restore}


@pytest.mark.parametrize(
    ("path", "body", "words"),
    [
        ("/import", {}, "file is missing"),
        ("/import", {"file": "no base64!"}, "not base64"),
        ("/import", {"file": "eCx5CjEsMg==", "nte": ""}, "did you mean 'note'"),
        ("/import", {"file": "eCx5CjEsMg=="}, "the file"),
        ("/layout/apply", {"file": "Zm9ybWF0OiAx"}, "size"),
        ("/locate", {"container": "a"}, "needs a cell"),
    ],
)
def test_a_malformed_act_is_refused_with_its_fault(http, path, body, words):
    answer = http.post(path, json=body)
    assert answer.status_code == 422 and words in answer.json()["error"]


def test_the_guard_stands_in_front_of_the_gateway(desk, http):
    assert http.post("/pause", headers={"origin": "https://shop.example"}).status_code == 403
    for path in ("/backup", "/status", "/metrics", "/events", "/openapi.json", "/docs"):
        assert httpx.get(http.base_url.join(path), trust_env=False).status_code == 401
    assert http.post("/pause", data={"note": "a form"}).status_code == 415
    assert desk.client.snapshot().condition.mode == "running"


def test_on_its_own_it_wants_its_token_and_says_that_no_warehouse_runs(tmp_path):
    (tmp_path / "token").write_text(f"{TOKEN}\n")
    command = [
        *CELLSTORE,
        "gateway",
        "--port",
        "0",
        "--token-file",
        tmp_path / "token",
        "--namespace",
        isolate(),
    ]
    command = ["env", "CELLSTORE_TIMEOUT=1", *command]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as gateway:
        try:
            with connect(gateway.stdout.readline()) as http:
                assert http.get("/stock").status_code == 401
                answer = http.get("/stock", headers={"authorization": f"Bearer {TOKEN}"})
                assert (answer.status_code, answer.json()["code"]) == (503, "unreachable")
                http.headers["authorization"] = f"Bearer {TOKEN}"
                events = http.get("/events")  # on any other status, a browser would never try again
                assert events.status_code == 200 and "retry: " in events.text and "event: gone" in events.text
                assert "cellstore_up 0" in http.get("/metrics").text
        finally:
            gateway.send_signal(signal.SIGINT)
        assert (gateway.communicate(timeout=30)[1], gateway.returncode) == ("", 0)


def test_on_its_own_with_no_token_it_makes_one_and_prints_a_link(desk):
    with desk.start("gateway --port 0") as gateway:
        try:
            link, token = (gateway.stdout.readline().split()[-1] for _ in range(2))
            with connect(f"listening on {link}") as http:
                assert http.get("/me").status_code == 401 and token not in link
                assert http.get("/me", headers={"authorization": f"Bearer {token}"}).is_success
                assert http.get(link, follow_redirects=True).url.raw_path == b"/docs"
                assert http.get("/me").json()["role"] == "maintainer"
        finally:
            gateway.terminate()


def test_only_its_owner_can_read_anything_in_the_state_folder(desk, http):
    state = desk.system.state
    modes = {path.name: path.stat().st_mode & 0o077 for path in (state, *state.rglob("*"))}
    assert {"token", DATABASE, "started-with.yaml"} <= modes.keys() and not any(modes.values()), modes


def test_up_refuses_a_gateway_port_that_is_taken(http, tmp_path):
    (tmp_path / "w.yaml").write_text(WAREHOUSE)
    flags = ["--namespace", isolate(), "--gateway", "--gateway-port", str(http.base_url.port)]
    command = [*CELLSTORE, "up", tmp_path / "w.yaml", "--state", tmp_path / "state", *flags]
    result = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert result.returncode == 1 and "another program has that port" in result.stderr


def test_ctrl_c_prints_no_traceback_for_readers_that_have_stopped_reading(tmp_path):
    with running(tmp_path, "--gateway", "--gateway-port", "0") as desk, ExitStack() as readers:
        with connect(desk.system.output, desk.system.authorization) as http:
            wait_for(lambda: is_up(http))
        desk.client.pause(note="x" * 500)
        with closing(sqlite3.connect(desk.system.state / DATABASE, timeout=30)) as db, db:
            names = ", ".join(
                f'"{column[1]}"' for column in db.execute("PRAGMA table_info(history)").fetchall()[1:]
            )
            copy = f"INSERT INTO history ({names}) SELECT {names} FROM history WHERE event = 'pause' LIMIT 1"
            db.executemany(copy, [()] * 20_000)  # far more than a socket holds
        for _ in range(10):
            reader = readers.enter_context(socket.create_connection(("127.0.0.1", http.base_url.port), 60))
            headers = f"Host: 127.0.0.1\r\nAuthorization: {http.headers['authorization']}"
            reader.sendall(f"GET /events?after=0 HTTP/1.1\r\n{headers}\r\n\r\n".encode())
            lines = readers.enter_context(reader.makefile("rb"))
            assert any(line.startswith(b"event: notice") for line in lines)
        assert desk.system.interrupt() == 0
    assert "Traceback" not in desk.system.errors
