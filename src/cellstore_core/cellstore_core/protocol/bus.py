"""Between the state node and a driver.

Each message holds all that its sender has to say, so only the newest counts and losing one costs
nothing but time. Cells are indices; `layout` makes sure that both sides count them alike.
"""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from enum import StrEnum

from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import Coord
from cellstore_core.motion.step import Kind
from cellstore_core.orders.model import Container

BEATS_PER_SILENCE = 8  # each side speaks this often within the time that the other takes for silence
LONGEST_ARMING = 2.0  # seconds that the state node gives a receiving segment at most


@dataclass(frozen=True, slots=True)
class Leg:
    """The part of one attempt at a transfer that lies in one segment."""

    sequence: int  # a cell obeys only numbers above the last that it saw in this epoch
    kind: Kind
    run: tuple[int, ...]  # the whole transfer, from its rear to its front
    containers: tuple[str, ...]
    start_by: float  # on the driver's clock; a leg that arrives later is not started
    timeout: float  # seconds from its start until the drives stop; 0 at a port, which may wait
    mass: float = 0.0  # kg, of the first container
    resume: bool = False  # the containers may stand between cells
    fed: bool = False  # the segment behind this one has handed its container over
    abort: bool = False  # stop, and never start


@dataclass(frozen=True, slots=True)
class Command:
    """All that one driver is to do now. It doubles as the heartbeat."""

    segment: str
    epoch: int  # of the state node's run
    beat: int  # counts commands within the epoch
    boot: int  # the driver run that the legs are meant for; 0 before the first report
    layout: str
    halt: bool = False  # the latched stop
    legs: tuple[Leg, ...] = ()
    reset: tuple[int, ...] = ()  # cells whose drive faults are to be reset
    reset_beat: int = 0  # the beat at which `reset` was last added to
    change: int = 0  # the last one of the epoch that is on disk; 0 while the drivers are not to remember it
    known_epoch: int = 0  # with `known_change`, the driver's mark that the record has been checked against
    known_change: int = 0


class LegPhase(StrEnum):
    STARTING = "starting"  # not yet confirmed by the cells
    RUNNING = "running"  # armed or moving
    DONE = "done"
    STOPPED = "stopped"  # its drives stand, and it will not start again


LIVE = (LegPhase.STARTING, LegPhase.RUNNING)


@dataclass(frozen=True, slots=True)
class LegStatus:
    """How far one cell has come with its part of a transfer."""

    sequence: int
    phase: LegPhase
    fault: str = ""  # why the hardware stopped it; empty if it was only interrupted


@dataclass(frozen=True, slots=True)
class CellNote:
    """What a back end has to say of one cell."""

    cell: int
    text: str


@dataclass(frozen=True, slots=True)
class Scanner:
    """What a driver knows of the scanner at one port cell."""

    cell: int
    id_bytes: int = 0  # the longest id that it can pass on, in UTF-8; 0: any
    misread: str = ""  # why the container that stands there has no scan


@dataclass(frozen=True, slots=True)
class Report:
    """All that one driver knows now: its sensors, legs and faults."""

    segment: str
    boot: int  # new whenever the driver or its controller starts
    number: int  # counts reports within the boot
    clock: float  # the driver's, in seconds
    epoch: int  # with `beat`, the newest command seen
    beat: int
    layout: str
    simulated: bool
    trains: bool
    speed: float  # how many times as fast as the warehouse file says the drives run
    problem: str = ""  # why the cells cannot be reached; sensors and legs then mean nothing
    tripped: bool = False  # the drives lost their enable, and the state node has not yet stopped
    enabled: bool = True
    sensors: bytes = b""  # a bit for each cell of the segment's box, in index order, high bit first
    legs: tuple[LegStatus, ...] = ()
    faults: tuple[CellNote, ...] = ()
    scans: tuple[CellNote, ...] = ()  # ids read from containers that stand at ports
    scanners: tuple[Scanner, ...] = ()
    mark_epoch: int = 0  # with `mark_change`, how far the record had come that it last obeyed
    mark_change: int = 0
    mark_time: float = 0.0  # when it last heard of a change, in seconds since 1970


@dataclass(frozen=True, slots=True)
class Injection:
    """Something that happens to simulated cells."""

    fault: str  # jam, slow, blind, put, remove, offline, reboot, disable or clear
    cells: tuple[Coord, ...] = ()
    value: float = 0.0  # slow: how many times as long a transfer takes
    containers: tuple[Container, ...] = ()  # put: what appears, each at its cell


def fingerprint(layout: Layout) -> str:
    """What a driver and the state node have to agree on: the cells, their axes and the segments."""
    segments = sorted((s.name, s.region.low, s.region.high) for s in layout.warehouse.bus_segments)
    return hashlib.sha256(repr((layout.size, segments)).encode() + layout.axes.tobytes()).hexdigest()[:16]
