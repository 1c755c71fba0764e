import csv
import io
import re
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import pairwise

import pytest
from live_commands import AWKWARD_IDS, WAREHOUSE, run, running
from live_system import CONFIG, isolate, wait_for

from cellstore_client import Client
from cellstore_core.errors import CellstoreError, Code
from cellstore_core.orders.model import Container, Item, Stage
from cellstore_core.protocol.acts import Act, Verb
from cellstore_core.protocol.bus import Injection
from cellstore_core.tables.stock import read_stock
from cellstore_interfaces import srv
from cellstore_ros import names
from cellstore_ros.lifecycle import open_node
from cellstore_ros.presence import lock_role

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    with running(tmp_path_factory.mktemp("commands")) as desk:
        yield desk


@pytest.fixture
def desk(shared):
    yield shared
    shared.empty()


def write(path, *rows):
    with path.open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    return path


def test_a_warehouse_that_discovery_has_not_found_yet_is_not_said_to_be_missing():
    namespace = isolate()
    with (
        open_node("unseen", namespace) as node,
        closing(lock_role(node, names.STATE)),
        Client(namespace, timeout=0.1, patience=0.5) as client,
        pytest.raises(CellstoreError, match="the warehouse has not answered"),
    ):
        client.order("any")


def test_a_warehouse_that_has_a_read_but_does_not_answer_is_not_said_to_be_missing():
    namespace = isolate()
    with open_node("mute", namespace) as node, Client(namespace, timeout=30, patience=0.5) as client:
        node.create_service(srv.GetOrder, names.GET_ORDER, print)  # nothing spins it
        with pytest.raises(CellstoreError, match="the warehouse has not answered"):
            client.order("any")


def test_a_command_says_that_nothing_is_running(monkeypatch):
    namespace = isolate()
    monkeypatch.delenv("CELLSTORE_TIMEOUT")
    result = run("status", "--json", "--namespace", namespace)
    assert (result.status, result.out) == (1, "")
    assert "no warehouse is running" in result.err
    monkeypatch.setenv("CELLSTORE_TIMEOUT", "nan")
    result = run("status", "--namespace", namespace)
    assert result.status == 2 and "CELLSTORE_TIMEOUT" in result.err


def test_a_container_goes_in_across_and_out(desk):
    loaded = desk.ok("load a --mass 12.5 --sku bolt --item nut quantity=3 lot=007 --port in --json").json
    assert (loaded["op"], loaded["container"], loaded["state"]) == ("load", "a", "done")
    assert "arrived at 1 2 1" in desk.ok("relocate a --to 1 2 1").out

    status = desk.ok("status --json").json
    assert [(c["id"], c["at"], c["mass"]) for c in status["containers"]] == [("a", [1, 2, 1], 12.5)]
    assert status["sensors"] == [[1, 2, 1]] and loaded in status["orders"]
    assert desk.client.stock()[0].items == (Item("bolt"), Item("nut", 3, "007"))

    assert "left at port out, cell 3 2 1" in desk.ok("unload --sku nut --port out").out
    trail = desk.ok("history --json --container a").json
    assert trail[0]["from"] is None and trail[-1]["to"] is None and trail[0]["order"] == loaded["id"]
    assert [step["to"] for step in trail[:-1]] == [step["from"] for step in trail[1:]]
    rows = list(csv.DictReader(io.StringIO(desk.ok("history --csv --last 1").out)))
    assert [(row["container"], row["from"], row["to"]) for row in rows] == [("a", "3 2 1", "")]


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("unload nobody", "unknown_container"),
        ("unload --sku nothing", "no_stock"),
        ("load here", "duplicate_container"),
        ("load b --mass 51", "overweight"),
        ("load b --port out", "wrong_port"),
        ("relocate here --to 9 9 9", "wrong_cell"),
    ],
)
def test_a_refused_order_says_why_and_changes_nothing(desk, line, code):
    desk.place("here", (1, 1, 0))
    before = desk.client.snapshot(1000)
    result = desk.run(line, "--json")
    assert (result.status, result.json["state"], result.json["code"]) == (1, "failed", code)
    assert result.json["reason"] in result.err
    after = desk.client.snapshot(1000)
    assert (after.containers, after.orders) == (before.containers, before.orders)


def test_an_order_id_attaches_to_its_order_and_to_no_other(desk):
    first = desk.ok("load a --port in --order-id once --json").json
    assert desk.ok("load a --port in --order-id once --json").json == first
    assert desk.ok("order once --wait --json").json == first
    assert "was used for another order" in desk.refused("load b --order-id once")
    assert "there is no order" in desk.refused("order twice")
    assert "is done" in desk.refused("cancel once")
    assert "but no sku" in desk.refused("load b --lot 7", status=2)


