"""What `simulate` and `size` share: the orders and stock, the people's hours, and where their runs go."""

from __future__ import annotations

import argparse
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import tzinfo
from typing import TYPE_CHECKING, Any

from cellstore_core.cli.toolkit.arguments import (
    add_table_options,
    table_options,
)
from cellstore_core.errors import CellstoreError, Code, InputError
from cellstore_core.runtime.libraries import require

if TYPE_CHECKING:
    from cellstore_core.simulation.demand import Workload
    from cellstore_core.simulation.staff import Roster

_LONGEST_RUN = 3.2e8  # seconds, or ten years: a time below it counts from the start, and others from 1970


def add_workload_options(parser: argparse.ArgumentParser) -> None:
    add_table_options(parser)
    parser.add_argument("--stock-sheet", default="", metavar="NAME", help="as --sheet, for --stock")


def add_roster_options(parser: argparse.ArgumentParser, default: str) -> None:
    periods: dict[str, Any] = {"type": _period, "nargs": "+", "default": [], "metavar": "HH:MM-HH:MM"}
    parser.add_argument("--shifts", **periods, help=f"when people are at the ports each day; {default}")
    parser.add_argument("--breaks", **periods, help="when they are not, during a shift")


def _period(text: str) -> tuple[int, int]:
    clock = r"\s*([01]?\d|2[0-3]|24(?!:(?!00)))(?::([0-5]\d))?\s*"
    if not (match := re.fullmatch(f"{clock}[-–]{clock}", text, re.ASCII)):
        raise argparse.ArgumentTypeError(f"{text!r} is no period of the day, such as 06:00-14:30")
    hours, minutes, end_hours, end_minutes = map(int, match.groups("0"))
    return 3600 * hours + 60 * minutes, 3600 * end_hours + 60 * end_minutes


def read_roster(args: argparse.Namespace) -> Roster:
    from cellstore_core.simulation.staff import Roster

    roster = Roster(tuple(args.shifts), tuple(args.breaks))
    if roster.wait(0.0) == math.inf:
        raise InputError("--breaks leaves no time to work; shorten them, or add --shifts")
    return roster


def read_workload(args: argparse.Namespace, zone: tzinfo | None, timed: bool = True) -> Workload:
    from cellstore_core.record.placing import UNPLACED
    from cellstore_core.simulation.demand import Workload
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
