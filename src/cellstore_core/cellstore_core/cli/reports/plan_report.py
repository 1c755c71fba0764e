"""Plans as JSON and as tables."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

from cellstore_core.cli.toolkit.columns import columns
from cellstore_core.errors import CellstoreError
from cellstore_core.layout.grid import Layout
from cellstore_core.motion.step import Kind
from cellstore_core.planning.criteria import CRITERIA
from cellstore_core.planning.problems.bounds import lower_bounds
from cellstore_core.planning.problems.explanation import ContainerStep, explain, figures
from cellstore_core.planning.problems.offline import Solution
from cellstore_core.planning.problems.problem import Problem

_LISTED = 40  # rows, unless an explanation is asked for
_FAILURES_NAMED = 10


def plan_document(problem: Problem, solution: Solution, with_costs: bool = False) -> dict[str, Any]:
    layout = Layout(problem.warehouse)
    ticks = []
    for actions in explain(problem, solution.ticks, with_costs):
        tick: dict[str, list[Any]] = {}
        for action in actions:
            if action.kind is Kind.ENTER:
                entry = {"container": action.container, "at": layout.coord(action.source)}
                tick.setdefault("enter", []).append(entry)
            elif action.kind is Kind.MOVE:
                tick.setdefault("moves", []).append(_move_document(layout, action))
            else:
                tick.setdefault("exit", []).append(action.container)
        ticks.append(tick)
    seconds = round(solution.planning_seconds, 6)
    return {"ticks": ticks, "lower_bound": asdict(lower_bounds(problem)), "planning_seconds": seconds}


def _move_document(layout: Layout, move: ContainerStep) -> dict[str, Any]:
    document = {
        "container": move.container,
        "from": layout.coord(move.source),
        "to": layout.coord(move.target),
        "order": int(move.order) if move.order.isdigit() else None,
        "purpose": move.purpose,
    }
    if move.shares is None:
        return document
    shares = {name: round(share, 6) for name, share in move.shares.items()}
    return document | {"cost": round(move.cost, 6), "shares": shares}


def listing(problem: Problem, solution: Solution, with_costs: bool) -> str:
    """A row for each move, entry and exit."""
    layout = Layout(problem.warehouse)
    header = ["tick", "order", "container", "from", "to", "purpose", *(["cost", *CRITERIA] * with_costs)]
    rows, totals, moving = [], [0.0] * (1 + len(CRITERIA)), 0
    for actions in explain(problem, solution.ticks, with_costs):
        moving += any(action.kind is Kind.MOVE for action in actions)
        for action in actions:
            source, target = (",".join(map(str, layout.coord(c))) for c in (action.source, action.target))
            if action.kind is Kind.MOVE:
                row = [str(moving), action.order, action.container, source, target, action.purpose]
            elif action.kind is Kind.ENTER:
                row = ["", action.order, action.container, "outside", target, "enters"]
            else:
                row = ["", action.order, action.container, source, "outside", "leaves"]
            if action.shares:
                costs = [action.cost, *action.shares.values()]
                totals = [total + cost for total, cost in zip(totals, costs, strict=True)]
                row += [f"{cost:.2f}" for cost in costs]
            rows.append(row + [""] * (len(header) - len(row)))
    if with_costs:
        rows.append(["total", *[""] * 5, *(f"{total:.2f}" for total in totals)])
    shown = rows if with_costs else rows[:_LISTED]
    table = columns(header, shown, left=("container", "from", "to", "purpose"))
    if len(shown) < len(rows):
        return f"{table}\n... and {len(rows) - len(shown):,} more; --explain or --json lists them all"
    return table


class PlanTable:
    """The figures of each problem's plan, and the problems that have none."""

    def __init__(self) -> None:
        self._rows: list[list[str]] = []
        self._figures: list[tuple[float, ...]] = []
        self._failures: list[tuple[int, CellstoreError]] = []

    def add(self, number: int, problem: Problem, solution: Solution) -> None:
        plan, least = figures(Layout(problem.warehouse), solution.ticks), lower_bounds(problem)
        counts = len(problem.jobs), plan.moves, least.moves, plan.ticks, least.ticks
        values = (*counts, plan.energy, plan.peak_wear, solution.planning_seconds)
        self._figures.append(values)
        self._rows.append(_row(str(number), values))

    def add_failure(self, number: int, problem: Problem, error: CellstoreError) -> None:
        self._failures.append((number, error))
        self._rows.append([str(number), f"{len(problem.jobs):,}", "no plan", *[""] * 6])

    def table(self) -> str:
        rows = list(self._rows)
        if len(self._figures) > 1:
            *summed, wear, seconds = zip(*self._figures, strict=True)
            rows.append(_row("all", (*map(sum, summed), max(wear), sum(seconds))))
        counts = ("orders", "moves", "at least", "ticks", "at least")
        return columns(["problem", *counts, "energy", "peak wear", "planning s"], rows)

    def raise_failures(self) -> None:
        if self._failures:
            lines = [f"problem {number}: {error}" for number, error in self._failures[:_FAILURES_NAMED]]
            if more := len(self._failures) - len(lines):
                lines.append(f"and {more:,} more problems have no plan")
            raise CellstoreError(self._failures[0][1].code, "\n".join(lines))


def _row(label: str, values: tuple[float, ...]) -> list[str]:
    formats = (",", ",", ",", ",", ",", ",.1f", ",", ".3f")
    return [label, *(format(value, spec) for value, spec in zip(values, formats, strict=True))]
