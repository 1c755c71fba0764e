"""Counts the moves with which `verify` brings every container of a block past its one scanner.

./run exec python benchmarks/verify.py [--side 5] [--fill 0.8]
"""

import argparse
import random

from cellstore_core.layout.distance import seconds_to_port
from cellstore_core.layout.document import from_document
from cellstore_core.orders.model import Container
from cellstore_core.protocol.acts import Act, Verb
from cellstore_core.simulation.rig import STATE, Rig
from cellstore_core.storage.witness import Mark


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--side", type=int, default=5)
    parser.add_argument("--fill", type=float, default=0.8)
    args = parser.parse_args()
    port = (args.side // 2, 0, args.side // 2)
    times = dict.fromkeys(("x", "y", "up", "down"), 1)
    ports = [{"name": "desk", "kind": "both", "at": list(port)}]
    warehouse = from_document({"format": 1, "size": [args.side] * 3, "ports": ports, "transfer_time": times})
    cells = [at for at in warehouse.extent if at != port]
    stock = [
        Container(f"c{n}", at)
        for n, at in enumerate(random.Random(1).sample(cells, int(args.fill * len(cells))))
    ]
    rig = Rig(warehouse, stock)
    rig.store.witness.mark = Mark(1, 1)  # a change that the record has never stored
    rig.start(STATE)
    rig.run(10)
    for verb in (Verb.VERIFY, Verb.RESUME):
        print(rig.operate(Act(verb)).message)
    assert rig.run(1e6, lambda: not rig.state.condition.unverified)
    moves, seconds = len(rig.state.history(limit=20_000)), rig.now - 10
    distances = seconds_to_port(rig.layout, "unload")
    least = sum(distances[rig.layout.index(container.at)] + 1 for container in stock) - 1
    print(
        f"{moves} moves in {seconds:.0f} s; the ways to the port and one move out of it add up to {least:.0f}"
    )


if __name__ == "__main__":
    main()
