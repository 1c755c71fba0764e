"""Run a warehouse in virtual time, and compare settings.

The scheduler, the planner and the rules are those of the running system, on ideal drives. Demand is
made up unless --orders names a file.
"""

from __future__ import annotations

import argparse
import json
import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cellstore_core.cli.toolkit.arguments import (
    add_jobs,
    between,
    output_file,
)
from cellstore_core.cli.workload import (
    add_roster_options,
    add_workload_options,
    cluster,
    read_roster,
    read_workload,
)
from cellstore_core.errors import InputError
from cellstore_core.inputs.wording import tell

if TYPE_CHECKING:
    from cellstore_core.simulation.run import Scenario

_MOST_ORDERS = 2_000_000  # in one run
_MOST_SCENARIOS = 1000

# The settings that have a flag, and can also be varied: their type, and their help.
_DEMAND: dict[str, tuple[Callable[[str], Any], str]] = {
    "rate": (between(float, 0.001, 10**7), "orders a day, loads and unloads together; default: 1000"),
    "days": (between(float, 0.001, 3650), "default: 1"),
    "fill": (between(float, 0, 1), "the share of the cells that is occupied at the start; default: 0.8"),
    "skus": (between(int, 1, 10**6), "default: one for every ten containers"),
    "skew": (between(float, 0.01, 1), "the share of demand for the fastest fifth of the SKUs; default: 0.8"),
    "rush_factor": (between(float, 1, 1000), "how much denser orders are in a rush hour; default: 3"),
}
_RUN: dict[str, tuple[Callable[[str], Any], str]] = {
    "window": (
        between(int, 0, 10_000),
        "ignore the orders' times and keep this many open, to find the capacity",
    ),
    "announce": (between(float, 0, 10**6), "announce each unload this many seconds ahead"),
    "failures": (between(float, 0, 10**4), "cells that fail in a day; default: 0"),
    "repair": (between(float, 0, 10**6), "seconds until a failed cell is back; default: 3600"),
    "handling": (between(float, 0, 10**6), "seconds that a person takes to confirm at a port; default: 20"),
    "line_handling": (between(float, 0, 10**6), "more seconds for each further line of a visit; default: 0"),
}


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("warehouses", nargs="+", metavar="WAREHOUSE", help="several are compared")
    add("--orders", metavar="CSV", help="replay this file at its own times")
    add("--stock", metavar="CSV", help="what is inside when --orders starts, with or without its cells")
    add_workload_options(parser)
    for title, settings in (("made-up demand", _DEMAND), ("the run", _RUN)):
        group = parser.add_argument_group(title)
        for name, (kind, text) in settings.items():
            group.add_argument(f"--{name.replace('_', '-')}", type=kind, metavar="N", help=text)
        if settings is _DEMAND:
            group.add_argument(
                "--rush-hours", type=between(int, 0, 23), nargs="+", metavar="H", help="such as 8 9 16"
            )
    add_roster_options(parser, "always by default")
    add("--trace", type=Path, metavar="FOLDER", help="write movements.json and history.json of one run")
    add("--full-machines", action="store_true", help="run the hand-off and the drivers too; it is slower")
    add(
        "--vary",
        action="append",
        default=[],
        metavar="KEY=A,B",
        help="run with each value of a setting above, of `ports` (so many of each kind), of `slots`, of"
        " `size` (10x8x5), or of a key of the warehouse file such as planner, max_parallel, placement or"
        " weights.wear; may be repeated",
    )
    add("--seed", type=between(int, 0, 2**32), default=0, help="the first seed; default: 0")
    add("--seeds", type=between(int, 1, 1000), metavar="N", help="default: 1, or 3 in a comparison")
    add_jobs(parser)
    add("--dask", metavar="ADDRESS", help="hand the runs to this Dask scheduler")
    add("--json", action="store_true", help="print the figures as JSON")
    add("--report", type=output_file(".html"), metavar="FILE", help="write a page with the table and plots")


def run(args: argparse.Namespace) -> int:
    from cellstore_core.cli.reports import simulate_report
    from cellstore_core.simulation.demand import Pattern
    from cellstore_core.simulation.study import compare, variants

    settings = dict(map(_setting, args.vary))
    if len(settings) < len(args.vary):
        raise InputError("--vary names a setting twice; list all its values in one")
    count = len(args.warehouses) * math.prod(map(len, settings.values()))
    if count > _MOST_SCENARIOS:
        raise InputError(f"--vary makes {count:,} scenarios, and the most is {_MOST_SCENARIOS:,}")
    scenarios = variants({path: _scenario(args, path) for path in args.warehouses}, settings)
    for scenario in scenarios.values():
        if isinstance(demand := scenario.demand, Pattern) and demand.rate * demand.days > _MOST_ORDERS:
            raise InputError(f"--rate times --days is over {_MOST_ORDERS:,} orders; lower one of them")
        if scenario.window and scenario.announce:
            raise InputError("--announce needs the orders' own times, which --window ignores")
    seeds = range(args.seed, args.seed + (args.seeds or (3 if len(scenarios) > 1 else 1)))
    if args.trace:
        if len(scenarios) * len(seeds) > 1:
            raise InputError("--trace is of one run; give one warehouse, one seed and no --vary")
        if args.trace.is_file():
            raise InputError(f"--trace: {args.trace} is a file; name a folder")
        args.trace.mkdir(parents=True, exist_ok=True)
    with cluster(args.dask):
        summaries = compare(scenarios, seeds, args.jobs)
    for name, documents in summaries[0].runs[0].trace.items():
        (args.trace / f"{name}.json").write_text(json.dumps(documents), encoding="utf-8")
    print(
        json.dumps(simulate_report.as_document(summaries))
        if args.json
        else simulate_report.as_text(summaries)
    )
    if args.report:
        args.report.write_text(simulate_report.as_page(summaries), encoding="utf-8")
        tell(f"wrote {args.report}")
    return 0


def _scenario(args: argparse.Namespace, path: str) -> Scenario:
    from cellstore_core.layout.file import read_warehouse
    from cellstore_core.simulation.demand import Pattern
    from cellstore_core.simulation.run import Scenario
    from cellstore_core.simulation.study import with_setting

    if args.stock and not args.orders:
        raise InputError("--stock goes with --orders; made-up demand brings its own stock")
    scenario = Scenario(read_warehouse(path), Pattern())
    if args.orders:
        scenario = Scenario(scenario.warehouse, read_workload(args, scenario.warehouse.zone, not args.window))
    for name in (*_DEMAND, *_RUN, "rush_hours"):
        if (value := getattr(args, name)) is not None:
            scenario = with_setting(scenario, name, tuple(value) if name == "rush_hours" else value)
    return replace(
        scenario, roster=read_roster(args), traced=bool(args.trace), full_machines=args.full_machines
    )


def _setting(text: str) -> tuple[str, list[Any]]:
    from cellstore_core.inputs.schema import bare_value

    key, _, values = text.partition("=")
    key = key.strip().replace("-", "_")
    if not values or key == "rush_hours":
        raise InputError(f"--vary {text}: give a setting and its values, such as fill=0.7,0.9")
    kinds = {name: kind for name, (kind, _) in (_DEMAND | _RUN).items()} | {"ports": between(int, 1, 10**5)}
    kinds |= {"size": str, "slots": between(int, 1, 100)}
    read = kinds.get(key, lambda word: None if word == "none" else bare_value(word))
    try:
        return key, [read(word.strip()) for word in values.split(",")]
    except argparse.ArgumentTypeError as error:
        raise InputError(f"--vary {key}: {error}") from None
