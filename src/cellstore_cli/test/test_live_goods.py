"""A day of goods through the commands, the Python client, HTTP and ROS 2."""

import json
import re
from collections import Counter

import httpx
import pytest
from live_commands import run, running
from live_system import wait_for
from plain_client import PlainClient

from cellstore_core.errors import CellstoreError, Code
from cellstore_core.orders.model import Item, Line, Stage
from cellstore_interfaces import msg, srv

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    flags = "--no-browser", "--no-markers", "--gateway", "--gateway-port", "0"
    with running(tmp_path_factory.mktemp("goods"), *flags) as desk:
        yield desk


@pytest.fixture
def desk(shared):
    shared.place("a", (1, 1, 0), ("tea", 50, "L7"), ("jam", 4))
    shared.place("b", (2, 1, 0), ("tea", 50, "L8"))
    yield shared
    shared.empty()
    sums = Counter()
    for movement in shared.client.movements():
        sums[movement.container, movement.sku, movement.lot] += movement.change
    assert not any(sums.values())


@pytest.fixture
def http(desk):
    address = re.search(r"gateway: (http://127\.0\.0\.1:\d+)", desk.system.output)[1]
    transport = httpx.HTTPTransport(retries=8)
    with httpx.Client(
        base_url=address, headers=desk.system.authorization, trust_env=False, timeout=60, transport=transport
    ) as http:
        wait_for(lambda: http.get("/status").is_success)
        yield http


def visit(desk):
    return wait_for(lambda: [o for o in desk.client.snapshot(0).orders if o.stage is Stage.AT_PORT])[0]


def test_the_commands_ship_put_count_and_account_for_it(desk, tmp_path):
    assert "only 100 of tea" in desk.refused("ship S1 --line tea 101")
    sent = "ship S1 --line tea 60 --line jam 2 --by ann --no-wait --json"
    assert desk.ok(sent).json["by"] == "ann" and "accepted before" in desk.ok(sent).err
    for _ in range(2):
        if visit(desk).container == "a":
            assert "take 50 of tea, lot L7; take 2 of jam" in desk.ok("order", visit(desk).id).out
            desk.ok("confirm --sku jam --taken 1 --counted 0 --by bo")
        desk.ok("confirm --by bo")
    lines = [
        {"sku": "tea", "quantity": 60, "taken": 60, "short": 0},
        {"sku": "jam", "quantity": 2, "taken": 1, "short": 1},
    ]
    shipment, status = desk.ok("shipment S1 --json").json, desk.ok("status --json").json
    assert (shipment["id"], shipment["state"], shipment["lines"]) == ("S1", "done", lines)
    assert shipment in status["shipments"] and all(order["container"] for order in status["orders"])
    assert "1 piece short" in desk.ok("shipment S1").out and desk.run("order S1 --wait").status == 1
    assert (shipment["code"], shipment["port"], shipment["slot"]) == ("short", "desk", 1)
    went = desk.ok("movements --lot L7 --json").json[-1]
    assert [went[key] for key in ("container", "change", "cause", "order", "by")] == [
        "a",
        -50,
        "pick",
        "S1",
        "bo",
    ]
    assert desk.ok("history --events --json").json[-1:] and "bo" in desk.ok("history --events").out

    assert desk.ok("put --sku tea --quantity 5 --lot L8 --no-wait --json").json["container"] == "b"
    counting = desk.ok("count b --no-wait --json").json["id"]
    visit(desk)
    desk.ok("confirm")
    assert visit(desk).id == counting
    desk.ok("confirm --sku tea --counted 44")
    assert desk.ends(counting) == "done"
    assert [(m["change"], m["cause"]) for m in desk.ok("movements --container b --json").json][-2:] == [
        (5, "put"),
        (-1, "count"),
    ]
    assert "-1" in desk.ok("movements --sku tea").out and '"count"' in desk.ok("movements --csv").out

    report = desk.ok("report --hours 1 --json --html", tmp_path / "r.html").json
    assert report["lines"]["pieces"] >= 61 and report["ports"][2]["visits"] >= 4
    assert "lines picked" in (tmp_path / "r.html").read_text() and "lines picked" in desk.ok("report").out
    assert "before" in desk.refused("report --since 2091-01-01", status=2)


def test_a_waiting_ship_says_what_to_take_from_each_container(desk):
    with desk.start("ship S9 --line tea 3 --line jam 2 --port desk") as shipping:
        line = next(line for line in shipping.stderr if "to confirm" in line)
        assert "take 3 of tea, lot L7; take 2 of jam" in line and "cellstore confirm a" in line
        desk.ok("confirm")
        assert shipping.wait(60) == 0


def test_a_file_of_orders_ships_puts_and_counts(desk, tmp_path):
    rows = "op;order_id;container;sku;quantity\nship;F;;tea;1\nship;F;;jam;1\nput;;b;чай;2\ncount;;a;;\n"
    (tmp_path / "o.csv").write_bytes(rows.encode("cp1251"))
    assert "--encoding" in desk.refused("submit", tmp_path / "o.csv", status=2)
    with desk.start("submit --json --encoding cp1251 --by cy", tmp_path / "o.csv") as submitting:
        wait_for(lambda: desk.run("confirm").status and submitting.poll() is not None)
        assert json.loads(submitting.stdout.read())["done"] == 3
    assert desk.client.order("F").request.by == "cy" and desk.client.stock(sku="чай")


