import sys
import sysconfig

import numpy as np
import pytest

from cellstore_core.cli.main import main
from cellstore_core.errors import CellstoreError
from cellstore_core.inputs.workbook import write_workbook
from cellstore_core.modbus.options import require_libraries
from cellstore_core.runtime.libraries import pip_command, require


@pytest.fixture
def spoil(tmp_path, monkeypatch):
    def spoil(name, source):
        (tmp_path / f"{name}.py").write_text(source)
        monkeypatch.syspath_prepend(tmp_path)
        for module in [module for module in sys.modules if module.partition(".")[0] == name]:
            monkeypatch.delitem(sys.modules, module)

    return spoil


def test_a_missing_library_is_named_with_its_cure():
    with pytest.raises(CellstoreError) as caught:
        require("no_wings.left", "Flying", "no_wings==2")
    assert str(caught.value) == f"Flying needs no_wings: {pip_command('no_wings==2')}"


@pytest.mark.parametrize(
    ("prefix", "base", "managed", "expected"),
    [
        ("/", "/usr", True, "pip install 'wings>=2'"),  # a virtual environment with a numpy of its own
        ("/", "/", False, "pip install 'wings>=2'"),
        ("/venv", "/", True, f"pip install 'wings>=2' numpy=={np.__version__}"),
        ("/", "/", True, f"pip install --user --break-system-packages 'wings>=2' numpy=={np.__version__}"),
    ],
)
def test_a_cure_suits_the_python_that_runs(monkeypatch, tmp_path, prefix, base, managed, expected):
    if managed:
        (tmp_path / "EXTERNALLY-MANAGED").touch()
    monkeypatch.setattr(sysconfig, "get_path", {"stdlib": str(tmp_path)}.get)
    monkeypatch.setattr(sys, "prefix", prefix)
    monkeypatch.setattr(sys, "base_prefix", base)
    assert pip_command("wings>=2") == expected


@pytest.mark.parametrize("source", ["import its_own_need", "raise AttributeError('one\\ntwo')", "def ("])
def test_a_broken_library_ends_a_command_with_one_line(spoil, capsys, source):
    spoil("pymoo", source)
    assert main(["design", "--method", "genetic"]) == 1
    (line,) = (line for line in capsys.readouterr().err.splitlines() if "pymoo" in line)
    assert "broken" in line and line.endswith(pip_command("--upgrade", "--force-reinstall", "pymoo"))


def test_a_broken_modbus_library_is_found_before_a_start(spoil):
    pytest.importorskip("pymodbus")
    spoil("pymodbus", "raise RuntimeError('no')")
    with pytest.raises(CellstoreError, match=r"broken here \(RuntimeError: no\)"):
        require_libraries(serial=False)


def test_a_broken_workbook_library_is_named(spoil, tmp_path):
    spoil("openpyxl", "raise RuntimeError('no')")
    with pytest.raises(CellstoreError, match="force-reinstall openpyxl"):
        write_workbook(tmp_path / "stock.xlsx", ["container"], [])
