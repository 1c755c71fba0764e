"""The seeded problem sets of docs/benchmarks.md. Each problem gets the reference that it is compared with."""

from __future__ import annotations

import random
from collections.abc import Callable, Iterator
from dataclasses import asdict, replace
from functools import partial
from typing import NamedTuple

from optimum import fewest_ticks
from problems import Json, dock, scatter, shuffle, stream, terminal, trucks, unloads

from cellstore_core.layout.grid import Layout
from cellstore_core.planning.problems.bounds import lower_bounds
from cellstore_core.planning.problems.explanation import figures
from cellstore_core.planning.problems.offline import solve
from cellstore_core.planning.problems.problem import problem_from_document

SERIAL, PARALLEL, TRAINS = {"max_parallel": 1}, {}, {"trains": True}
_SMALL = [((4, 3, 2), 2, 2), ((4, 4, 1), 2, 4), ((5, 4, 1), 2, 3), ((3, 3, 3), 1, 3), ((6, 5, 1), 1, 3)]
_CHURNED = [((6, 5, 4), 0.4), ((6, 5, 4), 0.03), ((9, 9, 8), 0.1), ((9, 9, 8), 0.02)]
_EMPTIED = [((7, 5, 5), 1), ((11, 13, 1), 2), ((9, 7, 7), 4)]


def optimum(problem: Json, names: list[str]) -> Json:
    return {"optimum": dict.fromkeys(names, fewest_ticks(problem))}


def bound(problem: Json, names: list[str]) -> Json:
    bounds = asdict(lower_bounds(problem_from_document(problem)))
    return {"lower bound": {name: bounds[name] for name in names}}


def paper(problem: Json, names: list[str]) -> Json:
    """What the published method achieves, as cellstore's planner `paper` implements it."""
    parsed = problem_from_document(problem)
    solution = solve(parsed, replace(parsed.warehouse.planning, planner="paper"))
    totals = asdict(figures(Layout(parsed.warehouse), solution.ticks)) | {"longest": round(solution.longest)}
    return {"paper": {name: totals[name] for name in names}}


class ProblemSet(NamedTuple):
    table: str
    reference: Callable[[Json, list[str]], Json] | None
    figures: str  # that the reference states; `cellstore benchmark` chooses the objective by them
    generators: list[Callable[[random.Random], Json]]


def _each(generator: Callable[..., Json], *cases: tuple[object, ...], **keys: object) -> list:
    """A generator for each case of arguments. `keys` are added to its problem."""

    def make(case: tuple[object, ...], rng: random.Random) -> Json:
        return generator(rng, *case) | keys

    return [partial(make, case) for case in cases]


def _wear_experiment(rng: random.Random) -> Json:
    problem = stream(rng, (5, 5, 5), 1, 0.5, 2000, 1, SERIAL)
    problem["warehouse"]["weights"] = {"wear": 300}
    return problem


