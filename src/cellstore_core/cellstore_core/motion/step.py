"""What plans are made of."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum

from cellstore_core.layout.grid import NO_CELL


class Op(StrEnum):
    LOAD = "load"
    UNLOAD = "unload"
    RELOCATE = "relocate"


class Kind(StrEnum):
    ENTER = "enter"
    MOVE = "move"
    EXIT = "exit"


@dataclass(frozen=True, slots=True)
class Cargo:
    """What a planner knows of a container."""

    mass: float  # kg
    fragility: float = 0.0
    anchor: float = 0.0  # extra cost, in moves, of pushing it aside: it stands where it is wanted


@dataclass(frozen=True, slots=True)
class Job:
    """An open order as a planner sees it.

    A load whose container is already inside only has to reach a cell that stores.
    """

    id: str
    op: Op
    container: str
    port: str = ""  # empty: any port of the right kind
    to: int = NO_CELL  # where a relocation ends
    cargo: Cargo | None = None  # of a load
    stays: bool = False  # an unload ends in the port's cell, with no exit step
    pinned: bool = False  # a relocation must still hold when the other pinned ones of its call do


@dataclass(frozen=True, slots=True)
class Step:
    """One hand-off.

    A move's `cells` are a straight run from its rear to the empty cell at its front, and each of
    `containers` goes one cell along it: two cells for one container, more for a train. Entering and
    leaving have one cell and one container.
    """

    kind: Kind
    cells: tuple[int, ...]
    containers: tuple[str, ...]
    order: str = ""  # the job that it is made for

    @property
    def moves(self) -> int:
        return len(self.cells) - 1
