"""The fault simulation with a record that goes back in time, so that it names the wrong containers.

No container may leave under another's name, no number may be used twice, and `verify` has to make the
record true again. The rules that need a true record are those of `Storm`, until the record is lost.
"""

import random
from contextlib import closing

from fault_simulation import STORM, Storm

from cellstore_core.errors import Code
from cellstore_core.motion.step import Op
from cellstore_core.orders.model import Container, Request, Stage
from cellstore_core.protocol.acts import Act, Verb
from cellstore_core.protocol.bus import Injection
from cellstore_core.protocol.record import Mode
from cellstore_core.reasons import Why, is_because
from cellstore_core.simulation.rig import STATE
from cellstore_core.storage.sqlite import Sqlite
from cellstore_core.storage.witness import Witness

REQUIRED_WITH_AMNESIA = ("wrong names", "verified", "identify", "registered", "write_off", "left")


class Amnesia(Storm):
    def __init__(self, seed):
        self.own_rng = rng = random.Random(f"amnesia {seed}")
        self.has_scanners, self.is_lost, self.used = rng.random() < 0.6, False, 0
        super().__init__(seed, [hazard for hazard in ("network", "crashes", "disk") if rng.random() < 0.4])
        copied = rng.uniform(0, 0.3) * STORM * self.pace
        self.at(copied, self._copy)
        self.at(rng.uniform(2 * copied, 1.5 * STORM * self.pace), self._go_back)

    def start(self, node):
        super().start(node)
        if node in self.mocks and not self.has_scanners:
            self.mocks[node]._scan = lambda at: None
            self.mocks[node]._scans.clear()

    def _copy(self):
        self._old = Sqlite(None)
        self.store.db.backup(self._old)

    def _go_back(self):
        """The state node dies, and comes back on the copy: in its own folder, or on another computer."""
        if STATE in self.down or self.store.full:
            self.at(self.now + 1, self._go_back)
            return
        self.down.add(STATE)
        self.is_lost, self.store.fatal = True, None
        self.used = self.store.last_number
        with closing(self._old):
            self._old.backup(self.store.db)
        self.store.last_number = self.known = self.store.highest_number()
        self.store.writes += 1
        if self.own_rng.random() < 0.5:
            self.store.witness = Witness(None, "")
        self.at(self.now + 10, lambda: self._restart(STATE))

    def _order(self, request):
        if not self.is_lost:
            super()._order(request)

    def _crashes(self):
        if self.is_lost and STATE in self.down:
            return
        super()._crashes()

    def check(self):
        if not self.is_lost:
            super().check()

    @property
    def truth(self):
        return {place: name for part in self.contents.values() for place, name in part.names.items()}

    @property
    def record_is_current(self):
        return not self.is_lost

    def _attend(self):
        if self.is_lost and STATE not in self.down:
            self._recover()
        super()._attend()

    def _recover(self):
        """An operator who does what the manual says."""
        snapshot = self.state.snapshot()
        in_doubt = self.state._control.restrictions.doubt
        if in_doubt and not any(mock.moving for mock in self.mocks.values()):
            self._push_into_cells()
            for order in snapshot.orders:  # nobody would present a container that is inside
                if order.op is Op.LOAD and order.container in self.truth.values():
                    self.cancel(order.id)
            self.at(self.now + self.pace, self._verify)
        for order in () if in_doubt else snapshot.orders:
            if order.stage is Stage.AT_PORT and is_because(
                self.state.lookup(order.id).order.why, Why.UNVERIFIED_AT_PORT
            ):
                self.operate(Act(Verb.IDENTIFY, container=self.truth[(order.cell,)], at=order.cell))

    def _push_into_cells(self):
        for place, name in self.truth.items():
            if len(place) == 2:
                for part in self.contents.values():
                    for each in (place, place[::-1]):
                        part.take(each)
                if name not in self.truth.values():
                    free = next(at for at in place if (at,) not in self.truth)
                    self.inject(Injection("put", containers=(Container(name, free),)))

    def _verify(self):
        if STATE in self.down or not self.state._control.restrictions.doubt:
            return
        snapshot = self.state.snapshot()
        if set(snapshot.sensors) == {place[0] for place in self.truth}:
            self.seen["wrong names"] += any(
                self.truth.get((c.at,), c.id) != c.id for c in snapshot.containers
            )
            if self.operate(Act(Verb.VERIFY)).code is Code.OK:
                for number, container in enumerate(self.own_rng.sample(snapshot.containers, 2)):
                    self.submit(Request(f"after {number}", Op.UNLOAD, container.id))

    def is_quiet(self):
        if not self.is_lost or self.stormy or self.down or self.store.full:
            return False
        snapshot = self.state.snapshot()
        condition = snapshot.condition
        troubled = condition.mode is not Mode.RUNNING or any(each.problem for each in condition.segments)
        return not (troubled or snapshot.orders or snapshot.transfers or condition.blocks)

    def finish(self):
        quiet = self.run(STORM + 3000, self.is_quiet)
        snapshot, events = self.state.snapshot(ended=1), self.state.history(events=True)
        self.seen.update({entry.event for entry in events})
        assert quiet, ([o for o in snapshot.orders if o.is_open], snapshot.condition, snapshot.transfers)
        assert {c.at for c in snapshot.containers} == {place[0] for place in self.truth}
        wrong = [c for c in snapshot.containers if not c.unverified and self.truth[(c.at,)] != c.id]
        assert not wrong, f"{wrong} are verified, but the cells hold {self.truth}"
        self.seen["out of reach"] += snapshot.condition.unverified
        reused = [line for line in self.store.movements(self.known) if line.number <= self.used]
        assert not reused, reused
        self._check_goods(self.store.record())
        return self.seen
