"""The scene as RViz markers: a few long lists and a bounded number of texts."""

from __future__ import annotations

import unicodedata
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Point
from numpy.typing import ArrayLike
from std_msgs.msg import Header
from visualization_msgs.msg import Marker

from cellstore_core.inputs.wording import how_many
from cellstore_core.layout.warehouse import Coord, Geometry
from cellstore_core.protocol.record import Condition, Mode
from cellstore_core.scene import shapes
from cellstore_core.scene.model import Label, Scene, to_metres
from cellstore_core.scene.palette import ALARM, CLEARING, EDGE, INK, ROUTE, Colour

REPEAT = 2.0  # seconds between messages that hold every marker
_LIFETIME = Duration(sec=7)  # three repeats can be lost
_PARTS = 16  # a long list is split by place, so that one move resends a fraction of it
_LONG = 500  # points
_FIRST_TEXT_ID = 1000
_MAX_TEXT = 40  # characters

Key = tuple[str, int]  # a marker's namespace and id


@dataclass(frozen=True)
class Shape:
    """A marker's contents, in a form that is quick to compare."""

    frame: str
    type: int
    colour: Colour
    scale: tuple[float, ...]
    points: bytes  # float64 triples in metres; of a text, its one position
    text: str = ""


def scene_shapes(scene: Scene, condition: Condition, geometry: Geometry) -> dict[Key, Shape]:
    found: dict[Key, Shape] = {}
    unit = min(geometry.cell_size)

    def add(key: Key, kind: int, colour: Colour, scale: Iterable[float], at: ArrayLike) -> None:
        if points := to_metres(geometry, at).tobytes():  # RViz reports an empty list as an error
            found[key] = Shape(geometry.frame, kind, colour, tuple(scale), points)

    for number, boxes in enumerate(shapes.stock_boxes(scene) + shapes.wear_boxes(scene)):
        scale = [boxes.size * side for side in geometry.cell_size]
        parts = [boxes.at]
        if len(boxes.at) > _LONG and boxes.layer == "containers":
            part = (boxes.at[:, 0] * _PARTS // scene.size[0]).astype(int)
            parts = [boxes.at[part == each] for each in range(_PARTS)]
        for each, at in enumerate(parts):
            add((boxes.layer, (number + 1) * _PARTS + each), Marker.CUBE_LIST, boxes.colour, scale, at)
    add(("cells", 0), Marker.LINE_LIST, EDGE, (0.02 * unit, 0, 0), shapes.outline(scene))
    for name, colour, arrows in (("route", ROUTE, scene.route), ("clearing", CLEARING, scene.clearing)):
        add((name, 0), Marker.LINE_LIST, colour, (0.1 * unit, 0, 0), shapes.shafts(arrows))
        add((name, 1), Marker.TRIANGLE_LIST, colour, (1, 1, 1), shapes.heads(arrows))

    height = max(0.2, 0.036 * max(scene.size))  # in cells; legible while the whole block is in view
    for name, labels, lift, factor in (
        ("ids", scene.labels, 0.36, 1.0),
        ("ports", scene.port_labels[: shapes.MAX_PORT_LABELS], 0.6, 1.4),
        ("wear_counts", scene.wear_labels, 0.4, 1.0),
    ):
        for label in labels:
            # An id follows from what is labelled, so it stays when other labels come and go.
            subject = str(label.at) if name == "wear_counts" else label.text
            number = _FIRST_TEXT_ID + (zlib.crc32(subject.encode()) >> 2)
            while (name, number) in found:
                number += 1
            found[name, number] = _text(label, lift + height * factor / 2, height * factor, INK, geometry)
    return found | notice(_trouble(condition), scene.size, geometry)


def notice(text: str, size: Coord, geometry: Geometry) -> dict[Key, Shape]:
    """A line above the block."""
    label = Label(text, ((size[0] - 1) / 2, (size[1] - 1) / 2, size[2] + 0.12 * max(size)))
    return {("notice", 0): _text(label, 0, max(0.3, 0.06 * max(size)), ALARM, geometry, 120)} if text else {}


def _trouble(condition: Condition) -> str:
    words = [] if condition.mode is Mode.RUNNING else [condition.mode.upper()]
    if down := [segment.name for segment in condition.segments if segment.problem]:
        words.append(f"segments down: {', '.join(down)}")
    if blocked := len({block.at for block in condition.blocks}):
        words.append(f"{how_many(blocked, 'cell')} blocked")
    return "; ".join(words)


@lru_cache(maxsize=1024)
def _text(
    label: Label, lift: float, height: float, colour: Colour, geometry: Geometry, most: int = _MAX_TEXT
) -> Shape:
    at = to_metres(geometry, np.add(label.at, (0, 0, lift))).tobytes()
    metres = height * min(geometry.cell_size)
    text = shapes.shortened(_drawable(label.text), most)
    scale = (0.3 * metres, 0, metres)  # rviz2 takes x as the width of a space
    return Shape(geometry.frame, Marker.TEXT_VIEW_FACING, colour, scale, at, text)


def _drawable(text: str) -> str:
    """rviz2 looks up a glyph for each byte, so it can draw ASCII only. Accents go; all else becomes `?`."""
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return "".join(c if " " <= c <= "~" else "?" for c in letters).strip() or "?"


@lru_cache(maxsize=1 << 16)
def _point(x: float, y: float, z: float) -> Point:
    return Point(x=x, y=y, z=z)


def to_marker(key: Key, shape: Shape, old: Marker | None = None) -> Marker:
    """A shape as a marker. Its stamp is zero, which to RViz means the latest transform, under any clock.

    `old`, an earlier marker of that key, is filled in anew: making one takes longer than all the rest.
    """
    marker = old or Marker(ns=key[0], id=key[1], type=shape.type, lifetime=_LIFETIME)
    marker.header.frame_id, marker.text = shape.frame, shape.text
    scale, colour = marker.scale, marker.color
    scale.x, scale.y, scale.z = map(float, shape.scale)
    colour.r, colour.g, colour.b, colour.a = shape.colour
    points = list(map(_point, *np.frombuffer(shape.points).reshape(-1, 3).T.tolist()))
    if shape.type == Marker.TEXT_VIEW_FACING:
        marker.pose.position = points[0]
    else:
        marker.points = points
    return marker


def deletion(key: Key, frame: str) -> Marker:
    return Marker(header=Header(frame_id=frame), ns=key[0], id=key[1], action=Marker.DELETE)
