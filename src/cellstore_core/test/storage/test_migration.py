"""What format 3 makes of the names, sentences and goods that earlier formats stored."""

import sqlite3
import stat
from contextlib import closing
from pathlib import Path

import pytest
from rigs import PORTS, Plant

from cellstore_core.cli.main import main
from cellstore_core.errors import CellstoreError, Code
from cellstore_core.orders.model import Item, OrderState
from cellstore_core.protocol.acts import Verb
from cellstore_core.protocol.bus import Injection
from cellstore_core.reasons import Why
from cellstore_core.storage.folder import DATABASE
from cellstore_core.storage.reader import Reader
from cellstore_core.storage.store import Store


def upgraded(folder, name, respelt=(), desk="desk", **keys):
    """A plant on a frozen database, whose simulated cells hold what the record says."""
    script = Path(__file__).with_name(name).read_text(encoding="utf-8")
    for old, new in dict(respelt).items():
        script = script.replace(f'"{old}"', f'"{new}"').replace(f"'{old}'", f"'{new}'")
    with closing(sqlite3.connect(folder / DATABASE)) as db:
        db.executescript(script)
    store, plant = (
        Store(folder),
        Plant(ports=[*PORTS, {"name": desk, "kind": "both", "at": [4, 2, 0]}], **keys),
    )
    plant.inject(Injection("put", containers=tuple(each for each in store.load().containers if each.at)))
    plant.store, plant.now = store, 100.0
    plant.drivers.clear()  # with what they have witnessed of another record
    plant.restart()
    return plant


def test_names_that_differ_only_in_spaces_stay_apart(tmp_path):
    respelt = {"c": "a", "moving": "waiting", "desk": " in"}
    plant = upgraded(tmp_path, "state_format_1_busy.sql", respelt, desk=" in")
    assert plant.goods[("a~2", "tea")] == 10 and plant.goods[("a", "oil")] == 2
    assert plant.stock["a"].hold and not plant.stock["a~2"].hold
    assert {(m.container, m.sku) for m in plant.ledger(container="a~2")} == {("a~2", "tea"), ("a~2", "jam")}
    visit = plant.get("waiting~2")
    assert (visit.container, visit.port, visit.instructions[0].order) == ("a~2", "in~2", "waiting~2")
    assert plant.get("waiting").id == "waiting" and plant.mirror.layout.port_named("in~2").kind == "both"
    renamed = [each.why.facts for each in plant.state.history(events=True) if each.event == "renamed"]
    assert {each["old"]: each["new"] for each in renamed} == {
        "a ": "a~2",
        "waiting ": "waiting~2",
        " in": "in~2",
    }
    assert [each.container for each in plant.state.history() if each.order == "waiting~2"] == ["a~2"]
    assert plant.submit(visit.request).repeated


def test_goods_that_differ_only_in_spaces_are_one(tmp_path):
    plant = upgraded(tmp_path, "state_format_2.sql", {"jam": " tea", "L1": "L7 "})
    assert plant.stock["a"].items == (Item("tea", 5, "L7"), Item("tea", 3))
    assert sum(each.change for each in plant.ledger(sku="tea", container="a")) == 8
    assert [(each.sku, round(each.weight)) for each in plant.state.snapshot().demand] == [("tea", 3)]


@pytest.fixture
def past(tmp_path):
    return upgraded(tmp_path, "state_format_2_past.sql", wear_limit=1000)


def test_stored_history_gets_its_facts_and_keeps_its_sentences(past, tmp_path):
    with closing(sqlite3.connect(tmp_path / f"{DATABASE}.format-2")) as old:
        sentences = [text for (text,) in old.execute("SELECT text FROM history")]
    history = past.state.history(events=True)
    assert [entry.text for entry in history[: len(sentences)]] == sentences
    (lost,) = (entry for entry in history if entry.event == "write_off")
    assert (lost.why.kind, lost.source, lost.note, lost.by) == (
        Why.WROTE_OFF,
        (0, 0, 0),
        "last at (9, 9, 9)",
        "cy",
    )
    left = [(e.container, e.by, e.port) for e in history if e.event == "transfer" and not e.target]
    assert left == [("d", "bob", "out")]
    report = Reader(past.store.db).report(0, past.wall())
    assert (report["faults"]["segment"], report["fill"]["peak"], report["fill"]["end"]) == (1, 5 / 12, 3 / 12)
    assert [port["out"] for port in report["ports"]] == [0, 1, 0]
    assert (past.state.condition.reason, past.get("o3").reason) == ("lunch", "cancelled")


def test_stored_goods_get_their_lots_date_and_their_own_age(past):
    assert past.stock["c"].items == (Item("tea", 2, "JAN", expiry="2030-01-01"),)
    assert past.ask("unload", "c", order_id="held").code is Code.ON_HOLD
    past.act(Verb.RESUME)
    shipment = past.order("ship", lines=(Item("tea", 8),), order_id="S")
    past.attend()
    assert past.get(shipment).state is OrderState.DONE
    assert sorted((m.lot, m.change) for m in past.ledger(order="S")) == [("FEB", -7), ("JAN", -1)]


def test_only_the_owner_can_read_a_state_folder_a_backup_or_an_archive(tmp_path):
    (folder := tmp_path / "state").mkdir(0o755)
    upgraded(folder, "state_format_2_past.sql")
    assert main(["backup", str(tmp_path / "copy"), "--state", str(folder)]) == 0
    assert main(["archive", str(tmp_path / "old.jsonl.gz"), "--state", str(folder), "--keep-days", "1"]) == 0
    assert main(["restore", str(tmp_path / "copy"), "--state", str(tmp_path / "other")]) == 0
    files = [*tmp_path.iterdir(), *tmp_path.glob("*/*.sqlite*")]
    assert len(files) > 6 and not any(stat.S_IMODE(file.stat().st_mode) & 0o077 for file in files)


def test_a_folder_that_all_users_share_is_not_made_private(tmp_path):
    tmp_path.chmod(0o1777)
    with pytest.raises(CellstoreError, match="shared by all users"):
        Store(tmp_path)
    assert stat.S_IMODE(tmp_path.stat().st_mode) == 0o1777


@pytest.mark.parametrize("name", ["state_format_2_shipments.sql", "state_format_3.sql"])
def test_open_shipments_are_finished_although_they_outnumber_the_slots(tmp_path, name):
    plant = upgraded(tmp_path, name)
    for hold in plant.state.snapshot().holds:
        plant.act(Verb.RELEASE, sku=hold.sku)
    plant.attend()
    shipments = [plant.get(f"S{n}") for n in range(9)]
    assert all(each.code is Code.OK and [line.taken for line in each.lines] == [1, 2] for each in shipments)
    picks = [line for line in plant.ledger() if line.cause == "pick"]
    assert sum(line.change for line in picks) == -27 and {line.port for line in picks} == {"desk"}
    assert sum(line.change for line in plant.ledger()) == sum(plant.goods.values()) and plant.is_true


def test_a_pick_that_format_1_had_confirmed_is_not_short(tmp_path):
    plant = upgraded(tmp_path, "state_format_1_busy.sql")
    plant.act(Verb.RESUME)
    plant.act(Verb.OPEN_PORT, port="in")
    plant.act(Verb.CONFIRM, order="waiting", sku="tea", lot="L1", exact=True)
    pick = plant.end("round")
    assert (pick.code, [(line.taken, line.short) for line in pick.lines]) == (Code.OK, [(2, 0)])
    assert list(plant.ledger(order="round")) == []
