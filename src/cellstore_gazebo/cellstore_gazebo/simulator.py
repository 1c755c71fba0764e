"""Gazebo's server and the two relays, as child processes that end with this one."""

from __future__ import annotations

import ctypes
import hashlib
import os
import signal
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from cellstore_gazebo import sdf
from cellstore_gazebo.installation import RELAY, Gazebo

_PR_SET_PDEATHSIG = 1


def transport_environment(gazebo: Gazebo, folder: Path) -> dict[str, str]:
    """Keeps Gazebo's traffic on this machine, and apart from that of other worlds."""
    partition = "cellstore_" + hashlib.sha256(os.fsencode(folder.resolve())).hexdigest()[:12]
    return {**gazebo.environment, "GZ_IP": "127.0.0.1", "GZ_RELAY": "", "GZ_PARTITION": partition}


def sim_command(gazebo: Gazebo, *arguments: str) -> list[str]:
    return [gazebo.program, "sim", "--force-version", gazebo.version, *arguments]


def relay_command(gazebo: Gazebo, role: str, target: str = sdf.WORLD) -> list[str]:
    return [gazebo.python, str(RELAY), role, gazebo.major, target]


@contextmanager
def child(
    gazebo: Gazebo,
    folder: Path,
    command: Sequence[str],
    stdin: int = subprocess.DEVNULL,
    stdout: int | None = None,
) -> Iterator[subprocess.Popen[bytes]]:
    """One of Gazebo's processes. Its complaints go to gazebo.log in the folder."""
    prctl = ctypes.CDLL(None).prctl
    with (folder / "gazebo.log").open("ab") as log:
        process = subprocess.Popen(
            command,
            env=os.environ | transport_environment(gazebo, folder),
            start_new_session=True,
            preexec_fn=lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGKILL),
            bufsize=0,
            stdin=stdin,
            stdout=log if stdout is None else stdout,
            stderr=log,
        )
    with process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):  # it has nothing to save, and a polite end can hang
                os.killpg(process.pid, signal.SIGKILL)


def log_ending(folder: Path) -> str:
    """The last lines of Gazebo's log, to append to a message about a failure."""
    lines = (folder / "gazebo.log").read_text(errors="replace").splitlines()
    return "\n".join([" Its log ends:", *lines[-8:]]) if lines else ""
