"""Many orders at once: relocations side by side, the objective `wait`, effort, and problems of every size."""

import itertools
import random

import pytest
from order_streams import crowd, document, replay, solved
from rigs import Plant

from cellstore_core.errors import CellstoreError, Code
from cellstore_core.layout.warehouse import Planning
from cellstore_core.orders.model import OrderState
from cellstore_core.planning.problems.bounds import lower_bounds
from cellstore_core.planning.problems.offline import solve
from cellstore_core.planning.problems.problem import problem_from_document
from cellstore_core.planning.search import job_planner, tuning
from cellstore_core.planning.search.moves import without_returns

OBJECTIVES = ["cost", "moves", "time", "wait"]


def queue(seed, size=(9, 6, 1), free=7, wanted=4, stores=True):
    """A few people wait for their containers at one port."""
    rng = random.Random(seed)
    cells = [list(at) for at in itertools.product(*map(range, size))]
    port = {"name": "out", "kind": "unload", "at": cells.pop(0), "stores": stores}
    stock = [{"id": f"c{n}", "at": at} for n, at in enumerate(rng.sample(cells, len(cells) - free))]
    orders = [{"op": "unload", "container": f"c{n}"} for n in range(wanted)]
    return document(size, stock, orders, ports=[port], motion={"trains": True})


def test_hundreds_of_relocations_run_side_by_side():
    problem, _, totals = solved(crowd((9, 9, 6), 60, 200), objective="time", effort=0.05)
    assert totals.moves > 25 * totals.ticks
    assert totals.moves < 2.6 * lower_bounds(problem).moves


def test_nearly_every_container_gets_a_new_cell():
    _, _, totals = solved(crowd((7, 7, 7), 50, 280), objective="time", effort=0.02)
    assert totals.moves > 10 * totals.ticks


def test_more_relocations_than_one_search_holds_still_all_end_in_place(monkeypatch):
    monkeypatch.setattr(tuning, "MOST_CROWD_STEPS", 20 * 144)
    _, _, totals = solved(crowd((12, 12, 1), 30, 50), objective="time", effort=0.05)
    assert totals.moves > 3 * totals.ticks


def test_a_running_system_relocates_many_side_by_side_and_leaves_all_in_place():
    data = crowd((7, 7, 3), 20, 30)
    plant = Plant(
        {c["id"]: tuple(c["at"]) for c in data["containers"]}, size=[7, 7, 3], ports=[], segments=[]
    )
    targets = {order["container"]: tuple(order["to"]) for order in data["orders"]}
    orders = [plant.order("relocate", name, to=at) for name, at in targets.items()]
    plant.run(120)
    assert {plant.get(order).state for order in orders} == {OrderState.DONE}
    assert {name: plant.stock[name].at for name in targets} == targets and plant.is_true


def test_relocations_that_come_in_several_requests_are_planned_as_one_crowd():
    data = crowd((7, 7, 3), 20, 36)
    plant = Plant(
        {c["id"]: tuple(c["at"]) for c in data["containers"]}, size=[7, 7, 3], ports=[], segments=[]
    )
    targets = {order["container"]: tuple(order["to"]) for order in data["orders"]}
    for number, (name, at) in enumerate(targets.items(), 1):
        plant.order("relocate", name, to=at)
        if number % 12 == 0:
            plant.run(0.2)
    plant.run(120)
    assert {name: plant.stock[name].at for name in targets} == targets and plant.is_true


def in_lanes(data):
    """Only the two rows at each end have more than the y axis."""
    x, y, z = data["warehouse"]["size"]
    data["warehouse"]["cells"] = [{"from": [0, 2, 0], "to": [x - 1, y - 3, z - 1], "axes": "y"}]
    return data


@pytest.mark.parametrize(("free", "wanted"), [(9, 30), (12, 68)])
def test_relocations_into_lanes_all_end_in_place(free, wanted):
    solved(in_lanes(crowd((8, 10, 1), free, wanted)), objective="time", effort=0.02)


def test_a_crowd_that_has_failed_is_not_searched_again_for_each_of_its_relocations(monkeypatch):
    sizes = []
    monkeypatch.setattr(job_planner, "search_crowd", lambda costs, cells, *_: sizes.append(len(cells)))
    data = crowd((7, 7, 3), 20, 60)
    data["warehouse"]["ports"] = [{"name": "out", "kind": "unload", "at": [0, 0, 0], "stores": True}]
    data["orders"] += [{"op": "unload", "container": order["container"]} for order in data["orders"]]
    solved(data, objective="time", effort=0.1)
    assert 1 < len(sizes) <= 6


