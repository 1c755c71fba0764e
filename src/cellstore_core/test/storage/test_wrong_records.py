"""A record that is behind, overtaken, missing or damaged moves nothing, and is put right."""

import random
import shutil
import sqlite3
from contextlib import closing

import pytest
from rigs import IN, OUT, PORTS, Plant

from cellstore_core.cli.main import main
from cellstore_core.driver.mock import MockBackend
from cellstore_core.errors import CellstoreError, Code
from cellstore_core.orders.model import Container, Item, OrderState, Stage
from cellstore_core.protocol.acts import Act, Verb
from cellstore_core.protocol.bus import Injection
from cellstore_core.protocol.record import Mode
from cellstore_core.reasons import Why
from cellstore_core.simulation.rig import PLANNER, STATE
from cellstore_core.state.machine import StateMachine
from cellstore_core.storage.backup import backup, backup_in_turn, scheduled_backups
from cellstore_core.storage.database import Damaged
from cellstore_core.storage.folder import DATABASE, locate, remember
from cellstore_core.storage.restore import restore
from cellstore_core.storage.store import Store

CELLS = [(x, y, 0) for x in range(5) for y in range(3) if (x, y, 0) not in (IN, OUT)]
STOCK = [Container(f"c{n}", at, items=(Item(f"sku{n}", 5),)) for n, at in enumerate(CELLS[:10])]
DESK = {"ports": [PORTS[0], {"name": "out", "kind": "both", "at": list(OUT)}]}


def work(plant):
    """Three picks, which move most of the others too."""
    for number in (0, 1, 2):
        plant.order("unload", sku=f"sku{number}", quantity=1, pick=True, order_id=f"pick {number}")
        plant.attend()


def start_on(plant, folder):
    plant.store = Store(folder)
    for node in (STATE, PLANNER):
        plant.start(node)
    plant.run(10)


def is_halted_by(plant, why):
    condition, before = plant.state.condition, plant.state.history()
    plant.run(60)
    refused = plant.operate(Act(Verb.RESUME)).code is Code.NOT_NOW
    return (
        refused
        and condition.mode is not Mode.RUNNING
        and condition.why.kind is why
        and plant.state.history() == before
    )


def verify_all(plant):
    plant.act(Verb.VERIFY)
    plant.act(Verb.RESUME)
    assert plant.run(5000, lambda: not (plant.state.condition.unverified or plant.state.snapshot().orders))
    plant.run(60)
    assert plant.is_true and not plant.blocks
    assert sum(line.change for line in plant.ledger()) == sum(plant.goods.values())


@pytest.fixture
def no_scanners(monkeypatch):
    monkeypatch.setattr(MockBackend, "_scan", lambda *_: None)


@pytest.fixture
def behind(tmp_path):
    """A plant whose state folder is gone, and a folder with its record as it was three picks ago."""
    plant = Plant(STOCK, Store(tmp_path / "state"), **DESK)
    (tmp_path / "old").mkdir()
    backup(tmp_path / "state", tmp_path / "old" / DATABASE)
    work(plant)
    plant.store.close()
    return plant


@pytest.mark.parametrize("witness", ["state folder", "segment"])
def test_an_older_copy_stands_still_and_uses_no_number_twice(behind, tmp_path, witness):
    used = behind.store.last_number
    if witness == "state folder":
        shutil.copy(tmp_path / "state/state.mark", tmp_path / "old")
    start_on(behind, tmp_path / "old")
    behind.order("unload", "c9")
    assert is_halted_by(behind, Why.RECORD_BEHIND) and witness in behind.state.condition.reason
    assert behind.state.condition.unverified == len(STOCK) and not behind.is_true
    behind.restart()
    assert is_halted_by(behind, Why.RECORD_BEHIND)
    assert behind.store.feed(used)[0]["kind"] == "restored"
    verify_all(behind)
    assert behind.exits == ["c9"] and behind.ledger(after=used)[0].container == "c9"


