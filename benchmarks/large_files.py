"""Checking a CSV file of a million orders, and a problem file of 73 MB. Each has a process of its own.

./run exec python benchmarks/large_files.py
"""

import itertools
import json
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from cellstore_core.planning.problems.problem import ProblemFile
from cellstore_core.runtime.garbage_collection import collect_less_often
from cellstore_core.tables.orders import OrderFile


def write_orders(path):
    with path.open("w") as file:
        file.write("op,container\n")
        file.writelines(f"load,c{n}\nunload,c{n}\n" for n in range(500_000))


def write_problems(path):
    cells = list(itertools.product(range(10), repeat=3))[100:]
    problem = {
        "warehouse": {"format": 1, "size": [10] * 3, "ports": [{"name": "p", "kind": "both", "at": [0] * 3}]},
        "containers": [{"id": f"c{n}", "at": at, "mass": 1 + n % 40} for n, at in enumerate(cells)],
        "orders": [{"op": "unload", "container": f"c{n}"} for n in range(50)],
    }
    line = json.dumps(problem) + "\n"
    with path.open("w") as file:
        file.writelines(itertools.repeat(line, 73_000_000 // len(line)))


def measure(kind, path):
    collect_less_often()
    began = time.process_time()
    count = len(kind(path))
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return f"{count:,} checked in {time.process_time() - began:.1f} s of CPU, with {megabytes:.0f} MB at most"


def main():
    with tempfile.TemporaryDirectory() as folder:
        for name, write, kind in (
            ("orders", write_orders, OrderFile),
            ("problems", write_problems, ProblemFile),
        ):
            write(path := Path(folder, name))
            with ProcessPoolExecutor(1) as other:
                print(
                    f"{name}, {path.stat().st_size / 1e6:.0f} MB:", other.submit(measure, kind, path).result()
                )


if __name__ == "__main__":
    main()
