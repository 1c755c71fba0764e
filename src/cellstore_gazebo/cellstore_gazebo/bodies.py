"""The containers and obstacles in the world. Gazebo's poses alone say what exists, and where."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from cellstore_core.layout.warehouse import Coord, Warehouse
from cellstore_gazebo import sdf
from cellstore_gazebo.sdf import Point

SENSED = 0.1  # of a cell's length: a sensor sees a container whose centre is this near its own
ARRIVED = 0.004  # likewise: a drive stops this near
_OFF_CENTRE = 0.02  # likewise: a new container appears this far off, and is pulled in
_REPEAT = 80  # frames before a request that has had no effect is made again
_CREATING = 3  # at once; each holds the world up for about 0.1 s


@dataclass(eq=False)
class Body:
    """A container or an obstacle. Positions are in cells, with whole numbers at their centres."""

    model: str
    name: str  # the container's id; empty if nobody has told it, and for an obstacle
    mass: float
    origin: Point  # where it was created, from which its joints count
    aim: Point
    at: Point | None = None  # None until Gazebo has shown it
    obeys: bool = False  # it has followed its servos, so they hear their topics
    requested: float = -math.inf  # the frame in which its creation was last asked for

    def is_at(self, place: Sequence[float], within: float = ARRIVED) -> bool:
        return self.at is not None and all(abs(a - b) <= within for a, b in zip(self.at, place, strict=True))

    @property
    def cell(self) -> Coord | None:
        """The cell whose sensor sees it."""
        if self.at is None:
            return None
        nearest = round(self.at[0]), round(self.at[1]), round(self.at[2])
        return nearest if self.is_at(nearest, SENSED) else None


class Bodies:
    """The containers and obstacles in the simulated world, and the cells that sense them."""

    def __init__(self, warehouse: Warehouse, tell: Callable[[object], None]) -> None:
        self._warehouse, self._tell = warehouse, tell
        self.containers: dict[str, Body] = {}  # by model
        self.obstacles: dict[Coord, Body] = {}
        self.changed: set[Body] = set()  # containers that came, moved or went; the reader empties it
        self.sensed: dict[Coord, Body] = {}
        self._cells: dict[Body, Coord] = {}
        self._unwanted: dict[str, float] = {}  # models to be removed, and the frame that last asked
        self._pending: set[Body] = set()  # not yet shown, or not yet where they are aimed
        self._serials, self._frames = itertools.count(1), itertools.count()

    def add(self, name: str, mass: float, place: Point) -> Body:
        x, y, z = (value + _OFF_CENTRE for value in place)
        model = f"{sdf.PREFIX}{next(self._serials)}_{re.sub(r'[^A-Za-z0-9]', '_', name[:30])}"
        body = Body(model, name, mass or self._warehouse.unstated_mass, (x, y, z), place)
        self.containers[model] = body
        self._pending.add(body)
        self.changed.add(body)
        return body

    def remove(self, body: Body) -> None:
        """Remove a body. Its cell's sensor sees it until Gazebo has really taken it away."""
        self._pending.discard(body)
        if body.at is None:
            self._drop(body)
        else:
            self._unwanted.setdefault(body.model, -math.inf)

    def exists(self, body: Body) -> bool:
        return body.model in self.containers

    def obstruct(self, at: Coord) -> Body:
        if at not in self.obstacles:
            self.obstacles[at] = Body(f"{sdf.PREFIX}{next(self._serials)}_obstacle", "", 0.0, at, at)
        return self.obstacles[at]

    def clear(self, cells: Iterable[Coord]) -> None:
        for at in list(cells):
            if (obstacle := self.obstacles.pop(at, None)) and obstacle.at is not None:
                self._unwanted[obstacle.model] = -math.inf

    @property
    def is_removing(self) -> bool:
        return bool(self._unwanted)

    def aim(self, body: Body, place: Point) -> None:
        body.aim = place
        self._pending.add(body)

    def update_poses(self, moved: Mapping[str, Sequence[float]], gone: Iterable[str]) -> None:
        """Take in one frame of poses, in metres."""
        obstacles = {body.model: body for body in self.obstacles.values()}
        for model, point in moved.items():
            if body := self.containers.get(model):
                body.at = sdf.in_cells(self._warehouse, point)
                self._sense(body, body.cell)
            elif model in obstacles:
                obstacles[model].at = obstacles[model].aim
            else:  # a request that was thought lost has been carried out
                self._unwanted.setdefault(model, -math.inf)
        for model in gone:
            self._unwanted.pop(model, None)
            if body := self.containers.get(model):
                self._drop(body)
        self.obstacles = {at: body for at, body in self.obstacles.items() if body.model not in gone}

    def resend_requests(self) -> None:
        """Once a frame, ask Gazebo for all that its poses do not show yet. Any one message may be lost."""
        warehouse, now = self._warehouse, next(self._frames)
        creating = sum(body.at is None and now < body.requested + _REPEAT for body in self._pending)
        for model, asked in self._unwanted.items():
            if now >= asked + _REPEAT:
                self._unwanted[model] = now
                self._tell(["remove", model, None])
        for at, body in self.obstacles.items():
            if body.at is None and now >= body.requested + _REPEAT:
                body.requested = now
                self._tell(["create", body.model, sdf.document(sdf.obstacle(warehouse, body.model, at))])
        for body in list(self._pending):
            origin = sdf.centre(warehouse, body.origin)
            if body.at is not None:
                aim = sdf.centre(warehouse, body.aim)
                self._tell(["aim", body.model, [a - b for a, b in zip(aim, origin, strict=True)]])
                if body.is_at(body.aim):
                    body.obeys = True
                    self._pending.discard(body)
            elif creating < _CREATING and now >= body.requested + _REPEAT and not self._is_in_the_way(body):
                body.requested, creating = now, creating + 1
                element = sdf.container(warehouse, body.model, origin, body.mass)
                self._tell(["create", body.model, sdf.document(element)])

    def _is_in_the_way(self, body: Body) -> bool:
        """Whether a container that is being removed still stands where this one is to appear."""
        leaving = filter(None, map(self.containers.get, self._unwanted))
        return any(other.is_at(body.aim, sdf.BOX) for other in leaving)

    def _sense(self, body: Body, cell: Coord | None) -> None:
        if (last := self._cells.pop(body, None)) is not None and self.sensed.get(last) is body:
            del self.sensed[last]
        if cell is not None:
            self.sensed[cell], self._cells[body] = body, cell
        self.changed.add(body)

    def _drop(self, body: Body) -> None:
        self.containers.pop(body.model, None)
        self._pending.discard(body)
        self._sense(body, None)