def test_ids_stay_text_everywhere(desk, tmp_path):
    rows = [("load", name, name, name) for name in AWKWARD_IDS]
    desk.ok("submit", write(tmp_path / "in.csv", ("op", "container", "order_id", "sku"), *rows))
    status = desk.ok("status --json").json
    assert sorted(container["id"] for container in status["containers"]) == sorted(AWKWARD_IDS)
    assert set(AWKWARD_IDS) <= {order["id"] for order in status["orders"]}
    for table in (desk.ok("status").out, desk.ok("stock").out, desk.ok("history").out):
        assert all(name in table for name in AWKWARD_IDS)
    exported = tmp_path / "stock.csv"
    exported.write_text(desk.ok("stock --csv").out)
    assert {(c.id, c.items[0].sku) for c in read_stock(exported)} == {(name, name) for name in AWKWARD_IDS}
    assert desk.ok("unload --port out --json", "1e3").json["container"] == "1e3"


def test_submit_keeps_file_order_and_does_no_row_twice(desk, tmp_path):
    rows = [(op, name, port) for name in "abc" for op, port in (("load", "in"), ("unload", "out"))]
    file = write(tmp_path / "orders.csv", ("op", "container", "port"), *rows)
    assert "6 done (0 done already)" in desk.ok("submit --batch first", file).out
    sequence = [desk.client.order(f"first-{row}").sequence for row in range(1, 7)]
    assert sequence == sorted(sequence)
    transfers = len(list(desk.client.history()))
    assert "6 done (6 done already)" in desk.ok("submit --batch first", file).out
    assert len(list(desk.client.history())) == transfers

    assert desk.ok("submit --batch second --window 1 --json", file).json["done_already"] == 0
    orders = [desk.client.order(f"second-{row}") for row in range(1, 7)]
    assert all(one.ended <= other.accepted for one, other in pairwise(orders))


def test_submit_names_refused_rows_and_sends_nothing_from_a_malformed_file(desk, tmp_path):
    malformed = write(tmp_path / "bad.csv", ("op", "container"), ("load", "a"), ("lod", "b"))
    assert "line 3" in desk.refused("submit", malformed, status=2)
    assert not desk.positions()
    result = desk.run(
        "submit", write(tmp_path / "o.csv", ("op", "container"), ("unload", "x"), ("load", "a"))
    )
    assert result.status == 1 and "line 2" in result.err and "1 refused" in result.out
    assert list(desk.positions()) == ["a"]


def test_submit_heeds_the_time_column_only_if_asked(desk, tmp_path):
    file = write(tmp_path / "t.csv", ("op", "container", "time"), ("load", "a", 0), ("load", "b", 3600))
    start = time.time()
    desk.ok("submit --timed --speed 3600 --batch timed", file)
    assert desk.client.order("timed-2").accepted >= start + 1
    desk.ok("submit --timed --batch timed", file)  # rows that are done do not wait for their hour
    desk.ok("submit", write(tmp_path / "u.csv", ("op", "container", "time"), ("load", "c", 3600)))


def test_ctrl_c_leaves_the_order_open_and_says_how_to_go_on(desk):
    desk.ok("pause --note lunch")
    with desk.start("load a --order-id waits") as process:
        assert "paused: lunch" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        out, err = process.communicate(timeout=30)
    assert (process.returncode, out) == (130, "")
    assert "Traceback" not in err and "goes on" in err and "cellstore cancel waits" in err
    assert "the warehouse is paused: lunch" in desk.ok("status").out
    assert "cancelled" in desk.ok("cancel waits").out
    assert "cancelled" in desk.refused("order waits --wait")


def test_a_stop_holds_until_resume_and_is_recorded(desk):
    desk.ok("stop --note smoke")
    assert desk.ok("load a --no-wait --order-id later --json").json["state"] == "queued"
    assert desk.ok("status --json").json["mode"] == "stopped"
    desk.ok("resume")
    assert desk.ends("later") == "done"
    assert "(smoke)" in desk.ok("history --events").out
    assert "no restored positions" in desk.refused("accept-positions")


def jam(desk, order_id):
    desk.place("a", (2, 2, 1))
    desk.ok("inject jam --at 3 2 1")
    desk.ok("unload a --port out --no-wait --order-id", order_id)
    wait_for(lambda: "stuck" in desk.client.order(order_id).reason)


def test_a_jam_goes_from_alarm_to_finished_order_by_commands_alone(desk):
    jam(desk, "jammed")
    status = desk.ok("status --json").json
    assert [(c["at"], c["towards"]) for c in status["containers"]] == [([2, 2, 1], [3, 2, 1])]
    assert {"at": [3, 2, 1], "cause": "fault"}.items() <= min(
        status["blocked"], key=lambda block: (block["at"] != [3, 2, 1], block["cause"])
    ).items()
    assert "`retry` or `reverse`" in desk.ok("status").out
    desk.ok("inject clear")
    desk.ok("retry a")
    assert "left at port out" in desk.ok("order jammed --wait").out
    assert "no such transfer is stuck" in desk.refused("retry")


