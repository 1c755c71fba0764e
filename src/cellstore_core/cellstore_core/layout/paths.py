"""Ways through a table of links, which has a cell or NO_CELL for each cell and direction."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cellstore_core.layout.warehouse import NO_CELL


def link_matrix(links: NDArray[np.int32]) -> Any:
    """The matrix that `scipy.sparse.csgraph` searches, with a 1 for each link."""
    from scipy.sparse import csr_matrix

    sources, directions = np.nonzero(links != NO_CELL)
    ends = sources.astype(np.int32), links[sources, directions]
    return csr_matrix((np.ones(len(sources)), ends), shape=(len(links),) * 2)


def path_to(end: int, previous: Callable[[int], int]) -> list[int]:
    """The cells from where a search began to `end`. `previous` is negative for the first of them."""
    path = [end]
    while (cell := previous(path[-1])) >= 0:
        path.append(cell)
    return path[::-1]


def path_to_nearest(
    links: NDArray[np.int32], start: int, ends: Callable[[int], bool], may_enter: Callable[[int], bool]
) -> list[int]:
    """The shortest path to a cell at which it `ends`. There has to be one."""
    previous, queue = {start: NO_CELL}, deque([start])
    while not ends(cell := queue.popleft()):
        for onward in links[cell].tolist():
            if onward != NO_CELL and onward not in previous and may_enter(onward):
                previous[onward] = cell
                queue.append(onward)
    return path_to(cell, previous.__getitem__)
