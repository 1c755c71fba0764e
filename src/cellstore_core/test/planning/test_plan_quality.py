"""The search planner on the first problems of the benchmark sets. Every plan is replayed under the rules."""

import importlib
import itertools
import json
import zipfile
from collections import Counter
from dataclasses import asdict
from pathlib import Path

import pytest
from order_streams import solved

BENCHMARKS = Path(__file__).resolve().parents[4] / "benchmarks"


@pytest.fixture
def benchmarks(monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    return importlib.import_module


def ratios(problems, objective):
    """The planner's totals over those of the references."""
    planned, reference = Counter(), Counter()
    for problem in problems:
        _, solution, figures = solved(problem, objective=objective)
        planned.update(asdict(figures) | {"longest": solution.longest})
        reference.update(*problem["reference"].values())
    return {figure: planned[figure] / total for figure, total in reference.items()}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "count", "objective", "figure"),
    [
        ("one-free", 20, "moves", "moves"),
        ("cube", 12, "moves", "moves"),
        ("parallel", 8, "time", "ticks"),
        ("trains", 6, "time", "ticks"),
        ("few", 4, "moves", "moves"),
        ("few-ticks", 6, "time", "ticks"),
        ("empty", 2, "moves", "moves"),
    ],
)
def test_plans_equal_the_optimum(benchmarks, name, count, objective, figure):
    problems = itertools.islice(benchmarks("problem_sets").generate(name), count)
    assert ratios(problems, objective) == {figure: 1}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "count", "objective", "limits"),
    [
        ("churn", 2, "moves", {"moves": 0.76}),
        ("wear", 1, "cost", {"moves": 0.9, "peak_wear": 0.965}),
        ("rush", 1, "time", {"ticks": 0.06, "moves": 0.78}),
        ("backlog", 1, "time", {"ticks": 0.023, "moves": 0.6, "longest": 0.04}),
        ("tight", 1, "moves", {"moves": 0.58, "longest": 1.1}),
        ("sequence", 1, "time", {"ticks": 0.026, "moves": 1.0}),
        ("empty-ticks", 2, "time", {"ticks": 1.02}),
        ("crowd", 2, "time", {"ticks": 1.45, "moves": 5.3}),
    ],
)
def test_plans_of_many_orders_keep_their_quality(benchmarks, name, count, objective, limits):
    found = ratios(itertools.islice(benchmarks("problem_sets").generate(name), count), objective)
    assert {figure: found[figure] for figure, limit in limits.items() if found[figure] > limit} == {}


@pytest.mark.parametrize(("motion", "ticks"), [({"max_parallel": 1}, 5), ({}, 4), ({"trains": True}, 3)])
def test_the_exhaustive_search_follows_the_rules_of_motion(benchmarks, motion, ticks):
    """Two neighbours leave a corridor, with two and three steps to go."""
    problem = {
        "warehouse": {"size": [4, 1, 1], "ports": [{"at": [0, 0, 0]}], "motion": motion},
        "containers": [{"id": "a", "at": [2, 0, 0]}, {"id": "b", "at": [3, 0, 0]}],
        "orders": [{"op": "unload", "container": name} for name in "ab"],
    }
    assert benchmarks("optimum").fewest_ticks(problem) == ticks


def test_the_published_orders_are_folded_onto_the_terminals_ports(benchmarks, tmp_path):
    entries = [["delivery", 7, 0, 6, 23, 1, 1], ["retrieval", 7, 60, 23, 2, 1]]
    with zipfile.ZipFile(tmp_path / "s.whl", "w") as wheel:
        wheel.writestr("slapstack/use_cases/crossstacks/2_orders.json", json.dumps(entries))
    rows = benchmarks("crossdock").read_rows(tmp_path / "s.whl")
    assert rows == [(0, "load", "p7", "in2"), (60, "unload", "p7", "out3")]
    assert solved(benchmarks("crossdock").as_problem(rows))[2].moves >= 20
