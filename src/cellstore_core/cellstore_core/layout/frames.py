"""Where a robot finds the warehouse and its ports: named poses, in metres."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from cellstore_core.layout.consistency import segment_token
from cellstore_core.layout.grid import DIRECTIONS, Layout
from cellstore_core.layout.warehouse import Coord, Port

BASE = "cellstore"  # the frame at the low corner of cell (0, 0, 0)

_H = math.sqrt(0.5)
# For each of DIRECTIONS, the quaternion (x, y, z, w) that turns the x axis that way.
_TURNS = ((0, 0, 0, 1), (0, 0, 1, 0), (0, 0, _H, _H), (0, 0, -_H, _H), (0, -_H, 0, _H), (0, _H, 0, _H))


@dataclass(frozen=True)
class Frame:
    """A pose in its parent."""

    name: str
    parent: str
    position: Sequence[float]
    rotation: Sequence[float] = _TURNS[0]


def port_frame(prefix: str, port: Port, at: Coord | None = None) -> str:
    """A port of several cells has a frame for each, besides its own."""
    name = f"{prefix}{BASE}/ports/{segment_token(port.name)}"
    return name if at is None or port.region.low == port.region.high else f"{name}/{at[0]}_{at[1]}_{at[2]}"


def frames(layout: Layout, prefix: str = "") -> Iterator[Frame]:
    """A port's frame lies in the middle of its open face, and its x axis points outwards."""
    geometry, base = layout.warehouse.geometry, prefix + BASE
    if base != geometry.frame:
        yield Frame(base, geometry.frame, geometry.origin)
    # A frame cannot be its own parent, and then the origin counts in it.
    corner = geometry.origin if base == geometry.frame else (0, 0, 0)
    for port in layout.warehouse.ports:
        cells = [layout.coord(cell) for cell in layout.cells_of_port[port.name]]
        if not cells:
            continue
        way = _outwards(layout, cells)
        faces = corner + (np.array(cells) + 0.5 + 0.5 * np.array(DIRECTIONS[way])) * geometry.cell_size
        places = {port_frame(prefix, port): faces.mean(axis=0)}
        places |= {port_frame(prefix, port, at): face for at, face in zip(cells, faces, strict=True)}
        for name, place in places.items():
            yield Frame(name, base, place.tolist(), _TURNS[way])


def _outwards(layout: Layout, cells: Sequence[Coord]) -> int:
    """The side on which most of the cells are open.

    Of equals, sideways comes before up and down, then the side with most cells straight behind, and then
    the order of DIRECTIONS.
    """

    def has_cell(at: Coord, way: int) -> bool:
        (x, y, z), (dx, dy, dz) = at, DIRECTIONS[way]
        beside = (x + dx, y + dy, z + dz)
        return layout.contains(beside) and bool(layout.present[layout.index(beside)])

    open_ = Counter(way for at in cells for way in range(6) if not has_cell(at, way))
    backed = Counter(way for at in cells for way in range(6) if has_cell(at, way ^ 1))
    return max(range(6), key=lambda way: (open_[way], way < 4, backed[way]))
