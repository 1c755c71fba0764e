"""What holds the chosen warehouse back, and how it fares with a failed cell."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import CellRule, Coord, Region
from cellstore_core.sizing.search import Attempt, Sizing
from cellstore_core.sizing.trials import Measured

_MORE_SPACE = 1.1
_FELT = 0.95  # a relief that leaves more of the wait than this is within the noise of one run


@dataclass(frozen=True)
class Limits:
    """What limits the chosen warehouse, from runs of the busiest stretch of orders."""

    limit: str  # space, ports, power or wear
    as_chosen: Measured
    relieved: dict[str, Measured]  # with a tenth more cells, twice the unload ports, or no power limit
    failed_cell: Coord | None  # the busiest of those that store
    with_failure: Measured | None  # None if the others have no room for the stock


def find_limits(sizing: Sizing, chosen: Attempt) -> Limits:
    config, warehouse = chosen.config, sizing.warehouse(chosen.config)
    width, depth, height = config.size
    reliefs = {
        "space": replace(config, size=(math.ceil(width * _MORE_SPACE), depth, height)),
        "ports": replace(config, unloads=2 * config.unloads),
    }
    variants = {
        name: sizing.warehouse(each) for name, each in reliefs.items() if each != config and each.fits
    }
    unlimited = replace(warehouse.motion, max_drives=None, max_parallel=None)
    if unlimited != warehouse.motion:
        variants["power"] = replace(warehouse, motion=unlimited)
    layout = Layout(warehouse)
    worn = ((x, y, z) for x, y, z in chosen.measured.most_worn)
    cell = next((at for at in worn if layout.stores[layout.index(at)]), None)
    if cell and layout.storage_cells - warehouse.planning.min_free > len(sizing.stretch.stock):
        variants["failure"] = replace(warehouse, cells=(*warehouse.cells, CellRule(Region(cell, cell), "")))
    as_chosen, *runs = sizing.on_stretch([warehouse, *variants.values()])
    relieved = dict(zip(variants, runs, strict=True))
    with_failure = relieved.pop("failure", None)
    gains = {name: run.p95 for name, run in relieved.items() if run.p95 < _FELT * as_chosen.p95}
    worn_out = any(a.whole and a.quick_enough and not a.met and a.cost <= chosen.cost for a in sizing.tried)
    limit = "wear" if worn_out else min(gains, key=gains.__getitem__, default="space")
    return Limits(limit, as_chosen, relieved, cell, with_failure)
