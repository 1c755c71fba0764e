"""A warehouse to and from the plain data of its file."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from dataclasses import asdict, fields
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from cellstore_core.inputs.schema import Locator, refuse, validated
from cellstore_core.layout import warehouse as model
from cellstore_core.layout.consistency import document_faults, layout_faults
from cellstore_core.layout.grid import Layout
from cellstore_core.layout.names import trimmed_apart
from cellstore_core.layout.warehouse import CellRule, Port, Region, Segment, Warehouse

FORMAT = 1

_SECTIONS: dict[str, Any] = {
    "motion": model.Motion,
    "weights": model.Weights,
    "energy": model.Energy,
    "transfer_time": model.TransferTime,
    "planning": model.Planning,
    "operation": model.Operation,
    "supervision": model.Supervision,
    "geometry": model.Geometry,
}


@cache
def warehouse_schema() -> dict[str, Any]:
    """The JSON Schema of the warehouse file."""
    return dict(json.loads(Path(__file__).with_name("warehouse.schema.json").read_bytes()))


def from_document(data: Any, source: str = "warehouse", line_of: Locator | None = None) -> Warehouse:
    """Check parsed YAML or JSON and build its warehouse.

    Raises InputError, in which `source` names the data and `line_of` supplies the line of a key.
    """
    data = validated(data, warehouse_schema(), source, line_of)
    refuse(document_faults(data), source, line_of)
    warehouse = _build(data)
    refuse(layout_faults(Layout(warehouse)), source, line_of)
    return warehouse


@lru_cache(maxsize=4)
def from_text(text: str) -> Warehouse:
    """The warehouse in a record's JSON. Every snapshot repeats it, and checking takes long."""
    return from_document(json.loads(text))


def _build(data: Mapping[str, Any]) -> Warehouse:
    limit = data.get("wear_limit", math.inf)
    limits = limit if isinstance(limit, Mapping) else dict.fromkeys("xyz", limit)
    sections = {
        key: kind(**{k: tuple(v) if isinstance(v, list) else v for k, v in data.get(key, {}).items()})
        for key, kind in _SECTIONS.items()
    }
    names = trimmed_apart(entry["name"] for entry in data["ports"])
    ports = [entry | {"name": names.get(entry["name"], entry["name"])} for entry in data["ports"]]
    return Warehouse(
        size=tuple(data["size"]),
        ports=tuple(Port(region=_region(entry), **_rest(entry)) for entry in ports),
        cells=tuple(_cell_rule(entry) for entry in data.get("cells", [])),
        aisles=tuple(_region(entry) for entry in data.get("aisles", [])),
        wear_limit=(limits.get("x", math.inf), limits.get("y", math.inf), limits.get("z", math.inf)),
        time_zone=data.get("time_zone", ""),
        max_mass=data.get("max_mass", 50.0),
        segments=tuple(Segment(region=_region(entry), **_rest(entry)) for entry in data.get("segments", [])),
        **sections,
    )


def to_document(warehouse: Warehouse) -> dict[str, Any]:
    """The data that `from_document` reads back as the same warehouse, with defaults left out."""
    data: dict[str, Any] = {"format": FORMAT, "size": list(warehouse.size)}
    if warehouse.cells:
        data["cells"] = [_entry(rule) for rule in warehouse.cells]
        for entry in data["cells"]:
            if entry.get("axes") == "":
                entry["axes"] = "none"
    if warehouse.aisles:
        data["aisles"] = [_place(region) for region in warehouse.aisles]
    data["ports"] = [_entry(port) for port in warehouse.ports]
    for key, kind in _SECTIONS.items():
        default = asdict(kind())
        stated = {k: v for k, v in asdict(getattr(warehouse, key)).items() if v != default[k]}
        if stated:
            data[key] = {k: list(v) if isinstance(v, tuple) else v for k, v in stated.items()}
    if limits := {axis: n for axis, n in zip("xyz", warehouse.wear_limit, strict=True) if n < math.inf}:
        data["wear_limit"] = limits
    if warehouse.time_zone:
        data["time_zone"] = warehouse.time_zone
    if warehouse.max_mass != Warehouse.max_mass:
        data["max_mass"] = warehouse.max_mass
    if warehouse.segments:
        data["segments"] = [_entry(segment) for segment in warehouse.segments]
    return data


def _region(entry: Mapping[str, Any]) -> Region:
    low, high = (entry["at"], entry["at"]) if "at" in entry else (entry["from"], entry["to"])
    return Region(tuple(low), tuple(high))


def _rest(entry: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in entry.items() if key not in ("at", "from", "to")}


def _cell_rule(entry: Mapping[str, Any]) -> CellRule:
    axes = entry.get("axes")
    return CellRule(_region(entry), "" if axes == "none" else axes, entry.get("repair"))


def _place(region: Region) -> dict[str, Any]:
    if region.low == region.high:
        return {"at": list(region.low)}
    return {"from": list(region.low), "to": list(region.high)}


def _entry(item: CellRule | Port | Segment) -> dict[str, Any]:
    entry: dict[str, Any] = {}
    for field in fields(item):
        value = getattr(item, field.name)
        if field.name == "region":
            entry.update(_place(value))
        elif value != field.default and value != {}:
            entry[field.name] = dict(value) if isinstance(value, Mapping) else value
    return entry
