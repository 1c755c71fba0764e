"""What all simulated cells have in common: the faults that can be injected, and the drives they refuse."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping
from itertools import pairwise

from cellstore_core.driver.backend import Drive, Mishap
from cellstore_core.errors import CellstoreError, Code
from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import Coord, Region
from cellstore_core.motion.step import Kind
from cellstore_core.protocol.bus import Injection

_FAULTS = ("jam", "slow", "blind", "put", "remove", "offline", "reboot", "disable", "clear")


class InjectedFaults:
    """The faults of one segment that last until they are cleared."""

    def __init__(self, region: Region) -> None:
        self._region = region
        self.jams: set[Coord | None] = set()  # where the next move jams; None is anywhere
        self.blind: set[Coord] = set()
        self._slow: dict[Coord, float] = {}
        self.offline = self.disabled = False

    def note(self, fault: str, cells: Collection[Coord], value: float) -> None:
        """Take in the part of an injection that lasts."""
        self.offline |= fault == "offline"
        self.disabled |= fault == "disable"
        if fault == "jam":
            self.jams.update(cells or [None])
        elif fault == "slow":
            self._slow.update(dict.fromkeys(cells or self._region, value))
        elif fault == "blind":
            self.blind.update(cells)
        elif fault == "clear" and cells:
            self.jams.difference_update(cells)
            self.blind.difference_update(cells)
            for at in cells:
                self._slow.pop(at, None)
        elif fault == "clear":
            self.jams, self.blind, self._slow = set(), set(), {}
            self.offline = self.disabled = False

    def slowness(self, drive: Drive) -> float:
        return max(self._slow.get(at, 1.0) for at in drive.cells)


def why_impossible(
    drive: Drive, layout: Layout, faults: Mapping[Coord, str], is_full: Callable[[Coord], bool]
) -> tuple[str, Mishap | None] | None:
    """Why a drive is physically impossible, if it is. One that resumes may find its containers anywhere."""
    if fault := next(filter(None, map(faults.get, drive.cells)), ""):
        return fault, Mishap.JAM
    for source, target in pairwise(drive.run):
        if layout.direction(layout.index(source), layout.index(target)) is None:
            return f"no drive joins {source} and {target}", None
    if drive.kind is Kind.MOVE and drive.containers and not drive.resume:
        for at in drive.cells:
            if at == drive.run[-1] and is_full(at):
                return f"{at} is occupied", Mishap.TARGET_OCCUPIED
            if at != drive.run[-1] and not is_full(at):
                return f"{at} is empty", Mishap.SOURCE_EMPTY
    return None


def check_injection(injection: Injection, segment: str, has_cell: Callable[[Coord], bool]) -> None:
    """Raise CellstoreError unless the simulated cells of a segment can carry out the injection."""
    if injection.fault not in _FAULTS:
        raise CellstoreError(
            Code.INVALID, f"no fault is called {injection.fault!r}; use {', '.join(_FAULTS)}"
        )
    if injection.fault == "slow" and not 1 <= injection.value < math.inf:
        raise CellstoreError(Code.INVALID, "slow needs a factor of 1 or more")
    for at in (*injection.cells, *(container.at for container in injection.containers)):
        if at is None or not has_cell(at):
            raise CellstoreError(Code.WRONG_CELL, f"{at} is not in segment {segment}")
