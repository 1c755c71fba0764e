"""Finding entries in a long history, and moving old ones out."""

import gzip
import itertools
import json

import pytest
from rigs import Plant

from cellstore_core.cli.main import main
from cellstore_core.errors import CellstoreError
from cellstore_core.protocol.acts import Verb
from cellstore_core.record.documents import entry_document
from cellstore_core.storage import archive as archiving
from cellstore_core.storage.archive import archive
from cellstore_core.storage.database import StorageError
from cellstore_core.storage.reader import Reader
from cellstore_core.storage.store import Store


@pytest.fixture
def plant(folder):
    plant = Plant({"a": (1, 1, 0), "b": (2, 1, 0)}, Store(folder))
    for op, name in (("unload", "a"), ("load", "c"), ("unload", "b"), ("load", "a")):
        plant.end(plant.order(op, name))
        plant.act(Verb.PAUSE)
        plant.run(100)
        plant.act(Verb.RESUME)
    yield plant
    plant.store.close()


def documents(entries):
    return json.loads(json.dumps(list(map(entry_document, entries))))


def archived(path):
    with gzip.open(path) as file:
        return list(map(json.loads, file))


def test_filters_and_last_give_what_reading_all_would(plant):
    reader, whole = Reader(plant.store.db), plant.state.history(events=True)
    for events, name, order, last, after in itertools.product(
        (False, True), ("", " a", "none"), ("", "o3"), (0, 1, 3, 999), (0, 9)
    ):
        wanted = [
            entry
            for entry in whole
            if (events or entry.event == "transfer") and entry.number > after
            if name.strip() in ("", entry.container) and order in ("", entry.order)
        ]
        assert reader.history(after, 1000, events, name, order, last) == wanted[-last:]


@pytest.mark.parametrize("filters", [{"container": "a"}, {"order": "o1"}, {"container": "a", "last": 1}])
def test_a_filter_uses_an_index(filters):
    plant, statements = Plant(), []
    plant.store.db.set_trace_callback(statements.append)
    Reader(plant.store.db).history(0, 10, False, **filters)
    plant.store.db.set_trace_callback(None)
    plans = [str(plant.store.db.execute(f"EXPLAIN QUERY PLAN {each}").fetchall()) for each in statements]
    assert plans and all("history_by_" in plan and "TEMP" not in plan for plan in plans)


def test_archives_and_what_stays_are_the_whole_history(plant, folder, tmp_path, monkeypatch):
    monkeypatch.setattr(archiving, "_AT_ONCE", 3)
    whole = plant.state.history(events=True)
    middle = plant.wall() - 150
    before = Reader(plant.store.db).report(middle, plant.wall())
    counts = [archive(folder, tmp_path / "1.gz", middle)]
    assert Reader(plant.store.db).report(middle, plant.wall()) == before
    assert Reader(plant.store.db).report(0, plant.wall())["since"] > whole[0].time
    counts.append(archive(folder, tmp_path / "2.gz", plant.wall() + 1))
    moved = archived(tmp_path / "1.gz") + archived(tmp_path / "2.gz")
    assert all(counts) and len(moved) == sum(counts) and moved == documents(whole[:-1])
    assert {entry.event for entry in plant.state.history(events=True)} == {"pause", "resume"}

    plant.end(plant.order("unload", "c"))
    assert plant.state.history()[0].number > whole[-1].number


def test_nothing_is_deleted_if_the_archive_cannot_be_made(plant, folder, tmp_path, monkeypatch):
    whole = plant.state.history(events=True)

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(archiving.os, "fsync", full)
    with pytest.raises(
        CellstoreError, match=r"1\.gz cannot be written: No space left on device; nothing was"
    ):
        archive(folder, tmp_path / "1.gz", plant.wall())
    assert plant.state.history(events=True) == whole and not list(tmp_path.glob("*1.gz*"))


def test_an_archive_that_was_cut_short_is_finished_by_the_next(plant, folder, tmp_path, monkeypatch):
    whole, middle = plant.state.history(events=True), plant.wall() - 150

    def locked(_):
        raise StorageError("database is locked")

    with monkeypatch.context() as patch, pytest.raises(CellstoreError, match="gz is whole"):
        patch.setattr(archiving, "_AT_ONCE", 3)
        patch.setattr(archiving.time, "sleep", locked)
        archive(folder, tmp_path / "1.gz", middle)
    archive(folder, tmp_path / "2.gz", plant.wall() + 1)
    assert archived(tmp_path / "1.gz") + archived(tmp_path / "2.gz") == documents(whole[:-1])
    assert not plant.state.history()


def test_ctrl_c_while_rows_are_deleted_says_to_keep_the_file(plant, folder, tmp_path, monkeypatch, capsys):
    whole, words = plant.state.history(events=True), ["--state", str(folder), "--keep-days", "0"]

    def interrupt(_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(archiving, "_AT_ONCE", 3)
        patch.setattr(archiving.time, "sleep", interrupt)
        assert main(["archive", str(tmp_path / "1.gz"), *words]) == 130
    assert "1.gz is whole. Keep it" in capsys.readouterr().err and plant.state.history()
    assert main(["archive", str(tmp_path / "2.gz"), *words]) == 0
    assert archived(tmp_path / "1.gz") == documents(whole[:-1]) and not plant.state.history()


def test_the_command_replaces_no_file_and_makes_none_for_nothing(plant, folder, tmp_path, capsys):
    words = ["archive", str(tmp_path / "old.jsonl.gz"), "--state", str(folder), "--keep-days"]
    assert main([*words, "36500"]) == 0 and not (tmp_path / "old.jsonl.gz").exists()
    assert main([*words, "0"]) == 0 and archived(tmp_path / "old.jsonl.gz")
    assert main([*words, "0"]) == 2 and "exists" in capsys.readouterr().err
