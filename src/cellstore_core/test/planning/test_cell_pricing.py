"""What the planner learns from the orders that it has served, and from the bookings of a port."""

import random

import pytest
from order_streams import solved, stream

from cellstore_core.layout.warehouse import Planning
from cellstore_core.motion.step import Job, Op
from cellstore_core.motion.timeline import TICKS, Timeline
from cellstore_core.planning.problems.problem import problem_from_document
from cellstore_core.planning.search import tuning
from cellstore_core.planning.search.age_bias import AgeBias
from cellstore_core.planning.search.cell_pricing import CellPricing
from cellstore_core.planning.search.costs import CostModel
from cellstore_core.planning.search.layout_graph import LayoutGraph


def served(choose, cycles=300):
    """AgeBias and stock after so many unloads and loads. `choose` takes the stock, oldest first."""
    occupancy, age_bias = problem_from_document(stream((6, 6, 3), 0.5, 0, 1)).occupancy(), AgeBias()
    for number in range(cycles):
        name = choose(list(occupancy.where))
        cell = occupancy.where[name]
        occupancy.take(name)
        age_bias.note_unload(name, occupancy)
        occupancy.put(f"n{number}", cell)
        age_bias.note_load(f"n{number}", occupancy)
    return age_bias, occupancy


def test_age_counts_only_where_old_containers_leave_first():
    rng = random.Random(0)
    assert served(lambda stock: rng.choice(stock[:20]))[0].weight == 1
    assert served(rng.choice)[0].weight == 0
    assert served(lambda stock: stock[-1])[0].weight == 0


def test_a_container_is_the_more_due_the_older_it_is():
    age_bias, occupancy = served(lambda stock: stock[0], cycles=30)
    relative_ages = age_bias.relative_ages(occupancy)[list(occupancy.where.values())].tolist()
    assert relative_ages == sorted(relative_ages, reverse=True)
    assert relative_ages[-1] == 0 < relative_ages[-2] < relative_ages[0] < 1


@pytest.mark.slow
def test_knowing_that_old_containers_leave_first_saves_moves(monkeypatch):
    data, rng = stream((8, 8, 5), 0.8, 0, 8), random.Random(0)
    stock = [container["id"] for container in data["containers"]]
    for number in range(1200):
        name = stock.pop(rng.randrange(60))
        data["orders"].append({"op": "unload", "container": name, "port": rng.choice(["unload1", "unload6"])})
        data["orders"].append(
            {"op": "load", "container": f"n{number}", "port": rng.choice(["load1", "load6"])}
        )
        stock.append(f"n{number}")
    knowing = solved(data, objective="time", effort=0.3)[2].moves
    monkeypatch.setattr(tuning, "AGE_BIAS_THRESHOLD", 1e9)
    assert knowing < 0.99 * solved(data, objective="time", effort=0.3)[2].moves


@pytest.mark.parametrize(
    ("booked", "group", "start"), [(0, "", 0), (9, "", 0), (30, "", 16), (30, "truck", 0)]
)
def test_an_unloads_time_counts_from_when_it_must_set_out_unless_a_group_follows(booked, group, start):
    occupancy = problem_from_document(stream((9, 9, 1), 0, 0, 1)).occupancy()
    occupancy.put("a", 0)  # 15 steps from the port
    timeline, port = (
        Timeline(occupancy.layout, TICKS),
        tuple(occupancy.layout.port_cells(Op.UNLOAD, "unload7")),
    )
    timeline.ready[port[0]] = booked
    jobs = [Job("out", Op.UNLOAD, "a", "unload7", group=group)]
    costs = CostModel(LayoutGraph(occupancy.layout), occupancy, timeline, Planning(), CellPricing(), jobs)
    assert costs.latest_start(0, port) == pytest.approx(start, abs=0.1)
