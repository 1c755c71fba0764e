"""Beam search over the step "bring a free cell in front of a wanted container, then move it there".

Every move starts as soon as its two cells are ready, so free cells that come from different sides
travel at the same time. With several wanted containers, the one that is furthest behind in time
takes the next step, which interleaves their plans.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from cellstore_core.planning.search.kernels.arrays import (
    FAR,
    Floats,
    Ints,
    Network,
    PathLabels,
    Stock,
    Wanted,
)
from cellstore_core.planning.search.kernels.clearing import find_free
from cellstore_core.planning.search.kernels.heap import pop, push
from cellstore_core.planning.search.kernels.jit import inner, kernel
from cellstore_core.planning.search.kernels.undo_log import UndoLog, shift, undo

# The columns of `Tree.nodes`. FIRST and LAST bound a node's path, and MOVES counts from the root.
PARENT, FIRST, LAST, MOVES, HASH = range(5)
COST, SCORE = range(2)
_TIE = 1e-9


class Limits(NamedTuple):
    """How far one beam search may go."""

    width: int  # nodes kept at each depth
    choices: int  # free cells tried for each step
    reach: int  # cells searched for further free cells after the first
    patience: int  # depths searched after the best plan so far
    work: int  # cells visited, in all
    margin: float  # how far behind the best of its depth a node may score
    lead: float  # how far ahead of the others a container is planned, for each unit of time it has to go


class Tree(NamedTuple):
    """The kept nodes, followed by the candidates for the next depth."""

    nodes: Ints
    values: Floats
    paths: Ints
    chain: Ints  # by depth: the ancestors of the node whose state the stock is in
    descent: Ints
    seen: Ints  # by hash, overwritten on collision: the hash and its candidate
    seen_score: Floats
    worst_keys: Floats  # a heap of the best candidates' scores, negated
    worst_nodes: Ints


class Candidates(NamedTuple):
    """How far the candidates for the next depth have got."""

    first: int
    end: int
    ranked: int  # how many are in the heap of scores
    cutoff: float  # the worst score that can still be kept
    finished: int  # the candidate that is the best plan so far, or -1
    best_score: float
    work: int


@kernel
def run_beam(
    network: Network,
    stock: Stock,
    wanted: Wanted,
    labels: PathLabels,
    log: UndoLog,
    tree: Tree,
    limits: Limits,
) -> int:
    """The last node of the best plan found, or -1. The stock is left as that plan leaves it."""
    nodes = tree.nodes
    nodes[0, PARENT], nodes[0, FIRST], nodes[0, LAST], nodes[0, MOVES], nodes[0, HASH] = -1, 0, -1, 0, 0
    tree.values[0, COST], tree.chain[0] = 0.0, 0
    begin, end, depth, standing, work = 0, 1, 0, 0, 0
    best, best_score, best_depth = -1, FAR, len(tree.chain)
    while begin < end and work < limits.work:
        if depth >= min(len(tree.chain) - 1, best_depth + limits.patience):
            break
        pool = Candidates(end, end, 0, best_score + limits.margin, -1, best_score, work)
        for node in range(begin, end):
            if node != best:
                _go_to(network, stock, wanted, log, tree, node, depth, standing)
                standing = depth
                pool = _expand(network, stock, wanted, labels, log, tree, limits, node, pool)
        begin, depth, work = end, depth + 1, pool.work
        end, finished = _keep(tree, pool, limits.width)
        if finished >= 0:
            best, best_score, best_depth = finished, pool.best_score, depth
    if best >= 0:
        _go_to(network, stock, wanted, log, tree, best, best_depth, standing)
    return best


@inner
def _expand(
    network: Network,
    stock: Stock,
    wanted: Wanted,
    labels: PathLabels,
    log: UndoLog,
    tree: Tree,
    limits: Limits,
    node: int,
    pool: Candidates,
) -> Candidates:
    """Offer each step that the next member can take from the node whose state the stock is in."""
    nodes, values = tree.nodes, tree.values
    member = _next_member(stock, wanted, limits.lead)
    source, top, work = wanted.at[member], nodes[node, MOVES], pool.work
    for turn in range(12):
        direction = turn % 6
        ahead = int(network.neighbours[source, direction])
        if ahead < 0 or (network.links[source, direction] < 0 and wanted.to_go[member, ahead] > 0):
            continue
        # Steps towards the goal come first: they set a cutoff that spares work on the others.
        if (wanted.to_go[member, ahead] < wanted.to_go[member, source]) != (turn < 6):
            continue
        room = pool.cutoff - values[node, COST] - network.link_cost[source, direction]
        room -= _estimate_after(network, stock, wanted, member, ahead, direction)
        if room < 0:
            continue
        found, visits = find_free(
            network, stock, wanted, labels, source, ahead, limits.choices, room, limits.reach
        )
        work += visits
        for choice in range(found):
            child, first = pool.end, nodes[pool.end - 1, LAST] + 1
            last = _copy_path(labels, labels.found[choice], source, tree.paths, first)
            if last < 0 or child == len(nodes) or top + last - first > len(log.cells):
                break
            cost, change = shift(network, stock, wanted, log, top, tree.paths, first, last)
            to_go, time = _estimate(stock, wanted)
            undo(stock, wanted, log, top + last - first, top)
            nodes[child, PARENT], nodes[child, FIRST], nodes[child, LAST] = node, first, last
            nodes[child, MOVES], nodes[child, HASH] = top + last - first, nodes[node, HASH] ^ change
            values[child, COST] = values[node, COST] + cost
            values[child, SCORE] = values[child, COST] + to_go + network.time_cost * time
            pool = _admit(tree, limits, pool, to_go == 0)
    return Candidates(pool.first, pool.end, pool.ranked, pool.cutoff, pool.finished, pool.best_score, work)


@inner
def _admit(tree: Tree, limits: Limits, pool: Candidates, arrived: bool) -> Candidates:
    """Take the node after the last candidate as one more, unless it scores badly or its state is known."""
    first, child, ranked, cutoff, finished, best_score, work = pool
    score, state = tree.values[child, SCORE], tree.nodes[child, HASH]
    slot = state & (len(tree.seen) - 1)
    known, twin = tree.seen[slot, 0] == state, tree.seen[slot, 1]
    if (
        score > cutoff
        or (arrived and score >= best_score - _TIE)
        or (known and tree.seen_score[slot] <= score + _TIE)
    ):
        return pool
    if arrived:
        tree.values[child, SCORE] = FAR
        finished, best_score = child, score
    elif known and first <= twin < child and tree.nodes[twin, HASH] == state:
        tree.values[twin, SCORE] = FAR
    else:
        ranked = push(tree.worst_keys, tree.worst_nodes, ranked, -score, child)
        if ranked > limits.width:
            ranked = pop(tree.worst_keys, tree.worst_nodes, ranked)
        if ranked == limits.width:
            cutoff = min(cutoff, -tree.worst_keys[0] - _TIE)
    tree.seen[slot, 0], tree.seen[slot, 1], tree.seen_score[slot] = state, child, score
    return Candidates(
        first, child + 1, ranked, min(cutoff, score + limits.margin), finished, best_score, work
    )


@inner
def _estimate(stock: Stock, wanted: Wanted) -> tuple[float, float]:
    """The cost still to come, and when all will have arrived: a norm that the latest one dominates."""
    if len(wanted.at) == 1:
        cell = wanted.at[0]
        return wanted.to_go[0, cell], stock.ready[cell] + wanted.eta[0, cell]
    to_go, total = 0.0, 0.0
    for member in range(len(wanted.at)):
        cell = wanted.at[member]
        to_go += wanted.to_go[member, cell]
        power = stock.ready[cell] + wanted.eta[member, cell]
        for _ in range(3):
            power *= power
        total += power
    return to_go, math.sqrt(math.sqrt(math.sqrt(total)))


@inner
def _estimate_after(
    network: Network, stock: Stock, wanted: Wanted, member: int, ahead: int, direction: int
) -> float:
    """The estimate if a member's step needed no clearing."""
    source, ready = wanted.at[member], stock.ready[ahead]
    wanted.at[member] = ahead
    stock.ready[ahead] = max(ready, stock.ready[source]) + network.lasts[direction]
    to_go, time = _estimate(stock, wanted)
    wanted.at[member], stock.ready[ahead] = source, ready
    return to_go + network.time_cost * time


