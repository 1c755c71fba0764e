"""Check a warehouse file, and say what its layout can and cannot do.

Weak points and warnings leave the exit status at 0. Only a malformed file makes it 2.
"""

from __future__ import annotations

import argparse
import json

from cellstore_core.cli.toolkit.arguments import add_picture
from cellstore_core.inputs.wording import tell


def configure(parser: argparse.ArgumentParser) -> None:
    what = parser.add_mutually_exclusive_group(required=True)
    what.add_argument("warehouse", nargs="?", metavar="WAREHOUSE", help="a YAML or JSON file")
    what.add_argument("--schema", action="store_true", help="print the file's JSON Schema, for an editor")
    parser.add_argument("--json", action="store_true", help="print the findings as JSON, with every cell")
    add_picture(parser, "draw the links and weak points, as .png or .svg")


def run(args: argparse.Namespace) -> int:
    from cellstore_core.layout.document import warehouse_schema
    from cellstore_core.layout.file import read_warehouse
    from cellstore_core.layout.grid import Layout

    if args.schema:
        print(json.dumps(warehouse_schema(), indent=2))
        return 0
    layout = Layout(read_warehouse(args.warehouse))

    from cellstore_core.analysis.survey import survey
    from cellstore_core.cli.reports.check_report import findings_document, findings_text
    from cellstore_core.modbus.timing import bus_warnings
    from cellstore_core.runtime.progress import working

    buses = bus_warnings(layout)
    with working("checking the layout"):
        found = survey(layout)
    if args.json:
        print(json.dumps(findings_document(layout, found, buses)))
    else:
        print(findings_text(args.warehouse, layout, found, buses))
    if args.picture:
        from cellstore_core.pictures.layout import draw_layout

        with working(f"drawing {args.picture}"):
            draw_layout(layout, found, args.picture)
        tell(f"drew {args.picture}")
    return 0
