"""Where the cells of a scene are drawn: as a block, pulled apart, or with the layers side by side.

Whatever is shown is centred and scaled to one size, so that two camera positions fit every warehouse.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from cellstore_console.view_settings import ViewSettings
from cellstore_core.scene.model import Label, Point, Points, Scene, exploded

FIELD_OF_VIEW = 0.56  # radians
OBLIQUE: Point = (15.5, -8.1, 7.8)
FROM_ABOVE: Point = (0.0, -7.0, 17.0)
_DIAGONAL = 10.0  # of a block seen obliquely
_TABLE = (11.5, 9.2)  # what the camera sees from above
_ASPECT = 1.3  # what fits a picture of this width over height; a narrower one gets it smaller
_FULL_GAP = 0.4  # of the block's width
_MARGIN = 0.18  # between layers that lie side by side, of their width


class Arrangement:
    """Where each layer is drawn: stacked, pulled apart, or side by side."""

    def __init__(self, scene: Scene, settings: ViewSettings) -> None:
        heights = scene.cells.at[:, 2] if len(scene.cells.at) else np.zeros(1)
        self._low, self._layers = float(heights.min()), int(np.ptp(heights)) + 1
        self._size = floor = np.array(scene.size[:2], dtype=np.float64)
        self.flat = settings.spread or self._layers == 1
        self.gap = 0.0 if self.flat else min(max(settings.explode, 0.0), 1.0) * _FULL_GAP * floor.max()
        self.eye = FROM_ABOVE if self.flat else OBLIQUE
        self._pitch = floor + (_MARGIN * floor.max() + 0.5) * (self._layers > 1)
        if self.flat:
            self._columns = max(range(1, self._layers + 1), key=lambda n: min(_TABLE / self._area(n)))
            area = self._area(self._columns)
            self.unit = float(min(_TABLE / area))  # the drawn length of a cell
            self._centre = np.array([*(area - self._pitch + floor - 1) / 2, 0.0])
        else:
            self.unit = _DIAGONAL / math.hypot(*floor, (self._layers - 1) * (1 + self.gap) + 1)
            self._centre = exploded([*(floor - 1) / 2, self._low + (self._layers - 1) / 2], self.gap)
        self.unit *= min(max(settings.aspect / _ASPECT, 0.1), 1.0)

    def _area(self, columns: int) -> Points:
        return self._pitch * (columns, math.ceil(self._layers / columns))

    def place(self, points: ArrayLike) -> Points:
        at = exploded(points, self.gap)
        if self.flat:
            layer = np.clip(np.round(at[..., 2] - self._low), 0, self._layers - 1)
            row, column = np.divmod(layer, self._columns)
            at += np.stack([column * self._pitch[0], row * self._pitch[1], -layer - self._low], axis=-1)
        return (at - self._centre) * self.unit

    def arrows(self, steps: Points) -> Points:
        """Between layers that lie side by side, an arrow points up or down from where it starts."""
        tails = self.place(steps[:, 0])
        heads = tails + (steps[:, 1] - steps[:, 0]) * self.unit if self.flat else self.place(steps[:, 1])
        return np.stack([tails, heads], axis=1)

    def captions(self) -> list[Label]:
        """Each layer's height, where layers are told apart."""
        if self._layers == 1 or not (self.flat or self.gap):
            return []
        width, depth = self._size.tolist()
        x, y = ((width - 1) / 2, -0.6) if self.flat else (width - 0.5, 1.15 * depth)
        return [Label(f"z = {z:.0f}", (x, y, z)) for z in (self._low + np.arange(self._layers)).tolist()]
