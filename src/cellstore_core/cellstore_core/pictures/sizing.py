"""Cost against waiting time, of the warehouses that sizing has looked at."""

from __future__ import annotations

import math
from pathlib import Path

from matplotlib.figure import Figure

from cellstore_core.pictures.sheet import FAINT, INK, save_figure
from cellstore_core.scene.palette import CLEARING
from cellstore_core.sizing.search import Sizing


def draw_sizing(sizing: Sizing, path: Path) -> None:
    figure = Figure(figsize=(8, 4.6), layout="constrained")
    axes, target = figure.subplots(), sizing.requirements.p95
    runs = [attempt for attempt in sizing.tried if attempt.p95 < math.inf]
    ladder = sizing.ladder
    axes.step(
        [c.price for c in ladder],
        [c.estimate for c in ladder],
        ":",
        where="post",
        color=FAINT,
        label="estimated",
    )
    kinds = (
        ("inferred from the busiest stretch", "o", "white", [a for a in runs if not a.whole]),
        ("all orders", "o", INK, [a for a in runs if a.whole and not a.measured.cut_short]),
        ("all orders, given up", "x", INK, [a for a in runs if a.whole and a.measured.cut_short]),
    )
    for label, marker, fill, some in kinds:
        if some:
            axes.plot([a.cost for a in some], [a.p95 for a in some], marker, color=INK, mfc=fill, label=label)
    if best := sizing.best:
        axes.plot(best.cost, best.p95, "o", ms=14, mfc="none", mew=2, color=CLEARING, label="chosen")
    axes.axhline(target, color=CLEARING, lw=1, label="target")
    longest = 1.3 * max([target, *(attempt.p95 for attempt in runs)])
    axes.set(xlabel="cost", ylabel="wait for an unload, 95th percentile (s)", ylim=(0, longest or 1))
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="0.92")
    axes.legend(frameon=False)
    save_figure(figure, path)