def test_a_jam_can_be_reversed(desk):
    jam(desk, "turned")
    desk.client.pause()
    desk.ok("inject clear --segment high")
    desk.ok("reverse --at 3 2 1")
    # The cells are no longer blocked as soon as the drives run, which is before the container is back.
    wait_for(lambda: all(transfer.phase == "planned" for transfer in desk.client.snapshot().transfers))
    assert not desk.blocked()
    assert desk.client.snapshot().sensors == ((2, 2, 1),)


def test_a_container_lifted_out_of_a_jam_is_written_off(desk):
    jam(desk, "lost")
    desk.client.inject("high", Injection("clear"))
    desk.ok("inject remove --at 2 2 1")
    wait_for(lambda: desk.run("write-off a").status == 0)
    assert desk.client.order("lost").code is Code.WRITTEN_OFF
    desk.ok("reset-fault")
    assert "no fault" in desk.refused("reset-fault --at 3 2 1")


def test_the_record_is_corrected_to_what_is_found(desk):
    desk.place("a", (1, 1, 0))
    desk.ok("inject put --container a --at 2 1 0")
    desk.ok("inject put --container b --at 0 2 0")
    wait_for(lambda: len(desk.blocked()) == 3)
    floor = desk.ok("sensors low").out.splitlines()[2:5]
    assert [line.split()[1:] for line in floor] == [list("?..."), list(".!?."), list("....")]
    desk.ok("locate a --at 2 1 0")
    desk.ok("register b --at 0 2 0 --sku nut --quantity 4")
    wait_for(lambda: not desk.blocked())
    low = desk.ok("sensors --json").json[0]
    assert low["sensors"] == low["recorded"] == [[0, 2, 0], [2, 1, 0]]
    assert desk.client.stock(at=(0, 2, 0))[0].items == (Item("nut", 4),)
    assert "did you mean 'low'" in desk.refused("sensors lo")


def test_an_imported_stock_is_found_held_and_issued(desk, tmp_path):
    header = ("container", "at", "sku", "quantity", "lot", "expiry")
    rows = [
        ("a", "1 1 0", "tea", 5, "L1", "2031-06-01"),
        ("b", "1 1 1", "tea", 7, "L2", "2031-01-01"),
        ("c", "2 1 1", "jam", 1, "L2", ""),
    ]
    assert "outside" in desk.refused("import", write(tmp_path / "no.csv", header, *rows, ("d", "9 9 9")))
    assert not desk.client.snapshot().sensors and not desk.positions()
    file = write(tmp_path / "stock.csv", header, *rows)
    assert "registered 3 containers" in desk.ok("import", file).out
    assert "3 on record already" in desk.ok("import", file).out
    assert "2 containers, 12 pieces" in desk.ok("stock --sku tea").out
    assert [c["id"] for c in desk.ok("stock --lot L2 --json").json] == ["b", "c"]

    desk.ok("hold --lot L2 --note recall")
    assert "on hold: recall" in desk.refused("unload c")
    desk.ok("release b")
    desk.ok("announce --sku tea --port out --expected +0:10")
    (announced,) = desk.client.snapshot().announcements
    assert announced.expected == pytest.approx(time.time() + 600, abs=120)
    line = "unload --sku tea --issue expiry --priority 3 --group truck --port out --json --due"
    issued = desk.ok(line, "2031-05-04T14:30:00+00:00").json
    assert [issued[key] for key in ("container", "priority", "group", "due")] == ["b", 3, "truck", 1935671400]


@pytest.mark.parametrize("port", ["desk", "out"])
def test_a_picked_container_goes_back_in_until_it_is_empty(desk, port):
    desk.place("a", (2, 1, 0), ("bolt", 10))
    for pieces, figures in ((3, "--taken 4 --more --mass 8"), (6, "")):
        order_id = f"{port}-{pieces}"
        desk.ok(f"unload --sku bolt --quantity {pieces} --pick --port {port} --no-wait --order-id", order_id)
        wait_for(lambda order_id=order_id: desk.client.order(order_id).stage is Stage.AT_PORT)
        desk.ok(f"confirm a {figures}")
        assert desk.ends(order_id) == "done"
        left = [(c.items, c.mass) for c in desk.client.stock()]
        assert left == ([((Item("bolt", 6),), 8)] if "--taken" in figures else [])
    assert "no such container waits" in desk.refused("confirm")


