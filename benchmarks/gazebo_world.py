"""The article's 5x5x5 warehouse, half full, serves 40 orders in Gazebo and then meets an obstacle.

./run exec python benchmarks/gazebo_world.py [--speed N] [--picture FILE.png]
"""

import argparse
import random
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import psutil

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "src/cellstore_bringup/test"))

from gazebo_probe import GazeboProbe, stock_up
from live_system import CONFIG, LiveSystem
from plain_client import PlainClient, cell, coord

from cellstore_core.errors import Code
from cellstore_core.layout.file import read_warehouse
from cellstore_core.layout.grid import Layout
from cellstore_gazebo import installation, static_world

FILE = CONFIG / "article.yaml"
ORDERS = 40


def cpu_seconds():
    """Of Gazebo's server, and of all the other processes together."""
    used = {"gazebo": 0.0, "rest": 0.0}
    for process in psutil.Process().children(recursive=True):
        used["gazebo" if "world.sdf" in " ".join(process.cmdline()) else "rest"] += sum(
            process.cpu_times()[:2]
        )
    return used


def serve(client, probe, stock, chance):
    leaving = chance.sample(sorted(stock), ORDERS // 2)
    began, simulated, before = time.monotonic(), probe.seconds, cpu_seconds()
    sent = []
    for number, name in enumerate(leaving):
        sent += [client.send("unload", name), client.send("load", f"new{number}", mass=chance.uniform(1, 50))]
    results = [client.ending(order).result for order in sent]
    real, simulated = time.monotonic() - began, probe.seconds - simulated
    done = sum(result.error_code == Code.OK for result in results)
    print(f"{done} of {ORDERS} orders done, with {sum(result.order.moves for result in results)} moves")
    print(
        f"{simulated:.0f} simulated seconds in {real:.0f} real ones: {simulated / real:.1f} times real time"
    )
    used = {name: seconds - before[name] for name, seconds in cpu_seconds().items()}
    print(f"CPU time: {used['gazebo']:.0f} s in Gazebo, {used['rest']:.0f} s in the nodes and relays")
    print(f"up to {probe.most_moving} containers moved at once")


def obstruct(client, probe, layout, stock):
    """Send a container into a free neighbour that has an obstacle in it, while others are being unloaded."""
    free = {at for at in layout.warehouse.extent if layout.stores[layout.index(at)]} - set(stock.values())
    name, target = next(
        (name, at)
        for name, source in sorted(stock.items())
        for at in sorted(free)
        if layout.direction(layout.index(source), layout.index(at)) is not None
    )
    client.inject("all", "jam", cells=[cell(target)])
    client.send("relocate", name, to=cell(target))
    others = [client.send("unload", other) for other in sorted(stock.keys() - {name})[:3]]
    client.until(
        lambda: not client.spin(lambda: False, 0.2) and any(t.faulted for t in client.snapshot().transfers)
    )
    for block in (block for block in client.snapshot().condition.blocks if block.cause == "fault"):
        print(f"blocked {coord([block.at])}: {block.reason}")
    print(f"{name} stands at {probe.points[name]} m")
    results = [client.ending(order).result for order in others]
    done = sum(result.error_code == Code.OK for result in results)
    print(f"{done} of {len(results)} unloads that were open at the time are done")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--speed", default="4", help="the most that the world may run faster than real time")
    parser.add_argument("--picture", type=Path, help="photograph the end")
    args = parser.parse_args()
    warehouse, chance = read_warehouse(FILE), random.Random(1)
    layout = Layout(warehouse)
    cells = chance.sample(
        [at for at in warehouse.extent if layout.stores[layout.index(at)]], layout.count // 2
    )
    stock = {f"old{number}": at for number, at in enumerate(cells)}
    print(f"{installation.require().name}, {len(stock)} containers")
    with tempfile.TemporaryDirectory() as folder:
        with (
            LiveSystem(FILE, folder, "--driver", "gazebo", "--speed", args.speed) as system,
            closing(PlainClient(system.ready().namespace)) as client,
            GazeboProbe(system.state) as probe,
        ):
            client.at_rest()
            stock_up(client, "all", stock)
            client.until(lambda: max(probe.offsets(warehouse, stock)) < 0.001)
            client.spin(lambda: False, 0.5)
            probe.most_moving = 0
            serve(client, probe, stock, chance)
            client.at_rest()
            stock = client.stock()
            worst = max(probe.offsets(warehouse, stock))
            print(f"the farthest of {len(stock)} containers is {1000 * worst:.1f} mm from its cell's centre")
            obstruct(client, probe, layout, stock)
        if args.picture:
            static_world.photograph(static_world.world(warehouse, system.state, camera=True), args.picture)


if __name__ == "__main__":
    main()
