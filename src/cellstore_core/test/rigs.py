"""Small warehouses on the virtual clock, for tests."""

from collections import Counter

from cellstore_core.errors import Code
from cellstore_core.layout.document import from_document
from cellstore_core.motion.step import Op
from cellstore_core.orders.model import Container, Item, Request, Stage
from cellstore_core.protocol.acts import Act, Verb
from cellstore_core.simulation.rig import PLANNER, STATE, Rig
from cellstore_core.storage.reader import Reader
from cellstore_core.storage.store import Store

IN, OUT = (0, 1, 0), (4, 1, 0)
PORTS = [{"name": "in", "kind": "load", "at": list(IN)}, {"name": "out", "kind": "unload", "at": list(OUT)}]


def warehouse(**keys):
    """A floor of 5×3 cells in two segments, with a load port at one end and an unload port at the other."""
    segments = [
        {"name": "west", "from": [0, 0, 0], "to": [2, 2, 0]},
        {"name": "east", "from": [3, 0, 0], "to": [4, 2, 0]},
    ]
    return from_document({"format": 1, "size": [5, 3, 1], "ports": PORTS, "segments": segments} | keys)


def share_memory(rig, node, before):
    if before:
        rig.drivers[node].witness = before.witness
    if node in rig.contents:
        rig.contents[node].crossing = next(iter(rig.contents.values())).crossing


def new_store():
    """conftest.py replaces it for PostgreSQL."""
    return Store(None)


DESK = [*PORTS, {"name": "desk", "kind": "both", "at": [4, 2, 0]}]
_CELLS = [(1, 0, 0), (2, 0, 0), (3, 0, 0), (1, 2, 0), (2, 2, 0), (0, 0, 0)]


def shop(*contents, store=None, **keys):
    """A plant with a desk, and a container a, b, c … for each item or list of items."""
    lists = [each if isinstance(each, list) else [each] for each in contents]
    stock = [
        Container("abcdef"[n], _CELLS[n], items=tuple(items), received=n + 1.0)
        for n, items in enumerate(lists)
    ]
    return Plant(stock, store, **{"ports": DESK} | keys)


class Plant(Rig):
    def __init__(self, stock=(), store=None, **keys):
        if isinstance(stock, dict):
            stock = [Container(name, at) for name, at in stock.items()]
        super().__init__(warehouse(**keys), stock, store or new_store())
        self.sent = 0

    def start(self, node):
        """What a driver and simulated cells keep in their folder is kept here too."""
        before = self.drivers.get(node)
        super().start(node)
        share_memory(self, node, before)

    def ask(self, op, container="", **fields):
        self.sent += 1
        return self.submit(Request(fields.pop("order_id", f"o{self.sent}"), Op(op), container, **fields))

    def order(self, op, container="", **fields):
        reply = self.ask(op, container, **fields)
        assert reply.code is Code.OK, reply
        return reply.order.id

    def act(self, verb, **fields):
        reply = self.operate(Act(verb, **fields))
        assert reply.code is Code.OK, reply
        self.run(0)
        return reply.message

    def refusal(self, verb, **fields):
        """The reply to an act that is refused, and that has changed nothing."""
        before = self.state.snapshot(ended=100), self.ledger()
        reply = self.operate(Act(verb, **fields))
        assert reply.code is not Code.OK and (self.state.snapshot(ended=100), self.ledger()) == before, reply
        return reply

    def ship(self, key, *lines, **fields):
        return self.order("ship", order_id=key, lines=tuple(Item(*line) for line in lines), **fields)

    def feed(self, *kinds, after=0):
        return self.store.feed(after, kinds=kinds)

    @property
    def is_balanced(self):
        """Whether the ledger adds up to the stock."""
        sums = Counter()
        for line in self.ledger():
            sums[line.container, line.sku] += line.change
        return {key: pieces for key, pieces in sums.items() if pieces} == self.goods

    def get(self, order_id):
        return self.state.lookup(order_id).order

    def end(self, order_id):
        assert self.run(600, lambda: not self.get(order_id).is_open), self.get(order_id)
        return self.get(order_id)

    def until(self, condition):
        assert self.run(600, condition)

    def visit(self):
        """The next order that waits for a person."""
        assert self._waiting() or self.run(600, self._waiting), self.state.snapshot(ended=1).orders
        return self._waiting()[0]

    def _waiting(self):
        return [order for order in self.state.snapshot().orders if order.stage is Stage.AT_PORT]

    def attend(self, **fields):
        """Confirm whatever comes, until no order is open. Returns the visits as they were at their ports."""
        seen = []
        while self._waiting() or self.run(600, lambda: self._waiting() or not self.state.snapshot().orders):
            if not self._waiting():
                return seen
            seen.append(self.visit())
            self.act(Verb.CONFIRM, order=seen[-1].id, task=seen[-1].task, **fields)
        raise AssertionError(self.state.snapshot(ended=1).orders)

    def ledger(self, **filters):
        return Reader(self.store.db).movements(**filters)

    @property
    def goods(self):
        return +sum(
            (Counter({(c.id, i.sku): i.quantity}) for c in self.stock.values() for i in c.items), Counter()
        )

    def restart(self):
        for node in (STATE, PLANNER, *self.contents):
            self.start(node)
        self.run(0)

    @property
    def stock(self):
        return {container.id: container for container in self.state.snapshot().containers}

    @property
    def blocks(self):
        return {block.at: block.cause for block in self.state.condition.blocks}

    @property
    def exits(self):
        return [entry.container for entry in self.state.history() if entry.target is None]

    @property
    def is_true(self):
        """Whether the record says what the simulated cells hold."""
        real = {name: place for part in self.contents.values() for place, name in part.names.items()}
        return real == {name: (container.at,) for name, container in self.stock.items()}
