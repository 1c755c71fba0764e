"""Warehouse files, in YAML or JSON."""

from __future__ import annotations

import difflib
from typing import Any

import yaml

from cellstore_core.errors import InputError
from cellstore_core.inputs.limits import MAX_WAREHOUSE_BYTES
from cellstore_core.inputs.schema import Flaw, bare_value, refuse
from cellstore_core.inputs.strict_yaml import parse_yaml
from cellstore_core.inputs.text import FilePath, read_text
from cellstore_core.layout.document import from_document, to_document
from cellstore_core.layout.planners import find_planner
from cellstore_core.layout.warehouse import Warehouse


def read_warehouse(path: FilePath) -> Warehouse:
    """Read and check a warehouse file. Raises InputError, naming the line and the fix."""
    parsed = parse_yaml(read_text(path, MAX_WAREHOUSE_BYTES), str(path), "format, size and ports")
    warehouse = from_document(parsed.data, str(path), parsed.line_of)
    try:  # only here: a state folder has to open although its planner is gone
        find_planner(warehouse.planning.planner)
    except InputError as error:
        refuse([Flaw(("planning", "planner"), error.message)], str(path), parsed.line_of)
    return warehouse


def dump_warehouse(warehouse: Warehouse) -> str:
    """YAML that `read_warehouse` reads back as the same warehouse."""
    data = to_document(warehouse)
    for key in ("cells", "aisles", "ports", "segments"):
        if key in data:
            data[key] = [_OneLine(entry) for entry in data[key]]
    return yaml.dump(
        data, Dumper=_Dumper, sort_keys=False, default_flow_style=None, allow_unicode=True, width=1 << 20
    )


class _OneLine(dict[str, Any]):
    pass


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


def _text(dumper: _Dumper, text: str) -> yaml.ScalarNode:
    plain = text.isprintable() and isinstance(bare_value(text), str)
    return dumper.represent_scalar("tag:yaml.org,2002:str", text, None if plain else '"')


def _one_line(dumper: _Dumper, entry: _OneLine) -> yaml.MappingNode:
    return dumper.represent_mapping("tag:yaml.org,2002:map", entry, flow_style=True)


_Dumper.add_representer(str, _text)
_Dumper.add_representer(_OneLine, _one_line)


def difference(old: Warehouse, new: Warehouse) -> str:
    before, after = (dump_warehouse(warehouse).splitlines() for warehouse in (old, new))
    return "\n".join(difflib.unified_diff(before, after, "in force", "file", n=1, lineterm=""))
