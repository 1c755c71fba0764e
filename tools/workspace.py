"""The set-up behind ./run: a Python environment with ROS 2 in it, and a colcon build of what changed.

Each step writes its stamp last, so a step that was interrupted is simply done again. This file runs
before anything is installed: it uses the standard library alone, and parses on any Python since 3.8.
"""

from __future__ import annotations

import fcntl
import hashlib
import os
import re
import shlex
import shutil
import subprocess
import sys
import time
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import wheel_repairs

ROOT = Path(__file__).resolve().parent.parent
AS_UBUNTU = bool(os.environ.get("CELLSTORE_UBUNTU"))  # the wheels with 24.04's Python and libraries, for CI
WHEEL_PYTHONS = ("3.12",) if AS_UBUNTU else ("3.11", "3.12")
PYTHON_NAMES = ("python3", *(f"python{version}" for version in WHEEL_PYTHONS), "/usr/bin/python3")
SEARCH_PATHS = ("PATH", "PYTHONPATH", "LD_LIBRARY_PATH", "AMENT_PREFIX_PATH", "CMAKE_PREFIX_PATH")
PYTHON_PROBE = """
import importlib.util, os, sys, sysconfig
print("%d.%d" % sys.version_info[:2], sys.executable, sep="\\n")
headers = os.path.exists(sysconfig.get_path("include") + "/Python.h")
print(headers and bool(importlib.util.find_spec("ensurepip")))
"""


class SetupError(Exception):
    """A failure whose message names the fix."""


def say(text: str) -> None:
    print(f"run: {text}", file=sys.stderr, flush=True)


def read(path: Path) -> str:
    return path.read_text() if path.exists() else ""


def write(path: Path, text: str) -> None:
    """Replace a file in one step, since another ./run may be reading it."""
    draft = path.with_name(path.name + ".new")
    draft.write_text(text)
    draft.replace(path)


