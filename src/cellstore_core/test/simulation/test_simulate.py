import json
from collections import Counter

import pytest
from rigs import PORTS, warehouse

from cellstore_core.cli.main import main
from cellstore_core.inputs.limits import DAY_SECONDS as DAY
from cellstore_core.layout.file import dump_warehouse
from cellstore_core.layout.grid import Layout
from cellstore_core.motion.step import Op
from cellstore_core.orders.model import Container, Request
from cellstore_core.simulation.demand import Pattern, Workload, generate
from cellstore_core.simulation.run import Scenario, simulate
from cellstore_core.simulation.study import Estimate, with_setting

SMALL = ["--rate", "20", "--fill", "0.5", "--jobs", "1"]


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "<b>$x$.yaml"
    path.write_text(dump_warehouse(warehouse()))
    return str(path)


def test_the_figures_of_a_run_that_can_be_worked_out_by_hand():
    # One move up (2 s, energy 2) and one sideways (1 s, energy 1), then 1 s in the port.
    ports = [{"name": "out", "kind": "unload", "at": [1, 0, 1]}]
    tower = warehouse(
        size=[2, 1, 2], ports=ports, segments=[], cells=[{"at": [1, 0, 0], "axes": "none"}], wear_limit=10
    )
    workload = Workload([Container("a", (0, 0, 0), 8.0)], [(96.0, Request("1", Op.UNLOAD, "a"))])
    result = simulate(Scenario(tower, workload))
    expected = {
        "orders_done": 1,
        "orders_per_hour": 36,
        "wait_worst": 4,
        "moves_per_order": 2,
        "energy_per_order": 3,
        "mass_per_order": 16,
        "peak_drives": 8,
        "peak_wear": 1,
        "unload_wait_p95": 4,
        "queue_peak": 1,
        "queue_mean": 0.04,
        "peak_stock": 1,
        "peak_occupancy": 50,
        "peak_port_use": 1,
        "days_to_wear_limit": 1000 / DAY,
    }
    assert {name: result.figures[name] for name in expected} == pytest.approx(expected)
    assert not result.limit_reached


def test_made_up_demand_has_the_stated_rate_skew_and_rush_hours():
    layout = Layout(warehouse(size=[10, 10, 5], segments=[]))
    pattern = Pattern(rate=5000, days=2, fill=0.5, skus=50, rush_hours=(8,), rush_factor=5)
    workload = generate(layout, pattern, 0)
    assert (len(workload.orders), len(workload.stock)) == (10_000, 249)
    asked = [int(request.sku[3:]) for _, request in workload.orders if request.op is Op.UNLOAD]
    assert sum(sku < 10 for sku in asked) / len(asked) == pytest.approx(0.8, abs=0.02)
    hours = Counter(time // 3600 % 24 for time, _ in workload.orders)
    assert hours[8] / 10_000 == pytest.approx(5 / 28, abs=0.02)
    assert workload == generate(layout, pattern, 0) != generate(layout, pattern, 1)


def test_a_power_limit_caps_the_drives_and_failed_cells_lengthen_the_waits():
    base = Scenario(warehouse(), Pattern(rate=30, fill=0.5), window=8)
    free, limited = simulate(base).figures, simulate(with_setting(base, "max_drives", 8)).figures
    assert limited["peak_drives"] == 8 < free["peak_drives"]
    timed = with_setting(base, "window", 0)
    sound, failing = simulate(timed).figures, simulate(with_setting(timed, "failures", 60.0)).figures
    assert failing["orders_done"] == 30 and failing["wait_worst"] > 10 * sound["wait_worst"]


def test_a_person_confirms_after_the_handling_time():
    attended = warehouse(ports=[PORTS[1] | {"confirm": True}])
    workload = Workload([Container("a", (3, 1, 0))], [(0.0, Request("1", Op.UNLOAD, "a"))])
    result = simulate(Scenario(attended, workload, handling=30))
    assert result.report["until"] - result.report["since"] == pytest.approx(32)
    # The person's time is no part of the wait, in either table.
    assert result.figures["unload_wait_p95"] == result.report["waits"]["unload"]["p95"] == pytest.approx(1)


def test_an_estimate_has_students_interval():
    estimate = Estimate.of([1.0, 2.0, 3.0])
    assert (estimate.mean, estimate.margin) == pytest.approx((2.0, 4.3027 / 3**0.5), rel=1e-4)


def test_a_sweep_gives_json_and_a_page_that_needs_nothing_else(file, tmp_path, capsys):
    page, other = tmp_path / "report.html", tmp_path / "other.yaml"
    other.write_text(dump_warehouse(warehouse(weights={"wear": 5})))
    flags = ["--vary", "max_parallel=1,none", "--seeds", "2", "--json", "--report", str(page)]
    assert main(["simulate", file, str(other), *SMALL, *flags]) == 0
    scenarios = json.loads(capsys.readouterr().out)["scenarios"]
    assert [s["label"].split(", ")[1] for s in scenarios] == ["max_parallel=1", "max_parallel=none"] * 2
    assert scenarios[0]["figures"]["peak_drives"] == {"mean": 4, "margin": 0}
    text = page.read_text()
    assert text.index("Summary") < text.index("Inputs") < text.index("<img")
    assert text.count("data:image/png") == 4 and "<b>" not in text and "&lt;b&gt;" in text
    assert "http:" not in text and "https:" not in text


def test_a_file_is_replayed_at_its_own_times_and_refusals_are_counted(file, tmp_path, capsys):
    (tmp_path / "orders.csv").write_text("time,op,container\n0,load,a\n10,unload,nobody\n3596,unload,a\n")
    assert main(["simulate", file, "--orders", str(tmp_path / "orders.csv"), "--json"]) == 0
    (run,) = json.loads(capsys.readouterr().out)["scenarios"][0]["runs"]
    assert run["figures"]["orders_per_hour"] == pytest.approx(2, rel=0.01)
    assert run["refusals"] == {"unknown_container": 1}
    assert (run["figures"]["orders_not_accepted"], run["figures"]["orders_failed"]) == (1, 0)


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        ("fil=0.5", "did you mean 'fill'"),
        ("fill=nan", "from 0 to 1"),
        ("planner=serch", "search"),
        ("weights.wear=-1", "weights.wear"),
        ("size.x=1", "cannot be varied"),
        ("size=5x3", "such as size="),
        ("size=1x1x1", "overlap"),
        ("ports=2", "at most 1"),
        ("fill", "such as"),
    ],
)
def test_a_bad_setting_is_named(file, capsys, vary, words):
    assert main(["simulate", file, "--vary", vary]) == 2
    assert words in capsys.readouterr().err


