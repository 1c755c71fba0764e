"""What an operator sees and types when the record has gone back in time, and when it is damaged."""

import json
import shutil
import sqlite3
from contextlib import closing

import pytest
from live_commands import run
from live_system import CONFIG, NO_VIEWERS, LiveSystem, wait_for

from cellstore_client import Client

FILE = CONFIG / "two_segments.yaml"
FLAGS = ("--speed", "100", *NO_VIEWERS)

pytestmark = pytest.mark.slow


def test_a_scheduled_backup_that_is_copied_into_place_is_found_out_and_verified(tmp_path):
    backups = tmp_path / "backups"
    schedule = ("--backups", backups, "--backup-every", "0.001", "--backup-keep", "2")
    with LiveSystem(FILE, tmp_path, *FLAGS, *schedule) as system, Client(system.ready().namespace) as client:
        for order in [client.load(f"c{number}") for number in range(13)]:
            client.wait(order.id, 120)
        earlier = set(backups.glob("cellstore-*"))
        for _ in range(2):  # the first may have been begun before the last load
            earlier.add(
                newest := wait_for(lambda: max(set(backups.glob("cellstore-*")) - earlier, default=None))
            )
        old = shutil.copy(newest, tmp_path / "old")
        for name in ("c0", "c5"):
            client.wait(client.unload(name).id, 120)
    assert "beginning a new record" in system.errors and 0 < len(list(backups.glob("cellstore-*"))) <= 3
    for journal in system.state.glob("state.sqlite-*"):
        journal.unlink()
    shutil.copy(old, database := system.state / "state.sqlite")

    with LiveSystem(FILE, tmp_path, *FLAGS) as system, Client(system.ready().namespace) as client:
        words = ("--namespace", system.namespace)
        status = run("status", *words).out
        assert "paused: its record lacks" in status and "13 unverified" in status
        assert "`verify`" in run("resume", *words).err and "its record lacks" in system.errors
        assert "11 containers will be verified" in run("verify", *words).out
        assert run("resume", *words).status == 0
        wait_for(
            lambda: not ((now := client.snapshot(0)).condition.unverified or now.orders or now.transfers), 200
        )
        on_record = {each["id"]: each["at"] for each in run("status", "--json", *words).json["containers"]}
    with closing(sqlite3.connect(system.state / "simulated.sqlite")) as cells:
        assert on_record == {name: json.loads(at)[0] for at, name in cells.execute("SELECT * FROM contents")}

    with database.open("r+b") as file:
        file.seek(2 * 4096)
        file.write(b"\xff" * 4096)
    with LiveSystem(FILE, tmp_path, *FLAGS) as system:
        assert system.process.wait(60) == 1 and not system.output
    assert "cellstore salvage" in system.errors and "Traceback" not in system.errors
