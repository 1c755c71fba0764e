"""Many open orders: their sequence, groups, deep lanes, and the bounds beside the results."""

import pytest
from order_streams import document, solved, stream

from cellstore_core.errors import CellstoreError, Code, InputError
from cellstore_core.layout.warehouse import Planning
from cellstore_core.motion.step import Kind
from cellstore_core.motion.timeline import TICKS, Timeline
from cellstore_core.planning.problems.bounds import lower_bounds
from cellstore_core.planning.problems.problem import problem_from_document
from cellstore_core.planning.search import tuning
from cellstore_core.planning.search.cell_pricing import CellPricing
from cellstore_core.planning.search.job_planner import JobPlanner
from cellstore_core.planning.search.layout_graph import LayoutGraph
from cellstore_core.planning.search.loading import TrapCheck
from cellstore_core.planning.search.schedule import Ages, Schedule

SERIAL = {"max_parallel": 1}


def unloads(size, fill, count, window=None, **warehouse):
    data = stream(size, fill, 0, window, **warehouse)
    return data | {"orders": [{"op": "unload", "container": c["id"]} for c in data["containers"][:count]]}


def exits(solution):
    return [step.containers[0] for tick in solution.ticks for step in tick if step.kind is Kind.EXIT]


def test_a_full_store_is_emptied_with_no_move_to_spare():
    problem, _, plan = solved(unloads((6, 5, 3), 0.98, 1000, motion=SERIAL), objective="moves")
    assert plan.moves == lower_bounds(problem).moves


@pytest.mark.slow
def test_more_open_orders_make_a_full_store_faster():
    few, many = (solved(stream((7, 7, 5), 0.98, 240, window), objective="time")[2] for window in (8, 48))
    assert many.ticks < 0.5 * few.ticks
    assert many.moves < few.moves


def job_planner_for(data):
    problem = problem_from_document(data)
    occupancy, settings = problem.occupancy(), Planning(objective="time")
    graph, timeline = LayoutGraph(occupancy.layout), Timeline(occupancy.layout, TICKS)
    return JobPlanner(
        graph, TrapCheck(graph), occupancy, timeline, settings, CellPricing(), list(problem.jobs)
    )


@pytest.mark.parametrize(("once_open", "first"), [(20, Kind.MOVE), (600, Kind.ENTER)])
def test_loads_are_not_held_back_for_the_last_unloads_of_a_long_queue(once_open, first):
    data = unloads((6, 6, 3), 0.9, 8)
    data["orders"] += [{"op": "load", "container": f"n{number}"} for number in range(12)]
    job_planner, ages = job_planner_for(data), Ages()
    ages.meet(job_planner.waiting, once_open)
    Schedule(job_planner, ages).fill_machine()
    assert job_planner.outcome.steps[0].kind is first


@pytest.mark.parametrize(("freed", "first"), [(0, Kind.MOVE), (30, Kind.ENTER)])
def test_a_long_queue_with_few_loads_on_offer_lets_them_in_once_the_unloads_have_a_head_start(freed, first):
    data = unloads((9, 9, 6), 0.87, 300)
    data["orders"] += [{"op": "load", "container": f"n{number}"} for number in range(60)]
    job_planner, ages = job_planner_for(data), Ages()
    ages.least_spare = job_planner.occupancy.spare - freed
    Schedule(job_planner, ages).fill_machine()
    assert job_planner.outcome.steps[0].kind is first


@pytest.mark.parametrize(
    ("fill", "count", "loads", "pays"),
    [(0.95, 4, 4, True), (0.5, 4, 4, False), (0.95, 0, 1, False), (0.95, 8, 0, False)],
)
def test_an_idle_free_cell_is_charged_only_where_loads_keep_it_scarce(fill, count, loads, pays):
    data = unloads((8, 8, 3), fill, count)
    data["orders"] += [{"op": "load", "container": f"n{number}"} for number in range(loads)]
    assert (job_planner_for(data).costs().network.idle_cost > 0) == pays


