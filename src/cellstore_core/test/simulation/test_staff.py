"""The people in a simulation: their hours, their time for each line, and the trace of what they did."""

import json
from dataclasses import replace

import pytest
from rigs import warehouse

from cellstore_core.cli.main import main
from cellstore_core.layout.file import dump_warehouse
from cellstore_core.simulation.staff import Roster

HOUR = 3600


@pytest.fixture
def simulate(tmp_path, capsys):
    desk = {"name": "desk", "kind": "both", "at": [0, 1, 0]}
    files = {
        "w.yaml": dump_warehouse(replace(warehouse(ports=[desk]), segments=())),
        "stock.csv": "container,sku,quantity\na,tea,50\nb,jam,50\n",
        "orders.csv": "op,order_id,sku,quantity,time\nship,A,tea,1,0\nship,A,jam,2,0\nship,B,tea,3,0\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    layout, stock, orders = (str(tmp_path / name) for name in files)

    def run(*flags):
        assert (
            main(
                [
                    "simulate",
                    layout,
                    "--stock",
                    stock,
                    "--orders",
                    orders,
                    "--handling",
                    "6",
                    "--json",
                    *flags,
                ]
            )
            == 0
        )
        return json.loads(capsys.readouterr().out)["scenarios"][0]["runs"][0]["report"]

    return run


def length(report):
    return report["picking"]["shipments"][-1]["ended"] - report["since"]


@pytest.mark.parametrize(
    ("hour", "wait"), [(0, 0), (5.5, 0), (6, 16), (21, 1), (22, 0), (2, 0.5), (2.25, 0.25), (2.5, 0)]
)
def test_a_night_shift_with_a_break(hour, wait):
    roster = Roster(((22 * HOUR, 6 * HOUR),), ((2 * HOUR, 2.5 * HOUR),))
    assert roster.wait(hour * HOUR) == wait * HOUR


def test_each_further_line_of_a_visit_takes_its_time(simulate):
    plain = simulate()
    assert plain["picking"]["visits_per_line"] == pytest.approx(2 / 3)
    assert length(simulate("--line-handling", "4")) == pytest.approx(length(plain) + 4, abs=0.01)


def test_work_waits_for_its_shift_and_the_night_does_not_count(simulate):
    report = simulate("--shifts", "6:00-14:00", "--breaks", "06:00-06:30")
    assert 6.5 * HOUR < length(report) < 6.5 * HOUR + 60 and report["working"] < 400


def test_the_trace_has_the_ledger_and_the_history(simulate, tmp_path):
    since = simulate("--trace", str(tmp_path / "trace"))["since"]
    movements, history = (
        json.loads((tmp_path / "trace" / f"{n}.json").read_text()) for n in ("movements", "history")
    )
    picks = sorted((m["order"], m["sku"], m["change"], m["port"]) for m in movements if m["cause"] == "pick")
    assert picks == [("A", "jam", -2, "desk"), ("A", "tea", -1, "desk"), ("B", "tea", -3, "desk")]
    assert sum(entry["to"] == [0, 1, 0] for entry in history) == 2 and history[0]["time"] > since


@pytest.mark.parametrize(
    "flags", [["--shifts", "6-25"], ["--breaks", "0:00-24:00"], ["--trace", "t", "--seeds", "2"]]
)
def test_hours_that_make_no_sense_are_refused(tmp_path, flags, capsys):
    (path := tmp_path / "w.yaml").write_text(dump_warehouse(warehouse()))
    try:
        status = main(["simulate", str(path), *flags])
    except SystemExit as stop:
        status = stop.code
    assert status == 2 and flags[0] in capsys.readouterr().err
