"""The process that runs the world: Gazebo, a controller for each of its segments, and the clock."""

from __future__ import annotations

import argparse
import fcntl
import select
import socket
import sqlite3
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from cellstore_core.driver.backend import Drive
from cellstore_core.errors import CellstoreError, Code
from cellstore_core.layout.file import read_warehouse
from cellstore_core.layout.grid import Layout
from cellstore_core.motion.step import Kind
from cellstore_core.protocol.bus import fingerprint
from cellstore_gazebo import installation, sdf
from cellstore_gazebo.bodies import Bodies
from cellstore_gazebo.controller import SegmentController
from cellstore_gazebo.saved_positions import SavedPositions
from cellstore_gazebo.simulator import child, log_ending, relay_command, sim_command
from cellstore_gazebo.wire import Wire, socket_path, world_folder

_FIRST_FRAME = 120.0  # seconds that Gazebo may take to start
# While this process is held up, no servo gets a new aim and no node hears the clock. Counting all of
# that time would make drives seem to overrun and nodes seem silent.
_LONGEST_LEAP = 250_000_000  # nanoseconds
_REQUESTS = ("start", "stop", "feed", "forget", "reset", "inject")


@dataclass
class _Client:
    connection: socket.socket
    wire: Wire
    controller: SegmentController | None = None
    told: object = None


class World:
    """Serves the back ends of the segments whose driver is `gazebo`."""

    def __init__(self, layout: Layout, state: Path, speed: float, cleanup: ExitStack) -> None:
        warehouse, self._folder = layout.warehouse, world_folder(state)
        segments = [segment for segment in warehouse.bus_segments if segment.driver == "gazebo"]
        cells = frozenset(layout.coord(cell) for s in segments for cell in layout.cells_in(s.region))
        self.fingerprint = fingerprint(layout)
        self.wanted_layout = self.fingerprint  # the last one that a back end asked for
        self.nanoseconds = self._stamp = 0  # the time that controllers and nodes follow, and Gazebo's
        self._listener = _listen(state, cleanup)
        self._launch(layout, speed, cleanup)
        self._bodies = Bodies(warehouse, self._commands.send)
        self._saved = cleanup.enter_context(closing(SavedPositions(warehouse, cells, state)))
        self._saved.restore(self._bodies)
        self._restoring = list(self._bodies.containers.values())
        self._controllers = {s.name: SegmentController(layout, s, self._bodies, cells) for s in segments}
        self._clients: list[_Client] = []
        cleanup.callback(self._hang_up)
        self._problem = "Gazebo is starting"
        self._started_by = time.monotonic() + _FIRST_FRAME

    def step(self) -> None:
        """Wait briefly for poses or requests, and act on them."""
        wires = [self._poses, *(client.wire for client in self._clients)]
        select.select([self._listener.fileno(), *(wire.fileno() for wire in wires)], [], [], 0.1)
        if self._sim.poll() is not None or self._poses.broken or self._commands.broken:
            raise CellstoreError(Code.UNREACHABLE, f"Gazebo has ended.{log_ending(self._folder)}")
        if not self.nanoseconds and time.monotonic() > self._started_by:
            raise CellstoreError(Code.UNREACHABLE, f"Gazebo sends no poses.{log_ending(self._folder)}")
        before = self._stamp
        for stamp, moved, gone in self._poses.receive():
            if stamp < self._stamp:
                raise CellstoreError(
                    Code.NOT_NOW, "the world was reset; starting again from the saved contents"
                )
            self._stamp = stamp
            self._bodies.update_poses(moved, gone)
        self.nanoseconds += min(self._stamp - before, _LONGEST_LEAP)
        if self._stamp and not before and "Failed to load" in (log := self._log()):
            raise CellstoreError(Code.UNREACHABLE, f"this Gazebo cannot load its plug-ins:\n{log[:1000]}")
        self._hear()
        if self._stamp > before:
            self._advance()
        self._commands.flush()
        for client in self._clients:
            if client.controller is not None:
                reading = client.controller.reading()
                self._tell(client, reading | {"problem": self._problem or reading["problem"]})

    def _log(self) -> str:
        return (self._folder / "gazebo.log").read_text(errors="replace")

    def _hang_up(self) -> None:
        for client in self._clients:
            client.connection.close()

    def _launch(self, layout: Layout, speed: float, cleanup: ExitStack) -> None:
        gazebo, folder = installation.require(), self._folder
        (folder / "gazebo.log").write_bytes(b"")
        (file := folder / "world.sdf").write_text(sdf.world(layout, speed))
        self._sim = cleanup.enter_context(child(gazebo, folder, sim_command(gazebo, "-s", "-r", str(file))))
        pipe = subprocess.PIPE
        reader = cleanup.enter_context(
            child(gazebo, folder, relay_command(gazebo, "listen"), stdin=pipe, stdout=pipe)
        )
        writer = cleanup.enter_context(child(gazebo, folder, relay_command(gazebo, "command"), stdin=pipe))
        assert reader.stdout and writer.stdin
        self._poses, self._commands = Wire(reader.stdout.fileno()), Wire(writer.stdin.fileno())

    def _advance(self) -> None:
        bodies = self._bodies
        for controller in self._controllers.values():
            controller.advance(self.nanoseconds / 1e9)
        if not self._commands.congested:
            bodies.resend_requests()
        self._restoring = [body for body in self._restoring if bodies.exists(body) and not body.obeys]
        self._problem = "Gazebo is placing the containers" if self._restoring else ""
        try:
            self._saved.save(bodies, bodies.changed)
            bodies.changed.clear()
        except (sqlite3.Error, OSError) as error:
            self._problem = f"the simulated cells cannot be saved: {error}"

    def _hear(self) -> None:
        for client in list(self._clients):
            for verb, *arguments in map(_with_tuples, client.wire.receive()):
                if verb == "hello":
                    self._greet(client, *arguments)
                elif client.controller is not None and verb in _REQUESTS:
                    if verb == "start":
                        arguments[0] = Drive(**arguments[0] | {"kind": Kind(arguments[0]["kind"])})
                    getattr(client.controller, verb)(*arguments, self.nanoseconds / 1e9)
            if client.wire.broken:
                self._clients.remove(client)
                client.connection.close()
                if client.controller is not None:
                    client.controller.disconnect()
        if select.select([self._listener], [], [], 0)[0]:
            connection = self._listener.accept()[0]
            self._clients.append(_Client(connection, Wire(connection.fileno())))

    def _greet(self, client: _Client, segment: str, layout: str) -> None:
        self.wanted_layout, controller = layout, self._controllers.get(segment)
        if layout != self.fingerprint or controller is None:
            self._tell(client, {"refusal": "Gazebo's world was built from another warehouse file"})
        elif any(other.controller is controller for other in self._clients):
            self._tell(client, {"refusal": "another driver runs this segment in Gazebo"})
        else:
            client.controller = controller

    def _tell(self, client: _Client, message: object) -> None:
        client.wire.flush()
        if message != client.told and not client.wire.congested:
            client.told = message
            client.wire.send(message)