def test_a_far_container_is_not_passed_over_for_ever():
    data = unloads((9, 9, 3), 0.97, 120, window=8, motion=SERIAL)
    names = [order["container"] for order in data["orders"]]
    left = exits(solved(data, objective="moves", effort=0.3)[1])
    delays = [left.index(name) - place for place, name in enumerate(names)]
    assert 4 < max(delays) <= 8 * (tuning.OVERDUE + 1)


@pytest.mark.parametrize("planner", ["search", "paper"])
@pytest.mark.parametrize("window", [None, 5])
def test_a_group_leaves_in_its_order_through_a_port_of_several_cells(planner, window):
    gate = [{"name": "gate", "kind": "unload", "from": [0, 5, 0], "to": [5, 5, 0], "stores": True}]
    data = unloads((6, 6, 2), 0.8, 24, window, ports=gate)
    for number, order in enumerate(data["orders"]):
        order |= {"port": "gate", "group": "ab"[number % 2]}
    left = exits(solved(data, objective="time", planner=planner)[1])
    for first in (0, 1):
        names = [order["container"] for order in data["orders"][first::2]]
        assert [name for name in left if name in names] == names


@pytest.mark.parametrize(
    ("orders", "message"),
    [
        ([{"op": "unload", "group": "g"}], "add 'port'"),
        (
            [{"op": "unload", "group": "g", "port": port} for port in ("unload1", "unload3")],
            "the port 'unload1'",
        ),
        ([{"op": "load", "group": "g"}], "takes no 'group'"),
        ([{"op": "unload", "group": 7, "port": "unload1"}], "put it in quotes"),
    ],
)
def test_a_group_is_of_unloads_for_one_port(orders, message):
    with pytest.raises(InputError, match=message):
        problem_from_document(
            stream((5, 5, 1), 0.5, 0, 1) | {"orders": [o | {"container": "c0"} for o in orders]}
        )


def test_the_spaces_round_a_groups_name_do_not_count():
    data = unloads((5, 5, 1), 0.5, 2)
    for order, group in zip(data["orders"], ("truck 1 ", "truck 1"), strict=True):
        order |= {"port": "unload1", "group": group}
    assert [job.group for job in problem_from_document(data).jobs] == ["truck 1"] * 2


def lane(*orders, window=1):
    listed = [{"op": op, "container": name} for op, name in map(str.split, orders)]
    return document((4, 1, 1), [], listed, window, ports=[{"name": "io", "kind": "both", "at": [0, 0, 0]}])


def test_a_lane_takes_a_load_in_front_of_another_only_if_it_is_deep():
    data = lane("load a", "load b", "unload b", "unload a")
    with pytest.raises(CellstoreError, match=r"deep_lanes\. A plan exists") as caught:
        solved(data)
    assert caught.value.code is Code.GAVE_UP
    assert exits(solved(data, deep_lanes=True)[1]) == ["b", "a"]


def test_a_buried_container_leaves_after_the_one_in_front_or_never():
    orders = "load a", "load b", "unload a", "unload b"
    with pytest.raises(CellstoreError) as caught:
        solved(lane(*orders), deep_lanes=True)
    assert caught.value.code is Code.IMPOSSIBLE
    assert sorted(exits(solved(lane(*orders, window=2), deep_lanes=True)[1])) == ["a", "b"]


def test_a_failure_that_is_too_large_to_prove_is_not_called_impossible():
    data = lane(*(f"load c{n}" for n in range(20)), "unload c0")
    data["warehouse"]["size"] = [60, 1, 1]
    with pytest.raises(CellstoreError, match="may exist") as caught:
        solved(data, deep_lanes=True)
    assert caught.value.code is Code.GAVE_UP


@pytest.mark.parametrize("motion", [{}, SERIAL, {"trains": True}])
def test_no_plan_beats_the_lower_bounds_and_they_are_not_far_off(motion):
    for seed, fill in enumerate((0.1, 0.6, 0.95)):
        problem, _, plan = solved(stream((5, 6, 2), fill, 40, 8, seed, motion=motion), objective="moves")
        least = lower_bounds(problem)
        assert plan.moves / 2.5 < least.moves <= plan.moves
        assert 0 < least.ticks <= plan.ticks
