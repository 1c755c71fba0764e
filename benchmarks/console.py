"""How long the console's requests take in a large store that is 97% full.

./run exec python benchmarks/console.py --edge 47
"""

import argparse
import re
import statistics
import tempfile
from pathlib import Path

import httpx
from scale import LiveSystem, seconds, write_store

REQUESTS = [
    "overview",
    "stations/p",
    "search/stock?limit=25",
    "search/stock?limit=25&skip=100000",
    "search/stock?limit=25&text=S12",
    "search/stock?limit=25&text=nothing",
    "search/history?limit=25&only=events",
    "search/history?limit=25&text=c777",
    "search/movements?limit=25&text=s12",
]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--edge", type=int, default=47, help="cells along each axis")
    edge = parser.parse_args().edge
    with tempfile.TemporaryDirectory() as folder:
        warehouse, stock = write_store(Path(folder), edge)
        with LiveSystem(warehouse, folder, "--no-markers") as system:
            seconds(system.ready(), f"import {stock}")
            url = re.search(r"browser view: ([^?\s]+)", system.output)[1]
            with httpx.Client(
                base_url=url, headers=system.authorization, trust_env=False, timeout=120
            ) as http:
                for path in REQUESTS:
                    answers = [http.get(path).raise_for_status() for _ in range(5)]
                    median = statistics.median(answer.elapsed.total_seconds() for answer in answers)
                    print(f"| `{path}` | {answers[0].json().get('total', '')} | {median:.2f} |", flush=True)


if __name__ == "__main__":
    main()