def _with_tuples(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_tuples(item) for key, item in value.items()}
    return tuple(map(_with_tuples, value)) if isinstance(value, list) else value


def _listen(state: Path, cleanup: ExitStack) -> socket.socket:
    folder = world_folder(state)
    folder.mkdir(parents=True, exist_ok=True)
    try:
        fcntl.flock(cleanup.enter_context((folder / "world.lock").open("w")), fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise CellstoreError(Code.NOT_NOW, f"a Gazebo world is running on {state} already") from None
    listener = cleanup.enter_context(socket.socket(socket.AF_UNIX))
    with socket_path(state) as path:
        Path(path).unlink(missing_ok=True)
        listener.bind(path)
    cleanup.callback((folder / "world.sock").unlink, missing_ok=True)
    listener.listen(socket.SOMAXCONN)
    return listener


def _read_layout(file: str, names: list[str]) -> Layout:
    warehouse = read_warehouse(file)
    segments = (replace(s, driver="gazebo" if s.name in names else "") for s in warehouse.bus_segments)
    return Layout(replace(warehouse, segments=tuple(segments)))


def _clock_publisher(topic: str, cleanup: ExitStack) -> Callable[[int], None]:
    from rclpy.qos import QoSProfile, ReliabilityPolicy
    from rosgraph_msgs.msg import Clock

    from cellstore_ros.lifecycle import open_node

    node = cleanup.enter_context(open_node("gazebo", topic.rpartition("/")[0] or "/"))
    publisher = node.create_publisher(
        Clock, topic, QoSProfile(depth=1, reliability=ReliabilityPolicy.RELIABLE)
    )

    def publish(nanoseconds: int) -> None:
        message = Clock()
        message.clock.sec, message.clock.nanosec = divmod(nanoseconds, 10**9)
        publisher.publish(message)
        node.executor.spin_once(timeout_sec=0)  # answers those who ask the node for its parameters

    return publish


def _run(args: argparse.Namespace, stop: threading.Event) -> None:
    with ExitStack() as cleanup:
        world = World(_read_layout(args.warehouse, args.segment), args.state, args.speed, cleanup)
        publish = _clock_publisher(args.clock, cleanup) if args.clock else None
        while not stop.is_set():
            world.step()
            if publish and world.nanoseconds:
                publish(world.nanoseconds)
            if world.wanted_layout != world.fingerprint:
                if world.wanted_layout == fingerprint(_read_layout(args.warehouse, args.segment)):
                    raise CellstoreError(Code.NOT_NOW, "the warehouse has changed; building its world anew")
                world.wanted_layout = world.fingerprint


def main() -> int:
    from cellstore_ros import network
    from cellstore_ros.lifecycle import keep_files_private, stop_on_signals

    stop = stop_on_signals()
    keep_files_private()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("warehouse")
    parser.add_argument("state", type=Path)
    parser.add_argument("--segment", action="append", default=[])
    parser.add_argument("--speed", type=float, default=1.0)
    parser.add_argument("--clock", help="the ROS topic for simulated time")
    network.add_flag(parser)
    args = parser.parse_args()
    try:
        network.this_process.choose(args.network)
        _run(args, stop)
    except (CellstoreError, OSError) as error:
        print(f"gazebo: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
