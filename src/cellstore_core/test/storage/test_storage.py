import json
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest
from fault_simulation import FragileStore
from rigs import PORTS, Plant, warehouse

from cellstore_core.cli.main import main
from cellstore_core.errors import CellstoreError, Code
from cellstore_core.layout.document import to_document
from cellstore_core.motion.step import Op
from cellstore_core.orders.model import Container, Item, OrderState, Request
from cellstore_core.protocol.acts import Act, Verb
from cellstore_core.protocol.bus import Injection
from cellstore_core.protocol.record import Block, Cause, Mode, Phase
from cellstore_core.reasons import Why
from cellstore_core.simulation.rig import STATE
from cellstore_core.state.machine import StateMachine
from cellstore_core.state.startup import check_start
from cellstore_core.storage import schema
from cellstore_core.storage.folder import DATABASE
from cellstore_core.storage.pages import Pages, joined, read_page
from cellstore_core.storage.reader import Reader
from cellstore_core.storage.sqlite import Sqlite
from cellstore_core.storage.store import Store

FORMAT_1 = Path(__file__).with_name("state_format_1.sql")
TALLER = {"size": [5, 3, 2], "segments": []}


@pytest.fixture
def old_folder(tmp_path):
    with closing(sqlite3.connect(tmp_path / DATABASE)) as db:
        db.executescript(FORMAT_1.read_text(encoding="utf-8"))
    return tmp_path


def assert_whole(store):
    machine = StateMachine(store, warehouse(), 0.0, wall=lambda: 1_700_000_100.0)
    snapshot = machine.snapshot(ended=10)
    assert {c.id: c.at for c in snapshot.containers} == {"007": (1, 1, 0), "ящик": (3, 0, 0)}
    assert snapshot.containers[0].items == (Item("tea", 5, "L1", "v2", "2028-01-01"),)
    assert [(o.id, o.state) for o in snapshot.orders] == [("1e3", "done"), ("o2", "running")]
    assert [(t.phase, t.containers) for t in snapshot.transfers] == [(Phase.STUCK, ("007",))]
    assert snapshot.condition.mode is Mode.PAUSED
    assert {b.cause for b in snapshot.condition.blocks} == {Cause.FAULT, Cause.TRANSFER, Cause.OUT_OF_SERVICE}
    assert (len(snapshot.wear), len(snapshot.announcements), len(snapshot.demand)) == (2, 1, 1)
    assert [entry.target for entry in machine.history()] == [(0, 1, 0), (1, 1, 0)]


def test_a_folder_of_format_1_opens_whole(old_folder):
    assert_whole(Store(old_folder))


def busy_plant(folder):
    """The simulated cells hold what the record says."""
    store = Store(folder)
    stock = tuple(container for container in store.load().containers if container.at)
    plant = Plant(ports=[*PORTS, {"name": "desk", "kind": "both", "at": [4, 2, 0]}])
    plant.inject(Injection("put", containers=stock))
    plant.store, plant.now = store, 20.0
    plant.drivers.clear()  # with what they have witnessed of another record
    plant.restart()
    return plant


@pytest.mark.parametrize("backed_up", [False, True])
def test_the_work_of_a_killed_format_1_system_goes_on(tmp_path, backed_up):
    with closing(sqlite3.connect(tmp_path / ("copy" if backed_up else DATABASE))) as db:
        db.executescript(FORMAT_1.with_name("state_format_1_busy.sql").read_text(encoding="utf-8"))
    if backed_up:
        assert main(["restore", str(tmp_path / "copy"), "--state", str(tmp_path)]) == 0
    plant = busy_plant(tmp_path)
    if backed_up:
        plant.act(Verb.ACCEPT_POSITIONS)
        plant.act(Verb.RESUME)
    opening = [(m.container, m.sku, m.lot, m.change, m.cause) for m in plant.ledger()]
    goods = [("a", "jam", "", 4), ("a", "tea", "L1", 10), ("b", "rice", "", 4), ("c", "oil", "L7", 2)]
    assert opening == [(*line, "opening") for line in goods] and len(plant.ledger(sku="jam")) == 1
    assert [(hold.container, hold.note) for hold in plant.state.snapshot().holds] == [("c", 'recall\n"31"')]
    assert plant.ask("unload", "c").code is Code.ON_HOLD
    assert (
        plant.ask("ship", lines=(Item("tea", 2),)).code is Code.NO_STOCK
    )  # the open picks keep their claims
    assert plant.ask(
        "unload", "a ", sku="tea", quantity=5, pick=True, port="desk", order_id="waiting "
    ).repeated
    assert plant.act(Verb.HOLD, lot="L7", key="k1") == "put on hold: 1 container"
    plant.act(Verb.OPEN_PORT, port="in")
    plant.act(Verb.RELEASE, lot="L7")
    assert "Name the version" in plant.operate(Act(Verb.CONFIRM, order="waiting ")).message
    plant.act(Verb.CONFIRM, order="waiting ", sku="tea", lot="L1", exact=True)
    assert [visit.id for visit in plant.attend()] == ["queued"]
    assert {plant.get(key).state for key in ("round", "waiting ", "queued", "moving")} == {OrderState.DONE}
    assert plant.goods["a", "tea"] == sum(m.change for m in plant.ledger(sku="tea")) == 1
    plant.run(60)
    assert plant.is_true and not plant.stock["c"].hold and not plant.store.load().announcements
    plant.act(Verb.STOP, key="k1")  # what a key of format 1 was for is not known
    assert plant.state.condition.mode is Mode.STOPPED


