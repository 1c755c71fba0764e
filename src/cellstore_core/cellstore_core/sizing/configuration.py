"""The warehouses that sizing chooses from, each described by a few numbers."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence, Set
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from cellstore_core.design.block import PRICES
from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import CellRule, Coord, Port, Region, Warehouse
from cellstore_core.simulation.staff import Period, Roster
from cellstore_core.sizing.queueing import working_clock
from cellstore_core.sizing.target import Target

FACES = ("opposite", "mixed")  # loads in front and unloads behind, or both kinds on both faces
# Every cell drives along x. These are the cells from one row along y to the next, and from lift to lift.
FULL_LATTICE = (1, 1)
_LATTICES = (FULL_LATTICE, (1, 2), (1, 3), (1, 4), (2, 4), (2, 6), (3, 6))
USUAL_SPARE = 0.1  # the share of the cells that is free at the peak
_SPARE = (USUAL_SPARE, 0.02, 0.05, 0.2, 0.4)
_FEWEST_FREE = 3
_HEIGHTS = (1, 2, 3, 4, 6, 8, 11, 15, 20)
_DEPTHS = (1.0, 0.5, 0.25)  # of the width: the ports are on the long faces
_PORT_COUNTS = (1, 2, 4, 6, 8, 12, 16)
_NARROWEST = 3
_WIDEST = 1000  # that a face is made for the sake of its ports


@dataclass(frozen=True)
class Requirements:
    """What the buyer asks for, can fit in, and pays."""

    target: Target
    like: Warehouse = field(default_factory=lambda: Warehouse((1, 1, 1)))  # gives the settings
    footprint: tuple[int, int] = (10**6, 10**6)
    height: int = 12
    ports: int = 8  # the most of each kind
    faces: tuple[str, ...] = FACES
    max_drives: int | None = None
    wear_days: float = 0.0  # the least until the first cell is due for service
    handling: float = 20.0
    line_handling: float = 0.0
    drive_prices: tuple[float, float, float] = PRICES
    cell_price: float = 0.0
    port_price: float = 0.0
    power_price: float = 0.0  # for each drive that may run at once
    effort: float = 1.0  # multiplies the simulation that may go into improving an answer
    slots: int = 6  # the most at a station
    slot_price: float = 0.0
    roster: Roster = field(default_factory=Roster)  # with no shifts, one is chosen
    daily_hour_price: float = 0.0  # of one person for one hour of every day that is paid for
    drive_watts: float = 50.0  # while it runs

    def price_of_stations(self, config: Configuration, hours: float) -> float:
        return self.slot_price * config.slots * config.unloads + self.daily_hour_price * hours

    def roster_with(self, shift: Period | None) -> Roster:
        return replace(self.roster, shifts=(shift,)) if shift else self.roster


@dataclass(frozen=True)
class RequiredPorts:
    """The ports that the orders need: the names that they use, by kind."""

    loads: tuple[str, ...] = ()
    unloads: tuple[str, ...] = ()  # a name that is also among the loads is a two-way port
    two_way: bool = False  # containers come back from the unload ports
    ships: bool = False  # they need slots


@dataclass(frozen=True)
class Configuration:
    size: Coord
    lattice: tuple[int, int]
    loads: int  # ports
    unloads: int
    faces: str
    max_drives: int | None = None
    turned: bool = False  # x and y change places when it is built
    slots: int = 0  # at each station; 0 if there are no shipments
    shift: Period | None = None  # None: as the buyer states, or round the clock
    # What its size was worked out from. Several of these can lead to the same one.
    spare: float = field(default=0.0, compare=False)
    depth: float = field(default=0.0, compare=False)

    @property
    def kind(self) -> tuple[object, ...]:
        """Everything about the configuration except its size."""
        return self.size[2], self.depth, self.lattice, self.unloads, self.faces, self.turned

    @property
    def extent(self) -> Coord:
        """The warehouse's size in cells, as it is built."""
        return self._built(self.size)

    def warehouse(self, like: Warehouse, required_ports: RequiredPorts) -> Warehouse:
        ports = self._ports(required_ports)
        motion = replace(like.motion, max_drives=self.max_drives)
        lanes: dict[str | None, str] = {"x": "y"} if self.turned else {}
        rules = tuple(CellRule(self._placed(r.region), lanes.get(r.axes, r.axes)) for r in self._rules(ports))
        ports = tuple(replace(port, region=self._placed(port.region)) for port in ports)
        return replace(
            like, size=self.extent, ports=ports, cells=rules, motion=motion, aisles=(), segments=()
        )

    def _built(self, at: Coord) -> Coord:
        return (at[1], at[0], at[2]) if self.turned else at

    def _placed(self, region: Region) -> Region:
        return Region(self._built(region.low), self._built(region.high))

    @cached_property
    def fits(self) -> bool:
        """Whether its ports have room on their faces, and none stands beside another."""
        places = [at for cells in self._places() for at in cells]
        return not any(itertools.starmap(_touch, itertools.combinations(places, 2)))

    def _places(self) -> tuple[list[Coord], list[Coord]]:
        width, depth, height = self.size
        if self.faces == "opposite":
            front = [(x, 0, z) for x, z in _spread(self.loads, width, height)]
            return front, [(x, depth - 1, z) for x, z in _spread(self.unloads, width, height)]
        inlets, outlets = list[Coord](), list[Coord]()
        for y, loads, unloads in zip(
            (depth - 1, 0), _halves(self.loads)[::-1], _halves(self.unloads), strict=True
        ):
            outlets += ((x, y, z) for x, z in _spread(unloads, width, height))
            for x, z in _spread(loads, width, height):
                clear = (n for n in range(x, width - 1) if not any(_touch((n, y, z), at) for at in outlets))
                inlets.append((next(clear, x), y, z))
        return inlets, outlets

    def _ports(self, required_ports: RequiredPorts) -> tuple[Port, ...]:
        (inlets, outlets), named = self._places(), {*required_ports.loads, *required_ports.unloads}
        one_way = [name for name in required_ports.loads if name not in required_ports.unloads]

        def names(given: Sequence[str], stem: str) -> Iterator[str]:
            spare = itertools.filterfalse(named.__contains__, (f"{stem}{n}" for n in itertools.count()))
            return itertools.chain(given, spare)

        ports = [Port(name, "load", Region(at, at)) for at, name in zip(inlets, names(one_way, "in"))]  # noqa: B905
        for at, name in zip(outlets, names(required_ports.unloads, "out")):  # noqa: B905
            ports.append(
                Port(
                    name,
                    "both" if required_ports.two_way or name in required_ports.loads else "unload",
                    Region(at, at),
                    slots=self.slots or Port.slots,
                )
            )
        return tuple(ports)

    def _rules(self, ports: Sequence[Port]) -> Iterator[CellRule]:
        """Rows at both ends close every lane to a loop, and two lifts or more join the layers."""
        (width, depth, height), (cross, lift) = self.size, self.lattice
        far, top = (width - 1, depth - 1, height - 1), height - 1
        if lift == 1 and height > 1:
            return
        yield CellRule(Region((0, 0, 0), far), "x" if cross > 1 else "xy")
        shafts = [(x, y) for x in _every(lift, width) for y in _every(lift, depth)] if top else []
        if cross > 1:
            rows = {0, width - 1, *range(_every(lift, width)[0] % cross, width, cross)}
            yield from (CellRule(Region((x, 0, 0), (x, depth - 1, top)), "xy") for x in sorted(rows))
            for x, y, z in (port.region.low for port in ports):  # a port must not leave a dead end
                low, high = (max(x - 1, 0), max(y - 1, 0), z), (min(x + 1, far[0]), min(y + 1, far[1]), z)
                yield CellRule(Region(low, high), "xy")
        yield from (CellRule(Region((x, y, 0), (x, y, top)), "xyz") for x, y in shafts)


