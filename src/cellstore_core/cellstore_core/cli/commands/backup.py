"""Copy a state folder's database to a file, also while the system runs."""

from __future__ import annotations

import argparse
from pathlib import Path


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="the copy to make; it must not exist")
    parser.add_argument("--state", type=Path, required=True, metavar="DIR", help="the state folder")


def run(args: argparse.Namespace) -> int:
    from cellstore_core.storage.backup import backup

    backup(args.state, args.file)
    print(f"copied the database of {args.state} to {args.file}")
    return 0
