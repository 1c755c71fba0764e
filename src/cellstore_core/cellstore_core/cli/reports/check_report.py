"""The findings of `check` as JSON and as text."""

from __future__ import annotations

from typing import Any

import numpy as np

from cellstore_core.analysis.survey import MOST_FREE_TRIED, Survey, WeakPoint
from cellstore_core.inputs.wording import how_many, printable, show
from cellstore_core.layout.consistency import layout_warnings, name_cells
from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import NO_CELL

_LISTED = 8


def findings_document(layout: Layout, found: Survey, bus_warnings: list[str]) -> dict[str, Any]:
    return {
        "size": layout.size,
        "cells": int(layout.present.sum()),
        "storage_cells": layout.storage_cells,
        "links": _links(layout),
        "capacity": found.capacity,
        "usable_capacity": found.usable_capacity,
        "usable_capacity_is_exact": found.usable_is_exact,
        "unreachable": list(map(layout.coord, found.unreachable)),
        "no_exit": list(map(layout.coord, found.no_exit)),
        "trapped_when_full": list(map(layout.coord, found.trapped)),
        "single_points_of_failure": [
            {"at": layout.coord(p.cell), "from_loading": p.from_loading, "from_unloading": p.from_unloading}
            for p in found.weak_points
        ],
        "warnings": [*layout_warnings(layout), *bus_warnings],
    }


def findings_text(source: str, layout: Layout, found: Survey, bus_warnings: list[str]) -> str:
    warehouse = layout.warehouse
    ports = [f"{port.name} ({port.kind}{'' if port.open else ', closed'})" for port in warehouse.ports]
    segments = [f"{segment.name} ({segment.driver})" for segment in warehouse.bus_segments]
    size = " x ".join(map(str, layout.size))
    usable = f"{'' if found.usable_is_exact else 'at least '}{found.usable_capacity:,}"
    facts = {
        "Cells": f"{layout.present.sum():,} in {size}, of which {layout.storage_cells:,} store",
        "Links": f"{_links(layout):,}",
        "Ports": _some(ports),
        "Segments": _some(segments),
        "Capacity": f"{found.capacity:,}, with min_free {warehouse.planning.min_free}",
        "Usable capacity": f"{usable}, of which any one can always be brought out",
        "Unreachable from a load port": _cells(layout, found.unreachable),
        "No way to an unload port": _cells(layout, found.no_exit),
        "Trapped when full": _cells(layout, found.trapped),
        "Single points of failure": f"{len(found.weak_points) or 'none'}",
    }
    lines = [f"{source} is valid.", "", *(f"{title + ':':<30}{text}" for title, text in facts.items())]
    lines += [f"  {_weak_point(layout, point)}" for point in found.weak_points[:_LISTED]]
    if len(found.weak_points) > _LISTED:
        lines.append(f"  and {len(found.weak_points) - _LISTED:,} more; --json lists them all")
    if notes := [*_advice(layout, found), *layout_warnings(layout), *bus_warnings]:
        lines += ["", *(f"Warning: {note}" for note in notes)]
    return printable("\n".join(lines))


def _advice(layout: Layout, found: Survey) -> list[str]:
    if not found.usable_is_exact:
        return [f"even {MOST_FREE_TRIED} free cells leave containers trapped; add links that close loops"]
    if not 0 < found.usable_capacity < found.capacity:
        return []
    risk = f"with more than {found.usable_capacity:,} inside, a container may be unable to get out"
    if found.usable_parts > 1:
        return [
            f"{risk}. The store has {found.usable_parts} unconnected parts, and each needs its own free cells"
        ]
    if set(found.no_exit) - set(found.unreachable):
        return [f"{risk}. Some load ports lead to cells that have no exit; link them or add an unload port"]
    return [f"{risk}; add links, or set planning.min_free to {layout.storage_cells - found.usable_capacity}"]


def _weak_point(layout: Layout, point: WeakPoint) -> str:
    port = layout.port_at(point.cell)
    losses = {"loading": point.from_loading, "unloading": point.from_unloading}
    if point.from_loading == point.from_unloading:
        losses = {"loading and unloading": point.from_loading}
    cut = " and ".join(f"{how_many(count, 'cell')} from {what}" for what, count in losses.items() if count)
    return f"{show(layout.coord(point.cell))}{f', port {port.name},' if port else ''} would cut off {cut}"


def _links(layout: Layout) -> int:
    return int(np.count_nonzero(layout.neighbours != NO_CELL)) // 2


def _cells(layout: Layout, cells: list[int]) -> str:
    return f"{how_many(len(cells), 'cell')}: {name_cells(layout, cells)}" if cells else "none"


def _some(names: list[str]) -> str:
    more = f" and {len(names) - _LISTED:,} more" if len(names) > _LISTED else ""
    return ", ".join(names[:_LISTED]) + more or "none"
