"""A warehouse as its file states it, with the defaults filled in."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any
from zoneinfo import ZoneInfo

Coord = tuple[int, int, int]
NO_CELL = -1  # in place of a cell's index

# The drives that one move runs, in its two cells together.
DRIVES_SIDEWAYS = 4
DRIVES_VERTICAL = 8
_PUBLISHED_WEAR_SCALE = 1000  # transfers; the limit in the published method's experiment


@dataclass(frozen=True)
class Region:
    """A box of cells; both corners are included."""

    low: Coord
    high: Coord

    def __iter__(self) -> Iterator[Coord]:
        x, y, z = (range(a, b + 1) for a, b in zip(self.low, self.high, strict=True))
        return itertools.product(x, y, z)

    def __contains__(self, at: Coord) -> bool:
        (x, y, z), low, high = at, self.low, self.high
        return low[0] <= x <= high[0] and low[1] <= y <= high[1] and low[2] <= z <= high[2]

    @property
    def shape(self) -> Coord:
        low, high = self.low, self.high
        return high[0] - low[0] + 1, high[1] - low[1] + 1, high[2] - low[2] + 1

    @property
    def slices(self) -> tuple[slice, ...]:
        return tuple(slice(a, b + 1) for a, b in zip(self.low, self.high, strict=True))


@dataclass(frozen=True)
class CellRule:
    """One entry of `cells`. What is None stays as earlier entries left it."""

    region: Region
    axes: str | None = None  # letters of "xyz"; empty where there is no cell
    repair: float | None = None


@dataclass(frozen=True)
class Port:
    """Cells through which containers enter or leave."""

    name: str
    kind: str  # load, unload or both
    region: Region
    stores: bool = False
    open: bool = True
    confirm: bool = False  # a container leaves only when a person says so
    slots: int = 4  # the shipments that may be open here at once

    @property
    def is_one_way(self) -> bool:
        """Whether a container that was brought here cannot go straight back in."""
        return self.kind == "unload" and not self.stores

    def serves(self, op: str) -> bool:
        """Whether containers can be loaded (`load`) or unloaded (`unload`) here now."""
        return self.open and self.kind in (op, "both")


@dataclass(frozen=True)
class Motion:
    """How much may move at once. None is no limit."""

    max_parallel: int | None = None
    max_drives: int | None = None
    trains: bool = False

    @property
    def lifts(self) -> bool:
        """Whether the power suffices for a move up or down."""
        return (self.max_drives or DRIVES_VERTICAL) >= DRIVES_VERTICAL


@dataclass(frozen=True)
class Weights:
    """Of the published method's six criteria, in the cost of a move."""

    base: float = 1.0
    wear: float = 0.0
    mass: float = 1.0
    fragility: float = 1.0
    free_distance: float = 0.5
    repair: float = 1.0


@dataclass(frozen=True)
class Energy:
    """What one move costs, by direction."""

    x: float = 1.0
    y: float = 1.0
    up: float = 2.0
    down: float = 1.5


@dataclass(frozen=True)
class TransferTime:
    """Seconds."""

    x: float = 1.0
    y: float = 1.0
    up: float = 2.0
    down: float = 1.5
    port: float = 1.0


@dataclass(frozen=True)
class Planning:
    planner: str = "search"
    objective: str = "cost"
    min_free: int = 1
    effort: float = 1.0  # multiplies the work that the search may do
    nearest_free: int = 3  # the N of the free_distance criterion
    deep_lanes: bool = False  # a load may bury a container, whose unload then waits for those in front

    @property
    def minimises_time(self) -> bool:
        return self.objective in ("time", "wait")


@dataclass(frozen=True)
class Operation:
    """How orders are chosen, and what the warehouse does when it has none."""

    issue: str = "fifo"  # fifo, lifo, expiry or cheapest
    priority: str = "equal"  # unload, equal or load
    ageing: float = 300.0  # seconds of waiting that count as one level of priority
    placement: bool = False  # learn demand and keep fast movers near the exits
    idle_moves: int = 1000  # the most moves made in one idle spell
    keep_empty: bool = False  # a container that a visit has emptied goes back in
    start_paused: bool | None = None  # None: paused with real drives, running with simulated ones


@dataclass(frozen=True)
class Supervision:
    """Deadlines of the hand-off."""

    overrun: float = 3.0  # a transfer may take this many times its stated time
    silence: float = 3.0  # seconds without a message after which the other side counts as gone


@dataclass(frozen=True)
class Geometry:
    """Metres."""

    cell_size: tuple[float, float, float] = (0.5, 0.5, 0.5)
    origin: tuple[float, float, float] = (0.0, 0.0, 0.0)  # the low corner of cell (0, 0, 0)
    frame: str = "warehouse"


@dataclass(frozen=True)
class Segment:
    """The cells on one bus, which one driver node runs."""

    name: str
    region: Region
    driver: str = "mock"
    options: Mapping[str, Any] = field(default_factory=dict, hash=False)

    def with_driver(self, driver: str | None) -> Segment:
        """The segment under `--driver`. Options that were written for another back end do not apply."""
        if not driver or driver == self.driver:
            return self
        return replace(self, driver=driver, options=self.options if self.driver == Segment.driver else {})


@dataclass(frozen=True)
class Warehouse:
    size: Coord
    ports: tuple[Port, ...] = ()
    cells: tuple[CellRule, ...] = ()
    aisles: tuple[Region, ...] = ()  # no cells stand here, and a fitter can walk in
    motion: Motion = Motion()
    weights: Weights = Weights()
    energy: Energy = Energy()
    wear_limit: tuple[float, float, float] = (math.inf, math.inf, math.inf)  # infinite where none is stated
    max_mass: float = 50.0
    transfer_time: TransferTime = TransferTime()
    planning: Planning = Planning()
    operation: Operation = Operation()
    supervision: Supervision = Supervision()
    geometry: Geometry = Geometry()
    segments: tuple[Segment, ...] = ()
    time_zone: str = ""  # an IANA name; empty for the host's zone

    @property
    def zone(self) -> ZoneInfo | None:
        """The site's time zone. None is the host's, as the functions of `datetime` take it."""
        return ZoneInfo(self.time_zone) if self.time_zone else None

    @property
    def wear_scale(self) -> tuple[float, float, float]:
        """The transfers on each axis against which plans and pictures measure wear, limit or none."""
        x, y, z = (limit if limit < math.inf else _PUBLISHED_WEAR_SCALE for limit in self.wear_limit)
        return x, y, z

    @property
    def unstated_mass(self) -> float:
        """What a container counts as, in kg, if nobody has said what it weighs."""
        return self.max_mass / 2

    def ports_for(self, op: str, name: str = "") -> list[Port]:
        """Those, open or not, that an order to `load` or `unload` may use. It may name one."""
        return [port for port in self.ports if port.kind in (op, "both") and name in ("", port.name)]

    @property
    def extent(self) -> Region:
        return Region((0, 0, 0), (self.size[0] - 1, self.size[1] - 1, self.size[2] - 1))

    @property
    def bus_segments(self) -> tuple[Segment, ...]:
        """The segments as stated, or the one mock segment that stands in for none."""
        return self.segments or _one_segment(self.size)


@lru_cache(maxsize=8)
def _one_segment(size: Coord) -> tuple[Segment, ...]:
    return (Segment("all", Warehouse(size).extent),)
