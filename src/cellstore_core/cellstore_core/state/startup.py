"""Which warehouse a state folder runs with, and whether another one fits its stock."""

from __future__ import annotations

import json
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from cellstore_core.errors import CellstoreError, Code
from cellstore_core.layout.document import from_text
from cellstore_core.layout.file import difference
from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import Region, Warehouse
from cellstore_core.orders.model import Container
from cellstore_core.protocol.record import Transfer
from cellstore_core.storage.reader import Reader

_NAMED = 12  # cells listed in a refusal


def check_start(store: Reader, warehouse: Warehouse, apply_changes: bool = False) -> Warehouse:
    """The warehouse to run with, given the user's file. Changes nothing.

    While the file is as it was at the last start, or as it was last applied, the changes made in
    operation stay in force.
    """
    if store.fact("warehouse") is None:
        return warehouse
    in_force = from_text(json.dumps(store.fact("warehouse")))
    files = [from_text(json.dumps(each)) for each in (store.fact("file"), store.fact("applied")) if each]
    for known in (in_force, *files):
        if warehouse == known:
            return in_force
        # Stored warehouses may leave out a wear limit that equals the planner's scale, or fill it in.
        if known.wear_scale == warehouse.wear_scale == in_force.wear_scale and warehouse == replace(
            known, wear_limit=warehouse.wear_limit
        ):
            return replace(in_force, wear_limit=warehouse.wear_limit)
    stored = store.load()
    check_fit(Layout(in_force), Layout(warehouse), stored.containers, stored.transfers)
    if not apply_changes:
        raise CellstoreError(
            Code.NOT_NOW,
            "the warehouse file differs from the warehouse that this state folder runs with:\n"
            f"{difference(in_force, warehouse)}\n"
            "Start with --apply-changes (apply_changes:=true in a launch file) to apply the file.",
        )
    return warehouse


def check_fit(
    old: Layout, new: Layout, containers: Iterable[Container], transfers: Iterable[Transfer]
) -> None:
    """Refuse a layout that has no place for the stock."""
    misfits, count = [], 0
    for container in containers:
        count += 1
        if (at := container.at) is None:
            continue
        if not new.contains(at) or not new.present[new.index(at)]:
            misfits.append(f"{at} holds {container.id}, but would be no cell")
        elif old.stores[old.index(at)] and not new.stores[new.index(at)]:
            misfits.append(f"{at} holds {container.id}, but would be a port that does not store")
    for transfer in transfers:
        for at in transfer.cells:
            kept = new.contains(at) and new.axes[new.index(at)] == old.axes[old.index(at)]
            if not kept or _port_kind(new, new.index(at)) != _port_kind(old, old.index(at)):
                misfits.append(f"{at} would change under an unfinished transfer")
    if misfits:
        more = f"; and {len(misfits) - _NAMED} more" if len(misfits) > _NAMED else ""
        raise CellstoreError(
            Code.WRONG_CELL, f"the warehouse does not fit the stock: {'; '.join(misfits[:_NAMED])}{more}"
        )
    if count and count >= new.storage_cells:
        message = (
            f"{new.storage_cells} storage cells would leave none free for the {count} containers in stock"
        )
        raise CellstoreError(Code.STORE_FULL, message)


def _port_kind(layout: Layout, cell: int) -> tuple[str, str, bool] | None:
    port = layout.port_at(cell)
    return (port.name, port.kind, port.stores) if port else None


def carry_over(seen: dict[str, Any], old: Warehouse, new: Warehouse) -> dict[str, Any]:
    """What is known of each segment after they are redrawn: simulated cells stay simulated."""
    return {
        segment.name: seen[earlier.name]
        for segment in new.bus_segments
        for earlier in old.bus_segments
        if earlier.name in seen and _overlap(earlier.region, segment.region)
    }


def _overlap(one: Region, other: Region) -> bool:
    return all(one.low[axis] <= other.high[axis] and other.low[axis] <= one.high[axis] for axis in range(3))
