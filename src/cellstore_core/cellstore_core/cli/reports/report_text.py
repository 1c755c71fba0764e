"""The report of a span of time, as tables and as one HTML page."""

from __future__ import annotations

import html
import math
from collections.abc import Iterator, Sequence
from datetime import datetime, tzinfo
from typing import Any

from cellstore_core.cli.toolkit.columns import columns
from cellstore_core.cli.toolkit.page import html_page, html_picture, html_table

_SHIPMENTS_SHOWN = 20
_TERMS = (
    "A wait lasts from an order's acceptance until a person has its container, or else to its end."
    " A shipment waits until its last line is picked.",
    "An order is late if its wait ends after its due time.",
    "A refused order was never accepted. A failed one was accepted, and could not be carried out.",
    "A station-hour is an hour in which a station had a container on its way or in front of its person."
    " Of each visit, at most the last five minutes count.",
)

Figures = dict[str, Any]
_Section = tuple[str, Sequence[str], list[list[str]]]


def as_text(report: Figures, zone: tzinfo | None) -> str:
    tables = (columns(header, rows, left=header[:1]) for _, header, rows in _sections(report) if rows)
    return "\n\n".join([_span(report, zone), *tables])


def as_page(report: Figures, zone: tzinfo | None) -> str:
    from cellstore_core.pictures.hours import hours_figure

    parts = [
        f"<p>{html.escape(_span(report, zone))}</p>",
        html_picture("By the hour", hours_figure(report["by_hour"], zone)),
    ]
    return html_page("cellstore report", [*parts, *html_tables(report), *html_terms()])


def html_terms() -> list[str]:
    return ["<h2>Terms</h2>", *(f"<p>{term}</p>" for term in _TERMS)]


def html_tables(report: Figures) -> list[str]:
    return [
        f"<h2>{title}</h2>{html_table(header, rows)}" for title, header, rows in _sections(report) if rows
    ]


def _span(report: Figures, zone: tzinfo | None) -> str:
    since, until = (
        datetime.fromtimestamp(report[end], zone).strftime("%Y-%m-%d %H:%M:%S") for end in ("since", "until")
    )
    length, working = _duration(report["until"] - report["since"]), _duration(report["working"])
    return f"From {since} to {until}: {length}, with {working} of work"


def _sections(report: Figures) -> Iterator[_Section]:
    orders, lines, fill, halted = (report[key] for key in ("orders", "lines", "fill", "halted"))
    yield (
        "Work",
        ("work", "number", "an hour"),
        [
            ["orders done", f"{orders['done']:,}", _number(orders["per_hour"], "{:,.1f}")],
            *([f"orders {key}", f"{orders[key]:,}", ""] for key in ("late", "failed", "cancelled")),
            ["shipments done", f"{orders['shipments']:,}", ""],
            ["lines picked", f"{lines['picked']:,}", _number(lines["per_hour"], "{:,.1f}")],
            ["lines short", f"{lines['short']:,}", ""],
            ["pieces picked", f"{lines['pieces']:,}", ""],
        ],
    )
    yield from _picking_sections(report["picking"])
    waits = [
        [op, f"{w['count']:,}", *(_duration(w[key]) for key in ("mean", "p95", "longest"))]
        for op, w in report["waits"].items()
    ]
    yield "Waits", ("wait of", "orders", "mean", "95%", "longest"), waits
    ports = [
        [
            p["port"],
            *(f"{p[key]:,}" for key in ("in", "out", "visits")),
            _number(p["use"], "{:.1%}"),
            _duration(p["wait_between"]),
        ]
        for p in report["ports"]
    ]
    yield "Ports", ("port", "in", "out", "visits", "in use", "wait between visits"), ports
    levels = ("start", "mean", "peak", "end")
    shares = [f"{fill[key]:.1%}" for key in levels]
    yield "Fill", ("fill", *levels), [[f"of {fill['cells']:,} cells", *shares]]
    trouble = [[f"time {mode}", _duration(seconds)] for mode, seconds in halted.items()]
    trouble += [[f"{event} events", f"{number:,}"] for event, number in report["faults"].items()]
    yield "Faults and halts", ("trouble", "total"), trouble


def _picking_sections(picking: Figures) -> Iterator[_Section]:
    figures = [
        ["station-hours", f"{picking['station_hours']:,.2f}"],
        ["lines a station-hour", _number(picking["lines_per_station_hour"], "{:,.0f}")],
        ["visits a line", _number(picking["visits_per_line"], "{:.2f}")],
        ["shipments on time", _number(picking["on_time"], "{:.1%}")],
    ]
    yield "Picking", ("picking", "figure"), figures if picking["station_hours"] else []
    shipments = [
        [
            each["id"],
            each["port"] or "-",
            f"{each['lines']:,}",
            _duration(each["assigned"] and max(0.0, each["assigned"] - each["accepted"])),
            _duration(each["assigned"] and max(0.0, each["ended"] - each["assigned"])),
            _duration(each["ended"] - each["due"]) if each["ended"] > (each["due"] or math.inf) else "",
        ]
        for each in picking["shipments"][-_SHIPMENTS_SHOWN:]
    ]
    yield "Last shipments", ("shipment", "port", "lines", "waited", "took", "late by"), shipments


def _number(value: float | None, form: str) -> str:
    return "-" if value is None else form.format(value)


def _duration(seconds: float | None) -> str:
    if seconds is None or seconds < 120:
        return _number(seconds, "{:.1f} s")
    return f"{seconds / 60:.1f} min" if seconds < 7200 else f"{seconds / 3600:,.1f} h"
