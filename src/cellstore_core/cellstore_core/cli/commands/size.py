"""Find the cheapest warehouse that serves a file of orders in time.

No order may be refused, and 95% of the unloads wait at most --p95 seconds. After Ctrl-C, the same
command goes on where it stopped.
"""

from __future__ import annotations

import argparse
import json
import math
import sys
from dataclasses import replace
from typing import TYPE_CHECKING

from cellstore_core.cli.toolkit.arguments import add_jobs, between, output_file
from cellstore_core.cli.workload import add_workload_options, cluster, read_workload
from cellstore_core.errors import CellstoreError, Code, InputError

if TYPE_CHECKING:
    from cellstore_core.layout.warehouse import Warehouse
    from cellstore_core.simulation.demand import Workload
    from cellstore_core.sizing.configuration import Requirements
    from cellstore_core.sizing.search import Attempt, Sizing

_PRICE = between(float, 0, 10**9)
_MOST_CONTAINERS = 150_000


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--orders", required=True, metavar="FILE", help="with a time on every row")
    add("--stock", metavar="FILE", help="what is inside at the start; its cells are ignored")
    add_workload_options(parser)
    add("--p95", type=between(float, 0, 10**7), required=True, metavar="SECONDS", help="the target")
    out = output_file(".yaml", ".yml", ".json")
    add("--out", type=out, required=True, metavar="WAREHOUSE", help="the file to write; it must not exist")
    add("--growth", type=between(float, 1, 100), default=1.0, metavar="F", help="so many times the demand")
    add("--like", metavar="WAREHOUSE", help="take transfer times, wear limits and other settings from it")
    add("--handling", type=between(float, 0, 10**6), default=20.0, metavar="S", help="of a pick; default: 20")
    add("--effort", type=between(float, 0, 1000), default=1.0, metavar="F", help="default: 1")
    add("--json", action="store_true", help="print the answer as JSON")
    add("--picture", type=output_file(".png", ".svg"), metavar="FILE", help="plot cost against waiting time")
    add_jobs(parser)
    add("--dask", metavar="ADDRESS", help="hand the runs to this Dask scheduler")
    add = parser.add_argument_group("limits").add_argument
    add("--footprint", type=between(int, 3, 10**4), nargs=2, metavar=("X", "Y"), help="the most cells")
    add("--height", type=between(int, 1, 100), default=12, metavar="Z", help="the most layers; default: 12")
    add("--ports", type=between(int, 1, 64), default=8, metavar="N", help="the most of each kind; default: 8")
    add("--faces", choices=("opposite", "mixed"), help="opposite keeps the two kinds of port apart")
    add("--max-drives", type=between(int, 8, 10**6), metavar="N", help="the most that may run at once")
    add("--wear-days", type=between(float, 0, 10**6), default=0.0, metavar="D", help="until a cell is due")
    add = parser.add_argument_group("prices").add_argument
    drives = "of each axis in one cell; default: 0.2 0.2 0.6"
    add("--prices", type=_PRICE, nargs=3, default=(0.2, 0.2, 0.6), metavar=("X", "Y", "Z"), help=drives)
    add("--cell-price", type=_PRICE, default=0.0, metavar="P", help="of a cell without drives; default: 0")
    add("--port-price", type=_PRICE, default=0.0, metavar="P", help="default: 0")
    add("--power-price", type=_PRICE, default=0.0, metavar="P", help="for each drive at once; default: 0")