@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_an_export_is_imported_whole_or_not_at_all(desk, tmp_path, form):
    desk.ok("hold a --note", "a long\nnote " * 40)
    file, before = tmp_path / f"stock.{form}", desk.client.stock()
    file.write_text(desk.ok("stock --csv").out) if form == "csv" else desk.ok("stock --xlsx", file)
    assert "2 on record already" in desk.ok("import", file).out
    desk.empty()
    last = list(desk.client.history(events=True))[-1].number
    desk.ok("import", file)
    assert desk.client.stock() == before
    assert "mismatch" not in {entry.event for entry in desk.client.history(last, events=True)}
    (tmp_path / "other.csv").write_text("container,at,sku,quantity,lot\nb,2 1 0,tea,49,L8\nc,1 2 0,,,\n")
    assert "b (goods)" in desk.refused("import", tmp_path / "other.csv") and desk.client.stock() == before


def test_the_gateway_does_the_same_and_takes_a_confirmation_twice(desk, http):
    assert http.post("/holds", json={"lot": "L7", "note": "recall", "by": "di"}).is_success
    assert [(h["lot"], h["note"], h["by"]) for h in http.get("/holds").json()] == [("L7", "recall", "di")]
    assert desk.ok("holds --json").json == http.get("/holds").json() and "recall" in desk.ok("holds").out
    order = {"op": "ship", "order_id": "H", "lines": [{"sku": "tea", "quantity": 3}]}
    assert [http.post("/orders", json=order).status_code for _ in range(2)] == [201, 200]
    waiting = visit(desk)
    assert http.get(f"/orders/{waiting.id}").json()["instructions"][0]["lot"] == "L8"
    answers = [http.post(f"/orders/{waiting.id}/confirm", json={"taken": 3}) for _ in range(2)]
    assert [answer.status_code for answer in answers] == [200, 200] and answers[0].text == answers[1].text
    shipment = http.get("/shipments/H?wait=60").json()
    assert shipment["lines"][0]["taken"] == 3 and shipment in http.get("/shipments?state=done").json()
    assert [m["change"] for m in http.get("/movements?order=H").json()] == [-3]
    assert http.get(f"/shipments/{waiting.id}").status_code == 404
    assert http.get("/report?since=2020-01-01T00:00:00Z").json()["lines"]["picked"]
    assert http.get("/report?since=yesterday").status_code == 422
    assert http.post("/holds/release", json={"lot": "L7"}).is_success and not http.get("/holds").json()
    assert http.post("/orders", json={"op": "count", "sku": "tea", "order_id": "C"}).status_code == 201
    assert http.post("/orders/C/cancel?wait=60", json={"by": "ed"}).json()["state"] == "cancelled"
    assert [e.by for e in desk.client.history(events=True) if (e.event, e.order) == ("cancel", "C")] == ["ed"]


def test_a_users_orders_and_acts_are_theirs_whatever_they_say(desk, tmp_path):
    file = tmp_path / "users.json"
    token = run("user", "add", "fay", "--role", "operator", "--users", file).out.strip()
    with desk.start("gateway --port 0 --users", file) as gateway:
        try:
            address, headers = gateway.stdout.readline().split()[-1], {"authorization": f"Bearer {token}"}
            with httpx.Client(base_url=address, headers=headers, trust_env=False, timeout=60) as http:
                order = http.post("/orders", json={"op": "count", "container": "b", "by": "other"}).json()
                assert http.post(f"/orders/{visit(desk).id}/confirm", json={"counted": 49}).is_success
                assert order["by"] == http.get("/movements?container=b").json()[-1]["by"] == "fay"
                run("user", "remove", "fay", "--users", file)
                assert http.get("/status").status_code == 401
        finally:
            gateway.terminate()


def test_the_python_client_does_the_same(desk):
    client = desk.client
    with pytest.raises(CellstoreError) as refusal:
        client.ship("P", [("rice", 1)])
    assert refusal.value.code is Code.NO_STOCK
    client.ship("P", [("jam", 1), Item("tea", 2, "L7")])
    orders = [client.put("oil", 3, container="a"), client.count("a")]
    for figures in ({}, {"added": 2}, {}):
        client.confirm(order_id=visit(desk).id, **figures)
    assert client.shipment("P").lines == (Line("jam", 1, 1, 0), Line("tea", 2, 2, 0))
    assert [desk.ends(order.id) for order in orders] == ["done", "done"] and orders[0].request.by
    assert [movement.change for movement in client.movements(sku="oil")] == [2]


def test_ros_goals_do_the_same(desk):
    plain = PlainClient(desk.system.namespace)
    try:
        shipping = plain.send("ship", order_id="R", lines=[msg.Item(sku="jam", quantity=9)], partial=True)
        others = [plain.send("put", sku="jam", quantity=1), plain.send("count", "b")]
        for _ in range(3):
            assert plain.operate("confirm", order=visit(desk).id, by="robot").code == Code.OK
        assert [(line.taken, line.missing) for line in plain.ending(shipping).result.lines] == [(4, 5)]
        assert [plain.ending(sent).result.error_code for sent in others] == [
            Code.OK
        ] * 2 and shipping.feedback
        assert [m.by for m in plain.call(srv.GetMovements, "get_movements", order="R").movements] == ["robot"]
        assert json.loads(plain.call(srv.GetReport, "get_report").reply.message)["orders"]["done"]
    finally:
        plain.close()
