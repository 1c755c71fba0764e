"""Whole problems through the search planner."""

import itertools
import json
import os
import random
import subprocess
import sys

import pytest
from order_streams import crowd, document, solved, stream

from cellstore_core.errors import CellstoreError, Code
from cellstore_core.motion.step import Kind
from cellstore_core.planning.criteria import repair_values
from cellstore_core.planning.search import cell_pricing
from cellstore_core.runtime.libraries import pip_command

MOTIONS = [{}, {"max_parallel": 1}, {"max_parallel": 3, "trains": True}, {"trains": True}, {"max_drives": 12}]
END_PORT = [{"name": "io", "kind": "both", "at": [0, 0, 0], "stores": True}]


def mixed_problem(seed):
    """Every kind of order and port, with containers that come back, in a store that is often full."""
    rng = random.Random(seed)
    size = rng.choice([(4, 4, 1), (3, 3, 3), (5, 4, 2)])
    ports = [
        {"name": "a", "kind": "both", "at": [0, 0, 0], "stores": rng.random() < 0.5},
        {"name": "b", "kind": "load", "from": [size[0] - 1, 0, 0], "to": [size[0] - 1, 1, 0], "stores": True},
        {"name": "c", "kind": "unload", "at": [0, size[1] - 1, 0]},
    ]
    cells = [
        list(at) for at in itertools.product(*map(range, size)) if at not in [(0, 0, 0), (0, size[1] - 1, 0)]
    ]
    most = len(cells) - 2
    stock = [
        {"id": f"c{i}", "at": at} for i, at in enumerate(rng.sample(cells, most - rng.choice([0, 1, 6])))
    ]
    inside, outside, orders = [c["id"] for c in stock], ["x", "y"], []
    for to in rng.sample(cells, 3) + [None] * 27:
        if to:
            orders.append({"op": "relocate", "container": rng.choice(inside), "to": to})
        elif len(inside) < most and outside and (len(inside) < 2 or rng.random() < 0.6):
            inside.append(outside.pop())
            orders.append({"op": "load", "container": inside[-1], "port": rng.choice([None, "a", "b"])})
        else:
            outside.append(inside.pop(rng.choice([-1, rng.randrange(len(inside))])))
            orders.append({"op": "unload", "container": outside[-1], "port": rng.choice([None, "a", "c"])})
    orders = [{key: value for key, value in order.items() if value} for order in orders]
    return document(size, stock, orders, rng.choice([1, 2, 5, None]), ports=ports, motion=rng.choice(MOTIONS))


@pytest.mark.parametrize("objective", ["cost", "moves", "time"])
def test_mixed_orders_are_all_served_within_the_rules(objective):
    for seed in range(25):
        problem, solution, _ = solved(mixed_problem(seed), objective=objective, effort=0.1)
        assert set(solution.order_seconds) == {job.id for job in problem.jobs}


@pytest.mark.parametrize("objective", ["cost", "time"])
def test_many_orders_run_at_once(objective):
    plan = solved(stream((7, 7, 6), 0.9, 120, 16), objective=objective)[2]
    assert plan.ticks < plan.moves / 5


def test_trains_shorten_a_stream():
    plain, trains = (stream((7, 7, 4), 0.95, 80, 4, motion={"trains": on}) for on in (False, True))
    assert solved(trains, objective="time")[2].ticks < 0.85 * solved(plain, objective="time")[2].ticks


def test_thinking_ahead_saves_moves(monkeypatch):
    data = stream((8, 8, 8), 0.97, 160, 1)
    ahead = solved(data, objective="moves")[2].moves
    monkeypatch.setattr(cell_pricing.CellPricing, "prices", lambda *_: None)
    assert ahead < 0.92 * solved(data, objective="moves")[2].moves


def test_orders_that_are_not_open_do_not_change_the_plan():
    data = stream((6, 6, 4), 0.9, 60, 1)
    short = solved(data | {"orders": data["orders"][:30]})[1].steps
    assert solved(data)[1].steps[: len(short)] == short


def criterion_totals(weights):
    zero = dict.fromkeys(["wear", "mass", "fragility", "free_distance", "repair"], 0)
    problem, solution, plan = solved(stream((7, 7, 4), 0.85, 120, 1, weights=zero | weights))
    occupancy, jobs = problem.occupancy(), {job.id: job for job in problem.jobs}
    repair = repair_values(occupancy.layout)
    totals = {"base": plan.energy, "wear": plan.peak_wear, "mass": 0, "fragility": 0, "repair": 0}
    for step in solution.steps:
        if step.moves:
            totals["mass"] += occupancy.mass[step.cells[0]]
            totals["fragility"] += occupancy.fragility[step.cells[0]]
            totals["repair"] += repair[step.cells[1]]
        occupancy.apply(step, jobs[step.order].cargo)
    return totals


@pytest.mark.parametrize(("name", "weight"), [("wear", 300), ("mass", 10), ("fragility", 10), ("repair", 10)])
def test_raising_a_weight_lowers_its_figure(name, weight):
    assert criterion_totals({name: weight})[name] < 0.92 * criterion_totals({})[name]


@pytest.mark.parametrize(
    ("size", "free", "wanted", "window"),
    [((12, 9, 1), 8, 6, None), ((6, 6, 1), 4, 12, 1), ((9, 9, 1), 12, 40, None), ((3, 3, 1), 2, 7, None)],
)
def test_relocated_containers_all_end_in_place(size, free, wanted, window):
    problem, solution, _ = solved(crowd(size, free, wanted, window=window), objective="time", effort=0.3)
    occupancy = problem.occupancy()
    for step in solution.steps:
        occupancy.apply(step)
    assert [occupancy.where[job.container] for job in problem.jobs] == [job.to for job in problem.jobs]


