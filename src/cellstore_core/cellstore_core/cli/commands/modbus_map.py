"""Print the tags of each Modbus segment's register map, for the PLC programmer.

They follow the segment's options `input_registers`, `address`, `scanners`, `slots` and `id_bytes`.
Addresses count from 0, as on the wire. docs/modbus.md says what the controller has to do with them.
"""

from __future__ import annotations

import argparse
import sys

from cellstore_core.inputs.wording import tell


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("warehouse", help="the warehouse file")
    parser.add_argument("--segment", help="only this one")
    parser.add_argument(
        "--format", choices=("csv", "iec"), default="csv", help="a table (csv), or IEC 61131-3 declarations"
    )


def run(args: argparse.Namespace) -> int:
    from cellstore_core.driver.registry import pick_segment
    from cellstore_core.inputs.table import write_table
    from cellstore_core.layout.file import read_warehouse
    from cellstore_core.layout.grid import Layout
    from cellstore_core.modbus.maps import VERSION
    from cellstore_core.modbus.tags import COLUMNS, SegmentTags, prefixes

    warehouse = read_warehouse(args.warehouse)
    layout, segments = Layout(warehouse), warehouse.bus_segments
    names = [s.name for s in segments if s.driver == "modbus"] if args.segment is None else [args.segment]
    if not names:
        tell("no segment has `driver: modbus`; these are the maps under `--driver modbus`")
    chosen = [pick_segment(warehouse, name, "modbus") for name in names or [s.name for s in segments]]
    prefix = prefixes(segments)
    tags = [SegmentTags(layout, segment, prefix[segment.name]) for segment in chosen]
    if args.format == "iec":
        print("\n\n".join(part.declarations() for part in tags))
    else:
        write_table(sys.stdout, COLUMNS, (row for part in tags for row in part.rows()))
    for segment, part in zip(chosen, tags, strict=True):
        last = segment.options.get("address", 0) + part.map.end - 1
        tell(f"segment {segment.name}: map {VERSION}, up to register {last:,}")
    return 0
