"""A layout's links and weak points."""

from __future__ import annotations

from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from cellstore_core.analysis.survey import Survey
from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import NO_CELL
from cellstore_core.motion.occupancy import Occupancy
from cellstore_core.pictures.layers import Layers, Window
from cellstore_core.pictures.sheet import FAINT, INK, MARGIN, WHITE, Sheet
from cellstore_core.pictures.solid import Solid
from cellstore_core.scene.build import build_scene, positions
from cellstore_core.scene.model import Points
from cellstore_core.scene.palette import CLEARING, COLOURS, Look, colours

_LINK = (0.42, 0.48, 0.58, 1.0)
_LIFT = (0.38, 0.54, 0.82, 1.0)
_CUT_OFF = (0.66, 0.67, 0.69, 1.0)
_UNREACHABLE = (0.8, 0.72, 0.92, 1.0)
_TRAPPED = (1.0, 0.9, 0.45, 1.0)


def draw_layout(layout: Layout, found: Survey, path: Path) -> None:
    scene, sheet = build_scene(Occupancy(layout)), Sheet()
    cells = scene.cells
    fill = colours(cells.look)
    marked = cells.look != Look.FREE
    legend: list[tuple[str, Any, str]] = [("link", _LINK, "line")]
    if layout.size[2] > 1:
        legend += [("link up", _LIFT, "up"), ("link down", _LIFT, "down")]
    legend += [(Look(look).caption, COLOURS[Look(look)], "square") for look in np.unique(cells.look[marked])]
    for caption, members, colour in (
        ("trapped when full", found.trapped, _TRAPPED),
        ("cannot be loaded", list(set(found.unreachable) - set(found.no_exit)), _UNREACHABLE),
        ("has no exit", list(set(found.no_exit) - set(found.unreachable)), CLEARING),
        ("cut off from all ports", list(set(found.no_exit) & set(found.unreachable)), _CUT_OFF),
    ):
        if (rows := np.isin(cells.index, members) & (cells.look == Look.FREE)).any():
            fill[rows], marked = colour, marked | rows
            legend.append((caption, colour, "square"))
    weak = positions(layout, [point.cell for point in found.weak_points])
    if len(weak):
        legend.append(("single point of failure", INK, "ring"))

    notable = np.concatenate([cells.at[marked], weak])
    titles = _distinct_levels(layout, notable)
    window = Window.around(layout.size, notable, list(titles))
    note = f"usable capacity {'' if found.usable_is_exact else 'at least '}{found.usable_capacity:,}"
    note += f" of {found.capacity:,}{window.omission(cells.at[np.isin(cells.at[:, 2], list(titles))])}"
    top, left = sheet.heading(0.2, " × ".join(map(str, layout.size)), note), MARGIN - 0.2
    if layout.size[2] > 1:
        solid = Solid(layout.size, top + 0.05, 3.1 if max(layout.size) <= 6 else 4.5)
        solid.draw_frame(sheet)
        faint = np.where((cells.look == Look.FREE)[:, None], fill * (1, 1, 1, 0.3), fill)
        solid.draw_cubes(sheet, cells.at[marked], faint[marked], 0.7)
        solid.draw_ports(sheet, scene)
        left = solid.left + solid.extent[0] + 0.1
    layers = Layers(
        window, left, top, 8.0 if max(layout.size) <= 6 else 13.5, cell=0.44 if max(layout.size) <= 6 else 0.3
    )
    layers.draw_frame(sheet, titles)
    layers.draw_squares(sheet, cells.at, 0.9, fill)
    draw_links(sheet, layers, layout)
    ports = cells.look != Look.FREE
    layers.draw_squares(sheet, cells.at[ports], 0.9, fill[ports] * (1, 1, 1, 0.85))
    layers.draw_squares(sheet, weak, 0.86, "none", [INK])
    for label in scene.port_labels:
        layers.draw_text(sheet, label.at, label.text, WHITE, bold=True)
    sheet.legend(sheet.height + 0.2, legend)
    sheet.save(path)


def _distinct_levels(layout: Layout, notable: Points) -> dict[int, str]:
    """The title of the first of each run of levels that are linked alike and have nothing to point out."""
    linked = np.column_stack([layout.neighbours != NO_CELL, layout.present]).reshape(-1, layout.size[2], 7)
    plain = np.bincount(notable[:, 2].astype(np.intp), minlength=layout.size[2]) == 0
    repeats = (linked[:, 1:] == linked[:, :-1]).all(axis=(0, 2)) & plain[1:] & plain[:-1]
    starts = [0, *(np.flatnonzero(~repeats) + 1).tolist(), layout.size[2]]
    return {z: f"z = {z}" + (f" to {end - 1}" if end > z + 1 else "") for z, end in pairwise(starts)}


def draw_links(sheet: Sheet, layers: Layers, layout: Layout) -> None:
    at = positions(layout, np.arange(layout.count))
    inside = layers.window.holds(at)
    for direction in (0, 2):
        ahead = layout.neighbours[:, direction]
        linked = inside & (ahead != NO_CELL) & inside[ahead]
        ends = np.stack([at[linked], at[ahead[linked]]], axis=1)
        sheet.lines(layers.project(ends), [_LINK], 3.5 * layers.cell)
    layers.draw_squares(sheet, at[layout.present], 0.15, [FAINT])
    for direction, shift in ((4, (0.24, -0.24)), (5, (0.24, 0.24))):
        lifts = at[layout.neighbours[:, direction] != NO_CELL]
        layers.draw_triangles(sheet, lifts, direction == 4, _LIFT, shift, 0.25)
