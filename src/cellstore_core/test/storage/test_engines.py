"""What differs between the engines: their locks, and moving a record from one to the other."""

import fcntl
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import pytest
from rigs import Plant

from cellstore_core.cli.main import main
from cellstore_core.errors import Code, InputError
from cellstore_core.motion.step import Op
from cellstore_core.orders.model import Container, Item, OrderState, Request
from cellstore_core.protocol.acts import Verb
from cellstore_core.protocol.record import Mode
from cellstore_core.storage import schema
from cellstore_core.storage import sqlite as sqlite_engine
from cellstore_core.storage.archive import archive
from cellstore_core.storage.database import Disconnected, InUse, StorageError
from cellstore_core.storage.engines import postgres
from cellstore_core.storage.folder import DATABASE
from cellstore_core.storage.store import Store


def rows_of(database):
    with closing(sqlite3.connect(database)) as db:
        return {name: sorted(db.execute(f"SELECT * FROM {name}"), key=repr) for name in schema.tables(db)}


@pytest.mark.parametrize(
    "frozen", sorted(Path(__file__).parent.glob("state_format_*.sql")), ids=lambda f: f.stem
)
def test_a_record_of_any_format_moves_to_postgresql_and_back_unchanged(tmp_path, new_database, frozen):
    with closing(sqlite3.connect(tmp_path / DATABASE)) as db:
        db.executescript(frozen.read_text(encoding="utf-8"))
    with closing(Store(tmp_path)) as store:
        record = store.load(), store.history(0, 999, True), store.feed()
    before = rows_of(tmp_path / DATABASE)
    assert main(["move-record", "--state", str(tmp_path), "--to", new_database()]) == 0
    assert not (tmp_path / DATABASE).exists()
    with closing(Store(tmp_path)) as store:
        assert (store.load(), store.history(0, 999, True), store.feed()) == record
    assert main(["move-record", "--state", str(tmp_path), "--to", "sqlite"]) == 0
    assert rows_of(tmp_path / DATABASE) == before


def test_work_goes_on_after_a_move_and_no_record_is_overwritten(tmp_path, new_database, capsys):
    plant, taken = Plant({"a": (0, 0, 0)}, Store(tmp_path)), new_database()
    order, words = plant.order("unload", "a"), ["move-record", "--state", str(tmp_path), "--to"]
    plant.run(1.5)
    Store(None, taken).close()
    assert main([*words, new_database()]) == 1 and "running system" in capsys.readouterr().err
    plant.store.close()
    assert main([*words, taken]) == 1 and "holds a record already" in capsys.readouterr().err
    assert main([*words, new_database()]) == 0
    plant.store = Store(tmp_path)
    plant.restart()
    assert plant.end(order).state is OrderState.DONE and plant.state.condition.mode is Mode.RUNNING


def test_a_restore_does_not_overwrite_a_damaged_database_and_says_what_to_do(tmp_path, new_database, capsys):
    url, copy = new_database(), tmp_path / "copy"
    Plant({"a": (0, 0, 0)}, Store(None, url)).store.close()
    assert main(["backup", str(copy), "--database", url]) == 0
    damage = """
        CREATE FUNCTION cellstore.read_page() RETURNS boolean LANGUAGE plpgsql STABLE
        AS 'BEGIN RAISE data_corrupted; END';
        ALTER TABLE cellstore.containers RENAME TO pages;
        CREATE VIEW cellstore.containers AS SELECT * FROM cellstore.pages WHERE cellstore.read_page()
    """
    new_database.server.ask(damage, name := url.rpartition("/")[2])
    words = ["restore", str(copy), "--state", str(tmp_path / "state"), "--database"]
    assert main([*words, url]) == 1 and "into an empty database" in capsys.readouterr().err
    assert new_database.server.ask("SELECT count(*) FROM cellstore.pages", name) == [(1,)]
    assert main([*words, new_database()]) == 0


def test_a_later_format_upgrades_a_record_on_postgresql(new_database, monkeypatch):
    plant = Plant({"a": (0, 0, 0)}, Store(None, url := new_database()))
    plant.store.close()
    step = "CREATE TABLE later (id TEXT); INSERT INTO later SELECT id FROM containers"
    with monkeypatch.context() as patch:
        patch.setattr(schema, "MIGRATIONS", (*schema.MIGRATIONS, step))
        with closing(Store(None, url)) as store:
            assert list(store.db.table("later")) == [("a",)] and len(store.load().containers) == 1
    with pytest.raises(StorageError, match="upgrade cellstore"):
        Store(None, url)


def test_any_text_is_stored_as_it_is(folder):
    name, note = "?%s:x'\\ж%(a)s", "".join(chr(0x20000 + n * 37) for n in range(1000))
    plant = Plant([Container(name, (0, 0, 0), items=(Item(name),))], Store(folder))
    plant.act(Verb.HOLD, sku=name, note=note)
    plant.restart()
    assert plant.stock[name].hold == note and len(plant.ledger(sku=name, container=name)) == 1


