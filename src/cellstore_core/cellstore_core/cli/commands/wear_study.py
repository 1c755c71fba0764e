"""Repeat the article's wear experiment with both planners.

A half-full 5×5×5 warehouse unloads a random container and loads a new one, again and again, with
the weight of wear at 0 and at 300.
"""

from __future__ import annotations

import argparse
import json

from cellstore_core.cli.toolkit.arguments import add_jobs, add_number, add_picture, between
from cellstore_core.inputs.wording import tell

_TITLES = {
    "peak_wear": "peak wear",
    "cycles_to_limit": "cycles to the first cell at its limit",
    "moves": "moves",
    "extra_moves_percent": "extra moves (%)",
}


def configure(parser: argparse.ArgumentParser) -> None:
    add_number(parser, "--cycles", between(int, 3, 10**5), 1000, "and the wear limit", "N")
    add_number(parser, "--seeds", between(int, 1, 1000), 3, metavar="N")
    add_jobs(parser)
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")
    add_picture(parser, "the first seed's heat maps; default: wear-study.png", default="wear-study.png")


def run(args: argparse.Namespace) -> int:
    from cellstore_core.cli.toolkit.columns import columns
    from cellstore_core.pictures.sheet import save_figure
    from cellstore_core.pictures.wear import wear_figure
    from cellstore_core.runtime.progress import working
    from cellstore_core.simulation.study import Estimate
    from cellstore_core.simulation.wear_study import run_all

    with working(f"running {4 * args.seeds} experiments"):
        results = run_all(range(args.seeds), args.cycles, args.jobs)
    figures = {
        (planner, weight): {
            "peak_wear": Estimate.of([run.occupancy.wear.max() for run in runs]),
            "cycles_to_limit": Estimate.of([run.cycles_to_limit for run in runs]),
            "moves": Estimate.of([run.moves for run in runs]),
            "extra_moves_percent": Estimate.of(
                [
                    100 * (run.moves / plain.moves - 1)
                    for run, plain in zip(runs, results[planner, 0], strict=True)
                ]
            ),
        }
        for (planner, weight), runs in results.items()
    }
    if args.json:
        documents = [
            {"planner": planner, "weight": weight} | {name: value.document() for name, value in row.items()}
            for (planner, weight), row in figures.items()
        ]
        print(json.dumps({"experiments": documents}))
    else:
        rows = [[planner, str(weight), *map(str, row.values())] for (planner, weight), row in figures.items()]
        print(columns(["planner", "weight", *_TITLES.values()], rows, left=("planner",)))
    floors = {f"{planner}, weight {weight}": runs[0].occupancy for (planner, weight), runs in results.items()}
    save_figure(wear_figure(floors), args.picture)
    tell(f"drew {args.picture}")
    return 0
