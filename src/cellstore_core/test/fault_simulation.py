"""The real state machines under seeded faults, checked after every event.

python fault_simulation.py --seeds 100000    # many seeds, on all cores
python fault_simulation.py --replay 4711     # one seed, with its history

With --amnesia, the record also goes back in time; see `amnesia.py`.
"""

import argparse
import random
import sys
from collections import Counter
from dataclasses import replace
from functools import lru_cache, partial
from types import SimpleNamespace
from unittest.mock import patch

from rigs import share_memory

from cellstore_core.errors import Code
from cellstore_core.layout.document import from_document
from cellstore_core.motion.step import Kind, Op
from cellstore_core.orders.goods import is_parent, is_shipment, is_visit, to_do
from cellstore_core.orders.lifecycle import TRANSITIONS, UNDER_WAY, after, standing
from cellstore_core.orders.model import Announcement, Container, Item, Order, OrderState, Request, Stage
from cellstore_core.protocol.acts import ACT_FORMS, Act, Verb
from cellstore_core.protocol.bus import Injection
from cellstore_core.protocol.record import Cause, Hold, Mode, Phase, Transfer
from cellstore_core.reasons import Why, is_because
from cellstore_core.runtime.garbage_collection import collect_less_often
from cellstore_core.simulation.rig import PLANNER, STATE, Rig
from cellstore_core.state.orders import orderbook
from cellstore_core.storage.codec import decode
from cellstore_core.storage.database import StorageError
from cellstore_core.storage.reader import Reader
from cellstore_core.storage.store import Store

STORM = 25.0  # virtual seconds during which faults happen, at a pace of 1
# The seconds that a sideways move takes. Orders and faults come closer together to match, so a quick seed
# has as many of them, and fewer heartbeats in between. It is also out of step with the protocol's own times.
PACES = {1.0: 1, 0.25: 6, 0.1: 9}  # with the weight of each
HAZARDS = ("network", "crashes", "hardware", "operator", "disk")
_ONLY_LATER = (Code.UNKNOWN_CONTAINER, Code.DUPLICATE_CONTAINER, Code.STORE_FULL, Code.NO_STOCK, Code.ON_HOLD)
GOODS = [Item("tea", 2, "L1"), Item("tea", 3, "L2"), Item("jam", 2)]
# Each of these has to be reached by some seed of a long run.
RECOVERIES = (
    "crash",
    "unknown",
    "stuck",
    "retry",
    "reverse",
    "reset_fault",
    "mismatch",
    "storage",
    "emptied",
    "locate",
    "write_off",
)
WAYS = {f"order: {event} from {start}" for event, (starts, _) in TRANSITIONS.items() for start in starts}
# A load runs from the moment that its port is armed, so none enters while it is queued.
NEVER_REACHED = {"order: enter from queued", "order: reopen from done"}
REQUIRED = (*RECOVERIES, "train", "short", "waiting for a slot", *sorted(WAYS - NEVER_REACHED))
_decoded = lru_cache(maxsize=4096)(decode)  # the disk is read back after every write


class Crash(BaseException):
    """The state node dies here."""


class FragileStore(Store):
    """Kills its node just before or just after a chosen write, or acts as a full disk."""

    def __init__(self):
        super().__init__(None)
        self.writes, self.fatal, self.after, self.full = 0, None, False, False

    def record(self):
        """The part of `load` that the checks need."""
        tables = {
            "containers": (Container, "containers"),
            "orders": (Order, "orders WHERE ended IS NULL ORDER BY sequence"),
            "transfers": (Transfer, "transfers"),
            "holds": (Hold, "holds"),
        }
        return SimpleNamespace(
            **{
                name: [_decoded(kind, text) for (text,) in self.db.execute(f"SELECT data FROM {source}")]
                for name, (kind, source) in tables.items()
            }
        )

    def commit(self, *batch):
        if self.full:
            raise StorageError("database or disk is full")
        self.writes += 1
        if self.writes != self.fatal or self.after:
            super().commit(*batch)
        if self.writes == self.fatal:
            raise Crash