@inner
def _next_member(stock: Stock, wanted: Wanted, lead: float) -> int:
    chosen, earliest = 0, FAR
    for member in range(len(wanted.at)):
        cell = wanted.at[member]
        turn = stock.ready[cell] - lead * wanted.eta[member, cell]
        if wanted.to_go[member, cell] > 0 and turn < earliest:
            chosen, earliest = member, turn
    return chosen


@inner
def _copy_path(labels: PathLabels, free: int, source: int, paths: Ints, first: int) -> int:
    """Write the path from `source` to a free cell at `first`. Returns its last index; -1 if too long."""
    last, cell = first, free
    while cell != source:
        last, cell = last + 1, labels.back[cell]
    if last >= len(paths):
        return -1
    cell = free
    for index in range(last, first, -1):
        paths[index], cell = cell, labels.back[cell]
    paths[first] = source
    return last


@inner
def _go_to(
    network: Network,
    stock: Stock,
    wanted: Wanted,
    log: UndoLog,
    tree: Tree,
    node: int,
    depth: int,
    standing: int,
) -> None:
    """Put the stock in a node's state, by way of its last common ancestor with the present one."""
    nodes, level = tree.nodes, depth
    while level > standing or tree.chain[level] != node:
        tree.descent[level] = node
        node, level = nodes[node, PARENT], level - 1
    undo(stock, wanted, log, nodes[tree.chain[standing], MOVES], nodes[node, MOVES])
    for below in range(level + 1, depth + 1):
        top, node = nodes[node, MOVES], tree.descent[below]
        shift(network, stock, wanted, log, top, tree.paths, nodes[node, FIRST], nodes[node, LAST])
        tree.chain[below] = node


@inner
def _keep(tree: Tree, pool: Candidates, width: int) -> tuple[int, int]:
    """Close up the candidates that make the cutoff, and the finished one. Returns their end, and its place.

    Their order is kept, so relatives stay together and `_go_to` has little to undo.
    """
    nodes, values, paths = tree.nodes, tree.values, tree.paths
    begin, count, cutoff, ties = pool.first, pool.end, pool.cutoff, width
    for node in range(begin, count):
        if values[node, SCORE] <= cutoff:
            ties -= 1
    end, place = begin, -1
    for node in range(begin, count):
        if node == pool.finished:
            place = end
        elif values[node, SCORE] > cutoff:
            if ties <= 0 or values[node, SCORE] > cutoff + 2 * _TIE:
                continue
            ties -= 1
        source, first = nodes[node, FIRST], nodes[end - 1, LAST] + 1
        length = nodes[node, LAST] - source
        for offset in range(length + 1):
            paths[first + offset] = paths[source + offset]
        for column in range(5):
            nodes[end, column] = nodes[node, column]
        nodes[end, FIRST], nodes[end, LAST] = first, first + length
        values[end, COST], values[end, SCORE] = values[node, COST], values[node, SCORE]
        end += 1
    return end, place
