"""The orders that a simulation serves: made up from a few figures, or replayed from a file."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cellstore_core.errors import InputError
from cellstore_core.inputs.limits import DAY_SECONDS
from cellstore_core.layout.grid import Layout
from cellstore_core.motion.step import Op
from cellstore_core.orders.model import Container, Item, Request
from cellstore_core.record.placing import UNPLACED, free_cells
from cellstore_core.simulation.virtual_time import EPOCH

_FAST_SHARE = 0.2  # of the SKUs
_CONTAINERS_PER_SKU = 10
_DELICATE_SHARE = 0.1  # of the containers are heavy, and as many are fragile


@dataclass(frozen=True)
class Pattern:
    """Made-up demand. Each unload asks for a SKU and is followed by a load of it, so the fill stays."""

    rate: float = 1000.0  # orders a day, loads and unloads together
    days: float = 1.0
    fill: float = 0.8
    skus: int = 0  # 0: one for every ten containers
    skew: float = 0.8  # the share of the unloads that the fastest fifth of the SKUs make
    rush_hours: tuple[int, ...] = ()  # of the day, 0 to 23
    rush_factor: float = 3.0


@dataclass(frozen=True)
class Workload:
    """The stock at the start of a run, and the orders that follow."""

    stock: Sequence[Container]
    orders: Sequence[tuple[float, Request]]  # with their times, in seconds from the start
    fill: float = 0.0  # containers that no order names bring the opening stock up to this share of the cells
    start: float = EPOCH  # in seconds since 1970, which is how due times and expiry dates count


def without_cells(workload: Workload) -> Workload:
    """The workload with no cells for its stock, for a warehouse of another shape."""
    return replace(workload, stock=[replace(container, at=UNPLACED) for container in workload.stock])


def placed(layout: Layout, workload: Workload, seed: int) -> Workload:
    """The workload with a cell for each `UNPLACED` container, drawn from those that have a way out."""
    stock, room = list(workload.stock), layout.storage_cells - layout.warehouse.planning.min_free
    names = {c.id for c in stock} | {request.container for _, request in workload.orders}
    fillers = itertools.filterfalse(names.__contains__, map("filler{}".format, itertools.count()))
    lacking = min(round(workload.fill * layout.storage_cells), room) - len(stock)
    stock += (Container(name, UNPLACED) for name in itertools.islice(fillers, max(0, lacking)))
    if not any(container.at == UNPLACED for container in stock):
        return workload
    size = "×".join(map(str, layout.size))
    if len(stock) > room:
        raise InputError(f"the stock has {len(stock):,} containers, and {size} cells have room for {room:,}")
    free = free_cells(layout, {container.at for container in stock}, seed)
    return replace(workload, stock=[replace(c, at=next(free)) if c.at == UNPLACED else c for c in stock])


def leaves_to_chance(demand: Pattern | Workload) -> bool:
    return isinstance(demand, Pattern) or bool(demand.fill) or any(c.at == UNPLACED for c in demand.stock)


def generate(layout: Layout, pattern: Pattern, seed: int) -> Workload:
    for op in (Op.LOAD, Op.UNLOAD):
        if not layout.port_cells(op):
            raise InputError(f"made-up demand needs an open {op} port, and the warehouse has none")
    rng = np.random.default_rng(seed)
    cells = rng.permutation(np.flatnonzero(layout.stores))
    count = min(round(pattern.fill * len(cells)), len(cells) - layout.warehouse.planning.min_free)
    if count < 1:
        raise InputError(f"a fill of {pattern.fill:g} leaves no container to unload; raise it")
    skus = min(count, pattern.skus or math.ceil(count / _CONTAINERS_PER_SKU))

    def cargo() -> tuple[float, float]:
        heavy, fragile = rng.random(2) < _DELICATE_SHARE
        share = rng.uniform(0.8, 1.0) if heavy else rng.uniform(0.1, 0.6)
        return layout.warehouse.max_mass * share, rng.uniform(0.7, 1.0) if fragile else 0.0

    stock = [
        Container(f"s{number}", layout.coord(cell), *cargo(), (Item(f"sku{number % skus}"),))
        for number, cell in enumerate(cells[:count].tolist())
    ]
    fast = math.ceil(_FAST_SHARE * skus)
    shares = np.array(
        [pattern.skew / fast] * fast + [(1 - pattern.skew) / max(skus - fast, 1)] * (skus - fast)
    )
    times = _times(rng, pattern)
    asked = rng.choice(skus, size=len(times), p=shares / shares.sum())
    orders = []
    for number, time in enumerate(times):
        sku = f"sku{asked[number - number % 2]}"
        if number % 2:
            mass, fragility = cargo()
            orders.append(
                (time, Request(str(number), Op.LOAD, f"n{number}", mass=mass, fragility=fragility, sku=sku))
            )
        else:
            orders.append((time, Request(str(number), Op.UNLOAD, sku=sku)))
    return Workload(stock, orders)


def _times(rng: np.random.Generator, pattern: Pattern) -> list[float]:
    """Independent arrivals, `rush_factor` times as dense in the rush hours."""
    edges = np.minimum(np.arange(math.ceil(pattern.days * 24) + 1) * 3600.0, pattern.days * DAY_SECONDS)
    rush = np.isin(np.arange(len(edges) - 1) % 24, pattern.rush_hours)
    weights = np.diff(edges) * np.where(rush, pattern.rush_factor, 1.0)
    draws = np.sort(rng.random(max(2, round(pattern.rate * pattern.days))))
    return np.interp(draws, np.concatenate([[0.0], np.cumsum(weights) / weights.sum()]), edges).tolist()