def random_warehouse(rng, pace):
    size = rng.choice([[3, 3, 1], [4, 3, 1], [3, 2, 2], [4, 2, 2]])
    far = [n - 1 for n in size]
    cuts = rng.choice([[0], [0, 1], [0, 2], [0, 1, 2]])
    ports = rng.choice(
        [
            [("in", "load", [0, 0, 0], False), ("out", "unload", far, False)],
            [("io", "both", [0, 0, 0], False)],
            [("io", "both", [0, 0, 0], True), ("out", "unload", far, False)],
        ]
    )
    if size == [3, 3, 1] and len(ports) == 2:
        ports[1] = ("out", "unload", [2, 0, 0], False)  # opposite corners would pinch the floor
    row = size[2] == 2 and len(ports) == 2 and rng.random() < 0.4
    return from_document(
        {
            "format": 1,
            "size": size,
            "ports": [
                {"name": name, "kind": kind, "stores": stores, "confirm": rng.random() < 0.25}
                | ({"from": [*at[:2], 0], "to": [*at[:2], 1]} if row and name == "out" else {"at": at})
                for name, kind, at, stores in ports
            ],
            "motion": {"max_parallel": rng.choice([None, 1, 2, 3]), "trains": rng.random() < 0.5},
            "transfer_time": {"x": pace, "y": pace, "up": 2 * pace, "down": 1.5 * pace, "port": pace},
            "planning": {
                "objective": rng.choice(["cost", "time"]),
                "effort": 0.2,
                "deep_lanes": rng.random() < 0.2,
            },
            "operation": {"placement": rng.random() < 0.2, "keep_empty": rng.random() < 0.3, "idle_moves": 6},
            "supervision": {"silence": rng.choice([1.6, 4.0])},
            "segments": [
                {"name": f"s{low}", "from": [low, 0, 0], "to": [high - 1, *far[1:]]}
                for low, high in zip(cuts, [*cuts[1:], size[0]], strict=True)
            ],
        }
    )


def with_stations(warehouse, rng):
    """Ports have few slots, and sometimes all of them are stations."""
    both = rng.random() < 0.25
    ports = (
        replace(p, slots=rng.choice([1, 1, 2]), kind="both" if both else p.kind) for p in warehouse.ports
    )
    return replace(warehouse, ports=tuple(ports))


