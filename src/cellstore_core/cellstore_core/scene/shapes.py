"""The scene as boxes and arrows, sized so that one can see into a solid block. Lengths are in cells."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cellstore_core.scene.model import Points, Scene
from cellstore_core.scene.palette import CLEARING, COLOURS, ROUTE, SOUGHT, Colour, Look, heat

HEAT_LEVELS = 8
MAX_PORT_LABELS = 24
ACTIVE_SIZE = 0.56  # of a container that somebody or some plan wants
_FREE_SIZE = 0.14  # of a resting container's; a dot, since any shell would hide what stands behind it
_PORTS = (Look.LOAD_PORT, Look.UNLOAD_PORT, Look.TWO_WAY_PORT, Look.CLOSED_PORT)
_TAIL, _NECK, _TIP, _BARB = 0.1, 0.45, 0.76, 0.13  # along an arrow's step, and across it


@dataclass(frozen=True)
class Boxes:
    """Equal cubes. A scene always yields the same groups, in the same order; some are empty."""

    layer: str  # what a viewer can switch off
    name: str
    colour: Colour
    size: float
    at: Points
    rows: NDArray[np.intp] | None = None  # if they are containers, their places among the scene's


def thickness(scene: Scene) -> int:
    """How many cells one looks through, where the shown part is thinnest."""
    return int(np.ptp(scene.cells.at, axis=0).min()) + 1 if len(scene.cells.at) else 1


def stock_boxes(scene: Scene, apart: bool = False) -> list[Boxes]:
    """What rests is drawn smaller and fainter the more of it one looks through, so that it hides no plan.

    `apart` says that the layers are pulled apart, and hide less of each other.
    """
    cells, containers = scene.cells, scene.containers
    fill = len(containers.ids) / max(1, len(cells.at))
    depth = min(thickness(scene), 4) if apart else thickness(scene)
    # In whole steps, so that one container more or less does not restyle them all.
    resting = min(ACTIVE_SIZE, 0.95 / max(1, math.ceil(depth * math.sqrt(fill))) ** 0.62)
    faint = (*COLOURS[Look.OCCUPIED][:3], min(1.0, max(0.1, 2.4 / max(1, math.ceil(depth * fill)))))

    def shells(layer: str, look: Look, size: float, opacity: float) -> Boxes:
        return Boxes(layer, look.caption, (*COLOURS[look][:3], opacity), size, cells.at[cells.look == look])

    planned = containers.look != Look.OCCUPIED
    rank = np.select([containers.sought, containers.wanted, planned | containers.moving], range(3), 3)

    def ranked(wanted: int, name: str, colour: Colour, size: float) -> Boxes:
        rows = np.flatnonzero(rank == wanted)
        return Boxes("containers", name, colour, size, containers.at[rows], rows)

    return [
        shells("cells", Look.FREE, _FREE_SIZE * resting, 1.0),
        shells("plan", Look.ENDS_FREE, 0.9, 0.35),
        shells("plan", Look.ENDS_OCCUPIED, 0.9, 0.2),
        *(shells("ports", look, 0.96, 0.5) for look in _PORTS),
        shells("blocked", Look.BLOCKED, 1.0, 0.7),
        ranked(0, "found", SOUGHT, ACTIVE_SIZE),
        ranked(1, "wanted", ROUTE, ACTIVE_SIZE),
        ranked(2, "making way", COLOURS[Look.ENDS_OCCUPIED], 0.48),
        ranked(3, "at rest", faint, resting),
    ]


def wear_boxes(scene: Scene) -> list[Boxes]:
    """The heat map, scaled to the most worn cell shown. Cooler cells are smaller, and unused ones absent."""
    share = scene.cells.wear_share
    level = np.ceil(share / (share.max(initial=0.0) or 1.0) * HEAT_LEVELS)
    groups = []
    for step in range(1, HEAT_LEVELS + 1):
        size = 0.15 + 0.55 * step / HEAT_LEVELS
        groups.append(Boxes("wear", f"wear {step}", _heat(step), size, scene.cells.at[level == step]))
    return groups


def _heat(level: int) -> Colour:
    red, green, blue, _ = heat(0.1 + 0.9 * level / HEAT_LEVELS).tolist()
    return red, green, blue, 1.0


def legend() -> dict[str, list[tuple[str, Colour]]]:
    """Captions and colours, for the stock and for the heat map."""
    shared = [(look.caption, COLOURS[look]) for look in (*_PORTS, Look.BLOCKED)]
    stock = [
        ("at rest", COLOURS[Look.OCCUPIED]),
        ("ordered, and its route", ROUTE),
        ("makes way, or ends occupied", COLOURS[Look.ENDS_OCCUPIED]),
        ("clearing move", CLEARING),
        ("ends free", COLOURS[Look.ENDS_FREE]),
        ("found", SOUGHT),
    ]
    wear = [
        ("little used", _heat(1)),
        ("half as worn", _heat(HEAT_LEVELS // 2)),
        ("most worn", _heat(HEAT_LEVELS)),
    ]
    return {"stock": stock + shared, "wear": wear + shared}


def shortened(text: str, most: int) -> str:
    """Ids tend to differ at their ends, so the middle goes."""
    return text if len(text) <= most else f"{text[: most - 13]}...{text[-10:]}"


def outline(scene: Scene, by_layer: bool = False) -> Points:
    """The twelve edges of the shown part, or four around each layer, shaped (count, 2, 3)."""
    if not len(scene.cells.at):
        return np.empty((0, 2, 3))
    low, high = scene.cells.at.min(axis=0) - 0.5, scene.cells.at.max(axis=0) + 0.5
    corners = np.array([np.where([i & 1, i & 2, i & 4], high, low) for i in range(8)])
    if by_layer:
        rim = corners[[(0, 1), (1, 3), (3, 2), (2, 0)]]
        return np.concatenate([rim + np.array([0, 0, up]) for up in np.arange(0.5, high[2] - low[2])])
    return corners[[(i, i | bit) for i in range(8) for bit in (1, 2, 4) if not i & bit]]


def shafts(arrows: Points) -> Points:
    """A line for each arrow, shaped (count, 2, 3)."""
    tail, step = arrows[:, 0], arrows[:, 1] - arrows[:, 0]
    return np.stack([tail + _TAIL * step, tail + _NECK * step], axis=1)


def heads(arrows: Points) -> Points:
    """A pyramid of six triangles for each arrow, shaped (count, 3, 3). Arrows run along an axis."""
    tail, step = arrows[:, 0], arrows[:, 1] - arrows[:, 0]
    along = np.sign(step)
    first = _BARB * np.roll(along, 1, axis=1)
    second = np.cross(along, first)
    neck = tail + _NECK * step
    base = [neck + first + second, neck - first + second, neck - first - second, neck + first - second]
    corners = np.stack([*base, tail + _TIP * step], axis=1)
    return corners[:, [(0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 4), (0, 2, 1), (0, 3, 2)]].reshape(-1, 3, 3)
