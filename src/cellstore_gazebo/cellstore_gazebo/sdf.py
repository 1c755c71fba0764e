"""The world and its models as SDF, generated from the warehouse.

A container is a box on three sliding joints, each with a servo of limited force. That stands for the
cells' drives: it pushes the box from centre to centre, and whatever is in the way stops it.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import Coord, Warehouse

WORLD = "cellstore"
CAMERA_TOPIC = "/camera"
PREFIX = "cs_"  # of the models whose poses the relay passes on
STEP = 0.025  # seconds; the servos are exact at any step, and the work grows with the number of steps
FRAME_RATE = 40  # poses a real second
BOX = 0.8  # a container's share of a cell's length
_OBSTACLE = 0.4
_GRAVITY = 9.8
_PUSH = 8.0  # newtons for each kg of max_mass, on top of friction and weight
_FRICTION = 4.0  # likewise; it lets a container that stands hold out against one that pushes
_POST = 0.012  # of a cell's length
_PORT_COLOURS = {"load": "0.1 0.7 0.25 1", "unload": "0.1 0.4 0.9 1", "both": "0.6 0.3 0.8 1"}

Point = tuple[float, float, float]


def centre(warehouse: Warehouse, at: Sequence[float]) -> Point:
    """Cell coordinates, whole or not, in metres."""
    origin, size = warehouse.geometry.origin, warehouse.geometry.cell_size
    x, y, z = (origin[axis] + (at[axis] + 0.5) * size[axis] for axis in range(3))
    return x, y, z


def in_cells(warehouse: Warehouse, point: Sequence[float]) -> Point:
    origin, size = warehouse.geometry.origin, warehouse.geometry.cell_size
    x, y, z = ((point[axis] - origin[axis]) / size[axis] - 0.5 for axis in range(3))
    return x, y, z


def world(layout: Layout, speed: float = 1.0, models: Iterable[Element] = (), camera: bool = False) -> str:
    root = Element("world", name=WORLD)
    _add(
        SubElement(root, "physics", name="fixed", type="ignored"), max_step_size=STEP, real_time_factor=speed
    )
    _plugin(root, "physics", "Physics")
    _plugin(root, "user-commands", "UserCommands")
    _plugin(root, "scene-broadcaster", "SceneBroadcaster", dynamic_pose_hertz=FRAME_RATE)
    _add(root, gravity=(0, 0, -_GRAVITY))
    _add(SubElement(root, "scene"), ambient="0.7 0.7 0.7 1", background="0.93 0.95 0.97 1", grid="false")
    sun = SubElement(root, "light", name="sun", type="directional")
    _add(sun, direction=(-0.3, 0.5, -0.8), diffuse="0.8 0.8 0.8 1", cast_shadows="false")
    root.extend([_rack(layout), *models])
    if camera:
        _plugin(root, "sensors", "Sensors", render_engine="ogre2")
        root.append(_camera(layout.warehouse))
    return document(root)


def document(content: Element) -> str:
    root = Element("sdf", version="1.9")
    root.append(content)
    indent(root)
    return tostring(root, encoding="unicode")


def container(warehouse: Warehouse, name: str, point: Point, mass: float) -> Element:
    """Its joints count from `point`, and it obeys positions on the topics /NAME/x, /NAME/y and /NAME/z."""
    model = Element("model", name=name, canonical_link="box")
    _add(model, pose=(*point, 0, 0, 0))
    size, times = warehouse.geometry.cell_size, warehouse.transfer_time
    sides = [BOX * length for length in size]
    for carriage in ("carriage_x", "carriage_y"):
        _inertia(SubElement(model, "link", name=carriage), mass / 100, sides)
    box = SubElement(model, "link", name="box")
    _inertia(box, mass, sides)
    _box(SubElement(box, "collision", name="shape"), sides)
    heavy = min(mass / warehouse.max_mass, 1.0)
    _visual(
        box, "shape", (0, 0, 0), sides, f"{0.95 - 0.35 * heavy} {0.75 - 0.45 * heavy} {0.4 - 0.3 * heavy} 1"
    )
    chain = ("world", "carriage_x", "carriage_y", "box")
    for axis, seconds in enumerate((times.x, times.y, min(times.up, times.down))):
        letter = "xyz"[axis]
        joint = SubElement(model, "joint", name=letter, type="prismatic")
        _add(joint, parent=chain[axis], child=chain[axis + 1])
        slide = SubElement(joint, "axis")
        _add(slide, xyz=[int(axis == other) for other in range(3)])
        effort = warehouse.max_mass * (_PUSH + _FRICTION + (_GRAVITY if axis == 2 else 0))
        _add(SubElement(slide, "limit"), effort=effort)
        _add(SubElement(slide, "dynamics"), friction=warehouse.max_mass * _FRICTION)
        _plugin(
            model,
            "joint-position-controller",
            "JointPositionController",
            joint_name=letter,
            topic=f"/{name}/{letter}",
            use_velocity_commands="true",
            cmd_max=size[axis] / seconds,
        )
    return model


def obstacle(warehouse: Warehouse, name: str, at: Coord) -> Element:
    """Welded to the world. A static model would do, but Gazebo does not report the poses of those."""
    model = Element("model", name=name)
    _add(model, pose=(*centre(warehouse, at), 0, 0, 0))
    sides = [_OBSTACLE * length for length in warehouse.geometry.cell_size]
    block = SubElement(model, "link", name="block")
    _box(SubElement(block, "collision", name="shape"), sides)
    _visual(block, "shape", (0, 0, 0), sides, "0.9 0.05 0.05 1")
    _add(SubElement(model, "joint", name="weld", type="fixed"), parent="world", child="block")
    return model


def _rack(layout: Layout) -> Element:
    """Only to look at: bars along the cells' edges, joined up where they can be, and a plate in each port."""
    warehouse = layout.warehouse
    size = warehouse.geometry.cell_size
    model = Element("model", name="rack")
    _add(model, static="true")
    link = SubElement(model, "link", name="frame")
    cells = [layout.coord(cell) for cell in layout.cells_in(warehouse.extent)]
    for axis in range(3):
        across = list(itertools.product(*([0] if other == axis else [0, 1] for other in range(3))))
        edges = {(x + dx, y + dy, z + dz) for x, y, z in cells for dx, dy, dz in across}
        for start in sorted(edge for edge in edges if _shifted(edge, axis, -1) not in edges):
            length = 1
            while _shifted(start, axis, length) in edges:
                length += 1
            middle = [start[k] - 0.5 + (length / 2 if k == axis else 0) for k in range(3)]
            sides = [size[k] * (length if k == axis else 2 * _POST) for k in range(3)]
            _visual(link, f"bar_{len(link)}", centre(warehouse, middle), sides, "0.35 0.38 0.42 1")
    for x, y, z in cells:
        if port := layout.port_at(layout.index((x, y, z))):
            plate = centre(warehouse, (x, y, z - 0.46))
            _visual(link, f"port_{len(link)}", plate, (*size[:2], 0.06 * size[2]), _PORT_COLOURS[port.kind])
    return model