def test_a_database_that_is_copied_without_its_wal_file_stands_still(tmp_path):
    plant = Plant(STOCK, Store(tmp_path / "state"), **DESK)
    plant.store.db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    plant.store.db.execute("PRAGMA wal_autocheckpoint = 0")
    work(plant)
    (tmp_path / "copy").mkdir()
    shutil.copy(tmp_path / "state" / DATABASE, tmp_path / "copy")
    start_on(plant, tmp_path / "copy")
    assert is_halted_by(plant, Why.RECORD_BEHIND)


def test_a_copy_that_lacks_only_a_hold_stands_still(tmp_path):
    plant = Plant(STOCK, Store(tmp_path / "state"))
    plant.run(5)
    (tmp_path / "copy").mkdir()
    backup(tmp_path / "state", tmp_path / "copy" / DATABASE)
    plant.act(Verb.HOLD, container="c0")
    plant.run(1)
    start_on(plant, tmp_path / "copy")
    assert is_halted_by(plant, Why.RECORD_BEHIND)


def cold_start(plant, folder):
    plant.drivers.clear()
    plant.store = Store(folder)
    plant.restart()
    plant.run(10)


def test_the_sensors_give_away_a_copy_whose_witnesses_are_as_old(behind, tmp_path):
    used = behind.store.last_number
    cold_start(behind, tmp_path / "old")
    assert is_halted_by(behind, Why.CELLS_DIFFER)
    assert [entry["kind"] for entry in behind.store.feed(used, kinds=["restored"])] == ["restored"]


def test_a_new_record_on_full_cells_uses_no_number_of_the_lost_one(behind, tmp_path):
    used = behind.store.last_number
    cold_start(behind, tmp_path / "new")
    behind.act(Verb.VERIFY)
    behind.act(Verb.HOLD, lot="L1", ahead=True)
    assert behind.store.history(used, 100, True)[-1].event == "hold"


@pytest.mark.parametrize("known", [False, True])
def test_one_cell_that_differs_stops_a_cold_start_unless_it_was_blocked_before(known):
    plant = Plant(STOCK[:3])
    plant.run(5)
    if not known:
        plant.down.add(STATE)
    plant.inject(Injection("remove", (STOCK[0].at,)))
    plant.run(10)
    plant.restart()
    plant.run(10)
    assert plant.state.condition.unverified == (0 if known else 3)


def test_the_state_folder_is_a_witness_while_a_driver_is_down(tmp_path):
    plant = Plant(STOCK, Store(tmp_path / "state"))
    plant.run(5)
    plant.down.add("east")
    plant.start(STATE)
    plant.run(5)
    backup(tmp_path / "state", tmp_path / "copy")
    plant.act(Verb.HOLD, container="c9")
    plant.run(30)
    plant.store.close()
    shutil.copy(tmp_path / "copy", tmp_path / "state" / DATABASE)
    plant.start("east")
    start_on(plant, tmp_path / "state")
    assert is_halted_by(plant, Why.RECORD_BEHIND)


def test_a_container_that_waits_at_a_load_port_is_no_stock_to_verify(tmp_path):
    plant = Plant(STOCK[:3], Store(tmp_path / "state"), **DESK)
    plant.act(Verb.PAUSE)
    load = plant.order("load", "n", sku="tea", quantity=7)
    plant.inject(Injection("put", containers=(Container("n", IN),)))
    plant.run(5)
    backup(tmp_path / "state", tmp_path / "backup")
    restored(plant, tmp_path / "state", tmp_path / "backup")
    verify_all(plant)
    assert plant.get(load).state is OrderState.DONE and plant.goods["n", "tea"] == 7


