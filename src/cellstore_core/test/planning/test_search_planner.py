"""The search planner as a running system calls it."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from puzzle_oracle import plan_checked

from cellstore_core.errors import Code
from cellstore_core.layout.grid import ALL_AXES, Layout
from cellstore_core.layout.warehouse import (
    CellRule,
    Motion,
    Planning,
    Port,
    Region,
    TransferTime,
    Warehouse,
    Weights,
)
from cellstore_core.motion.occupancy import Occupancy
from cellstore_core.motion.step import Cargo, Job, Kind, Op
from cellstore_core.motion.timeline import Timeline
from cellstore_core.planning.criteria import Criteria
from cellstore_core.planning.search import SearchPlanner
from cellstore_core.planning.search.cell_pricing import CellPricing
from cellstore_core.planning.search.costs import CostModel
from cellstore_core.planning.search.layout_graph import LayoutGraph

IN, OUT, SIDE = (0, 2, 0), (4, 2, 0), (2, 4, 0)
PORTS = (
    Port("in", "load", Region(IN, IN)),
    Port("out", "unload", Region(OUT, OUT)),
    Port("side", "unload", Region(SIDE, SIDE)),
)


def store(free=((1, 1, 0), (3, 3, 0), (0, 0, 0)), size=(5, 5, 1), ports=PORTS, **options):
    """A full floor but for these cells. A container is named after its place, as in `c21`."""
    occupancy = Occupancy(Layout(Warehouse(size, ports, **options)))
    for at in itertools.product(*map(range, size)):
        if at not in free and occupancy.layout.stores[occupancy.layout.index(at)]:
            occupancy.put(f"c{at[0]}{at[1]}{at[2] or ''}", occupancy.layout.index(at))
    return occupancy


def unload(name, port="", **options):
    return Job(f"unload {name}", Op.UNLOAD, name, port, **options)


def load(name, **options):
    return Job(f"load {name}", Op.LOAD, name, **options)


def moved(outcome):
    return [name for step in outcome.steps if step.moves for name in step.containers]


def test_a_swapped_layout_is_routed_around_and_strands_what_is_in_it():
    occupancy, planner = store(), SearchPlanner(Planning())
    plan_checked(occupancy, [unload("c44")], planner)
    blocked = occupancy.where["c22"]
    occupancy.layout = Layout(occupancy.layout.warehouse, {blocked: ALL_AXES})
    outcome, _ = plan_checked(occupancy, [unload("c22"), unload("c12", "out")], planner)
    assert outcome.planned == ["unload c12"]
    assert outcome.unserved["unload c22"].code is Code.IMPOSSIBLE
    assert occupancy.where["c22"] == blocked


def test_a_load_that_has_entered_is_stored_first_whatever_min_free_says():
    occupancy = store()
    occupancy.put("inside", occupancy.layout.index(IN))
    outcome, _ = plan_checked(occupancy, [load("next"), load("inside")], min_free=3)
    assert outcome.planned == ["load inside"]
    assert outcome.unserved["load next"].code is Code.STORE_FULL
    assert all(step.kind is Kind.MOVE for step in outcome.steps)


@pytest.mark.parametrize(("port", "moves"), [("side", False), ("out", True)])
def test_an_unload_may_start_in_a_port(port, moves):
    occupancy = store()
    occupancy.put("waiting", occupancy.layout.index(SIDE))
    outcome, _ = plan_checked(occupancy, [unload("waiting", port)])
    assert (outcome.planned, bool(moved(outcome))) == (["unload waiting"], moves)


def test_a_port_that_holds_another_container_is_not_used():
    occupancy = store()
    occupancy.put("picked", occupancy.layout.index(OUT))
    outcome, _ = plan_checked(occupancy, [unload("c32", "out"), unload("c41")])
    assert outcome.unserved["unload c32"].code is Code.NOT_NOW
    assert outcome.steps[-1].cells == (occupancy.layout.index(SIDE),)
    assert "picked" not in moved(outcome)


def test_a_job_that_stays_ends_in_the_port_and_ends_the_call():
    occupancy = store()
    outcome, _ = plan_checked(occupancy, [unload("c22", "out", stays=True), unload("c21")])
    assert (outcome.planned, outcome.unserved) == (["unload c22"], {})
    assert occupancy.where["c22"] == occupancy.layout.index(OUT)


def test_a_closed_port_is_not_used():
    occupancy = store(ports=(PORTS[0], replace(PORTS[1], open=False), PORTS[2]))
    outcome, _ = plan_checked(occupancy, [unload("c32"), unload("c41", "out")])
    assert outcome.steps[-1].cells == (occupancy.layout.index(SIDE),)
    assert outcome.unserved["unload c41"].code is Code.WRONG_PORT


def test_loads_enter_in_order_and_wait_for_room():
    jobs = [load("a"), load("heavy", cargo=Cargo(99.0)), load("b"), load("c"), unload("c22")]
    outcome, timeline = plan_checked(store(), jobs, min_free=2)
    assert outcome.planned == ["load a", "unload c22", "load b"]
    assert {name: refusal.code for name, refusal in outcome.unserved.items()} == {
        "load heavy": Code.OVERWEIGHT,
        "load c": Code.STORE_FULL,
    }
    starts = [
        start
        for step, (start, _) in zip(outcome.steps, timeline.booked, strict=True)
        if step.kind is Kind.ENTER
    ]
    assert starts == sorted(starts)


@pytest.mark.parametrize("objective", ["cost", "moves", "time"])
def test_an_anchored_container_is_left_where_it_is(objective):
    job, occupancy = unload("c12", "out"), store()
    pushed = next(
        name for name in moved(plan_checked(store(), [job], objective=objective)[0]) if name != "c12"
    )
    occupancy.put(pushed, occupancy.where[pushed], replace(occupancy.take(pushed), anchor=200.0))
    assert pushed not in moved(plan_checked(occupancy, [job], objective=objective)[0])


def test_under_a_limit_late_jobs_wait_until_the_machine_catches_up():
    occupancy, planner = store(motion=Motion(max_parallel=1)), SearchPlanner(Planning())
    jobs = [unload(name) for name in ("c01", "c10", "c03", "c20", "c04", "c12", "c41")]
    first, timeline = plan_checked(occupancy, jobs, planner, Timeline(occupancy.layout, TransferTime()))
    assert 0 < len(first.planned) < len(jobs)
    assert not first.unserved
    timeline.restart(timeline.end)
    assert plan_checked(occupancy, jobs[len(first.planned) :], planner, timeline)[0].planned


def test_too_few_drives_to_lift_leave_an_upper_container_with_no_route():
    occupancy = store(size=(5, 5, 2), motion=Motion(max_drives=4))
    outcome, _ = plan_checked(occupancy, [unload("c221"), unload("c22")])
    assert outcome.planned == ["unload c22"]
    assert "no route" in outcome.unserved["unload c221"].message


def test_a_large_store_with_one_lift_is_served_only_if_free_cells_can_pass_it():
    size, lift = (20, 20, 3), Region((9, 9, 0), (9, 9, 2))
    rules = (CellRule(Region((0, 0, 0), (19, 19, 2)), "xy"), CellRule(lift, "xyz"))
    for free, served in (([(19, 0, 2), (0, 19, 2), (19, 19, 2)], True), ([(19, 0, 2)], False)):
        occupancy = Occupancy(Layout(Warehouse(size, PORTS, rules)))
        for cell in np.flatnonzero(occupancy.layout.stores).tolist():
            if occupancy.layout.coord(cell) not in free:
                occupancy.put(str(cell), cell)
        outcome, _ = plan_checked(occupancy, [unload(str(occupancy.layout.index((18, 1, 2))))], effort=0.05)
        assert bool(outcome.planned) == served


def test_the_free_distance_of_a_route_is_the_published_criterion():
    occupancy = store(weights=Weights(base=1, mass=0, fragility=0, free_distance=1, repair=0))
    timeline = Timeline(occupancy.layout, TransferTime())
    surcharge = CostModel(
        LayoutGraph(occupancy.layout), occupancy, timeline, Planning(), CellPricing()
    ).surcharge
    assert surcharge[occupancy.occupied] == pytest.approx(
        Criteria(occupancy.layout).free_distances(occupancy)[occupancy.occupied]
    )
