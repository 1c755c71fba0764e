"""Brings wanted containers to their goals: by beam search, then exactly if the problem is small."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cellstore_core.planning.search.construction import construct
from cellstore_core.planning.search.costs import Scene
from cellstore_core.planning.search.kernels import beam, exact
from cellstore_core.planning.search.kernels.arrays import FAR, Ints, ints
from cellstore_core.planning.search.kernels.trail import Trail
from cellstore_core.planning.search.moves import Move
from cellstore_core.planning.search.tuning import TUNING

Goals = tuple[int, ...]

_MOST_STATES = 1_500_000  # about 150 MB


@dataclass(frozen=True)
class Route:
    moves: list[Move]
    score: float


def route_one(scene: Scene, cell: int, goals: Goals) -> list[Move]:
    """Moves that bring one container to a goal that it can reach."""
    if cell in goals:
        return []
    width = max(1, round(TUNING.width * scene.effort))
    found = search_beam(scene, [cell], [goals], width, TUNING.lead)
    moves = found.moves if found else _construct(scene, cell, goals)
    return search_exact(scene, cell, goals, moves) or moves


def route_together(scene: Scene, cells: Sequence[int], goals: Sequence[Goals]) -> list[Move] | None:
    """Moves that leave each of several containers at a goal, or None if the search finds none."""
    steps = sum(scene.ground.distances(targets)[cell] for cell, targets in zip(cells, goals, strict=True))
    if steps == 0:
        return []
    width = max(1, round(scene.effort * TUNING.joint_work / (steps + 10)))
    found = search_beam(scene, cells, goals, width, TUNING.lead)
    return found.moves if found else None


def search_beam(scene: Scene, cells: Sequence[int], goals: Sequence[Goals], width: int, lead: float) -> Route | None:
    ground, terrain = scene.ground, scene.terrain
    count = ground.layout.count
    steps = int(sum(ground.distances(targets)[cell] for cell, targets in zip(cells, goals, strict=True)))
    depth = 2 * steps + 16 + 4 * len(cells)
    choices = max(1, min(TUNING.choices, int(np.count_nonzero(scene.free))))
    limits = beam.Limits(
        width=width,
        choices=choices,
        reach=TUNING.reach,
        patience=TUNING.patience * len(cells),
        work=width * depth * 1000 + 50 * count,
        margin=TUNING.margin * (1 + terrain.haste / 2),
        lead=lead,
    )
    nodes = 1 + (width + 1) * (depth + 6 * choices)
    slots = 1 << min(20, (4 * width * (steps + 8)).bit_length())
    tree = beam.Tree(
        nodes=ints(nodes, 5),
        values=np.empty((nodes, 2)),
        paths=ints(16 * nodes + 6 * count),
        chain=ints(depth),
        descent=ints(depth),
        seen=np.zeros((slots, 2), dtype=np.int64),
        seen_score=np.zeros(slots),
        worst_keys=np.empty(width + 1),
        worst_nodes=ints(width + 1),
    )
    trail = Trail(ints(32 * depth + count, 2), np.empty((32 * depth + count, 2)))
    stock, wanted = scene.stock(cells), scene.wanted(cells, goals)
    node, score = beam.run_beam(terrain, stock, wanted, ground.wave, trail, tree, limits)
    if node < 0:
        return None
    moves: list[Move] = []
    while node > 0:
        node, first, last = tree.nodes[node, : beam.LAST + 1].tolist()
        path = tree.paths[first : last + 1].tolist()
        moves += zip(path, path[1:], strict=False)
    return Route(moves[::-1], score)


def _construct(scene: Scene, cell: int, goals: Goals) -> list[Move]:
    ground = scene.ground
    moves: list[Move] = []
    if not set(goals) & set(ground.neighbours[cell].tolist()) - set(ground.links[cell].tolist()):
        moves = construct(ground.reach, scene.free, cell, ground.doorsteps(goals), ground.distances(goals))
    at = moves[-1][1] if moves else cell
    if at not in goals:
        stores = ground.layout.stores
        moves.append((at, next(c for c in ground.neighbours[at].tolist() if c in goals and not stores[c])))
    return moves


def search_exact(scene: Scene, cell: int, goals: Goals, known: list[Move]) -> list[Move] | None:
    """The best plan there is, if it beats the known one and the problem is small enough to find it.

    That needs a problem in which nothing else counts: no orders to come, no steps under way when time
    is the objective, and no container dearer to move than another.
    """
    ground, terrain, layout = scene.ground, scene.terrain, scene.ground.layout
    if scene.looks_ahead or not layout.stores[cell]:
        return None
    part = ground.reach.part(cell)
    free, stock = part[scene.free[part]], scene.stock([cell])
    burdens = stock.burden[part[~scene.free[part]]]
    ticks = scene.settings.objective == "time" and scene.lanes > 1
    work = round(TUNING.exact_work * scene.effort)
    if not len(free) or np.ptp(burdens) > 1e-9 or math.comb(len(part), min(len(free), 12)) > 4 * work:
        return None
    used = (ground.neighbours >= 0).any(axis=0)
    if ticks and (stock.ready.any() or np.ptp(terrain.lasts[used]) > 0):
        return None
    terrain = terrain._replace(toll=terrain.toll + burdens[0])
    motion = layout.warehouse.motion
    puzzle = exact.Puzzle(
        coords=ground.coords,
        steps=ground.distances(goals),
        surcharge=scene.surcharge,
        least_toll=float(terrain.toll[ground.neighbours >= 0].min()),
        spared=int(not layout.stores[list(goals)].all()),
        ticks=ticks,
        most_moves=motion.max_parallel or layout.count,
        most_drives=motion.max_drives or 8 * layout.count,
    )
    room = min(_MOST_STATES * 4 // (len(free) + 3), work // 2, 2 * len(part) * math.comb(len(part), len(free))) + 8
    states = exact.States(
        cells=ints(room, len(free) + 1),
        parent=ints(room),
        hashes=ints(room),
        cost=np.empty(room),
        table=np.zeros(1 << (room + room // 4).bit_length(), dtype=np.int64),
        heap_keys=np.empty(room),
        heap_states=ints(room),
        slides=ints(len(free) + 1, 6 + sum(layout.size), 3),
        options=ints(len(free) + 1, 2),
        marks=np.zeros(layout.count, dtype=np.int64),
    )
    states.cells[1] = cell, *free
    if ticks:
        bound = _ticks_taken(scene, cell, known) - 0.5
    else:
        bound = _cost(scene, cell, known) + burdens[0] * len(known) - 1e-7
    last = exact.run_exact(terrain, puzzle, states, float(bound), work)
    return _read_moves(scene, states, last) if last > 0 else None


def _cost(scene: Scene, cell: int, moves: list[Move]) -> float:
    total = 0.0
    for source, target in moves:
        total += scene.terrain.toll[source, scene.ground.layout.direction(source, target)]
        if source == cell:
            total, cell = total + scene.surcharge[target], target
    return total


def _ticks_taken(scene: Scene, cell: int, moves: list[Move]) -> float:
    from cellstore_core.motion.timeline import TICKS, Timeline
    from cellstore_core.planning.search.moves import append_moves

    timeline = Timeline(scene.ground.layout, TICKS)
    append_moves(scene.floor.copy(), timeline, moves, {"": ""})
    return timeline.end


def _read_moves(scene: Scene, states: exact.States, last: int) -> list[Move]:
    coords, neighbours = scene.ground.coords, scene.ground.neighbours
    moves: list[Move] = []
    while (earlier := states.parent[last]) > 0:
        before, after = states.cells[earlier].tolist(), states.cells[last].tolist()
        if not scene.ground.layout.stores[after[0]]:
            moves.append((before[0], after[0]))
        for start, cell in zip(before[1:], after[1:], strict=True):
            offset: Ints = coords[start] - coords[cell]
            axis = int(np.abs(offset).argmax())
            while cell != start:
                moves.append((cell, cell := neighbours.item(cell, 2 * axis + int(offset[axis] < 0))))
        last = earlier
    return moves[::-1]
