"""Brings wanted containers to their goals, with whichever search suits the problem."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from cellstore_core.planning.search import tuning
from cellstore_core.planning.search.beam import Route, Style, search_beam
from cellstore_core.planning.search.construction import construct
from cellstore_core.planning.search.costs import CostModel
from cellstore_core.planning.search.crowd import search_crowd
from cellstore_core.planning.search.joint import cost_of, is_small, search_joint, ticks_taken
from cellstore_core.planning.search.layout_graph import Goals
from cellstore_core.planning.search.moves import Move


def route_one(costs: CostModel, cell: int, goals: Goals) -> Route:
    """Moves that bring one container to a goal that it can reach, and about what they cost."""
    if cell in goals:
        return Route([], 0.0, 0.0)
    width = max(1, round(tuning.WIDTH * costs.effort * costs.widening))
    styles = [Style(width, tuning.CHOICES, costs.parameters.step_cost, costs.parameters.step_time)]
    # A lone order has the machine's time to itself, and the planner's.
    if costs.counts_ticks and costs.orders == 1 and not costs.looks_ahead:
        styles += _styles(width, tuning.JOINT_RUNS)
    if (route := _best_beam(costs, [cell], [goals], styles)) is None:
        bold = search_beam(
            costs, [cell], [goals], Style(width, 3, tuning.BOLD_STEP_COST, tuning.BOLD_STEP_TIME)
        )
        moves = min([_construct(costs, cell, goals), *([bold.moves] if bold else [])], key=len)
        route = Route(moves, len(moves), len(moves))
    if costs.orders == 1 and is_small(costs, [cell]):
        return replace(route, moves=search_joint(costs, [cell], [goals], True, route.moves) or route.moves)
    return route


def route_together(costs: CostModel, cells: Sequence[int], goals: Sequence[Goals]) -> list[Move] | None:
    """Moves that leave each of several containers at a goal, or None if none is found. Raises Unsolvable."""
    steps = costs.graph.steps(cells, goals)
    if steps == 0:
        return []
    crowded = (
        search_crowd(costs, cells, goals, False, tuning.PINNED_CROWD) if len(cells) > tuning.CROWD else None
    )
    runs = tuning.JOINT_RUNS * (tuning.RACING_RUNS if costs.counts_ticks else 1)
    styles = _styles(max(3, tuning.JOINT_NODES // (steps + 10)), max(1, round(runs * costs.effort)))
    route = _best_beam(costs, cells, goals, styles) if len(cells) <= tuning.MOST_BEAMED else None
    beamed = route.moves if route else None
    if not costs.counts_ticks or is_small(costs, cells):
        plans = filter(None, (search_joint(costs, cells, goals, False, beamed) or beamed, crowded))
        return min(plans, key=lambda moves: cost_of(costs, cells, moves), default=None)
    plans = filter(None, (beamed, crowded))
    quickest = min(plans, key=lambda moves: (ticks_taken(costs, moves), len(moves)), default=None)
    # Where free cells are too few for the others, the fewest moves are also the fewest ticks.
    return quickest or search_joint(costs, cells, goals, False, None)


def _best_beam(
    costs: CostModel, cells: Sequence[int], goals: Sequence[Goals], styles: Iterable[Style]
) -> Route | None:
    routes = [route for style in styles if (route := search_beam(costs, cells, goals, style))]
    time_cost = tuning.RACE_WEIGHT * costs.network.time_cost
    return min(routes, key=lambda route: route.cost + time_cost * route.time, default=None)


def _styles(width: int, count: int) -> Iterator[Style]:
    """Styles spread evenly over their useful ranges, by multiples of irrational numbers."""
    for index in range(count):
        *shares, lead = ((0.5 + index * root**0.5) % 1 for root in (2, 3, 5, 7))
        spans = tuning.STYLE_STEP_COST, tuning.STYLE_STEP_TIME, tuning.STYLE_TIME_FACTOR
        cost, time, time_factor = (
            least + span * share for (least, span), share in zip(spans, shares, strict=True)
        )
        yield Style(width, 2 + index % 2, cost, time, time_factor, tuning.STYLE_LEAD * lead * lead)


def _construct(costs: CostModel, cell: int, goals: Goals) -> list[Move]:
    graph, moves = costs.graph, list[Move]()
    if graph.port_beside(cell, goals) is None:
        moves = construct(graph.reach, costs.free, cell, graph.cells_at_goals(goals), graph.distances(goals))
    at = moves[-1][1] if moves else cell
    port = None if at in goals else graph.port_beside(at, goals)
    return moves if port is None else [*moves, (at, port)]
