"""Markers, the arrangement and clicks, from scenes made without a running system."""

import argparse
import itertools
import json
import socket
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from rclpy.serialization import deserialize_message, serialize_message
from visualization_msgs.msg import Marker

from cellstore_core.errors import CellstoreError, InputError
from cellstore_core.layout.document import from_document
from cellstore_core.layout.warehouse import Region
from cellstore_core.motion.step import Kind, Op
from cellstore_core.orders.model import Container, Item, Order, Request
from cellstore_core.protocol.record import Block, Cause, Condition, Snapshot, Transfer, Wear
from cellstore_core.reasons import Why
from cellstore_core.record.mirror import Mirror
from cellstore_core.scene import shapes
from cellstore_core.scene.live import live_scene
from cellstore_core.scene.model import View
from cellstore_ros.deployment import Deployment
from cellstore_viz.browser import bringup, command
from cellstore_viz.browser.arrangement import FIELD_OF_VIEW, Arrangement
from cellstore_viz.browser.choice import Choice, read_choice
from cellstore_viz.browser.picking import seen_along
from cellstore_viz.rviz import bringup as rviz
from cellstore_viz.rviz.markers import scene_shapes, to_marker
from cellstore_viz.rviz.stream import slice_of

PORTS = [{"name": "in", "kind": "load", "at": [0, 0, 0]}, {"name": "out", "kind": "unload", "at": [1, 0, 0]}]
VIEW = View(max_labels=100, spread=False, max_arrows=200)


def busy_mirror(size, **keys):
    """Nearly full, worn all over, with blocked cells and with an order and a move in every row."""
    cells = list(itertools.product(*map(range, size)))
    movers = [at for at in cells if at[0] == 2]
    mirror = Mirror()
    mirror.load(
        Snapshot(
            1,
            1,
            1,
            json.dumps({"format": 1, "size": size, "ports": PORTS} | keys),
            Condition(blocks=tuple(Block(at, Cause.FAULT, Why.REPORTED(report="jam")) for at in cells[-5:])),
            containers=tuple(Container(str(at), at, items=(Item("Nut"),)) for at in cells if at[0] > 1),
            orders=tuple(Order(Request(str(at), Op.UNLOAD), str(at), 1) for at in movers[::2]),
            transfers=tuple(
                Transfer(n, Kind.MOVE, (at, (1, *at[1:])), (str(at),), str(at)) for n, at in enumerate(movers)
            ),
            wear=tuple(Wear(at, n % 900, 0, 0, 0.0) for n, at in enumerate(cells)),
        )
    )
    return mirror


def scene_of(mirror, view=VIEW):
    return live_scene(
        mirror.occupancy, mirror.transfers.values(), mirror.orders.values(), mirror.condition, 0, view
    )


def shapes_of(mirror):
    return scene_shapes(scene_of(mirror), mirror.condition, mirror.layout.warehouse.geometry)


@pytest.fixture(scope="module")
def large():
    return busy_mirror((25, 20, 20))


def test_ten_thousand_busy_cells_take_under_300_markers_that_rviz_accepts(large):
    markers = [to_marker(key, shape) for key, shape in shapes_of(large).items()]
    assert len(markers) < 300
    assert sum(len(m.points) for m in markers if m.ns == "containers") == len(large.containers)
    corners = {Marker.CUBE_LIST: 1, Marker.LINE_LIST: 2, Marker.TRIANGLE_LIST: 3}
    for marker in markers:
        assert marker.header.frame_id and marker.lifetime.sec and marker.color.a and marker.scale.x
        assert marker.text or (marker.points and len(marker.points) % corners[marker.type] == 0)
    configuration = rviz.configuration(large.layout.warehouse, "/")
    assert {m.ns for m in markers} == set(configuration["Visualization Manager"]["Displays"][0]["Namespaces"])


def test_a_geometry_of_whole_numbers_can_be_sent():
    """Generated code aborts the process on an int for a float."""
    mirror = busy_mirror((4, 2, 2), geometry={"cell_size": [1, 1, 2], "origin": [3, 0, 0]})
    markers = [to_marker(key, shape) for key, shape in shapes_of(mirror).items()]
    sent = [deserialize_message(serialize_message(marker), Marker) for marker in markers]
    assert [(m.scale, m.points) for m in sent] == [(m.scale, m.points) for m in markers] != []


