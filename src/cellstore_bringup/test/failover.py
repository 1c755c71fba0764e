"""Two computers on one PostgreSQL database, with drivers apart, and what can go wrong with them.

A stream of loads, unloads and picks runs throughout. At the end, all that was acknowledged is audited.
"""

import itertools
import json
import os
import random
import shutil
import signal
import sqlite3
import subprocess
import sys
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

from databases import Server
from live_system import NO_VIEWERS, LiveSystem, isolate, wait_for

from cellstore_client import Client
from cellstore_core.errors import CellstoreError, Code
from cellstore_core.orders.model import Container, Item, OrderState, Stage
from cellstore_core.protocol.record import Mode

WAREHOUSE = {
    "format": 1,
    "size": [4, 3, 2],
    "ports": [
        {"name": "in", "kind": "load", "at": [0, 0, 0]},
        {"name": "out", "kind": "unload", "at": [3, 2, 1]},
        {"name": "desk", "kind": "both", "at": [3, 0, 0]},
    ],
    "segments": [
        {"name": "low", "from": [0, 0, 0], "to": [3, 2, 0]},
        {"name": "high", "from": [0, 0, 1], "to": [3, 2, 1]},
    ],
}
PIECES = 1_000_000
STOCK = [
    Container(f"tote{x}", (x, 1, z), items=(Item(f"sku{x}", PIECES),)) for x, z in enumerate((0, 1, 0, 1))
]
ON_ONE_MACHINE = ("kill", "freeze", "promote", "promote-frozen")
ACROSS_NAMESPACES = ("cut-off", "cut-from-database")
HUB, DATABASE_HOST = "192.0.2.1", "192.0.2.2"
# More than can be under way at a fault, so the last of them was planned and started after the takeover.
TRANSFERS = 10


def in_a_network_of_its_own(*command):
    """The command that runs another one with nothing but a bridge, to which each `Host` is wired."""
    script = (
        "mount -t tmpfs tmpfs /dev/shm && ip link set lo up && ip link add hub type bridge mcast_snooping 0"
        f" && ip address add {HUB}/24 dev hub && ip address add {DATABASE_HOST}/24 dev hub"
        ' && ip link set hub up && ip route add default dev hub && exec "$@"'
    )
    return ["unshare", "--net", "--mount", "sh", "-c", script, "sh", *map(str, command)]


class Host:
    """A network namespace on the bridge, with a /dev/shm of its own."""

    def __init__(self, number):
        script = "mount -t tmpfs tmpfs /dev/shm && ip link set lo up && echo && exec cat"
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self.holder = subprocess.Popen(["unshare", "--net", "--mount", "sh", "-c", script], **pipes)
        self.holder.stdout.readline()
        self.enter, self.wire = (
            ["nsenter", f"--target={self.holder.pid}", "--net", "--mount"],
            f"wire{number}",
        )
        self.ip(f"link add {self.wire} type veth peer name wire netns {self.holder.pid}")
        self.ip(f"link set {self.wire} master hub up")
        for words in (
            f"address add 192.0.2.{10 + number}/24 dev wire",
            "link set wire up",
            "route add default dev wire",
        ):
            self.ip(words, self.enter)

    @staticmethod
    def ip(words, enter=()):
        subprocess.run([*enter, "ip", *words.split()], check=True)


class Stream:
    """Clients that send each request until it is answered, and remember what was."""

    def __init__(self, client):
        self.client, self.over = client, threading.Event()
        self.orders, self.picks = {}, {}

    def insist(self, call, *words, **fields):
        for _ in range(5):
            try:
                return call(*words, **fields)
            except CellstoreError as error:
                if error.code is not Code.UNREACHABLE:
                    raise
        raise AssertionError(f"no answer to {call.__name__} {words}")

    def await_end(self, key, attend=lambda: None):
        while (order := self.insist(self.client.order, key)).is_open:
            attend()
            time.sleep(0.1)
        assert order.code is Code.OK, order

    def pass_through(self, lane):
        for name in (
            f"box {lane}-{number}" for number in itertools.takewhile(self.goes_on, itertools.count())
        ):
            for op, port in (("load", "in"), ("unload", "out")):
                order = self.insist(getattr(self.client, op), name, order_id=f"{op} {name}", port=port)
                self.orders[order.id] = order.sequence
            self.await_end(order.id)

    def pick(self):
        for number in itertools.takewhile(self.goes_on, itertools.count()):
            line = (f"sku{number % len(STOCK)}", 1 + number % 3)
            order = self.insist(self.client.ship, f"shipment {number}", [line], port="desk")
            self.orders[order.id], self.picks[order.id] = order.sequence, line[1]
            self.await_end(order.id, self.confirm)

    def confirm(self):
        for order in self.insist(self.client.excerpt, parts=["orders"]).snapshot.orders:
            if order.stage is Stage.AT_PORT:
                self.insist(self.client.confirm, order_id=order.id)

    def goes_on(self, _):
        return not self.over.is_set()


