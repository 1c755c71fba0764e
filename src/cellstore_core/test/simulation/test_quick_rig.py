"""The quick simulator against the full machines."""

from dataclasses import replace

import numpy as np
import pytest
from rigs import warehouse

from cellstore_core.motion.step import Op
from cellstore_core.orders.model import Container, Item, Request
from cellstore_core.record.placing import UNPLACED
from cellstore_core.simulation.demand import Pattern, Workload
from cellstore_core.simulation.run import Scenario, simulate

DOCKS = [{"name": "in", "kind": "load", "at": [2, 0, 1]}, {"name": "out", "kind": "unload", "at": [2, 4, 1]}]
DESKS = [{"name": f"desk{y}", "kind": "both", "at": [2, y, 1], "slots": 2} for y in (0, 4)]


def block(ports=DOCKS, **keys):
    return warehouse(size=[5, 5, 3], ports=ports, segments=[], **keys)


def shipments(count, pieces=100):
    rng = np.random.default_rng(3)
    stock = [Container(f"c{n}", UNPLACED, items=(Item(f"a{n}", pieces),)) for n in range(62)]
    lines = (tuple(Item(f"a{n}", 1) for n in rng.choice(40, 5, replace=False)) for _ in range(count))
    return Workload(stock, [(9.0 * n, Request(f"s{n}", Op.SHIP, lines=each)) for n, each in enumerate(lines)])


SCENARIOS = {
    "one order at a time": Scenario(block(wear_limit=20), Pattern(rate=40, fill=0.9)),
    "many open": Scenario(block(), Pattern(rate=80, fill=0.85), window=12),
    "trains under a power limit": Scenario(
        block(motion={"trains": True, "max_drives": 16}), Pattern(rate=60), window=8
    ),
    "failing cells": Scenario(block(), Pattern(rate=40), failures=100, repair=1800),
    "idle work": Scenario(block(operation={"placement": True}), Pattern(rate=30), announce=300),
    "picking": Scenario(block(DESKS), shipments(12), handling=6),
    "picking that empties containers": Scenario(block(DESKS), shipments(8, pieces=2), handling=6),
}


@pytest.mark.parametrize("name", SCENARIOS)
def test_every_figure_is_within_two_percent_of_the_full_machines(name):
    quick, full = (simulate(replace(SCENARIOS[name], full_machines=each)) for each in (False, True))
    assert quick.figures["orders_done"] >= 6 and quick.refusals == full.refusals
    assert quick.figures == pytest.approx(full.figures, rel=0.02, nan_ok=True)


def test_both_write_the_same_trace():
    scenario = replace(SCENARIOS["picking"], demand=shipments(2), traced=True)
    quick, full = (simulate(replace(scenario, full_machines=each)).trace for each in (False, True))

    def moves(trace):
        return sorted((e["time"], e["container"], e["from"], e["to"], e["order"]) for e in trace["history"])

    assert len(quick["history"]) > 40 and moves(quick) == moves(full)
    assert quick["movements"] == full["movements"]


def test_the_progress_of_a_backlog_counts_the_lines_that_are_picked():
    backlog = shipments(4)
    backlog, shares = replace(backlog, orders=[(0.0, request) for _, request in backlog.orders]), []
    simulate(Scenario(block(DESKS), backlog, handling=6), progress=shares.append)
    assert shares == sorted(shares) and (shares[0], shares[-1]) == (0, 1) and len(set(shares)) > 10
