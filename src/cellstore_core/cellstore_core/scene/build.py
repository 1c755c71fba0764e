"""Builds the scene from a floor and what is planned for it."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cellstore_core.layout.grid import Layout
from cellstore_core.motion.occupancy import Occupancy
from cellstore_core.motion.step import Kind, Step
from cellstore_core.scene.model import Cells, Containers, Glide, Label, Points, Scene, View
from cellstore_core.scene.palette import Look

Mask = NDArray[np.bool_]

_PORT_LOOKS = {"load": Look.LOAD_PORT, "unload": Look.UNLOAD_PORT, "both": Look.TWO_WAY_PORT}
_EVERYTHING = View()


def build_scene(
    occupancy: Occupancy,
    steps: Sequence[Step] = (),
    wanted: Mapping[str, str] | None = None,
    glides: Sequence[Glide] = (),
    blocked: Collection[int] = (),
    view: View = _EVERYTHING,
) -> Scene:
    """`steps` are all that are unfinished, in order; `glides` say how far some of them have come.

    `wanted` maps each order to its container. That one's moves are the route, and the others clear.
    """
    layout, wanted = occupancy.layout, wanted or {}
    shown = np.zeros(layout.count, dtype=np.bool_)
    shown.reshape(layout.size)[(view.region or layout.warehouse.extent).slices] = True
    cells = _cells(occupancy, steps, list(blocked), shown)
    containers = _containers(occupancy, steps, glides, set(wanted.values()), view.highlight, shown)
    route, clearing = _arrows(layout, steps[: view.max_arrows], wanted, shown)
    worn = np.argsort(-cells.wear_share, kind="stable")[: min(view.max_labels, np.count_nonzero(cells.wear))]
    ports = ((port.name, layout.cells_in(port.region)) for port in layout.warehouse.ports)
    visible = [(name, own[shown[own]]) for name, own in ports if shown[own].any()]
    return Scene(
        size=layout.size,
        cells=cells,
        containers=containers,
        route=route,
        clearing=clearing,
        labels=_labels(containers, view),
        port_labels=[Label(name, layout.coord(own[len(own) // 2])) for name, own in visible],
        wear_labels=[Label(str(cells.wear[i]), layout.coord(cells.index[i])) for i in worn],
    )


def positions(layout: Layout, cells: ArrayLike) -> Points:
    """The coordinates of cells, along a new last axis."""
    indices = np.asarray(cells, dtype=np.intp)
    at = np.column_stack(np.unravel_index(indices.reshape(-1), layout.size))
    return at.reshape(*indices.shape, 3).astype(np.float64)


def _cells(occupancy: Occupancy, steps: Sequence[Step], blocked: list[int], shown: Mask) -> Cells:
    layout = occupancy.layout
    look = np.where(occupancy.occupied, Look.OCCUPIED, Look.FREE).astype(np.uint8)
    ends: dict[int, Look] = {}
    for step in steps:
        ends.update(dict.fromkeys(step.cells, Look.ENDS_OCCUPIED))
        if step.kind is not Kind.ENTER:
            ends[step.cells[0]] = Look.ENDS_FREE
    look[list(ends)] = list(ends.values())
    for port in layout.warehouse.ports:
        look[layout.cells_in(port.region)] = _PORT_LOOKS[port.kind] if port.open else Look.CLOSED_PORT
    look[blocked] = Look.BLOCKED
    index = np.flatnonzero(shown & (layout.present | occupancy.occupied | (look == Look.BLOCKED)))
    shares = occupancy.wear[index] / layout.warehouse.wear_scale
    axis = shares.argmax(axis=1)
    share = shares[np.arange(len(index)), axis]
    return Cells(index, positions(layout, index), look[index], occupancy.wear[index, axis], share)


def _containers(
    occupancy: Occupancy,
    steps: Sequence[Step],
    glides: Sequence[Glide],
    wanted: set[str],
    sought: frozenset[str],
    shown: Mask,
) -> Containers:
    held = np.flatnonzero(occupancy.occupied & shown)
    ids = list(map(occupancy.holder.__getitem__, held.tolist()))
    at = positions(occupancy.layout, held)

    def among(names: Collection[str]) -> Mask:
        mask = np.zeros(len(shown), dtype=np.bool_)
        mask[[occupancy.where[name] for name in names if name in occupancy.where]] = True
        return mask[held]

    hops = [
        (occupancy.where[name], source, target, glide.progress)
        for glide in glides
        for name, source, target in zip(
            glide.step.containers, glide.step.cells, glide.step.cells[1:], strict=False
        )
        if name in occupancy.where and shown[occupancy.where[name]]
    ]
    if hops:
        homes, sources, targets, shares = zip(*hops, strict=True)
        start, end = positions(occupancy.layout, sources), positions(occupancy.layout, targets)
        at[np.searchsorted(held, homes)] = start + np.clip(shares, 0, 1)[:, None] * (end - start)
    planned = among({name for step in steps for name in step.containers})
    look = np.where(planned, Look.ENDS_OCCUPIED, Look.OCCUPIED).astype(np.uint8)
    moving = among([name for glide in glides for name in glide.step.containers])
    return Containers(ids, at, look, moving, among(wanted | sought), among(sought))


def _arrows(
    layout: Layout, steps: Sequence[Step], wanted: Mapping[str, str], shown: Mask
) -> tuple[Points, Points]:
    links: dict[bool, set[tuple[int, int]]] = {True: set(), False: set()}
    for step in steps:
        for name, source, target in zip(step.containers, step.cells, step.cells[1:], strict=False):
            if shown[source] or shown[target]:
                links[wanted.get(step.order) == name].add((source, target))
    route, clearing = (positions(layout, sorted(links[own])).reshape(-1, 2, 3) for own in (True, False))
    return route, clearing


def _labels(containers: Containers, view: View) -> list[Label]:
    planned = containers.look != Look.OCCUPIED
    rank = np.select([containers.sought, containers.wanted, containers.moving, planned], range(4), 4)
    order = np.argsort(rank, kind="stable")
    chosen, rest = order[rank[order] < 4][: view.max_labels], order[rank[order] == 4]
    if (room := view.max_labels - len(chosen)) > 0 and (view.spread or len(rest) <= room):
        # Choosing by cell keeps a label from jumping to a neighbour whenever another container moves.
        scatter = (containers.at[rest] @ (0.8191725, 0.6710436, 0.5497005)) % 1.0
        chosen = np.concatenate([chosen, rest[np.argsort(scatter, kind="stable")[:room]]])
    return [
        Label(containers.ids[i], (x, y, z))
        for i, (x, y, z) in zip(chosen, containers.at[chosen].tolist(), strict=True)
    ]
