"""Finding a Gazebo with Python bindings, and setting up conda-forge's where there is none."""

from __future__ import annotations

import fcntl
import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from cellstore_core.errors import CellstoreError, Code
from cellstore_core.inputs.wording import tell

PREFIX_VARIABLE = "CELLSTORE_GAZEBO"
RELAY = Path(__file__).with_name("relay.py")
SIZE = "a download of about 0.8 GB that takes about 3.3 GB"
# A solver may pick an old sqlite, whose library overwrites the one that the physics needs.
_PACKAGES = ("python=3.11", "gz-sim9", "gz-transport14-python", "gz-msgs11-python", "sqlite>=3.40")
_RELEASES = {"8": "Harmonic", "9": "Ionic", "10": "Jetty"}
_FINISHED = "cellstore-finished"  # marks an installation of ours that was not interrupted
_NEEDED_BYTES = 4 * 10**9


@dataclass(frozen=True)
class Gazebo:
    """One installation: its program, and a Python that has its bindings."""

    program: str  # gz
    python: str  # an interpreter that imports its bindings; it need not be the one that runs ROS 2
    version: str  # of gz-sim
    environment: Mapping[str, str]  # what its processes need on top of the caller's

    @property
    def major(self) -> str:
        return self.version.partition(".")[0]

    @property
    def name(self) -> str:
        return f"Gazebo {_RELEASES[self.major]} (gz-sim {self.version})"


def own_prefix() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "cellstore" / "gazebo"


def find() -> Gazebo | None:
    """The one that PREFIX_VARIABLE names; or else the one on PATH; or else the one that `install` made."""
    if named := os.environ.get(PREFIX_VARIABLE):
        if found := _in_prefix(Path(named)):
            return found
        raise CellstoreError(
            Code.INVALID,
            f"{PREFIX_VARIABLE} is {named}, but there is no bin/gz of Harmonic, Ionic or Jetty in it with a "
            "bin/python3 that imports its bindings. Correct the variable, or unset it",
        )
    if program := shutil.which("gz"):
        pythons = [str(Path(program).with_name("python3")), sys.executable, "/usr/bin/python3"]
        if found := _probe(program, pythons, {}):
            return found
    return _in_prefix(own_prefix()) if (own_prefix() / _FINISHED).exists() else None


def require() -> Gazebo:
    if found := find():
        return found
    raise CellstoreError(
        Code.UNREACHABLE,
        "no Gazebo (Harmonic, Ionic or Jetty) with Python bindings was found. `cellstore gazebo install` "
        f"sets up conda-forge's, which is {SIZE}; docs/gazebo.md has the other ways",
    )


def install() -> Gazebo:
    """Set up conda-forge's Gazebo in the user's cache, unless there is one to use."""
    if found := find():
        return found
    prefix = own_prefix()
    tell("gazebo: no Gazebo with Python bindings was found.")
    tell(f"gazebo: setting up conda-forge's, which is {SIZE} in {prefix}. Ctrl-C stops it.")
    prefix.parent.mkdir(parents=True, exist_ok=True)
    with prefix.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if found := find():  # another process was at it
            return found
        shutil.rmtree(prefix, ignore_errors=True)
        if shutil.disk_usage(prefix.parent).free < _NEEDED_BYTES:
            message = f"{prefix.parent} has under 4 GB free; make room, or point XDG_CACHE_HOME elsewhere"
            raise CellstoreError(Code.STORAGE_FAULT, message)
        log = prefix.with_suffix(".log")
        if _run(_installer(prefix), log):
            ending = "\n".join(log.read_text(errors="replace").splitlines()[-15:])
            raise CellstoreError(
                Code.UNREACHABLE, f"setting up Gazebo failed:\n{ending}\nThe whole log is {log}"
            )
        (prefix / _FINISHED).touch()
    return require()


def _installer(prefix: Path) -> list[str]:
    if tool := next(filter(None, map(shutil.which, ("micromamba", "mamba", "conda"))), None):
        channel = ["--override-channels", "-c", "conda-forge"]
        return [tool, "create", "--yes", "--prefix", str(prefix), *channel, *_PACKAGES]
    return [sys.executable, str(RELAY.with_name("conda_fetch.py")), str(prefix), *_PACKAGES]


def _run(command: list[str], log: Path) -> int:
    began = time.monotonic()
    with log.open("w") as output:
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=subprocess.STDOUT)
    try:
        while True:
            try:
                return process.wait(15)
            except subprocess.TimeoutExpired:
                tell(f"gazebo:   still at it after {time.monotonic() - began:.0f} s")
    finally:
        process.send_signal(signal.SIGINT)
        process.wait()


def _in_prefix(prefix: Path) -> Gazebo | None:
    # Of what activating a conda environment does, this is all that Gazebo needs. The libraries and
    # modules of ROS 2 are hidden, since they would be taken in place of the environment's own.
    environment = {
        "PATH": f"{prefix / 'bin'}{os.pathsep}{os.environ.get('PATH', '')}",
        "CONDA_PREFIX": str(prefix),
        "OGRE_RESOURCE_PATH": str(prefix / "lib/OGRE"),
        "OGRE2_RESOURCE_PATH": str(prefix / "lib/OGRE-Next"),
        "GZ_CONFIG_PATH": str(prefix / "share/gz"),
        "LD_LIBRARY_PATH": "",
        "PYTHONPATH": "",
    }
    conda = (prefix / "conda-meta").is_dir()
    return _probe(str(prefix / "bin/gz"), [str(prefix / "bin/python3")], environment if conda else {})


def _probe(program: str, pythons: list[str], environment: Mapping[str, str]) -> Gazebo | None:
    for version in _output([program, "sim", "--versions"], environment).split():
        major = version.partition(".")[0]
        for python in pythons if major in _RELEASES else []:
            if _output([python, str(RELAY), "probe", major], environment).strip() == "ok":
                return Gazebo(program, python, version, environment)
    return None


def _output(command: list[str], environment: Mapping[str, str]) -> str:
    try:
        done = subprocess.run(
            command,
            env={**os.environ, **environment},
            capture_output=True,
            text=True,
            timeout=120,
            check=False,
        )
    except (OSError, subprocess.TimeoutExpired):
        return ""
    return done.stdout
