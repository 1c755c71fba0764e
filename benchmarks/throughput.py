"""Orders per hour of the running nodes at real speed, beside the simulator's for the same orders.

./run exec python benchmarks/throughput.py WAREHOUSE [--fill 0.97] [--window 128] [--orders 1200]
./run exec python benchmarks/throughput.py WAREHOUSE --lines 300 [--fill 0.97] [--handling 6]

With --lines, the orders are shipments of so many lines in all, and a person confirms at each station.
"""

from __future__ import annotations

import argparse
import queue
import threading

from live import started
from picking import backlog

from cellstore_client import Client
from cellstore_core.layout.document import to_document
from cellstore_core.layout.file import read_warehouse
from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import Warehouse
from cellstore_core.orders.model import Order, OrderState, Stage
from cellstore_core.simulation.demand import Pattern, Workload, generate, placed
from cellstore_core.simulation.run import Scenario, simulate


def live_rate(warehouse: Warehouse, workload: Workload, window: int, handling: float) -> float:
    ended: queue.SimpleQueue[Order] = queue.SimpleQueue()
    seen: set[str] = set()
    with started(to_document(warehouse), 1.0) as (system, _), Client(system.namespace) as client:
        client.import_stock(workload.stock)

        def hear(order: Order) -> None:
            if order.stage is Stage.AT_PORT and order.id not in seen:
                seen.add(order.id)
                threading.Timer(handling, client.confirm, kwargs={"order_id": order.id}).start()
            elif not order.is_open and not order.part_of:
                ended.put(order)

        with client.watch(hear):
            client.snapshot()
            orders = []
            for number, (_, request) in enumerate(workload.orders):
                if number >= window:
                    orders.append(ended.get(timeout=300))
                assert client.submit(request)[0].sequence, f"order {number} was refused"
            orders += [ended.get(timeout=300) for _ in range(len(workload.orders) - len(orders))]
    assert all(order.state is OrderState.DONE for order in orders)
    return 3600 * len(orders) / (max(o.ended for o in orders) - min(o.accepted for o in orders))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("warehouse")
    for name, default in (("fill", 0.97), ("window", 128), ("orders", 1200), ("lines", 0), ("handling", 6.0)):
        parser.add_argument(f"--{name}", type=type(default), default=default)
    args = parser.parse_args()
    warehouse = read_warehouse(args.warehouse)
    layout = Layout(warehouse)
    if args.lines:
        workload = placed(layout, backlog(round(args.fill * layout.storage_cells), args.lines, 0), 0)
    else:
        workload = generate(layout, Pattern(rate=args.orders, fill=args.fill), 0)
    live = live_rate(warehouse, workload, args.window, args.handling)
    print(f"live: {live:,.1f} orders an hour", flush=True)
    simulated = simulate(Scenario(warehouse, workload, args.window, handling=args.handling)).figures[
        "orders_per_hour"
    ]
    print(f"simulated: {simulated:,.1f}, of which live is {live / simulated:.1%}")


if __name__ == "__main__":
    main()
