"""The planners that a warehouse may name. They are plug-ins, found by entry point."""

from __future__ import annotations

from importlib.metadata import EntryPoint, entry_points

from cellstore_core.errors import InputError
from cellstore_core.inputs.wording import show, suggest

GROUP = "cellstore.planners"

# These need no entry point, so they are found in a tree that is not installed.
_CORE = {
    "search": "cellstore_core.planning.search:SearchPlanner",
    "paper": "cellstore_core.planning.paper:PaperPlanner",
}


def is_plug_in(name: str) -> bool:
    """Whether a planner comes from another package."""
    return name not in _CORE


def find_planner(name: str) -> EntryPoint:
    """The entry point of a planner, which is not yet loaded. Raises InputError if there is none."""
    known = _CORE if name in _CORE else {e.name: e.value for e in entry_points(group=GROUP)} | _CORE
    if name not in known:
        raise InputError(f"no planner called {show(name)} is installed; {suggest(name, sorted(known))}")
    return EntryPoint(name, known[name], GROUP)
