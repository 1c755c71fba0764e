"""Plan the orders in a problem file.

PROBLEMS has one JSON object on each line, with a warehouse, its containers and a list of orders.
Try: cellstore plan config/problem.jsonl --explain
"""

from __future__ import annotations

import argparse
import itertools
import json
from dataclasses import replace

from cellstore_core.cli.toolkit.arguments import add_picture, between
from cellstore_core.errors import CellstoreError, InputError
from cellstore_core.inputs.wording import tell


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "problems", metavar="PROBLEMS", help="a .jsonl or .jsonl.gz file; - for standard input"
    )
    group = parser.add_argument_group("planning", "Each defaults to the warehouse's own `planning` section.")
    group.add_argument("--planner", metavar="NAME", help="search, paper (the published method) or a plug-in")
    group.add_argument(
        "--objective", choices=("cost", "moves", "time", "wait"), help="what the search minimises"
    )
    group.add_argument("--effort", type=between(float, 0.001, 1000), help="multiplies the search's work")
    parser.add_argument(
        "--problem", type=between(int, 1, 10**9), metavar="N", help="plan only the Nth problem"
    )
    parser.add_argument("--json", action="store_true", help="print one plan a line, as JSON")
    parser.add_argument("--explain", action="store_true", help="give each move's cost, by criterion")
    add_picture(parser, "draw the first plan: before and after as .png or .svg, or animated as .gif", ".gif")


def run(args: argparse.Namespace) -> int:
    from cellstore_core.cli.reports import plan_report
    from cellstore_core.planning.problems.offline import solve
    from cellstore_core.planning.problems.problem import ProblemFile
    from cellstore_core.runtime.progress import working

    with working(f"checking {args.problems}") as advance:
        problems = ProblemFile(args.problems, advance)
    if (args.problem or 0) > len(problems):
        raise InputError(f"--problem {args.problem}: {args.problems} holds only {len(problems)}")
    first, last = args.problem or 1, args.problem or len(problems)
    flags = {key: value for key in ("planner", "objective", "effort") if (value := getattr(args, key))}
    summary = plan_report.PlanTable()
    for number, problem in itertools.islice(enumerate(problems, 1), first - 1, last):
        try:
            with working(f"planning problem {number} of {last}"):
                solution = solve(problem, replace(problem.warehouse.planning, **flags))
        except InputError:
            raise
        except CellstoreError as error:
            summary.add_failure(number, problem, error)
            if args.json:
                print(json.dumps({"error": error.message, "code": error.code.label}), flush=True)
            continue
        if args.json:
            print(json.dumps(plan_report.plan_document(problem, solution, args.explain)), flush=True)
        else:
            summary.add(number, problem, solution)
            if args.explain or first == last:
                title = f"Problem {number}\n" if first < last else ""
                print(f"{title}{plan_report.listing(problem, solution, args.explain)}\n")
        if args.picture and number == first:
            from cellstore_core.pictures.plan import draw_plan

            with working(f"drawing {args.picture}"):
                draw_plan(problem, solution.ticks, args.picture)
            tell(f"drew problem {number} in {args.picture}")
    if not args.json:
        print(summary.table())
    summary.raise_failures()
    return 0
