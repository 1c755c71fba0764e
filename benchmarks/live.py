"""Measures the running nodes. Each run starts its own system with mock drives, on loopback.

./run exec python benchmarks/live.py stream ORDERS.csv [--orders 1000]
./run exec python benchmarks/live.py transfers
./run exec python benchmarks/live.py handoff
./run exec python benchmarks/live.py burst
./run exec python benchmarks/live.py accept
./run exec python benchmarks/live.py watchers
./run exec python benchmarks/live.py latency

With --postgresql before the verb, the record is on a PostgreSQL server that each run starts for itself.
"""

from __future__ import annotations

import argparse
import itertools
import json
import multiprocessing
import random
import re
import selectors
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import psutil
from diagnostic_msgs.msg import DiagnosticArray

from cellstore_interfaces import msg
from cellstore_interfaces.msg import ErrorCode

# The system tests' harness: the same plain client and the same audit.
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "src/cellstore_bringup/test"))
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "src/cellstore_core/test"))
from audit import audit
from databases import Server
from live_system import CELLSTORE, CONFIG, NO_VIEWERS, LiveSystem
from plain_client import PlainClient, cell

OPTIONS = argparse.Namespace(postgresql=False)
TERMINAL = CONFIG / "crossdock.yaml"
# Containers cross it in 32 lanes, so that enough transfers are under way to keep the nodes busy.
HALL = {
    "size": [16, 30, 8],
    "ports": [
        {"name": f"{kind}-{x}-{z}", "kind": kind, "at": [x, y, z]}
        for kind, y in (("load", 0), ("unload", 29))
        for x, z in itertools.product(range(1, 16, 2), range(1, 8, 2))
    ],
    "segments": [
        {"name": "front", "from": [0, 0, 0], "to": [15, 14, 7]},
        {"name": "back", "from": [0, 15, 0], "to": [15, 29, 7]},
    ],
}


@contextmanager
def started(warehouse: Path | dict[str, Any], speed: float, *flags: str) -> Iterator[tuple[Any, Any]]:
    with tempfile.TemporaryDirectory() as folder, ExitStack() as cleanup:
        if OPTIONS.postgresql:
            flags = (*flags, "--database", cleanup.enter_context(closing(Server())).url())
        if isinstance(warehouse, dict):
            Path(folder, "warehouse.json").write_text(json.dumps({"format": 1, **warehouse}))
            warehouse = Path(folder, "warehouse.json")
        with (
            LiveSystem(warehouse, folder, "--speed", str(speed), *NO_VIEWERS, *flags) as system,
            closing(PlainClient(system.ready().namespace)) as client,
        ):
            yield system, client


