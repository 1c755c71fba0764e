"""Finding a back end by its name."""

from __future__ import annotations

from importlib.metadata import EntryPoint, entry_points

from cellstore_core.driver.backend import Backend
from cellstore_core.errors import CellstoreError, Code, InputError
from cellstore_core.inputs.wording import show, suggest
from cellstore_core.layout.warehouse import Segment, Warehouse

GROUP = "cellstore.backends"

# These need no entry point, so they are found in a tree that is not installed.
_CORE = {
    "mock": "cellstore_core.driver.mock:MockBackend",
    "modbus": "cellstore_core.modbus.backend:ModbusBackend",
}


def backend_class(name: str) -> type[Backend]:
    """The back end that a segment's `driver` names."""
    known = _CORE if name in _CORE else {e.name: e.value for e in entry_points(group=GROUP)} | _CORE
    if name not in known:
        raise InputError(f"no back end called {show(name)} is installed; {suggest(name, sorted(known))}")
    try:
        found = EntryPoint(name, known[name], GROUP).load()
    except (ImportError, AttributeError) as error:
        message = f"the back end {name} ({known[name]}) cannot be loaded: {error}"
        raise CellstoreError(Code.INVALID, message) from error
    if not (isinstance(found, type) and issubclass(found, Backend)):
        raise CellstoreError(Code.INVALID, f"the back end {name} ({known[name]}) is no subclass of Backend")
    return found


def pick_segment(warehouse: Warehouse, name: str | None, driver: str | None) -> Segment:
    """The named segment, or the only one, as `driver` would run it."""
    segments = {segment.name: segment for segment in warehouse.bus_segments}
    if name is None and len(segments) > 1:
        raise InputError(f"the warehouse has several segments; add --segment and {suggest('', segments)}")
    if name is not None and name not in segments:
        raise InputError(f"there is no segment {show(name)}; {suggest(name, segments)}")
    return segments[name or next(iter(segments))].with_driver(driver)
