"""The one interface between a driver and its hardware."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from enum import Enum, auto
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cellstore_core.errors import CellstoreError, Code
from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import Coord, Segment
from cellstore_core.motion.step import Kind
from cellstore_core.protocol.bus import Injection, LegPhase


@dataclass(frozen=True)
class Setting:
    """What a back end is built from."""

    layout: Layout
    segment: Segment
    folder: Path | None = None  # where simulated cells keep their contents; None keeps them in memory
    speed: float = 1.0  # for simulated drives


@dataclass(frozen=True)
class Drive:
    """One segment's part in one transfer."""

    ticket: int  # unique in this run of the driver, counting from 1
    kind: Kind
    run: tuple[Coord, ...]  # the whole transfer, rear first; its ends may lie in other segments
    cells: tuple[Coord, ...]  # those of `run` in this segment; arm them from the last to the first
    containers: tuple[str, ...]  # rear first; none in a raw jog
    seconds: float  # how long the warehouse file says that it takes
    timeout: float  # hardware that can should stop by itself after this many seconds; 0: never
    mass: float = 0.0  # kg, of the first container
    resume: bool = False  # the containers may stand between cells, or some may have arrived

    @property
    def receives(self) -> bool:
        """Whether its sender is in another segment."""
        return self.run[0] != self.cells[0]


class Mishap(Enum):
    """The kind of fault that has stopped a drive."""

    JAM = auto()
    TARGET_OCCUPIED = auto()
    SOURCE_EMPTY = auto()


@dataclass(frozen=True)
class Progress:
    """How far one drive has come."""

    phase: LegPhase
    fault: str = ""  # why the hardware stopped; empty after a mere `stop`
    mishap: Mishap | None = None  # if the back end knows it


@dataclass(frozen=True)
class Reading:
    """The segment at one instant. A drive that is DONE shows in `occupied` in the same reading."""

    occupied: NDArray[np.bool_]  # shaped like the segment's box
    progress: Mapping[int, Progress] = field(default_factory=dict)  # by ticket; absent means STARTING
    problem: str = ""  # why the hardware cannot be reached; the rest is then ignored
    boot: int = 0  # changes when the controller has restarted and forgotten its drives
    enabled: bool = True  # false while the plant's safety circuit holds the drives off
    faults: Mapping[Coord, str] = field(default_factory=dict)
    scans: Mapping[Coord, str] = field(default_factory=dict)
    requests: frozenset[Coord] = frozenset()  # port cells at which the outside asks for a hand-off
    ready: frozenset[Coord] = frozenset()  # port cells that are armed for one
    misreads: Mapping[Coord, str] = field(default_factory=dict)  # why a container at a scanner has no scan
    scan_limits: Mapping[Coord, int] = field(default_factory=dict)  # the longest id of a scanner, in bytes


class Backend(ABC):
    """Runs the drives and reads the sensors of one segment. No method may block for long.

    A new back end reports a `problem` until nothing that an earlier one started can still move.
    """

    simulated: bool = False
    trains: bool = False
    speed: float = 1.0

    def __init__(self, setting: Setting) -> None:
        self.setting = setting

    @classmethod  # noqa: B027
    def check(cls, layout: Layout, segment: Segment) -> None:
        """Raise CellstoreError if the segment cannot be run as it is written. Touches no hardware."""

    @classmethod
    def simulates(cls, segment: Segment) -> bool:
        """What `simulated` will be for this segment."""
        return cls.simulated

    @classmethod
    def bench(cls, setting: Setting) -> AbstractContextManager[object]:
        """Runs what the back end needs beside it, such as a simulator, for the conformance suite."""
        return nullcontext()

    @abstractmethod
    def start(self, drive: Drive, now: float) -> None:
        """Begin a drive. It is RUNNING once its cells are armed, and DONE once they have all stopped
        with the front cell's container in place and the rear cell clear. At a port it is DONE once
        the container is there, or gone, however long that takes."""

    @abstractmethod
    def stop(self, ticket: int, now: float) -> None:
        """Stop a drive, senders first. It is STOPPED, or DONE, once that is certain."""

    @abstractmethod
    def read(self, now: float) -> Reading:
        """The newest known state."""

    @abstractmethod
    def forget(self, ticket: int) -> None:
        """A drive's end has been seen, and need not be reported again."""

    def due(self, now: float) -> float:
        """When `read` is next worth calling."""
        return now + 0.02

    def feed(self, ticket: int, now: float) -> None:  # noqa: B027
        """The segment behind has handed over. Only a simulation that cannot see that segment cares."""

    def reset(self, cells: Sequence[Coord], now: float) -> None:  # noqa: B027
        """Reset these cells' latched faults. The next reading shows one only if it has come back."""

    def inject(self, injection: Injection, now: float) -> None:
        """Make something happen to simulated cells."""
        raise CellstoreError(Code.INVALID, f"segment {self.setting.segment.name} cannot simulate faults")

    def close(self) -> None:  # noqa: B027
        """Stop all drives and let go of the hardware."""
