"""Whether a small problem has any plan at all. It names a failure, and never guides a planner."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator

from scipy.sparse.csgraph import connected_components

from cellstore_core.layout.grid import Layout
from cellstore_core.layout.paths import link_matrix
from cellstore_core.motion.step import Job, Op
from cellstore_core.planning.problems.problem import Problem

_BUDGET = 300_000  # states, times the cells and orders that each describes
_OTHER = ""  # the containers that no order names are all alike

# Which container each occupied cell holds, and the indices of the jobs that have not finished.
_State = tuple[frozenset[tuple[int, str]], tuple[int, ...]]


def has_plan(problem: Problem, min_free: int) -> bool | None:
    """True if breadth-first search finds a plan, False if there is none, and None if its budget runs out."""
    inside = {name for name, _, _ in problem.containers}
    for job in problem.jobs:
        if (job.container in inside) == (job.op is Op.LOAD):
            return False
        if job.op is not Op.RELOCATE:
            inside ^= {job.container}
    rules = _Rules(problem, min_free)
    if not rules.has_routes(problem):
        return False
    named = {job.container for job in problem.jobs}
    held = {rules.layout.index(at): name if name in named else _OTHER for name, at, _ in problem.containers}
    start = rules.settled(held, tuple(range(len(problem.jobs))))
    seen, queue = {start}, deque([start])
    most = _BUDGET // (rules.layout.count + len(problem.jobs))
    while queue:
        state = queue.popleft()
        if not state[1] and rules.pins <= state[0]:
            return True
        for following in rules.after(state):
            if following not in seen:
                if len(seen) >= most:
                    return None
                seen.add(following)
                queue.append(following)
    return False


def _without(held: dict[int, str], cell: int) -> dict[int, str]:
    return {other: name for other, name in held.items() if other != cell}


class _Rules:
    """The rules of motion, one step at a time. A train reaches no state that single moves do not."""

    def __init__(self, problem: Problem, min_free: int) -> None:
        self.layout = Layout(problem.warehouse)
        self._jobs, self._window = problem.jobs, problem.window or len(problem.jobs)
        self._capacity = self.layout.storage_cells - min_free
        self._neighbours = self.layout.neighbours[:, : 6 if problem.warehouse.motion.lifts else 4]
        last = {job.container: job for job in problem.jobs}
        self.pins = {(job.to, job.container) for job in last.values() if job.op is Op.RELOCATE}

    def after(self, state: _State) -> Iterator[_State]:
        layout, held, left = self.layout, dict(state[0]), state[1]
        due = self._due(left)
        for cell, name in held.items():
            unload = due[name][1] if name in due and due[name][1].op is Op.UNLOAD else None
            if unload and layout.serves(cell, Op.UNLOAD, unload.port) and self._leads(unload, left):
                yield self.settled(
                    _without(held, cell), tuple(index for index in left if index != due[name][0])
                )
            for target in self._neighbours[cell].tolist():
                if target < 0 or target in held:
                    continue
                if layout.stores[target] or (unload and layout.serves(target, Op.UNLOAD, unload.port)):
                    yield self.settled(_without(held, cell) | {target: name}, left)
        for name, (_, job) in due.items():
            light = not job.cargo or job.cargo.mass <= layout.warehouse.max_mass
            if job.op is Op.LOAD and light and name not in held.values() and len(held) < self._capacity:
                for cell in set(layout.port_cells(Op.LOAD, job.port)) - held.keys():
                    yield self.settled(held | {cell: name}, left)

    def settled(self, held: dict[int, str], left: tuple[int, ...]) -> _State:
        """The state once every load and relocation that has arrived is finished."""
        where = {name: cell for cell, name in held.items()}
        while arrived := {
            index
            for name, (index, job) in self._due(left).items()
            if name in where
            and (self.layout.stores[where[name]] if job.op is Op.LOAD else where[name] == job.to)
        }:
            left = tuple(index for index in left if index not in arrived)
        return frozenset(held.items()), left

    def has_routes(self, problem: Problem) -> bool:
        """False if some order has no way even in an empty warehouse, or two must end in one cell."""
        layout, at = self.layout, {name: cell for name, cell, _ in problem.containers}
        if len({cell for cell, _ in self.pins}) < len(self.pins):
            return False
        parts = connected_components(link_matrix(self._neighbours), directed=False)[1]
        possible = {name: {parts[layout.index(cell)]} for name, cell in at.items()}
        for job in self._jobs:
            there = set(parts[[job.to] if job.op is Op.RELOCATE else layout.port_cells(job.op, job.port)])
            possible[job.container] = there if job.op is Op.LOAD else there & possible[job.container]
            if not possible[job.container]:
                return False
            into_port = job.op is Op.RELOCATE and not layout.stores[job.to]
            if into_port and at.get(job.container) != layout.coord(job.to):
                return False
        return True

    def _leads(self, job: Job, left: tuple[int, ...]) -> bool:
        """Whether no earlier unload of its group is left."""
        return not job.group or job is next(self._jobs[i] for i in left if self._jobs[i].group == job.group)

    def _due(self, left: tuple[int, ...]) -> dict[str, tuple[int, Job]]:
        """Each container's oldest open job."""
        return {self._jobs[i].container: (i, self._jobs[i]) for i in reversed(left[: self._window])}
