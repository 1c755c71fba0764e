"""Markers, from scenes made without a running system."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from busy_scenes import PORTS, busy_mirror, scene_of
from rclpy.serialization import deserialize_message, serialize_message
from visualization_msgs.msg import Marker

from cellstore_core.errors import CellstoreError
from cellstore_core.layout.document import from_document
from cellstore_core.layout.warehouse import Region
from cellstore_core.orders.model import Container
from cellstore_core.scene import shapes
from cellstore_ros.deployment import Deployment
from cellstore_viz import bringup as rviz
from cellstore_viz.markers import scene_shapes, to_marker
from cellstore_viz.stream import slice_of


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


def test_no_free_cell_hides_a_container_and_a_half_empty_store_shows_its_stock_solid():
    boxes = {each.name: each for each in shapes.stock_boxes(scene_of(busy_mirror((4, 4, 4))))}
    assert boxes["free"].size < boxes["at rest"].size / 5
    assert boxes["free"].colour[3] == boxes["at rest"].colour[3] == 1


def deployment(state, **options):
    defaults = {option.name: option.default for option in rviz.OPTIONS}
    warehouse = from_document({"format": 1, "size": [2, 2, 2], "ports": PORTS})
    return Deployment(Path("w.yaml"), warehouse, Path(state), options=defaults | options)


def test_a_machine_with_drivers_alone_runs_no_viewer():
    drivers = replace(deployment("/a"), drivers_only=True)
    assert rviz.contribute(drivers).programs == ()


def test_rviz_is_started_on_the_fitted_configuration_or_said_to_be_missing(tmp_path, monkeypatch):
    from ament_index_python import PackageNotFoundError

    def missing(name):
        raise PackageNotFoundError(name)

    monkeypatch.setattr("ament_index_python.get_package_prefix", missing)
    with pytest.raises(CellstoreError, match="apt install ros-jazzy-rviz2"):
        rviz.contribute(deployment(tmp_path, rviz=True))
    monkeypatch.setattr("ament_index_python.get_package_prefix", lambda name: "/opt/ros")
    markers, window = rviz.contribute(deployment(tmp_path, rviz=True, markers=False)).programs
    assert (markers.name, window.package, window.respawn) == ("markers", "rviz2", False)
    assert "Value: /markers" in Path(window.arguments[1]).read_text()
