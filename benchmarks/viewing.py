"""What the marker node and the browser view cost at 10,000 cells, idle and busy, watched and not.

    ./run exec python benchmarks/viewing.py [--seconds 8] [--speed 1]

The viewers are plain subscribers that draw nothing, so the figures are those of the two servers.
"""

import argparse
import itertools
import json
import random
import re
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil
import viser
from rclpy.serialization import deserialize_message
from visualization_msgs.msg import MarkerArray
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

from cellstore_client import Client
from cellstore_core.orders.model import Container
from cellstore_ros.lifecycle import open_node

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "src/cellstore_bringup/test"))
from live_system import LiveSystem

SIZE, FILL, ORDERS = (25, 20, 20), 0.8, 40


def open_page(url, headers, frames, stack):
    """Holds a page's two WebSockets open, and notes each message for its canvas."""

    def drain(socket, sink):
        with suppress(ConnectionClosed):
            for _ in socket:
                sink.append(None)

    picture = stack.enter_context(connect(f"ws{url[4:]}picture", additional_headers=headers, proxy=None))
    path, protocols = json.loads(picture.recv(60))["canvas"], [f"viser-v{viser.__version__}"]
    canvas = stack.enter_context(
        connect(
            f"ws{url[4:]}{path}",
            additional_headers=headers,
            subprotocols=protocols,
            max_size=None,
            proxy=None,
        )
    )
    for socket, sink in ((picture, []), (canvas, frames)):
        threading.Thread(target=drain, args=(socket, sink), daemon=True).start()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=8.0, help="of each measurement")
    parser.add_argument("--speed", default="1", help="of the drives")
    args = parser.parse_args()
    ports = [
        {"name": f"{kind}{x}{z}", "kind": kind, "at": [x, y, z]}
        for (kind, y), x, z in itertools.product((("load", 0), ("unload", SIZE[1] - 1)), (5, 19), (4, 15))
    ]
    cells = [at for at in itertools.product(*map(range, SIZE)) if list(at) not in [p["at"] for p in ports]]
    stock = [
        Container(f"C{n}", at) for n, at in enumerate(random.Random(1).sample(cells, int(FILL * len(cells))))
    ]
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        (folder / "large.json").write_text(json.dumps({"format": 1, "size": SIZE, "ports": ports}))
        system = stack.enter_context(LiveSystem(folder / "large.json", folder, "--speed", args.speed)).ready()
        client = stack.enter_context(Client(system.namespace))
        client.import_stock(stock)
        node = stack.enter_context(open_node("benchmark", system.namespace))
        (view,) = (
            child for child in psutil.Process(system.process.pid).children() if "view" in child.cmdline()
        )
        servers, arrays, frames = (system.nodes()["markers"], view), [], []

        def spin(seconds):
            end = time.monotonic() + seconds
            while time.monotonic() < end:
                node.executor.spin_once(timeout_sec=0.1)

        def measure(title):
            spin(2)
            arrays.clear()
            frames.clear()
            cpu, began = [sum(server.cpu_times()[:2]) for server in servers], time.time()
            spin(args.seconds)
            seconds = time.time() - began
            shares = [100 * (sum(s.cpu_times()[:2]) - c) / seconds for s, c in zip(servers, cpu, strict=True)]
            updates, drawn, data = len(arrays), len(frames), sum(map(len, arrays))
            added = (
                sum(m.action == m.ADD for m in deserialize_message(raw, MarkerArray).markers)
                for raw in arrays
            )
            most = max(added, default=0)
            moves = sum(began <= entry.time < began + seconds for entry in client.history())
            print(
                f"| {title} | {moves / seconds:.0f} | {most} | {updates / seconds:.1f} "
                f"| {data / seconds / 1e3:.0f} | {shares[0]:.1f} | {drawn / seconds:.1f} | {shares[1]:.1f} |",
                flush=True,
            )

        print(f"{SIZE} cells, {len(stock)} containers; CPU in % of one core")
        print(
            "| | moves/s | markers | marker updates/s | kB/s | CPU, markers | canvas updates/s | CPU, view |"
        )
        measure("idle, unwatched")
        with ExitStack() as watching:
            subscription = node.create_subscription(MarkerArray, "markers", arrays.append, 10, raw=True)
            watching.callback(node.destroy_subscription, subscription)
            open_page(
                re.search(r"browser view: ([^?\s]+)", system.output)[1],
                system.authorization,
                frames,
                watching,
            )
            spin(6)
            measure("idle, watched")
            for number in range(ORDERS):
                client.unload(f"C{number}")
                client.load(f"new{number}")
            spin(3)
            measure("busy, watched")
        measure("busy, unwatched")


if __name__ == "__main__":
    main()
