"""The tree of a graph's blocks: the largest parts that stay connected without any one vertex."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

Block = Collection[int]


@dataclass(frozen=True)
class Branch:
    """A block, and all that lies beyond it as seen from the root."""

    block: int
    joint: int  # its vertex nearest the root
    weight: int  # of the branch, without the joint


def blocks_at(blocks: Sequence[Block], also: Collection[int] = ()) -> dict[int, list[int]]:
    """The blocks of each vertex that lies in several, and of those in `also`."""
    counts = Counter(vertex for block in blocks for vertex in block)
    found: dict[int, list[int]] = {vertex: [] for vertex in also}
    for index, block in enumerate(blocks):
        for vertex in block:
            if counts[vertex] > 1 or vertex in found:
                found.setdefault(vertex, []).append(index)
    return found


def branches(
    blocks: Sequence[Block], root: int, weights: Mapping[int, int] | None = None
) -> Iterator[Branch]:
    """Every branch that the root reaches, the outermost first. A vertex weighs 1 unless stated."""
    at = blocks_at(blocks, [root])
    order = [(block, root) for block in at[root]]
    for block, joint in order:
        for vertex in blocks[block]:
            if vertex != joint and vertex in at:
                order.extend((other, vertex) for other in at[vertex] if other != block)
    beyond: dict[int, int] = {}
    weights = weights or {}
    for block, joint in reversed(order):
        weight = sum(weights.get(v, 1) + beyond.get(v, 0) for v in blocks[block] if v != joint)
        beyond[joint] = beyond.get(joint, 0) + weight
        yield Branch(block, joint, weight)
