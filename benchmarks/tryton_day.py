"""Runs a day of shipments from Tryton through a warehouse and back, while parts of both are killed at random.

    ./run exec python benchmarks/tryton_day.py WAREHOUSE ORDERS.csv [--kill-every SECONDS] [--speed N]

ORDERS.csv has the columns order_id, sku and quantity. Each article gets one container with two lots, of which
the first runs out. It needs the environment that `.ci/hosts` makes. The exit status is 0 only if every
shipment has ended once, all are picked in Tryton, and `reconcile` finds no difference between the two stocks.
"""

from __future__ import annotations

import argparse
import csv
import json
import os
import random
import re
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import psutil

from cellstore_client import Client
from cellstore_core.errors import CellstoreError
from cellstore_core.storage.search import Query

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "src/cellstore_bringup/test"))
from live_system import CELLSTORE, NO_VIEWERS, LiveSystem, end_with_parent  # noqa: E402

HOST_PROGRAMS = ROOT / ".run/hosts/bin"
DATABASE = "erp"


class Tryton:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        # It gets nothing of this environment, as on another machine.
        self.environment = {"TRYTOND_DATABASE__URI": "sqlite://", "TRYTOND_DATABASE__PATH": str(folder)}

    def create(self, stock: Path, orders: Path) -> None:
        (self.folder / f"{DATABASE}.sqlite").touch()
        (password := self.folder / "password").write_text(os.urandom(12).hex())
        activate = [
            "-d",
            DATABASE,
            "-u",
            "stock_lot",
            "--activate-dependencies",
            "--email",
            "admin@example.com",
        ]
        environment = self.environment | {"TRYTONPASSFILE": str(password)}
        subprocess.run([HOST_PROGRAMS / "trytond-admin", *activate], env=environment, check=True, timeout=900)
        self.ask("fill", str(stock), str(orders))

    def ask(self, command: str, *files: str) -> str:
        words = [HOST_PROGRAMS / "python", ROOT / "benchmarks/tryton_site.py", command, DATABASE, *files]
        return subprocess.check_output(words, env=self.environment, text=True, timeout=1800)

    def connect(self, url: str, token: str) -> subprocess.Popen[bytes]:
        words = [HOST_PROGRAMS / "python", ROOT / "examples/tryton/connector.py", DATABASE, url]
        with (self.folder / "connector.log").open("a") as log:
            environment = self.environment | {"CELLSTORE_TOKEN": token}
            return subprocess.Popen(words, env=environment, stderr=log, preexec_fn=end_with_parent)


def write_stock(orders: Path, stock: Path) -> tuple[int, int]:
    """Returns the numbers of shipments and of lines."""
    with orders.open(newline="") as file:
        lines = list(csv.DictReader(file))
    wanted = Counter[str]()
    for line in lines:
        wanted[line["sku"]] += int(line["quantity"])
    with stock.open("w", newline="") as file:
        csv.writer(file).writerows(
            [("container", "sku", "lot", "quantity", "expiry")]
            + [
                (f"b{number}", sku, lot, pieces, expiry)
                for number, (sku, total) in enumerate(wanted.items())
                for lot, pieces, expiry in (("A", total // 2 + 1, "2931-01-01"), ("B", total, "2932-01-01"))
            ]
        )
    return len({line["order_id"] for line in lines}), len(lines)


def pick(client: Client, stop: threading.Event) -> None:
    while not stop.wait(0.05):
        with suppress(CellstoreError):
            for visit in client.search(Query("orders", only="at_port")).rows:
                client.confirm(order_id=visit.id, task=visit.task)


def kill_child(system: LiveSystem, word: str) -> bool:
    with suppress(psutil.Error):
        for child in psutil.Process(system.process.pid).children():
            if word in child.cmdline():
                child.kill()
                return True
    return False


def run_day(args: argparse.Namespace, folder: Path) -> dict[str, object]:
    shipments, lines = write_stock(args.orders, stock := folder / "stock.csv")
    tryton, stop, draw, kills = Tryton(folder), threading.Event(), random.Random(args.seed), Counter[str]()
    tryton.create(stock, args.orders)
    flags = *NO_VIEWERS, "--speed", str(args.speed), "--gateway", "--gateway-port", "0"
    with (
        LiveSystem(args.warehouse, folder, *flags) as system,
        Client(system.ready().namespace, timeout=60) as client,
    ):
        scope = "--namespace", system.namespace
        subprocess.run([*CELLSTORE, "import", stock, *scope], check=True, stdout=sys.stderr, timeout=300)
        url = re.findall(r"gateway: (http://[\d.:]+)", system.output)[0]
        token, began = (system.state / "token").read_text().strip(), time.monotonic()
        connector, victims = tryton.connect(url, token), list[str]()
        threading.Thread(target=pick, args=(client, stop), daemon=True).start()
        try:
            while (
                len(ended := client.feed(limit=10 * shipments, kinds=["order_ended"])) < shipments
                or len(kills) < 3
            ):
                if connector.poll() is not None or time.monotonic() - began > args.timeout:
                    sys.exit(f"it does not get on:\n{(folder / 'connector.log').read_text()[-3000:]}")
                time.sleep(draw.uniform(0.5, 1.5) * args.kill_every)
                victims = victims or draw.sample(["connector", "gateway", "__node:=state"], 3)
                if (victim := victims.pop()) == "connector":
                    connector.kill()
                    connector.wait()
                    connector = tryton.connect(url, token)
                if victim == "connector" or kill_child(system, victim):
                    kills[victim.removeprefix("__node:=")] += 1
                print(f"{len(ended)} of {shipments} have ended; killed the {victim}", file=sys.stderr)
            while (states := json.loads(tryton.ask("states"))) != {"picked": shipments}:
                if connector.poll() is not None or time.monotonic() - began > args.timeout:
                    sys.exit(f"Tryton has {states}:\n{(folder / 'connector.log').read_text()[-3000:]}")
        finally:
            stop.set()
            connector.kill()
        (exported := folder / "tryton-stock.csv").write_text(tryton.ask("export"))
        compared = subprocess.run(
            [*CELLSTORE, "reconcile", exported, "--json", *scope], stdout=subprocess.PIPE, timeout=300
        )
        ends = Counter(
            e["order"]["id"]
            for e in client.feed(limit=10 * shipments, kinds=["order_ended"])
            if e["order"]["code"] == "ok"
        )
        return {
            "shipments": shipments,
            "lines": lines,
            "ended_once": sum(count == 1 for count in ends.values()),
            "pieces": -sum(line.change for line in client.movements() if line.cause == "pick"),
            "lots_compared": len(client.levels()["levels"]),
            "differences": json.loads(compared.stdout)["differences"],
            "kills": kills,
            "seconds": round(time.monotonic() - began),
        }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("warehouse", type=Path)
    parser.add_argument("orders", type=Path)
    parser.add_argument("--kill-every", type=float, default=30.0, metavar="SECONDS", help="on average")
    parser.add_argument("--speed", type=float, default=20.0, help="of the simulated drives")
    parser.add_argument("--timeout", type=float, default=3600.0, metavar="SECONDS")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        result = run_day(args, Path(folder))
    print(json.dumps(result))
    return int(result["ended_once"] != result["shipments"] or bool(result["differences"]))


if __name__ == "__main__":
    sys.exit(main())
