"""Where the world's containers stand, kept in the state folder as the mock keeps its own."""

from __future__ import annotations

import json
import math
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path

from cellstore_core.driver.contents import Contents, Place
from cellstore_core.layout.warehouse import Coord, Warehouse
from cellstore_gazebo.bodies import SENSED, Bodies, Body
from cellstore_gazebo.sdf import Point
from cellstore_gazebo.wire import world_folder


class SavedPositions:
    """Writes the bodies' places to the state folder as they change."""

    def __init__(self, warehouse: Warehouse, cells: Collection[Coord], state: Path) -> None:
        self._cells = cells
        self._contents = Contents(warehouse.extent, state)
        self._places: dict[Body, Place] = {}
        self._file = world_folder(state) / "masses.json"
        self._masses: dict[str, float] = {}
        with suppress(OSError, ValueError, AttributeError, TypeError):  # then they count as unstated
            self._masses = {name: float(kg) for name, kg in json.loads(self._file.read_bytes()).items()}

    def containers(self) -> list[tuple[Place, str, float, Point]]:
        """Each one's place, id, mass and position. One that stood between two cells is put halfway."""
        found = {}
        for place, name in self._contents.names.items():
            if place[0] in self._cells:
                x, y, z = (sum(at[axis] for at in place) / len(place) for axis in range(3))
                found[x, y, z] = (place, name, self._masses.get(name, 0.0), (x, y, z))
        return list(found.values())

    def restore(self, bodies: Bodies) -> None:
        for place, name, mass, position in self.containers():
            self._places[bodies.add(name, mass, position)] = place
            if len(place) == 2 and place[1] in self._cells:  # the mock notes it in both its segments
                self._contents.take(place[::-1])

    def save(self, bodies: Bodies, changed: Iterable[Body]) -> None:
        """Raises sqlite3.Error or OSError; the next call then tries again."""
        places = {body: self._place(body) if bodies.exists(body) else () for body in changed}
        moved = {body: place for body, place in places.items() if place != self._places.get(body, ())}
        for body in moved:
            self._contents.take(self._places.pop(body, ()))
        for body, place in moved.items():
            if place:
                self._places[body] = place
                self._contents.put(place, body.name)
        self._contents.save()
        if any(self._masses.get(body.name) != body.mass for body in moved if body.name):
            masses = {body.name: body.mass for body in bodies.containers.values() if body.name}
            draft = self._file.with_suffix(".new")
            draft.write_text(json.dumps(masses))
            draft.replace(self._file)
            self._masses = masses

    def close(self) -> None:
        self._contents.close()

    def _place(self, body: Body) -> Place:
        position = body.at or body.aim
        nearest = [round(value) for value in position]
        axis = max(range(3), key=lambda k: abs(position[k] - nearest[k]))
        other = list(nearest)
        if abs(offset := position[axis] - nearest[axis]) > SENSED:
            other[axis] += int(math.copysign(1, offset))
        cells = sorted(
            {(x, y, z) for x, y, z in (nearest, other)}, key=lambda at: (at not in self._cells, at)
        )
        return tuple(cells) if cells[0] in self._cells else ()
