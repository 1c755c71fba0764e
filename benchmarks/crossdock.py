"""Converts the CrossStacks orders of SLAPStack (Rinciog and colleagues, MIT licence) to an order file.

pip download --no-deps slapstack==0.1.1
./run exec python benchmarks/crossdock.py slapstack-0.1.1-py3-none-any.whl > crossdock.csv

The terminal's 40 docks are folded onto the ports of config/crossdock.yaml, by their number modulo 4.
With --days, it prints those days without ports, and --stock names the file for what is inside before them.
"""

from __future__ import annotations

import argparse
import csv
import json
import sys
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

from cellstore_core.layout.document import to_document
from cellstore_core.layout.file import read_warehouse

_ORDERS = "slapstack/use_cases/crossstacks/2_orders.json"
_WAREHOUSE = Path(__file__).parents[1] / "config/crossdock.yaml"
_DAY = 86_400  # seconds


class Row(NamedTuple):
    time: int  # seconds from the start
    op: str
    container: str
    port: str


def read_rows(wheel: Path) -> list[Row]:
    """An entry of the source starts with its kind, the unit, the time and the dock."""
    with zipfile.ZipFile(wheel) as archive:
        entries = json.loads(archive.read(_ORDERS))
    return [
        Row(time, "load", f"p{unit}", f"in{dock % 4}")
        if kind == "delivery"
        else Row(time, "unload", f"p{unit}", f"out{dock % 4}")
        for kind, unit, time, dock, *_ in entries
    ]


def as_problem(rows: list[Row]) -> dict[str, Any]:
    orders = [{"op": row.op, "container": row.container, "port": row.port} for row in rows]
    return {
        "warehouse": to_document(read_warehouse(_WAREHOUSE)),
        "containers": [],
        "orders": orders,
        "window": 16,
    }


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("wheel", type=Path, help="the downloaded package; it is read, not installed")
    parser.add_argument("--days", type=int, nargs=2, metavar=("FIRST", "LAST"), help="counted from 1")
    parser.add_argument("--stock", type=Path, default=Path("stock.csv"), help="default: stock.csv")
    args = parser.parse_args()
    rows = read_rows(args.wheel)
    if args.days:
        start, end = (args.days[0] - 1) * _DAY, args.days[1] * _DAY
        left = {row.container for row in rows if row.time < start and row.op == "unload"}
        inside = [row.container for row in rows if row.time < start and row.container not in left]
        args.stock.write_text("".join(f"{name}\n" for name in ["container", *inside]))
        rows = [row._replace(time=row.time - start, port="") for row in rows if start <= row.time < end]
    csv.writer(sys.stdout, lineterminator="\n").writerows([Row._fields, *rows])


if __name__ == "__main__":
    main()
