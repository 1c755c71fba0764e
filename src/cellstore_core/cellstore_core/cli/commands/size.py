"""Find the cheapest warehouse that serves a file of orders in time.

No order may be refused, and the target has to be met on other demand like it too. After Ctrl-C, the
same command goes on where it stopped.
"""

from __future__ import annotations

import argparse
import json
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from cellstore_core.cli.toolkit.arguments import (
    add_jobs,
    add_number,
    add_picture,
    between,
    output_file,
    table_options,
)
from cellstore_core.cli.workload import (
    add_roster_options,
    add_workload_options,
    cluster,
    read_roster,
    read_workload,
)
from cellstore_core.errors import CellstoreError, Code, InputError
from cellstore_core.inputs.wording import how_many, show, tell

if TYPE_CHECKING:
    from cellstore_core.layout.warehouse import Warehouse
    from cellstore_core.orders.model import Container
    from cellstore_core.simulation.demand import Workload
    from cellstore_core.sizing.configuration import Requirements
    from cellstore_core.sizing.limits import Limits
    from cellstore_core.sizing.search import Attempt, Sizing
    from cellstore_core.sizing.target import Target

_PRICE = between(float, 0, 10**9)


def configure(parser: argparse.ArgumentParser) -> None:
    add, number = parser.add_argument, partial(add_number, parser)
    add("--orders", required=True, metavar="FILE", help="with a time on every row")
    add("--stock", metavar="FILE", help="what is inside at the start; its cells are ignored")
    add("--articles", metavar="FILE", help="without --stock: the range, and the pieces that fit a container")
    add("--other-days", nargs="+", default=[], metavar="FILE", help="orders that it has to serve as well")
    add("--due-after", type=between(float, 1, 10**7), metavar="S", help="for shipments with no due time")
    add_workload_options(parser)
    target = parser.add_argument_group("the target").add_mutually_exclusive_group(required=True).add_argument
    target(
        "--p95", type=between(float, 0, 10**7), metavar="SECONDS", help="95%% of the unloads wait no longer"
    )
    target("--on-time", type=between(float, 0, 1), metavar="SHARE", help="of the shipments, such as 0.95")
    target("--lines-per-hour", type=between(float, 1, 10**7), metavar="N", help="of all stations together")
    out = output_file(".yaml", ".yml", ".json")
    add("--out", type=out, required=True, metavar="WAREHOUSE", help="the file to write; it must not exist")
    add("--growth", type=between(float, 1, 100), default=1.0, metavar="F", help="so many times the demand")
    add("--like", metavar="WAREHOUSE", help="take transfer times, wear limits and other settings from it")
    number("--handling", between(float, 0, 10**6), 20.0, "of a pick", "S")
    number("--line-handling", between(float, 0, 10**6), 0.0, "more for each further line of a visit", "S")
    add_roster_options(parser, "one is chosen by default")
    number("--drive-watts", between(float, 0, 10**6), 50.0, metavar="W")
    number("--effort", between(float, 0, 1000), 1.0, metavar="F")
    add("--json", action="store_true", help="print the answer as JSON")
    add_picture(parser, "plot cost against service")
    add("--report", type=output_file(".html"), metavar="FILE", help="write a page for the buyer")
    add("--write-stock", type=output_file(".csv"), metavar="FILE", help="the opening stock, for `simulate`")
    add_jobs(parser)
    add("--dask", metavar="ADDRESS", help="hand the runs to this Dask scheduler")
    limits = parser.add_argument_group("limits")
    add, number = limits.add_argument, partial(add_number, limits)
    add("--footprint", type=between(int, 3, 10**4), nargs=2, metavar=("X", "Y"), help="the most cells")
    number("--height", between(int, 1, 100), 12, "the most layers", "Z")
    number("--ports", between(int, 1, 64), 8, "the most of each kind", "N")
    number("--slots", between(int, 1, 100), 6, "the most at a station", "N")
    add("--faces", choices=("opposite", "mixed"), help="opposite keeps the two kinds of port apart")
    add("--max-drives", type=between(int, 8, 10**6), metavar="N", help="the most that may run at once")
    add("--wear-days", type=between(float, 0, 10**6), default=0.0, metavar="D", help="until a cell is due")
    number = partial(add_number, parser.add_argument_group("prices"))
    number("--prices", _PRICE, (0.2, 0.2, 0.6), "of each axis in one cell", ("X", "Y", "Z"))
    number("--cell-price", _PRICE, 0.0, "of a cell without drives", "P")
    number("--port-price", _PRICE, 0.0, metavar="P")
    number("--power-price", _PRICE, 0.0, "for each drive at once", "P")
    number("--slot-price", _PRICE, 0.0, metavar="P")
    number("--hour-price", _PRICE, 0.0, "of one person's hour", "P")
    number("--paid-days", between(float, 0, 10**5), 250.0, "in the cost", "D")


