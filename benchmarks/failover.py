"""Loses the computer in charge, or its database, again and again during a stream of orders and picks.

./run exec python benchmarks/failover.py kill --times 100
./run exec python benchmarks/failover.py freeze promote promote-frozen --times 10
./run exec python benchmarks/failover.py cut-off cut-from-database --times 10     # as root

It starts PostgreSQL servers of its own, and fails if anything that was acknowledged is lost or done twice.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

ROOT = Path(__file__).resolve().parents[1]
sys.path[:1] = [str(ROOT / "src" / package / "test") for package in ("cellstore_bringup", "cellstore_core")]
from failover import ACROSS_NAMESPACES, ON_ONE_MACHINE, in_a_network_of_its_own, trials  # noqa: E402


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("faults", nargs="+", choices=(*ON_ONE_MACHINE, *ACROSS_NAMESPACES))
    parser.add_argument("--times", type=int, default=1, help="of each fault")
    parser.add_argument("--on-bridge", action="store_true", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if (
        not (partitions := {fault in ACROSS_NAMESPACES for fault in args.faults}) <= {False}
        and not args.on_bridge
    ):
        if len(partitions) > 1:
            parser.error("give the partitions a run of their own")
        return subprocess.call(in_a_network_of_its_own(sys.executable, *sys.argv, "--on-bridge"))
    with tempfile.TemporaryDirectory() as folder:
        seconds, (orders, picks) = trials(Path(folder), args.faults * args.times)
    for fault, taken in seconds.items():
        figures = f"median {median(taken):.1f} s, worst {max(taken):.1f} s"
        print(f"{len(taken)} × {fault}: {figures}, {sum(each > 10 for each in taken)} over 10 s")
    print(f"{orders} orders were acknowledged, {picks} of them picks; none is lost or was done twice")
    return 0


if __name__ == "__main__":
    sys.exit(main())
