"""The quality, speed and memory of the planners on sets of problems."""

from __future__ import annotations

import json
import multiprocessing
import statistics
from collections import Counter
from collections.abc import Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path

from cellstore_core.errors import CellstoreError
from cellstore_core.layout.grid import Layout
from cellstore_core.planning.problems.bounds import lower_bounds
from cellstore_core.planning.problems.explanation import Figures, figures
from cellstore_core.planning.problems.offline import Solution, solve
from cellstore_core.planning.problems.problem import Problem, problem_lines

_OBJECTIVES = {"flow": "wait", "ticks": "time", "peak_wear": "cost"}  # by the first that a reference states


@dataclass
class Totals:
    """One planner's sums over the problems of a set."""

    figures: Counter[str] = field(default_factory=Counter)
    seconds: float = 0.0
    slowest: float = 0.0  # one problem
    failures: int = 0


@dataclass(frozen=True)
class Comparison:
    """The planners' totals on one set, beside its reference."""

    objective: str
    reference: dict[str, float]
    totals: dict[str, Totals]  # by planner
    bounds: Counter[str]  # the sums of the lower bounds, by figure


@dataclass(frozen=True)
class Speed:
    """The time and memory that one planner took for one problem."""

    cells: int
    moves: int
    least_moves: int
    median: float  # seconds for one order
    slowest: float  # the first order includes the work done once for the layout
    seconds: float
    megabytes: float  # the most memory that the whole process held


def read_references(path: Path) -> dict[str, float]:
    """The sum of each figure that every problem of a valid file states in its first reference."""
    stated: list[dict[str, float]] = []
    known = {figure.name for figure in fields(Figures)} | {"longest", "flow"}
    for _, line in problem_lines(path):
        sources = json.loads(line).get("reference")
        first = next(iter(sources.values()), None) if isinstance(sources, dict) else None
        values = first.items() if isinstance(first, dict) else ()
        stated.append({key: value for key, value in values if key in known and type(value) in (int, float)})
    return {key: sum(one[key] for one in stated) for key in stated[0] if all(key in one for one in stated)}


def compare(
    problems: Iterable[Problem], reference: dict[str, float], planners: Sequence[str], effort: float | None
) -> Comparison:
    objective = next((_OBJECTIVES[figure] for figure in _OBJECTIVES if figure in reference), "moves")
    totals = {planner: Totals() for planner in planners}
    bounds: Counter[str] = Counter()
    for problem in problems:
        for planner, total in totals.items():
            if (solution := _solve(problem, planner, objective, effort)) is None:
                total.failures += 1
                continue
            total.figures.update(asdict(figures(Layout(problem.warehouse), solution.ticks)))
            total.figures.update(longest=round(solution.longest), flow=round(solution.flow))
            total.seconds += solution.planning_seconds
            total.slowest = max(total.slowest, solution.planning_seconds)
            if planner == planners[0]:
                bounds.update(asdict(lower_bounds(problem)))
    return Comparison(objective, reference, totals, bounds)


def measure_speed(problem: Problem, planner: str, effort: float | None) -> Speed | None:
    """Plan for the fewest moves in a new process, whose memory is this problem's alone. None: no plan."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_speed, problem, planner, effort).result()


def _speed(problem: Problem, planner: str, effort: float | None) -> Speed | None:
    if (solution := _solve(problem, planner, "moves", effort)) is None:
        return None
    times = list(solution.order_seconds.values()) or [0.0]
    cells, moves = int(Layout(problem.warehouse).present.sum()), sum(step.moves for step in solution.steps)
    megabytes = _peak_megabytes()
    return Speed(
        cells,
        moves,
        lower_bounds(problem).moves,
        statistics.median(times),
        max(times),
        solution.planning_seconds,
        megabytes,
    )


def _solve(problem: Problem, planner: str, objective: str, effort: float | None) -> Solution | None:
    settings = problem.warehouse.planning
    try:
        return solve(
            problem, replace(settings, planner=planner, objective=objective, effort=effort or settings.effort)
        )
    except CellstoreError:
        return None


def _peak_megabytes() -> float:
    """From /proc, since getrusage would count the parent's peak as well. NaN where there is none."""
    try:
        status = Path("/proc/self/status").read_text()
    except OSError:
        return float("nan")
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