def run(args: argparse.Namespace) -> int:
    from cellstore_core.cli.reports import size_report
    from cellstore_core.layout.file import read_warehouse
    from cellstore_core.layout.warehouse import Warehouse
    from cellstore_core.runtime.progress import working
    from cellstore_core.sizing.limits import find_limits
    from cellstore_core.sizing.search import Sizing
    from cellstore_core.sizing.trials import Trials

    kept = args.out.with_name(f"{args.out.name}.runs")
    for flag, path in (("--out", args.out), ("--write-stock", args.write_stock)):
        if path and path.exists() and not kept.exists():
            raise InputError(f"{flag}: {path} exists already; remove it or choose another name")
    like = read_warehouse(args.like) if args.like else Warehouse((1, 1, 1))
    if args.wear_days and math.isinf(min(like.wear_limit)):
        raise InputError("--wear-days needs your drives' wear_limit; state it in a warehouse file for --like")
    if args.lines_per_hour and args.hour_price and not args.shifts:
        raise InputError(
            "--lines-per-hour does not say how long people work; give --shifts with --hour-price"
        )
    workloads, assumed = zip(
        *(_workload(args, path, like) for path in (args.orders, *args.other_days)), strict=True
    )
    requirements, limits = _requirements(args, workloads, like), None
    with cluster(args.dask), working("simulating candidates") as advance:

        def show_progress(attempt: Attempt) -> None:
            advance()
            tell(f"{len(sizing.tried)}: {size_report.progress_line(sizing, attempt)}")

        trials = Trials(kept, args.jobs, requirements.target)
        sizing = Sizing(workloads, requirements, trials, args.jobs, show_progress)
        tell(f"rating warehouses for a peak stock of {sizing.peak:,}")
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
    if sizing.best and args.write_stock:
        _write_stock(args.write_stock, workloads[0].stock)
    if sizing.spared:
        tell("a higher --effort may find a cheaper one")
    kept.unlink(missing_ok=True)
    _present(args, sizing, limits, assumed[0])
    if not sizing.best:
        raise CellstoreError(Code.GAVE_UP, size_report.nothing_meets(sizing))
    return 0


def _present(args: argparse.Namespace, sizing: Sizing, limits: Limits | None, assumed: int) -> None:
    from cellstore_core.cli.reports import size_report

    if args.json:
        print(json.dumps(size_report.as_document(sizing, limits, assumed)))
    elif limits:
        print(size_report.as_text(sizing, limits))
    if args.picture and sizing.tried:
        from cellstore_core.pictures.sheet import save_figure
        from cellstore_core.pictures.sizing import service_figure

        save_figure(service_figure(sizing), args.picture)
        tell(f"drew {args.picture}")
    if args.report and limits:
        args.report.write_text(size_report.as_page(sizing, limits), encoding="utf-8")
        tell(f"wrote {args.report}")


def _target(args: argparse.Namespace) -> Target:
    from cellstore_core.sizing.target import Measure, Target

    return next(Target(each, level) for each in Measure if (level := getattr(args, each)) is not None)


def _workload(args: argparse.Namespace, path: str, like: Warehouse) -> tuple[Workload, int]:
    """The demand of a file, and how many of its containers were taken to be inside at the start."""
    from cellstore_core.motion.step import Op
    from cellstore_core.simulation.demand import without_cells
    from cellstore_core.sizing.demand import MOST_CONTAINERS, grown
    from cellstore_core.sizing.samples import as_backlog, due_after

    timed = args.lines_per_hour is None
    workload = without_cells(
        read_workload(argparse.Namespace(**vars(args) | {"orders": path}), like.zone, timed)
    )
    if not workload.orders:
        raise InputError(f"{path} has no orders; add some")
    workload = due_after(workload, args.due_after) if args.due_after else workload
    shipments = [request for _, request in workload.orders if request.op is Op.SHIP]
    if args.p95 is None and not shipments:
        raise InputError(f"{path} has no shipments, which this target is about; use --p95")
    if args.on_time is not None and not any(request.due for request in shipments):
        raise InputError(f"no shipment of {path} has a due time; add the column due, or give --due-after")
    assumed = _assumed_stock(args, path, workload, like)
    workload = replace(workload, stock=[*workload.stock, *assumed])
    if args.growth * len(workload.stock) > MOST_CONTAINERS:
        raise InputError(f"the stock would have over {MOST_CONTAINERS:,} containers")
    workload = grown(workload, args.growth, like.operation.keep_empty)
    return workload if timed else as_backlog(workload), len(assumed)


