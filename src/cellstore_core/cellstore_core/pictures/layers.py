"""Floor plans of single layers, which show what the outer cells hide."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cellstore_core.layout.warehouse import Coord
from cellstore_core.pictures.sheet import CHARACTER, FAINT, INK, SQUARE, WHITE, Sheet, triangle
from cellstore_core.scene.model import Points, Scene
from cellstore_core.scene.palette import CLEARING, ROUTE, Look, colours

_MOST_LAYERS = 12
_MOST_ACROSS = 48  # cells
_AREA = 70.0  # square inches for all the plans
_SMALLEST_TEXT = 4.5  # points
_VACANT = (0.95, 0.96, 0.97)  # inside a cell that is still to be filled
_GAP = (0.36, 0.5)  # between plans, for the numbers along their edges


@dataclass(frozen=True)
class Window:
    """The parts of the warehouse that get floor plans: a rectangle on each of some levels."""

    levels: NDArray[np.intp]  # ascending
    low: NDArray[np.intp]  # x and y, for each level
    across: NDArray[np.intp]

    @classmethod
    def around(
        cls, size: Coord, points: Points, levels: Sequence[int] | None = None, crop: bool = False
    ) -> Window:
        """The given levels, or those of the points. Where that is too much, what has most of the points."""
        busy = Counter(points[:, 2].astype(int).tolist())
        chosen = sorted(sorted(levels or busy or range(size[2]), key=lambda z: -busy[z])[:_MOST_LAYERS])
        lows, widths = [], []
        for z in chosen:
            own = points[points[:, 2] == z, :2].astype(np.intp)
            first, last = np.zeros(2, dtype=np.intp), np.array(size[:2]) - 1
            if crop and len(own) and max(size[:2]) > 6:
                first, last = np.maximum(first, own.min(axis=0) - 1), np.minimum(last, own.max(axis=0) + 1)
            widths.append(np.minimum(last - first + 1, _MOST_ACROSS))
            middle = np.median(own, axis=0).astype(np.intp) if len(own) else first
            lows.append(np.clip(middle - widths[-1] // 2, first, last - widths[-1] + 1))
        return cls(np.array(chosen), np.array(lows), np.array(widths))

    def plan_of(self, points: Points) -> NDArray[np.intp]:
        """Which plan each point is in, if it is in one. Between two layers it is in the nearer."""
        return np.minimum(np.searchsorted(self.levels, np.round(points[..., 2])), len(self.levels) - 1)

    def holds(self, points: Points) -> NDArray[np.bool_]:
        at, plan = np.round(points), self.plan_of(points)
        offset = at[..., :2] - self.low[plan]
        return (self.levels[plan] == at[..., 2]) & ((offset >= 0) & (offset < self.across[plan])).all(axis=-1)

    def omission(self, points: Points) -> str:
        """A note for the heading, if some of these points are not in the plans."""
        return "" if self.holds(points).all() else "; the floor plans show only a part"


class Layers:
    """A window's plans, set in rows like words; in each, x runs right and y up."""

    def __init__(self, window: Window, left: float, top: float, width: float, cell: float = 0.48) -> None:
        self.window = window
        self.cell = min(cell, max(0.085, float(np.sqrt(_AREA / window.across.prod(axis=1).sum()))))
        self.right, self.bottom = left, top
        corners, x, y = [], left, top
        for across, down in window.across * self.cell + _GAP:
            if x > left and x + across > left + width:
                x, y = left, self.bottom
            corners.append((x + _GAP[0], y + 0.25))
            x += across
            self.right, self.bottom = max(self.right, x), max(self.bottom, y + down)
        self._corners = np.array(corners)

    def project(self, points: ArrayLike) -> NDArray[np.float64]:
        at, window = np.asarray(points, dtype=np.float64), self.window
        plan = window.plan_of(at)
        from_top_left = (at[..., :2] - window.low[plan] + 0.5) * (1, -1) + window.across[plan] * (0, 1)
        return self._corners[plan] + from_top_left * self.cell

    def draw_frame(self, sheet: Sheet, titles: Mapping[int, str] | None = None) -> None:
        window, stride = self.window, 1 if self.cell > 0.17 else 5
        for z, (x0, y0), (width, depth) in zip(window.levels, window.low, window.across, strict=True):
            x, y = self.project((x0 - 0.45, y0 + depth - 0.5, z))
            sheet.text(x, y - 0.12, (titles or {}).get(z, f"z = {z}"), 9, INK, ha="left")
            for column in range(x0, x0 + width, stride):
                x, y = self.project((column, y0 - 0.5, z))
                sheet.stamp(x, y + 0.08, str(column), 6.5, FAINT)
            for row in range(y0, y0 + depth, stride):
                x, y = self.project((x0 - 0.5, row, z))
                sheet.stamp(x - 0.04 - 0.025 * len(str(row)), y, str(row), 6.5, FAINT)
        sheet.cover(self.right, self.bottom - 0.08)

    def draw_squares(self, sheet: Sheet, at: Points, side: float, fill: Any, edge: Any = "none") -> None:
        """`fill` is one colour for all, or an array with a row for each."""
        inside = self.window.holds(at)
        corners = self.project(at[inside])[:, None, :] + SQUARE * side * self.cell
        sheet.shapes(corners, fill[inside] if isinstance(fill, np.ndarray) else fill, edge, 4 * self.cell)

    def draw_triangles(
        self, sheet: Sheet, at: Points, up: bool, colour: Any, shift: ArrayLike, side: float
    ) -> None:
        centres = self.project(at[self.window.holds(at)]) + np.asarray(shift) * self.cell
        sheet.shapes(centres[:, None, :] + triangle(up) * side * self.cell, [colour], [WHITE], self.cell)

    def draw_text(self, sheet: Sheet, at: ArrayLike, text: str, colour: Any, bold: bool = False) -> None:
        """Text in a cell, made smaller and then shorter until it fits."""
        fits = int(self.cell * 0.8 / CHARACTER / _SMALLEST_TEXT)
        if fits >= 3 and self.window.holds(np.asarray(at, dtype=np.float64)):
            text = text if len(text) <= fits else f"…{text[1 - fits :]}"
            x, y = self.project(at)
            size = min(17 * self.cell + 0.5, self.cell * 0.68 / CHARACTER / max(len(text), 1))
            sheet.stamp(x, y, text, size, colour, bold)

    def draw_scene(self, sheet: Sheet, scene: Scene, arrows: bool) -> None:
        cells, containers = scene.cells, scene.containers
        self.draw_frame(sheet)
        # The container is a square of its own, so its cell is drawn as a free one.
        self.draw_squares(
            sheet, cells.at, 0.94, colours(np.where(cells.look == Look.OCCUPIED, Look.FREE, cells.look))
        )
        self.draw_squares(sheet, cells.at[cells.look == Look.ENDS_OCCUPIED], 0.74, [_VACANT])
        for label in scene.port_labels:
            if not (np.abs(containers.at - label.at).sum(axis=1) < 0.8).any():
                self.draw_text(sheet, label.at, label.text, WHITE, bold=True)
        self.draw_squares(sheet, containers.at, 0.78, colours(containers.look))
        self.draw_squares(sheet, containers.at[containers.wanted], 0.84, "none", [ROUTE])
        if arrows:
            self._draw_arrows(sheet, scene.clearing, CLEARING, 1)
            self._draw_arrows(sheet, scene.route, ROUTE, -1)
        for label in scene.labels:
            self.draw_text(sheet, label.at, label.text, WHITE)

    def _draw_arrows(self, sheet: Sheet, links: Points, colour: Any, lane: int) -> None:
        """Each kind keeps to its own side of a row, clear of the other kind and of the ids."""
        rise = links[:, 1, 2] - links[:, 0, 2]
        ends = self.project(links[(rise == 0) & self.window.holds(links).all(axis=1)])
        along = ends[:, 1] - ends[:, 0]
        middle = ends.mean(axis=1) + np.abs(along[:, ::-1]) * 0.25 * lane
        sheet.arrows(
            np.stack([middle - 0.22 * along, middle + 0.22 * along], axis=1), colour, 0.23 * self.cell
        )
        self.draw_triangles(sheet, links[rise > 0, 0], True, colour, (0.07 * lane, -0.28), 0.26)
        self.draw_triangles(sheet, links[rise < 0, 0], False, colour, (0.07 * lane, 0.28), 0.26)
