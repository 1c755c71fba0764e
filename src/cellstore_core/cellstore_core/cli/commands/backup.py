"""Copy a state folder's database to a file, also while the system runs.

With --every, FILE is a folder, to which it adds a backup at that interval until Ctrl-C.
"""

from __future__ import annotations

import argparse
import signal
import sys
import time
from pathlib import Path
from typing import NoReturn

from cellstore_core.cli.toolkit.arguments import add_number, add_record, between
from cellstore_core.errors import CellstoreError, Code
from cellstore_core.inputs.wording import tell

KEEP = 24
MOST_KEPT, FEWEST_HOURS, MOST_HOURS = 100_000, 0.001, 8784
_RETRY = 60.0  # seconds after a backup that has failed
_LOOK = 2.0  # seconds between looks at the clock, and at a record that is not ready for a backup


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="the copy to make; it must not exist")
    add_record(parser)
    add("--every", type=between(float, FEWEST_HOURS, MOST_HOURS), metavar="HOURS", help="go on making them")
    add_number(parser, "--keep", between(int, 1, MOST_KEPT), KEEP, "with --every", "N")


def run(args: argparse.Namespace) -> int:
    from cellstore_core.storage.backup import backup

    if args.every:
        _on_schedule(args)
    backup(args.state, args.file, args.database)
    print(f"copied the record to {args.file}")
    return 0


def _on_schedule(args: argparse.Namespace) -> NoReturn:
    """The files tell when the next is due, so a restart neither skips one nor makes one more."""
    from cellstore_core.storage.backup import backup_in_turn, scheduled_backups

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: sys.exit(0))  # so that half a copy is removed
    while True:
        try:
            ages = [time.time() - file.stat().st_mtime for file in scheduled_backups(args.file)]
            if not any(-_RETRY < age < args.every * 3600 for age in ages):
                backup_in_turn(args.state, args.file, args.keep, args.database)
        except (CellstoreError, OSError) as error:
            if getattr(error, "code", None) is not Code.NOT_NOW:
                tell(f"backup: {error}")
                time.sleep(_RETRY)
        time.sleep(_LOOK)