def test_one_container_leaving_changes_few_markers():
    mirror = busy_mirror((13, 13, 11))
    before = shapes_of(mirror)
    mirror.drop_container("(7, 7, 7)")
    after = shapes_of(mirror)
    assert sorted(key[0] for key in before | after if before.get(key) != after.get(key)) == [
        "cells",
        "containers",
    ]


def test_labels_are_short_and_in_letters_that_rviz_has():
    mirror = busy_mirror((2, 2, 1))
    mirror.put_containers([Container("Café Ящик-7", (0, 1, 0)), Container("x" * 100 + "42", (1, 1, 0))])
    texts = {shape.text for (name, _), shape in shapes_of(mirror).items() if name == "ids"}
    assert texts == {"Cafe ????-7", "x" * 27 + "..." + "x" * 8 + "42"}


def test_the_configuration_is_fitted_to_the_frame_the_namespace_and_the_place():
    geometry = {"frame": "hall", "origin": [10, 0, 0]}
    warehouse = from_document({"format": 1, "size": [4, 2, 2], "ports": PORTS, "geometry": geometry})
    manager = rviz.configuration(warehouse, "/north")["Visualization Manager"]
    assert manager["Global Options"]["Fixed Frame"] == "hall"
    assert manager["Displays"][0]["Topic"]["Value"] == "/north/markers"
    assert manager["Views"]["Current"]["Focal Point"] == {"X": 11.0, "Y": 0.5, "Z": 0.5}


def test_a_slice_is_clipped_to_the_block_and_takes_its_corners_in_any_order():
    assert slice_of((5, 5, 5), (0, 0, 0), (-1, -1, -1)) == Region((0, 0, 0), (4, 4, 4))
    assert slice_of((5, 5, 5), (99, 3, -2), (2, -99, -2)) == Region((2, 0, 3), (4, 3, 3))


def test_an_arrow_head_points_the_way_of_the_move_and_faces_outwards():
    for step in [*np.eye(3), *-np.eye(3)]:
        triangles = shapes.heads(np.array([[np.zeros(3), step]]))
        assert (triangles[0, 2] @ step) == (triangles @ step).max()
        normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
        assert ((normals * (triangles.mean(axis=1) - triangles.mean(axis=(0, 1)))).sum(axis=1) > 0).all()


@pytest.mark.parametrize("size", [(3, 1, 1), (5, 5, 5), (40, 2, 3), (3, 2, 30)])
@pytest.mark.parametrize("choice", [Choice(), Choice(explode=1), Choice(spread=True)])
def test_every_arrangement_keeps_cells_apart_and_in_sight(size, choice):
    scene = scene_of(busy_mirror(size))
    arranged = Arrangement(scene, choice)
    at = arranged.place(scene.cells.at)
    distances = np.linalg.norm(at[:, None] - at, axis=-1) + 99 * np.eye(len(at))
    assert distances.min() == pytest.approx(arranged.unit)
    assert np.abs(at).max() < 6


@pytest.mark.parametrize("size", [(3, 1, 1), (5, 5, 5), (40, 2, 3), (2, 40, 3), (20, 20, 2), (3, 2, 30)])
@pytest.mark.parametrize("choice", [Choice(), Choice(explode=1), Choice(spread=True)])
def test_the_whole_warehouse_is_in_a_picture_of_any_shape(size, choice):
    scene = scene_of(busy_mirror(size))
    for aspect in (0.4, 0.75, 1, 1.3, 3):
        arranged = Arrangement(scene, replace(choice, aspect=aspect))
        ahead = -np.array(arranged.eye) / np.linalg.norm(arranged.eye)
        right = np.cross(ahead, (0, 0, 1)) / np.linalg.norm(ahead[:2])
        corners = np.array(list(itertools.product((-0.5, 0.5), repeat=3))) * arranged.unit
        rays = (arranged.place(scene.cells.at)[:, None] + corners).reshape(-1, 3) - arranged.eye
        half = (rays @ ahead) * np.tan(FIELD_OF_VIEW / 2)
        assert np.abs(rays @ right / half).max() < aspect
        assert np.abs(rays @ np.cross(right, ahead) / half).max() < 1


