"""./run and its set-up, as far as that goes without downloading anything."""

import importlib.util
import os
import shutil
import subprocess
import sys

import pytest
from live_system import CONFIG

ROOT = CONFIG.parent

pytestmark = pytest.mark.slow


@pytest.fixture
def checkout(tmp_path):
    root = tmp_path / "a checkout"
    for name in ("tools", "requirements"):
        shutil.copytree(ROOT / name, root / name)
    shutil.copy(ROOT / "run", root)
    return root


@pytest.fixture
def workspace(checkout, monkeypatch):
    monkeypatch.syspath_prepend(checkout / "tools")
    spec = importlib.util.spec_from_file_location("workspace", checkout / "tools/workspace.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def only_on_path(folder, *programs):
    folder.mkdir()
    for program in programs:
        (folder / program).symlink_to(shutil.which(program))
    return folder


@pytest.mark.parametrize(("python", "fix"), [(True, "build-essential cmake"), (False, "python3-venv")])
def test_a_missing_tool_is_named_with_its_fix(checkout, tmp_path, python, fix):
    path = only_on_path(tmp_path / "bin", "bash", "cksum", "cut", "dirname", "find", "readlink")
    if python:
        (path / "python3").symlink_to(os.path.realpath(sys.executable))
    env = {"PATH": str(path), "HOME": str(tmp_path)}
    ran = subprocess.run([checkout / "run", "demo"], env=env, capture_output=True, text=True)
    assert (ran.returncode, ran.stdout) == (1, "")
    assert fix in ran.stderr and "Traceback" not in ran.stderr


@pytest.mark.parametrize(
    ("answer", "fix"),
    [("3.10 /old/python True", "3.11 or 3.12"), ("3.12 /bare/python False", "python3.12-dev")],
)
def test_an_unfit_python_is_named_with_its_fix(workspace, tmp_path, monkeypatch, answer, fix):
    python = tmp_path / "python3"
    python.write_text(f"#!/bin/sh\nprintf '%s\\n' {answer}\n")
    python.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(workspace, "PYTHON_NAMES", ["python3"])
    with pytest.raises(workspace.SetupError, match=fix):
        workspace.choose_python("wheels")


def test_the_wheels_hang_is_repaired_once_and_another_build_is_refused(workspace, tmp_path):
    library = tmp_path / "lib/libfastrtps.so.2.14"
    library.parent.mkdir()
    library.write_bytes(bytes.fromhex("ff 4889d9488b3c244c89e64c29f14c8d3401 ff"))
    library.chmod(0o755)
    for _ in range(2):
        workspace.wheel_repairs.repair_hang_on_closing(tmp_path)
        assert library.read_bytes() == bytes.fromhex("ff b940420f00488b3c244c89e6904c8d3401 ff")
    assert os.access(library, os.X_OK)
    library.write_bytes(b"another build")
    with pytest.raises(OSError, match="is not the build of Fast DDS"):
        workspace.wheel_repairs.repair_hang_on_closing(tmp_path)


def test_only_what_a_build_reads_makes_a_package_stale(workspace, checkout):
    def changes_inputs(name):
        package = checkout / "src" / name.split("/")[0]
        (checkout / "src" / name).parent.mkdir(parents=True, exist_ok=True)
        before = workspace.build_inputs(package)
        with (checkout / "src" / name).open("a") as file:
            file.write("#\n")
        return workspace.build_inputs(package) != before

    for name in ("p/setup.py", "p/package.xml", "i/CMakeLists.txt", "i/msg/A.msg"):
        assert changes_inputs(name) and changes_inputs(name)
    assert changes_inputs("p/config/new.yaml") and not changes_inputs("p/config/new.yaml")
    assert not any(map(changes_inputs, ("p/p/module.py", "p/test/test_a.py", "p/p.egg-info/PKG-INFO")))
