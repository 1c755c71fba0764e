"""Which container is where, and the rules by which that may change."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cellstore_core.errors import CellstoreError, Code
from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import DRIVES_SIDEWAYS, DRIVES_VERTICAL
from cellstore_core.motion.step import Cargo, Job, Kind, Op, Step


class IllegalStep(CellstoreError):
    """A step that breaks a rule of motion."""

    def __init__(self, message: str) -> None:
        super().__init__(Code.ILLEGAL_MOVE, message)


class Occupancy:
    """The containers in a layout and the wear of its cells.

    `layout` may be swapped for another of the same size. A container in a cell that is then absent
    stays on record and cannot move.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._stranded = 0  # containers in cells that are absent
        self._lifts = 0  # since the tables were last packed
        self.where: dict[str, int] = {}
        self.holder: dict[int, str] = {}
        self.cargo: dict[str, Cargo] = {}
        self.occupied: NDArray[np.bool_] = np.zeros(layout.count, dtype=np.bool_)
        # By cell, for the container in it; 0 where there is none.
        self.mass: NDArray[np.float64] = np.zeros(layout.count)
        self.fragility: NDArray[np.float64] = np.zeros(layout.count)
        self.anchor: NDArray[np.float64] = np.zeros(layout.count)
        self.wear: NDArray[np.int64] = np.zeros((layout.count, 3), dtype=np.int64)

    @property
    def layout(self) -> Layout:
        return self._layout

    @layout.setter
    def layout(self, layout: Layout) -> None:
        if layout is not self._layout:
            self._layout, self._stranded = layout, int(np.count_nonzero(self.occupied & ~layout.present))

    def copy(self) -> Occupancy:
        twin = copy.copy(self)
        for name, value in vars(self).items():
            if isinstance(value, dict | np.ndarray):
                setattr(twin, name, value.copy())
        return twin

    def put(self, container: str, cell: int, cargo: Cargo | None = None) -> None:
        """Place a container with no check. One of unstated cargo weighs half of the most allowed."""
        cargo = cargo or Cargo(self.layout.warehouse.unstated_mass)
        self.where[container], self.holder[cell], self.cargo[container] = cell, container, cargo
        self._stranded += not (self._layout.present[cell] or self.occupied[cell])
        self.occupied[cell] = True
        self.mass[cell], self.fragility[cell], self.anchor[cell] = cargo.mass, cargo.fragility, cargo.anchor

    def lift(self, container: str) -> Cargo:
        """Clear a container's cell; a `put` has to follow."""
        cell = self.where[container]
        self._lifts += 1
        del self.holder[cell]
        self._stranded -= not self._layout.present[cell]
        self.occupied[cell] = False
        self.mass[cell] = self.fragility[cell] = self.anchor[cell] = 0.0
        return self.cargo[container]

    def take(self, container: str) -> Cargo:
        self.lift(container)
        del self.where[container]
        if self._lifts > len(self.holder) // 3:
            self._pack_tables()
        return self.cargo.pop(container)

    def _pack_tables(self) -> None:
        """Python copies a table five times as slowly once a third of its entries are deleted ones."""
        self._lifts = 0
        for table in list[dict[Any, Any]]((self.where, self.holder, self.cargo)):
            packed = dict(table)
            table.clear()
            table.update(packed)

    def apply(self, step: Step, cargo: Cargo | None = None) -> None:
        """Carry out a step that is known to be legal. `cargo` is that of a container that enters."""
        if step.kind is Kind.ENTER:
            self.put(step.containers[0], step.cells[0], cargo)
        elif step.kind is Kind.EXIT:
            self.take(step.containers[0])
        else:
            axis = self._layout.axis(step.cells[0], step.cells[1])
            for index in reversed(range(step.moves)):
                container, target = step.containers[index], step.cells[index + 1]
                self.put(container, target, self.lift(container))
                self.wear[step.cells[index], axis] += 1
                self.wear[target, axis] += 1

    def check(self, step: Step, due: Mapping[str, Job]) -> None:
        """Raise IllegalStep unless the step may come next. `due` has each container's oldest open job."""
        moves = step.moves
        if (step.kind is Kind.MOVE) != (moves > 0) or not step.cells or len(step.containers) != (moves or 1):
            raise IllegalStep(f"a step names {len(step.cells)} cells for {len(step.containers)} containers")
        for cell in step.cells:
            if not (0 <= cell < self._layout.count and self._layout.present[cell]):
                raise IllegalStep(f"a step of {step.containers[0]} uses a cell that is absent or blocked")
        if step.kind is Kind.ENTER:
            self._check_enter(step.containers[0], step.cells[0], due.get(step.containers[0]))
            return
        for container, cell in zip(step.containers, step.cells, strict=False):
            if self.where.get(container) != cell:
                raise IllegalStep(f"{container} is not at {self.layout.coord(cell)}")
        if moves:
            self._check_move(step, due)
        elif not self._may_use(step.cells[0], Op.UNLOAD, due.get(step.containers[0])):
            raise IllegalStep(f"{step.containers[0]} may not leave from {self.layout.coord(step.cells[0])}")

    def _may_use(self, cell: int, op: Op, job: Job | None) -> bool:
        return job is not None and job.op is op and self.layout.serves(cell, op, job.port)

    def _check_enter(self, container: str, cell: int, job: Job | None) -> None:
        at = self.layout.coord(cell)
        if container in self.where or not self._may_use(cell, Op.LOAD, job):
            raise IllegalStep(f"{container} may not enter at {at}")
        if cell in self.holder:
            raise IllegalStep(f"{container} would enter at {at}, which is occupied")
        if job and job.cargo and job.cargo.mass > self.layout.warehouse.max_mass:
            raise IllegalStep(f"{container} is too heavy")
        if self.spare < 2:
            raise IllegalStep(f"{container} would take the last free cell")

    def _check_move(self, step: Step, due: Mapping[str, Job]) -> None:
        layout, motion, moves = self._layout, self._layout.warehouse.motion, step.moves
        directions = set(map(layout.direction, step.cells, step.cells[1:]))
        if len(directions) != 1 or None in directions:
            raise IllegalStep(f"no straight link joins {[layout.coord(cell) for cell in step.cells]}")
        if moves > 1 and not motion.trains:
            raise IllegalStep("this warehouse runs no trains")
        if moves > (motion.max_parallel or moves):
            raise IllegalStep(f"a train of {moves} is over the limit of {motion.max_parallel} moves")
        if motion.max_drives and drives(layout, step) > motion.max_drives:
            raise IllegalStep(f"a step needs more than the {motion.max_drives} drives allowed at once")
        if step.cells[-1] in self.holder:
            raise IllegalStep(
                f"{step.containers[-1]} would move into occupied {layout.coord(step.cells[-1])}"
            )
        for container, target in zip(step.containers, step.cells[1:], strict=True):
            if not layout.stores[target] and not self._may_use(target, Op.UNLOAD, due.get(container)):
                raise IllegalStep(f"{container} is not due at the port at {layout.coord(target)}")

    @property
    def spare(self) -> int:
        """The storage cells that would be free with every container stored."""
        return self._layout.storage_cells - len(self.where) + self._stranded

    def has_finished(self, job: Job) -> bool:
        """Whether a job, being its container's oldest open one, has nothing left to do."""
        cell = self.where.get(job.container)
        if job.op is Op.RELOCATE:
            return cell == job.to
        if job.op is Op.LOAD:
            return cell is not None and bool(self.layout.stores[cell])
        return cell is None or (job.stays and self.layout.serves(cell, Op.UNLOAD, job.port))


def lanes(layout: Layout) -> int:
    """The most moves that may run at once; the number of cells if there is no limit."""
    motion = layout.warehouse.motion
    return min(
        motion.max_parallel or layout.count,
        (motion.max_drives or DRIVES_SIDEWAYS * layout.count) // DRIVES_SIDEWAYS,
    )


def drives(layout: Layout, step: Step) -> int:
    """The drives that a step runs."""
    if step.kind is not Kind.MOVE:
        return 0
    vertical = layout.axis(step.cells[0], step.cells[1]) == 2
    return step.moves * (DRIVES_VERTICAL if vertical else DRIVES_SIDEWAYS)
