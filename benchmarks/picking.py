"""Simulated lines a station-hour against the slots and the stations, as a table and a plot.

./run exec python benchmarks/picking.py WAREHOUSE PICTURE [--lines 300] [--handling 6] [--seed 0] [--jobs -1]

The store is 95% full, with one article in each container. Made-up shipments of so many lines for each station
are all open from the start. The rate counts every station until the last shipment ends.
"""

from __future__ import annotations

import argparse

import numpy as np
from matplotlib.figure import Figure

from cellstore_core.layout.file import read_warehouse
from cellstore_core.layout.grid import Layout
from cellstore_core.motion.step import Op
from cellstore_core.orders.model import Container, Item, Request
from cellstore_core.record.placing import UNPLACED
from cellstore_core.simulation.demand import Workload
from cellstore_core.simulation.run import Scenario
from cellstore_core.simulation.study import compare, variants

SLOTS, STATIONS = (1, 2, 4, 8), (1, 2, 4)
FILL = 0.95
MEDIAN_LINES, MOST_LINES = 12, 60
POPULAR = 50  # articles that are ordered about equally often; beyond them, demand falls with the rank


def backlog(articles: int, lines: int, seed: int) -> Workload:
    rng, orders = np.random.default_rng(seed), list[tuple[float, Request]]()
    demand = 1 / (POPULAR + np.arange(articles))
    while lines > 0:
        count = min(lines, MOST_LINES, 1 + int(rng.lognormal(np.log(MEDIAN_LINES), 0.9)))
        skus = rng.choice(articles, count, replace=False, p=demand / demand.sum())
        orders.append((0.0, Request(f"s{len(orders)}", Op.SHIP, lines=tuple(Item(f"a{n}", 1) for n in skus))))
        lines -= count
    return Workload(
        [Container(f"c{n}", UNPLACED, items=(Item(f"a{n}", 10_000),)) for n in range(articles)], orders
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("warehouse")
    parser.add_argument("picture")
    for name, default in (("lines", 300), ("handling", 6.0), ("seed", 0), ("jobs", -1)):
        parser.add_argument(f"--{name}", type=type(default), default=default)
    args = parser.parse_args()
    warehouse, figure = read_warehouse(args.warehouse), Figure((6, 3.6), layout="constrained")
    axes, articles = figure.subplots(), round(FILL * Layout(warehouse).storage_cells)
    limits = []
    for stations in STATIONS:
        base = Scenario(
            warehouse, backlog(articles, stations * args.lines, args.seed), handling=args.handling
        )
        scenarios = variants({"": base}, {"ports": [stations], "slots": list(SLOTS)})
        reports = [each.runs[0].report for each in compare(scenarios, [args.seed], args.jobs)]
        ends = (report["picking"]["shipments"][-1]["ended"] - report["since"] for report in reports)
        rates = [args.lines * 3600 / seconds for seconds in ends]
        limits.append([3600 / args.handling / report["picking"]["visits_per_line"] for report in reports])
        print(f"{stations} stations:", *(f"{rate:,.0f}" for rate in rates), flush=True)
        axes.plot(SLOTS, rates, marker="o", label=f"{stations} station{'s' * (stations > 1)}")
    limit = np.mean(limits, axis=0)
    print("the person's limit:", *(f"{rate:,.0f}" for rate in limit))
    axes.plot(SLOTS, limit, color="grey", linestyle="--", label="the person's limit")
    axes.set(xlabel="slots at each station", ylabel="lines a station-hour", ylim=(0, None), xticks=SLOTS)
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    figure.savefig(args.picture, dpi=110)


if __name__ == "__main__":
    main()
