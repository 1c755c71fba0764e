"""What a schema cannot say about a warehouse: how its parts have to fit together."""

from __future__ import annotations

import hashlib
import math
import re
import zoneinfo
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cellstore_core.inputs.limits import MAX_CELLS, MAX_REGION_CELLS
from cellstore_core.inputs.schema import Flaw
from cellstore_core.inputs.wording import name_fault, show, suggest
from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import DRIVES_VERTICAL, NO_CELL

_TOKEN = re.compile(r"[A-Za-z](_?[A-Za-z0-9]){0,40}")


def segment_token(name: str) -> str:
    """A segment's or port's name, made safe for a ROS name and a file name. Most stay as they are."""
    if _TOKEN.fullmatch(name):
        return name
    readable = "_".join(re.findall(r"[A-Za-z0-9]+", name[:40]))
    return "_".join(filter(None, ["s", readable, hashlib.sha256(name.encode()).hexdigest()[:8]]))


def document_faults(data: Mapping[str, Any]) -> Iterator[Flaw]:
    """What is wrong with data that fits the schema, short of building its layout."""
    size = data["size"]
    if math.prod(size) > MAX_CELLS:
        yield Flaw(
            ("size",), f"{math.prod(size):,} cells is over the limit of {MAX_CELLS:,}; make it smaller"
        )
        return
    covered = 0
    for key in ("cells", "aisles", "ports", "segments"):
        for index, entry in enumerate(data.get(key, [])):
            if fault := _region_fault(entry, size):
                yield Flaw((key, index, *fault.path), fault.message)
            elif "from" in entry:
                covered += math.prod(b - a + 1 for a, b in zip(entry["from"], entry["to"], strict=True))
            if key == "cells" and not {"axes", "repair"} & entry.keys():
                yield Flaw((key, index), "sets nothing; add axes or repair")
        if covered > MAX_REGION_CELLS:
            yield Flaw((key,), f"the regions cover over {MAX_REGION_CELLS:,} cells in all; use fewer")
            return
    yield from _name_faults(data["ports"], "ports")
    yield from _name_faults(data.get("segments", []), "segments")
    if re.search(r"^/|\s", frame := data.get("geometry", {}).get("frame", "a")) or name_fault(frame):
        yield Flaw(("geometry", "frame"), f"{show(frame)} is no frame name; remove spaces and a leading /")
    if (zone := data.get("time_zone")) is not None and zone not in (known := zoneinfo.available_timezones()):
        advice = suggest(zone, sorted(known)) if known else "install the package tzdata"
        yield Flaw(("time_zone",), f"{show(zone)} is no time zone such as Europe/Berlin; {advice}")


def layout_faults(layout: Layout) -> Iterator[Flaw]:
    warehouse = layout.warehouse
    if not layout.present.any():
        yield Flaw(("cells" if warehouse.cells else "aisles",), "no cell is left; remove fewer")
        return
    yield from _port_faults(layout)
    yield from _segment_faults(layout)
    if not warehouse.motion.lifts and (layout.neighbours[:, 4] != NO_CELL).any():
        yield Flaw(
            ("motion", "max_drives"), f"a move up or down runs {DRIVES_VERTICAL} drives; allow that many"
        )
    if warehouse.planning.min_free > max(layout.storage_cells, 1):
        yield Flaw(("planning", "min_free"), f"only {layout.storage_cells} cells store; lower it")


