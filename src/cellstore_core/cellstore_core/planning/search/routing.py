"""Brings wanted containers to their goals, with whichever search suits the problem."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np

from cellstore_core.planning.search.beam import Style, search_beam
from cellstore_core.planning.search.construction import construct
from cellstore_core.planning.search.costs import Scene
from cellstore_core.planning.search.exact import search_exact
from cellstore_core.planning.search.ground import Goals
from cellstore_core.planning.search.moves import Move

_WIDTH = 32
_CHOICES = 4
_JOINT_RUNS = 10
_JOINT_NODES = 1200  # in one run
_JOINT_STATES = 60_000


class NoWay(Exception):
    """Every state was tried: these containers cannot all be at their goals at once."""


def route_one(scene: Scene, cell: int, goals: Goals) -> list[Move]:
    """Moves that bring one container to a goal that it can reach."""
    if cell in goals:
        return []
    width, terrain = max(1, round(_WIDTH * scene.effort)), scene.terrain
    # A lone order has the machine's time to itself, and the planner's.
    styles = _styles(width, _JOINT_RUNS) if scene.is_race and not scene.looks_ahead else ()
    routes = [
        route
        for style in (Style(width, _CHOICES), *styles)
        if (route := search_beam(scene, [cell], [goals], style))
    ]
    if routes:
        moves = min(routes, key=lambda route: route.cost + 4 * terrain.haste * route.time).moves
    else:
        # A beam that expects much of every step to come is less apt to dither before an obstacle.
        bold = search_beam(scene, [cell], [goals], Style(width, step_cost=12.0, step_time=4.0))
        moves = min([_construct(scene, cell, goals), *([bold.moves] if bold else [])], key=len)
    return search_exact(scene, cell, goals, moves) or moves


def route_together(scene: Scene, cells: Sequence[int], goals: Sequence[Goals]) -> list[Move] | None:
    """Moves that leave each of several containers at a goal, or None if none were found. Raises NoWay.

    Many narrow searches that differ in style do better here than one wide one.
    """
    steps = scene.ground.steps(cells, goals)
    if steps == 0:
        return []
    styles = _styles(max(3, _JOINT_NODES // (steps + 10)), max(1, round(_JOINT_RUNS * scene.effort)))
    routes = [route for style in styles if (route := search_beam(scene, cells, goals, style))]
    if routes:
        return min(routes, key=lambda route: route.cost + 4 * scene.terrain.haste * route.time).moves
    return _try_every_state(scene, cells, goals)


def _styles(width: int, count: int) -> Iterator[Style]:
    """Styles spread evenly over their useful ranges, by multiples of irrational numbers."""
    for index in range(count):
        cost, time, hurry, lead = ((0.5 + index * root**0.5) % 1 for root in (2, 3, 5, 7))
        yield Style(width, 2 + index % 2, 2.5 + 6 * cost, 0.8 + 1.2 * time, 2 + 6 * hurry, 0.8 * lead * lead)


def _construct(scene: Scene, cell: int, goals: Goals) -> list[Move]:
    ground, moves = scene.ground, list[Move]()
    if ground.port_beside(cell, goals) is None:
        moves = construct(ground.reach, scene.free, cell, ground.doorsteps(goals), ground.distances(goals))
    at = moves[-1][1] if moves else cell
    port = None if at in goals else ground.port_beside(at, goals)
    return moves if port is None else [*moves, (at, port)]


def _try_every_state(scene: Scene, cells: Sequence[int], goals: Sequence[Goals]) -> list[Move] | None:
    """Breadth-first search, for a puzzle so tight that its solution leads away from the goals."""
    neighbours, stores = scene.ground.neighbours, scene.ground.layout.stores
    start = tuple(cells), frozenset(np.flatnonzero(scene.free).tolist())
    came: dict[tuple[tuple[int, ...], frozenset[int]], Move] = {start: (-1, -1)}
    queue = deque([start])
    while queue:
        places, free = queue.popleft()
        if all(place in targets for place, targets in zip(places, goals, strict=True)):
            moves = []
            while (places, free) != start:
                source, target = came[places, free]
                moves.append((source, target))
                places, free = tuple(source if p == target else p for p in places), free - {source} | {target}
            return moves[::-1]
        if len(came) * (1 + (len(free) + len(cells)) // 16) > _JOINT_STATES * scene.effort:
            return None
        for target in sorted(free):
            for source in neighbours[target].tolist():
                if source >= 0 and source not in free and (stores[source] or source in places):
                    moved = tuple(target if place == source else place for place in places)
                    state = moved, free - {target} | ({source} if stores[source] else set())
                    if state not in came:
                        came[state] = source, target
                        queue.append(state)
    raise NoWay
