import numpy as np

from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import Geometry, Port, Region, Warehouse
from cellstore_core.motion.occupancy import Occupancy
from cellstore_core.motion.step import Kind, Op, Step
from cellstore_core.orders.model import Order, Request
from cellstore_core.protocol.record import Block, Cause, Condition, Phase, Transfer
from cellstore_core.reasons import Why
from cellstore_core.scene.build import build_scene
from cellstore_core.scene.live import live_scene
from cellstore_core.scene.model import View, to_metres
from cellstore_core.scene.palette import Look

OUT = Port("out", "unload", Region((0, 0, 0), (0, 0, 0)))
STEPS = [Step(Kind.MOVE, (2, 3), ("b",), "1"), Step(Kind.MOVE, (4, 2), ("a",), "1")]


def small_floor():
    occupancy = Occupancy(Layout(Warehouse((3, 2, 1), (OUT,), wear_limit=(10, 100, 100))))
    for name, cell in {"a": 4, "b": 2, "c": 5}.items():
        occupancy.put(name, cell)
    return occupancy


def test_cells_are_coloured_by_how_the_plan_leaves_them_and_arrows_by_purpose():
    scene = build_scene(small_floor(), STEPS, {"1": "a"})
    assert [Look(look).caption for look in scene.cells.look] == [
        *("unload port", "free", "ends occupied", "ends occupied", "ends free", "occupied")
    ]
    assert scene.route.tolist() == [[[2, 0, 0], [1, 0, 0]]]
    assert scene.clearing.tolist() == [[[1, 0, 0], [1, 1, 0]]]


def test_thinning_keeps_the_labels_that_matter():
    def texts(view):
        return [label.text for label in build_scene(small_floor(), STEPS, {"1": "a"}, view=view).labels]

    assert texts(View(max_labels=2)) == ["a", "b"]
    assert texts(View(max_labels=2, highlight=frozenset("c"))) == ["c", "a"]


def test_a_slice_leaves_out_all_that_is_not_in_it():
    scene = build_scene(small_floor(), STEPS, {"1": "a"}, view=View(Region((2, 0, 0), (2, 1, 0))))
    assert (scene.cells.index.tolist(), scene.containers.ids) == ([4, 5], ["a", "c"])
    assert (len(scene.route), len(scene.clearing), scene.port_labels) == (1, 0, [])


def test_an_empty_warehouse_and_an_empty_slice_have_a_scene():
    occupancy = Occupancy(Layout(Warehouse((2, 2, 2))))
    assert build_scene(occupancy).containers.at.shape == (0, 3)
    assert len(build_scene(occupancy, view=View(Region((0, 0, 5), (1, 1, 5)))).cells.index) == 0


def test_wear_is_that_of_the_axis_nearest_its_limit():
    occupancy = small_floor()
    occupancy.wear[3] = (5, 20, 0)
    scene = build_scene(occupancy)
    assert (scene.cells.wear[3], scene.cells.wear_share[3]) == (5, 0.5)
    assert [(label.text, label.at) for label in scene.wear_labels] == [("5", (1, 1, 0))]


def test_a_running_transfer_glides_and_a_blocked_cell_shows():
    transfer = Transfer(
        1, Kind.MOVE, ((1, 0, 0), (1, 1, 0)), ("b",), "1", Phase.RUNNING, started=10, seconds=4
    )
    condition = Condition(blocks=(Block((0, 1, 0), Cause.FAULT, Why.REPORTED(report="jam")),))
    scene = live_scene(
        small_floor(), [transfer], [Order(Request("1", Op.UNLOAD), "a")], condition, 11, View()
    )
    at = scene.containers.at[scene.containers.moving]
    assert at.tolist() == [[1, 0.25, 0]]
    assert np.allclose(to_metres(Geometry(origin=(1, 0, 0)), at), [[1.75, 0.375, 0.25]])
    assert scene.cells.look[1] == Look.BLOCKED
