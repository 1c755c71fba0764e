"""Importing, looking at and restarting a store that is 97% full: a small one, and then a large one.

./run exec python benchmarks/scale.py --edges 10 47
"""

import argparse
import itertools
import re
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from functools import cache
from multiprocessing import get_context
from pathlib import Path
from types import SimpleNamespace

import httpx

from cellstore_core.reasons import Why, is_because

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "src/cellstore_bringup/test"))

from live_commands import Desk
from live_system import CELLSTORE, NO_VIEWERS, LiveSystem

from cellstore_client import Client
from cellstore_core.errors import CellstoreError

TIMED = ("stock c5", "status")
READS = (
    *TIMED,
    "status --json",
    "stock --sku s5",
    "stock --lot none",
    "history --last 5000 --events",
    "report",
)


def seconds(system, line):
    """What a command takes, with its start and its discovery."""
    began = time.monotonic()
    subprocess.run(
        [*CELLSTORE, *line.split(), "--namespace", system.namespace], check=True, stdout=subprocess.DEVNULL
    )
    return time.monotonic() - began


@cache
def desk(namespace):
    return Desk(SimpleNamespace(namespace=namespace), Client(namespace))


def read(namespace, line):
    """Over one connection: a process that joins can hold up Fast DDS, whatever it asks."""
    desk(namespace).ok(line)


def longest_wait(client, reading):
    """The slowest answer of the control loop during a read: no hold can have been longer."""
    longest = 0.0
    while not reading.done():
        began = time.monotonic()
        with suppress(CellstoreError):
            client.order("none")
        longest = max(longest, time.monotonic() - began)
        time.sleep(0.002)
    reading.result()
    return f"{1000 * longest:.0f} ms"


def alarms(client):
    """Events that say that something is wrong, where nothing is."""
    events = client.history(events=True)
    return sum(e.event == "mismatch" or is_because(e.why, Why.SEGMENT_LOST) for e in events)


def write_store(folder, edge):
    """A warehouse file and its stock."""
    warehouse, stock = folder / "warehouse.yaml", folder / "stock.csv"
    warehouse.write_text(f"format: 1\nsize: {[edge] * 3}\nports: [{{name: p, kind: both, at: [0, 0, 0]}}]\n")
    cells = [at for n, at in enumerate(itertools.product(range(edge), repeat=3)) if n % 33]
    rows = (f"c{n},{x},{y},{z},s{n % 1000}\n" for n, (x, y, z) in enumerate(cells))
    stock.write_text("container,x,y,z,sku\n" + "".join(rows))
    print(f"\n{len(cells):,} containers in {edge**3:,} cells")
    return warehouse, stock


def measure(folder, edge):
    warehouse, stock = write_store(folder, edge)
    with LiveSystem(warehouse, folder, *NO_VIEWERS, "--gateway", "--gateway-port", "0") as system:
        nodes = system.ready().nodes()
        before = {name: sum(node.cpu_times()[:2]) for name, node in nodes.items()}
        print(f"import: {seconds(system, f'import {stock}'):.1f} s", end="; CPU s: ")
        print(", ".join(f"{n} {sum(node.cpu_times()[:2]) - before[n]:.1f}" for n, node in nodes.items()))
        address, began = re.search(r"http://127\.0\.0\.1:\d+", system.output)[0], time.monotonic()
        status = httpx.get(
            f"{address}/report", headers=system.authorization, trust_env=False, timeout=60
        ).status_code
        print(f"GET /report right after it: status {status} in {time.monotonic() - began:.1f} s")
    began = time.monotonic()
    with LiveSystem(warehouse, folder, *NO_VIEWERS) as system:
        system.ready()
        print(f"ready after a restart: {time.monotonic() - began:.1f} s")
        for line in TIMED:
            print(f"{line}: {statistics.median(seconds(system, line) for _ in range(3)):.2f} s")
        with Client(system.namespace) as client, ProcessPoolExecutor(1, get_context("spawn")) as other:
            other.submit(read, system.namespace, "stock c5").result()
            with suppress(CellstoreError):
                client.order("none")  # so that discovery is over
            for line in READS:
                print(
                    f"longest wait during {line}:",
                    longest_wait(client, other.submit(read, system.namespace, line)),
                )
            joining = other.submit(seconds, SimpleNamespace(namespace=system.namespace), "stock c5")
            print("longest wait while a new process joins:", longest_wait(client, joining))
            print(f"false alarms: {alarms(client)}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--edges", type=int, nargs="+", default=[10, 47], help="cells along each axis")
    sys.stdout.reconfigure(line_buffering=True)
    for edge in parser.parse_args().edges:
        with tempfile.TemporaryDirectory() as name:
            measure(Path(name), edge)


if __name__ == "__main__":
    main()