def test_the_weight_of_wear_lowers_the_peak_with_both_planners(tmp_path, capsys):
    picture = tmp_path / "wear.png"
    flags = ["--cycles", "60", "--seeds", "1", "--jobs", "1", "--json", "--picture", str(picture)]
    assert main(["wear-study", *flags]) == 0
    rows = json.loads(capsys.readouterr().out)["experiments"]
    for plain, weighted in (rows[:2], rows[2:]):
        assert 20 <= weighted["peak_wear"]["mean"] < plain["peak_wear"]["mean"]
        assert 180 >= weighted["cycles_to_limit"]["mean"] > plain["cycles_to_limit"]["mean"]
    assert picture.stat().st_size > 10_000


def test_stock_with_no_cells_is_placed_in_each_size_and_filled_up(file, tmp_path, capsys):
    (tmp_path / "stock.csv").write_text("container,sku,quantity,at\nS0,tea,5,\nS1,jam,1,1 1 0\n")
    (tmp_path / "orders.csv").write_text(
        "time,op,container,sku,quantity,due\n0,unload,S1,,,2001-01-01\n3700,ship,,tea,2,\n"
    )
    files = ["--orders", str(tmp_path / "orders.csv"), "--stock", str(tmp_path / "stock.csv")]
    flags = ["--fill", "0.5", "--vary", "size=5x3x1,6x3x2", "--seeds", "1", "--jobs", "1", "--json"]
    assert main(["simulate", file, *files, *flags]) == 0
    small, large = (each["runs"][0] for each in json.loads(capsys.readouterr().out)["scenarios"])
    for run, stock in ((small, 6), (large, 17)):
        figures = run["figures"]
        assert (figures["orders_done"], figures["orders_late"], figures["peak_stock"]) == (2, 1, stock)
        assert [(hour["hour"], hour["orders"]) for hour in run["hours"]] == [(0, 1), (1, 1)]
        assert run["hours"][1]["unload_wait_p95"] > 20 and run["hours"][1]["stock_peak"] == stock - 1
    assert main(["simulate", file, *files]) == 0
    assert "use of port out (% of the time)" in capsys.readouterr().out


def test_a_stock_that_does_not_fit_is_named(file, tmp_path, capsys):
    (tmp_path / "stock.csv").write_text("container\n" + "".join(f"c{n}\n" for n in range(13)))
    (tmp_path / "orders.csv").write_text("time,op,container\n0,unload,c1\n")
    files = ["--orders", str(tmp_path / "orders.csv"), "--stock", str(tmp_path / "stock.csv")]
    assert main(["simulate", file, *files]) == 2
    assert "has 13 containers, and 5×3×1 cells have room for 12" in capsys.readouterr().err


@pytest.mark.parametrize(
    "times",
    [
        ("0", "1", "100", "500"),
        [f"2031-05-04 {clock}" for clock in ("8:00:00", "8:00:01", "8:01:40", "8:08:20")],
    ],
)
def test_an_order_is_late_by_the_files_own_clock(file, tmp_path, capsys, times):
    (tmp_path / "orders.csv").write_text(
        "time,due,op,container\n{},{},load,a\n{},{},unload,a\n".format(*times)
    )
    assert main(["simulate", file, "--orders", str(tmp_path / "orders.csv"), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["scenarios"][0]["figures"]["orders_late"]["mean"] == 1
