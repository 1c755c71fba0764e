"""Decides where a container can get to, by counting free cells on each side of the cut cells.

Without a container's own cell the storage graph falls into sides, and within a side the free cells
can be brought anywhere. So all that matters is an arc: the container's cell, the cell that it is
about to enter, and the number of free cells on that side. After the step, the free cells that were
ahead may be shared out among the new sides at will. It is enough to follow the fewest and the most
that a side can get, which keeps the search polynomial.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cellstore_core.layout.paths import link_matrix
from cellstore_core.layout.warehouse import NO_CELL
from cellstore_core.planning.search.kernels.arrays import Ints, Links
from cellstore_core.planning.search.kernels.graph import fill_search_tree

Arc = tuple[int, int, int]  # from a cell (NO_CELL: from a port), into a cell, with this many free cells ahead
Side = int  # the child in the search tree whose subtree it is, or ABOVE
ABOVE = -1
Memo = dict[tuple[int, Arc | int], bool]  # by the number of free cells, and an arc or a cluster


class Reach:
    """The connected parts of the storage cells, and their cut cells."""

    def __init__(self, links: Links, stores: NDArray[np.bool_]) -> None:
        self.links = links
        cells = np.flatnonzero(stores)
        tree = np.full((6, len(stores)), -1, dtype=np.int64)
        fill_search_tree(links, cells, tree)
        self.rank, self.past, low, self.parent, self.root, _ = tree
        self.by_rank: Ints = cells[np.argsort(self.rank[cells])]
        self._splits = (self.parent >= 0) & (
            low >= self.rank[self.parent]
        )  # a subtree is a side of its parent
        sides = np.bincount(self.parent[self._splits], minlength=len(stores)) + (self.parent >= 0)
        self.is_cut: NDArray[np.bool_] = sides > 1
        self._sides: dict[int, dict[int, Side]] = {}
        self._enough_free = self._count_enough_free()

    def _count_enough_free(self) -> Ints:
        """By part, the free cells that always suffice: one more than its cells outside the largest block."""
        head = np.where(self._splits | (self.parent < 0), np.arange(len(self.parent)), self.parent)
        while not np.array_equal(above := head[head], head):
            head = above
        heads = np.flatnonzero(self._splits)
        largest = np.zeros(len(head), dtype=np.int64)
        np.maximum.at(largest, self.root[heads], np.bincount(head, minlength=len(head))[heads] + 1)
        return np.where(largest >= 3, self.past - self.rank - largest + 1, len(head) + 1)

    def part(self, cell: int) -> Ints:
        """The storage cells that are connected to this one."""
        root = self.root[cell]
        return self.by_rank[self.rank[root] : self.past[root]]

    def has_enough_free(self, cell: int, free: int) -> bool:
        """Whether this many free cells are sure to let every container reach every cell of the part."""
        return bool(free >= self._enough_free[self.root[cell]])

    def sides(self, cell: int) -> dict[int, Side]:
        """The side of a storage cell on which each of its neighbours lies."""
        if cell not in self._sides:
            near = [other for other in self.links[cell].tolist() if other >= 0]
            children = [other for other in near if self.parent[other] == cell and self._splits[other]]
            self._sides[cell] = {other: self._side_among(children, other) for other in near}
        return self._sides[cell]

    def side_of(self, cell: int, other: int) -> Side:
        return self._side_among([side for side in self.sides(cell).values() if side != ABOVE], other)

    def _side_among(self, children: list[int], cell: int) -> Side:
        return next(
            (child for child in children if self.rank[child] <= self.rank[cell] < self.past[child]), ABOVE
        )

    def count(self, cell: int, side: Side, marked: NDArray[np.bool_] | None = None) -> int:
        """The cells on one side of a cell, or only those that are marked."""

        def within(top: int) -> int:
            cells = self.by_rank[self.rank[top] : self.past[top]]
            return len(cells) if marked is None else int(np.count_nonzero(marked[cells]))

        if side != ABOVE:
            return within(side)
        below = sum(within(child) for child in set(self.sides(cell).values()) - {ABOVE})
        return within(self.root[cell]) - below - (1 if marked is None else int(marked[cell]))

    def first_arcs(self, cell: int, free: NDArray[np.bool_]) -> list[tuple[Arc, int]]:
        """The steps that a container can make, each with the free cells of its part once it is inside."""
        if self.root[cell] < 0:
            counts = {w: int(free[self.part(w)].sum()) for w in self.links[cell].tolist() if w >= 0}
            return [((NO_CELL, w, count), count - 1) for w, count in counts.items() if count]
        by_side = {side: self.count(cell, side, free) for side in set(self.sides(cell).values())}
        total = sum(by_side.values())
        return [((cell, w, by_side[side]), total) for w, side in self.sides(cell).items() if by_side[side]]

    def choices(self, arc: Arc, total: int, onward: int) -> tuple[int, int]:
        """The fewest and most free cells that can be ahead for the step to `onward` that follows an arc."""
        source, cell, ahead = arc
        if not self.is_cut[cell]:
            return max(total, 1), total
        others, left = len(self.part(cell)) - 1, ahead - 1
        room = others if source == NO_CELL else self.count(source, self.sides(source)[cell]) - 1
        side = self.sides(cell)[onward]
        size = self.count(cell, side)
        if source != NO_CELL and side == self.sides(cell)[source]:
            beyond = others - size
            return max(1, total - min(left, beyond)), total - max(0, left - (room - beyond))
        return max(1, left - (room - size)), min(left, size)

    def next_arcs(self, arc: Arc, total: int) -> Iterator[Arc]:
        for onward in self.sides(arc[1]):
            fewest, most = self.choices(arc, total, onward)
            if fewest <= most:
                yield arc[1], onward, fewest
                yield arc[1], onward, most

    def can_arrive(self, cell: int, free: NDArray[np.bool_], goals: Collection[int]) -> bool:
        """Whether the container at a cell, which may be a port, can reach one of these storage cells."""
        arcs = self.first_arcs(cell, free)
        return cell in goals or any(self._leads(arc, total, goals, {}) for arc, total in arcs)

    def mobile(self, cell: int, free: NDArray[np.bool_], goals: Collection[int], memo: Memo) -> set[int]:
        """The cells of one part whose containers can reach a goal. `memo` is for these goals alone."""
        part = self.part(cell)
        full, total = part[~free[part]], int(free[part].sum())
        found = set(goals).intersection(full.tolist())
        if total:
            plain, clusters = full[~self.is_cut[full]], self._clusters[0]
            good = [c for c in np.unique(clusters[plain]).tolist() if self._search(c, total, goals, memo)]
            found.update(plain[np.isin(clusters[plain], good)].tolist())
            for cut in full[self.is_cut[full]].tolist():
                if any(self._search(arc, total, goals, memo) for arc, _ in self.first_arcs(cut, free)):
                    found.add(cut)
        return found

    def _leads(self, arc: Arc, total: int, goals: Collection[int], memo: Memo) -> bool:
        if self.has_enough_free(arc[1], total):
            return any(self.root[goal] == self.root[arc[1]] for goal in goals)
        return self._search(arc, total, goals, memo)

    def _search(self, start: Arc | int, total: int, goals: Collection[int], memo: Memo) -> bool:
        """Search for a way to a goal. Moves can be undone, so the answer holds for every arc on the way."""
        if (total, start) in memo:
            return memo[total, start]
        clusters, ways_out = self._clusters
        winning = {clusters.item(goal) for goal in goals}
        seen: set[Arc | int] = {start}
        stack, answer = [start], False
        while stack:
            node = stack.pop()
            if (total, node) in memo or (node in winning if isinstance(node, int) else node[1] in goals):
                answer = memo.get((total, node), True)
                break
            onward: Iterable[Arc | int]
            if isinstance(node, int):
                onward = [(inside, cut, total) for inside, cut in ways_out[node]]
            elif self.is_cut[node[1]] or not total:
                onward = self.next_arcs(node, total)
            else:
                onward = [clusters.item(node[1])]
            fresh: set[Arc | int] = {other for other in onward if other not in seen}
            seen |= fresh
            stack += fresh
        memo.update(((total, node), answer) for node in seen)
        return answer

    @cached_property
    def _clusters(self) -> tuple[NDArray[np.int32], dict[int, list[tuple[int, int]]]]:
        """Groups of linked cells of which none is a cut cell, and the links from each to cut cells.

        One free cell takes a container anywhere in its cluster, so the search treats a cluster as one node.
        """
        from scipy.sparse.csgraph import connected_components

        links, plain = self.links, (self.root >= 0) & ~self.is_cut
        inside = np.where(plain[:, None] & plain[links], links, np.int32(NO_CELL))
        labels = connected_components(link_matrix(inside), directed=False)[1]
        ways_out = defaultdict(list)
        for source, direction in np.argwhere(plain[:, None] & (links != inside)).tolist():
            ways_out[labels.item(source)].append((source, links.item(source, direction)))
        return labels, ways_out