def test_cells_are_emptied_serviced_and_put_back(desk):
    desk.place("a", (1, 1, 0))
    assert "1 2 0 is occupied" in desk.ok("jog --at 1 1 0 --to 1 2 0").out
    assert list(desk.client.history())[-1].target == (1, 2, 0)
    assert "needs all of segment low out of service" in desk.refused("jog --raw --at 1 2 0 --to 1 1 0")

    desk.ok("out-of-service --at 0 0 0 --to 3 2 0 --empty-first")
    wait_for(lambda: {cause for _, cause in desk.blocked()} == {"out_of_service"})
    assert desk.positions()["a"][2] == 1 and len(desk.blocked()) == 12
    desk.client.inject("low", Injection("put", containers=(Container("t", (1, 1, 0)),)))
    assert "2 1 0 is occupied" in desk.ok("jog --raw --at 1 1 0 --to 2 1 0").out
    desk.client.inject("low", Injection("remove", ((2, 1, 0),)))

    assert [1, 2, 0] in [cell["at"] for cell in desk.ok("wear --top 99 --json").json]
    desk.ok("reset-wear --at 0 0 0 --to 3 2 0")
    assert {line.split()[2] for line in desk.ok("wear").out.splitlines()[1:]} == {"1"}
    desk.ok("in-service --at 0 0 0 --to 3 2 0")


def test_ports_and_the_layout_change_while_running(desk, tmp_path):
    original = tmp_path / "original.yaml"
    original.write_text(WAREHOUSE)
    desk.ok("port add side --kind unload --at 0 2 0 --to 0 2 1 --slots 7")
    assert desk.ok("port list").out.split()[-1] == "7"
    desk.ok("port turn side")
    desk.ok("port close side")
    desk.ok("load a --port side --no-wait --order-id side")
    assert desk.ok("port list").out.splitlines()[-1].split()[:2] == ["side", "load"]
    assert desk.client.order("side").state == "queued"
    desk.ok("port open side")
    assert desk.client.wait("side", 60).port == "side"

    exported = tmp_path / "exported.yaml"
    exported.write_text(desk.ok("layout export").out)
    assert desk.ok("layout diff", exported).out == "nothing differs\n"
    assert "-- {name: side" in desk.ok("layout diff", original).out
    desk.ok("port remove desk")
    desk.ok("layout apply", original)
    assert [port.name for port in desk.client.warehouse().ports] == ["in", "out", "desk"]
    assert "there is no port" in desk.refused("port open side")


def test_threads_share_one_client(desk):
    client = desk.client

    def round_trip(name):
        client.load(name, port="in")
        return client.wait(client.unload(name, port="out").id, 60)

    names = [f"t{number}" for number in range(8)]
    with ThreadPoolExecutor(len(names)) as pool:
        orders = list(pool.map(round_trip, names))
    assert [(order.container, order.state) for order in orders] == [(name, "done") for name in names]
    with pytest.raises(CellstoreError) as refusal:
        client.unload("t0")
    assert refusal.value.code is Code.UNKNOWN_CONTAINER
    assert list(client.history(page=7)) == list(client.history())


def test_an_act_that_is_sent_again_is_not_done_again(desk):
    act = Act(Verb.PAUSE, key="the same")
    answer = desk.client.operate(act)
    desk.client.resume()
    assert desk.client.operate(act) == answer
    assert desk.client.snapshot().condition.mode == "running"


def test_a_long_report_is_waited_for_until_its_state_node_is_gone(desk, monkeypatch):
    call, late = desk.client._connection.call, [CellstoreError(Code.UNREACHABLE, "late")] * 3

    def slow(name, *arguments, **how):
        if name == names.GET_REPORT and late:
            raise late.pop()
        return call(name, *arguments, **how)

    monkeypatch.setattr(desk.client._connection, "call", slow)
    assert desk.client.report()["fill"]["cells"] == 21 and not late
    late.append(CellstoreError(Code.UNREACHABLE, "late"))
    monkeypatch.setattr(desk.client, "_epoch", [2, 1].pop)
    with pytest.raises(CellstoreError, match="late"):
        desk.client.report()


def test_status_says_where_the_sensors_are_unknown(desk):
    assert "sensors   0 cells occupied\n" in desk.ok("status").out
    desk.client.inject("high", Injection("offline"))
    wait_for(lambda: "0 cells last seen occupied; unknown now in 1 segment\n" in desk.ok("status").out)
    desk.client.inject("low", Injection("offline"))
    wait_for(lambda: "sensors   unknown\n" in desk.ok("status").out)
    for segment in ("low", "high"):
        desk.client.inject(segment, Injection("clear"))
    wait_for(lambda: "sensors   0 cells occupied\n" in desk.ok("status").out)


def test_the_manuals_python_example_runs(desk, capsys):
    example = re.search(r"```python\n(.*?)```", (CONFIG.parent / "docs/client.md").read_text(), re.DOTALL)[1]
    exec(example.replace('namespace=""', f"namespace={desk.system.namespace!r}, timeout=30"), {})
    assert capsys.readouterr().out == "box-1 done (3, 2, 1)\n"
