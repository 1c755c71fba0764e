"""Move a stopped system's record from SQLite to PostgreSQL, or back.

The state folder remembers where it is, and keeps a copy.
"""

from __future__ import annotations

import argparse
from pathlib import Path


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--state", type=Path, required=True, metavar="DIR", help="the state folder")
    add("--to", required=True, metavar="URL", help="an empty database, or `sqlite` for the folder's own file")
    add("--database", default="", metavar="URL", help="where the record is now, unless the folder knows it")


def run(args: argparse.Namespace) -> int:
    from cellstore_core.storage.restore import move

    name, kept = move(args.state, None if args.to == "sqlite" else args.to, args.database)
    print(f"moved the record to {name}; a copy is kept as {kept}")
    return 0
