"""A plan as a picture of before and after, or as an animation."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from cellstore_core.inputs.wording import how_many
from cellstore_core.layout.warehouse import Region
from cellstore_core.motion.occupancy import Occupancy
from cellstore_core.motion.step import Kind, Step
from cellstore_core.pictures.layers import Layers, Window
from cellstore_core.pictures.sheet import FAINT, MARGIN, Sheet
from cellstore_core.pictures.solid import Solid
from cellstore_core.planning.problems.explanation import Ticks, figures
from cellstore_core.planning.problems.problem import Problem
from cellstore_core.scene.build import build_scene, positions
from cellstore_core.scene.model import Glide, Scene, View
from cellstore_core.scene.palette import CLEARING, COLOURS, ROUTE, Look

_MOST_FRAMES = 64
_TICK = 600  # milliseconds
_LOOK_AHEAD = 60  # steps that an animation marks in advance
_FRAME_PIXELS = 1400


def draw_plan(problem: Problem, ticks: Ticks, path: Path) -> None:
    """Writes PNG, SVG or an animated GIF, by the name's ending."""
    drawing = _Drawing(problem, ticks, animated=path.suffix.lower() == ".gif")
    if drawing.animated:
        drawing.animate(path)
    else:
        drawing.before_and_after().save(path)


class _Drawing:
    """What all the views of one plan share."""

    def __init__(self, problem: Problem, ticks: Ticks, animated: bool) -> None:
        self.start, self.ticks, self.animated = problem.occupancy(), ticks, animated
        self.steps = [step for tick in ticks for step in tick]
        self.wanted = {job.id: job.container for job in problem.jobs}
        layout = self.start.layout
        touched = positions(layout, sorted({cell for step in self.steps for cell in step.cells}))
        self.window = Window.around(layout.size, touched, crop=layout.size[2] > 1)
        self.omission = self.window.omission(touched)
        self.figures = figures(layout, ticks)
        whole = self._scene(self.start, self.steps)
        self.legend = _legend(whole)

    def before_and_after(self) -> Sheet:
        sheet, end = Sheet(), self.start.copy()
        for step in self.steps:
            end.apply(step)
        counts = (len(self.wanted), "order"), (self.figures.moves, "move"), (self.figures.ticks, "tick")
        note = ", ".join(how_many(count, noun) for count, noun in counts)
        self._row(
            sheet, sheet.heading(0.2, "Before", note + self.omission), self.start, self.steps, arrows=True
        )
        self._row(sheet, sheet.heading(sheet.height + 0.15, "After"), end, self.steps, arrows=False)
        sheet.legend(sheet.height + 0.2, self.legend)
        return sheet

    def animate(self, path: Path) -> None:
        from PIL import Image

        frames: list[Image.Image] = []
        times = []
        for note, occupancy, steps, glides, milliseconds in self._moments():
            sheet = Sheet()
            top = sheet.heading(0.2, "Plan", f"{note + self.omission:<{30 + len(self.omission)}}")
            self._row(sheet, top, occupancy, steps, arrows=True, glides=glides)
            sheet.legend(sheet.height + 0.2, self.legend)
            image = Image.fromarray(sheet.pixels(_FRAME_PIXELS))
            # With one palette for all frames, only what moves has to be stored again.
            palette = frames[0] if frames else image.quantize(256, Image.Quantize.MAXCOVERAGE)
            frames.append(image.quantize(palette=palette, dither=Image.Dither.NONE))
            times.append(milliseconds)
        frames[0].save(path, "GIF", save_all=True, append_images=frames[1:], duration=times, loop=0)

    def _moments(self) -> Iterator[tuple[str, Occupancy, list[Step], list[Glide], int]]:
        """A short plan glides through several frames a tick; a long one skips ticks."""
        total = self.figures.ticks
        stride, phases = max(1, -(-total // _MOST_FRAMES)), max(1, min(4, _MOST_FRAMES // max(total, 1)))
        milliseconds = min(250, _TICK // phases)
        occupancy, done, number = self.start.copy(), 0, 0
        yield "the start", occupancy, self.steps[:_LOOK_AHEAD], [], 2 * _TICK
        for tick in self.ticks:
            for kind, group in itertools.groupby(tick, key=lambda step: step.kind):
                steps = list(group)
                number += kind is Kind.MOVE
                if kind is Kind.MOVE and number % stride == 0:
                    ahead = self.steps[done : done + max(_LOOK_AHEAD, len(steps))]
                    for phase in range(1, phases + 1):
                        glides = [Glide(step, phase / phases) for step in steps]
                        yield f"tick {number:,} of {total:,}", occupancy, ahead, glides, milliseconds
                for step in steps:
                    occupancy.apply(step)
                done += len(steps)
        yield "the end", occupancy, [], [], 3 * _TICK

    def _scene(
        self, occupancy: Occupancy, steps: Sequence[Step], glides: Sequence[Glide] = (), plans: bool = False
    ) -> Scene:
        window, view = self.window, View(max_labels=0, max_arrows=len(steps))
        if plans:
            (x0, y0), (x1, y1) = window.low.min(axis=0), (window.low + window.across).max(axis=0) - 1
            region = Region((x0, y0, window.levels[0]), (x1, y1, window.levels[-1]))
            # Every id if there are few enough to draw quickly; otherwise those that move.
            few = window.across.prod(axis=1).sum() <= (125 if self.animated else 800)
            moved = {name for step in steps for name in step.containers} & occupancy.where.keys()
            labels = len(occupancy.where) if few else min(len(moved), 800)
            view = View(region=region, max_labels=labels, max_arrows=len(steps))
        wanted = {step.order: self.wanted[step.order] for step in steps if step.order in self.wanted}
        return build_scene(occupancy, steps, wanted, glides, view=view)

    def _row(
        self,
        sheet: Sheet,
        top: float,
        occupancy: Occupancy,
        steps: Sequence[Step],
        arrows: bool,
        glides: Sequence[Glide] = (),
    ) -> None:
        size, left = occupancy.layout.size, MARGIN - 0.2
        if size[2] > 1:
            solid = Solid(size, top + 0.05, 3.0 if max(size) <= 6 else 5.6)
            solid.draw_scene(sheet, self._scene(occupancy, steps, glides), arrows)
            left = solid.left + solid.extent[0] + 0.1
        Layers(self.window, left, top, 11.5).draw_scene(
            sheet, self._scene(occupancy, steps, glides, True), arrows
        )


def _legend(scene: Scene) -> list[tuple[str, Any, str]]:
    looks = {Look.FREE, Look.OCCUPIED, *map(Look, np.unique(scene.cells.look).tolist())}
    entries = [
        ("wanted container", ROUTE, "ring"),
        ("its route", ROUTE, "arrow"),
        ("clearing", CLEARING, "arrow"),
    ]
    if scene.size[2] > 1:
        entries += [("up", FAINT, "up"), ("down", FAINT, "down")]
    return entries + [(look.caption, COLOURS[look], "square") for look in sorted(looks)]
