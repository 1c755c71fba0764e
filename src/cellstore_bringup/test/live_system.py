"""`cellstore up` as a process, on loopback and in a namespace of its own."""

import ctypes
import os
import secrets
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

# `colcon test` gives a package only its own dependencies, unless the whole workspace is sourced.
pytest.importorskip("cellstore_bringup", reason="`cellstore up` needs the whole workspace sourced")

CONFIG = Path(__file__).resolve().parents[3] / "config"
CELLSTORE = [sys.executable, "-m", "cellstore_core"]
NO_VIEWERS = ("--no-markers", "--no-browser")
START_DEADLINE = 180.0  # seconds; the first start compiles the search


def isolate():
    """Keep this process's ROS traffic, and its children's, on this machine. Returns a fresh namespace."""
    from cellstore_ros import network

    os.environ.update(network.environment("local"), ROS_DOMAIN_ID=str(1 + os.getpid() % 100))
    os.environ.pop("CELLSTORE_TOKEN", None)
    os.environ["CELLSTORE_TIMEOUT"] = "20"  # how soon discovery succeeds is not what these tests are about
    return f"/test_{secrets.token_hex(4)}"


def end_with_parent(prctl=ctypes.CDLL(None).prctl):  # noqa: B008
    """In a session of its own, `up` would outlive a test run that is killed."""
    prctl(1, int(signal.SIGTERM))  # PR_SET_PDEATHSIG


def wait_for(done, seconds=60.0):
    deadline = time.monotonic() + seconds
    while not (outcome := done()):
        assert time.monotonic() < deadline, f"nothing happened within {seconds} s"
        time.sleep(0.02)
    return outcome


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


class LiveSystem:
    def __init__(self, warehouse, folder, *flags, namespace=None, enter=()):
        """`enter` is a command that runs another, as in a network namespace."""
        self.warehouse, self.state = Path(warehouse), Path(folder) / "state"
        self.namespace = namespace or isolate()
        Path(folder).mkdir(parents=True, exist_ok=True)
        self._out, self._err = (Path(folder) / f"{secrets.token_hex(3)}.{kind}" for kind in ("out", "err"))
        words = ["up", warehouse, "--state", self.state, "--namespace", self.namespace, *flags]
        command = [*enter, *CELLSTORE, *words]
        with self._out.open("w") as out, self._err.open("w") as err:
            self.process = subprocess.Popen(
                command, stdout=out, stderr=err, start_new_session=True, preexec_fn=end_with_parent
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.process.poll() is None:
            self.interrupt()
        print(self.errors, file=sys.stderr, end="")

    @property
    def output(self):
        return self._out.read_text()

    @property
    def errors(self):
        return self._err.read_text()

    @property
    def authorization(self):
        """The header with the maintainer's token that `up` keeps."""
        return {"authorization": f"Bearer {(self.state / 'token').read_text().strip()}"}

    def ready(self, word="ready"):
        wait_for(lambda: self.output or self.process.poll() is not None, START_DEADLINE)
        assert self.output.startswith(word), self.output + self.errors
        return self

    def nodes(self):
        """The ROS nodes' processes, by name."""
        found = {}
        for child in psutil.Process(self.process.pid).children():
            with suppress(psutil.Error):
                found.update((word[8:], child) for word in child.cmdline() if word.startswith("__node:="))
        return found

    def interrupt(self):
        """Ctrl-C, as a terminal sends it: to the whole process group. Returns the exit status."""
        os.killpg(self.process.pid, signal.SIGINT)
        try:
            return self.process.wait(30)
        except subprocess.TimeoutExpired:
            self.kill()
            raise

    def kill(self):
        """A power cut."""
        children = psutil.Process(self.process.pid).children()
        os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
        wait_for(lambda: not any(map(is_alive, children)))
