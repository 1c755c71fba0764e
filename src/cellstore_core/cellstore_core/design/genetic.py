"""The article's genetic algorithm, as the baseline. It needs pymoo."""

from __future__ import annotations

from typing import Any

import numpy as np

from cellstore_core.design.block import BlockSpace
from cellstore_core.design.front import CellBlock, ParetoFront
from cellstore_core.runtime.libraries import require

_INDIVIDUALS = 20
_GENERATIONS = 150


def genetic_front(space: BlockSpace, alpha: float, seed: int = 0, effort: float = 1.0) -> list[CellBlock]:
    """Minimise the objective over connected blocks, and return the front of all that were tried."""
    require("pymoo.algorithms.soo.nonconvex.ga", "the genetic algorithm")
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.config import Config
    from pymoo.core.mutation import Mutation
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.ux import UniformCrossover
    from pymoo.optimize import minimize

    Config.warnings["not_compiled"] = False  # it would go to standard output
    front, rng = ParetoFront(space.size), np.random.default_rng(seed)

    class Blocks(Problem):
        def _evaluate(self, genes: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
            batch = np.ascontiguousarray(genes.T, dtype=np.uint8).reshape(*space.size, -1)
            scores = space.score(batch)
            front.offer(batch, scores)
            out["F"] = alpha * scores.detour + (1 - alpha) * scores.cost / space.full_cost
            out["G"] = scores.gaps

    class Retype(Mutation):
        """Cell types have no order, so a gene is drawn anew: one in each child, on average."""

        def _do(self, problem: Any, genes: Any, **kwargs: Any) -> Any:
            return np.where(rng.random(genes.shape) < 1 / space.count, rng.integers(1, 8, genes.shape), genes)

    algorithm = GA(
        pop_size=_INDIVIDUALS,
        sampling=rng.integers(1, 8, (_INDIVIDUALS, space.count)),
        crossover=UniformCrossover(),
        mutation=Retype(),
    )
    problem = Blocks(n_var=space.count, n_obj=1, n_ieq_constr=1, xl=1, xu=7, vtype=int)
    minimize(problem, algorithm, ("n_gen", max(1, round(_GENERATIONS * effort))), seed=seed)
    return front.blocks()
