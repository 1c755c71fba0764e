"""The optional libraries that the console's pages need."""

from __future__ import annotations

from importlib.util import find_spec
from pathlib import Path

from cellstore_core.errors import CellstoreError
from cellstore_core.runtime.libraries import pip_command, require
from cellstore_gateway.serving import packaged


def vue() -> Path | None:
    """The pages' library. trame's client package carries its browser build."""

    return packaged("trame_client", "module/vue3-www/vue.global.js")


def missing_libraries() -> str:
    """What to tell the user, if the pages cannot be served."""
    missing = [
        name for name in ("babel", "fastapi", "uvicorn", "prometheus_client") if find_spec(name) is None
    ]
    missing += ["trame-client>=4.1,<5"] * (vue() is None)
    if missing:
        return f"It lacks a library: {pip_command(*missing)}"
    try:
        for module in ("uvicorn", "starlette.applications"):  # the others are loaded when a page opens
            require(module, "It")
    except CellstoreError as error:
        return error.message
    return ""
