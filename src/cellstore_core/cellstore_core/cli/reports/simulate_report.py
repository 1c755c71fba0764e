"""The results of a simulation as a table, as JSON and as a page."""

from __future__ import annotations

import html
import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

from cellstore_core.cli.reports import report_text
from cellstore_core.cli.toolkit.columns import columns
from cellstore_core.cli.toolkit.page import html_page, html_picture, html_table
from cellstore_core.inputs.wording import how_many, printable
from cellstore_core.simulation.demand import Pattern
from cellstore_core.simulation.meter import FIGURES
from cellstore_core.simulation.study import Estimate, Summary

_MOST_PORTS = 24  # with a row of their own


def _table(summaries: Sequence[Summary]) -> tuple[list[str], list[list[str]]]:
    figures = [summary.figures for summary in summaries]
    rows = [[title, *(str(column[name]) for column in figures)] for name, title in FIGURES.items()]
    uses = [[{p["port"]: p["use"] for p in run.report["ports"]} for run in s.runs] for s in summaries]
    for port in list(dict.fromkeys(name for runs in uses for name in runs[0]))[:_MOST_PORTS]:
        shares = ([100 * (run[port] or 0.0) for run in runs if port in run] for runs in uses)
        rows.append([f"use of port {port} (% of the time)", *(str(Estimate.of(each)) for each in shares)])
    return ["", *(summary.label for summary in summaries)], rows


def _notes(summaries: Sequence[Summary]) -> list[str]:
    notes = []
    if (seeds := max(len(summary.runs) for summary in summaries)) > 1:
        notes.append(f"Means of {seeds} seeds, with their 95% confidence intervals.")
    limited = [summary for summary in summaries if min(summary.scenario.warehouse.wear_limit) < math.inf]
    if len(limited) < len(summaries):
        notes.append("Where the warehouse states no wear_limit, no cell falls due for service.")
    if any(not run.limit_reached for summary in limited for run in summary.runs):
        notes.append("Where no cell reached its wear limit, the days until then are extrapolated.")
    if not all(summary.scenario.window for summary in summaries):
        notes.append("Orders per hour follow the demand; --window 16 shows what the warehouse could do.")
    for summary in summaries:
        if refusals := sum((Counter(run.refusals) for run in summary.runs), Counter()):
            causes = ", ".join(f"{count} {code}" for code, count in refusals.most_common())
            notes.append(f"Not served in all runs of {summary.label}: {causes}.")
            if first := summary.runs[0].first_refusal:
                notes.append(f"The first is {first}")
    return notes


def as_text(summaries: Sequence[Summary]) -> str:
    return "\n".join(
        [columns(*_table(summaries), left=("",)), "", *map(printable, _notes(summaries))]
    ).rstrip()


def as_document(summaries: Sequence[Summary]) -> dict[str, Any]:
    return {"scenarios": list(map(_scenario_document, summaries))}


def _scenario_document(summary: Summary) -> dict[str, Any]:
    runs = [
        {
            "figures": {name: None if math.isnan(value) else value for name, value in run.figures.items()},
            "wear_limit_reached": run.limit_reached,
            "refusals": run.refusals,
            "first_refusal": run.first_refusal or None,
            "report": run.report,
            "hours": run.hours,
        }
        for run in summary.runs
    ]
    figures = {name: estimate.document() for name, estimate in summary.figures.items()}
    return {"label": summary.label, "figures": figures, "runs": runs}


def as_page(summaries: Sequence[Summary]) -> str:
    """One HTML file that needs nothing else."""
    from cellstore_core.pictures.study import comparison_figure, course_figure, waits_figure, worn_figure

    parts = ["<h2>Summary</h2>", *(f"<p>{html.escape(_verdict(summary))}</p>" for summary in summaries)]
    inputs = [_inputs(summary) for summary in summaries]
    rows = ([name, *(each[name] for each in inputs)] for name in inputs[0])
    parts += ["<h2>Inputs</h2>", html_table(["", *(summary.label for summary in summaries)], rows)]
    parts += ["<h2>Figures</h2>", html_table(*_table(summaries))]
    parts += (f"<p>{html.escape(note)}</p>" for note in _notes(summaries))
    parts += report_text.html_terms()
    plots = {"Comparison": comparison_figure} if len(summaries) > 1 else {}
    plots |= {"Waits, in the first run": waits_figure, "By the hour, in the first run": course_figure}
    plots |= {"Wear, in the first run": worn_figure}
    parts += (html_picture(title, draw(summaries)) for title, draw in plots.items())
    for summary in summaries:
        parts.append(f"<h1>Report of the first run: {html.escape(summary.label)}</h1>")
        parts += report_text.html_tables(summary.runs[0].report)
    return html_page("cellstore simulation", parts)


def _verdict(summary: Summary) -> str:
    mean = {name: estimate.mean for name, estimate in summary.figures.items()}
    served, open_orders = (how_many(round(mean[name]), "order") for name in ("orders_done", "queue_peak"))
    refused, failed = (f"{math.ceil(mean[name]):,}" for name in ("orders_not_accepted", "orders_failed"))
    waits = f" 95% of the unloads and shipments wait at most {mean['unload_wait_p95']:,.1f} s."
    return (
        f"{summary.label}: {served} served, {refused} refused when sent, and {failed} failed."
        + waits * (not math.isnan(mean["unload_wait_p95"]))
        + f" At the peaks, {mean['peak_occupancy']:.0f}% of the storage cells are occupied,"
        + f" with {open_orders} open."
    )


def _inputs(summary: Summary) -> dict[str, str]:
    scenario, warehouse, demand = summary.scenario, summary.scenario.warehouse, summary.scenario.demand
    motion, planning = warehouse.motion, warehouse.planning
    kinds = Counter(port.kind for port in warehouse.ports)
    limits = ((motion.max_parallel, "moves"), (motion.max_drives, "drives"))
    if isinstance(demand, Pattern):
        orders = f"made up: {demand.rate:,g} a day for {demand.days:g} days"
        stock = f"{demand.fill:.0%} of the cells"
    else:
        hours = (demand.orders[-1][0] if demand.orders else 0.0) / 3600
        orders = f"{len(demand.orders):,} from a file" + f", over {hours:,.1f} h" * (not scenario.window)
        stock = f"{len(demand.stock):,} containers" + f", filled up to {demand.fill:.0%}" * bool(demand.fill)
    return {
        "size": f"{' × '.join(map(str, warehouse.size))} cells",
        "ports": ", ".join(f"{count} {kind}" for kind, count in kinds.items()) or "none",
        "power limit": ", ".join(f"{most} {what} at once" for most, what in limits if most) or "none",
        "planner": f"{planning.planner}, for the least {planning.objective}, effort {planning.effort:g}",
        "orders": orders,
        "sent": f"to keep {scenario.window:,} open" if scenario.window else "at their times",
        "opening stock": stock,
        "announced": f"{scenario.announce:,g} s ahead" if scenario.announce else "no",
        "handling at a port": f"{scenario.handling:,g} s",
        "failures": f"{scenario.failures:g} cells a day, for {scenario.repair:,g} s each",
        "runs": str(len(summary.runs)),
    }
