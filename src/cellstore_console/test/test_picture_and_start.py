"""The arrangement of the picture, clicks in it, and what `up` starts, with no running system."""

import argparse
import itertools
import socket
import sys
from dataclasses import replace
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pytest
from busy_scenes import PORTS, busy_mirror, scene_of

from cellstore_console import bringup, command
from cellstore_console.arrangement import FIELD_OF_VIEW, Arrangement
from cellstore_console.libraries import missing_libraries
from cellstore_console.picking import seen_along
from cellstore_console.view_settings import ViewSettings, read_settings
from cellstore_core.errors import CellstoreError, InputError
from cellstore_core.layout.document import from_document
from cellstore_core.orders.model import Container, Item
from cellstore_ros.deployment import Deployment


@pytest.mark.parametrize("size", [(3, 1, 1), (5, 5, 5), (40, 2, 3), (3, 2, 30)])
@pytest.mark.parametrize("settings", [ViewSettings(), ViewSettings(explode=1), ViewSettings(spread=True)])
def test_every_arrangement_keeps_cells_apart_and_in_sight(size, settings):
    scene = scene_of(busy_mirror(size))
    arranged = Arrangement(scene, settings)
    at = arranged.place(scene.cells.at)
    distances = np.linalg.norm(at[:, None] - at, axis=-1) + 99 * np.eye(len(at))
    assert distances.min() == pytest.approx(arranged.unit)
    assert np.abs(at).max() < 6


@pytest.mark.parametrize("size", [(3, 1, 1), (5, 5, 5), (40, 2, 3), (2, 40, 3), (20, 20, 2), (3, 2, 30)])
@pytest.mark.parametrize("settings", [ViewSettings(), ViewSettings(explode=1), ViewSettings(spread=True)])
def test_the_whole_warehouse_is_in_a_picture_of_any_shape(size, settings):
    scene = scene_of(busy_mirror(size))
    for aspect in (0.4, 0.75, 1, 1.3, 3):
        arranged = Arrangement(scene, replace(settings, aspect=aspect))
        ahead = -np.array(arranged.eye) / np.linalg.norm(arranged.eye)
        right = np.cross(ahead, (0, 0, 1)) / np.linalg.norm(ahead[:2])
        corners = np.array(list(itertools.product((-0.5, 0.5), repeat=3))) * arranged.unit
        rays = (arranged.place(scene.cells.at)[:, None] + corners).reshape(-1, 3) - arranged.eye
        half = (rays @ ahead) * np.tan(FIELD_OF_VIEW / 2)
        assert np.abs(rays @ right / half).max() < aspect
        assert np.abs(rays @ np.cross(right, ahead) / half).max() < 1


def test_a_click_means_the_container_that_is_seen_there():
    at, sizes = np.array([[9, 0, 0], [5, 0.2, 0], [3, 0.3, 0], [-2, 0, 0]]), np.full(4, 0.5)

    def clicked(front, direction=(1, 0, 0)):
        return seen_along((0, 0, 0), direction, at, sizes, np.array([1, front, 1, 1]))

    # The ray goes through the middle of the far one, the edge of a nearer one, and just past the nearest.
    assert (clicked(front=1), clicked(front=0.6), clicked(front=0.2)) == (1, 1, 0)
    assert clicked(1, direction=(0, 1, 0)) is None


def test_the_picture_marks_every_container_with_a_part_of_the_text():
    stock = [
        Container("C1", None, items=(Item("tea"),)),
        Container("C10", None, items=(Item("Зелёный Tea"),)),
    ]
    found = {text: sorted(ViewSettings(text).matching(stock)) for text in (" C1 ", "tea", "ЗЕЛ", "?", "")}
    assert found == {" C1 ": ["C1", "C10"], "tea": ["C1", "C10"], "ЗЕЛ": ["C10"], "?": [], "": []}
    assert ViewSettings("tea", picked="C1").matching(stock) == {"C1"}


@pytest.mark.parametrize(
    "text", ["", "[]", "[" * 9999, '{"layer": "3"}', '{"aspect": NaN}', '{"layer": true}', '{"serch": ""}']
)
def test_a_malformed_choice_is_refused(text):
    with pytest.raises(InputError):
        read_settings(text)


def deployment(state, **options):
    defaults = {option.name: option.default for option in bringup.OPTIONS}
    warehouse = from_document({"format": 1, "size": [2, 2, 2], "ports": PORTS})
    return Deployment(Path("w.yaml"), warehouse, Path(state), options=defaults | options)


def port_of(deployment):
    return urlsplit(bringup.contribute(deployment).notices[0].split()[-1]).port


needs_pages = pytest.mark.skipif(bool(missing_libraries()), reason="the pages lack a library")


@needs_pages
def test_each_state_folder_keeps_a_port_of_its_own_and_gives_way_when_it_is_taken(tmp_path):
    (tmp_path / "b").mkdir()
    port = port_of(deployment(tmp_path))
    assert port == port_of(deployment(tmp_path)) != port_of(deployment(tmp_path / "b"))
    with socket.create_server(("127.0.0.1", port)):
        assert port_of(deployment(tmp_path)) != port
        with pytest.raises(CellstoreError, match="another program has that port"):
            port_of(deployment(tmp_path, browser_port=port))


def test_without_vue_the_system_starts_and_says_how_to_get_it(tmp_path, monkeypatch):
    monkeypatch.setattr("cellstore_gateway.serving.find_spec", lambda name: None)
    monkeypatch.setattr("cellstore_ros.lifecycle.stop_on_signals", lambda: None)
    contribution = bringup.contribute(deployment(tmp_path))
    assert not contribution.programs and "pip install" in contribution.notices[0]
    with pytest.raises(CellstoreError, match="pip install"):
        command.run(argparse.Namespace(namespace=""))


@needs_pages
def test_with_a_broken_server_library_the_system_starts_and_gives_the_cure(tmp_path, monkeypatch):
    (tmp_path / "uvicorn.py").write_text("raise AttributeError('no')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "uvicorn")
    contribution = bringup.contribute(deployment(tmp_path))
    assert not contribution.programs and contribution.notices[0].endswith("--force-reinstall uvicorn")


def test_a_machine_with_drivers_alone_serves_no_console(tmp_path):
    assert bringup.contribute(replace(deployment(tmp_path), drivers_only=True)).programs == ()
