"""What a cheaper block costs in operation, which its detour alone does not tell."""

from __future__ import annotations

import math
from dataclasses import dataclass

from cellstore_core.analysis.survey import survey
from cellstore_core.design.tiling import Tiling
from cellstore_core.layout.grid import Layout
from cellstore_core.motion.step import Op
from cellstore_core.simulation.demand import Pattern
from cellstore_core.simulation.run import Scenario, simulate

_FILL = 0.8  # of the smaller usable capacity
_ORDERS, _WINDOW = 300, 16


@dataclass(frozen=True)
class BlockTrial:
    """Simulated figures of two warehouses. Each pair has the chosen block first, and then the full one."""

    capacities: list[int]
    fill: float
    orders_per_hour: list[float | None]  # None without both kinds of port, or without stock


def try_out(tiling: Tiling) -> BlockTrial:
    """Simulate both warehouses with the same stock and orders, and always some orders waiting."""
    layouts = [Layout(tiling.chosen), Layout(tiling.full)]
    capacities = [survey(layout).usable_capacity for layout in layouts]
    stock = _FILL * min(capacities)
    fill = stock / max(1, layouts[1].storage_cells)
    if stock < 1 or not all(layouts[1].port_cells(op) for op in (Op.LOAD, Op.UNLOAD)):
        return BlockTrial(capacities, fill, [None, None])
    demand = Pattern(rate=_ORDERS, fill=fill, skew=0.2)
    runs = (simulate(Scenario(layout.warehouse, demand, _WINDOW)) for layout in layouts)
    rates = (run.figures["orders_per_hour"] for run in runs)
    return BlockTrial(capacities, fill, [None if math.isnan(rate) else rate for rate in rates])