# fmt: off
SETS = {
    "one-free": ProblemSet("optimum", optimum, "moves", 100 * _each(unloads, ((12, 11, 1), 1, 1, 1, SERIAL))),
    "cube": ProblemSet("optimum", optimum, "moves", 30 * _each(
        unloads, ((5, 5, 5), 1, 1, 1, SERIAL), ((4, 4, 4), 1, 2, 1, SERIAL), ((4, 3, 3), 1, 3, 1, SERIAL))),
    "parallel": ProblemSet("optimum", optimum, "ticks", 60 * _each(unloads, ((6, 6, 1), 1, 2, 1, PARALLEL))),
    "trains": ProblemSet("optimum", optimum, "ticks", 60 * _each(unloads, ((5, 5, 1), 1, 2, 1, TRAINS))),
    "few": ProblemSet("optimum", optimum, "moves", 6 * _each(
        unloads, *((size, 1, free, count, SERIAL) for size, free, count in _SMALL))),
    "few-ticks": ProblemSet("optimum", optimum, "ticks", 10 * _each(
        unloads, ((4, 3, 1), 1, 1, 3, PARALLEL), ((3, 3, 2), 1, 1, 2, PARALLEL),
        ((5, 4, 1), 1, 2, 2, PARALLEL))),
    "eight": ProblemSet("optimum", optimum, "moves", 20 * _each(shuffle, ((3, 3, 1), 1, 8, SERIAL))),

    "churn": ProblemSet("paper", paper, "moves", _each(
        stream, *((size, 1, free, 300, 1, SERIAL) for size, free in _CHURNED))),
    "wear": ProblemSet("paper", paper, "moves peak_wear", [_wear_experiment]),
    "rush": ProblemSet("paper", paper, "ticks moves", _each(
        stream, ((11, 9, 9), 4, 0.1, 500, 14, PARALLEL), ((9, 11, 10), 4, 0.03, 500, 20, PARALLEL))),
    "backlog": ProblemSet("paper", paper, "ticks moves longest", _each(
        stream, ((11, 9, 9), 4, 0.03, 700, 112, PARALLEL), ((9, 11, 10), 4, 0.012, 700, 144, PARALLEL))),
    "tight": ProblemSet("paper", paper, "moves longest", _each(
        unloads, ((9, 7, 7), 1, 2, 90, SERIAL), ((11, 9, 9), 1, 4, 130, SERIAL),
        ((18, 21, 1), 1, 3, 80, SERIAL), ((22, 16, 1), 1, 2, 70, SERIAL), window=32)),
    "sequence": ProblemSet("paper", paper, "ticks moves", _each(
        trucks, ((11, 9, 9), 4, 0.1, 100), ((9, 11, 10), 4, 0.03, 140))),

    "empty": ProblemSet("bound", bound, "moves", _each(
        unloads, *((size, ports, 2, 10**6, SERIAL) for size, ports in _EMPTIED))),
    "empty-ticks": ProblemSet("bound", bound, "ticks", _each(
        unloads, *((size, ports, 2, 10**6, PARALLEL) for size, ports in _EMPTIED))),
    "reslot": ProblemSet("bound", bound, "moves", _each(
        shuffle, ((7, 7, 5), 24, 55, SERIAL), ((7, 6, 5), 7, 36, SERIAL), ((6, 5, 4), 10, 110, SERIAL),
        ((17, 14, 1), 24, 45, SERIAL))),
    "sliding": ProblemSet("bound", bound, "moves", _each(
        shuffle, *[((4, 4, 1), 1, 15, SERIAL)] * 6, ((5, 5, 1), 1, 24, SERIAL), ((3, 3, 3), 1, 26, SERIAL))),
    "crowd": ProblemSet("bound", bound, "ticks moves", 2 * _each(
        shuffle, ((13, 8, 1), 8, 2, PARALLEL), ((15, 6, 1), 12, 3, PARALLEL), ((30, 22, 1), 24, 10, PARALLEL),
        ((33, 19, 1), 60, 14, PARALLEL))),
    "reshuffle": ProblemSet("bound", bound, "ticks moves", _each(
        scatter, ((22, 18, 1), 40, 60), ((36, 44, 1), 150, 180), ((11, 9, 10), 90, 170),
        ((80, 80, 1), 640, 800))),
    "dock": ProblemSet("bound", bound, "ticks moves", _each(
        dock, ((10, 11, 8), 4400, 16), ((12, 11, 9), 4400, 16, 350))),
    "terminal": ProblemSet("bound", bound, "ticks moves", _each(
        terminal, ((12, 11, 10), 4, 2, 0.92, 10000, 2.5), ((11, 12, 8), 4, 1, 0.85, 8000, 4),
        ((15, 10, 6), 2, 3, 0.92, 7000, 3), ((10, 12, 9), 4, 2, 0.9, 7000, 1))),

    "large": ProblemSet("speed", None, "", _each(
        stream, *(((side,) * 3, 1, 0.05, 40, 1, SERIAL) for side in (10, 22, 47)))),
}
# fmt: on


def generate(name: str, seed: int = 0) -> Iterator[Json]:
    """The problems of a set, each with its reference. They are made one at a time."""
    chosen, rng = SETS[name], random.Random(f"{name} {seed}")
    for generator in chosen.generators:
        problem = generator(rng)
        if chosen.reference:
            problem["reference"] = chosen.reference(problem, chosen.figures.split())
        yield problem
