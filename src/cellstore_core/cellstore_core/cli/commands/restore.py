"""Put a backup in place of a stopped system's database."""

from __future__ import annotations

import argparse
from pathlib import Path


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a file that `backup` made")
    parser.add_argument("--state", type=Path, required=True, metavar="DIR", help="the state folder")


def run(args: argparse.Namespace) -> int:
    from cellstore_core.storage.backup import restore

    kept = restore(args.state, args.file)
    print(f"restored {args.file}" + (f"; the database that it replaces is kept as {kept}" if kept else ""))
    print("The system will start paused. Check the positions, then `accept-positions` and `resume`.")
    return 0
