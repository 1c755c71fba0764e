"""What `simulate` and `size` share: the orders and stock of their files, and where their runs go."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import tzinfo
from typing import TYPE_CHECKING

from cellstore_core.cli.toolkit.arguments import (
    add_table_options,
    table_options,
)
from cellstore_core.errors import CellstoreError, Code, InputError
from cellstore_core.runtime.libraries import require

if TYPE_CHECKING:
    from cellstore_core.simulation.demand import Workload

_LONGEST_RUN = 3.2e8  # seconds, or ten years: a time below it counts from the start, and others from 1970


def add_workload_options(parser: argparse.ArgumentParser) -> None:
    add_table_options(parser)
    parser.add_argument("--stock-sheet", default="", metavar="NAME", help="as --sheet, for --stock")


def read_workload(args: argparse.Namespace, zone: tzinfo | None, timed: bool = True) -> Workload:
    from cellstore_core.simulation.demand import UNPLACED, Workload
    from cellstore_core.tables.orders import read_orders
    from cellstore_core.tables.stock import read_stock

    options = table_options(args, lambda: zone)
    rows = sorted(read_orders(args.orders, None, timed, options), key=lambda row: row.time or 0.0)
    first, last = (rows[0].time or 0.0, rows[-1].time or 0.0) if rows else (0.0, 0.0)
    if last - first > _LONGEST_RUN:
        lines = f"lines {rows[0].line} and {rows[-1].line}"
        raise InputError(f"{args.orders}: the times on {lines} are over ten years apart; correct one")
    origin = first if first >= _LONGEST_RUN else 0.0
    start = origin or (rows[0].start if rows else 0.0) or Workload.start
    orders = []
    for row in rows:
        relative = 0 < row.request.due < _LONGEST_RUN
        request = replace(row.request, due=row.request.due + start * relative)
        orders.append(((row.time or 0.0) - origin, request))
    stock = read_stock(args.stock, replace(options, sheet=args.stock_sheet), UNPLACED) if args.stock else []
    return Workload(stock, orders, start=start)


@contextmanager
def cluster(address: str | None) -> Iterator[None]:
    """Within it, joblib hands its work to the Dask scheduler at `address`, if there is one."""
    if not address:
        yield
        return
    import joblib

    distributed = require("distributed", "--dask")
    try:
        client = distributed.Client(address, timeout=5)
    except (OSError, ValueError) as error:
        raise CellstoreError(Code.UNREACHABLE, f"no Dask scheduler answers at {address}: {error}") from None
    with client, joblib.parallel_backend("dask"):
        yield
