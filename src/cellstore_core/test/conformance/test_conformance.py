"""The conformance suite passes on the back ends of the core, and fails on broken ones."""

import re
from dataclasses import replace
from pathlib import Path

import pytest

from cellstore_core.cli.main import main
from cellstore_core.conformance.suite import SAMPLE, conform
from cellstore_core.driver.backend import Progress
from cellstore_core.driver.mock import MockBackend
from cellstore_core.driver.registry import backend_class
from cellstore_core.errors import InputError
from cellstore_core.protocol.bus import LegPhase

GUIDE = Path(__file__).resolve().parents[4] / "docs/backends.md"


def with_outcome(verdicts, *outcomes):
    return [verdict.check for verdict in verdicts if verdict.outcome in outcomes]


@pytest.mark.slow
def test_the_mock_conforms():
    verdicts = list(conform(MockBackend, speed=8))
    assert not with_outcome(verdicts, "failed", "skipped"), verdicts


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"input_registers": True, "cycle": 0.02}], ids=str)
def test_modbus_conforms(options):
    pytest.importorskip("pymodbus")
    segment = replace(SAMPLE.segments[0], options=options)
    verdicts = list(conform(backend_class("modbus"), SAMPLE, segment, speed=4))
    assert not with_outcome(verdicts, "failed", "skipped"), verdicts


class DoneTooSoon(MockBackend):
    def read(self, now):
        reading = super().read(now)
        return replace(reading, progress=dict.fromkeys(reading.progress, Progress(LegPhase.DONE)))


class CannotStop(MockBackend):
    trains = False

    def stop(self, ticket, now):
        pass


class NeverForgets(MockBackend):
    def forget(self, ticket):
        pass


class Forgetful(MockBackend):
    def __init__(self, setting):
        super().__init__(replace(setting, folder=None))


class HidesReboots(MockBackend):
    def read(self, now):
        return replace(super().read(now), boot=0)


@pytest.mark.parametrize(
    ("kind", "check"),
    [
        (DoneTooSoon, "runs a train and resumes it"),
        (CannotStop, "stops halfway and resumes"),
        (NeverForgets, "reports an end until it is forgotten"),
        (Forgetful, "a new back end finds the cells still"),
        (HidesReboots, "changes its boot when the controller restarts"),
    ],
)
def test_a_broken_back_end_fails_the_check_that_names_its_flaw(kind, check):
    assert with_outcome(conform(kind, speed=20, patience=0.5), "failed") == [check]


def test_an_unknown_back_end_is_refused_with_the_likely_name():
    with pytest.raises(InputError, match="did you mean 'modbus'"):
        backend_class("modbsu")


def test_real_cells_are_not_moved_unasked(tmp_path, capsys):
    segment = f"{{name: s, at: [0, 0, 0], driver: modbus, options: {{serial: {tmp_path}/port}}}}"
    (file := tmp_path / "w.yaml").write_text(
        f"{{format: 1, size: [1, 1, 1], ports: [], segments: [{segment}]}}"
    )
    assert main(["conform", str(file)]) == 1
    assert "--move" in capsys.readouterr().err


def test_the_guides_back_end_is_found_by_its_entry_point_and_conforms(tmp_path, monkeypatch, capsys):
    code = re.search(r"```python\n(# acme_cells.py\n.*?)```", GUIDE.read_text(), re.DOTALL)[1]
    (tmp_path / "acme_cells.py").write_text(code)
    (info := tmp_path / "acme_cells-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Name: acme_cells\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[cellstore.backends]\nacme = acme_cells:AcmeBackend\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert main(["conform", "--driver", "acme", "--speed", "10"]) == 0
    assert int(re.search(r"(\d+) passed, 0 failed", capsys.readouterr().out)[1]) >= 10
