"""Put a backup in place of a stopped system's database.

Holds and order ids are carried over from the record that it replaces, as far as that can be read.
"""

from __future__ import annotations

import argparse
from pathlib import Path

from cellstore_core.cli.toolkit.arguments import add_record


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a file that `backup` or `salvage` made")
    add_record(parser, needs_folder=True)


def run(args: argparse.Namespace) -> int:
    from cellstore_core.inputs.wording import how_many, printable
    from cellstore_core.storage.restore import restore

    done = restore(args.state, args.file, args.database)
    kept = f"; the database that it replaces is kept as {done.kept}" if done.kept else ""
    print(f"restored {args.file}{kept}")
    for line in done.differences:
        print(printable(f"  {line}"))
    if done.unknown:
        print(f"Take care: {done.unknown}. Put that time's holds again, and send none of its orders twice.")
    print(f"The system will start paused, with {how_many(done.unverified, 'position')} unverified.")
    print("`verify` them, or check them and `accept-positions`; then `resume`.")
    return 0
