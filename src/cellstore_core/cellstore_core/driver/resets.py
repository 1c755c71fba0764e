"""Tracks the resets of faults, for back ends whose readings lag behind their requests."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from cellstore_core.layout.warehouse import Coord


class PendingResets:
    """Keeps a fault that was read before its reset from being reported after it."""

    def __init__(self) -> None:
        self.asked = 0
        self._pending: dict[Coord, int] = {}

    def ask(self, cells: Iterable[Coord]) -> None:
        self.asked += 1
        self._pending.update(dict.fromkeys(cells, self.asked))

    def hide(self, faults: Mapping[Coord, str], carried_out: int) -> dict[Coord, str]:
        """The faults of a reading that was taken after the first `carried_out` resets."""
        self._pending = {at: number for at, number in self._pending.items() if number > carried_out}
        return {at: text for at, text in faults.items() if at not in self._pending}
