"""Runs the node list as plain processes, and starts again one that ends."""

from __future__ import annotations

import ctypes
import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ament_index_python import PackageNotFoundError, get_package_prefix

from cellstore_core.errors import CellstoreError, Code
from cellstore_ros.deployment import Program

_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 10.0  # seconds before a restart; it doubles while a program keeps failing
_START_UP = 2.0  # seconds; a kill that comes later is somebody's doing, and no fault of every start
_KILLS = (-signal.SIGKILL, -signal.SIGTERM, 0)  # statuses; any other signal is a crash
_GRACE = 5.0  # seconds between SIGTERM and SIGKILL
_PR_SET_PDEATHSIG = 1  # <linux/prctl.h>


@dataclass
class _Child:
    program: Program
    command: list[str]
    process: subprocess.Popen[bytes] | None = None
    start_at: float = 0.0
    pause: float = _FIRST_PAUSE


class Supervisor:
    """Runs programs. Use it on the main thread, as they end with the thread that started them."""

    def __init__(self, programs: tuple[Program, ...], namespace: str) -> None:
        self._children = [_Child(program, command_line(program, namespace)) for program in programs]
        self._prctl = ctypes.CDLL(None).prctl
        self._pid = os.getpid()

    @property
    def pids(self) -> set[int]:
        return {child.process.pid for child in self._children if child.process}

    def poll(self, starting: bool = False) -> None:
        """Start what is due. While `starting`, a program that gives up by itself is an error."""
        now = time.monotonic()
        for child in list(self._children):
            if child.process is None and now >= child.start_at:
                self._start(child)
            elif child.process and (status := child.process.poll()) is not None:
                name, child.process = child.program.name, None
                if not child.program.respawn:
                    self._children.remove(child)
                    continue
                if starting and status > 0:
                    error = CellstoreError(Code.UNREACHABLE, f"{name} could not start; its reason is above")
                    error.exit_status = 2 if status == 2 else 1
                    raise error
                settling = _START_UP if status in _KILLS else _LONGEST_PAUSE
                failing = starting or now - child.start_at < settling
                child.pause = min(2 * child.pause, _LONGEST_PAUSE) if failing else _FIRST_PAUSE
                child.start_at = now + child.pause
                how = f"was ended by signal {-status}" if status < 0 else f"ended with status {status}"
                with suppress(OSError):  # a closed terminal or a full disk is no reason to leave it dead
                    wait = f" in {child.pause:.0f} s, as it keeps failing" * (child.pause >= 1)
                    print(f"{name} {how}; starting it again{wait}", file=sys.stderr, flush=True)

    def close(self) -> None:
        running = [child.process for child in self._children if child.process]
        self._children = []
        for process in running:
            process.terminate()
        deadline = time.monotonic() + _GRACE
        for process in running:
            try:
                process.wait(max(0.0, deadline - time.monotonic()))
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()

    def _start(self, child: _Child) -> None:
        try:
            child.process = subprocess.Popen(
                child.command,
                env={**os.environ, **child.program.environment},
                stdin=subprocess.DEVNULL,
                stdout=2,  # standard output is for results
                preexec_fn=self._bind_to_parent,
            )
        except OSError as error:
            message = f"{child.program.name} cannot be started: {child.command[0]}: {error.strerror}"
            raise CellstoreError(Code.UNREACHABLE, message) from None

    def _bind_to_parent(self) -> None:
        # Ctrl-C reaches the whole process group, and would break into a child's imports with a traceback.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        self._prctl(_PR_SET_PDEATHSIG, int(signal.SIGTERM))
        if os.getppid() != self._pid:
            os._exit(1)


def command_line(program: Program, namespace: str) -> list[str]:
    if not program.package:
        return [program.executable, *program.arguments]
    try:
        prefix = get_package_prefix(program.package)
    except PackageNotFoundError:
        message = f"the ROS 2 package {program.package} is not installed. Install it, or source its workspace"
        raise CellstoreError(Code.UNREACHABLE, message) from None
    words = [str(Path(prefix, "lib", program.package, program.executable)), *program.arguments, "--ros-args"]
    words += ["--disable-external-lib-logs", "-r", f"__node:={program.name}", "-r", f"__ns:={namespace}"]
    for name, value in program.parameters.items():
        # JSON is YAML, and its quotes keep a segment called 007 a string.
        text = f"{value:.17e}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
        words += ["-p", f"{name}:={text}"]
    return words
