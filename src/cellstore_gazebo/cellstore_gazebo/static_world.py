"""A world in which the saved containers stand still, to look at or to build on."""

from __future__ import annotations

import subprocess
import tempfile
import time
from contextlib import closing, suppress
from pathlib import Path

from cellstore_core.driver.contents import FILE
from cellstore_core.errors import CellstoreError, Code, InputError
from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import Warehouse
from cellstore_gazebo import installation, sdf
from cellstore_gazebo.backend import require_size
from cellstore_gazebo.saved_positions import SavedPositions
from cellstore_gazebo.simulator import child, log_ending, relay_command, sim_command

_PATIENCE = 120.0  # seconds; without a graphics card, the first image takes a while


def world(warehouse: Warehouse, state: Path | None, camera: bool = False) -> str:
    layout, models = Layout(warehouse), []
    require_size(layout)
    if state is not None:
        if not (state / FILE).is_file():
            raise InputError(f"{state} holds no simulated cells; name the folder that `up --state` was given")
        with closing(SavedPositions(warehouse, frozenset(warehouse.extent), state)) as saved:
            for number, (_, _, mass, position) in enumerate(saved.containers()):
                point = sdf.centre(warehouse, position)
                models.append(
                    sdf.container(warehouse, f"{sdf.PREFIX}{number}", point, mass or warehouse.unstated_mass)
                )
    return sdf.world(layout, models=models, camera=camera)


def photograph(text: str, target: Path) -> None:
    """Save what the camera of this world sees."""
    from PIL import Image

    gazebo = installation.require()
    with tempfile.TemporaryDirectory(prefix="cellstore-") as name:
        folder = Path(name)
        (file := folder / "world.sdf").write_text(text)
        with (
            child(gazebo, folder, sim_command(gazebo, "-s", "-r", "--headless-rendering", str(file))) as sim,
            child(
                gazebo, folder, relay_command(gazebo, "photograph", sdf.CAMERA_TOPIC), stdout=subprocess.PIPE
            ) as camera,
        ):
            output, deadline = None, time.monotonic() + _PATIENCE
            while output is None and sim.poll() is None and time.monotonic() < deadline:
                with suppress(subprocess.TimeoutExpired):
                    output = camera.communicate(timeout=0.5)[0]
        if not output:
            raise CellstoreError(
                Code.UNREACHABLE,
                "Gazebo's camera gave no image. It needs EGL; on Debian or Ubuntu: sudo apt install "
                f"libegl-mesa0 libgl1-mesa-dri.{log_ending(folder)}",
            )
    size, _, pixels = output.partition(b"\n")
    width, height = map(int, size.split())
    Image.frombytes("RGB", (width, height), pixels).save(target)