def _assumed_stock(
    args: argparse.Namespace, path: str, workload: Workload, like: Warehouse
) -> list[Container]:
    from cellstore_core.sizing.demand import unknown_containers
    from cellstore_core.sizing.samples import implied_stock
    from cellstore_core.tables.articles import read_articles

    if args.stock and args.articles:
        raise InputError("--articles stands in for --stock; give one of them")
    if unknown := unknown_containers(workload):
        some = f"{how_many(len(unknown), 'container')}, such as {show(unknown[0].id)}"
        if args.stock:
            raise InputError(f"{path} asks for {some}, that it has not loaded; add them to {args.stock}")
        tell(f"taking {some}, for the opening stock, since no order loads them first")
    if args.stock:
        return []
    options = replace(table_options(args, lambda: like.zone), sheet=args.stock_sheet)
    articles = read_articles(args.articles, options) if args.articles else []
    if goods := implied_stock(
        replace(workload, stock=unknown), {each.sku: each.capacity for each in articles}
    ):
        advice = "" if args.articles else ", one for each article; --articles states their capacities"
        tell(f"taking {how_many(len(goods), 'container')} of goods for the opening stock of {path}{advice}")
    return [*unknown, *goods]


def _requirements(args: argparse.Namespace, workloads: Sequence[Workload], like: Warehouse) -> Requirements:
    from cellstore_core.sizing.configuration import FACES, Requirements

    masses = [container.mass for each in workloads for container in each.stock]
    heaviest = max(masses + [request.mass for each in workloads for _, request in each.orders])
    if args.like and heaviest > like.max_mass:
        raise InputError(f"a container weighs {heaviest:g} kg, over the max_mass of {args.like}; raise that")
    same = ["height", "ports", "slots", "wear_days", "handling", "line_handling", "effort", "drive_watts"]
    same += ["cell_price", "port_price", "power_price", "slot_price"]
    return Requirements(
        _target(args),
        replace(like, max_mass=max(like.max_mass, heaviest)),
        footprint=tuple(args.footprint) if args.footprint else Requirements.footprint,
        faces=(args.faces,) if args.faces else FACES,
        max_drives=args.max_drives or like.motion.max_drives,
        drive_prices=tuple(args.prices),
        roster=read_roster(args),
        daily_hour_price=args.hour_price * args.paid_days,
        **{name: getattr(args, name) for name in same},
    )


def _keep(args: argparse.Namespace, sizing: Sizing) -> None:
    likely = min((each for each in sizing.tried if each.met), key=lambda each: each.cost, default=None)
    if chosen := sizing.best or likely:
        _write(args, sizing, chosen)
    if sizing.tried:
        tell("the runs so far are kept; the same command goes on from here")


def _write(args: argparse.Namespace, sizing: Sizing, chosen: Attempt) -> None:
    from cellstore_core.cli.reports.size_report import progress_line
    from cellstore_core.layout.document import to_document
    from cellstore_core.layout.file import dump_warehouse

    warehouse = sizing.warehouse(chosen.config)
    doubt = "" if chosen.others else ", as far as the runs so far tell"
    note = f"# {progress_line(sizing, chosen)}{doubt}\n"
    as_json = args.out.suffix.lower() == ".json"
    args.out.write_text(
        json.dumps(to_document(warehouse)) if as_json else note + dump_warehouse(warehouse), "utf-8"
    )
    tell(f"wrote {args.out}{doubt}")


def _write_stock(path: Path, stock: Sequence[Container]) -> None:
    """With no cells, so that `simulate` draws the same ones as the search did."""
    from cellstore_core.inputs.table import write_table
    from cellstore_core.orders.model import Item

    header = ("container", "mass", "fragility", "sku", "quantity", "lot", "version", "expiry")
    rows = (
        (c.id, c.mass or None, c.fragility or None, i.sku, i.quantity or None, i.lot, i.version, i.expiry)
        for c in stock
        for i in c.items or [Item("", 0)]
    )
    with path.open("w", encoding="utf-8", newline="") as file:
        write_table(file, header, rows)
