"""What a block costs and how well it carries, for many blocks at once.

A batch is a uint8 array shaped (x, y, z, blocks) that holds each cell's axis mask.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cellstore_core.layout.grid import ALL_AXES
from cellstore_core.layout.warehouse import Coord

Batch = NDArray[np.uint8]
Floats = NDArray[np.float64]
Counts = NDArray[np.int64]

MAX_BLOCK_CELLS = 216
PRICES = (0.2, 0.2, 0.6)  # of the drives of one axis in one cell, as in the article


@dataclass(frozen=True)
class Scores:
    """How good each of a batch of blocks is."""

    cost: Floats
    detour: Floats  # the mean over pairs of cells of steps over Manhattan distance; only if connected
    gaps: Counts  # cells that the first cannot reach, and pairs of faces that no link crosses
    weaknesses: Counts  # cells that the graph cannot do without, and pairs of faces with under two links

    @property
    def connected(self) -> NDArray[np.bool_]:
        return np.equal(self.gaps, 0)

    @property
    def operable(self) -> NDArray[np.bool_]:
        """Whether one free cell is enough to bring any container to any cell."""
        return np.equal(self.gaps + self.weaknesses, 0)


class BlockSpace:
    """All blocks of one size.

    Each cell carries a bit for each cell of the block, so one sweep over the links advances the
    breadth-first searches from all cells of all blocks.
    """

    def __init__(self, size: Coord, prices: tuple[float, float, float] = PRICES) -> None:
        self.size, self.count = size, math.prod(size)
        self.price_of = np.array([sum(p for a, p in enumerate(prices) if mask >> a & 1) for mask in range(8)])
        self.full_cost = round(self.count * sum(prices), 9)
        own = np.packbits(np.eye(self.count, dtype=np.uint8), axis=1, bitorder="little")
        self._own = own.reshape(*size, -1, 1)
        self._all = np.bitwise_or.reduce(own, axis=0)[:, None]
        at = np.indices(size).reshape(3, -1)
        manhattan = np.abs(at[:, :, None] - at[:, None, :]).sum(axis=0)
        weights = np.zeros((self.count, own.shape[1] * 8))
        weights[:, : self.count] = 1 / np.maximum(manhattan, 1) / (self.count * (self.count - 1))
        bits = np.unpackbits(np.arange(256, dtype=np.uint8)[None], axis=0, bitorder="little")
        # Whole numbers add up to the same in any order, so equal blocks tie on every machine.
        self._sums = (np.round(weights * 2.0**48).astype(np.int64).reshape(-1, 8) @ bits).reshape(-1)
        self._rows = np.arange(own.size)[:, None] * 256

    def full(self, blocks: int = 1) -> Batch:
        return np.full((*self.size, blocks), ALL_AXES, dtype=np.uint8)

    def score(self, batch: Batch) -> Scores:
        links = [self._links(batch, axis) for axis in range(3)]
        crossings = np.stack(
            [(batch.take(0, a) & batch.take(-1, a) & 1 << a > 0).sum((0, 1)) for a in range(3)]
        )
        detour, apart = self._distances(links)
        return Scores(
            cost=self.price_of[batch].sum(axis=(0, 1, 2)).round(9),
            detour=detour,
            gaps=apart + (crossings < 1).sum(axis=0),
            weaknesses=self._cut_cells(links) + (crossings < 2).sum(axis=0),
        )

    @staticmethod
    def _links(batch: Batch, axis: int) -> Batch:
        """255 where a cell is linked to the next on this axis, which comes first in the result."""
        along = np.moveaxis(batch, axis, 0)
        return ((along[:-1] & along[1:]) >> axis & 1)[:, :, :, None, :] * np.uint8(255)

    def _distances(self, links: list[Batch]) -> tuple[Floats, Counts]:
        blocks = links[0].shape[-1]
        reached = np.repeat(self._own, blocks, axis=-1)
        # The binary digits of each distance.
        digits = [np.zeros_like(reached) for _ in range(self.count.bit_length())]
        steps = 0
        while True:
            before = reached.copy()
            for axis, link in enumerate(links):
                old, new = np.moveaxis(before, axis, 0), np.moveaxis(reached, axis, 0)
                new[1:] |= old[:-1] & link
                new[:-1] |= old[1:] & link
            before ^= reached
            if not before.any():
                break
            steps += 1
            for place in range(steps.bit_length()):
                if steps >> place & 1:
                    digits[place] |= before
        total = np.zeros(blocks, dtype=np.int64)
        for place in range(steps.bit_length()):
            total += self._sums.take(digits[place].reshape(-1, blocks) + self._rows).sum(axis=0) << place
        apart = np.unpackbits(reached[0, 0, 0] ^ self._all, axis=0).sum(axis=0, dtype=np.int64)
        return (total / 2.0**48).round(9), apart

    def _cut_cells(self, links: list[Batch]) -> Counts:
        """Bit `c` floods the graph without cell `c`, from the first cell or, for that one, the second."""
        allowed = np.repeat(self._all & ~self._own, links[0].shape[-1], axis=-1)
        flooded = np.zeros_like(allowed)
        flooded[0, 0, 0] = allowed[0, 0, 0]
        flooded.reshape(self.count, *flooded.shape[3:])[1, 0] |= 1
        passes = []
        for axis, link in enumerate(links):
            along, open_ = np.moveaxis(flooded, axis, 0), np.moveaxis(allowed, axis, 0)
            usable = link & open_[:-1] & open_[1:]
            passes += [(along[i + 1], along[i], usable[i]) for i in range(len(link))]
            passes += [(along[i], along[i + 1], usable[i]) for i in reversed(range(len(link)))]
        before = np.zeros_like(flooded)
        while not np.array_equal(before, flooded):
            before = flooded.copy()
            for target, source, usable in passes:
                target |= source & usable
        missed = np.bitwise_or.reduce((flooded ^ allowed).reshape(self.count, *flooded.shape[3:]), axis=0)
        return np.unpackbits(missed, axis=0).sum(axis=0, dtype=np.int64)