@pytest.mark.parametrize("comes_back", [False, True], ids=["still outside", "back inside"])
def test_verify_keeps_a_container_that_was_on_its_way_round_outside(tmp_path, comes_back):
    plant = Plant(STOCK, Store(tmp_path / "state"))
    pick = plant.order("unload", sku="sku5", quantity=1, pick=True)
    plant.act(Verb.CONFIRM, order=plant.visit().id)
    plant.act(Verb.CLOSE_PORT, port="in")
    plant.until(lambda: plant.stock["c5"].at is None)
    backup(tmp_path / "state", tmp_path / "backup")
    if comes_back:
        plant.act(Verb.OPEN_PORT, port="in")
        plant.end(pick)
        plant.run(30)
    restored(plant, tmp_path / "state", tmp_path / "backup", lost=True)
    plant.act(Verb.VERIFY)
    assert set(plant.stock) == {container.id for container in STOCK} and plant.goods["c5", "sku5"] == 4
    assert (plant.stock["c5"].at is not None) == comes_back


def test_a_second_restore_keeps_what_the_first_carried_over_and_an_amended_order_stays_open(tmp_path):
    plant = Plant(STOCK, Store(tmp_path / "state"), **DESK)
    plant.act(Verb.PAUSE)
    backup(tmp_path / "state", tmp_path / "early")
    plant.act(Verb.RESUME)
    plant.end(plant.order("load", "new", sku="tea", quantity=7))
    plant.act(Verb.PAUSE)
    unload = plant.order("unload", "c3")
    backup(tmp_path / "state", tmp_path / "late")
    plant.act(Verb.AMEND, order=unload, priority=5)
    restored(plant, tmp_path / "state", tmp_path / "late")
    assert plant.get(unload).is_open and plant.get(unload).priority == 5
    plant.store.close()
    for _ in range(2):
        restore(tmp_path / "state", tmp_path / "early")
    start_on(plant, tmp_path / "state")
    verify_all(plant)
    assert plant.goods["new", "tea"] == 7


@pytest.mark.parametrize("wrong", ["old", "mistyped"])
def test_a_start_on_the_wrong_record_leaves_the_right_one_trusted(behind, tmp_path, wrong):
    start_on(behind, tmp_path / wrong)
    assert is_halted_by(behind, Why.NO_RECORD if wrong == "mistyped" else Why.RECORD_BEHIND)
    start_on(behind, tmp_path / "state")
    assert behind.state.condition.mode is Mode.RUNNING and not behind.state.condition.unverified
    assert behind.end(behind.order("unload", "c5")).state is OrderState.DONE


def test_a_new_record_runs_once_the_stock_is_registered_and_at_once_on_empty_cells(tmp_path):
    plant = Plant(STOCK[:1])
    start_on(plant, tmp_path / "new")
    plant.order("load", "n")
    assert is_halted_by(plant, Why.NO_RECORD)
    plant.act(Verb.REGISTER, containers=tuple(STOCK[:1]))
    plant.act(Verb.RESUME)
    for name in ("c0", "n"):
        assert plant.end(plant.order("unload", name)).state is OrderState.DONE
    used = plant.store.last_number
    start_on(plant, tmp_path / "newer")
    assert plant.end(plant.order("load", "m")).state is OrderState.DONE
    assert plant.state.history()[0].number > used


@pytest.mark.parametrize("sees_it", [True, False], ids=["listening", "frozen"])
def test_a_node_whose_drivers_another_has_had_does_not_go_on(tmp_path, sees_it):
    plant = Plant(STOCK, Store(tmp_path / "state"), **DESK)
    plant.run(5)
    (tmp_path / "copy").mkdir()
    backup(tmp_path / "state", tmp_path / "copy" / DATABASE)
    first, store = plant.state, plant.store
    start_on(plant, tmp_path / "copy")
    work(plant)
    if sees_it:
        for driver in plant.drivers.values():
            first.receive(driver.step(plant.now + 1), plant.now)
        first.step(plant.now)
        assert first.condition.why.kind is Why.OVERTAKEN
        assert {each.why.kind for each in first.condition.segments} == {Why.OTHER_STATE_NODE}
    plant.state, plant.store = first, store
    plant.order("unload", "c9")
    plant.run(20)
    assert is_halted_by(plant, Why.RECORD_BEHIND) and not plant.exits


