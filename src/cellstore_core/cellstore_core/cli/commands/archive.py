"""Move old history out of a state folder into a file, also while the system runs.

The file has one line of JSON for each entry, as `history --events --json` prints them.
"""

from __future__ import annotations

import argparse
import time

from cellstore_core.cli.toolkit.arguments import add_record, between, output_file


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=output_file(".gz"), metavar="FILE", help="such as 2030.jsonl.gz; it must not exist")
    add_record(parser)
    add("--keep-days", type=between(float, 0, 36_500), required=True, metavar="N", help="these stay")


def run(args: argparse.Namespace) -> int:
    from cellstore_core.inputs.limits import DAY_SECONDS
    from cellstore_core.runtime.progress import working
    from cellstore_core.storage.archive import archive

    with working("archiving") as progress:
        count = archive(
            args.state, args.file, time.time() - args.keep_days * DAY_SECONDS, progress, args.database
        )
    print(f"moved {count:,} entries to {args.file}" if count else "nothing is that old, so no file was made")
    return 0