def test_a_folder_of_format_2_opens_whole(tmp_path):
    with closing(sqlite3.connect(tmp_path / DATABASE)) as db:
        db.executescript(FORMAT_1.with_name("state_format_2.sql").read_text(encoding="utf-8"))
    plant = busy_plant(tmp_path)
    assert [(hold.lot, hold.by) for hold in plant.state.snapshot().holds] == [("L7", "ann")]
    assert len(plant.attend()) == 4
    assert [(line.taken, line.short) for line in plant.get("S").lines] == [(7, 0), (1, 0)]
    assert plant.goods["c", "oil"] == 3 and plant.stock["b"].counted
    assert sum(movement.change for movement in plant.ledger()) == sum(plant.goods.values())


def test_a_migration_keeps_the_data_and_a_copy_of_the_old_file(old_folder, monkeypatch):
    monkeypatch.setattr(schema, "MIGRATIONS", (*schema.MIGRATIONS, "CREATE TABLE later (x)"))
    store = Store(old_folder)
    assert store.db.execute("SELECT count(*) FROM later").fetchone() == (0,)
    assert_whole(store)
    assert (old_folder / f"{DATABASE}.format-1").exists()


def test_a_migration_that_fails_changes_nothing(old_folder, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(CellstoreError):
        patch.setattr(schema, "MIGRATIONS", (*schema.MIGRATIONS, "DELETE FROM containers; NONSENSE"))
        Store(old_folder)
    assert_whole(Store(old_folder))


@pytest.mark.parametrize(
    ("statement", "words"),
    [("PRAGMA user_version = 99", "upgrade cellstore"), ("PRAGMA application_id = 1", "not a cellstore")],
)
def test_a_newer_or_foreign_database_is_refused(old_folder, statement, words):
    with closing(sqlite3.connect(old_folder / DATABASE)) as db:
        db.execute(statement)
    with pytest.raises(CellstoreError, match=words):
        Store(old_folder)


def test_a_folder_has_one_writer(folder):
    first = Store(folder)
    with pytest.raises(CellstoreError, match="running system"):
        Store(folder)
    first.close()
    Store(folder).close()


def test_a_full_disk_stops_motion_and_loses_no_accepted_order(tmp_path):
    plant = Plant({"a": (0, 0, 0)}, Store(tmp_path))
    db, accepted = plant.store.db, [plant.order("unload", "a")]
    plant.run(1.5)
    db.execute(f"PRAGMA max_page_count = {db.execute('PRAGMA page_count').fetchone()[0]}")
    while (reply := plant.ask("load", f"n{plant.sent}", items=(Item("x" * 100),) * 9)).code is Code.OK:
        accepted.append(reply.order.id)
    assert reply.code is Code.STORAGE_FAULT and "disk is full" in reply.message
    assert plant.state.condition.mode is Mode.STOPPED
    plant.run(30)
    assert plant.state.condition.mode is not Mode.RUNNING and not plant.exits
    db.execute("PRAGMA max_page_count = 1000000")
    plant.run(5)
    plant.act(Verb.RESUME)
    assert {plant.end(order).state for order in accepted} == {OrderState.DONE} and plant.is_true
    assert plant.get(reply.order.id) is None
    assert db.execute("PRAGMA integrity_check").fetchone() == ("ok",)


def loads(*names, **fields):
    return [Request(f"order {n}", Op.LOAD, name, **fields) for n, name in enumerate(names)]


def test_orders_that_come_together_are_on_disk_after_one_write(tmp_path):
    plant, statements = Plant(store=Store(tmp_path)), []
    plant.store.db.set_trace_callback(statements.append)
    replies = plant.state.submit_all([*loads("a", "b"), Request("out", Op.UNLOAD, "a")], plant.now)
    assert [(reply.code, reply.order.sequence) for reply in replies] == [(Code.OK, n) for n in (1, 2, 3)]
    assert statements.count("COMMIT") == 1
    with Reader.of(tmp_path / DATABASE) as other:
        assert other.db.execute("SELECT count(*) FROM orders").fetchone() == (3,)
    assert plant.end("out").state is OrderState.DONE and plant.is_true


def test_orders_that_come_together_stop_at_a_refusal_and_can_be_sent_again():
    plant, requests = Plant(), loads("a", "a", "b")
    for repeated in (False, True):
        first, second = plant.state.submit_all(requests, plant.now)
        assert (first.code, first.repeated, second.code) == (Code.OK, repeated, Code.DUPLICATE_CONTAINER)
        assert plant.get("order 2") is None


def test_a_disk_that_fills_up_among_orders_keeps_none_and_tells_of_none(tmp_path):
    plant = Plant(store=Store(tmp_path))
    db, requests = plant.store.db, loads(*"abcdefgh", items=(Item("x" * 100),) * 9)
    db.execute(f"PRAGMA max_page_count = {db.execute('PRAGMA page_count').fetchone()[0]}")
    statements = []
    db.set_trace_callback(statements.append)
    (reply,) = plant.state.submit_all(requests, plant.now)
    assert sum(each.startswith("INSERT INTO orders") for each in statements) > 1
    assert (reply.code, reply.order.id) == (Code.STORAGE_FAULT, "order 0")
    assert not any(change.orders for change in plant.state.step(plant.now).changes)
    assert not plant.store.load().orders and not plant.state.snapshot().orders


def test_an_outline_shows_the_record_as_it_was_however_late_its_pages_are_made():
    plant = Plant({"a": (0, 0, 0), "b": (1, 0, 0)})
    plant.end(plant.order("unload", "a"))
    order = plant.order("unload", "b")
    whole, pages = plant.state.snapshot(ended=5), Pages(plant.state.outline(ended=5))
    plant.end(order)
    assert len(whole.orders) == 2 and whole.sensors
    assert joined([read_page(pages[number]) for number in range(len(pages))]) == whole


def test_on_a_full_disk_a_stop_is_taken_and_the_status_is_true():
    plant = Plant({"a": (0, 0, 0), "b": (0, 2, 0)}, FragileStore())
    plant.order("unload", "a")
    plant.run(0.5)
    plant.store.full = True
    assert "a restart would forget" in plant.act(Verb.STOP)
    plant.run(10)
    snapshot = plant.state.snapshot()
    assert (0, 2, 0) in snapshot.sensors and all(
        "unknown" in each.problem for each in snapshot.condition.segments
    )
    assert snapshot.transfers and all("failure of the disk" in each.reason for each in snapshot.transfers)
    plant.store.full = False
    plant.run(10)
    assert plant.state.condition.mode is Mode.STOPPED and len(plant.state.snapshot().sensors) >= 1


def test_a_stop_on_a_full_disk_is_recorded_later_with_its_note_and_author():
    plant = Plant({}, FragileStore())
    plant.store.full = True
    for note in ("a person inside", "a person inside", "no text: \ud800"):
        plant.act(Verb.STOP, note=note, by="shift 2")
    plant.run(5)
    plant.store.full = False
    plant.run(5)
    stops = [entry for entry in plant.state.history(events=True) if entry.event == "stop"]
    assert [(entry.by, "a person inside" in entry.text) for entry in stops] == [
        ("shift 2", True),
        ("", False),
    ]
    assert plant.state.condition.mode is Mode.STOPPED


def test_blocked_cells_are_cut_into_pages_too():
    snapshot = Plant().state.snapshot()
    blocks = tuple(Block((n, 0, 0), Cause.FAULT, Why.REPORTED(report="jam")) for n in range(4500))
    snapshot = replace(snapshot, condition=replace(snapshot.condition, why=Why.COLD_START(), blocks=blocks))
    pages = list(map(read_page, Pages(snapshot)))
    assert [len(page.condition.blocks) for page in pages] == [0, 2000, 2000, 500]
    assert joined(pages) == snapshot


def test_a_full_disk_still_answers_a_repeated_order_and_is_not_read_again_and_again(monkeypatch):
    plant = Plant({"a": (0, 0, 0)}, FragileStore())
    done = plant.end(plant.order("unload", "a"))
    plant.store.full = True
    assert plant.ask("load", "b").code is Code.STORAGE_FAULT
    with monkeypatch.context() as patched:
        patched.setattr(plant.store, "load", lambda: pytest.fail("the record was read again"))
        plant.run(10)
    reply = plant.submit(done.request)
    assert (reply.code, reply.order, reply.repeated) == (Code.OK, done, True)
    assert plant.submit(replace(done.request, container="b")).code is Code.STORAGE_FAULT


@pytest.mark.parametrize("count", [0, 3, 4500])
def test_a_snapshot_comes_through_its_pages_whole(count):
    stock = tuple(Container(f"c{n}", (n, 0, 0), items=(Item("tea", 1, f"L{n % 2}"),)) for n in range(count))
    snapshot = replace(Plant({"a": (0, 0, 0)}).state.snapshot(), containers=stock)
    assert joined(list(map(read_page, Pages(snapshot)))) == snapshot
    assert len(Pages(snapshot)) == (4 if count > 2000 else 1)
    assert set(joined(list(map(read_page, Pages(snapshot, "L1")))).containers) == set(stock[1::2])


def test_a_backup_is_made_while_running_and_restored_paused(folder, tmp_path, capsys):
    copy = tmp_path / "copy?.sqlite"
    plant = Plant({"a": (1, 1, 0)}, Store(folder))
    assert main(["backup", str(copy), "--state", str(folder)]) == 0
    assert main(["backup", str(copy), "--state", str(folder)]) == 2
    plant.end(plant.order("relocate", "a", to=(2, 1, 0)))
    assert main(["restore", str(copy), "--state", str(folder)]) == 1
    assert "running system" in capsys.readouterr().err
    plant.store.close()
    assert main(["restore", str(copy), "--state", str(folder)]) == 0
    with closing(sqlite3.connect(next(folder.glob("replaced-*.sqlite")))) as kept:
        assert kept.execute("SELECT count(*) FROM orders").fetchone() == (1,)

    plant.store = Store(folder)
    plant.restart()
    assert plant.blocks == dict.fromkeys([(1, 1, 0), (2, 1, 0)], Cause.MISMATCH)
    assert plant.operate(Act(Verb.RESUME)).code is Code.NOT_NOW
    plant.act(Verb.LOCATE, container="a", at=(2, 1, 0))
    plant.act(Verb.ACCEPT_POSITIONS)
    plant.act(Verb.RESUME)
    assert plant.end(plant.order("unload", "a")).state is OrderState.DONE


def test_an_interrupted_backup_leaves_no_file(old_folder, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Sqlite, "check", interrupt)
    assert main(["backup", str(old_folder / "copy"), "--state", str(old_folder)]) == 130
    assert not list(old_folder.glob("*copy*"))


def test_restoring_something_else_keeps_the_database(old_folder):
    (old_folder / "junk").write_text("not a database" * 100)
    assert main(["restore", str(old_folder / "junk"), "--state", str(old_folder)]) == 1
    assert_whole(Store(old_folder))


def test_a_file_that_does_not_fit_the_stock_is_refused_with_its_cells():
    plant = Plant({"a": (1, 0, 0)})
    with pytest.raises(CellstoreError, match=r"\(1, 0, 0\) holds a"):
        check_start(plant.store, warehouse(cells=[{"at": [1, 0, 0], "axes": "none"}]), apply_changes=True)


def test_an_edited_file_is_shown_as_a_difference_and_applied_only_when_asked():
    plant = Plant({"a": (4, 2, 0)})
    with pytest.raises(CellstoreError, match=r"\+size: \[5, 3, 2\]"):
        StateMachine(plant.store, warehouse(**TALLER), 0.0)
    StateMachine(plant.store, warehouse(**TALLER), 0.0, apply_changes=True)
    snapshot = StateMachine(plant.store, warehouse(**TALLER), 0.0).snapshot()
    assert snapshot.containers[0].at == (4, 2, 0) and plant.store.kinds == {"all": True}


def test_cells_are_added_while_running_and_the_old_drivers_are_refused():
    plant = Plant({"a": (4, 2, 0)}, segments=[])
    plant.act(Verb.APPLY_LAYOUT, warehouse=json.dumps(to_document(warehouse(**TALLER))))
    plant.run(3)
    assert plant.mirror.layout.size == (5, 3, 2) and plant.mirror.containers["a"].at == (4, 2, 0)
    assert "another layout" in plant.state.condition.segments[0].problem
    plant.warehouse = warehouse(**TALLER)
    plant.start(STATE)
    assert plant.stock["a"].at == (4, 2, 0)


@pytest.mark.parametrize("file", [{}, {"max_mass": 70}], ids=["first file", "applied file"])
def test_the_state_node_restarts_after_a_layout_was_applied_from_another_file(file):
    plant = Plant()
    plant.act(Verb.APPLY_LAYOUT, warehouse=json.dumps(to_document(warehouse(max_mass=70))))
    plant.act(Verb.CLOSE_PORT, port="in")
    plant.warehouse = warehouse(**file)
    plant.restart()
    in_force = plant.mirror.layout.warehouse
    assert in_force.max_mass == 70 and not in_force.ports[0].open
