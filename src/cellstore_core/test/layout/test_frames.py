import pytest
from scipy.spatial.transform import Rotation

from cellstore_core.layout.document import from_document
from cellstore_core.layout.frames import frames
from cellstore_core.layout.grid import Layout

GEOMETRY = {"cell_size": [1, 2, 4], "origin": [10, 20, 30], "frame": "map"}


def poses(place, size=(3, 3, 3), prefix="", **keys):
    ports = [{"name": "p", "kind": "both", **place}]
    document = {"format": 1, "size": list(size), "ports": ports, "geometry": GEOMETRY} | keys
    return {frame.name: frame for frame in frames(Layout(from_document(document)), prefix)}


def heading(frame):
    return Rotation.from_quat(frame.rotation).apply([1, 0, 0]).round(9).tolist()


@pytest.mark.parametrize(
    ("at", "position", "outwards"),
    [
        ([2, 1, 1], [3, 3, 6], [1, 0, 0]),
        ([0, 1, 1], [0, 3, 6], [-1, 0, 0]),
        ([1, 2, 1], [1.5, 6, 6], [0, 1, 0]),
        ([1, 0, 0], [1.5, 0, 2], [0, -1, 0]),  # open below too
        ([1, 1, 2], [1.5, 3, 12], [0, 0, 1]),
        ([1, 1, 0], [1.5, 3, 0], [0, 0, -1]),
    ],
)
def test_a_port_faces_outwards_from_the_middle_of_its_open_side(at, position, outwards):
    base, port = poses({"at": at}).values()
    assert (base.name, base.parent, list(base.position)) == ("cellstore", "map", [10, 20, 30])
    assert (port.name, port.parent) == ("cellstore/ports/p", "cellstore")
    assert (port.position, heading(port)) == (position, outwards)


def test_the_end_of_a_lane_faces_along_it():
    assert heading(poses({"at": [0, 0, 0]}, size=(1, 4, 1))["cellstore/ports/p"]) == [0, -1, 0]


def test_a_port_may_face_an_aisle():
    found = poses({"at": [1, 1, 1]}, aisles=[{"from": [0, 0, 0], "to": [0, 2, 2]}])
    assert heading(found["cellstore/ports/p"]) == [-1, 0, 0]


def test_a_row_has_a_frame_for_each_cell_and_they_all_face_one_way():
    _, *row = poses({"from": [0, 2, 0], "to": [2, 2, 0]}, prefix="hall/").values()
    assert [(frame.name.removeprefix("hall/cellstore/ports/"), frame.position[0]) for frame in row] == [
        ("p", 1.5),
        ("p/0_2_0", 0.5),
        ("p/1_2_0", 1.5),
        ("p/2_2_0", 2.5),
    ]
    assert [heading(frame) for frame in row] == [[0, 1, 0]] * 4


@pytest.mark.parametrize(("low", "high"), [([0, 0, 4], [4, 4, 4]), ([0, 2, 4], [4, 2, 4])])
def test_a_port_on_the_roof_faces_up_although_it_reaches_an_edge(low, high):
    assert heading(poses({"from": low, "to": high}, size=(5, 5, 5))["cellstore/ports/p"]) == [0, 0, 1]


def test_a_warehouse_whose_frame_has_the_name_of_the_base_is_not_its_own_parent():
    (port,) = poses({"at": [0, 1, 1]}, geometry=GEOMETRY | {"frame": "cellstore"}).values()
    assert (port.parent, port.position) == ("cellstore", [10, 23, 36])