class Storm(Rig):
    def __init__(self, seed, hazards=None):
        self.rng = rng = random.Random(seed)
        self.hazards = [h for h in HAZARDS if rng.random() < 0.6] if hazards is None else hazards
        self.stormy, self.ghosts, self.accepted, self.cancelled = False, set(), {}, set()
        self.seen = Counter()
        self._record, self._read_at, self._checked = None, -1, None
        self.pace = rng.choices(list(PACES), PACES.values())[0]
        self.picking_rng = random.Random(f"stations {seed}")
        warehouse = with_stations(random_warehouse(rng, self.pace), self.picking_rng)
        portless = {at for port in warehouse.ports if not port.stores for at in port.region}
        cells = [at for at in warehouse.extent if at not in portless]
        chosen = rng.sample(cells, len(cells) - rng.randint(1, 4))
        self.goods = rng.random() < 0.5  # orders for goods, besides those for containers
        items = [tuple(rng.sample(GOODS, rng.choice([0, 1, 1, 2]))) for _ in chosen]
        self.stock = [Container(f"c{n}", at, items=items[n]) for n, at in enumerate(chosen)]
        self.checking = False
        super().__init__(warehouse, self.stock, FragileStore())
        self.checking = self.stormy = True
        self._script(cells)
        self._standings = {}
        if "operator" in self.hazards:
            self.listeners.append(self._watch)

    def start(self, node):
        before = self.drivers.get(node)
        super().start(node)
        share_memory(self, node, before)
        if node in self.mocks:
            self.mocks[node]._carry_out = partial(self._carry_out, self.mocks[node])

    def _carry_out(self, mock, drive):
        """The hardest rule of all, checked at the moment at which it would be broken."""
        if drive.kind is Kind.EXIT and (label := mock.contents.names.get(drive.run)) is not None:
            assert label == drive.containers[0], f"{label} leaves under the name {drive.containers[0]}"
            self.seen["left"] += 1
        return type(mock)._carry_out(mock, drive)

    # What happens

    def _script(self, cells):
        rng, inside, storm = self.rng, [container.id for container in self.stock], STORM * self.pace
        self.times = times = sorted(rng.uniform(0, storm * 0.7) for _ in range(rng.randint(3, 6)))
        for number, time in enumerate(times):
            op = rng.choice([Op.LOAD, Op.UNLOAD, Op.UNLOAD, Op.RELOCATE]) if inside else Op.LOAD
            name = f"n{number}" if op is Op.LOAD else rng.choice(inside)
            pick = op is Op.UNLOAD and rng.random() < 0.25
            to = rng.choice(cells) if op is Op.RELOCATE else None
            request = Request(f"o{number}", op, name, to=to, pick=pick, priority=rng.choice([0, 0, 2]))
            request = replace(request, due=rng.choice([0, 0, 0, self.wall() + rng.uniform(0, storm)]))
            if self.goods and rng.random() < 0.7:
                request = self._for_goods(f"o{number}", rng.choice(inside or ["none"]))
            elif op is Op.LOAD:
                request = replace(request, items=(rng.choice(GOODS),))
                inside.append(name)
            elif op is Op.UNLOAD and not pick:
                request = replace(request, group=rng.choice(["", "truck"]))
                inside.remove(name)
            self.at(time, partial(self._order, request))
        if rng.random() < 0.3:
            self.at(rng.uniform(0, storm), self._announce)
        for hazard in self.hazards:
            for _ in range(0 if hazard == "network" else rng.randint(1, 4)):
                self.at(rng.uniform(0, storm), getattr(self, f"_{hazard}"))
        self.at(storm, self._calm)
        self.at(2 * self.pace, self._attend)

    def _later(self, seconds):
        """Mostly at the seed's pace, but now and then in full, so as to outlast the time-outs."""
        return self.now + seconds * self.rng.choices([self.pace, 1.0], [3, 1])[0]

    def _for_goods(self, key, name):
        rng, sku = self.rng, self.rng.choice(GOODS).sku
        lines = tuple(Item(each.sku, rng.randint(1, 5)) for each in rng.sample(GOODS, rng.randint(1, 2)))
        shipment = Request(key, Op.SHIP, lines=lines, partial=rng.random() < 0.5, priority=rng.choice([0, 2]))
        shipment = replace(shipment, split=self.picking_rng.random() < 0.2)
        others = [
            Request(key, Op.PUT, rng.choice(["", name]), sku=sku, quantity=2, lot="L1"),
            Request(key, Op.COUNT, name),
            Request(key, Op.COUNT, sku=sku, max_containers=2),
            Request(key, Op.UNLOAD, sku=sku),
            Request(key, Op.UNLOAD, sku=sku, quantity=rng.randint(1, 4), pick=True),
        ]
        return shipment if rng.random() < 0.45 else rng.choice(others)

    def delays(self):
        if not self.stormy or "network" not in self.hazards:
            return (0.002,)
        rng = self.rng
        copies = rng.choices([0, 1, 2], [0.15, 0.7, 0.15])[0]
        delays = (rng.uniform(0, 6) if rng.random() < 0.08 else rng.expovariate(20) for _ in range(copies))
        return [self._later(delay) - self.now for delay in delays]

    def _step_planner(self):
        super()._step_planner()
        # The dispatcher would carry on; here a planner that crashes is a failure.
        assert "Error" not in self.dispatcher._failure, self.dispatcher._failure
        given_up = [each for each in self.dispatcher._parked.values() if each.refusal.code is Code.INTERNAL]
        assert not given_up, given_up[0].refusal

    def _order(self, request):
        """A client that sends its order until it has an answer, and then sometimes once more."""
        self.at(self.now + self.pace, lambda: request.order_id in self.accepted or self._order(request))
        if STATE in self.down:
            return
        self._wake(STATE, self.now)
        reply, *again = self.state.submit_all([request] * self.rng.choice([1, 1, 2]), self.now)
        if reply.code is not Code.STORAGE_FAULT:
            assert reply.code in (Code.OK, *_ONLY_LATER), reply
            assert all(each.repeated for each in again), again
            self.accepted[request.order_id] = reply.code is Code.OK
            if reply.code is Code.OK and self.rng.random() < 0.2:
                assert self.submit(request).repeated

    def _crashes(self):
        node = self.rng.choice([STATE, STATE, PLANNER, *self.contents, "all"])
        if node == STATE and self.rng.random() < 0.7:
            self.store.fatal, self.store.after = self.store.writes + 1, self.rng.random() < 0.5
            return
        for name in [STATE, PLANNER, *self.contents] if node == "all" else [node]:
            self.kill(name)

    def kill(self, node):
        if node not in self.down:
            self.seen["crash"] += 1
            self.down.add(node)
            self.at(self._later(self.rng.choice([0.01, 0.5, 5.0])), partial(self._restart, node))

    def _restart(self, node):
        self.down.discard(node)
        self.start(node)

    def _hardware(self):
        rng = self.rng
        fault = rng.choice(["jam", "jam", "slow", "blind", "put", "offline", "reboot", "disable"])
        segment = rng.choice(list(self.contents))
        contents = self.contents[segment]
        # At a port, a dead or false sensor cannot be told from a container that comes or goes.
        inner = self._inner(contents.region)
        reserved = {at for transfer in self.record().transfers for at in transfer.cells}
        free = [at for at in inner if (at,) not in contents.names and at not in reserved]
        if fault == "put" and free:
            at = rng.choice(free)
            self.ghosts.add(at)
            self.inject(Injection("put", containers=(Container("", at),)))
        elif fault == "blind" and inner:
            self.inject(Injection("blind", (rng.choice(inner),)))
        elif fault not in ("put", "blind"):
            self.inject(Injection(fault, value=rng.choice([1.5, 10.0])), segment)
        if fault != "jam":  # that waits for the next move
            self.at(self._later(rng.uniform(0.1, 8)), partial(self.inject, Injection("clear"), segment))

    def _operator(self):
        rng = self.rng
        if STATE in self.down:
            return
        verb = rng.choice(
            [Verb.PAUSE, Verb.STOP, Verb.OUT_OF_SERVICE, Verb.CLOSE_PORT, Verb.HOLD, None, None]
        )
        if verb is None and self.accepted:
            self._cancel(rng.choice(list(self.accepted)))
        elif verb:
            at, port = rng.choice(list(self.warehouse.extent)), rng.choice(self.warehouse.ports).name
            drawn = {"at": at, "port": port, "empty_first": rng.random() < 0.5}
            drawn |= rng.choice([{"lot": "L1"}, {"sku": "jam"}, {"container": rng.choice(self.stock).id}])
            reply = self.operate(Act(verb, **{k: v for k, v in drawn.items() if k in ACT_FORMS[verb].rules}))
            assert reply.code is not Code.INVALID, reply

    def _cancel(self, order_id):
        if STATE not in self.down:
            self.cancelled.add(order_id)
            self.cancel(order_id)

    def _watch(self, change):
        """Most standings are soon over, so an operator sometimes steps in just as an order reaches one."""
        for order in change.orders:
            before, self._standings[order.id] = self._standings.get(order.id), standing(order)
            odds = 0.02 if standing(order) in UNDER_WAY else 0.2
            if self.stormy and order.is_open and standing(order) is not before and self.rng.random() < odds:
                cancels = self.rng.random() < 0.5 and not order.cancelling
                action = partial(self._cancel, order.part_of or order.id)
                self.at(self.now, action if cancels else partial(self._stop_for, order.container))

    def _stop_for(self, name):
        if STATE not in self.down:
            self.at(self.now + self.rng.uniform(0, self.pace), partial(self._by_hand, name))
            self.operate(Act(Verb.STOP))

    def _by_hand(self, name):
        """Write a container off, or locate it in a free cell. It is moved once the disk has the act."""

        def on_record():
            return next((each for each in self.record().containers if each.id == name), None)

        before, transfers = on_record(), self.record().transfers
        its_own = [each for each in transfers if name in each.containers]
        if (
            STATE in self.down
            or not before
            or any(t.phase is not Phase.STUCK or len(t.cells) != 2 for t in its_own)
        ):
            return
        taken = {each.at for each in self.record().containers} | {at for t in transfers for at in t.cells}
        free = [at for at in self._inner(self.warehouse.extent) if at not in taken | self.ghosts]
        act = Act(Verb.WRITE_OFF, container=name)
        if free and self.rng.random() < 0.4:
            act = Act(Verb.LOCATE, container=name, at=self.rng.choice(free))
        try:
            self.operate(act)
        finally:
            if (found := on_record()) != before:
                for contents in self.contents.values():
                    for place in [place for place, each in contents.names.items() if each == name]:
                        contents.take(place)
                if found:
                    self.inject(Injection("put", containers=(found,)))

    def _inner(self, region):
        return [at for at in region if not self.layout.port_at(self.layout.index(at))]

    def _announce(self):
        if STATE not in self.down:
            announcement = Announcement(sku="tea", expires=self.wall() + 20)
            self.operate(Act(Verb.ANNOUNCE, announcement=announcement))

    def _disk(self):
        self.store.full = True
        self.at(self._later(self.rng.uniform(0.1, 5)), partial(setattr, self.store, "full", False))

    def _calm(self):
        self.stormy = False
        self.inject(Injection("clear"))
        for contents in self.contents.values():
            for at in self.ghosts:
                if contents.names.get((at,)) == "":
                    contents.take((at,))

    record_is_current = True

    def _attend(self):
        """An operator who looks in every few seconds, and uses the ordinary commands only."""
        self.at(self.now + 3 * self.pace, self._attend)
        if STATE in self.down or (self.stormy and self.hazards and self.rng.random() < 0.5):
            return
        snapshot, far = self.state.snapshot(), self.warehouse.extent.high
        acts = [Act(Verb.RESUME)] if snapshot.condition.mode is not Mode.RUNNING else []
        if is_because(self.state._control.restrictions.doubt, Why.CELLS_DIFFER) and self.record_is_current:
            acts.insert(0, Act(Verb.ACCEPT_POSITIONS))  # a sensor has failed while everything was off
        causes = {block.cause for block in snapshot.condition.blocks}
        if causes & {Cause.OUT_OF_SERVICE, Cause.EMPTYING} and not self.stormy:
            acts.append(Act(Verb.IN_SERVICE, at=(0, 0, 0), to=far))
        if '"open": false' in snapshot.warehouse:
            acts += [Act(Verb.OPEN_PORT, port=port.name) for port in self.warehouse.ports]
        if Cause.FAULT in causes:
            acts.append(Act(Verb.RESET_FAULT))
        for transfer in snapshot.transfers:
            if transfer.phase is Phase.STUCK and transfer.faulted:
                acts.append(Act(self.rng.choice([Verb.RETRY, Verb.REVERSE]), at=transfer.cells[0]))
        if not self.stormy:
            acts += [Act(Verb.RELEASE, container=h.container, sku=h.sku, lot=h.lot) for h in snapshot.holds]
        for act in acts:
            self.operate(act)
        for order in snapshot.orders:
            if order.stage is Stage.AT_PORT:
                self._confirm(order)

    def _confirm(self, order):
        """Mostly as asked, sometimes short or with a count, and sometimes twice."""
        rng, act = self.rng, Act(Verb.CONFIRM, order=order.id)
        if (left := to_do(order)) and rng.random() < 0.5:
            figure = {Op.UNLOAD: "taken", Op.PUT: "added", Op.COUNT: "counted"}[order.op]
            figures = {
                figure: rng.randint(0, 2),
                **({"counted": rng.randint(0, 3)} if rng.random() < 0.3 else {}),
            }
            act = replace(act, sku=rng.choice(left).goods.sku, **figures)
        if self.operate(act).code is Code.OK and rng.random() < 0.3:
            booked = self.ledger()
            assert self.operate(act).code is Code.OK and self.ledger() == booked, (
                "a confirmation counted twice"
            )
        if self.stormy and self.hazards and rng.random() < (0.1 if is_visit(order) else 0.7):  # a late hold
            self.operate(Act(Verb.HOLD, container=order.container))

    def ledger(self):
        query = (
            "SELECT container, sku, lot, sum(change) AS total FROM movements GROUP BY 1, 2, 3 HAVING total"
        )
        return {tuple(row[:3]): row[3] for row in self.store.db.execute(query)}

    def happen(self, action):
        try:
            action()
        except Crash:
            self.kill(STATE)
        if self.checking:
            self.check()

    # What must hold

    def record(self):
        """The record on disk, which is all that a crash leaves."""
        if self._read_at != self.store.writes:
            self._record, self._read_at = self.store.record(), self.store.writes
            cells = [container.at for container in self._record.containers if container.at]
            assert len(set(cells)) == len(cells), "the record has two containers in one cell"
            reserved = [at for transfer in self._record.transfers for at in transfer.cells]
            assert len(set(reserved)) == len(reserved), "two transfers hold one cell"
            self.seen.update(f"{t.phase}" for t in self._record.transfers)
            self.seen["train"] += any(len(t.cells) > 2 for t in self._record.transfers)
            self._check_goods(self._record)
        return self._record

    def _check_goods(self, record):
        stock = Counter()
        for container in record.containers:
            for item in container.items:
                stock[container.id, item.sku, item.lot] += item.quantity
            keys = [
                (container.id, "", ""),
                *(k for i in container.items for k in (("", i.sku, ""), ("", "", i.lot))),
            ]
            held = any(
                (hold.container, hold.sku, hold.lot) in keys and container.id not in hold.exempt
                for hold in record.holds
            )
            assert held == bool(container.hold), f"{container} does not show its holds"
        assert self.ledger() == stock, "the ledger does not add up to the stock"
        promised, served = Counter(), set()
        for order in record.orders:
            for each in to_do(order) if order.part_of else ():
                served.add(each.order)
                if (
                    order.op is Op.UNLOAD
                    and len([o for o in record.orders if o.container == order.container and o.op is Op.LOAD])
                    == 0
                ):
                    promised[order.container, each.goods.sku, each.goods.lot] += each.goods.quantity
        assert promised <= stock, "more is reserved than there is"
        parents = {order.id: order for order in record.orders if is_parent(order)}
        assert served <= parents.keys(), "a visit serves an order that has ended"
        assert all(key in served for key, order in parents.items() if order.op is Op.COUNT), (
            "a count has no visit"
        )
        self._check_slots(record.orders, {key: order for key, order in parents.items() if is_shipment(order)})

    def _check_slots(self, orders, shipments):
        held = [
            (slot.port, slot.number, key) for key, o in shipments.items() for slot in o.slots if slot.granted
        ]
        assert len({slot[:2] for slot in held}) == len(held), f"two shipments hold one slot: {held}"
        assert all(0 < number <= self.layout.port_named(port).slots for port, number, _ in held), held
        places = {(key, port) for port, _, key in held}
        for key, shipment in shipments.items():
            assert shipment.slot or not any(each.done for each in shipment.instructions), (
                f"{key} lost its slot"
            )
            self.seen["waiting for a slot"] += not shipment.slot
        for visit in (order for order in orders if order.stage is Stage.AT_PORT):
            for key in {each.order for each in to_do(visit)} & shipments.keys():
                assert (key, visit.port) in places, f"{key} is picked with no slot"

    def check(self):
        """It follows every event, and most events change nothing that it looks at."""
        mocks = self.mocks.values()
        if self._checked == [self.store.writes, self.down, *[(m.contents.names, m._motions) for m in mocks]]:
            return
        self._checked = [
            self.store.writes,
            {*self.down},
            *[({**m.contents.names}, {**m._motions}) for m in mocks],
        ]
        record = self.record()
        real = [(name, place) for c in self.contents.values() for place, name in c.names.items() if name]
        drives = [d for node, mock in self.mocks.items() if node not in self.down for d in mock.moving]
        places = dict(real)
        assert len(places) == len(real), f"a container is in two places: {real}"
        for transfer in record.transfers:
            for name in transfer.containers:
                assert set(places.get(name, ())) <= set(transfer.cells), f"{name} has left its transfer"
                places[name] = None
        for container in record.containers:
            place = places.pop(container.id, ())
            assert place in (None, (container.at,) if container.at else ()), f"{container} is at {place}"
        assert not any(places.values()), f"not on record: {places}"

        runs = {frozenset(drive.run) for drive in drives if drive.kind is Kind.MOVE}
        moves = sum(len(run) - 1 for run in runs)
        assert moves <= (self.warehouse.motion.max_parallel or moves), f"{moves} moves at once"
        if set(self.hazards) <= {"network"}:
            for drive in drives:
                armed = {at for other in drives if other.run == drive.run for at in other.cells}
                ahead = drive.run[drive.run.index(drive.cells[-1]) :]
                assert armed.issuperset(ahead), f"{drive} runs with its receiver not armed"

    def is_quiet(self):
        if self.stormy or self.down or self.store.full or self.record().orders or self.record().transfers:
            return False
        snapshot = self.state.snapshot()
        silent = snapshot.condition.mode is not Mode.RUNNING or any(
            s.problem for s in snapshot.condition.segments
        )
        unanswered = len(self.accepted) < len(self.times)
        return not (silent or unanswered or snapshot.condition.blocks or snapshot.transfers)

    def finish(self):
        def counted(order, event, **details):
            self.seen[f"order: {event} from {standing(order)}"] += 1
            return after(order, event, **details)

        with patch.object(orderbook, "after", counted):
            quiet = self.run(STORM + 600, self.is_quiet)
        events = self.state.history(events=True)
        self.seen.update({entry.event for entry in events})
        snapshot = self.state.snapshot(ended=1000)
        assert quiet, ([o for o in snapshot.orders if o.is_open], snapshot.condition, snapshot.transfers)
        assert {c.at for c in snapshot.containers} == set(snapshot.sensors)
        orders = {order.id: order for order in snapshot.orders}
        assert {key for key, accepted in self.accepted.items() if accepted} == {
            o.id for o in snapshot.orders if not (o.part_of or o.put_back_for or ".count-" in o.id)
        }, "an order was lost"
        history = self.state.history()
        crossings = Counter(entry.order for entry in history if None in (entry.source, entry.target))
        emptied = any(is_visit(order) and not order.returns for order in orders.values())
        # A hold can still call an emptied container back, when its later orders have already failed.
        emptied |= any(is_because(entry.why, Why.LEAVES_EMPTY) for entry in events)
        lost = {entry.container for entry in events if entry.event == "write_off"}
        picked = Counter()
        for movement in Reader(self.store.db).movements():
            picked[movement.order] -= movement.change * (movement.cause == "pick")
        for order in orders.values():
            self.seen[f"{order.state}"] += 1
            if order.put_back_for and not order.container:  # no container had room for the goods
                assert (order.state, order.code) == (OrderState.FAILED, Code.NO_STOCK), order
                assert orders[order.put_back_for].state is OrderState.CANCELLED, order
            elif is_parent(order):
                assert sum(line.taken for line in order.lines) == picked[order.id], (
                    f"{order} is not in the ledger"
                )
                assert all(line.taken <= line.quantity for line in order.lines), order
                assert order.state is OrderState.DONE or order.id in self.cancelled, order
                short = order.state is OrderState.DONE and any(line.short for line in order.lines)
                assert short == (order.code is Code.SHORT), order
                self.seen["short"] += short
            elif order.state is OrderState.DONE:
                # A visit's container goes round, leaves empty, or is handed on to the next visit.
                once = (
                    (0, 2)
                    if order.returns
                    else (0, 1)
                    if is_visit(order)
                    else (int(order.op is not Op.RELOCATE),)
                )
                assert crossings[order.id] in once, f"{order} crossed a port {crossings[order.id]} times"
            elif order.code is Code.WRITTEN_OFF:
                assert order.container in lost and crossings[order.id] <= 2, order
            else:
                assert not crossings[order.id], f"{order} crossed a port"
                assert order.id in self.cancelled or order.part_of or order.state is OrderState.FAILED
                excused = (self.cancelled or emptied or self.goods or lost) and order.code in (
                    Code.CANCELLED,
                    *_ONLY_LATER,
                )
                assert excused or order.code is Code.IMPOSSIBLE, order
        where = {container.id: container.at for container in self.stock}
        for entry in (each for each in events if each.event in ("transfer", "locate", "write_off")):
            source = where.pop(entry.container, None)
            assert source == entry.source or entry.event != "transfer", entry
            if target := entry.source if entry.event == "locate" else entry.target:
                assert target not in where.values(), entry
                where[entry.container] = target
        assert where == {container.id: container.at for container in snapshot.containers}
        worn = sum(wear.x + wear.y + wear.z for wear in snapshot.wear)
        assert worn == 2 * sum(bool(entry.source and entry.target) for entry in history)
        self.seen["virtual seconds"] = round(self.now)
        return self.seen


