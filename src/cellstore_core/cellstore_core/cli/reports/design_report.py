"""The front of blocks as JSON and as text."""

from __future__ import annotations

from typing import Any

import numpy as np

from cellstore_core.cli.toolkit.columns import columns
from cellstore_core.design.block import BlockSpace
from cellstore_core.design.front import CellBlock
from cellstore_core.design.tiling import Tiling
from cellstore_core.design.trial import try_out


def front_document(
    space: BlockSpace, blocks: list[CellBlock], chosen: CellBlock, tiling: Tiling | None
) -> dict[str, Any]:
    document = {
        "front": [
            {"cells": b.cells, "cost": b.cost, "detour": b.detour, "operable": b.operable} for b in blocks
        ],
        "chosen": blocks.index(chosen),
        "size": space.size,
        "full_cost": space.full_cost,
    }
    if tiling:
        trial = try_out(tiling)
        document["warehouse"] = {
            "size": tiling.full.size,
            "cost": tiling.cost,
            "full_cost": tiling.full_cost,
            "mended_cells": tiling.mended,
            "usable_capacity": trial.capacities[0],
            "full_usable_capacity": trial.capacities[1],
            "fill": trial.fill,
            "orders_per_hour": trial.orders_per_hour[0],
            "full_orders_per_hour": trial.orders_per_hour[1],
        }
    return document


def front_text(
    space: BlockSpace,
    blocks: list[CellBlock],
    chosen: CellBlock,
    reason: str,
    alpha: float,
    tiling: Tiling | None,
) -> str:
    rows = [
        [
            f"{block.cost:,.2f}",
            f"{block.cost / space.full_cost:.0%}",
            f"{block.detour:.4f}",
            f"{block.objective(alpha, space.full_cost):.4f}",
            "yes" if block.operable else "no",
            f"<- {reason}" if block is chosen else "",
        ]
        for block in blocks
    ]
    parts = [
        columns(["cost", "of full", "detour", "objective", "operable", ""], rows, left=("operable", "")),
        f"The block {reason} costs {chosen.cost:g} of {space.full_cost:g}, with detour {chosen.detour:.4f}. "
        f"It is {'operable' if chosen.operable else 'not operable: it needs more than one free cell'}.",
        _cells(chosen),
    ]
    if tiling:
        parts += _comparison(tiling)
    return "\n\n".join(parts)


def _cells(block: CellBlock) -> str:
    """Each layer from above, with x to the right and y upwards."""
    cells = np.array(block.cells).reshape(block.size)
    lines = []
    for z in range(block.size[2]):
        lines.append(f"z = {z}")
        lines += ["  " + " ".join(f"{axes:<3}" for axes in row).rstrip() for row in cells[:, ::-1, z].T]
    return "\n".join(lines)


def _comparison(tiling: Tiling) -> list[str]:
    trial = try_out(tiling)
    figures = zip((tiling.cost, tiling.full_cost), trial.capacities, trial.orders_per_hour, strict=True)
    rows = [
        [name, f"{cost:,.2f}", f"{capacity:,}", "-" if rate is None else f"{rate:,.0f}"]
        for name, (cost, capacity, rate) in zip(("chosen", "full"), figures, strict=True)
    ]
    size = " x ".join(map(str, tiling.full.size))
    return [
        f"Tiled to {size}, with more drives in {tiling.mended} cells at ports and walls:",
        columns(
            ["block", "cost", "usable capacity", f"orders per hour, {trial.fill:.0%} full"],
            rows,
            left=("block",),
        ),
    ]
