"""How long a running warehouse takes to empty a region, to place containers, and to run many relocations.

./run exec python benchmarks/rearranging.py

The scheduler, the planner and the rules run on ideal drives in virtual time, as in `cellstore simulate`.
"""

from __future__ import annotations

import itertools
import random

from cellstore_core.layout.document import from_document
from cellstore_core.layout.warehouse import Coord
from cellstore_core.motion.step import Op
from cellstore_core.orders.model import Announcement, Container, Request
from cellstore_core.protocol.acts import Act, Verb
from cellstore_core.simulation.memory_store import MemoryStore
from cellstore_core.simulation.quick_rig import QuickRig
from cellstore_core.simulation.virtual_time import EPOCH

SIZE, FILL, PORT = (16, 16, 10), 0.9, (8, 15, 5)
CELLS = [(x, y, z) for x, y, z in itertools.product(*map(range, SIZE)) if (x, y, z) != PORT]
ROWS_PER_REQUEST, REQUEST_SECONDS = 100, 0.5  # as `submit` sends them
LONG = 50_000.0  # seconds


def filled() -> QuickRig:
    ports = [{"name": "out", "kind": "unload", "at": list(PORT)}]
    document = {"format": 1, "size": list(SIZE), "ports": ports, "operation": {"idle_moves": 100_000}}
    held = random.Random(0).sample(CELLS, int(FILL * len(CELLS)))
    stock = [Container(f"c{n}", at) for n, at in enumerate(held)]
    return QuickRig(from_document(document), stock, MemoryStore(False), EPOCH, False)


def finish(rig: QuickRig) -> str:
    """Run until the machine stands, and return its seconds and moves as cells of the table."""
    times = [0.0]
    rig.state.move_listeners.append(lambda *_: times.append(rig.now))
    rig.run(LONG)
    return f"{times[-1]:,.0f} | {rig.state.journal.occupancy.wear.sum() // 2:,}"


def empty(corner: Coord) -> str:
    rig = filled()
    count = sum(all(map(int.__le__, c.at or (), corner)) for c in rig.state.journal.containers.values())
    rig.operate(Act(Verb.OUT_OF_SERVICE, at=(0, 0, 0), to=corner, empty_first=True))
    return f"`--empty-first` of a corner with {count} containers | {finish(rig)}"


def place(count: int) -> str:
    rig = filled()
    for n in range(count):
        rig.operate(Act(Verb.ANNOUNCE, announcement=Announcement(f"c{n}", "", "out", rig.wall() + LONG + n)))
    return f"{count} announced containers are brought near the port | {finish(rig)}"


def relocate(count: int, window: int) -> str:
    rig, targets = filled(), random.Random(1).sample(CELLS, count)
    journal = rig.state.journal
    for n, at in enumerate(targets):
        if len(journal.orders) >= window:
            rig.run(LONG, lambda: len(journal.orders) < window)
        elif n and not n % ROWS_PER_REQUEST:
            rig.run(REQUEST_SECONDS)
        rig.submit(Request(f"o{n}", Op.RELOCATE, f"c{n}", to=at))
    figures = finish(rig)
    kept = sum(journal.containers[f"c{n}"].at == at for n, at in enumerate(targets))
    return f"{count} relocations with `--window {window}`; {kept} are in place at the end | {figures}"


def main() -> None:
    print("| work | seconds | moves |\n|---|---|---|")
    for row in (empty((3, 3, 3)), empty((5, 5, 5)), place(250), relocate(300, 16), relocate(300, 300)):
        print(f"| {row} |")


if __name__ == "__main__":
    main()
