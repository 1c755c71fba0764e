"""The reach, the weak points and the usable capacity of a layout."""

from __future__ import annotations

from collections.abc import Sequence, Set
from dataclasses import dataclass

import networkx as nx
import numpy as np

from cellstore_core.analysis.blocks import Block, blocks_at, branches
from cellstore_core.analysis.escape import Pocket
from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import NO_CELL

MOST_FREE_TRIED = 256
_OUTSIDE = -1


@dataclass(frozen=True)
class WeakPoint:
    """A cell whose failure cuts other storage cells off from every port of a kind."""

    cell: int
    from_loading: int  # how many
    from_unloading: int


@dataclass(frozen=True)
class Survey:
    """The findings of `check` about a layout. Its lists hold storage cells in ascending order."""

    unreachable: list[int]  # from every load port
    no_exit: list[int]  # no unload port can be reached, even in an empty store
    trapped: list[int]  # not with only `min_free` cells free, if those lie badly
    weak_points: list[WeakPoint]  # the worst first
    capacity: int  # what loading admits
    usable_capacity: int  # the most containers of which any one can always be brought out
    usable_is_exact: bool  # otherwise it is a lower bound
    usable_parts: int  # unconnected groups of cells that can be both loaded and unloaded


def survey(layout: Layout) -> Survey:
    min_free = layout.warehouse.planning.min_free
    graph = storage_graph(layout)
    blocks: list[Block] = list(nx.biconnected_components(graph))
    components = list(nx.connected_components(graph))
    home = {cell: index for index, cells in enumerate(components) for cell in cells}
    own_blocks: dict[int, list[Block]] = {}
    for block in blocks:
        own_blocks.setdefault(home[next(iter(block))], []).append(block)
    inlets, outlets = _doors(layout, "load"), _doors(layout, "unload")
    entries, exits = ({cell for cells in doors.values() for cell in cells} for doors in (inlets, outlets))
    unreachable: list[int] = []
    no_exit: list[int] = []
    trapped: list[int] = []
    usable, exact, parts = 0, True, 0
    for index, cells in enumerate(components):
        if not (loadable := bool(cells & entries)):
            unreachable += cells
        if not cells & exits:
            no_exit += cells
            continue
        part = Pocket(cells, own_blocks.get(index, []), cells & exits)
        trapped += part.trapped(min_free)
        if loadable:
            needed = part.free_needed(MOST_FREE_TRIED)
            usable += 1 if needed is None else len(cells) - needed
            exact &= needed is not None
            parts += 1
    loading, unloading = _cut_off(layout, blocks, inlets), _cut_off(layout, blocks, outlets)
    weak = [WeakPoint(cell, loading.get(cell, 0), unloading.get(cell, 0)) for cell in loading | unloading]
    weak.sort(key=lambda point: (-max(point.from_loading, point.from_unloading), point.cell))
    capacity = max(0, layout.storage_cells - min_free)
    return Survey(
        sorted(unreachable),
        sorted(no_exit),
        sorted(trapped),
        weak,
        capacity,
        min(usable, capacity),
        exact,
        parts,
    )


def storage_graph(layout: Layout) -> nx.Graph:
    ahead = layout.neighbours[:, 0::2]
    cells, axes = np.nonzero((ahead != NO_CELL) & layout.stores[ahead] & layout.stores[:, None])
    graph = nx.Graph()
    graph.add_nodes_from(np.flatnonzero(layout.stores).tolist())
    graph.add_edges_from(zip(cells.tolist(), ahead[cells, axes].tolist(), strict=True))
    return graph


def _doors(layout: Layout, op: str) -> dict[int, list[int]]:
    """For each port cell, the storage cells where a trip through it ends: itself, or those beside it."""
    return {
        cell: [cell]
        if layout.stores[cell]
        else [near for near in layout.neighbours[cell].tolist() if near != NO_CELL and layout.stores[near]]
        for cell in layout.port_cells(op)
    }


def _cut_off(layout: Layout, blocks: Sequence[Block], doors: dict[int, list[int]]) -> dict[int, int]:
    """For each cell that stands between others and all these doors, how many storage cells those are."""
    graph, weights = _skeleton(blocks, {cell for cells in doors.values() for cell in cells})
    for door, cells in doors.items():
        graph.add_edges_from((door, cell) for cell in (_OUTSIDE, *cells) if cell != door)
        weights[door] = int(layout.stores[door])
    lost: dict[int, int] = {}
    for branch in branches(list(nx.biconnected_components(graph)), _OUTSIDE, weights):
        if branch.joint != _OUTSIDE and branch.weight:
            lost[branch.joint] = lost.get(branch.joint, 0) + branch.weight
    return lost


def _skeleton(blocks: Sequence[Block], kept: Set[int]) -> tuple[nx.Graph, dict[int, int]]:
    """A small graph with the same cut cells: each block is a ring, with one vertex for its bulk."""
    joints = blocks_at(blocks, kept)
    graph, weights = nx.Graph(), {}
    for index, block in enumerate(blocks):
        ring = [cell for cell in block if cell in joints]
        if bulk := len(block) - len(ring):
            ring.append(_OUTSIDE - 1 - index)
            weights[ring[-1]] = bulk
        if len(ring) > 1:
            nx.add_cycle(graph, ring)
    return graph, weights
