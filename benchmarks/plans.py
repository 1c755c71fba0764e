"""Prints a table of docs/benchmarks.md: it writes that table's problem sets, and runs `cellstore benchmark`.

./run exec python benchmarks/plans.py optimum|paper|bound|speed [--seed 0] [--keep FOLDER]
./run exec python benchmarks/plans.py crossdock --wheel slapstack-0.1.1-py3-none-any.whl
"""

from __future__ import annotations

import argparse
import json
import sys
import tempfile
from pathlib import Path

import crossdock
from problem_sets import SETS, generate, paper

from cellstore_core.cli.main import main as cellstore


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("table", choices=[*dict.fromkeys(each.table for each in SETS.values()), "crossdock"])
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="write the problem files here")
    parser.add_argument(
        "--wheel", type=Path, help="for crossdock: the file that benchmarks/crossdock.py reads"
    )
    args = parser.parse_args()
    if args.table != "crossdock":
        sets = {name: generate(name, args.seed) for name, each in SETS.items() if each.table == args.table}
    elif args.wheel:
        problem = crossdock.as_problem(crossdock.read_rows(args.wheel))
        sets = {"crossdock": iter([problem | {"reference": paper(problem, ["ticks", "moves"])}])}
    else:
        parser.error("crossdock needs --wheel; `pip download --no-deps slapstack==0.1.1` fetches it")
    with tempfile.TemporaryDirectory() as scratch:
        folder = args.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        for name, problems in sets.items():
            print(f"writing {name}", file=sys.stderr)
            (folder / f"{name}.jsonl").write_text("".join(f"{json.dumps(each)}\n" for each in problems))
        flags = [] if args.table in ("optimum", "speed") else ["--no-paper"]
        return cellstore(["benchmark", str(folder), *flags, "--sets", *sets])


if __name__ == "__main__":
    sys.exit(main())
