"""Decides which markers to send: those that changed, and now and then all of them.

RViz forgets a namespace that is switched off, and a viewer can join or lose a message at any time. The
repeats mend all that, and since every marker expires unless it is repeated, none outlives this node.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.serialization import serialize_message
from visualization_msgs.msg import Marker, MarkerArray

from cellstore_core.layout.warehouse import Coord, Region
from cellstore_core.scene.model import View
from cellstore_ros.scene_feed import SceneFeed
from cellstore_viz.markers import REPEAT, Key, Shape, deletion, notice, scene_shapes, to_marker

_MAX_ARROWS = 150


def slice_of(size: Coord, first: Coord, last: Coord) -> Region:
    """The cells between two corners, given in any order. Negative numbers count from the end."""
    spans = [
        sorted(min(max(value + length * (value < 0), 0), length - 1) for value in pair)
        for length, *pair in zip(size, first, last, strict=True)
    ]
    low, high = zip(*spans, strict=True)
    return Region(low, high)


class MarkerStream:
    """Keeps track of the markers that subscribers have, and sends what they lack."""

    def __init__(self, node: Node, publish: Callable[[Any], None]) -> None:
        self.feed = SceneFeed(node)
        self._node, self._publish = node, publish
        self._drawn: object = None  # what the shapes below were made from
        self._sent: dict[Key, tuple[Shape, Marker]] = {}
        self._whole = b""  # all of them, serialised, so that a repeat costs next to nothing
        self._repeat_at = 0.0

    def update(self, joined: bool) -> None:
        feed, view = self.feed, self._view()
        if not feed.live and not feed.lost:
            self._repeat_at = 0.0
            return
        changed: list[Marker] = []
        gone: list[Marker] = []
        if (state := (feed.version, feed.live, view)) != self._drawn or (feed.live and feed.gliding):
            self._drawn = state
            changed, gone = self._redraw(view)
        if joined or time.monotonic() >= self._repeat_at:
            self._repeat_at = time.monotonic() + REPEAT
            everything = [marker for _, marker in self._sent.values()]
            if gone:
                self._publish(MarkerArray(markers=gone + everything))
            else:
                self._whole = self._whole or serialize_message(MarkerArray(markers=everything))
                self._publish(self._whole)
        elif changed or gone:
            self._publish(MarkerArray(markers=gone + changed))

    def clear(self) -> None:
        frame = self.feed.mirror.layout.warehouse.geometry.frame
        self._publish(MarkerArray(markers=[deletion(key, frame) for key in self._sent]))

    def _view(self) -> View:
        first, last, labels = (
            self._node.get_parameter(name).value for name in ("slice_from", "slice_to", "max_labels")
        )
        region = slice_of(self.feed.mirror.layout.size, first, last)
        return View(region, max_labels=labels, spread=False, max_arrows=_MAX_ARROWS)

    def _redraw(self, view: View) -> tuple[list[Marker], list[Marker]]:
        mirror = self.feed.mirror
        geometry = mirror.layout.warehouse.geometry
        if self.feed.live:
            shapes = scene_shapes(self.feed.scene(view), mirror.condition, geometry)
        else:
            shapes = notice("No contact with the warehouse", mirror.layout.size, geometry)
        gone = [deletion(key, geometry.frame) for key in self._sent if key not in shapes]
        old, changed, self._sent = self._sent, [], {}
        for key, shape in shapes.items():
            if key in old and old[key][0] == shape:
                self._sent[key] = old[key]
            else:
                changed.append(to_marker(key, shape, old[key][1] if key in old else None))
                self._sent[key] = shape, changed[-1]
        if changed or gone:
            self._whole = b""
        return changed, gone
