"""The warehouse as a see-through box, in which only the cells that matter are solid."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cellstore_core.layout.warehouse import Coord
from cellstore_core.pictures.sheet import FAINT, INK, MARGIN, WHITE, Sheet
from cellstore_core.scene.model import Points, Scene
from cellstore_core.scene.palette import CLEARING, ROUTE, Look, colours

# Inches right and down for one cell along x, y and z. The angles are uneven, so that no cell is exactly
# behind another.
_PAGE = np.array([(0.87, 0.2), (0.5, -0.35), (0.0, -0.92)])
_TOWARDS_VIEWER = np.array([0.46, -0.8, 0.4])
_FACES = 0.5 * np.array(
    [
        [(-1, -1, 1), (1, -1, 1), (1, 1, 1), (-1, 1, 1)],
        [(-1, -1, -1), (1, -1, -1), (1, -1, 1), (-1, -1, 1)],
        [(1, -1, -1), (1, 1, -1), (1, 1, 1), (1, -1, 1)],
    ]
)
_LIGHT = np.array([1.0, 0.86, 0.7])
_MOST_GHOSTS = 300  # more containers than this would only make a grey fog
_MOST_CUBES = 6000
_MOST_GRID_LINES = 25


class Solid:
    """A view of the warehouse in three dimensions."""

    def __init__(self, size: Coord, top: float, side: float) -> None:
        """It stands at the left of the page, and is at most `side` inches wide and high."""
        span = np.array(size) @ np.abs(_PAGE)
        self.size, self.left, self.top = size, MARGIN + 0.15, top
        self.scale = float(side / span.max())  # inches a cell
        self.extent = span * self.scale  # width and height

    def project(self, points: ArrayLike) -> NDArray[np.float64]:
        corner = np.array(self.size) @ np.minimum(_PAGE, 0)
        return ((np.asarray(points) + 0.5) @ _PAGE - corner) * self.scale + (self.left, self.top)

    def draw_frame(self, sheet: Sheet) -> None:
        """The floor and the two far walls, with their grid."""
        high = np.array(self.size) - 0.5
        lines = []
        for axis, at in ((2, -0.5), (0, -0.5), (1, high[1])):
            across = [other for other in range(3) if other != axis]
            wall = np.full((4, 3), -0.5)
            wall[:, axis] = at
            wall[1:3, across[0]], wall[2:, across[1]] = high[across[0]], high[across[1]]
            sheet.shapes([self.project(wall)], [(0.93, 0.94, 0.96) if axis == 2 else (0.972, 0.977, 0.985)])
            for one, ends in ((across[0], wall[[0, 3]]), (across[1], wall[[0, 1]])):
                stride = -(-self.size[one] // _MOST_GRID_LINES)
                lines += [
                    ends + np.eye(3)[one] * n for n in {*range(0, self.size[one], stride), self.size[one]}
                ]
        sheet.lines(self.project(lines), [(0.8, 0.82, 0.86)], 0.5)
        middle = (high - 0.5) / 2
        for name, at, shift in (
            ("x", (middle[0], -0.5, -0.5), (-0.05, 0.12)),
            ("y", (high[0], middle[1], -0.5), (0.1, 0.1)),
            ("z", (-0.5, -0.5, middle[2]), (-0.1, 0.0)),
        ):
            x, y = self.project(at) + shift
            sheet.text(x, y, name, 9, FAINT, style="italic")
        sheet.cover(*(self.extent + np.array([self.left, self.top + 0.05])))

    def draw_cubes(self, sheet: Sheet, at: Points, fill: NDArray[np.float64], side: ArrayLike = 0.8) -> None:
        order = np.argsort(at @ _TOWARDS_VIEWER, kind="stable")[-_MOST_CUBES:]
        sides = np.broadcast_to(side, len(at))[order, None, None, None]
        faces = np.repeat(fill[order, None, :], 3, axis=1)
        faces[..., :3] *= _LIGHT[:, None]
        edges = faces.reshape(-1, 4) * (0, 0, 0, 0.6) + (1, 1, 1, 0)
        corners = self.project(at[order, None, None, :] + _FACES * sides).reshape(-1, 4, 2)
        sheet.shapes(corners, faces.reshape(-1, 4), edges, 0.4)

    def draw_ports(self, sheet: Sheet, scene: Scene) -> None:
        for label in scene.port_labels[:16]:
            x, y = self.project(label.at)
            plate = {"facecolor": WHITE, "alpha": 0.85, "linewidth": 0, "boxstyle": "round,pad=0.15"}
            sheet.text(x, y - 0.62 * self.scale - 0.07, label.text[:16], 7.5, INK, bbox=plate)

    def draw_scene(self, sheet: Sheet, scene: Scene, arrows: bool) -> None:
        cells, containers = scene.cells, scene.containers
        special = cells.look >= Look.LOAD_PORT
        marked = special | (cells.look == Look.ENDS_FREE)
        involved = containers.look != Look.OCCUPIED
        drawn = involved | (len(involved) <= _MOST_GHOSTS)
        cell_fill, fill = colours(cells.look[marked]), colours(containers.look[drawn])
        cell_fill[:, 3] = np.where(special[marked], 0.8, 0.55)
        fill[:, 3] = np.where(involved[drawn], 1.0, 0.075)
        sides = np.concatenate([np.full(len(cell_fill), 0.8), np.where(involved[drawn], 0.7, 0.62)])
        self.draw_frame(sheet)
        # A container is drawn just after its own cell, so that it shows.
        at = np.concatenate([cells.at[marked], containers.at[drawn] + 1e-3 * _TOWARDS_VIEWER])
        self.draw_cubes(sheet, at, np.concatenate([cell_fill, fill]), sides)
        self.draw_ports(sheet, scene)
        if arrows:
            for links, colour, head in ((scene.clearing, CLEARING, 0.2), (scene.route, ROUTE, 0.27)):
                sheet.arrows(self.project(links), colour, max(head * self.scale, 0.24 * head))
