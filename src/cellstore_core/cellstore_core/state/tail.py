"""The planned transfers that have not started, and which of them wait for no other."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Hashable

from cellstore_core.layout.warehouse import NO_CELL
from cellstore_core.motion.step import Kind, Step
from cellstore_core.orders.model import Order
from cellstore_core.state.journal import Journal


class Tail:
    """Steps that share a cell or a gate start in the order in which they were added."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._clear()

    def withdraw(self) -> None:
        """Drop every step. A plan that was built on them is stale from now on."""
        self._clear()
        self._journal.drop_planned()

    def unplan(self, order: Order) -> None:
        """Withdraw, if anything is planned for an order or its container."""
        if any(step.order == order.id or order.container in step.containers for step in self.steps.values()):
            self.withdraw()

    def _clear(self) -> None:
        self.steps: dict[int, Step] = {}
        self.ready: set[int] = set()
        self._keys: dict[int, tuple[Hashable, ...]] = {}
        self._queues = defaultdict[Hashable, deque[int]](deque)
        self._enters: list[int] = []

    def add(self, number: int, step: Step, gate: Hashable = None) -> None:
        self.steps[number] = step
        self._keys[number] = step.cells if gate is None else (*step.cells, gate)
        for key in self._keys[number]:
            self._queues[key].append(number)
        if step.kind is Kind.ENTER:
            self._enters.append(number)
        self._promote(number)

    def remove(self, number: int) -> None:
        """Take out a step that is ready."""
        self.ready.remove(number)
        if self.steps.pop(number).kind is Kind.ENTER:
            self._enters.remove(number)
        for key in self._keys.pop(number):
            queue = self._queues[key]
            queue.popleft()
            if queue:
                self._promote(queue[0])
            else:
                del self._queues[key]

    def next_on(self, cell: int) -> Step | None:
        return self.steps[self._queues[cell][0]] if cell in self._queues else None

    def next_kind(self, container: str) -> Kind | None:
        """What the next planned step does with a container; None if it has none."""
        step = self.next_on(self._journal.occupancy.where.get(container, NO_CELL))
        return step.kind if step and container in step.containers else None

    def enters_before(self, number: int) -> int:
        return self._enters.index(number)

    def _promote(self, number: int) -> None:
        for key in self._keys[number]:
            if self._queues[key][0] != number:
                return
        self.ready.add(number)
