"""Passes over the whole graph: distances, charges for wear, and the cells at which it falls apart."""

from __future__ import annotations

from cellstore_core.planning.search.kernels.arrays import FAR, Floats, Ints, Links, PathLabels
from cellstore_core.planning.search.kernels.heap import pop, push
from cellstore_core.planning.search.kernels.jit import kernel


@kernel
def fill_distances(
    neighbours: Links, links: Links, link_cost: Floats, goals: Ints, labels: PathLabels, out: Floats
) -> None:
    """The cost from every cell to the nearest goal through cells that store, or FAR."""
    keys, cells, size = labels.heap_keys, labels.heap_cells, 0
    for cell in range(len(out)):
        out[cell] = FAR
    for index in range(len(goals)):
        out[goals[index]] = 0.0
        size = push(keys, cells, size, 0.0, goals[index])
    while size:
        key, cell = keys[0], cells[0]
        size = pop(keys, cells, size)
        if key > out[cell]:
            continue
        for direction in range(6):
            before = int(neighbours[cell, direction])
            if before >= 0 and key + link_cost[before, direction ^ 1] < out[before]:
                out[before] = key + link_cost[before, direction ^ 1]
                if links[cell, direction] >= 0:
                    size = push(keys, cells, size, out[before], before)


@kernel
def fill_free_distances(neighbours: Links, free: Ints, heard: Ints, queue: Ints, out: Floats) -> None:
    """The mean steps from every cell to its nearest free cells, as many as `heard` has columns.

    `heard` starts at -1 and `out` at 0. A labels leaves every free cell at once, and a cell passes on
    only the first few that reach it.
    """
    wanted, head, tail = heard.shape[1], 0, len(free)
    for index in range(tail):
        heard[free[index], 0] = free[index]
        queue[index] = free[index] * wanted
    steps, ring_end = 1, tail
    while head < tail:
        if head == ring_end:
            steps, ring_end = steps + 1, tail
        cell = queue[head] // wanted
        origin = heard[cell, queue[head] % wanted]
        head += 1
        for direction in range(6):
            ahead, slot = neighbours[cell, direction], 0
            if ahead < 0 or heard[ahead, wanted - 1] >= 0:
                continue
            while heard[ahead, slot] >= 0 and heard[ahead, slot] != origin:
                slot += 1
            if heard[ahead, slot] < 0:
                heard[ahead, slot] = origin
                out[ahead] += (steps - out[ahead]) / (slot + 1)
                queue[tail] = ahead * wanted + slot
                tail += 1


@kernel
def charge_wear(
    neighbours: Links, wear: Ints, limits: Floats, least: int, charge: float, link_cost: Floats
) -> None:
    """Add to each link `charge` times the fourth power of its more worn drive's share of the peak.

    Nothing is added until some drive has made `least` transfers.
    """
    most, peak = 0, 0.0
    for axis in range(3):
        worst = 0
        for cell in range(len(wear)):
            worst = max(worst, wear[cell, axis])
        most, peak = max(most, worst), max(peak, worst / limits[axis])
    for axis in range(3 if most >= least else 0):
        scale = 1 / (limits[axis] * peak)
        for cell in range(len(wear)):
            for direction in range(2 * axis, 2 * axis + 2):
                share = scale * max(wear[cell, axis], wear[neighbours[cell, direction], axis])
                link_cost[cell, direction] += charge * (share * share) * (share * share)


@kernel
def fill_search_tree(links: Links, cells: Ints, tree: Ints) -> None:
    """A depth-first forest over `cells`, with low points after Hopcroft and Tarjan.

    The rows of `tree`, which starts at -1, are by cell: its rank in the order of visits, the rank after
    its subtree, the lowest rank that its subtree links to, its parent, its root, and the last
    direction tried.
    """
    rank, past, low, parent, root, tried = tree[0], tree[1], tree[2], tree[3], tree[4], tree[5]
    count = 0
    for index in range(len(cells)):
        cell = cells[index] if rank[cells[index]] < 0 else -1
        while cell >= 0:
            if rank[cell] < 0:
                rank[cell], low[cell], root[cell] = count, count, cells[index]
                count += 1
            tried[cell] += 1
            if tried[cell] == 6:
                past[cell], above = count, parent[cell]
                if above >= 0:
                    low[above] = min(low[above], low[cell])
                cell = above
                continue
            ahead = int(links[cell, tried[cell]])
            if ahead >= 0 and rank[ahead] < 0:
                parent[ahead], cell = cell, ahead
            elif ahead >= 0:
                low[cell] = min(low[cell], rank[ahead])
