"""Converts days of the Online Retail data set (Chen, Sain and Guo, 2012) to an order file and a stock file.

./run exec python benchmarks/retail.py "Online Retail.xlsx" 2011-03-08 --days 2 --backlog > orders.csv

The source is the workbook of the UCI Machine Learning Repository, or a CSV copy with ISO dates.
Each invoice is a shipment. Cancellations, corrections and charges such as postage are left out. The stock is
made up: one container for each article of the whole file, which never runs out.
"""

from __future__ import annotations

import argparse
import csv
import random
import sys
from collections.abc import Iterator
from contextlib import closing
from datetime import date, datetime
from pathlib import Path
from typing import Any, NamedTuple

import openpyxl

_PIECES = 100_000


class Line(NamedTuple):
    time: datetime
    invoice: str
    sku: str
    quantity: int


def read_records(path: Path) -> Iterator[dict[Any, Any]]:
    if path.suffix.lower() == ".xlsx":
        with closing(openpyxl.load_workbook(path, read_only=True)) as book:
            header = next(rows := book.worksheets[0].iter_rows(values_only=True))
            yield from (dict(zip(header, row, strict=False)) for row in rows)
    else:
        with path.open(newline="", encoding="utf-8-sig", errors="replace") as file:
            yield from csv.DictReader(file)


def read_lines(path: Path) -> Iterator[Line]:
    """The code of an article starts with five digits, and the number of a sale is all digits."""
    for record in read_records(path):
        invoice, sku, quantity = str(record["InvoiceNo"]), str(record["StockCode"]), int(record["Quantity"])
        if invoice.isdigit() and sku[:5].isdigit() and quantity > 0 and float(record["UnitPrice"]) > 0:
            yield Line(datetime.fromisoformat(str(record["InvoiceDate"])), invoice, sku.upper(), quantity)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("source", type=Path)
    parser.add_argument("first", type=date.fromisoformat, help="the first day, such as 2011-03-08")
    parser.add_argument("--days", type=int, default=1, help="trading days; default: 1")
    parser.add_argument("--backlog", action="store_true", help="send every shipment at time 0")
    parser.add_argument("--stock", type=Path, default=Path("stock.csv"), help="default: stock.csv")
    args = parser.parse_args()
    lines = sorted(read_lines(args.source), key=lambda line: line.time)
    days = sorted({line.time.date() for line in lines if line.time.date() >= args.first})[: args.days]
    if not days:
        parser.error(f"{args.source} has no sale from {args.first} on")
    skus = sorted({line.sku for line in lines})
    random.Random(0).shuffle(skus)
    with args.stock.open("w", newline="") as file:
        stock = ((f"c{number}", sku, _PIECES) for number, sku in enumerate(skus))
        csv.writer(file).writerows([("container", "sku", "quantity"), *stock])
    orders = csv.writer(sys.stdout, lineterminator="\n")
    orders.writerow(("time", "op", "order_id", "sku", "quantity"))
    sent: dict[str, datetime] = {}  # an invoice can take more than a minute to write
    for line in (line for line in lines if days[0] <= line.time.date() <= days[-1]):
        time = 0 if args.backlog else sent.setdefault(line.invoice, line.time).isoformat()
        orders.writerow((time, "ship", line.invoice, line.sku, line.quantity))


if __name__ == "__main__":
    main()
