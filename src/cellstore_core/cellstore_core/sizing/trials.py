"""Simulated runs of candidate warehouses, several at once, kept on disk so that a search can go on later."""

from __future__ import annotations

import hashlib
import json
import math
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed

from cellstore_core.inputs.wording import how_many
from cellstore_core.layout.warehouse import Coord
from cellstore_core.planning.registry import create_planner
from cellstore_core.runtime.garbage_collection import collect_less_often
from cellstore_core.runtime.progress import Reporter
from cellstore_core.simulation.demand import Workload
from cellstore_core.simulation.run import Scenario, simulate
from cellstore_core.sizing.target import Judge, Measure, Seconds, Target

_ORDER_WORK = 10.0  # an order takes about as long to simulate as so many moves


class Run(NamedTuple):
    """A simulation that is asked for."""

    scenario: Scenario
    seed: int = 0  # draws the cells of the stock
    give_up: float = math.inf  # the strain that, once it is certain, ends the run


@dataclass(frozen=True)
class Measured:
    """The figures of a simulated run that sizing uses."""

    strain: float  # these two are its `Service`
    value: float
    p95: float  # seconds for an unload; 0 with none
    gap: float  # mean seconds from a confirmation to the next container that was wanted; 0 with none
    refusals: dict[str, int]
    picked_lines: int  # at least in part
    short_lines: int
    cut_short: bool
    peak_drives: int
    drive_hours: float
    visits: Sequence[tuple[int, int]]  # the hours from the start that had any, and how many
    wear_days: float | None  # until the first cell is due; None if no drive with a wear limit moved
    most_worn: Sequence[Coord]  # a few cells, the worst first
    work: float  # in simulated moves, which unlike seconds is the same on every machine
    first_refusal: str


class Trials:
    """Makes each run once."""

    def __init__(self, file: Path, jobs: int, target: Target) -> None:
        self._file, self._jobs, self._target = file, jobs, target
        self._known: dict[str, Measured] = {}
        with suppress(OSError, ValueError, TypeError, AttributeError):  # it only saves time
            self._known = {key: Measured(**run) for key, run in json.loads(file.read_bytes()).items()}

    def run(self, runs: Sequence[Run]) -> list[Measured]:
        names = [hashlib.sha256(repr((self._target, *run[:2])).encode()).hexdigest()[:24] for run in runs]
        wanted = zip(names, runs, strict=True)
        if new := {name: run for name, run in wanted if not self._cached(name, run.give_up)}:
            create_planner(runs[0].scenario.warehouse.planning)  # compiled once, and not by every worker
            results = Parallel(self._jobs)(delayed(_measure)(run, self._target) for run in new.values())
            for (name, run), result in zip(new.items(), results, strict=True):
                self._known[f"{name} {run.give_up}" if result.cut_short else name] = result
            self._save()
        return [self._cached(name, run.give_up)[0] for name, run in zip(names, runs, strict=True)]

    def _cached(self, name: str, give_up: float) -> list[Measured]:
        """The stored result of a run. One that went to its end is valid for any limit."""
        return [self._known[key] for key in (f"{name} {give_up}", name) if key in self._known]

    def _save(self) -> None:
        partial = self._file.with_name(f".{self._file.name}.partial")
        partial.write_text(json.dumps({key: asdict(run) for key, run in self._known.items()}))
        os.replace(partial, self._file)


def _measure(run: Run, target: Target) -> Measured:
    collect_less_often()  # in a worker
    workload = run.scenario.demand
    assert isinstance(workload, Workload)
    judge, keys = Judge(target, workload), [request.order_id for _, request in workload.orders]

    def in_order(waits: Mapping[str, float], unsent: float) -> Seconds:
        return np.array([waits.get(key, unsent) for key in keys], dtype=np.float64)

    def is_hopeless(waits: Mapping[str, float]) -> bool:
        return judge.service(in_order(waits, 0.0)).strain > run.give_up

    warehouse = run.scenario.warehouse
    name = f"{'×'.join(map(str, warehouse.size))} with {how_many(len(warehouse.ports), 'port')}"
    reporter = Reporter(f"simulating {name}" + (f", other demand {run.seed}" if run.seed else ""), False)
    result = simulate(run.scenario, run.seed, reporter, is_hopeless if run.give_up < math.inf else None)
    figures = {name: 0.0 if math.isnan(value) else value for name, value in result.figures.items()}
    strain, value = judge.service(in_order(result.waits_by_order, math.nan))
    picked, short = (result.report["lines"][key] for key in ("picked", "short"))
    if result.cut_short and target.measure is Measure.LINES_PER_HOUR:  # not all lines have been picked
        value = result.report["lines"]["per_hour"] or 0.0
    elif target.measure is Measure.LINES_PER_HOUR:
        value *= picked / max(1, picked + short) if short else 1.0
    if target.measure is Measure.LINES_PER_HOUR:
        strain = target.level / max(value, 1e-9)
    ports = [port for port in result.report["ports"] if port["wait_between"] is not None]
    gap = np.average([p["wait_between"] for p in ports], weights=[p["visits"] for p in ports]) if ports else 0
    return Measured(
        strain=strain,
        value=value,
        p95=figures["unload_wait_p95"],
        gap=float(gap),
        refusals=result.refusals,
        picked_lines=picked,
        short_lines=short,
        cut_short=result.cut_short,
        peak_drives=int(figures["peak_drives"]),
        drive_hours=figures["drive_hours"],
        visits=[(row["hour"], row["visits"]) for row in result.hours if row["visits"]],
        wear_days=figures["days_to_wear_limit"] or None,
        most_worn=sorted(result.wear, key=lambda at: -sum(result.wear[at]))[:40],
        work=sum(map(sum, result.wear.values())) / 2 + _ORDER_WORK * figures["orders_done"],
        first_refusal=result.first_refusal,
    )
