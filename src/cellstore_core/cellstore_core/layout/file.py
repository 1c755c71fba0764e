"""Warehouse files, in YAML or JSON."""

from __future__ import annotations

import yaml

from cellstore_core.inputs.limits import MAX_WAREHOUSE_BYTES
from cellstore_core.inputs.text import FilePath, read_text
from cellstore_core.layout.document import from_document, to_document
from cellstore_core.layout.warehouse import Warehouse


def read_warehouse(path: FilePath) -> Warehouse:
    return from_document(yaml.safe_load(read_text(path, MAX_WAREHOUSE_BYTES)), str(path))


def dump_warehouse(warehouse: Warehouse) -> str:
    return yaml.safe_dump(to_document(warehouse), sort_keys=False, default_flow_style=None, allow_unicode=True)
