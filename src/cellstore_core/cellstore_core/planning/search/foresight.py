"""What a container in each cell is likely to cost the orders to come, judged from those seen so far."""

from __future__ import annotations

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from cellstore_core.motion.step import Job, Op
from cellstore_core.planning.search.ground import Ground
from cellstore_core.planning.search.kernels.arrays import FAR, Floats
from cellstore_core.planning.search.tuning import TUNING as T


class Foresight:
    def __init__(self) -> None:
        self.seen: Counter[tuple[Op, str]] = Counter()

    def note(self, job: Job) -> None:
        if job.op is not Op.RELOCATE:
            self.seen[job.op, job.port] += 1

    def prices(self, ground: Ground, free: NDArray[np.bool_], haste: float) -> Floats | None:
        if not self.seen:
            return None
        out, into = (ground.distances(ground.port_cells(op, "")) for op in (Op.UNLOAD, Op.LOAD))
        return T.p_out * np.where(out < FAR, out, 0) - T.p_in * np.where(into < FAR, into, 0)
