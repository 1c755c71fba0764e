"""Keeps every open picture up to date, from one mirror, on a thread of its own."""

from __future__ import annotations

import os
import tempfile
import threading
import traceback
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

from cellstore_console.canvas import Canvas
from cellstore_console.view_settings import ViewSettings
from cellstore_core.layout.warehouse import Region
from cellstore_core.scene.model import View
from cellstore_ros.clock import every
from cellstore_ros.lifecycle import open_node
from cellstore_ros.scene_feed import SceneFeed

_FRAME, _UNWATCHED_POLL = 1 / 12, 0.5  # seconds
_MAX_LABELS, _MAX_ARROWS = 64, 400


@dataclass(eq=False)
class Viewer:
    """An open page. The server's thread sets `settings`; the rest is the drawing thread's."""

    canvas: Canvas
    settings: ViewSettings = field(default_factory=ViewSettings)
    drawn: object = None  # what the canvas was last made from
    matching: frozenset[str] = frozenset()


class OpenPictures:
    """One feed of the warehouse, shared by every open page."""

    def __init__(self, namespace: str) -> None:
        short = len(os.fsencode(tempfile.gettempdir())) < 60  # a socket's path has at most 107 bytes
        with ExitStack() as cleanup:
            folder = tempfile.TemporaryDirectory(prefix="cellstore-view-", dir=None if short else "/tmp")
            self._folder = Path(cleanup.enter_context(folder))
            self._node = cleanup.enter_context(open_node(f"view_{os.getpid()}", namespace))
            self._cleanup = cleanup.pop_all()
        self._feed = SceneFeed(self._node)
        self._timer = every(self._node, _FRAME, self._tick)
        self._viewers: list[Viewer] = []
        self._lock = threading.Lock()  # held while drawing, so that no canvas closes under it
        self._closing = False
        self._thread = threading.Thread(target=self._spin, name="view", daemon=True)
        self._thread.start()

    def join(self, name: str, on_pick: Callable[[str], None]) -> Viewer:
        viewer = Viewer(Canvas(self._folder / name, on_pick))
        with self._lock:
            self._viewers.append(viewer)
        return viewer

    def leave(self, viewer: Viewer) -> None:
        with self._lock:
            if viewer not in self._viewers:
                return
            self._viewers.remove(viewer)
        viewer.canvas.close()

    def close(self) -> None:
        self._closing = True
        self._thread.join()
        for viewer in list(self._viewers):
            self.leave(viewer)
        self._cleanup.close()

    def _spin(self) -> None:
        try:
            while not self._closing:
                self._node.executor.spin_once()
        except Exception:
            traceback.print_exc()
            os._exit(1)  # to be started again, rather than serve a picture that never changes

    def _tick(self) -> None:
        with self._lock:
            watching = [viewer for viewer in self._viewers if viewer.settings.visible]
            self._feed.look(bool(watching))
            self._timer.timer_period_ns = int((_FRAME if watching else _UNWATCHED_POLL) * 1e9)
            for viewer in watching:
                self._update(viewer)

    def _update(self, viewer: Viewer) -> None:
        feed, settings = self._feed, viewer.settings
        if feed.live and (viewer.drawn != (feed.version, settings) or feed.gliding):
            if viewer.drawn != (feed.version, settings):
                viewer.matching = settings.matching(feed.mirror.containers.values())
            viewer.drawn = feed.version, settings
            viewer.canvas.draw(feed.scene(self._view(settings, viewer.matching)), settings)

    def _view(self, settings: ViewSettings, matching: frozenset[str]) -> View:
        x, y, z = self._feed.mirror.layout.warehouse.extent.high
        top = z if settings.layer < 0 else min(settings.layer, z)
        return View(
            Region((0, 0, top if settings.alone else 0), (x, y, top)),
            max_labels=_MAX_LABELS * (3 if settings.alone else 1),
            spread=False,
            max_arrows=_MAX_ARROWS,
            highlight=matching,
        )
