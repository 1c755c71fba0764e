"""A page measured in inches from its top left corner, which is cut to fit what was drawn."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, BinaryIO

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection, PathCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path as Outline
from matplotlib.textpath import TextPath
from numpy.typing import ArrayLike, NDArray

from cellstore_core.inputs.wording import printable

INK = (0.13, 0.15, 0.18, 1.0)
FAINT = (0.45, 0.48, 0.52, 1.0)
WHITE = (1.0, 1.0, 1.0, 1.0)
MARGIN = 0.25
SQUARE = np.array([(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)])
CHARACTER = 0.0088  # about the inches that a character takes for each point of its size

_MOST_PIXELS = 3600  # along the longer side
_LAYER = 1  # of everything, so that matplotlib draws in the order of adding


class Sheet:
    """A page to draw on. What is drawn later lies on top."""

    def __init__(self) -> None:
        self._figure = Figure(facecolor="white")
        self._axes = self._figure.add_axes((0, 0, 1, 1))
        self._axes.set_axis_off()
        self._stamps: list[tuple[Outline, Any]] = []
        self.width = self.height = 0.0

    def cover(self, right: float, bottom: float) -> None:
        """Make the page reach at least this far."""
        self.width, self.height = max(self.width, right), max(self.height, bottom)

    def shapes(self, corners: Any, fill: Any, edge: Any = "none", width: float = 0.0) -> None:
        self._add(
            PolyCollection(corners, facecolors=fill, edgecolors=edge, linewidths=width, joinstyle="round")
        )

    def lines(self, ends: Any, colour: Any, width: float) -> None:
        self._add(LineCollection(ends, colors=colour, linewidths=width, capstyle="round"))

    def arrows(self, ends: ArrayLike, colour: Any, head: float) -> None:
        """`ends` holds a tail and a tip for each; `head` is the length of the head."""
        tail, tip = np.asarray(ends, dtype=np.float64).reshape(-1, 2, 2).transpose(1, 0, 2)
        along = (tip - tail) * head / np.maximum(np.linalg.norm(tip - tail, axis=1, keepdims=True), 1e-9)
        side, neck = along[:, ::-1] * (1, -1), tip - along
        half = [(tail, 0.21), (neck, 0.21), (neck, 0.58)]
        outline = [*(p + w * side for p, w in half), tip, *(p - w * side for p, w in reversed(half))]
        self.shapes(np.stack(outline, axis=1), [colour], [WHITE], 0.5)

    def text(self, x: float, y: float, text: str, size: float, colour: Any = INK, **style: Any) -> None:
        style = {"ha": "center", "va": "center_baseline", **style}
        # Without parse_math, an id with two dollar signs would be set as a formula.
        self._axes.text(
            x, y, printable(text), size=size, color=colour, zorder=_LAYER, parse_math=False, **style
        )

    def stamp(self, x: float, y: float, text: str, size: float, colour: Any, bold: bool = False) -> None:
        """Centred text on top of everything. For hundreds of short ones, this is much quicker than `text`."""
        outline = _outline(printable(text), bold)
        placed = np.asarray(outline.vertices) * (size / 72, -size / 72) + (x, y)
        self._stamps.append((Outline(placed, outline.codes), colour))

    def heading(self, top: float, title: str, note: str = "") -> float:
        """Draw a heading, and return where the page is free again."""
        self.text(MARGIN, top + 0.12, title, 13, ha="left", weight="bold")
        left = MARGIN + len(title) * 13 * CHARACTER * 1.15 + 0.15
        self.text(left, top + 0.14, note, 9, FAINT, ha="left")
        self.cover(left + len(note) * 9 * CHARACTER * 0.9, top + 0.35)
        return top + 0.35

    def legend(self, top: float, entries: Sequence[tuple[str, Any, str]]) -> None:
        """Each entry is a caption, a colour and a sign: square, ring, line, arrow, up or down."""
        x, y, right = MARGIN, top + 0.1, max(self.width, 5.0)
        for caption, colour, sign in entries:
            room = 0.42 + len(caption) * 8.5 * CHARACTER * 0.88
            if x + room > right + 0.2:
                x, y = MARGIN, y + 0.25
            box = [SQUARE * 0.15 + (x + 0.1, y)]
            if sign == "arrow":
                self.arrows([(x, y), (x + 0.21, y)], colour, 0.1)
            elif sign == "line":
                self.lines([[(x + 0.02, y), (x + 0.18, y)]], [colour], 1.5)
            elif sign in ("up", "down"):
                self.shapes([triangle(sign == "up") * 0.13 + (x + 0.1, y)], [colour])
            elif sign == "ring":
                self.shapes(box, "none", [colour], 1.6)
            else:
                self.shapes(box, [colour], [FAINT], 0.3)
            self.text(x + 0.26, y, caption, 8.5, ha="left")
            x += room
            self.cover(x - 0.15, y + 0.05)

    def figure(self) -> Figure:
        if self._stamps:
            outlines, fills = zip(*self._stamps, strict=True)
            self._add(PathCollection(outlines, facecolors=fills, linewidths=0, snap=False))
            self._stamps = []
        width, height = self.width + MARGIN, self.height + MARGIN
        self._figure.set_size_inches(width, height)
        self._axes.set(xlim=(0, width), ylim=(height, 0))
        return self._figure

    def save(self, path: Path) -> None:
        save_figure(self.figure(), path)

    def pixels(self, longest: int) -> NDArray[np.uint8]:
        figure = self.figure()
        figure.set_dpi(min(100.0, longest / max(figure.get_size_inches())))
        canvas = FigureCanvasAgg(figure)
        with _any_script():
            canvas.draw()
        return np.asarray(canvas.buffer_rgba())[..., :3].copy()

    def _add(self, collection: Any) -> None:
        collection.set_zorder(_LAYER)
        self._axes.add_collection(collection, autolim=False)


@lru_cache(maxsize=4096)
def _outline(text: str, bold: bool) -> Outline:
    """The outline of a text, one em high and centred on the origin."""
    font = FontProperties(weight="bold" if bold else "normal")
    with _any_script():
        path = TextPath((0, 0), text.strip().replace("$", r"\$") or "?", size=1, prop=font)
    corners = np.asarray(path.vertices).reshape(-1, 2)
    return Outline(corners - (corners[:, 0].max(initial=0) / 2 + 0.03, 0.35), path.codes)


def triangle(up: bool) -> NDArray[np.float64]:
    return np.array([(-0.55, 0.45), (0.55, 0.45), (0.0, -0.55)]) * (1, 1 if up else -1)


def save_figure(figure: Figure, path: Path | BinaryIO) -> None:
    """Save as SVG if the name says so, and otherwise as PNG. The same figure gives the same bytes."""
    svg = isinstance(path, Path) and path.suffix.lower() == ".svg"
    with _any_script(), matplotlib.rc_context({"svg.hashsalt": "cellstore"}):
        dpi = min(130.0, _MOST_PIXELS / max(figure.get_size_inches()))
        figure.savefig(path, dpi=dpi, metadata={"Date": None} if svg else {"Software": None})


@contextmanager
def _any_script() -> Iterator[None]:
    """A character that the font lacks is drawn as a box, which needs no warning."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield
