"""Repairs two faults in how the pinned wheels of ROS 2 were built. The official packages have neither."""

from __future__ import annotations

import re
import shutil
import subprocess
from collections.abc import Mapping
from pathlib import Path

# The x86-64 instructions of Fast DDS's DomainParticipant::set_listener that choose how long it sleeps.
_SLEEP_UNTIL_DEADLINE = bytes.fromhex("4889d9 488b3c24 4c89e6 4c29f1 4c8d3401")  # rcx = deadline - now
_SLEEP_A_MILLISECOND = bytes.fromhex("b940420f00 488b3c24 4c89e6 90 4c8d3401")  # rcx = 1,000,000 ns


def repair_include_paths(venv: Path, env: Mapping[str, str]) -> None:
    """The wheels' CMake files name include folders of the machine that built them."""
    script = "import numpy, sysconfig; print(numpy.get_include()); print(sysconfig.get_path('include'))"
    numpy, python = subprocess.check_output(
        [venv / "bin/python", "-c", script], env=env, text=True
    ).splitlines()
    foreign = re.compile(r'/opt/python/cp3[^;"\s]*')
    for path in venv.glob("share/*/cmake/*.cmake"):
        text, count = foreign.subn(lambda found: numpy if "numpy" in found[0] else python, path.read_text())
        if count:
            _replace(path, text.encode())


def repair_hang_on_closing(venv: Path) -> None:
    """Keep a process from hanging when it closes its last node just as it discovers another.

    Fast DDS then waits for its discovery callback, with the largest time there is as the deadline. In the
    wheels' build that overflows, so the wait never lets go of the lock that the callback needs
    (eProsima/Fast-DDS#6513). Its loop checks the deadline itself, and so may sleep in short steps instead.
    """
    for path in venv.glob("lib/libfastrtps.so*"):
        library = path.read_bytes().replace(_SLEEP_UNTIL_DEADLINE, _SLEEP_A_MILLISECOND)
        if library.count(_SLEEP_A_MILLISECOND) != 1:
            raise OSError(f"{path} is not the build of Fast DDS that {Path(__file__).name} repairs")
        _replace(path, library)


def _replace(path: Path, content: bytes) -> None:
    """In one step, since a running node may have the file open."""
    draft = path.with_name(f".{path.name}.new")
    draft.write_bytes(content)
    shutil.copymode(path, draft)
    draft.replace(path)
