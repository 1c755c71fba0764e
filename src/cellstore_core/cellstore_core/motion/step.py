"""What plans are made of."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum

from cellstore_core.layout.warehouse import NO_CELL


class Op(StrEnum):
    """What an order asks for."""

    LOAD = "load"
    UNLOAD = "unload"
    RELOCATE = "relocate"
    # Work on goods. Its containers travel as unloads and loads, so no job has these.
    SHIP = "ship"
    PUT = "put"
    COUNT = "count"


class Kind(StrEnum):
    """What a step does."""

    ENTER = "enter"
    MOVE = "move"
    EXIT = "exit"


@dataclass(frozen=True, slots=True)
class Cargo:
    """What a planner knows of a container."""

    mass: float  # kg
    fragility: float = 0.0
    # The extra cost, in moves, of pushing it aside: it is fragile, or stands where it is wanted.
    anchor: float = 0.0


@dataclass(frozen=True, slots=True)
class Errand:
    """The id of a job that is no order: the warehouse moves this container for reasons of its own."""

    container: str


JobId = str | Errand


@dataclass(frozen=True, slots=True)
class Job:
    """An open order as a planner sees it.

    A load whose container is already inside only has to reach a cell that stores.
    """

    id: JobId
    op: Op
    container: str
    port: str = ""  # empty: any port of the right kind
    to: int = NO_CELL  # where a relocation ends
    cargo: Cargo | None = None  # of a load
    stays: bool = False  # an unload ends in the port's cell, with no exit step
    pinned: bool = False  # a relocation must still hold when the other pinned ones of its call do
    turn: int = 0  # above 0, an unload may only be brought nearer its port; the lower, the sooner it goes
    group: str = ""  # the unloads of a group leave in the order of their jobs
    goes_back: bool = False  # one that stays is expected to go back in once a person has confirmed

    @property
    def order(self) -> str:
        """The order that its steps are made for; empty for an errand."""
        return self.id if isinstance(self.id, str) else ""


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
    order: str = ""  # the order that it is made for, if any

    @property
    def moves(self) -> int:
        return len(self.cells) - 1
