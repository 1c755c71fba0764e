"""The search for the whole front: hundreds of annealing chains, each held near a cost of its own.

The first round starts from the full block. Later rounds start from the front, cooler, so that a good
idea found at one cost spreads to the others. Good blocks are often symmetric, so some chains
mirror every change that they make.
"""

from __future__ import annotations

import itertools

import numpy as np
from numpy.typing import NDArray

from cellstore_core.design.block import Batch, BlockSpace, Floats, Scores
from cellstore_core.design.front import CellBlock, ParetoFront
from cellstore_core.layout.warehouse import Coord

_CHAINS = 512
_STEPS = 450  # in a round at effort 1, for a block of 36 cells
# Each round's first temperature, its length, and whether it starts from the front.
_ROUNDS = ((0.03, 1.5, False), (0.02, 1.0, True), (0.01, 1.0, True), (0.01, 0.5, True))
_COLDEST = 0.002
_WEAKNESS = 0.04  # energy for each reason why a block that should be operable is not
_SLOPE = 3.0  # about how fast the energy of good blocks falls with their share of the full cost
_SPRING = 15.0


def search_front(space: BlockSpace, seed: int = 0, effort: float = 1.0) -> list[CellBlock]:
    """Search for the front. Work is counted in steps, so the result depends on the arguments alone."""
    rng, front = np.random.default_rng(seed), ParetoFront(space.size)
    front.offer(space.full(), space.score(space.full()))
    steps = effort * _STEPS * min(1.0, 36 / space.count)
    for heat, length, from_front in _ROUNDS:
        _anneal(space, front, rng, np.geomspace(heat, _COLDEST, max(2, round(steps * length))), from_front)
    return front.blocks()


def _anneal(
    space: BlockSpace, front: ParetoFront, rng: np.random.Generator, heats: Floats, from_front: bool
) -> None:
    operable = rng.random(_CHAINS) < 0.55
    mirrors = _mirrors(space.size)
    spread = rng.random(_CHAINS) ** 2  # cheap blocks are the hard ones to find
    batch, target = space.full(_CHAINS), 0.15 + 0.7 * spread
    mirror = mirrors[rng.integers(len(mirrors), size=_CHAINS)]
    if from_front:
        for chain in range(_CHAINS):
            blocks = front.of_kind(bool(operable[chain])) or front.of_kind(False)
            block = blocks[int(spread[chain] ** 0.75 * len(blocks))]
            batch[..., chain], target[chain] = block.masks, block.cost / space.full_cost
        mirror[rng.random(_CHAINS) < 0.7] = mirrors[0]

    def energy(scores: Scores) -> Floats:
        share = scores.cost / space.full_cost
        value = (
            np.log(np.maximum(scores.detour, 1.0) - 0.9) + _SLOPE * share + _SPRING * (share - target) ** 2
        )
        return np.where(scores.connected, value + _WEAKNESS * scores.weaknesses * operable, np.inf)

    current = energy(space.score(batch))
    for heat in heats:
        trial = _changed(batch, mirror, rng)
        scores = space.score(trial)
        front.offer(trial, scores)
        proposed = energy(scores)
        taken = proposed < current + heat * rng.exponential(size=_CHAINS)
        batch, current = np.where(taken, trial, batch), np.where(taken, proposed, current)


def _mirrors(size: Coord) -> NDArray[np.intp]:
    """For each way to flip the block, where each cell goes. The first flips nothing."""
    cells = np.arange(np.prod(size)).reshape(size)
    flips = itertools.chain.from_iterable(itertools.combinations(range(3), n) for n in range(4))
    return np.array([np.flip(cells, axes).reshape(-1) for axes in flips])


def _changed(batch: Batch, mirror: NDArray[np.intp], rng: np.random.Generator) -> Batch:
    """Each block with a link added or removed, or both, or with two parallel lines of drives exchanged."""
    size, count = batch.shape[:3], batch.shape[3]
    cells = batch.reshape(-1, count).copy()
    index = np.arange(len(cells)).reshape(size)
    # The neighbour in each direction, across the block's faces too, as it is when tiled.
    near = np.array([[np.roll(index, way, axis).reshape(-1) for way in (-1, 1)] for axis in range(3)])
    chains = np.arange(count)
    kind = rng.random(size=count)

    def put(
        cell: NDArray[np.intp], axis: NDArray[np.intp], on: NDArray[np.bool_], where: NDArray[np.bool_]
    ) -> None:
        chain, bit = chains[where], (1 << axis[where]).astype(np.uint8)
        for own in (cell[where], mirror[chain, cell[where]]):
            cells[own, chain] = np.where(on[where], cells[own, chain] | bit, cells[own, chain] & ~bit)

    def has(cell: NDArray[np.intp], axis: NDArray[np.intp]) -> NDArray[np.bool_]:
        return np.not_equal(cells[cell, chains] >> axis & 1, 0)

    def pick(present: bool) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """A cell and an axis that it has, or lacks, if one of a few tries finds such."""
        cell, axis = rng.integers(len(cells), size=(6, count)), rng.integers(3, size=(6, count))
        first = (has(cell, axis) == present).argmax(axis=0)
        return cell[first, chains], axis[first, chains]

    yes = np.ones(count, dtype=np.bool_)
    cell, axis = pick(True)
    put(cell, axis, ~yes, np.less(kind, 0.6))
    other = near[(axis + rng.integers(1, 3, count)) % 3, rng.integers(2, size=count), cell]
    for position in range(max(size)):
        swapping = (kind >= 0.85) & (position < np.array(size)[axis])
        first, second = has(cell, axis), has(other, axis)
        put(cell, axis, second, swapping)
        put(other, axis, first, swapping)
        cell, other = near[axis, 0, cell], near[axis, 0, other]
    cell, axis = pick(False)
    adding = np.logical_and(kind >= 0.25, kind < 0.85)
    put(cell, axis, yes, adding)
    put(near[axis, rng.integers(2, size=count), cell], axis, yes, adding)
    # A drive that faces no other carries nothing.
    partnered = [(cells[near[axis, 0]] | cells[near[axis, 1]]) & 1 << axis for axis in range(3)]
    return (cells & (partnered[0] | partnered[1] | partnered[2])).reshape(batch.shape)