def row(*names):
    return [{"id": name, "at": [x, 0, 0]} for x, name in enumerate(names) if name]


def test_a_load_waits_for_the_unload_that_makes_room():
    orders = [{"op": "load", "container": "b"}, {"op": "unload", "container": "a"}]
    steps = solved(document((2, 1, 1), row("", "a"), orders, ports=END_PORT))[1].steps
    assert [step.kind for step in steps] == [Kind.MOVE, Kind.EXIT, Kind.ENTER]


def test_a_container_left_in_a_port_is_stored_to_free_it():
    stock = [*row("idle"), {"id": "a", "at": [2, 1, 0]}]
    ports = [{"name": "out", "kind": "unload", "at": [0, 0, 0]}]
    steps = solved(document((3, 2, 1), stock, [{"op": "unload", "container": "a"}], ports=ports))[1].steps
    assert steps[0].containers == ("idle",)


@pytest.mark.parametrize(
    ("stock", "orders", "why"),
    [
        (row("a", "b"), [{"op": "unload", "container": "b"}], "no free cell"),
        (row("a"), [{"op": "unload", "container": "b"}], "not in the warehouse"),
        (row("a"), [{"op": "load", "container": "a"}], "already in the warehouse"),
        (row("a", "b", "c"), [{"op": "load", "container": "d"}], "full"),
        (row(), [{"op": "load", "container": "d", "mass": 51}], "over the limit"),
        (
            row("a", "b"),
            [{"op": "relocate", "container": c, "to": [x, 0, 0]} for c, x in (("a", 2), ("b", 1))],
            "at once",
        ),
    ],
)
def test_a_problem_with_no_plan_is_impossible_and_says_why(stock, orders, why):
    with pytest.raises(CellstoreError, match=why) as caught:
        solved(document((4, 1, 1), stock, orders, ports=END_PORT))
    assert caught.value.code is Code.IMPOSSIBLE


@pytest.mark.parametrize(("second", "code"), [("n", Code.GAVE_UP), ("c", Code.IMPOSSIBLE)])
def test_an_order_that_an_earlier_one_has_blocked_is_impossible_only_if_no_plan_exists(second, code):
    """The port splits the row, and the load may go to either side. No relocation crosses it."""
    problem = {
        "warehouse": {
            "format": 1,
            "size": [5, 1, 1],
            "ports": [{"name": "p", "kind": "both", "at": [1, 0, 0]}],
        },
        "containers": [{"id": "c", "at": [4, 0, 0]}],
        "orders": [
            {"op": "load", "container": "n"},
            {"op": "relocate", "container": second, "to": [2, 0, 0] if second == "n" else [0, 0, 0]},
        ],
    }
    with pytest.raises(CellstoreError, match="no route") as caught:
        solved(problem, objective="moves")
    assert caught.value.code is code


@pytest.mark.slow
def test_plans_are_the_same_without_numba(tmp_path):
    pytest.importorskip("numba")
    problems = [
        stream((5, 5, 3), 0.9, 14, 3, weights={"wear": 50}),
        crowd((5, 4, 1), 3, 2),
        crowd((4, 4, 1), 2, 1),
        crowd((6, 5, 1), 9, 17),
    ]
    problems[3]["containers"] = [  # all but two are in place, which keeps the search short
        {"id": order["container"], "at": order["to"]} for order in problems[3]["orders"]
    ]
    first, second = problems[3]["orders"][:2]
    first["to"], second["to"] = second["to"], first["to"]
    problems[3]["warehouse"] |= {"planning": {"objective": "time"}}
    problems[2]["warehouse"] |= {"planning": {"objective": "time"}, "motion": {"trains": True}}
    path = tmp_path / "problems.jsonl"
    path.write_text("\n".join(map(json.dumps, problems)))

    def plan(prelude, seed):
        script = f"import sys; {prelude}; from cellstore_core.cli.main import main; sys.exit(main())"
        command = [sys.executable, "-c", script, "plan", str(path), "--json", "--effort", "0.2"]
        done = subprocess.run(
            command, capture_output=True, text=True, check=True, env=os.environ | {"PYTHONHASHSEED": seed}
        )
        return [json.loads(line)["ticks"] for line in done.stdout.splitlines()], done.stderr

    (fast, quiet), (slow, notice) = plan("pass", "1"), plan("sys.modules['numba'] = None", "2")
    assert fast == slow
    assert (quiet, notice.count(pip_command("numba"))) == ("", 1)
    (tmp_path / "numba.py").write_text("raise AttributeError('coverage has no Tracer')")
    slow, notice = plan(f"sys.path.insert(0, {str(tmp_path)!r})", "3")
    assert slow == fast and notice.count("\n") == 1
    assert "coverage has no Tracer" in notice and "--upgrade numba" in notice


@pytest.mark.slow
def test_a_new_planner_has_every_kernel_ready_before_its_first_order():
    pytest.importorskip("numba")
    script = """
import sys
from cellstore_core.planning.search.planner import Planning, SearchPlanner
SearchPlanner(Planning())
for name, module in list(sys.modules.items()):
    for kernel in vars(module).values() if ".search.kernels." in name else ():
        if hasattr(kernel, "py_func") and not kernel.targetoptions.get("no_cpython_wrapper"):
            print(kernel.__name__, len(kernel.signatures))
"""
    lines = subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()
    assert "run_beam 1" in lines and all(line.endswith(" 1") for line in lines), lines


def test_numba_still_has_the_private_options_that_make_the_kernels_quick():
    pytest.importorskip("numba")
    from cellstore_core.planning.search.kernels import jit

    assert jit.TUNED
