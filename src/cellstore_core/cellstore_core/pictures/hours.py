"""Orders and lines over the hours of a report."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import datetime, tzinfo

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

_LABELS = 12


def hours_figure(rows: Sequence[Mapping[str, float]], zone: tzinfo | None) -> Figure:
    figure = Figure((10, 3.2), layout="constrained")
    axes, places = figure.subplots(), np.arange(len(rows))
    for shift, key in ((-0.2, "orders"), (0.2, "lines")):
        axes.bar(places + shift, [row[key] for row in rows], 0.4, label=key)
    labelled = places[:: -(-len(rows) // _LABELS)]
    axes.set_xticks(
        labelled, [datetime.fromtimestamp(rows[n]["since"], zone).strftime("%d %b\n%H:%M") for n in labelled]
    )
    hours = round((rows[1]["since"] - rows[0]["since"]) / 3600) if len(rows) > 1 else 1
    axes.set_ylabel("in the hour from then" if hours == 1 else f"in the {hours} hours from then")
    axes.set_xlim(-1, max(len(rows), 4))
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(frameon=False)
    return figure
