"""`backup --every` runs until it is told to stop, which is no failure."""

import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from rigs import Plant

from cellstore_core.storage.backup import scheduled_backups
from cellstore_core.storage.store import Store


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_scheduled_backups_end_cleanly(tmp_path: Path, stop: signal.Signals) -> None:
    state, backups = tmp_path / "state", tmp_path / "backups"
    Plant(store=Store(state)).run(1)
    command = [sys.executable, "-m", "cellstore_core", "backup", backups, "--state", state, "--every", "1"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        deadline = time.monotonic() + 60
        while not scheduled_backups(backups) and time.monotonic() < deadline:
            time.sleep(0.05)
        process.send_signal(stop)
        assert (process.communicate(timeout=60)[1], process.returncode) == ("", 0)
    assert len(scheduled_backups(backups)) == 1