class Site:
    """Each method that is named after a fault causes it, waits until containers move again, and mends it."""

    def __init__(self, folder, cleanup, replica, hosts):
        self.folder, self.cleanup, self.namespace = folder, cleanup, isolate()
        self.names, self.rng = itertools.count(), random.Random(1)
        self.file = folder / "warehouse.json"
        self.file.write_text(json.dumps(WAREHOUSE))
        self.network = "subnet" if hosts else "local"
        self.hosts = [Host(number) for number in range(2)] if hosts else [None, None]
        for host in filter(None, self.hosts):
            cleanup.enter_context(host.holder)
        if hosts:
            for name in [name for name in os.environ if name.startswith(("ROS_AUTOMATIC", "FAST", "SKIP_"))]:
                del os.environ[name]
        self.primary = cleanup.enter_context(closing(Server(DATABASE_HOST if hosts else "127.0.0.1")))
        self.url = self.primary.url()
        if replica:
            self.add_replica()
            self.url = self.url.rpartition("/")[0] + f",127.0.0.1:{self.replica.port}/postgres"
        self.drivers = self.up("--drivers-only", "--speed", "20")
        self.computers = [self.computer(0).ready(), self.computer(1).ready("standby")]
        self.client = cleanup.enter_context(Client(self.namespace, timeout=60, network=self.network))
        assert self.client.import_stock(STOCK).registered == len(STOCK)
        self.stream, self.workers = Stream(self.client), cleanup.enter_context(ThreadPoolExecutor(3))
        cleanup.callback(self.stream.over.set)
        self.lanes = [self.workers.submit(self.stream.pass_through, lane) for lane in "ab"]
        self.lanes.append(self.workers.submit(self.stream.pick))

    def up(self, *flags, enter=()):
        folder = self.folder / f"computer {next(self.names)}"
        flags = (*flags, "--network", self.network, *NO_VIEWERS)
        return self.cleanup.enter_context(
            LiveSystem(self.file, folder, *flags, namespace=self.namespace, enter=enter)
        )

    def computer(self, place):
        host = self.hosts[place]
        return self.up("--no-drivers", "--database", self.url, enter=host.enter if host else ())

    def add_replica(self, port=None):
        self.replica = self.cleanup.enter_context(closing(Server(copy_of=self.primary, port=port)))
        self.wait_for_replicas(self.primary, "*")
        wait_for(lambda: self.primary.ask("SELECT 1 FROM pg_stat_replication WHERE sync_state = 'sync'"))

    @staticmethod
    def wait_for_replicas(server, names):
        server.ask(f"ALTER SYSTEM SET synchronous_standby_names = '{names}'")
        server.ask("SELECT pg_reload_conf()")

    def roles(self):
        for lane in self.lanes:
            assert not lane.done(), lane.result()
        return [each.output.splitlines()[-1].partition(":")[0] for each in self.computers]

    def in_charge(self):
        """The place of that computer, once the other stands by, at some moment of the stream."""
        wait_for(lambda: sorted(self.roles()) == ["ready", "standby"], 180)
        time.sleep(self.rng.uniform(0.5, 1.5))
        return self.roles().index("ready")

    def recovery(self):
        """Seconds from now until a state node that has begun anew has finished some transfers."""
        began = time.time()
        after = "SELECT min(number) FROM cellstore.history WHERE event = 'segment' AND text LIKE '%answers'"
        query = (
            f"SELECT time FROM cellstore.history WHERE number > ({after} AND time > {began})"
            f" AND event = 'transfer' ORDER BY number OFFSET {TRANSFERS - 1} LIMIT 1"
        )
        return lambda: (
            wait_for(lambda: time.sleep(0.25) or (self.roles() and self.primary.ask(query)), 120)[0][0]
            - began
        )

    def kill(self):
        place = self.in_charge()
        seconds, lost = self.recovery(), self.computers[place]
        lost.kill()
        shutil.rmtree(lost.state)
        taken = seconds()
        self.computers[place] = self.computer(place).ready("standby")
        return taken

    def freeze(self):
        place = self.in_charge()
        seconds, group = self.recovery(), self.computers[place].process.pid
        os.killpg(group, signal.SIGSTOP)
        try:
            return seconds()
        finally:
            os.killpg(group, signal.SIGCONT)
            wait_for(lambda: self.roles()[place] == "standby", 120)

    def promote(self, fault=signal.SIGKILL):
        """As a cluster manager does it: the new primary waits for no replica until it has one again."""
        self.in_charge()
        seconds, lost, self.primary = self.recovery(), self.primary, self.replica
        lost.signal(fault)
        self.wait_for_replicas(self.primary, "")
        self.primary.ask("SELECT pg_promote(false)")
        taken = seconds()
        if lost.process.poll() is None:
            lost.signal(signal.SIGKILL)
        lost.close()
        self.add_replica(lost.port)
        return taken

    def promote_frozen(self):
        return self.promote(signal.SIGSTOP)

    def cut_off(self):
        host = self.hosts[self.in_charge()]
        return self.partition(host, f"link set {host.wire} nomaster", f"link set {host.wire} master hub")

    def cut_from_database(self):
        """It still reaches the drivers, the clients and the standby, but not the database."""
        host = self.hosts[self.in_charge()]
        nobody = f"neighbour replace {DATABASE_HOST} lladdr 02:00:00:00:00:01 dev wire"
        return self.partition(host, nobody, f"neighbour del {DATABASE_HOST} dev wire", host.enter)

    def partition(self, host, cut, mend, enter=()):
        seconds = self.recovery()
        host.ip(cut, enter)
        taken = seconds()
        host.ip(mend, enter)
        wait_for(lambda: self.roles()[self.hosts.index(host)] == "standby", 120)
        return taken

    def audit(self):
        """Returns how many orders and picks were acknowledged."""
        self.stream.over.set()
        for lane in self.lanes:
            lane.result(120)
        client, stream = self.client, self.stream
        wait_for(lambda: not ((snapshot := client.snapshot(0)).orders or snapshot.transfers))
        ended = client.snapshot(2 * len(stream.orders)).orders
        assert {order.id: order.sequence for order in ended if not order.part_of} == stream.orders
        assert {order.state for order in ended} == {OrderState.DONE}
        snapshot, events = client.snapshot(0), list(client.history(events=True))
        assert snapshot.condition.mode is Mode.RUNNING and not snapshot.condition.blocks
        alarming = {"pause", "stop", "doubt", "mismatch", "fault", "verified", "disputed"}
        assert not [entry for entry in events if entry.event in alarming]
        history = [entry for entry in events if entry.event == "transfer"]
        crossings = Counter(entry.order for entry in history if not (entry.source and entry.target))
        assert crossings == dict.fromkeys(stream.orders.keys() - stream.picks.keys(), 1)
        picked = [(line.order, -line.change) for line in client.movements() if line.cause == "pick"]
        assert sorted(picked) == sorted(stream.picks.items())
        left = sum(item.quantity for container in snapshot.containers for item in container.items)
        assert left == len(STOCK) * PIECES - sum(stream.picks.values())
        where = {container.id: container.at for container in STOCK}
        for entry in history:
            assert where.pop(entry.container, None) == entry.source and entry.target not in where.values(), (
                entry
            )
            where |= {entry.container: entry.target} if entry.target else {}
        with closing(sqlite3.connect(self.drivers.state / "simulated.sqlite")) as cells:
            truth = {
                name: tuple(json.loads(place)[0]) for place, name in cells.execute("SELECT * FROM contents")
            }
        assert truth == where == {container.id: container.at for container in snapshot.containers}
        assert not any("Traceback" in each.errors for each in (self.drivers, *self.computers))
        return len(stream.orders), len(stream.picks)


def trials(folder, faults):
    """The seconds that each fault has cost, by its name, and the counts of `audit`."""
    seconds = {fault: [] for fault in faults}
    with ExitStack() as cleanup:
        replica, hosts = any("promote" in fault for fault in faults), faults[0] in ACROSS_NAMESPACES
        site = Site(folder, cleanup, replica, hosts)
        for number, fault in enumerate(faults, 1):
            seconds[fault].append(getattr(site, fault.replace("-", "_"))())
            print(
                f"{number} of {len(faults)}: {fault}, {seconds[fault][-1]:.1f} s", file=sys.stderr, flush=True
            )
        return seconds, site.audit()
