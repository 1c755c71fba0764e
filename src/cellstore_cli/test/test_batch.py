from contextlib import nullcontext

from cellstore_cli import batch
from cellstore_core.motion.step import Op
from cellstore_core.orders.model import Order, OrderState, Request
from cellstore_core.tables.orders import OrderRow


class Unheard:
    """A warehouse whose topic is lost, and whose orders have ended by the time that they are looked up."""

    def __init__(self):
        self.calls, self.accepted = "", {}

    def watch(self, listener):
        return nullcontext()

    def submit_many(self, requests):
        self.calls += " "
        new = {request.order_id: request for request in requests}
        self.accepted |= new
        return [(Order(request, request.container, 1), False) for request in new.values()]

    def order(self, order_id):
        self.calls += "?"
        return Order(self.accepted[order_id], "", 1, OrderState.DONE)


def test_looking_up_ended_orders_does_not_keep_the_next_rows_waiting(monkeypatch):
    monkeypatch.setattr(batch, "_LOOKUP_PERIOD", 0.0)
    client, rows = Unheard(), [OrderRow(n, None, Request(f"o{n}", Op.LOAD, f"c{n}")) for n in range(500)]
    results = list(batch.Batch(client, rows, window=500).run(lambda *_: None))
    assert list(client.accepted.values()) == [row.request for row in rows]
    assert sorted(result.row.line for result in results) == list(range(500))
    assert max(map(len, client.calls.split()[:-1])) == 16
