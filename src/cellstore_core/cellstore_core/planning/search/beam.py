"""Sets up a beam search and reads its plan."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cellstore_core.planning.search import tuning
from cellstore_core.planning.search.costs import CostModel
from cellstore_core.planning.search.kernels import beam
from cellstore_core.planning.search.kernels.arrays import ints
from cellstore_core.planning.search.kernels.undo_log import UndoLog
from cellstore_core.planning.search.layout_graph import Goals
from cellstore_core.planning.search.moves import Move


@dataclass(frozen=True)
class Style:
    """How one beam search judges its nodes."""

    width: int
    choices: int  # free cells tried for each step
    step_cost: float  # the clearing moves expected for each step still to come, in a full store
    step_time: float  # the wait expected for each, likewise
    time_factor: float = 1.0  # multiplies the cost of time
    lead: float = 0.0  # see kernels.beam.Limits


@dataclass(frozen=True)
class Route:
    """The plan of one beam search."""

    moves: list[Move]
    cost: float
    time: float  # when the last wanted container arrives


def search_beam(costs: CostModel, cells: Sequence[int], goals: Sequence[Goals], style: Style) -> Route | None:
    """A plan that leaves the container in each cell at one of its goals, if the search finds one."""
    graph, width, count = costs.graph, style.width, costs.graph.layout.count
    network = costs.network._replace(time_cost=costs.network.time_cost * style.time_factor)
    depth = 2 * graph.steps(cells, goals) + 16 + 4 * len(cells)
    limits = beam.Limits(
        width=width,
        choices=max(1, min(style.choices, int(np.count_nonzero(costs.free)))),
        reach=costs.parameters.clearing_reach,
        patience=tuning.PATIENCE * len(cells),
        work=width * depth * tuning.VISITS_PER_NODE + 50 * count,
        margin=tuning.MARGIN * (1 + network.time_cost / 2),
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
    log = UndoLog(ints(32 * depth + count, 2), np.empty((32 * depth + count, 2)))
    stock, wanted = costs.stock(cells), costs.wanted(cells, goals, style.step_cost, style.step_time)
    for cell, targets in zip(cells, goals, strict=True):
        stock.ready[cell] = costs.latest_start(cell, targets)
    node = beam.run_beam(network, stock, wanted, graph.labels, log, tree, limits)
    if node < 0:
        return None
    cost, moves = tree.values.item(node, beam.COST), list[Move]()
    while node > 0:
        node, first, last = tree.nodes[node, : beam.LAST + 1].tolist()
        moves += itertools.pairwise(tree.paths[first : last + 1].tolist())
    return Route(moves[::-1], cost, float(stock.ready[wanted.at].max()))
