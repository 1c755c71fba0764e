"""Save what can be read of a damaged database, as a backup.

The damaged file stays as it is. `restore` puts the saved one in its place.
"""

from __future__ import annotations

import argparse
from pathlib import Path


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="the backup to make; it must not exist")
    parser.add_argument("--state", type=Path, required=True, metavar="DIR", help="the state folder")


def run(args: argparse.Namespace) -> int:
    from cellstore_core.errors import InputError
    from cellstore_core.storage.backup import check_export
    from cellstore_core.storage.folder import lock_folder
    from cellstore_core.storage.salvage import salvage

    if not isinstance(source := check_export(args.state, args.file), Path):
        raise InputError(f"the record of {args.state} is in PostgreSQL; mend it with that server's tools")
    with lock_folder(args.state):
        notes = salvage(source, args.file)
    print(f"saved {'a part' if notes else 'every row'} of {source} as {args.file}", *notes, sep="\n  ")
    print(f"`cellstore restore {args.file} --state {args.state}` puts it in place.")
    return 0