def test_without_a_scanner_an_unverified_container_waits_for_a_person(no_scanners, behind, tmp_path):
    start_on(behind, tmp_path / "old")
    behind.act(Verb.VERIFY, at_visits=True)
    behind.act(Verb.RESUME)
    truth, order, shown = behind.contents["east"].names, behind.order("unload", "c3"), []
    while shown[-1:] != ["c3"]:
        behind.visit()
        behind.run(100)
        assert not behind.exits and behind.get(order).why.kind is Why.UNVERIFIED_AT_PORT
        assert "identify" in behind.operate(Act(Verb.CONFIRM)).message
        shown.append(truth[(OUT,)])
        behind.act(Verb.IDENTIFY, container=shown[-1])
    assert len(shown) > 1 and behind.end(order).state is OrderState.DONE
    assert "c3" not in {name for part in behind.contents.values() for name in part.names.values()}
    assert behind.state.condition.unverified == len(STOCK) - len(shown)


def test_a_scan_corrects_even_positions_that_were_vouched_for():
    plant = Plant(STOCK[:3])
    swapped = (Container("c0", STOCK[1].at), Container("c1", STOCK[0].at))
    plant.inject(Injection("put", containers=swapped))
    assert plant.end(plant.order("unload", "c0")).state is OrderState.DONE
    plant.run(60)
    assert plant.is_true and not plant.state.condition.unverified


def test_a_correction_waits_for_the_other_container_and_holds_up_no_other_order():
    plant = Plant({"a": (3, 1, 0), "b": (1, 0, 0), "c": (1, 2, 0)})
    plant.inject(Injection("put", containers=(Container("b", (3, 1, 0)), Container("a", (1, 0, 0)))))
    plant.inject(Injection("jam", ((1, 0, 0),)))
    plant.order("relocate", "b", to=(0, 0, 0))
    order = plant.order("unload", "a")
    plant.run(20)
    assert plant.end(plant.order("relocate", "c", to=(2, 2, 0))).state is OrderState.DONE and not plant.exits
    plant.act(Verb.RETRY)
    assert plant.end(order).state is OrderState.DONE
    plant.run(60)
    assert plant.is_true


def test_with_no_record_at_all_verify_finds_which_containers_there_are(behind, tmp_path):
    start_on(behind, tmp_path / "new")
    verify_all(behind)
    assert len(behind.stock) == len(STOCK) and all(
        "`count` it" in each.hold for each in behind.stock.values()
    )


def test_an_unknown_label_on_a_trusted_container_waits_for_a_person():
    plant = Plant(STOCK[:1])
    plant.inject(Injection("put", containers=(Container("stranger", STOCK[0].at),)))
    order = plant.order("unload", "c0")
    plant.run(100)
    assert plant.get(order).stage is Stage.AT_PORT and plant.stock["c0"].unverified
    plant.act(Verb.IDENTIFY, container="c0")
    assert plant.end(order).state is OrderState.DONE


def restored(plant, folder, copy, lost=False):
    plant.store.close()
    if lost:
        location = locate(folder)
        shutil.rmtree(folder)
        folder.mkdir()
        if isinstance(location, str):
            with closing(Store(None, location)) as store:
                store.db.clear()
        remember(folder, location if isinstance(location, str) else folder / DATABASE)
    outcome = restore(folder, copy)
    start_on(plant, folder)
    return outcome