def test_a_write_that_fails_undoes_those_of_its_transaction_before_it(folder, monkeypatch):
    plant = Plant({}, Store(folder))
    write = plant.store.db.write

    def fail_at_b(statement, rows):
        if "history" in statement and any("b" in row for row in rows):
            raise StorageError("the disk fails")
        write(statement, rows)

    monkeypatch.setattr(plant.store.db, "write", fail_at_b)
    (reply,) = plant.state.submit_all([Request(name, Op.LOAD, name) for name in "ab"], plant.now)
    assert reply.code is Code.STORAGE_FAULT and not plant.store.load().orders + plant.state.snapshot().orders


def test_a_refused_write_keeps_nothing_and_the_warehouse_recovers(new_database):
    plant = Plant({}, Store(None, url := new_database()))
    ask = lambda sql: new_database.server.ask(sql, url.rpartition("/")[2])  # noqa: E731
    ask("ALTER TABLE cellstore.history ADD CONSTRAINT refused CHECK (false) NOT VALID")
    assert plant.ask("load", "a", order_id="x").code is Code.STORAGE_FAULT and plant.get("x") is None
    ask("ALTER TABLE cellstore.history DROP CONSTRAINT refused")
    plant.run(10)
    plant.act(Verb.RESUME)
    assert plant.end(plant.order("load", "a", order_id="x")).state is OrderState.DONE


def test_a_node_that_has_lost_its_connection_neither_writes_nor_sends(new_database):
    plant = Plant({"a": (0, 0, 0)}, Store(None, url := new_database()))
    with pytest.raises(InUse):
        Store(None, url)
    new_database.server.ask(
        "SELECT pg_terminate_backend(pid, 60000) FROM pg_locks WHERE locktype = 'advisory'"
    )
    with closing(Store(None, url)) as second:
        with pytest.raises(Disconnected):
            plant.ask("unload", "a")
            plant.run(1)
        with pytest.raises(Disconnected):
            plant.state.step(plant.now)
        assert not second.load().orders


HOLDER = """
import sys, time
from cellstore_core.storage.store import Store
store = Store(None, sys.argv[1])
print(flush=True)
sys.stdin.readline()
store.db.require_lock()
"""


@pytest.mark.slow
def test_a_frozen_holder_loses_the_lock_and_knows_it(new_database):
    command = [sys.executable, "-c", HOLDER, url := new_database()]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, **pipes, text=True) as holder:
        holder.stdout.readline()
        holder.send_signal(signal.SIGSTOP)
        deadline = time.monotonic() + 60
        while (
            new_database.server.ask("SELECT 1 FROM pg_locks WHERE locktype = 'advisory'")
            and time.monotonic() < deadline
        ):
            time.sleep(0.1)
        holder.send_signal(signal.SIGCONT)
        Store(None, url).close()
        assert "Disconnected" in holder.communicate("\n")[1]


@pytest.mark.parametrize(
    ("url", "status", "words"),
    [
        ("mysql://ann:secret@127.0.0.1/x", 2, "must be a URL such as"),
        ("postgresql://ann:secret@127.0.0.1/x?nonsense=1", 2, "malformed"),
        ("postgresql://ann:secret@127.0.0.1:{port}/x", 1, "cannot be reached"),
    ],
)
def test_a_wrong_url_is_named_without_its_password(postgres, tmp_path, capsys, url, status, words):
    assert main(["backup", str(tmp_path / "copy"), "--database", url.format(port=postgres[0].port)]) == status
    error = capsys.readouterr().err
    assert words in error and "secret" not in error


def test_no_two_processes_write_a_sqlite_file_at_once(tmp_path, monkeypatch):
    """SQLite's own lock does not cover a checkpoint, which is what its WAL-reset bug needs."""
    plant = Plant({"a": (0, 0, 0)}, Store(tmp_path))
    plant.end(plant.order("unload", "a"))
    monkeypatch.setattr(sqlite_engine, "_PATIENCE", 0.01)
    with (tmp_path / "state.lock").open() as other:
        fcntl.flock(other, fcntl.LOCK_EX)
        with pytest.raises(Exception, match="another process keeps it locked"):
            archive(tmp_path, tmp_path / "old.gz", plant.wall())
        assert main(["backup", str(tmp_path / "copy"), "--state", str(tmp_path)]) == 0
        assert plant.store.fact("backup") is None and plant.ask("load", "b").code is Code.STORAGE_FAULT


@pytest.mark.parametrize("password", ["Sec/ret", "Sec@ret"])
def test_a_password_that_breaks_its_url_is_not_shown(password):
    with pytest.raises(InputError, match="malformed") as refusal:
        postgres(f"postgresql://store:{password}@127.0.0.1/store")
    assert "Sec" not in str(refusal.value) and "ret" not in str(refusal.value)