def _every(step: int, length: int) -> range:
    """Evenly spaced places, in the middle of a length."""
    return range((length - 1) % step // 2, length, step)


def _touch(one: Coord, other: Coord) -> bool:
    return math.dist(one, other) <= 1


def _halves(count: int) -> tuple[int, int]:
    return count - count // 2, count // 2


def _spread(count: int, width: int, height: int) -> list[tuple[int, int]]:
    """Places on a face that serve equal parts of it. A layer counts double, as lifting is slow."""
    if not count:
        return []
    divisors = (rows for rows in range(1, min(count, height) + 1) if not count % rows)
    rows = min(divisors, key=lambda rows: width * rows / count + 2 * height / rows)
    along = [min(max(int((n + 0.5) * width * rows / count), 1), width - 2) for n in range(count // rows)]
    return [(place, int((row + 0.5) * height / rows)) for row in range(rows) for place in along]


def price(layout: Layout, requirements: Requirements) -> float:
    """Without power, slots and people. By default it is the price of the drives, as `design` counts it."""
    drives = sum(
        p * np.count_nonzero(layout.axes >> axis & 1) for axis, p in enumerate(requirements.drive_prices)
    )
    cells, ports = np.count_nonzero(layout.present), len(layout.warehouse.ports)
    return round(float(drives + requirements.cell_price * cells + requirements.port_price * ports), 9)


def staffed_hours(config: Configuration, requirements: Requirements, required_ports: RequiredPorts) -> float:
    """In a day, of all stations together. Breaks are paid."""
    roster = replace(requirements.roster_with(config.shift), breaks=())
    return config.unloads * working_clock(roster).hours_a_day if required_ports.two_way else 0.0


def configurations(
    requirements: Requirements,
    required_ports: RequiredPorts,
    peak: int,
    loads: int,
    stations: Set[int] = frozenset(),
) -> list[Configuration]:
    """The allowed configurations with room for the peak stock. `loads` is the fewest load ports.

    `stations` are the numbers of unload ports to try, in place of the usual ones.
    """
    (x, y), prices, times = requirements.footprint, requirements.drive_prices, requirements.like.transfer_time
    found = set(_unturned(requirements, required_ports, peak, loads, stations))
    if y > x or prices[1] < prices[0] or times.y < times.x:
        across = _unturned(replace(requirements, footprint=(y, x)), required_ports, peak, loads, stations)
        found.update(replace(config, turned=True) for config in across)
    return sorted(found, key=repr)


def _unturned(
    requirements: Requirements, required_ports: RequiredPorts, peak: int, loads: int, stations: Set[int]
) -> Iterator[Configuration]:
    fewest, min_free = max(1, len(required_ports.unloads)), requirements.like.planning.min_free
    tried = (*(stations or _PORT_COUNTS), requirements.ports)
    counts = {fewest, *(n for n in tried if fewest < n <= requirements.ports)}
    widest = min(requirements.footprint[0], _WIDEST)
    slots = requirements.slots if required_ports.ships else 0
    needed = max(loads, len(set(required_ports.loads) - set(required_ports.unloads)))
    for spare, unloads in itertools.product(_SPARE, counts):
        # Free cells come about at the exits, and are wanted nearby.
        loads = needed and max(needed, min(unloads // 2, requirements.ports))
        cells = max(math.ceil(peak / (1 - spare)), peak + min_free + _FEWEST_FREE) + loads + unloads
        lowest = min(math.ceil(cells / math.prod(requirements.footprint)), requirements.height)
        heights = {min(height, requirements.height) for height in (*_HEIGHTS, lowest, requirements.height)}
        for height, ratio, faces in itertools.product(heights, _DEPTHS, requirements.faces):
            size = _box(cells, height, ratio, requirements.footprint)
            tower = height > max(size[0], lowest) and size[:2] != requirements.footprint
            if tower or math.prod(size) - loads - unloads < peak + min_free:
                continue
            box = Configuration(
                size,
                (1, 1),
                loads,
                unloads,
                faces,
                requirements.max_drives,
                slots=slots,
                spare=spare,
                depth=ratio,
            )
            # The fewest ports are needed, and the most are for the generous end of the range.
            while unloads in (fewest, max(counts)) and not box.fits and box.size[0] < widest:
                box = replace(box, size=(box.size[0] + 1, *size[1:]))
            for cross, lift in _LATTICES if box.fits else ():
                shafts = len(_every(lift, box.size[0])) * len(_every(lift, size[1]))
                if height == 1 or lift == 1 or shafts > 1:
                    yield replace(box, lattice=(cross, lift if height > 1 else cross))


def _box(cells: int, height: int, ratio: float, footprint: tuple[int, int]) -> Coord:
    """The least box of about these proportions with so many cells, or else the whole footprint."""
    floor, (widest, deepest) = math.ceil(cells / height), footprint
    wished = min(max(round(math.sqrt(floor * ratio)), math.ceil(floor / widest), _NARROWEST), deepest)
    depths = range(max(wished - 1, _NARROWEST), min(wished + 1, deepest) + 1)
    boxes = [(max(math.ceil(floor / depth), _NARROWEST), depth) for depth in depths]
    width, depth = min((box for box in boxes if box[0] <= widest), key=math.prod, default=footprint)
    return width, depth, height