def run(args: argparse.Namespace) -> int:
    from cellstore_core.cli.reports import size_report
    from cellstore_core.layout.file import read_warehouse
    from cellstore_core.runtime.progress import working
    from cellstore_core.sizing.configuration import Requirements
    from cellstore_core.sizing.demand import grown
    from cellstore_core.sizing.limits import find_limits
    from cellstore_core.sizing.search import Sizing
    from cellstore_core.sizing.trials import Trials

    kept = args.out.with_name(f"{args.out.name}.runs")
    if args.out.exists() and not kept.exists():
        raise InputError(f"--out: {args.out} exists already; remove it or choose another name")
    like = read_warehouse(args.like) if args.like else Requirements(args.p95).like
    if args.wear_days and math.isinf(min(like.wear_limit)):
        raise InputError("--wear-days needs your drives' wear_limit; state it in a warehouse file for --like")
    workload, assumed = _workload(args, like)
    requirements = _requirements(args, workload, like)
    workload = grown(workload, args.growth, requirements.like.operation.keep_empty)
    limits = None
    with cluster(args.dask), working("simulating candidates") as advance:

        def tell(attempt: Attempt) -> None:
            advance()
            print(size_report.progress_line(attempt), file=sys.stderr, flush=True)

        sizing = Sizing(workload, requirements, Trials(kept, args.jobs), args.jobs, tell)
        if sizing.profile.peak > _MOST_CONTAINERS:
            raise InputError(f"a peak of {sizing.profile.peak:,} containers is over {_MOST_CONTAINERS:,}")
        try:
            sizing.run()
            limits = find_limits(sizing, sizing.best) if sizing.best else None
        except KeyboardInterrupt:
            _keep(args, sizing)
            raise
    if sizing.best:
        _write(args, sizing, sizing.best)
    else:
        args.out.unlink(missing_ok=True)  # what an interrupted search left, perhaps for other orders
    if sizing.spared:
        print("a higher --effort may find a cheaper one, or a lower power limit", file=sys.stderr)
    kept.unlink(missing_ok=True)
    if args.json:
        print(json.dumps(size_report.as_document(sizing, limits, assumed)))
    elif limits:
        print(size_report.as_text(sizing, limits))
    if args.picture and sizing.tried:
        from cellstore_core.pictures.sizing import draw_sizing

        draw_sizing(sizing, args.picture)
        print(f"drew {args.picture}", file=sys.stderr)
    if not sizing.best:
        raise CellstoreError(Code.GAVE_UP, size_report.nothing_meets(sizing))
    return 0


def _workload(args: argparse.Namespace, like: Warehouse) -> tuple[Workload, int]:
    """The demand, and how many of its containers were taken to be inside at the start."""
    from cellstore_core.inputs.wording import how_many, show
    from cellstore_core.simulation.demand import without_cells
    from cellstore_core.sizing.demand import unknown_containers

    workload = without_cells(read_workload(args, like.zone))
    if not workload.orders:
        raise InputError(f"{args.orders} has no orders; add some")
    if unknown := unknown_containers(workload):
        some = f"{how_many(len(unknown), 'container')}, such as {show(unknown[0].id)}"
        if args.stock:
            raise InputError(
                f"{args.orders} asks for {some}, that it has not loaded; add them to {args.stock}"
            )
        print(f"taking {some}, for the opening stock, since no order loads them first", file=sys.stderr)
    return replace(workload, stock=[*workload.stock, *unknown]), len(unknown)


def _requirements(args: argparse.Namespace, workload: Workload, like: Warehouse) -> Requirements:
    from cellstore_core.sizing.configuration import FACES, Requirements

    requirements = Requirements(args.p95)
    heaviest = max([each.mass for each in workload.stock] + [each.mass for _, each in workload.orders])
    if args.like and heaviest > like.max_mass:
        raise InputError(f"a container weighs {heaviest:g} kg, over the max_mass of {args.like}; raise that")
    return Requirements(
        args.p95,
        replace(like, max_mass=max(like.max_mass, heaviest)),
        tuple(args.footprint) if args.footprint else requirements.footprint,
        args.height,
        args.ports,
        (args.faces,) if args.faces else FACES,
        args.max_drives or like.motion.max_drives,
        args.wear_days,
        args.handling,
        tuple(args.prices),
        args.cell_price,
        args.port_price,
        args.power_price,
        args.effort,
    )


def _keep(args: argparse.Namespace, sizing: Sizing) -> None:
    likely = min((each for each in sizing.tried if each.met), key=lambda each: each.cost, default=None)
    if chosen := sizing.best or likely:
        _write(args, sizing, chosen)
    if sizing.tried:
        print("the runs so far are kept; the same command goes on from here", file=sys.stderr)


def _write(args: argparse.Namespace, sizing: Sizing, chosen: Attempt) -> None:
    from cellstore_core.layout.document import to_document
    from cellstore_core.layout.file import dump_warehouse

    warehouse = sizing.warehouse(chosen.config)
    doubt = "" if chosen.whole else ", as far as the busiest stretch tells"
    note = f"# It costs {chosen.cost:.12g}, and 95% of the unloads wait at most {chosen.p95:.1f} s{doubt}.\n"
    as_json = args.out.suffix.lower() == ".json"
    args.out.write_text(
        json.dumps(to_document(warehouse)) if as_json else note + dump_warehouse(warehouse), "utf-8"
    )
    print(f"wrote {args.out}{doubt}", file=sys.stderr)
