"""Draws one page's scene with viser, sending only what differs from the last time."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cellstore_console.arrangement import FIELD_OF_VIEW, OBLIQUE, Arrangement
from cellstore_console.picking import seen_along
from cellstore_console.private_viser import PrivateViser
from cellstore_console.view_settings import ViewSettings
from cellstore_core.scene import shapes
from cellstore_core.scene.model import Label, Point, Points, Scene
from cellstore_core.scene.palette import CLEARING, EDGE, ROUTE, Colour

_CORNERS = np.array(list(itertools.product((-0.5, 0.5), repeat=3)))
_SIDES = [(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)]
_FACES = np.array([face for a, b, c, d in _SIDES for face in ((a, b, c), (a, c, d))])
_MAX_COUNTS = 12  # of wear, where cells stand behind each other
_MAX_TEXT = 32  # characters


class Canvas:
    """One page's 3D picture."""

    def __init__(self, socket: Path, on_pick: Callable[[str], None]) -> None:
        self.socket = socket
        self._server = server = PrivateViser(socket)
        server.gui.configure_theme(show_logo=False, show_share_button=False)
        self._eye = OBLIQUE
        server.initial_camera.position, server.initial_camera.look_at = OBLIQUE, (0, 0, 0)
        server.initial_camera.fov = FIELD_OF_VIEW
        server.scene.configure_default_lights(enabled=False)
        server.scene.configure_environment_map(None)
        server.scene.add_light_ambient("/ambient", intensity=1.7)
        server.scene.add_light_directional("/sun", intensity=1.6, position=(4, -1.5, 8))
        server.scene.on_click()(lambda event: on_pick(self._hit(event.ray_origin, event.ray_direction)))
        self._shown: dict[str, object] = {}  # by a node's name
        self._handles: dict[str, Any] = {}  # likewise
        self._labels: dict[tuple[str, str], tuple[object, Any]] = {}  # what each shows, and its handle
        self._numbers = itertools.count()
        self._targets: tuple[list[str], Points, Points, Points] = (
            [],
            np.empty((0, 3)),
            np.empty(0),
            np.empty(0),
        )

    def close(self) -> None:
        self._server.stop()
        self.socket.unlink(missing_ok=True)

    def draw(self, scene: Scene, settings: ViewSettings) -> None:
        arranged = Arrangement(scene, settings)
        place, unit, apart = arranged.place, arranged.unit, arranged.flat or arranged.gap > 0
        stock = shapes.stock_boxes(scene, arranged.flat or arranged.gap > 1)
        sizes, opacities = np.zeros((2, len(scene.containers.ids)))
        with self._server.atomic():
            self._aim(arranged.eye)
            for boxes in stock + shapes.wear_boxes(scene):
                on = boxes.layer in ("ports", "blocked") or settings.wear == (boxes.layer == "wear")
                self._boxes(
                    boxes.name, boxes.colour, boxes.size * unit, place(boxes.at if on else boxes.at[:0])
                )
                if on and boxes.rows is not None:
                    sizes[boxes.rows], opacities[boxes.rows] = boxes.size * unit, boxes.colour[3]
            self._lines("outline", EDGE, 1.0, place(shapes.outline(scene, by_layer=apart)))
            for name, colour, steps in (
                ("route", ROUTE, scene.route),
                ("clearing", CLEARING, scene.clearing),
            ):
                arrows = arranged.arrows(steps[:0] if settings.wear else steps) / unit
                self._lines(name, colour, 4.0, shapes.shafts(arrows) * unit)
                self._triangles(f"{name} heads", colour, shapes.heads(arrows) * unit)
            texts = {("port", label.text): label for label in scene.port_labels[: shapes.MAX_PORT_LABELS]}
            texts |= {("layer", label.text): label for label in arranged.captions()}
            if settings.wear:
                counted = scene.wear_labels if settings.alone else scene.wear_labels[:_MAX_COUNTS]
                texts |= {("wear", str(label.at)): label for label in counted}
            elif settings.ids:
                texts |= {("id", label.text): label for label in scene.labels}
            self._texts(texts, lambda at: place(at) + np.array([0, 0, 0.3 * unit]))
        self._targets = scene.containers.ids, place(scene.containers.at), sizes, opacities

    def _aim(self, eye: Point) -> None:
        """The camera is the user's, except when the arrangement calls for another."""
        if eye != self._eye:
            self._eye = self._server.initial_camera.position = eye
            for client in self._server.get_clients().values():
                client.camera.position, client.camera.look_at = eye, (0, 0, 0)

    def _hit(self, origin: ArrayLike, direction: ArrayLike) -> str:
        """The container that is seen where a click was; empty if none is."""
        ids, *cubes = self._targets
        row = seen_along(origin, direction, *cubes)
        return "" if row is None else ids[row]

    def _renew(self, name: str, points: Points, style: object = None) -> bool:
        """Whether a node has to be made or changed. One that has no points is hidden."""
        old, self._shown[name] = self._shown.get(name), (points.tobytes(), style)
        if name in self._handles:
            self._handles[name].visible = bool(len(points))
        return self._shown[name] != old and bool(len(points))

    def _boxes(self, name: str, colour: Colour, size: float, at: Points) -> None:
        if not self._renew(name, at, (size, colour)):
            return
        upright = np.tile(np.array([1, 0, 0, 0], dtype=np.float32), (len(at), 1))
        scales = np.full(len(at), size, dtype=np.float32)
        opacity = colour[3] if colour[3] < 1 else None
        if (handle := self._handles.get(name)) is not None:
            handle.opacity = opacity
            handle.batched_positions, handle.batched_wxyzs, handle.batched_scales = at, upright, scales
            return
        self._handles[name] = self._server.scene.add_batched_meshes_simple(
            f"/{name}",
            _CORNERS,
            _FACES,
            upright,
            at,
            batched_scales=scales,
            batched_colors=_bytes(colour, gamma=1.9),
            opacity=opacity,
            lod="off",
            flat_shading=True,
            cast_shadow=False,
            receive_shadow=False,
        )

    def _lines(self, name: str, colour: Colour, pixels: float, points: Points) -> None:
        if self._renew(name, points):
            self._handles[name] = self._server.scene.add_line_segments(
                f"/{name}", points, _bytes(colour), thickness=pixels, thickness_units="screen"
            )

    def _triangles(self, name: str, colour: Colour, points: Points) -> None:
        if self._renew(name, points):
            self._handles[name] = self._server.scene.add_mesh_simple(
                f"/{name}",
                points.reshape(-1, 3),
                np.arange(3 * len(points)).reshape(-1, 3),
                color=_bytes(colour),
                flat_shading=True,
                cast_shadow=False,
                receive_shadow=False,
            )

    def _texts(self, labels: dict[tuple[str, str], Label], place: Callable[[ArrayLike], Points]) -> None:
        """viser paints a label's glyphs and reads no markup in it. No user's text goes into a node's name."""
        for key in self._labels.keys() - labels.keys():
            self._labels.pop(key)[1].remove()
        places = place(np.reshape([label.at for label in labels.values()], (-1, 3))).tolist()
        for (key, label), at in zip(labels.items(), places, strict=True):
            text = shapes.shortened(label.text, _MAX_TEXT)
            old, handle = self._labels.get(key, (None, None))
            if handle is None:
                handle = self._server.scene.add_label(
                    f"/label {next(self._numbers)}",
                    text,
                    position=at,
                    anchor="bottom-center" if key[0] in ("id", "wear") else "top-center",
                    font_screen_scale=0.8 if key[0] in ("id", "layer") else 1.0,
                )
            elif old != (text, at):
                handle.text, handle.position = text, at
            self._labels[key] = (text, at), handle


def _bytes(colour: Colour, gamma: float = 1.0) -> tuple[int, int, int]:
    """viser takes the colours of batched meshes as linear light, and all others as sRGB.

    A gamma a little under sRGB's keeps the shaded sides of dark boxes from turning black.
    """
    red, green, blue = (round(255 * band**gamma) for band in colour[:3])
    return red, green, blue
