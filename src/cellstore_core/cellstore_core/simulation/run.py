"""One simulated run: the machine's own scheduler, planner and rules serve a workload in virtual time."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from cellstore_core.errors import Code
from cellstore_core.inputs.limits import DAY_SECONDS
from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import Coord, Supervision, Warehouse
from cellstore_core.motion.step import Op
from cellstore_core.orders.model import Announcement, Request
from cellstore_core.protocol.acts import Act, Verb
from cellstore_core.protocol.record import Change
from cellstore_core.record.report import Capacity, report
from cellstore_core.record.span import Span
from cellstore_core.simulation.demand import Pattern, Workload, generate, placed
from cellstore_core.simulation.memory_store import MemoryStore
from cellstore_core.simulation.meter import Meter, Result
from cellstore_core.simulation.quick_rig import QuickRig
from cellstore_core.simulation.rig import Rig
from cellstore_core.simulation.staff import Roster, Staff

_PATIENCE = 30 * DAY_SECONDS  # after the last order, for those still open
_LOOK = 0.02  # of the work, between looks at whether to give up

Judgement = Callable[[Mapping[str, float]], bool]


@dataclass(frozen=True)
class Scenario:
    """A warehouse, its demand and its mishaps: all that a run depends on but the seed."""

    warehouse: Warehouse
    demand: Pattern | Workload
    window: int = 0  # keep so many orders open and ignore their times; 0 follows the times
    announce: float = 0.0  # seconds by which each unload is announced ahead
    failures: float = 0.0  # cells that fail in a day
    repair: float = 3600.0  # seconds until such a cell is back
    handling: float = 20.0  # seconds that a person takes to confirm at a port
    line_handling: float = 0.0  # and for each line of a visit after the first
    roster: Roster = field(default_factory=Roster)
    traced: bool = False  # the result has the history and the ledger
    full_machines: bool = False  # with the hand-off and the drivers, in place of ideal drives


def simulate(
    scenario: Scenario,
    seed: int = 0,
    progress: Callable[[float], None] | None = None,
    is_hopeless: Judgement | None = None,
) -> Result:
    """`progress` is told what share of the work is done.

    With `is_hopeless`, the run ends once an order is refused, or it says so of the outbound waits so far.
    """
    warehouse = scenario.warehouse
    # No message is lost here, so heartbeats would only take time, and one mock runs all the cells.
    warehouse = replace(
        warehouse,
        segments=(),
        supervision=Supervision(silence=DAY_SECONDS),
        operation=replace(warehouse.operation, start_paused=False),
    )
    demand = scenario.demand
    layout = Layout(warehouse)
    workload = (
        placed(layout, demand, seed) if isinstance(demand, Workload) else generate(layout, demand, seed)
    )
    store = MemoryStore(scenario.traced)
    rig: Rig | QuickRig
    if scenario.full_machines:
        rig = Rig(warehouse, workload.stock, store, workload.start)
    else:
        rig = QuickRig(warehouse, workload.stock, store, workload.start, scenario.traced)
    store.entries.clear()  # the opening stock is there from the start
    run = _Run(scenario, rig, workload, seed)
    whole = True
    try:
        run.play(progress or (lambda share: None), is_hopeless)
    except _GivenUp:
        whole = False
    snapshot = rig.state.snapshot()
    inside = sum(container.at is not None for container in snapshot.containers)
    figures = report(
        Span(workload.start, rig.wall()),
        [Capacity.of(rig.layout)],
        (*store.ended.values(), *snapshot.orders),
        store.entries,
        inside,
    )
    result = run.meter.result(figures, cut_short=not whole)
    trace, waits = store.trace() if scenario.traced else {}, run.meter.outbound_waits()
    return replace(result, first_refusal=run.first_refusal, waits_by_order=waits, trace=trace)


class _GivenUp(Exception):
    """Ends a run from wherever it is."""


class _Run:
    """Plays the world outside: it sends the orders, confirms at ports and breaks cells."""

    def __init__(self, scenario: Scenario, rig: Rig | QuickRig, workload: Workload, seed: int) -> None:
        self._scenario, self._rig, self._orders = scenario, rig, workload.orders
        self.meter = Meter(rig.layout, workload.stock, rig.wall)
        self.first_refusal = ""
        self._rng = np.random.default_rng([seed, 1])
        self._broken: set[Coord] = set()
        staff = Staff(rig, scenario.roster, scenario.handling, scenario.line_handling)
        rig.listeners += [self.meter.note, staff.attend]
        if isinstance(rig, QuickRig):
            rig.state.move_listeners.append(self.meter.note_move)
        else:
            self.meter.note_transfers(rig.state.snapshot().transfers)  # idle work begins at once
            rig.listeners.append(lambda change: self.meter.note_transfers(change.transfers))
        if scenario.failures:
            self._plan_failure()

    def _watch(self, progress: Callable[[float], None], is_hopeless: Judgement | None) -> None:
        meter, work = self.meter, sum(len(request.lines) or 1 for _, request in self._orders) or 1
        next_look = 0.0

        def look(_: Change) -> None:
            nonlocal next_look
            progress(share := min(1.0, (meter.work_done + meter.not_accepted) / work))
            if is_hopeless and next_look <= share < 1:
                next_look = share + _LOOK
                if meter.refusals or is_hopeless(meter.outbound_waits()):
                    raise _GivenUp

        self._rig.listeners.append(look)

    def play(self, progress: Callable[[float], None], is_hopeless: Judgement | None) -> None:
        rig, meter, scenario = self._rig, self.meter, self._scenario
        self._watch(progress, is_hopeless)
        unloads = deque(entry for entry in self._orders if entry[1].op is Op.UNLOAD and scenario.announce)
        for number, (time, request) in enumerate(self._orders):
            if not scenario.window:
                while unloads and unloads[0][0] - scenario.announce <= time:
                    self._announce(*unloads.popleft())
                rig.run(max(0.0, time - rig.now))
            elif not self._wait_for(scenario.window - 1):
                meter.refusals["never_ended"] += len(self._orders) - number
                break
            reply = rig.submit(request)
            if reply.code is not Code.OK:
                meter.refusals[reply.code.label] += 1
                meter.not_accepted += 1
                self.first_refusal = (
                    self.first_refusal or f"the {request.op} at {time:,.0f} s: {reply.message}"
                )
            elif reply.order and reply.order.is_open:
                meter.open.add(request.order_id)
        rig.run(0.0)
        if not self._wait_for(0):
            meter.refusals["never_ended"] += len(meter.open)

    def _wait_for(self, most: int) -> bool:
        """Let time pass until at most so many orders are open."""
        return len(self.meter.open) <= most or self._rig.run(_PATIENCE, lambda: len(self.meter.open) <= most)

    def _announce(self, time: float, request: Request) -> None:
        rig = self._rig
        rig.run(max(0.0, time - self._scenario.announce - rig.now))
        sku = "" if request.container else request.sku
        announcement = Announcement(request.container, sku, request.port, rig.wall() + time - rig.now)
        rig.operate(Act(Verb.ANNOUNCE, announcement=announcement))

    def _plan_failure(self) -> None:
        self._rig.at(self._rig.now + self._rng.exponential(DAY_SECONDS / self._scenario.failures), self._fail)

    def _fail(self) -> None:
        rig = self._rig
        at = rig.layout.coord(self._rng.choice(np.flatnonzero(rig.layout.present)))
        if at not in self._broken:
            self._broken.add(at)
            rig.operate(Act(Verb.OUT_OF_SERVICE, at=at))
            rig.at(rig.now + self._scenario.repair, partial(self._mend, at))
        self._plan_failure()

    def _mend(self, at: Coord) -> None:
        self._broken.remove(at)
        self._rig.operate(Act(Verb.IN_SERVICE, at=at))
