"""How long one request holds the state machine's loop, with a short and with a long queue of shipments.

./run exec python benchmarks/shipment_queue.py WAREHOUSE [--shipments 2000 20000] [--items 200000]

Times are CPU times, with the database in memory, so they leave out the wait for the disk.
"""

from __future__ import annotations

import argparse
import random
import statistics
import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial

from cellstore_core.errors import Code
from cellstore_core.layout.file import read_warehouse
from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import Warehouse
from cellstore_core.motion.step import Op
from cellstore_core.orders.model import Container, Item, Request, Stage
from cellstore_core.protocol.acts import Act, Verb
from cellstore_core.protocol.record import Reply
from cellstore_core.record.placing import UNPLACED
from cellstore_core.runtime.garbage_collection import collect_less_often
from cellstore_core.simulation.demand import Workload, placed
from cellstore_core.simulation.rig import Rig

LINES, TRIES = 15, 40
CONTAINERS_A_SKU = 4


def measure(warehouse: Warehouse, shipments: int, items: int) -> dict[str, list[float]]:
    layout, rng = Layout(warehouse), random.Random(0)
    containers, skus = round(0.9 * layout.storage_cells), range(items // CONTAINERS_A_SKU)

    def goods() -> tuple[Item, ...]:
        return tuple(Item(f"a{n}", 1000, f"L{n}") for n in rng.sample(skus, items // containers))

    stock = [Container(f"c{n}", UNPLACED, items=goods()) for n in range(containers)]
    rig = Rig(warehouse, placed(layout, Workload(stock, []), 0).stock)
    stocked = sorted({item.sku for container in stock for item in container.items})
    times, waiting = defaultdict[str, list[float]](list), list[str]()
    rig.listeners.append(
        lambda change: waiting.extend(o.id for o in change.orders if o.stage is Stage.AT_PORT)
    )

    def timed(name: str, request: Callable[[], Reply]) -> None:
        start = time.process_time()
        if request().code is Code.OK:
            times[name].append(time.process_time() - start)

    for number in range(shipments):
        lines = tuple(Item(sku, 1) for sku in rng.sample(stocked, LINES))
        timed("ship", partial(rig.submit, Request(f"s{number}", Op.SHIP, lines=lines)))
    for number in range(TRIES):
        rig.run(0 if waiting else 600, lambda: waiting)
        timed("confirm", partial(rig.operate, Act(Verb.CONFIRM, order=waiting.pop(0))))
        timed("cancel", partial(rig.cancel, f"s{shipments - 1 - number}"))
        lot = rng.choice(stocked).replace("a", "L")
        timed("hold --lot", partial(rig.operate, Act(Verb.HOLD, lot=lot)))
        timed("release", partial(rig.operate, Act(Verb.RELEASE, lot=lot)))
    return times


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("warehouse")
    parser.add_argument("--shipments", type=int, nargs="+", default=[2000, 20_000])
    parser.add_argument("--items", type=int, default=200_000)
    args = parser.parse_args()
    collect_less_often()
    for shipments in args.shipments:
        for name, seconds in measure(read_warehouse(args.warehouse), shipments, args.items).items():
            last = [1000 * each for each in seconds[-TRIES:]]
            figures = f"median {statistics.median(last):.1f} ms, worst {max(last):.1f} ms"
            print(f"{shipments:,} open, {name}: {figures}", flush=True)


if __name__ == "__main__":
    main()