@pytest.mark.parametrize("lost", [False, True], ids=["readable", "lost"])
def test_a_restore_uses_no_number_twice_and_verify_finds_what_came_and_went(folder, tmp_path, lost):
    plant = Plant(STOCK, Store(folder), **DESK)
    backup(folder, tmp_path / "copy")
    known = plant.store.feed()[-1]["number"]
    work(plant)
    plant.end(plant.order("unload", "c4"))
    plant.end(plant.order("load", "new", sku="tea"))
    plant.run(5)
    used = plant.store.last_number
    outcome = restored(plant, folder, tmp_path / "copy", lost)
    assert bool(outcome.unknown) == lost and is_halted_by(plant, Why.RESTORED)
    assert (
        outcome.unverified == len(STOCK)
    ) == lost and outcome.unverified == plant.state.condition.unverified
    news = plant.store.feed(after=known)
    assert (news[0]["kind"], news[0]["to"]) == ("restored", known) and news[0]["number"] > used
    verify_all(plant)
    assert "c4" not in plant.stock and bool(plant.stock["new"].hold) == lost
    assert plant.goods["new", "tea"] == (not lost) and plant.goods["c7", "sku7"] == 5
    assert all(line.number > used for line in plant.ledger(after=known))
    highest = plant.store.last_number
    restored(plant, folder, tmp_path / "copy", lost)
    assert plant.store.feed(after=known)[0]["number"] > highest


def test_a_restore_carries_holds_and_order_ids_over_and_lists_what_differs(folder, tmp_path):
    plant = Plant(STOCK, Store(folder), **DESK)
    plant.act(Verb.HOLD, container="c8", note="dented")
    plant.act(Verb.PAUSE)
    plant.order("load", "n", order_id="open then", port="in", priority=9)
    plant.order("ship", lines=(Item("sku5", 1), Item("sku6", 1)), order_id="half")
    backup(folder, tmp_path / "copy")
    plant.act(Verb.RESUME)
    plant.end("open then")
    plant.act(Verb.CONFIRM, order=plant.visit().id)
    plant.act(Verb.PAUSE)
    plant.run(10)
    plant.end(plant.order("relocate", "c0", to=plant.stock["c0"].at, order_id="later"))
    plant.order("unload", "c1", order_id="queued")
    plant.order("ship", lines=(Item("sku2", 2),), order_id="queued shipment")
    plant.act(Verb.HOLD, sku="sku3", note="recall")
    plant.act(Verb.RELEASE, container="c8")
    requests = [plant.get(key).request for key in ("open then", "half", "later", "queued", "queued shipment")]
    listed = "\n".join(restored(plant, folder, tmp_path / "copy").differences)
    for words in (
        "container n is not in stock",
        "hold on sku3 (recall)",
        "(dented) is in force again",
        "order half had begun",
    ):
        assert words in listed
    assert [name for name, each in plant.stock.items() if each.hold] == ["c3", "c8"]
    replies = list(map(plant.submit, requests))
    assert all(reply.repeated for reply in replies)
    assert [reply.order.state for reply in replies] == ["done", "failed", "done", "queued", "queued"]
    assert sorted(line.taken for line in replies[1].order.lines) == [0, 1]
    plant.act(Verb.VERIFY, at_visits=True)
    plant.act(Verb.RESUME)
    plant.attend()
    assert plant.exits == ["c1"] and plant.get("queued shipment").code is Code.OK


def test_scheduled_backups_keep_the_newest_and_copy_no_record_in_doubt(folder, tmp_path):
    plant, backups = Plant(STOCK, Store(folder)), tmp_path / "backups"
    backups.mkdir()
    old = [backups / f"cellstore-2001010{day}T000000Z.sqlite" for day in (1, 2, 3)]
    for file in (*old, backups / "cellstore-monday.sqlite"):
        file.touch()
    assert plant.store.fact("backup") is None
    newest = backup_in_turn(folder, backups, 2)
    assert scheduled_backups(backups) == [old[-1], newest] and len(list(backups.iterdir())) == 3
    assert plant.store.fact("backup") == pytest.approx(newest.stat().st_mtime, abs=60)
    restored(plant, folder, newest)
    with pytest.raises(CellstoreError, match="in doubt"):
        backup_in_turn(folder, backups, 1)


def spoil(database, page, rng):
    with database.open("r+b") as file:
        file.seek(4096 * (page - 1))
        file.write(rng.randbytes(4096))


def root_page(database, table):
    with closing(sqlite3.connect(database)) as db:
        return db.execute("SELECT rootpage FROM sqlite_master WHERE name = ?", (table,)).fetchone()[0]


