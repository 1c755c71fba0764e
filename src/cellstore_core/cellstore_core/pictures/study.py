"""Plots of simulated runs."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from cellstore_core.inputs.wording import printable
from cellstore_core.layout.grid import Layout
from cellstore_core.motion.occupancy import Occupancy
from cellstore_core.pictures.wear import wear_figure
from cellstore_core.simulation.meter import FIGURES
from cellstore_core.simulation.study import Summary

_COMPARED = ("orders_per_hour", "unload_wait_mean", "wait_p95", "moves_per_order", "peak_drives", "peak_wear")
_MOST_LINES = 10
_MOST_MAPS = 4
_BINS = 96


def _label(summary: Summary) -> str:
    # A dollar sign would start a formula.
    return textwrap.fill(printable(summary.label), 36).replace("$", r"\$")


def comparison_figure(summaries: Sequence[Summary]) -> Figure:
    figure = Figure(figsize=(11, 2 * (0.9 + 0.33 * len(summaries))), layout="constrained")
    estimates = [summary.figures for summary in summaries]
    rows = np.arange(len(summaries))
    colours = [f"C{row % _MOST_LINES}" for row in rows]
    for axes, name in zip(figure.subplots(2, 3, sharey=True).flat, _COMPARED, strict=True):
        means, margins = np.nan_to_num([(e[name].mean, e[name].margin) for e in estimates]).T
        axes.barh(rows, means, xerr=margins if margins.any() else None, color=colours, capsize=3)
        axes.set_yticks(rows, [_label(summary) for summary in summaries])
        axes.set(title=FIGURES[name], ylim=(len(rows) - 0.5, -0.5), xlim=(0, None))
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def waits_figure(summaries: Sequence[Summary]) -> Figure:
    """How long orders waited, and when, in each scenario's first run."""
    figure = Figure(figsize=(11, 3.6), layout="constrained")
    shares, course = figure.subplots(1, 2)
    for summary in summaries[:_MOST_LINES]:
        times, waits = np.array(summary.runs[0].waits or [(0.0, math.nan)]).T
        levels = np.linspace(0, 100, 201)
        shares.plot(np.percentile(waits, levels), levels, label=f" {_label(summary)}")
        counts, edges = np.histogram(times / 3600, min(_BINS, 1 + len(times) // 10))
        sums, _ = np.histogram(times / 3600, edges, weights=waits)
        course.plot(
            (edges[1:] + edges[:-1]) / 2, np.where(counts, sums, math.nan) / np.maximum(counts, 1), ".-"
        )
    shares.set(xlabel="wait (s)", ylabel="orders done by then (%)", xlim=(0, None), ylim=(0, 101))
    course.set(xlabel="hours from the start", ylabel="mean wait (s)", ylim=(0, None))
    shares.legend(fontsize=8, loc="lower right")
    for axes in (shares, course):
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def course_figure(summaries: Sequence[Summary]) -> Figure:
    """The hours of each scenario's first run."""
    figure = Figure(figsize=(11, 6.5), layout="constrained")
    titles = {
        "orders": "orders accepted",
        "unload_wait_p95": "wait for an unload,\n95th percentile (s)",
        "queue_peak": "orders open, peak",
        "stock_peak": "containers, peak",
    }
    panels = figure.subplots(len(titles), sharex=True)
    for axes, (key, title) in zip(panels, titles.items(), strict=True):
        for summary in summaries[:_MOST_LINES]:
            points = np.array([(row["hour"], row[key]) for row in summary.runs[0].hours], dtype=np.float64)
            axes.plot(*points.T, ".", label=f" {_label(summary)}")
        axes.set(ylabel=title, ylim=(0, None))
        axes.spines[["top", "right"]].set_visible(False)
    panels[0].legend(fontsize=8)
    panels[-1].set_xlabel("hours from the start")
    return figure


def worn_figure(summaries: Sequence[Summary]) -> Figure:
    floors = {}
    for summary in summaries[:_MOST_MAPS]:
        occupancy = floors[summary.label] = Occupancy(Layout(summary.scenario.warehouse))
        for at, counts in summary.runs[0].wear.items():
            occupancy.wear[occupancy.layout.index(at)] = counts
    return wear_figure(floors)
