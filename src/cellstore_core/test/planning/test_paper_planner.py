import itertools
import random
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from cellstore_core.errors import Code
from cellstore_core.layout.document import from_document
from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import Planning
from cellstore_core.motion.occupancy import Occupancy
from cellstore_core.motion.step import Cargo, Job, Kind, Op
from cellstore_core.motion.timeline import TICKS, Timeline
from cellstore_core.planning.criteria import Criteria, repair_values
from cellstore_core.planning.paper import PaperPlanner, follow_route

PAPER = Planning(planner="paper")
PORTS = [{"name": "in", "kind": "load", "at": [2, 0, 0]}, {"name": "out", "kind": "unload", "at": [2, 2, 0]}]


def layout_of(size, ports=(), **keys):
    return Layout(from_document({"format": 1, "size": size, "ports": list(ports), **keys}))


def article_floor():
    occupancy = Occupancy(layout_of([3, 3, 1], PORTS))
    for cell in range(6):
        occupancy.put("T" if cell == 1 else f"c{cell}", cell)
    return occupancy


def plan(occupancy, *jobs, settings=PAPER):
    """Plans, and replays the steps under the rules of motion."""
    replay = occupancy.copy()
    outcome = PaperPlanner(settings).plan(occupancy, Timeline(occupancy.layout, TICKS), jobs)
    for step in outcome.steps:
        replay.check(step, {job.container: job for job in jobs})
        replay.apply(step)
    assert replay.where == occupancy.where
    assert all(occupancy.has_finished(job) for job in jobs if job.id in outcome.planned)
    return outcome


def test_the_articles_route_gives_the_articles_six_steps():
    occupancy = article_floor()
    route = [occupancy.layout.index((x, y, 0)) for x, y in [(0, 1), (1, 1), (1, 2), (2, 2)]]
    steps = follow_route(Criteria(occupancy.layout), occupancy, route)
    assert [tuple(occupancy.layout.coord(cell)[:2] for cell in step.cells) for step in steps] == [
        ((1, 1), (2, 1)),
        ((0, 1), (1, 1)),
        ((0, 2), (0, 1)),
        ((1, 2), (0, 2)),
        ((1, 1), (1, 2)),
        ((1, 2), (2, 2)),
    ]


def test_a_dead_end_is_dropped_and_another_route_found():
    occupancy = article_floor()
    assert follow_route(Criteria(occupancy.layout), occupancy, [1, 4, 7, 8]) == (4, 7)
    assert sum(step.moves for step in plan(occupancy, Job("1", Op.UNLOAD, "T")).steps) == 6


def test_a_load_pushes_the_containers_on_its_path_one_cell_deeper():
    occupancy = Occupancy(layout_of([5, 1, 1], [{"name": "in", "kind": "load", "at": [0, 0, 0]}]))
    occupancy.put("a", 1)
    occupancy.put("b", 2)
    assert (
        plan(occupancy.copy(), Job("1", Op.LOAD, "n"), settings=replace(PAPER, min_free=2)).unserved["1"].code
        is Code.STORE_FULL
    )
    plan(occupancy, Job("1", Op.LOAD, "n"))
    assert occupancy.where == {"n": 1, "a": 2, "b": 3}


def test_jobs_that_are_half_done_are_finished():
    occupancy = Occupancy(layout_of([3, 3, 1], PORTS))
    occupancy.put("in", 6)
    occupancy.put("out", 8)
    assert [step.kind for step in plan(occupancy, Job("1", Op.LOAD, "in")).steps] == [Kind.MOVE]
    assert plan(occupancy, Job("2", Op.UNLOAD, "in")).unserved["2"].code is Code.NOT_NOW
    assert plan(occupancy, Job("3", Op.UNLOAD, "out", stays=True)).planned == ["3"]
    assert [step.kind for step in plan(occupancy, Job("3", Op.UNLOAD, "out")).steps] == [Kind.EXIT]
    plan(occupancy, Job("2", Op.UNLOAD, "in", stays=True))
    assert occupancy.where == {"in": 8}


def test_impossible_is_said_only_where_no_link_leads_there():
    occupancy = article_floor()
    occupancy.layout = Layout(occupancy.layout.warehouse, {5: 7, 7: 7})
    assert plan(occupancy, Job("1", Op.UNLOAD, "T")).unserved["1"].code is Code.IMPOSSIBLE
    occupancy = Occupancy(layout_of([4, 1, 1], [{"name": "out", "kind": "unload", "at": [3, 0, 0]}]))
    occupancy.put("a", 1)
    occupancy.put("b", 2)
    assert plan(occupancy, Job("1", Op.UNLOAD, "a")).unserved["1"].code is Code.GAVE_UP