@pytest.mark.parametrize(
    "table", ["containers", "orders", "history", "movements", "holds", "facts", "history_by_order"]
)
def test_a_damaged_page_is_found_at_the_start_and_the_rest_is_saved(tmp_path, table, capsys):
    folder, saved = tmp_path / "state", str(tmp_path / "saved")
    plant = Plant(STOCK, Store(folder), **DESK)
    work(plant)
    plant.act(Verb.HOLD, sku="sku3")
    goods = plant.goods
    plant.store.close()
    spoil(folder / DATABASE, root_page(folder / DATABASE, table), random.Random(1))
    with pytest.raises(Damaged, match="cellstore salvage"):
        Store(folder, check=True)
    assert main(["backup", saved, "--state", str(folder)]) == 1
    assert main(["salvage", saved, "--state", str(folder)]) == 0
    assert (f"{table}: some rows are lost" in capsys.readouterr().out) != ("_by_" in table)
    assert main(["restore", saved, "--state", str(folder)]) == 0
    start_on(plant, folder)
    verify_all(plant)
    assert plant.goods == goods and plant.stock["c3"].hold


@pytest.mark.parametrize("table", ["history", "containers"])
def test_salvage_loses_only_the_rows_of_the_damaged_page(tmp_path, table):
    store = Store(tmp_path / "state")
    store.amend(containers=tuple(Container(f"c{n:04}", (n, 0, 0)) for n in range(600)))
    with store.transaction():
        rows = [(n + 10**15 * (n > 1500), f"c{n:04}") for n in range(1, 3000)]
        store.db.write(
            "INSERT INTO history VALUES (?, 0, 'x', ?, NULL, NULL, '', 'word', '', NULL, '', '')", rows
        )
    store.close()
    data = (database := tmp_path / "state" / DATABASE).read_bytes()
    needles = [b"c0300word", b"c2000word"] if table == "history" else [b'{"id":"c0300"']
    pages = [data[(start := data.rindex(needle) // 4096 * 4096) : start + 4096] for needle in needles]
    for page in pages:
        spoil(database, data.index(page) // 4096 + 1, random.Random(1))
    assert main(["salvage", str(tmp_path / "saved"), "--state", str(tmp_path / "state")]) == 0
    with closing(sqlite3.connect(tmp_path / "saved")) as db:
        (count,) = db.execute(f"SELECT count(*) FROM {table}").fetchone()
    lost = sum(int.from_bytes(page[3:5]) for page in pages)  # a page's header counts its rows
    assert 0 < lost < 400 and count == (2999 if table == "history" else 600) - lost


@pytest.mark.parametrize("table", ["history", "orders", "containers", "transfers", "runs", "wear"])
def test_damage_that_comes_later_halts_the_warehouse_and_status_says_why(tmp_path, table):
    plant = Plant(STOCK, Store(tmp_path))
    plant.end(plant.order("unload", "c9"))
    plant.store.db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    spoil(tmp_path / DATABASE, root_page(tmp_path / DATABASE, table), random.Random(1))
    plant.store.db.execute("PRAGMA shrink_memory")
    plant.ask("unload", "c0")
    plant.run(100)
    condition = plant.state.snapshot(ended=10).condition
    assert (condition.mode, condition.why.kind) == (Mode.STOPPED, Why.RECORD_DAMAGED)
    assert "salvage" in plant.ask("load", "n").message and plant.act(Verb.STOP)
    assert "c0" in {name for part in plant.contents.values() for name in part.names.values()}


def test_a_row_that_makes_no_sense_is_damage_too(tmp_path):
    plant = Plant(STOCK, Store(tmp_path))
    with plant.store.transaction():
        plant.store.db.execute("UPDATE containers SET data = replace(data, 'items', 'itemz') WHERE id = 'c1'")
    with pytest.raises(Damaged, match="makes no sense"):
        StateMachine(plant.store, plant.warehouse, 0.0)
