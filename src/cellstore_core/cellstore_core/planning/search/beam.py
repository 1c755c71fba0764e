"""Sets up a beam search and reads its plan."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cellstore_core.planning.search.costs import Scene
from cellstore_core.planning.search.ground import Goals
from cellstore_core.planning.search.kernels import beam
from cellstore_core.planning.search.kernels.arrays import ints
from cellstore_core.planning.search.kernels.trail import Trail
from cellstore_core.planning.search.moves import Move

_REACH = 120  # cells searched for further free cells after the first
_PATIENCE = 3  # depths searched after the best plan so far, for each wanted container
_MARGIN = 8.0  # moves
_VISITS_PER_NODE = 1000


@dataclass(frozen=True)
class Style:
    """How one beam search judges its nodes."""

    width: int
    choices: int = 3  # free cells tried for each step
    step_cost: float = 1.5  # the clearing moves expected for each step still to come, in a full store
    step_time: float = 1.0  # the wait expected for each, likewise
    hurry: float = 1.0  # multiplies the cost of time
    lead: float = 0.0  # see kernels.beam.Limits


@dataclass(frozen=True)
class Route:
    moves: list[Move]
    cost: float
    time: float  # when the last wanted container arrives


def search_beam(scene: Scene, cells: Sequence[int], goals: Sequence[Goals], style: Style) -> Route | None:
    """A plan that leaves the container in each cell at one of its goals, if the search finds one."""
    ground, width = scene.ground, style.width
    terrain, count = scene.terrain._replace(haste=scene.terrain.haste * style.hurry), ground.layout.count
    depth = 2 * ground.steps(cells, goals) + 16 + 4 * len(cells)
    limits = beam.Limits(
        width=width,
        choices=max(1, min(style.choices, int(np.count_nonzero(scene.free)))),
        reach=_REACH,
        patience=_PATIENCE * len(cells),
        work=width * depth * _VISITS_PER_NODE + 50 * count,
        margin=_MARGIN * (1 + terrain.haste / 2),
        lead=style.lead,
    )
    nodes = 1 + (width + 1) * (depth + 6 * style.choices)
    slots = 1 << min(20, (2 * width * depth).bit_length())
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
    stock, wanted = scene.stock(cells), scene.wanted(cells, goals, style.step_cost, style.step_time)
    node = beam.run_beam(terrain, stock, wanted, ground.wave, trail, tree, limits)
    if node < 0:
        return None
    cost, moves = tree.values.item(node, beam.COST), list[Move]()
    while node > 0:
        node, first, last = tree.nodes[node, : beam.LAST + 1].tolist()
        moves += itertools.pairwise(tree.paths[first : last + 1].tolist())
    return Route(moves[::-1], cost, float(stock.ready[wanted.at].max()))