def try_seed(seed, kind=Storm):
    collect_less_often()
    try:
        return kind(seed).finish()
    except Exception as error:
        print(f"seed {seed} fails: {error!r}"[:600], file=sys.stderr)
        return Counter(failures=1)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--replay", type=int)
    parser.add_argument("--amnesia", action="store_true")
    args = parser.parse_args()
    # By the modules' names, so that workers import them: `__main__` is not pickled.
    from amnesia import REQUIRED_WITH_AMNESIA, Amnesia
    from fault_simulation import Storm, try_seed

    kind, required = (Amnesia, REQUIRED_WITH_AMNESIA) if args.amnesia else (Storm, REQUIRED)
    if args.replay is not None:
        storm = kind(args.replay)
        try:
            storm.finish()
        finally:
            print(storm.warehouse, storm.hazards, *storm.state.history(events=True), sep="\n")
        return 0
    from joblib import Parallel, delayed

    seeds = range(args.first, args.first + args.seeds)
    seen = sum(Parallel(args.jobs)(delayed(try_seed)(seed, kind) for seed in seeds), Counter())
    print(*(f"{count:>12,}  {name}" for name, count in sorted(seen.items())), sep="\n")
    missed = [name for name in required if not seen[name]]
    print(f"{args.seeds} seeds, {seen['failures']} failed; never reached: {', '.join(missed) or 'nothing'}")
    return int(bool(seen["failures"] or missed))


if __name__ == "__main__":
    sys.exit(main())
