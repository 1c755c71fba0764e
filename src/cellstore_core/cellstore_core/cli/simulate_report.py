"""The results of a simulation as a table, as JSON and as a page."""

from __future__ import annotations

import base64
import html
import io
import math
from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from cellstore_core.cli.columns import columns
from cellstore_core.inputs.wording import printable
from cellstore_core.simulation.meter import FIGURES
from cellstore_core.simulation.study import Summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; max-width: 70rem; margin: 2rem auto; padding: 0 1rem }
div { overflow-x: auto } table { border-collapse: collapse } img { max-width: 100% }
th, td { padding: .2rem .8rem; text-align: right; border-bottom: 1px solid #dde } td { white-space: nowrap }
th:first-child, td:first-child { text-align: left }
"""


def _table(summaries: Sequence[Summary]) -> tuple[list[str], list[list[str]]]:
    figures = [summary.figures for summary in summaries]
    rows = [[title, *(str(column[name]) for column in figures)] for name, title in FIGURES.items()]
    return ["", *(summary.label for summary in summaries)], rows


def _notes(summaries: Sequence[Summary]) -> list[str]:
    notes = []
    if (seeds := max(len(summary.runs) for summary in summaries)) > 1:
        notes.append(f"Means of {seeds} seeds, with their 95% confidence intervals.")
    if any(not run.limit_reached for summary in summaries for run in summary.runs):
        notes.append("Where no cell reached its wear limit, the days until then are extrapolated.")
    if not all(summary.scenario.window for summary in summaries):
        notes.append("Orders per hour follow the demand; --window 16 shows what the warehouse could do.")
    for summary in summaries:
        if refusals := sum((Counter(run.refusals) for run in summary.runs), Counter()):
            causes = ", ".join(f"{count} {code}" for code, count in refusals.most_common())
            notes.append(f"Not served in all runs of {summary.label}: {causes}.")
    return notes


def as_text(summaries: Sequence[Summary]) -> str:
    return "\n".join(
        [columns(*_table(summaries), left=("",)), "", *map(printable, _notes(summaries))]
    ).rstrip()


def as_document(summaries: Sequence[Summary]) -> dict[str, Any]:
    return {
        "scenarios": [
            {
                "label": summary.label,
                "figures": {name: estimate.document() for name, estimate in summary.figures.items()},
                "runs": [
                    {
                        "figures": {
                            name: None if math.isnan(value) else value for name, value in run.figures.items()
                        },
                        "wear_limit_reached": run.limit_reached,
                        "refusals": run.refusals,
                    }
                    for run in summary.runs
                ],
            }
            for summary in summaries
        ]
    }


def as_page(summaries: Sequence[Summary]) -> str:
    """One HTML file that needs nothing else."""
    from cellstore_core.pictures.study import comparison_figure, waits_figure, worn_figure

    def row(tag: str, texts: list[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts) + "</tr>"

    header, rows = _table(summaries)
    plots = {"Comparison": comparison_figure} if len(summaries) > 1 else {}
    plots |= {"Waits, in the first run": waits_figure, "Wear, in the first run": worn_figure}
    return "\n".join(
        [
            '<!doctype html><html lang="en"><meta charset="utf-8"><title>cellstore simulation</title>',
            f"<style>{_STYLE}</style><h1>cellstore simulation</h1>",
            f"<div><table>{row('th', header)}{''.join(row('td', texts) for texts in rows)}</table></div>",
            *(f"<p>{html.escape(note)}</p>" for note in _notes(summaries)),
            *(
                f'<h2>{title}</h2><img alt="{title}" src="{_embedded(draw(summaries))}">'
                for title, draw in plots.items()
            ),
            "</html>",
        ]
    )


def _embedded(figure: Figure) -> str:
    from cellstore_core.pictures.sheet import save_figure

    picture = io.BytesIO()
    save_figure(figure, picture)
    return "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode()