def test_a_load_does_not_overtake_one_that_is_stuck():
    occupancy = Occupancy(layout_of([3, 3, 1], PORTS))
    outcome = plan(occupancy, Job("1", Op.LOAD, "a", cargo=Cargo(51)), Job("2", Op.LOAD, "b"))
    assert [verdict.code for verdict in outcome.unserved.values()] == [Code.OVERWEIGHT, Code.NOT_NOW]


def random_floor(rng):
    places = [list(at) for at in itertools.product(range(4), range(4), range(2))]
    rng.shuffle(places)
    ports = [
        {"name": k, "kind": k, "at": places.pop(), "stores": rng.random() < 0.5}
        for k in ("load", "unload", "both")
    ]
    cells = [{"at": at, "axes": rng.choice(["none", "x", "xy", "yz"])} for at in places[: rng.randrange(12)]]
    occupancy = Occupancy(layout_of([4, 4, 2], ports, cells=cells, weights={"wear": 30}))
    storage = np.flatnonzero(occupancy.layout.stores).tolist()
    for cell in rng.sample(storage, rng.randrange(2, len(storage))):
        occupancy.put(f"c{cell}", cell, Cargo(rng.uniform(1, 50), rng.random()))
    return occupancy


def test_every_plan_on_a_random_floor_is_legal_or_there_is_a_verdict():
    rng, planned = random.Random(5), 0
    for _ in range(30):
        occupancy = random_floor(rng)
        for number in range(6):
            op = rng.choice([Op.LOAD, Op.UNLOAD, Op.RELOCATE]) if occupancy.where else Op.LOAD
            name = f"n{number}" if op is Op.LOAD else rng.choice(sorted(occupancy.where))
            outcome = plan(occupancy, Job("1", op, name, to=rng.randrange(32)))
            assert bool(outcome.planned) != bool(outcome.unserved)
            planned += len(outcome.planned)
    assert planned > 120


def test_edge_costs_follow_the_definitions():
    rng = random.Random(6)
    for _ in range(20):
        occupancy = random_floor(rng)
        occupancy.wear[:] = np.random.default_rng(0).integers(0, 500, occupancy.wear.shape)
        layout, criteria = occupancy.layout, Criteria(occupancy.layout)
        graph = nx.Graph(list(zip(criteria.sources.tolist(), criteria.targets.tolist(), strict=True)))
        for a, b, cost in zip(
            criteria.sources, criteria.targets, criteria.edge_costs(occupancy), strict=True
        ):
            shift = np.subtract(layout.coord(b), layout.coord(a))
            axis, steps = int(np.abs(shift).argmax()), nx.shortest_path_length(graph, b)
            nearest = sorted(
                n for cell, n in steps.items() if layout.stores[cell] and cell not in occupancy.holder
            )[:3]
            cargo = occupancy.cargo.get(occupancy.holder.get(a), Cargo(0))
            expected = {
                "base": {1: 2, -1: 1.5, 0: 1}[shift[2]],
                "wear": 30 * max(occupancy.wear[a, axis], occupancy.wear[b, axis]) / 1000,
                "mass": cargo.mass / 50,
                "fragility": cargo.fragility,
                "free_distance": 0.5 * np.mean(nearest or [0]),
                "repair": float({*layout.coord(b)[:2]} <= {1, 2}),
            }
            assert criteria.shares(occupancy, a, b) == pytest.approx(expected)
            assert cost == pytest.approx(sum(expected.values()))


def test_repair_counts_from_walls_and_from_aisles_on_the_same_level_unless_stated():
    aisle, stated = {"from": [4, 0, 0], "to": [4, 8, 0]}, {"at": [0, 4, 0], "repair": 0.9}
    values = repair_values(layout_of([9, 9, 2], aisles=[aisle], cells=[stated])).reshape(9, 9, 2)
    assert values[:5, 4, 0].tolist() == [0.9, 0.25, 0.25, 0, 0]
    assert values[:5, 4, 1].tolist() == [0, 0.25, 0.5, 0.75, 1]
    assert not repair_values(layout_of([2, 9, 2])).any()
