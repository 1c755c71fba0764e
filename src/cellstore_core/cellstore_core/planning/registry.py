"""Creates the planner that the settings name."""

from __future__ import annotations

from cellstore_core.errors import InputError
from cellstore_core.layout.planners import find_planner
from cellstore_core.layout.warehouse import Planning
from cellstore_core.planning.planner import Planner


def create_planner(settings: Planning) -> Planner:
    """A planner that is ready for its first order."""
    entry = find_planner(settings.planner)
    try:
        factory = entry.load()
    except (ImportError, AttributeError) as error:
        raise InputError(f"the planner {entry.name} ({entry.value}) cannot be loaded: {error}") from error
    planner: Planner = factory(settings)
    return planner
