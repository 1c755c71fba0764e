"""Argument types that several commands share."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from cellstore_core.inputs.table import TableOptions
    from cellstore_core.inputs.values import ZoneSource

Number = TypeVar("Number", int, float)


def between(kind: type[Number], low: float, high: float) -> Callable[[str], Number]:
    """A number from `low` to `high`; never NaN."""

    def parse(text: str) -> Number:
        try:
            if low <= (value := kind(text)) <= high:
                return value
        except ValueError:
            pass
        noun = "a whole number" if kind is int else "a number"
        raise argparse.ArgumentTypeError(f"must be {noun} from {low:,} to {high:,}, not {text!r}")

    return parse


def add_number(parser: Any, flag: str, kind: Any, default: Any, help: str = "", metavar: Any = None) -> None:
    """A flag whose help ends with its default. If that is a tuple, the flag takes as many numbers."""
    nargs = len(default) if isinstance(default, tuple) else None
    stated = "default: " + " ".join(f"{each:g}" for each in (default if nargs else [default]))
    help = f"{help}; {stated}" if help else stated
    parser.add_argument(flag, type=kind, nargs=nargs, default=default, metavar=metavar, help=help)


def add_jobs(parser: argparse.ArgumentParser) -> None:
    """`--jobs`, as joblib takes it."""
    help = "runs at once; default: all cores"
    parser.add_argument("--jobs", type=between(int, 1, 10**5), default=-1, metavar="N", help=help)


def add_table_options(parser: argparse.ArgumentParser) -> None:
    """The flags that `table_options` reads."""
    add = parser.add_argument
    add("--encoding", default="", metavar="NAME", help="of a CSV file that is not Unicode, such as cp1252")
    add("--sheet", default="", metavar="NAME", help="of a workbook that has several")
    add("--hidden", choices=("skip", "include"), help="what to do with a workbook's hidden rows and columns")
    add("--mapping", default="", metavar="FILE", help="says how to read another system's export")


def table_options(args: argparse.Namespace, zone: ZoneSource) -> TableOptions:
    from cellstore_core.inputs.mapping import read_mapping
    from cellstore_core.inputs.table import TableOptions

    mapping = read_mapping(args.mapping) if args.mapping else None
    return TableOptions(args.encoding, args.sheet, args.hidden or "", zone, mapping=mapping)


def output_file(*suffixes: str) -> Callable[[str], Path]:
    """A file to be written, checked before the work that fills it begins."""

    def parse(text: str) -> Path:
        path = Path(text)
        if path.suffix.lower() not in suffixes:
            raise argparse.ArgumentTypeError(f"{text!r} must end in {' or '.join(suffixes)}")
        if path.is_dir():
            raise argparse.ArgumentTypeError(f"{text!r} is a folder; name a file")
        if not path.parent.is_dir():
            raise argparse.ArgumentTypeError(f"there is no folder {str(path.parent)!r}; create it first")
        return path

    return parse


def add_record(parser: argparse.ArgumentParser, needs_folder: bool = False) -> None:
    """`--state` and `--database`, as `storage.folder.locate` takes them."""
    add = parser.add_argument
    add("--state", type=Path, required=needs_folder, metavar="DIR", help="the state folder")
    add("--database", default="", metavar="URL", help="the record's database, unless the folder knows it")


def add_picture(parser: argparse.ArgumentParser, help: str, *more_suffixes: str, default: Any = None) -> None:
    """`--picture`, a .png or .svg file."""
    kind = output_file(".png", ".svg", *more_suffixes)
    parser.add_argument("--picture", type=kind, default=default, metavar="FILE", help=help)