def spread(seconds: Sequence[float]) -> str:
    ranked = sorted(1000 * value for value in seconds)
    high = ranked[len(ranked) * 99 // 100]
    return f"median {median(ranked):.1f} ms, 99% {high:.1f} ms, worst {ranked[-1]:.1f} ms (n = {len(ranked)})"


def succeed(result: Any) -> None:
    assert result.error_code == ErrorCode.OK, result.error_msg


class Sample(NamedTuple):
    time: float
    cpu: float  # seconds, of all nodes together
    megabytes: list[float]  # resident, of each node


def sample(nodes: dict[str, Any]) -> Sample:
    cpu = sum(sum(node.cpu_times()[:2]) for node in nodes.values())
    return Sample(time.time(), cpu, [node.memory_info().rss / 2**20 for node in nodes.values()])


def stream(args: argparse.Namespace) -> None:
    """A file of orders through `submit`: throughput, memory and order time, and an audit at the end."""
    lines = args.file.read_text().splitlines()[: args.orders and args.orders + 1]
    with started(args.warehouse, args.speed) as (system, client):
        orders = system.state.parent / "orders.csv"
        orders.write_text("\n".join(lines) + "\n")
        nodes = system.nodes()
        samples = [sample(nodes)]
        command = [*CELLSTORE, "submit", str(orders), "--namespace", system.namespace]
        with subprocess.Popen(command, stdout=sys.stderr) as submit:
            while submit.poll() is None:
                time.sleep(0.25)
                samples.append(sample(nodes))
        assert submit.returncode == 0, "submit failed"
        stock, history = audit(client, system.warehouse)
        ended = sorted(client.snapshot(ended=len(lines)).orders, key=lambda order: order.ended)
    assert Counter(order.state for order in ended) == {"done": len(lines) - 1}

    print(f"{len(ended)} orders done in {ended[-1].ended - samples[0].time:.1f} s, {len(history)} transfers")
    print(f"{len(stock)} containers in stock; the sensors agree, and the history replays legally\n")
    print("tenth, orders/s, median s/order, moves/order, CPU ms/transfer, MB of:", ", ".join(nodes))
    first = samples[0]
    for tenth in range(10):
        part = ended[len(ended) * tenth // 10 : len(ended) * (tenth + 1) // 10]
        last = next((later for later in samples if later.time >= part[-1].ended), samples[-1])
        moves = sum(order.moves for order in part)
        figures = (
            len(part) / max(last.time - first.time, 0.25),
            median(order.ended - order.accepted for order in part),
            moves / len(part),
            1000 * (last.cpu - first.cpu) / (moves + len(part)),
        )
        print(f"{tenth + 1:2}", *(f"{x:8.2f}" for x in figures), *(f"{x:5.0f}" for x in last.megabytes))
        first = last


def cpu_seconds(nodes: dict[str, Any]) -> Counter[str]:
    return Counter({name: sum(node.cpu_times()[:2]) for name, node in nodes.items()})


def through_traffic(prefix: str, count: int) -> list[str]:
    """Rows in which each container leaves again once 200 more have come."""
    loads = [(n, f"load,{prefix}{n}") for n in range(count)]
    return [row for _, row in sorted(loads + [(n + 200, f"unload,{prefix}{n}") for n in range(count)])]


def submit(system: Any, client: Any, rows: list[str], window: int) -> list[Any]:
    """The orders of these rows, once `submit` has run them."""
    file = system.state.parent / "orders.csv"
    file.write_text("\n".join(["op,container", *rows]))
    command = [*CELLSTORE, "submit", str(file), "--window", str(window), "--namespace", system.namespace]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return list(client.snapshot(ended=len(rows)).orders)


def transfers(args: argparse.Namespace) -> None:
    """Transfers a second, and what each costs, with containers passing through a hall."""
    with started(args.warehouse or HALL, args.speed) as (system, client):
        before = cpu_seconds(nodes := system.nodes())
        submit(system, client, through_traffic("c", args.containers), args.window)
        used = cpu_seconds(nodes) - before
        _, history = audit(client, system.warehouse)
    seconds = history[-1].time - history[0].time
    print(f"{len(history)} transfers in {seconds:.1f} s: {len(history) / seconds:.0f} a second")
    costs = (f"{name} {1000 * cpu / len(history):.2f}" for name, cpu in used.items())
    print(f"CPU ms for each: {1000 * used.total() / len(history):.2f} ({', '.join(costs)})")


def accept(args: argparse.Namespace) -> None:
    """`submit` opens all the orders of a file at once."""
    with started(TERMINAL, args.speed) as (system, client):
        began = time.time()
        orders = submit(system, client, [f"load,c{n}" for n in range(args.goals)], args.goals)
        audit(client, TERMINAL)
    first, last = min(o.accepted for o in orders), max(o.accepted for o in orders)
    print(f"{len(orders)} orders accepted in {last - first:.1f} s,", end=" ")
    done = max(order.ended for order in orders)
    print(f"{last - began:.1f} s after the command's start; done after {done - began:.1f} s")


@contextmanager
def streams(port: int, authorization: str, count: int) -> Iterator[None]:
    """So many readers of /events, which throw away what they get."""
    with selectors.DefaultSelector() as selector, ExitStack() as cleanup:
        for _ in range(count):
            reader = cleanup.enter_context(socket.create_connection(("127.0.0.1", port)))
            reader.sendall(
                f"GET /events HTTP/1.1\r\nHost: x\r\nAuthorization: {authorization}\r\n\r\n".encode()
            )
            received = b""
            while b"retry:" not in received:
                received += reader.recv(4096) or sys.exit("the gateway has closed a stream")
            selector.register(reader, selectors.EVENT_READ)
        over = threading.Event()

        def drain() -> None:
            while not over.wait(0.1):
                for key, _ in selector.select(0):
                    assert key.fileobj.recv(1 << 20), "the gateway has closed a stream"

        drained = cleanup.enter_context(ThreadPoolExecutor(1)).submit(drain)
        cleanup.callback(drained.result)
        cleanup.callback(over.set)
        yield


def watchers(args: argparse.Namespace) -> None:
    """Orders a second with no stream of events open, and with many, by turns."""
    with started(TERMINAL, args.speed, "--gateway", "--gateway-port", "0") as (system, client):
        port = int(re.search(r"http://127\.0\.0\.1:(\d+)", system.output)[1])
        processes = {str(each.pid): each for each in psutil.Process(system.process.pid).children()}
        seconds, cpu = Counter[int](), Counter[int]()
        submit(system, client, through_traffic("warm", 20), 16)
        for turn, count in enumerate([0, args.streams, args.streams, 0] * args.rounds):
            with streams(port, system.authorization["authorization"], count):
                before = cpu_seconds(processes).total()
                orders = submit(system, client, through_traffic(f"t{turn}-", args.containers), 16)
                cpu[count] += cpu_seconds(processes).total() - before
            seconds[count] += max(order.ended for order in orders) - min(order.accepted for order in orders)
    sent = 4 * args.rounds * args.containers
    for count in (0, args.streams):
        rate, cost = sent / seconds[count], 1000 * cpu[count] / sent
        print(f"{count} streams: {rate:.1f} orders a second, {cost:.1f} ms of CPU each")
    print(f"the streams cost {1 - seconds[0] / seconds[args.streams]:.1%} of the orders a second")


def handoff(args: argparse.Namespace) -> None:
    """One container runs along a line. What a move takes beyond its drive time is the software's."""
    length, speed = 6, 50
    for title, width in (("within a segment", length), ("between two segments", 1)):
        segments = [
            {"name": f"s{x}", "from": [x, 0, 0], "to": [x + width - 1, 0, 0]} for x in range(0, length, width)
        ]
        ports = [{"name": "in", "kind": "load", "at": [0, 0, 0]}]
        with started({"size": [length, 1, 1], "ports": ports, "segments": segments}, speed) as (
            system,
            client,
        ):
            succeed(client.order("load", "a"))
            before = cpu_seconds(nodes := system.nodes())
            for x in [length - 1, 1] * 40:
                succeed(client.order("relocate", "a", to=cell((x, 0, 0))))
            cpu, history = (cpu_seconds(nodes) - before).total(), client.history()
            pairs = itertools.pairwise(history)
            print(f"{title}:", spread([b.time - a.time - 1 / speed for a, b in pairs if a.order == b.order]))
            print(
                f"  CPU of all nodes, orders and heartbeats included: {1000 * cpu / len(history):.1f} ms each"
            )


def send_share(namespace: str, number: int, count: int, barrier: Any, accepted: Any, ended: Any) -> None:
    with closing(PlainClient(namespace)) as client:
        client.connect("load")
        client.snapshot()
        barrier.wait()
        began, cpu = time.monotonic(), time.process_time()
        sent = [client.post("load", f"{number}-{index}") for index in range(count)]
        client.until(lambda: all(goal.ending is not None for goal in sent), 600)
        accepted.put((time.monotonic() - began, time.process_time() - cpu))
        client.until(lambda: all(goal.ending.done() for goal in sent), 1200)
        ended.put((time.monotonic() - began, [goal.ending.result().result.error_code for goal in sent]))


def burst(args: argparse.Namespace) -> None:
    """Many clients, each a process, send all their goals at the same moment."""
    with started(TERMINAL, args.speed) as (system, client):
        context = multiprocessing.get_context("spawn")
        barrier, accepted, ended = context.Barrier(args.clients + 1), context.Queue(), context.Queue()
        share, nodes = args.goals // args.clients, system.nodes()
        for number in range(args.clients):
            work = (system.namespace, number, share, barrier, accepted, ended)
            context.Process(target=send_share, args=work, daemon=True).start()
        barrier.wait(300)
        before = cpu_seconds(nodes)
        seconds, cpu = zip(*(accepted.get(timeout=600) for _ in range(args.clients)), strict=True)
        used = cpu_seconds(nodes) - before
        print(f"{share * args.clients} goals from {args.clients} clients on disk after {max(seconds):.1f} s")
        print(
            f"CPU s until then: clients {sum(cpu):.1f},", ", ".join(f"{n} {s:.1f}" for n, s in used.items())
        )
        seconds, codes = zip(*(ended.get(timeout=1200) for _ in range(args.clients)), strict=True)
        stock, _ = audit(client, TERMINAL)
    outcomes = Counter(itertools.chain(*codes))
    assert outcomes == {ErrorCode.OK: share * args.clients} == {ErrorCode.OK: len(stock)}, outcomes
    print(f"done after {max(seconds):.1f} s; the sensors agree, and the history replays legally")


def latency(args: argparse.Namespace) -> None:
    """How soon goals and cancels are answered while the planner searches a large, nearly full block."""
    side, rng = args.side, random.Random(1)
    ports = [{"name": "out", "kind": "unload", "at": [0, 0, 0]}]
    warehouse = {"size": [side] * 3, "ports": ports, "planning": {"effort": args.effort}}
    cells = rng.sample(list(itertools.product(range(side), repeat=3))[1:], int(0.97 * side**3))
    stock = [msg.Container(id=f"c{n}", at=[cell(at)]) for n, at in enumerate(cells)]
    with started(warehouse, 1) as (_, client):
        assert client.inject("all", "put", containers=stock).code == ErrorCode.OK
        client.until(lambda: len(client.snapshot().sensors) == len(stock))
        assert (reply := client.operate("register", containers=stock, key="stock")).code == ErrorCode.OK, (
            reply
        )
        client.at_rest()
        heard = client.listen(DiagnosticArray, "/diagnostics")
        client.connect("unload")
        goals, cancels = [], []
        for container in stock[:16]:
            client.send("unload", container.id)
        for container in stock[16:116]:
            began = time.monotonic()
            sent = client.send("unload", container.id)
            goals.append(time.monotonic() - began)
            client.spin(bool, 0.05)
            began = time.monotonic()
            assert client.cancel(sent)
            cancels.append(time.monotonic() - began)
        client.spin(bool, 3)
    values = [pair for array in heard for status in array.status for pair in status.values]
    longest = max(float(pair.value) for pair in values if pair.key == "longest search, s")
    print(f"{len(stock)} containers; the longest search that ended took {longest:.1f} s")
    print(f"goal to acceptance: {spread(goals)}\ncancel to answer: {spread(cancels)}")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--postgresql", action="store_true")
    verbs = parser.add_subparsers(required=True)
    parsers = {}
    for measure in (stream, transfers, handoff, burst, accept, watchers, latency):
        parsers[measure] = verbs.add_parser(measure.__name__, help=measure.__doc__)
        parsers[measure].set_defaults(measure=measure)
    parsers[stream].add_argument("file", type=Path)
    parsers[stream].add_argument("--orders", type=int, help="only the first so many")
    parsers[stream].add_argument("--warehouse", type=Path, default=TERMINAL)
    parsers[transfers].add_argument("--containers", type=int, default=500)
    parsers[transfers].add_argument("--warehouse", type=Path, help="in place of the hall")
    parsers[transfers].add_argument("--window", type=int, default=128)
    for measure in (burst, accept):
        parsers[measure].add_argument("--goals", type=int, default=1000)
    parsers[watchers].add_argument("--streams", type=int, default=100)
    parsers[watchers].add_argument("--containers", type=int, default=150, help="in each turn")
    parsers[watchers].add_argument("--rounds", type=int, default=2, help="of four turns")
    parsers[burst].add_argument("--clients", type=int, default=10)
    parsers[latency].add_argument("--side", type=int, default=20)
    parsers[latency].add_argument("--effort", type=float, default=20)
    for measure in (stream, transfers, burst, accept, watchers):
        parsers[measure].add_argument("--speed", type=float, default=1000)
    args = parser.parse_args(namespace=OPTIONS)
    args.measure(args)


if __name__ == "__main__":
    main()
