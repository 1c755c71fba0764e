"""What holds the chosen warehouse back, how it fares with a failed cell, and how far demand can grow."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from cellstore_core.analysis.survey import survey
from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import CellRule, Coord, Region, Warehouse
from cellstore_core.simulation.run import Scenario
from cellstore_core.sizing.configuration import Configuration, Requirements
from cellstore_core.sizing.search import Attempt, Sizing
from cellstore_core.sizing.target import Service
from cellstore_core.sizing.trials import Measured

_QUICKER = 0.8  # of a person's time
_FELT = 0.95  # a relief that leaves more of the wait than this is within the noise of one run
_GROWTH_STEP, MOST_GROWTH = 1.05, 3.0


class WhatIf(NamedTuple):
    """A short run of the chosen warehouse with one thing changed."""

    change: str
    run: Measured
    service: Service


@dataclass(frozen=True)
class Limits:
    """What limits the chosen warehouse."""

    limit: str  # space, ports, people, power or wear
    what_ifs: dict[str, WhatIf]  # as_chosen, those of the limits that can be eased, and failed_cell
    failed_cell: Coord | None  # the busiest of those that store
    without_machine: Service | None  # an estimate for the same people, if there are any
    stock_growth: float  # the factor on the peak stock at which the cells are full
    order_growth: float  # the estimated factor on the work at which the target is missed; inf if far off


def find_limits(sizing: Sizing, chosen: Attempt) -> Limits:
    config, requirements = chosen.config, sizing.requirements
    base = sizing.scenario(config, sizing.stretch)
    layout = Layout(base.warehouse)
    changes = {"as_chosen": ("as chosen", base), **dict(_reliefs(sizing, config, base))}
    worn = ((x, y, z) for x, y, z in chosen.measured.most_worn)
    cell = next((at for at in worn if layout.stores[layout.index(at)]), None)
    if cell and layout.storage_cells - base.warehouse.planning.min_free > len(sizing.stretch.stock):
        failed = replace(base.warehouse, cells=(*base.warehouse.cells, CellRule(Region(cell, cell), "")))
        changes["failed_cell"] = (f"its busiest cell, {cell}, failed", replace(base, warehouse=failed))
    runs = sizing.simulate([scenario for _, scenario in changes.values()])
    what_ifs = {
        name: WhatIf(
            change, run, _pace(scenario, run) if sizing.is_probed else Service(run.strain, run.value)
        )
        for (name, (change, scenario)), run in zip(changes.items(), runs, strict=True)
    }
    # Another station is another person, and a limit on the power that the search chose is none of the site's.
    causes = {name: name for name in ("space", "ports", "people")}
    causes |= {"ports": "people"} if "people" in what_ifs and _people_set_the_pace(sizing, runs[0]) else {}
    causes |= {"power": "power"} if config.max_drives == requirements.max_drives else {}
    felt = _FELT * what_ifs["as_chosen"].service.strain
    gains = {
        name: each.service for name, each in what_ifs.items() if name in causes and each.service.strain < felt
    }
    limit = causes[min(gains, key=gains.__getitem__, default="space")]
    if any(a.whole and a.quick_enough and not a.lasts and a.cost <= chosen.cost for a in sizing.tried):
        limit = "wear"
    people = sizing.estimator.without_machine(config.unloads, config.shift) if "people" in what_ifs else None
    room = survey(layout).usable_capacity / max(1, sizing.peak)
    return Limits(limit, what_ifs, cell, people, room, _order_growth(sizing, config))


def _reliefs(
    sizing: Sizing, config: Configuration, base: Scenario
) -> Iterator[tuple[str, tuple[str, Scenario]]]:
    """Each stays within the buyer's footprint, height and ports."""
    requirements, warehouse = sizing.requirements, base.warehouse
    if larger := _one_more_row(warehouse, config, requirements):
        more = math.prod(larger.size) / math.prod(warehouse.size) - 1
        part = "layer" if larger.size[2] > warehouse.size[2] else "row"
        yield "space", (f"one more {part} of cells, {more:.0%} more", replace(base, warehouse=larger))
    more_ports = replace(config, unloads=config.unloads + 1)
    if more_ports.unloads <= requirements.ports and more_ports.fits:
        port = "station" if sizing.required_ports.two_way else "unload port"
        yield "ports", (f"one more {port}", replace(base, warehouse=sizing.warehouse(more_ports)))
    if sizing.required_ports.two_way:
        handling = _QUICKER * base.handling
        yield (
            "people",
            (f"a person takes {handling:g} s, not {base.handling:g} s", replace(base, handling=handling)),
        )
    unlimited = replace(warehouse.motion, max_drives=None, max_parallel=None)
    if unlimited != warehouse.motion:
        yield "power", ("no power limit", replace(base, warehouse=replace(warehouse, motion=unlimited)))


def _one_more_row(
    warehouse: Warehouse, config: Configuration, requirements: Requirements
) -> Warehouse | None:
    """The warehouse with its last row or its top layer built twice. All else stays where it is."""
    along, most = int(config.turned), (*requirements.footprint, requirements.height)
    axes = (along, 2) if warehouse.size[2] > 1 else (along,)
    if (axis := next((each for each in axes if warehouse.size[each] < most[each]), None)) is None:
        return None

    def further(at: Coord) -> Coord:
        x, y, z = (value + (each == axis) for each, value in enumerate(at))
        return x, y, z

    rules = tuple(
        replace(rule, region=Region(rule.region.low, further(rule.region.high)))
        if rule.region.high[axis] == warehouse.size[axis] - 1
        else rule
        for rule in warehouse.cells
    )
    return replace(warehouse, size=further(warehouse.size), cells=rules)


def _pace(scenario: Scenario, run: Measured) -> Service:
    """The visits an hour of all stations, while there is work."""
    stations = len(scenario.warehouse.ports_for("unload"))
    seconds = max(scenario.handling + run.gap, 1e-9) / stations
    return Service(seconds, 3600 / seconds)


def _people_set_the_pace(sizing: Sizing, run: Measured) -> bool:
    return run.gap < sizing.requirements.handling / 2


def _order_growth(sizing: Sizing, config: Configuration) -> float:
    growth = _GROWTH_STEP
    while growth <= MOST_GROWTH and sizing.expected(config, growth) <= 1:
        growth *= _GROWTH_STEP
    return growth if growth <= MOST_GROWTH else math.inf
