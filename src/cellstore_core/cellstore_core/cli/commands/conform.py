"""Check that a back end, or the controller behind it, keeps the driver's rules.

It moves containers about in one segment and records nothing, so stop the system first. Without a
warehouse file it uses a small one of its own, which suits simulated back ends.
"""

from __future__ import annotations

import argparse
from collections import Counter

from cellstore_core.cli.toolkit.arguments import add_number, between
from cellstore_core.errors import CellstoreError, Code, InputError


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("warehouse", nargs="?", help="the warehouse file")
    parser.add_argument("--segment", help="which segment, if there are several")
    parser.add_argument("--driver", metavar="NAME", help="the back end, in place of the segment's own")
    parser.add_argument("--move", action="store_true", help="allow it to move real containers")
    parser.add_argument("--ports", action="store_true", help="somebody presents a container, then takes one")
    add_number(parser, "--speed", between(float, 0.1, 10), 4.0, "of simulated drives")
    add_number(parser, "--patience", between(float, 1, 3600), 60.0, "seconds to wait for anything")


def run(args: argparse.Namespace) -> int:
    from cellstore_core.conformance.suite import SAMPLE, conform
    from cellstore_core.driver.registry import backend_class, pick_segment
    from cellstore_core.inputs.wording import printable
    from cellstore_core.layout.file import read_warehouse

    if args.warehouse:
        warehouse = read_warehouse(args.warehouse)
        segment = pick_segment(warehouse, args.segment, args.driver)
    elif args.driver:
        warehouse, segment = SAMPLE, pick_segment(SAMPLE, SAMPLE.segments[0].name, args.driver)
    else:
        raise InputError("name a warehouse file, or a back end with --driver")
    kind = backend_class(segment.driver)
    if not (args.move or kind.simulates(segment)):
        raise CellstoreError(
            Code.NOT_NOW,
            f"segment {segment.name} has real cells, and the checks move its containers without recording "
            "it. Stop the system, make sure that nobody can reach into the cells, and add --move",
        )
    tally = Counter[str]()
    for verdict in conform(
        kind, warehouse, segment, speed=args.speed, patience=args.patience, ports=args.ports
    ):
        tally[verdict.outcome] += 1
        reason = f": {verdict.reason}" if verdict.reason else ""
        print(printable(f"{verdict.outcome:<8} {verdict.check}{reason}"), flush=True)
    print(", ".join(f"{tally[outcome]} {outcome}" for outcome in ("passed", "failed", "skipped")))
    if tally["passed"] <= 1 and not tally["failed"]:
        raise CellstoreError(Code.NOT_NOW, "nothing could be moved; put a container next to a free cell")
    return 1 if tally["failed"] else 0