def _shifted(at: Coord, axis: int, by: int) -> Coord:
    return at[0] + by * (axis == 0), at[1] + by * (axis == 1), at[2] + by * (axis == 2)


def _camera(warehouse: Warehouse) -> Element:
    """Looks at the whole block from in front, to the right and above."""
    middle = centre(warehouse, [(count - 1) / 2 for count in warehouse.size])
    extent = [
        count * length for count, length in zip(warehouse.size, warehouse.geometry.cell_size, strict=True)
    ]
    distance, pitch, yaw = 1.6 * math.hypot(*extent), 0.4, 2.05
    view = (math.cos(pitch) * math.cos(yaw), math.cos(pitch) * math.sin(yaw), -math.sin(pitch))
    model = Element("model", name="camera")
    _add(model, static="true", pose=(*(middle[k] - distance * view[k] for k in range(3)), 0, pitch, yaw))
    sensor = SubElement(SubElement(model, "link", name="link"), "sensor", name="camera", type="camera")
    _add(sensor, topic=CAMERA_TOPIC, update_rate=2, always_on="true")
    lens = SubElement(sensor, "camera")
    _add(lens, horizontal_fov=0.8)
    _add(SubElement(lens, "image"), width=1024, height=800, format="R8G8B8", anti_aliasing=4)
    _add(SubElement(lens, "clip"), near=distance / 100, far=distance * 3)
    return model


def _add(parent: Element, /, **children: object) -> None:
    for tag, value in children.items():
        SubElement(parent, tag).text = (
            " ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
        )


def _plugin(parent: Element, file: str, name: str, **settings: object) -> None:
    plugin = SubElement(parent, "plugin", filename=f"gz-sim-{file}-system", name=f"gz::sim::systems::{name}")
    _add(plugin, **settings)


def _box(parent: Element, sides: Sequence[float]) -> None:
    _add(SubElement(SubElement(parent, "geometry"), "box"), size=sides)


def _visual(link: Element, name: str, point: Point, sides: Sequence[float], colour: str) -> None:
    visual = SubElement(link, "visual", name=name)
    _add(visual, pose=(*point, 0, 0, 0))
    _box(visual, sides)
    _add(SubElement(visual, "material"), ambient=colour, diffuse=colour)


def _inertia(link: Element, mass: float, sides: Sequence[float]) -> None:
    inertial = SubElement(link, "inertial")
    _add(inertial, mass=mass)
    x, y, z = (mass * side**2 / 12 for side in sides)
    _add(SubElement(inertial, "inertia"), ixx=y + z, iyy=x + z, izz=x + y)