def layout_warnings(layout: Layout) -> list[str]:
    """What is legal, and probably a mistake."""
    warehouse = layout.warehouse
    linked = (layout.neighbours != NO_CELL).any(axis=1)
    warnings = []
    if len(isolated := np.flatnonzero(layout.present & ~linked)):
        warnings.append(f"isolated, with no link to a neighbour: {name_cells(layout, isolated)}")
    solid = np.pad(layout.present.reshape(layout.size), 1)
    buried = np.logical_and.reduce([np.roll(solid, way, axis) for axis in range(3) for way in (1, -1)])
    buried = buried[1:-1, 1:-1, 1:-1].reshape(-1)
    for port in warehouse.ports:
        cells, name = layout.cells_in(port.region), f"port {show(port.name)}"
        if missing := layout.present.reshape(layout.size)[port.region.slices].size - len(cells):
            warnings.append(f"{name} covers {missing} places where there is no cell")
        if len(enclosed := cells[buried[cells]]):
            warnings.append(f"{name} has no open face at {name_cells(layout, enclosed)}: cells surround it")
        if not linked[cells].any():
            warnings.append(f"{name} has no link to any other cell")
    for segment in warehouse.segments:
        if not len(layout.cells_in(segment.region)):
            warnings.append(f"segment {show(segment.name)} has no cell")
    for op in ("load", "unload"):
        if not any(port.serves(op) for port in warehouse.ports):
            warnings.append(f"no open port can {op}")
    if warehouse.motion.trains and warehouse.motion.max_parallel == 1:
        warnings.append("trains cannot run, as max_parallel is 1")
    return warnings


def name_cells(layout: Layout, cells: NDArray[np.intp] | list[int], most: int = 6) -> str:
    named = ", ".join(show(layout.coord(cell)) for cell in cells[:most])
    return f"{named} and {len(cells) - most:,} more" if len(cells) > most else named


def _region_fault(entry: Mapping[str, Any], size: list[int]) -> Flaw | None:
    keys = [key for key in ("at", "from", "to") if key in entry]
    if keys not in (["at"], ["from", "to"]):
        return Flaw((), f"has {' and '.join(keys) or 'no place'}; give either at, or both from and to")
    for key in keys:
        if any(value >= extent for value, extent in zip(entry[key], size, strict=True)):
            last = show([extent - 1 for extent in size])
            return Flaw((key,), f"{show(entry[key])} is outside; cells run from [0, 0, 0] to {last}")
    low, high = (list(map(pick, entry[keys[0]], entry[keys[-1]])) for pick in (min, max))
    if low != entry[keys[0]]:
        return Flaw(("from",), f"lies beyond to; write from: {show(low)}, to: {show(high)}")
    return None


def _name_faults(entries: list[Mapping[str, Any]], key: str) -> Iterator[Flaw]:
    first: dict[str, int] = {}
    for index, entry in enumerate(entries):
        name = entry["name"]
        if fault := name_fault(name):
            yield Flaw((key, index, "name"), fault)
        elif (other := first.setdefault(segment_token(name) if key == "segments" else name, index)) != index:
            yield Flaw((key, index, "name"), f"{show(name)} also names {key}[{other}]; give each its own")
        if "driver" in entry and (fault := name_fault(entry["driver"])):
            yield Flaw((key, index, "driver"), fault)


def _port_faults(layout: Layout) -> Iterator[Flaw]:
    ports = layout.warehouse.ports
    for index, port in enumerate(ports):
        cells = layout.cells_in(port.region)
        if not len(cells):
            where = show(port.region.low)
            yield Flaw(("ports", index), f"there is no cell at {where} for {show(port.name)}; move the port")
        elif len(shared := cells[layout.port_index[cells] != index]):
            other = ports[layout.port_index[shared[0]]].name
            yield Flaw(
                ("ports", index),
                f"{show(port.name)} overlaps {show(other)} at {name_cells(layout, shared)}; "
                "move one, or use one port of kind both",
            )


def _segment_faults(layout: Layout) -> Iterator[Flaw]:
    segments = layout.warehouse.segments
    owner = np.full(layout.count, -1, dtype=np.int32)
    for index, segment in enumerate(segments):
        cells = layout.cells_in(segment.region)
        if len(shared := cells[owner[cells] >= 0]):
            other = segments[owner[shared[0]]].name
            yield Flaw(
                ("segments", index),
                f"{show(segment.name)} overlaps {show(other)} at {name_cells(layout, shared)}; "
                "put each cell in exactly one",
            )
        owner[cells] = index
    if segments and len(left := np.flatnonzero(layout.present & (owner < 0))):
        yield Flaw(("segments",), f"no segment has {name_cells(layout, left)}; put each cell in exactly one")
