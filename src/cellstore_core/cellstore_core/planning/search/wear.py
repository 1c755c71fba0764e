"""The wear criterion, with what a move does to the moves after it."""

from __future__ import annotations

import numpy as np

from cellstore_core.motion.occupancy import Occupancy
from cellstore_core.planning.search import tuning
from cellstore_core.planning.search.kernels.arrays import Floats
from cellstore_core.planning.search.kernels.graph import charge_wear
from cellstore_core.planning.search.layout_graph import LayoutGraph

_AXIS = np.array([0, 0, 1, 1, 2, 2])


def wear_shares(graph: LayoutGraph, occupancy: Occupancy) -> Floats:
    """By cell and direction, the share of the wear limit that a move is charged.

    That is the more worn of its two cells, as the criterion says, and three charges in proportion to
    the most worn drive of all, which is the one that fails first.
    """
    ahead, limits = graph.neighbours, np.array(graph.layout.warehouse.wear_scale)
    used = occupancy.wear / limits
    worn: Floats = np.maximum(used[:, _AXIS], used[ahead, _AXIS])
    peak = float(worn[ahead >= 0].max(initial=0.0))
    extra = np.full(worn.shape, tuning.WEAR_ANY_MOVE)
    extra += tuning.WEAR_NEW_PEAK * np.maximum(0.0, 1 - (peak - worn) * limits[_AXIS] / tuning.WEAR_NEAR_PEAK)
    # A port's only neighbour along an axis shares all its transfers on that axis, and needs no others.
    ports = np.flatnonzero(graph.layout.port_index >= 0)
    rows, directions = np.nonzero((ahead[ports] >= 0) & (ahead[ports][:, np.arange(6) ^ 1] < 0))
    doors = ahead[ports[rows], directions]
    beyond = ahead[doors, directions]
    linked = beyond >= 0
    extra[doors[linked], directions[linked]] += tuning.WEAR_SHARED_WITH_PORT
    extra[beyond[linked], directions[linked] ^ 1] += tuning.WEAR_SHARED_WITH_PORT
    return worn + peak * extra


def add_even_wear(graph: LayoutGraph, occupancy: Occupancy, link_cost: Floats) -> None:
    """Add a charge that only the most worn drives feel. It stands in for a weight of 0."""
    limits = np.array(graph.layout.warehouse.wear_scale, dtype=np.float64)
    charge_wear(graph.neighbours, occupancy.wear, limits, tuning.EVEN_WEAR_FROM, tuning.EVEN_WEAR, link_cost)