def test_no_free_cell_hides_a_container_and_a_half_empty_store_shows_its_stock_solid():
    boxes = {each.name: each for each in shapes.stock_boxes(scene_of(busy_mirror((4, 4, 4))))}
    assert boxes["free"].size < boxes["at rest"].size / 5
    assert boxes["free"].colour[3] == boxes["at rest"].colour[3] == 1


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
    found = {text: sorted(Choice(text).sought(stock)) for text in (" C1 ", "tea", "ЗЕЛ", "?", "")}
    assert found == {" C1 ": ["C1", "C10"], "tea": ["C1", "C10"], "ЗЕЛ": ["C10"], "?": [], "": []}
    assert Choice("tea", picked="C1").sought(stock) == {"C1"}


@pytest.mark.parametrize(
    "text", ["", "[]", "[" * 9999, '{"layer": "3"}', '{"aspect": NaN}', '{"layer": true}', '{"serch": ""}']
)
def test_a_malformed_choice_is_refused(text):
    with pytest.raises(InputError):
        read_choice(text)


def deployment(state, **options):
    defaults = {option.name: option.default for option in bringup.OPTIONS + rviz.OPTIONS}
    warehouse = from_document({"format": 1, "size": [2, 2, 2], "ports": PORTS})
    return Deployment(Path("w.yaml"), warehouse, Path(state), options=defaults | options)


def port_of(deployment):
    return int(bringup.contribute(deployment).notices[0].rpartition(":")[2].strip("/"))


needs_pages = pytest.mark.skipif(bool(command.missing_libraries()), reason="the pages lack a library")


@needs_pages
def test_each_state_folder_keeps_a_port_of_its_own_and_gives_way_when_it_is_taken():
    port = port_of(deployment("/a"))
    assert port == port_of(deployment("/a")) != port_of(deployment("/b"))
    with socket.create_server(("127.0.0.1", port)):
        assert port_of(deployment("/a")) != port
        with pytest.raises(CellstoreError, match="another program has that port"):
            port_of(deployment("/a", browser_port=port))


@needs_pages
def test_the_view_needs_a_token_off_loopback(monkeypatch):
    monkeypatch.delenv("CELLSTORE_TOKEN", raising=False)
    with pytest.raises(InputError, match="needs a token"):
        bringup.contribute(deployment("/a", browser_host="0.0.0.0"))


def test_without_vue_the_system_starts_and_says_how_to_get_it(monkeypatch):
    monkeypatch.setattr("cellstore_client.serving.find_spec", lambda name: None)
    monkeypatch.setattr("cellstore_ros.lifecycle.stop_on_signals", lambda: None)
    contribution = bringup.contribute(deployment("/a"))
    assert not contribution.programs and "pip install" in contribution.notices[0]
    with pytest.raises(CellstoreError, match="pip install"):
        command.run(argparse.Namespace(namespace=""))


@needs_pages
def test_with_a_broken_server_library_the_system_starts_and_gives_the_cure(tmp_path, monkeypatch):
    (tmp_path / "uvicorn.py").write_text("raise AttributeError('no')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "uvicorn")
    contribution = bringup.contribute(deployment("/a"))
    assert not contribution.programs and contribution.notices[0].endswith("--force-reinstall uvicorn")


def test_a_machine_with_drivers_alone_runs_no_viewer():
    drivers = replace(deployment("/a"), drivers_only=True)
    assert bringup.contribute(drivers).programs == rviz.contribute(drivers).programs == ()


def test_rviz_is_started_on_the_fitted_configuration_or_said_to_be_missing(tmp_path, monkeypatch):
    from ament_index_python import PackageNotFoundError

    def missing(name):
        raise PackageNotFoundError(name)

    monkeypatch.setattr("ament_index_python.get_package_prefix", missing)
    with pytest.raises(CellstoreError, match="apt install ros-jazzy-rviz2"):
        rviz.contribute(deployment(tmp_path, rviz=True))
    monkeypatch.setattr("ament_index_python.get_package_prefix", lambda name: "/opt/ros")
    markers, window = rviz.contribute(deployment(tmp_path / "new", rviz=True, markers=False)).programs
    assert (markers.name, window.package, window.respawn) == ("markers", "rviz2", False)
    assert "Value: /markers" in Path(window.arguments[1]).read_text()
