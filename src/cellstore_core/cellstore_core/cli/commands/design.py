"""Find cheap blocks of cells to build a warehouse from.

A block's cost is that of its drives. Its detour is the mean, over pairs of its cells, of the steps
between them over their Manhattan distance. In an operable block, one free cell is enough to bring
any container to any cell.
"""

from __future__ import annotations

import argparse
import json
import math
from functools import partial
from typing import TYPE_CHECKING

from cellstore_core.cli.toolkit.arguments import add_number, add_picture, between, output_file
from cellstore_core.errors import CellstoreError, Code, InputError
from cellstore_core.inputs.wording import tell

if TYPE_CHECKING:
    from cellstore_core.design.block import BlockSpace
    from cellstore_core.design.front import CellBlock
    from cellstore_core.layout.warehouse import Warehouse

_XYZ = ("X", "Y", "Z")


def configure(parser: argparse.ArgumentParser) -> None:
    add, number = parser.add_argument, partial(add_number, parser)
    number("--size", between(int, 1, 16), (4, 3, 3), metavar=_XYZ)
    number("--prices", between(float, 0.001, 10**6), (0.2, 0.2, 0.6), "of each axis in one cell", _XYZ)
    number("--alpha", between(float, 0, 1), 0.5, "the weight of detour against cost")
    cost = between(float, 0, 10**9)
    add("--max-cost", type=cost, metavar="C", help="choose the least detour for this cost instead")
    methods = ("search", "genetic")
    add("--method", choices=methods, default="search", help="genetic is the article's algorithm")
    number("--seed", between(int, 0, 2**32 - 1), 0)
    number("--effort", between(float, 0.001, 1000), 1.0, "multiplies the work")
    add("--json", action="store_true", help="print the front as JSON")
    add_picture(parser, "plot the front, as .png or .svg")
    out = output_file(".yaml", ".yml")
    add("--out", type=out, metavar="FILE", help="write a new warehouse of the chosen block")
    add = parser.add_mutually_exclusive_group().add_argument
    blocks = between(int, 1, 1000)
    add("--tile", type=blocks, nargs=3, metavar=_XYZ, help="blocks along each axis; default: 2 2 2")
    add("--like", metavar="WAREHOUSE", help="take the size, ports and settings of this file instead")


def run(args: argparse.Namespace) -> int:
    from cellstore_core.cli.reports.design_report import front_document, front_text
    from cellstore_core.design.block import MAX_BLOCK_CELLS, BlockSpace
    from cellstore_core.design.tiling import tile
    from cellstore_core.layout.file import dump_warehouse

    if not 2 <= math.prod(args.size) <= MAX_BLOCK_CELLS:
        raise InputError(f"--size: a block has 2 to {MAX_BLOCK_CELLS} cells, not {math.prod(args.size)}")
    if args.out and args.out.exists():
        raise InputError(f"--out: {args.out} exists already; remove it or choose another name")
    full = _full_warehouse(args)
    space = BlockSpace(tuple(args.size), tuple(args.prices))
    blocks = _search(args, space)
    chosen, reason = _choose(args, space, blocks)
    tiling = tile(chosen, space, full) if full else None
    if args.json:
        print(json.dumps(front_document(space, blocks, chosen, tiling)))
    else:
        print(front_text(space, blocks, chosen, reason, args.alpha, tiling))
    if args.out and tiling:
        size = " x ".join(map(str, chosen.size))
        note = f"# Tiled from a {size} block of cost {chosen.cost:g} and detour {chosen.detour:.3f}.\n"
        args.out.write_text(note + dump_warehouse(tiling.chosen), encoding="utf-8")
        tell(f"wrote {args.out}")
    if args.picture:
        from cellstore_core.pictures.front import draw_front

        draw_front(blocks, chosen, reason, args.picture)
        tell(f"drew {args.picture}")
    return 0


def _full_warehouse(args: argparse.Namespace) -> Warehouse | None:
    """The warehouse to tile, if one is asked for."""
    from cellstore_core.design.tiling import check_tileable, plain_box
    from cellstore_core.layout.file import read_warehouse

    if not (args.out or args.tile or args.like):
        return None
    x, y, z = (cells * blocks for cells, blocks in zip(args.size, args.tile or (2, 2, 2), strict=True))
    full = read_warehouse(args.like) if args.like else plain_box((x, y, z))
    check_tileable(full)
    return full


def _search(args: argparse.Namespace, space: BlockSpace) -> list[CellBlock]:
    from cellstore_core.design.annealing import search_front
    from cellstore_core.design.genetic import genetic_front
    from cellstore_core.runtime.progress import working

    with working("searching for blocks"):
        if args.method == "search":
            return search_front(space, args.seed, args.effort)
        if blocks := genetic_front(space, args.alpha, args.seed, args.effort):
            return blocks
    raise CellstoreError(Code.GAVE_UP, "found no connected block; raise --effort or use --method search")


def _choose(args: argparse.Namespace, space: BlockSpace, blocks: list[CellBlock]) -> tuple[CellBlock, str]:
    from cellstore_core.design.front import choose

    if args.max_cost is None:
        return choose(blocks, args.alpha, space.full_cost), f"chosen by alpha {args.alpha:g}"
    if not (affordable := [block for block in blocks if block.cost <= args.max_cost]):
        cheapest = f"the cheapest found costs {blocks[0].cost:g}"
        raise CellstoreError(Code.GAVE_UP, f"no block costs {args.max_cost:g} or less; {cheapest}")
    return choose(affordable, 1.0, space.full_cost), f"chosen for a cost of at most {args.max_cost:g}"
