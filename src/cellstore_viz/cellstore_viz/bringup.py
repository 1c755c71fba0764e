"""Adds the marker node to `up`, `demo` and the launch files, and RViz if it is asked for."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

from cellstore_core.errors import CellstoreError, Code
from cellstore_core.layout.warehouse import Warehouse
from cellstore_ros import names
from cellstore_ros.deployment import Contribution, Deployment, Option, Program

OPTIONS = (
    Option("markers", True, "publish markers for RViz, whenever one subscribes"),
    Option("rviz", False, "open RViz on the warehouse"),
)
_REAL_TIME = {"use_sim_time": False}  # markers expire, which must go on while a simulation is paused


def contribute(deployment: Deployment) -> Contribution:
    programs, rviz = [], deployment.options["rviz"]
    if (deployment.options["markers"] or rviz) and not deployment.drivers_only:
        programs.append(
            Program(names.MARKERS, "markers", "cellstore_viz", deployment.network_flags, _REAL_TIME)
        )
    if rviz:
        arguments = ("-d", str(_write_configuration(deployment)))
        programs.append(Program("rviz", "rviz2", "rviz2", arguments, _REAL_TIME, respawn=False))
    return Contribution(tuple(programs))


def configuration(warehouse: Warehouse, namespace: str) -> dict[str, Any]:
    """The shipped configuration, fitted to a warehouse."""
    import yaml
    from ament_index_python import get_package_share_directory

    shipped = Path(get_package_share_directory("cellstore_viz"), "rviz", "warehouse.rviz")
    document = yaml.safe_load(shipped.read_text(encoding="utf-8"))
    manager, geometry = document["Visualization Manager"], warehouse.geometry
    manager["Global Options"]["Fixed Frame"] = geometry.frame
    manager["Displays"][0]["Topic"]["Value"] = f"{namespace.rstrip('/')}/{names.MARKERS}"
    sides = [count * side for count, side in zip(warehouse.size, geometry.cell_size, strict=True)]
    centre = (low + side / 2 for low, side in zip(geometry.origin, sides, strict=True))
    manager["Views"]["Current"]["Focal Point"] = dict(zip("XYZ", centre, strict=True))
    manager["Views"]["Current"]["Distance"] = round(1.45 * math.hypot(*sides), 2)
    return document


def _write_configuration(deployment: Deployment) -> Path:
    import yaml
    from ament_index_python import PackageNotFoundError, get_package_prefix

    try:
        get_package_prefix("rviz2")
    except PackageNotFoundError:
        fix = "install it (`sudo apt install ros-jazzy-rviz2`), or leave RViz off and use the browser view"
        raise CellstoreError(Code.UNREACHABLE, f"rviz2 is not in this ROS 2 installation; {fix}") from None
    file = deployment.state / "warehouse.rviz"
    try:
        file.write_text(yaml.safe_dump(configuration(deployment.warehouse, deployment.namespace)), "utf-8")
    except OSError as error:
        raise CellstoreError(Code.NOT_NOW, f"cannot write {file}: {error.strerror}") from None
    return file
