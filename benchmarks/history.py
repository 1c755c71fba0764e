"""Starting, looking back, backing up and archiving with a year of history on record.

./run exec python benchmarks/history.py --transfers 10000000
"""

import argparse
import re
import sqlite3
import subprocess
import tempfile
import time
from contextlib import closing
from pathlib import Path

from scale import CELLSTORE, NO_VIEWERS, LiveSystem, seconds

from cellstore_client import Client

WAREHOUSE = "format: 1\nsize: [5, 5, 5]\nports: [{name: p, kind: both, at: [0, 0, 0]}]\n"
YEAR = 365 * 86400
MOVES = 11  # for each order
COUNTING = "WITH RECURSIVE counted(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM counted WHERE n < :last)"


def fill(database, transfers):
    """Copies of one real order, and transfers of 100,000 containers, spread over the last year."""
    values = {"start": time.time() - YEAR, "moves": MOVES}
    with closing(sqlite3.connect(database)) as db, db:
        db.execute("PRAGMA cache_size = -500000")
        db.execute("DELETE FROM history")
        db.execute("UPDATE facts SET data = :start WHERE name = 'created'", values)
        db.execute(
            f"{COUNTING} INSERT INTO history (time, event, container, source, target, order_id, text)"
            " SELECT :start + n * :step, 'transfer', 'c' || (n * 7919 % 100000), '1,1,1',"
            " iif(n % :moves, '1,1,2', NULL), 'o' || (n / :moves), '' FROM counted",
            values | {"last": transfers, "step": YEAR / transfers},
        )
        db.execute(
            f"{COUNTING} INSERT INTO orders (sequence, end_number, id, ended, data)"
            " SELECT n + 1, n + 1, 'o' || n, :start + n * :step,"
            " replace((SELECT data FROM orders WHERE sequence = 1), 'first', 'o' || n) FROM counted",
            values | {"last": transfers // MOVES, "step": YEAR / transfers * MOVES},
        )


def offline(*words):
    began = time.monotonic()
    subprocess.run([*CELLSTORE, *map(str, words)], check=True, stdout=subprocess.DEVNULL)
    return time.monotonic() - began


def measure(warehouse, folder, archives):
    began = time.monotonic()
    with LiveSystem(warehouse, folder, *NO_VIEWERS) as system:
        system.ready()
        print(f"  ready: {time.monotonic() - began:.1f} s", flush=True)
        for line in ("history --last 100", "history --container c5", "status"):
            print(f"  {line}: {min(seconds(system, line) for _ in range(3)):.2f} s", flush=True)
        copy, size = Path(folder, "backup.sqlite"), (system.state / "state.sqlite").stat().st_size
        print(f"  backup of {size / 1e6:,.0f} MB: {offline('backup', copy, '--state', system.state):.1f} s")
        copy.unlink()
        if archives:
            taken = offline(
                "archive", Path(folder, "old.jsonl.gz"), "--state", system.state, "--keep-days", 335
            )
            print(f"  archive of the oldest 30 days: {taken:.1f} s")
        node = system.nodes()["state"]
        print(f"  memory of the state node: {node.memory_info().rss / 1e6:.0f} MB", flush=True)
        print(f"  report of all time: {seconds(system, 'report'):.1f} s", end=", ")
        peak = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{node.pid}/status").read_text())[1]
        print(f"and the node's peak memory after it: {int(peak) * 1024 / 1e6:.0f} MB", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--transfers", type=int, default=10_000_000)
    transfers = parser.parse_args().transfers
    with tempfile.TemporaryDirectory() as folder:
        (warehouse := Path(folder, "warehouse.yaml")).write_text(WAREHOUSE)
        with LiveSystem(warehouse, folder, *NO_VIEWERS) as system, Client(system.ready().namespace) as client:
            client.wait(client.load("a", order_id="first").id)
        print("with one order on record")
        measure(warehouse, folder, archives=False)
        fill(system.state / "state.sqlite", transfers)
        print(f"with {transfers:,} transfers and {transfers // MOVES:,} orders")
        measure(warehouse, folder, archives=True)


if __name__ == "__main__":
    main()
