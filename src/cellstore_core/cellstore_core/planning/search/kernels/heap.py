"""A binary min-heap in two arrays. Its size is the caller's to keep."""

from __future__ import annotations

from cellstore_core.planning.search.kernels.arrays import Floats, Ints
from cellstore_core.planning.search.kernels.jit import inner


@inner
def push(keys: Floats, values: Ints, size: int, key: float, value: int) -> int:
    """Add an entry and return the new size."""
    slot = size
    while slot > 0:
        parent = (slot - 1) >> 1
        if keys[parent] <= key:
            break
        keys[slot], values[slot] = keys[parent], values[parent]
        slot = parent
    keys[slot], values[slot] = key, value
    return size + 1


@inner
def pop(keys: Floats, values: Ints, size: int) -> int:
    """Drop the least entry, which is at index 0, and return the new size."""
    size -= 1
    key, value = keys[size], values[size]
    slot, child = 0, 1
    while child < size:
        if child + 1 < size and keys[child + 1] < keys[child]:
            child += 1
        if key <= keys[child]:
            break
        keys[slot], values[slot] = keys[child], values[child]
        slot, child = child, 2 * child + 1
    keys[slot], values[slot] = key, value
    return size
