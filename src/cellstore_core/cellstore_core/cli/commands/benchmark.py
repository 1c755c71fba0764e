"""Compare the planners on a folder of problem files.

A file whose problems have a `reference` gives rows of quality: the search planner, the published
method, the reference, the ratio and a lower bound. Its objective follows from the reference: wait if
that states flow, time if it states ticks, cost if it states peak wear, and moves otherwise. Any other file
gives rows of speed and memory.
"""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from cellstore_core.cli.toolkit.arguments import between
from cellstore_core.cli.toolkit.columns import columns
from cellstore_core.errors import CellstoreError, Code, InputError

if TYPE_CHECKING:
    from cellstore_core.planning.problems.measurement import Comparison, Speed, Totals

_SUFFIXES = (".jsonl", ".jsonl.gz")
_Row = dict[str, str]  # by the title of its column; what it lacks is left blank


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="FOLDER", type=Path, help="holds .jsonl or .jsonl.gz files")
    parser.add_argument("--sets", nargs="+", metavar="NAME", help="only these files, named without suffix")
    parser.add_argument("--effort", type=between(float, 0.001, 1000), help="multiplies the search's work")
    parser.add_argument("--no-paper", action="store_true", help="leave out the published method")


def run(args: argparse.Namespace) -> int:
    from cellstore_core.planning.problems.measurement import compare, measure_speed, read_references
    from cellstore_core.planning.problems.problem import ProblemFile
    from cellstore_core.runtime.progress import working

    planners = ("search",) if args.no_paper else ("search", "paper")
    quality, speed, failed = list[_Row](), list[_Row](), list[str]()
    for name, path in _find_sets(args.folder, args.sets).items():
        with working(f"measuring {name}"):
            problems = ProblemFile(path)
            if references := read_references(path):
                comparison = compare(problems, references, planners, args.effort)
                quality += _quality_rows(name, comparison)
                failed += [name] * bool(comparison.totals["search"].failures)
                continue
            for problem in problems:
                runs = {planner: measure_speed(problem, planner, args.effort) for planner in planners}
                speed += [_speed_row(name, planner, figures) for planner, figures in runs.items()]
                failed += [name] * (runs["search"] is None)
    print("\n\n".join(_table(rows) for rows in (quality, speed) if rows))
    if failed:
        names = ", ".join(dict.fromkeys(failed))
        raise CellstoreError(
            Code.IMPOSSIBLE, f"some problems in {names} have no plan; `cellstore plan` says why"
        )
    return 0


def _find_sets(folder: Path, names: list[str] | None) -> dict[str, Path]:
    from cellstore_core.inputs.wording import show, suggest

    try:
        paths = sorted(path for path in folder.iterdir() if path.name.endswith(_SUFFIXES))
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}; name a folder of problem files") from None
    sets = {path.name.removesuffix(".gz").removesuffix(".jsonl"): path for path in paths}
    if not sets:
        raise InputError(f"{folder}: holds no .jsonl or .jsonl.gz file; name a folder of problem files")
    for name in names or ():
        if name not in sets:
            raise InputError(f"{folder} has no set {show(name)}; {suggest(name, sets)}")
    return {name: sets[name] for name in names or sets}


def _table(rows: list[_Row]) -> str:
    header = [*max(rows, key=len)]
    texts = [[row.get(title, "") for title in header] for row in rows]
    return columns(header, texts, left=("set", "objective", "figure", "planner"))


def _quality_rows(name: str, comparison: Comparison) -> list[_Row]:
    search, paper = comparison.totals["search"], comparison.totals.get("paper")
    bounds = {} if search.failures else comparison.bounds
    rows = [
        {
            "figure": figure.replace("_", " "),
            "search": _total(search, figure),
            "paper": _total(paper, figure),
            "reference": f"{reference:,.0f}",
            "ratio": f"{search.figures[figure] / reference:.3f}" if reference and not search.failures else "",
            "at least": f"{bounds[figure]:,}" if figure in bounds else "",
        }
        for figure, reference in comparison.reference.items()
    ]
    seconds = {
        "search s": f"{search.seconds:.2f}",
        "slowest s": f"{search.slowest:.2f}",
        "paper s": f"{paper.seconds:.2f}" if paper else "",
    }
    return [{"set": name, "objective": comparison.objective, **row, **seconds} for row in rows[:1]] + rows[1:]


def _total(totals: Totals | None, figure: str) -> str:
    if totals is None:
        return ""
    return f"{totals.failures} unsolved" if totals.failures else f"{totals.figures[figure]:,.0f}"


def _speed_row(name: str, planner: str, speed: Speed | None) -> _Row:
    if speed is None:
        return {"set": name, "planner": planner, "moves": "unsolved"}
    return {
        "set": name,
        "cells": f"{speed.cells:,}",
        "planner": planner,
        "moves": f"{speed.moves:,}",
        "at least": f"{speed.least_moves:,}",
        "median ms": f"{1000 * speed.median:.1f}",
        "slowest ms": f"{1000 * speed.slowest:.1f}",
        "ms a move": f"{1000 * speed.seconds / max(1, speed.moves):.3f}",
        "total s": f"{speed.seconds:.2f}",
        "peak MB": f"{speed.megabytes:.0f}",
    }