def test_two_relocations_to_one_cell_are_named():
    data = crowd((6, 6, 2), 10, 20)
    data["orders"][5]["to"] = data["orders"][12]["to"] = [3, 3, 1]
    with pytest.raises(CellstoreError, match=r"c5 and c12 cannot both be at \[3, 3, 1\]") as caught:
        solved(data)
    assert caught.value.code is Code.IMPOSSIBLE


def test_a_relocation_into_a_port_that_does_not_store_is_impossible_among_others_too():
    data = crowd((6, 6, 2), 10, 20)
    data["warehouse"]["ports"] = [{"name": "out", "kind": "unload", "at": data["orders"][3]["to"]}]
    with pytest.raises(CellstoreError, match="does not store") as caught:
        solved(data, effort=0.02)
    assert caught.value.code is Code.IMPOSSIBLE


@pytest.mark.parametrize("stores", [True, False])
def test_wait_shortens_the_sum_of_the_waits(stores):
    flows = {
        objective: sum(solved(queue(seed, stores=stores), objective=objective)[1].flow for seed in range(5))
        for objective in ("time", "wait")
    }
    assert flows["wait"] < 0.95 * flows["time"]


@pytest.mark.parametrize("objective", ["moves", "time", "wait"])
def test_more_effort_is_never_worse(objective):
    for seed in range(2 if objective == "time" else 1):
        runs = [solved(queue(seed, wanted=5), objective=objective, effort=effort) for effort in (1, 2, 3)]
        figures = [{"moves": t.moves, "time": t.ticks, "wait": s.flow}[objective] for _, s, t in runs]
        assert figures == sorted(figures, reverse=True)


def test_a_trip_back_is_left_out_unless_another_container_needed_the_cell():
    assert without_returns([(0, 1), (5, 6), (1, 2), (2, 1), (1, 0), (0, 3)]) == [(5, 6), (0, 3)]
    needed = [(0, 1), (4, 0), (0, 3), (1, 0)]
    assert without_returns(needed) == needed


def any_problem(rng, count):
    """Orders of one kind or of all, in a store that has room for about as many."""
    side = max(3, round((1.5 * count) ** (1 / 3)) + rng.randrange(2))
    size = rng.choice([(side, side, side), (side * 2, side * 2, max(1, side // 4))])
    cells = [list(at) for at in itertools.product(*map(range, size))]
    ports = [
        {"name": kind, "kind": kind, "at": cells.pop(end), "stores": rng.random() < 0.3}
        for kind, end in (("load", 0), ("unload", -1))
    ]
    held = rng.sample(cells, int(len(cells) * rng.choice([0.5, 0.85])))
    inside, targets, orders = [f"c{n}" for n in range(len(held))], rng.sample(cells, len(cells)), []
    kinds = rng.choice([["relocate"], ["relocate"], ["unload"], ["load", "unload", "relocate"]])
    for number in range(count):
        op = rng.choice(kinds) if inside else "load"
        if op == "load":
            inside.append(f"n{number}")
        name = inside[-1] if op == "load" else inside.pop(rng.randrange(len(inside)))
        orders.append({"op": op, "container": name} | ({"to": targets.pop()} if op == "relocate" else {}))
    stock = [{"id": f"c{n}", "at": at} for n, at in enumerate(held)]
    motion = rng.choice([{}, {"trains": True}, {"max_parallel": 3}])
    return document(size, stock, orders, rng.choice([None, None, 10]), ports=ports, motion=motion)


SIZES = [
    *itertools.product([1, 2, 7, 17, 49, 172], OBJECTIVES),
    pytest.param(2000, "time", marks=pytest.mark.slow),
]


@pytest.mark.parametrize(("count", "objective"), SIZES)
def test_any_number_of_orders_gets_a_legal_plan_or_a_reason(count, objective):
    problem = problem_from_document(any_problem(random.Random(f"{count} {objective}"), count))
    settings = Planning(objective=objective, effort=0.02)
    try:
        solution = solve(problem, settings)
    except CellstoreError as error:
        assert error.code in (Code.IMPOSSIBLE, Code.GAVE_UP) and "cannot load" in error.message
    else:
        replay(problem, solution.ticks)
