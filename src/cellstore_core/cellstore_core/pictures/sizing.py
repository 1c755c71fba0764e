"""What a buyer sees of sizing: the design, cost against service, and the people by the hour."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from cellstore_core.layout.grid import Layout, axis_letters
from cellstore_core.motion.occupancy import Occupancy
from cellstore_core.pictures.sheet import FAINT, INK, MARGIN, Sheet
from cellstore_core.pictures.solid import Solid
from cellstore_core.scene.build import build_scene
from cellstore_core.scene.palette import CLEARING, COLOURS, Look, colours
from cellstore_core.sizing.operation import Hour
from cellstore_core.sizing.search import Sizing
from cellstore_core.sizing.target import Measure

_BY_AXES = np.array([(0.84, 0.86, 0.89, 1.0), (0.62, 0.76, 0.9, 1.0), (0.2, 0.4, 0.78, 1.0)])  # 1, 2 or 3
_TITLES = {
    Measure.P95: "wait for an unload, 95th percentile (s)",
    Measure.ON_TIME: "shipments on time",
    Measure.LINES_PER_HOUR: "lines an hour",
}


def design_figure(layout: Layout) -> Figure:
    """The cells that can be seen from outside, coloured by their drives."""
    scene, sheet = build_scene(Occupancy(layout)), Sheet()
    cells, solid = scene.cells, Solid(layout.size, MARGIN + 0.3, 7.5)
    axes = layout.axes[cells.index] & (0b111 if layout.size[2] > 1 else 0b011)
    counts = sum(axes >> axis & 1 for axis in range(3))
    is_port = cells.look >= Look.LOAD_PORT
    fill = np.where(is_port[:, None], colours(cells.look), _BY_AXES[counts - 1])
    seen = (cells.at == (layout.size[0] - 1, 0, layout.size[2] - 1)).any(axis=1)
    solid.draw_frame(sheet)
    solid.draw_cubes(sheet, cells.at[seen], fill[seen], 0.96)
    solid.draw_ports(sheet, scene)
    legend = [
        (f"drives along {', '.join(axis_letters(mask))}", _BY_AXES[mask.bit_count() - 1], "square")
        for mask in np.unique(axes[~is_port]).tolist()
    ]
    legend += [(Look(look).caption, COLOURS[Look(look)], "square") for look in np.unique(cells.look[is_port])]
    sheet.legend(sheet.height + 0.2, legend)
    return sheet.figure()


def service_figure(sizing: Sizing) -> Figure:
    """Each point has its number among the attempts."""
    figure = Figure(figsize=(8, 4.6), layout="constrained")
    axes, target = figure.subplots(), sizing.requirements.target
    runs = [attempt for attempt in sizing.tried if attempt.service.strain < math.inf]
    kinds = (
        ("inferred from a short run", "o", "white", [a for a in runs if not a.whole]),
        ("all orders", "o", INK, [a for a in runs if a.whole and not a.measured.cut_short]),
        ("all orders, given up", "x", INK, [a for a in runs if a.whole and a.measured.cut_short]),
    )
    for label, marker, fill, some in (kind for kind in kinds if kind[3]):
        values = [attempt.service.value for attempt in some]
        axes.plot([a.cost for a in some], values, marker, color=INK, mfc=fill, label=label)
    if checked := [attempt for attempt in runs if attempt.others]:
        spreads = [[each.value for each in (a.service, *a.others)] for a in checked]
        ends = [*map(min, spreads)], [*map(max, spreads)]
        axes.vlines([a.cost for a in checked], *ends, color=FAINT, label="on other demand")
    if best := sizing.best:
        axes.plot(
            best.cost, best.service.value, "o", ms=14, mfc="none", mew=2, color=CLEARING, label="chosen"
        )
    axes.axhline(target.level, color=CLEARING, lw=1, label="target")
    axes.margins(0.15)
    axes.autoscale_view()
    points: dict[tuple[float, ...], tuple[tuple[float, float], list[str]]] = {}
    for attempt in runs:  # points that lie together share a label
        at = (attempt.cost, attempt.service.value)
        area = tuple(np.round(axes.transLimits.transform(at) * (8, 12)))
        points.setdefault(area, (at, []))[1].append(str(sizing.tried.index(attempt) + 1))
    for at, numbers in points.values():
        axes.annotate(", ".join(numbers), at, (8, 7), textcoords="offset points", size=9)
    if target.measure is Measure.ON_TIME:
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.set_yticks([tick for tick in axes.get_yticks() if axes.get_ylim()[0] <= tick <= 1.0001])
    axes.set(xlabel="cost", ylabel=_TITLES[target.measure])
    _finish(axes)
    return figure


def staffing_figure(hours: Sequence[Hour]) -> Figure:
    figure = Figure(figsize=(8, 3), layout="constrained")
    axes, (starts, staffed, busy) = figure.subplots(), zip(*hours, strict=True)
    axes.bar(starts, staffed, 0.94, align="edge", color=_BY_AXES[0], label="at the stations")
    axes.bar(starts, busy, 0.94, align="edge", color=_BY_AXES[2], label="handling a container")
    axes.set(xlabel="hour of the day", ylabel="people", xlim=(0, 24), xticks=range(0, 25, 2))
    _finish(axes)
    return figure


def _finish(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="0.92")
    axes.set_axisbelow(True)
    axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