def digest(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()


def step(title: str, command: Sequence[object], work: Path, env: Mapping[str, str]) -> None:
    """Run one long command, with a sign of life while it lasts and the end of its log if it fails."""
    say(f"{title} ...")
    log, began = work / "setup.log", time.monotonic()
    with (
        log.open("w") as output,
        subprocess.Popen(
            [str(word) for word in command], cwd=work, env=env, stdout=output, stderr=subprocess.STDOUT
        ) as process,
    ):
        while process.poll() is None:
            try:
                process.wait(10)
            except subprocess.TimeoutExpired:
                last = log.read_text(errors="replace").strip().rpartition("\n")[2]
                say(f"  {time.monotonic() - began:3.0f} s  {last.strip()[:90]}")
    if process.returncode:
        ending = "\n".join(log.read_text(errors="replace").splitlines()[-40:])
        raise SetupError(f"this step failed: {title}\n{ending}\nThe whole log is {log}. Run again to resume.")


def require_compiler() -> None:
    missing = [tool for tool in ("cc", "c++", "make", "cmake") if not shutil.which(tool)]
    if missing:
        raise SetupError(
            f"building the ROS 2 interfaces needs a compiler and CMake, but {', '.join(missing)} cannot be "
            "found. On Debian or Ubuntu: sudo apt install build-essential cmake"
        )


def choose_python(flavour: str) -> str:
    """The interpreter to build on: one that the wheels exist for, or the one that ROS 2 was built with."""
    complaint = (
        f"the ROS 2 wheels need Python {' or '.join(WHEEL_PYTHONS)}, but this is {sys.version.split()[0]}. "
        "Install one of those with its headers and put it on PATH, or source a ROS 2 Jazzy installation."
    )
    if flavour != "wheels":
        complaint = (
            f"ROS 2 {flavour} is sourced, but no Python 3.11 or newer here can import rclpy. "
            "Leave any virtual or conda environment, or unset ROS_DISTRO to use the wheels."
        )
    script = PYTHON_PROBE + ("" if flavour == "wheels" else "import rclpy, tomllib")
    for name in filter(shutil.which, PYTHON_NAMES):
        probe = subprocess.run([name, "-c", script], capture_output=True, text=True, check=False)
        if probe.returncode:
            continue
        version, executable, complete = probe.stdout.splitlines()
        if flavour == "wheels" and version not in WHEEL_PYTHONS:
            continue
        if complete == "True":
            return executable
        complaint = (
            f"{executable} lacks its headers or its venv module. On Debian or Ubuntu: "
            f"sudo apt install python{version}-dev python{version}-venv"
        )
    raise SetupError(complaint)


def ros_paths(work: Path, flavour: str) -> dict[str, list[str]]:
    """What goes in front of each search path for ROS 2 itself."""
    venv = work / "venv"
    paths = {"PATH": [str(venv / "bin")]}
    if flavour == "wheels":
        bundled = sorted(venv.glob("lib/python*/site-packages/ros_*.libs"))
        paths["LD_LIBRARY_PATH"] = [str(folder) for folder in (venv / "lib", *bundled)]
        paths["AMENT_PREFIX_PATH"] = paths["CMAKE_PREFIX_PATH"] = [str(venv)]
    return paths


def environment(work: Path, flavour: str) -> dict[str, str]:
    """The caller's environment with ROS 2 in it, less what an enclosing ./run added."""
    env = dict(os.environ, _ROS_WHEELS_BOOTSTRAP_COMPLETE="1")
    paths = ros_paths(work, flavour)
    for name in SEARCH_PATHS:
        inherited = [part for part in env.get(name, "").split(":") if part and not part.startswith(str(work))]
        env[name] = ":".join(paths.get(name, []) + inherited)
    return {name: value for name, value in env.items() if value or name not in SEARCH_PATHS}


def create_venv(work: Path, flavour: str) -> None:
    """Start afresh unless a working environment was made at this very path, for this checkout."""
    origin = f"{ROOT}\n{work}"
    if read(work / "stamps/venv") == origin and (work / "venv/bin/python").exists():
        return
    require_compiler()
    python = choose_python(flavour)
    if flavour == "wheels":
        say("no ROS 2 is sourced, so this uses pinned community wheels of ROS 2 Jazzy.")
        say("they suit trying and testing; run production on the official packages (docs/install.md).")
    else:
        say(f"using the sourced ROS 2 {flavour}.")
    say(f"the first set-up takes a few minutes and about 1 GB in {work}")
    for folder in ("stamps", "venv", "build", "install", "log"):
        shutil.rmtree(work / folder, ignore_errors=True)
    (work / "stamps").mkdir()
    shared = [] if flavour == "wheels" else ["--system-site-packages"]
    step("creating a Python environment", [python, "-m", "venv", *shared, work / "venv"], work, os.environ)
    write(work / "stamps/venv", origin)


def install(group: str, work: Path, flavour: str) -> None:
    """Install one group of requirements, if its list changed."""
    python, stamp = work / "venv/bin/python", work / f"stamps/{group}"
    listing = ROOT / "requirements" / (f"{group}.txt" if flavour == "wheels" else f"{group}.in")
    has_ros = group in ("ros", "ubuntu")
    repairs = (ROOT / "tools/wheel_repairs.py").read_bytes() if has_ros else b""
    wanted = digest([listing.read_bytes(), repairs])
    if read(stamp) == wanted:
        return
    env = environment(work, flavour)
    options: list[object] = ["--require-hashes", "--no-deps", "-r", listing]
    if flavour != "wheels":
        # Keep the libraries that ROS 2 was built against, numpy above all, and add only what is missing.
        numpy = subprocess.check_output([python, "-c", "import numpy; print(numpy.__version__)"], env=env)
        names = [line for line in listing.read_text().splitlines() if line[:1].isalpha()]
        options = [*names, "colcon-common-extensions", f"numpy=={numpy.decode().strip()}"]
    if read(stamp) == "unfinished" and flavour == "wheels":
        options.append("--force-reinstall")  # pip takes a half-unpacked package for an installed one
    write(stamp, "unfinished")
    title = {"run": "the Python libraries", "test": "the test tools"}.get(group, "ROS 2 Jazzy")
    # Most modules of these libraries are never imported, and compiling them is half of the installation.
    pip = [python, "-m", "pip", "install", "--no-input", "--no-compile"]
    step(f"installing {title}", [*pip, *options], work, env)
    if has_ros:
        wheel_repairs.repair_include_paths(work / "venv", env)
        wheel_repairs.repair_hang_on_closing(work / "venv")
    write(stamp, wanted)


def build_inputs(package: Path) -> dict[str, str]:
    """The files that a package's build reads, each with a hash of what matters in it."""
    folders = [entry for entry in package.iterdir() if entry.name not in (package.name, "test", "build")]
    compiled = (package / "CMakeLists.txt").exists()
    inputs = {}
    for path in sorted(file for entry in folders for file in (entry, *entry.rglob("*")) if file.is_file()):
        name = path.relative_to(ROOT)
        if not any(part[0] == "." or part.endswith(("__pycache__", ".egg-info")) for part in name.parts):
            linked = not compiled and path.parent != package  # a data file, of which only the name matters
            inputs[str(name)] = "link" if linked else digest([path.read_bytes()])
    return inputs


def build(work: Path, flavour: str) -> None:
    """Build the packages whose inputs changed. The others stay as running nodes know them."""
    stale = {}
    for package in sorted(manifest.parent for manifest in ROOT.glob("src/*/package.xml")):
        stamp = work / "stamps" / package.name
        wanted = "".join(f"{value} {name}\n" for name, value in build_inputs(package).items())
        if read(stamp) == wanted and (work / "install" / package.name).exists():
            continue
        stale[stamp] = wanted
        before = [line.split(" ", 1)[1] for line in read(stamp).splitlines()]
        if not before or not all((ROOT / name).exists() for name in before):
            # colcon leaves behind what an interrupted build or a deleted file produced.
            for space in ("build", "install"):
                shutil.rmtree(work / space / package.name, ignore_errors=True)
        stamp.unlink(missing_ok=True)
    if not stale:
        return
    require_compiler()
    names = [stamp.name for stamp in stale]
    python = work / "venv/bin/python"
    command: list[object] = [
        python,
        "-m",
        "colcon",
        "build",
        "--symlink-install",
        "--packages-select",
        *names,
    ]
    command += ["--base-paths", plain_sources(work), "--metas", ROOT / "colcon.meta"]
    command += ["--cmake-args", f"-DPython3_EXECUTABLE={python}", "--no-warn-unused-cli"]
    command += [f"-DCELLSTORE_PYTHON_ONLY={flavour == 'wheels'}"]
    command += ["--event-handlers", "console_direct+", "desktop_notification-"]
    step(f"building {', '.join(names)}", command, work, environment(work, flavour))
    for stamp, wanted in stale.items():
        write(stamp, wanted)


def plain_sources(work: Path) -> Path:
    """`src`, by a path with no space in it."""
    if ROOT in work.parents:
        return ROOT / "src"
    link = work / "checkout"
    if not link.is_symlink():
        link.symlink_to(ROOT)
    return link / "src"


def write_environment(work: Path, flavour: str) -> None:
    """Record what sourcing the install space does, because sourcing it takes longer than ./run may."""
    script = 'source "$1" && shift && for name; do echo "${!name}"; done'
    command = ["bash", "-c", script, "bash", str(work / "install/local_setup.bash"), *SEARCH_PATHS]
    values = subprocess.check_output(command, env=environment(work, flavour), text=True).splitlines()
    lines = ["export _ROS_WHEELS_BOOTSTRAP_COMPLETE=1"]  # or the wheels start every Python twice
    # Images often forbid bytecode beside the sources. Each node would then compile all its libraries anew.
    lines.append(
        'if [ -n "${PYTHONDONTWRITEBYTECODE:-}" ]; then unset PYTHONDONTWRITEBYTECODE; '
        f"export PYTHONPYCACHEPREFIX={shlex.quote(str(work / 'bytecode'))}; fi"
    )
    for index, name in enumerate(SEARCH_PATHS):
        ours = ":".join(part for part in values[index].split(":") if part.startswith(str(work)))
        if ours:
            lines.append(f'export {name}={shlex.quote(ours)}"${{{name}:+:${name}}}"')
    write(work / "environment.sh", "\n".join(lines) + "\n")


def prepare(work: Path, flavour: str, needs: str, sources: str) -> None:
    if re.search(r"\s", str(work)):
        raise SetupError(
            f"ROS 2 cannot be built in {work}. Set XDG_CACHE_HOME to a path with no space in it."
        )
    work.mkdir(parents=True, exist_ok=True)
    with (work / "lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            say("waiting for another ./run to finish the set-up ...")
            fcntl.flock(lock, fcntl.LOCK_EX)
        for mark in work.glob("ready-*"):
            if read(mark) != sources or not (work / "venv/bin/python").exists():
                mark.unlink()
        create_venv(work, flavour)
        groups = ["run", *["ros"] * (flavour == "wheels"), *["test"] * (needs == "test")]
        for group in ["ubuntu"] if AS_UBUNTU and flavour == "wheels" else groups:
            install(group, work, flavour)
        build(work, flavour)
        write_environment(work, flavour)
        for mark_name in {"run", needs}:
            write(work / f"ready-{mark_name}", sources)


def main() -> int:
    try:
        prepare(Path(sys.argv[1]), *sys.argv[2:5])
    except (SetupError, OSError, subprocess.CalledProcessError) as error:
        say(str(error))
        return 1
    except KeyboardInterrupt:
        say("interrupted. Run again to resume the set-up.")
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
