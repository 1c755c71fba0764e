"""Simulated runs of candidate warehouses, several at once, kept on disk so that a search can go on later."""

from __future__ import annotations

import hashlib
import json
import math
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from joblib import Parallel, delayed

from cellstore_core.layout.warehouse import Coord
from cellstore_core.planning.registry import create_planner
from cellstore_core.runtime.garbage_collection import collect_less_often
from cellstore_core.simulation.run import Scenario, simulate

_ORDER_WORK = 10.0  # an order takes about as long to simulate as so many moves


@dataclass(frozen=True)
class Measured:
    """The figures of a simulated run that sizing uses."""

    p95: float  # seconds for an unload; 0 with none
    refusals: dict[str, int]
    cut_short: bool
    peak_drives: int
    wear_days: float | None  # until the first cell is due; None if no drive with a wear limit moved
    most_worn: Sequence[Coord]  # a few cells, the worst first
    work: float  # in simulated moves, which unlike seconds is the same on every machine
    first_refusal: str


class Trials:
    def __init__(self, file: Path | None, jobs: int) -> None:
        self._file, self._jobs = file, jobs
        self._known: dict[str, Measured] = {}
        if file:
            with suppress(OSError, ValueError, TypeError, AttributeError):  # it only saves time
                self._known = {key: Measured(**run) for key, run in json.loads(file.read_bytes()).items()}

    def run(self, runs: Sequence[tuple[Scenario, float]]) -> list[Measured]:
        """Simulate the scenarios. Each comes with the wait at which its run is given up."""
        names = [hashlib.sha256(repr(scenario).encode()).hexdigest()[:24] for scenario, _ in runs]
        wanted = zip(names, runs, strict=True)
        if new := {name: run for name, run in wanted if not self._cached(name, run[1])}:
            create_planner(runs[0][0].warehouse.planning)  # compiled once, and not by every worker
            results = Parallel(self._jobs)(delayed(_measure)(*run) for run in new.values())
            for (name, (_, give_up)), result in zip(new.items(), results, strict=True):
                self._known[f"{name} {give_up}" if result.cut_short else name] = result
            self._save()
        return [self._cached(name, run[1])[0] for name, run in zip(names, runs, strict=True)]

    def _cached(self, name: str, give_up: float) -> list[Measured]:
        """The stored result of a run. One that went to its end is valid for any wait limit."""
        return [self._known[key] for key in (f"{name} {give_up}", name) if key in self._known]

    def _save(self) -> None:
        if self._file:
            partial = self._file.with_name(f".{self._file.name}.partial")
            partial.write_text(json.dumps({key: asdict(run) for key, run in self._known.items()}))
            os.replace(partial, self._file)


def _measure(scenario: Scenario, give_up: float) -> Measured:
    collect_less_often()  # in a worker
    result = simulate(scenario, give_up=give_up)
    p95, days = (result.figures[name] for name in ("unload_wait_p95", "days_to_wear_limit"))
    done = result.figures["orders_done"]
    most_worn = sorted(result.wear, key=lambda at: -sum(result.wear[at]))[:40]
    return Measured(
        0.0 if math.isnan(p95) else p95,
        result.refusals,
        result.cut_short,
        int(result.figures["peak_drives"]),
        None if math.isnan(days) else days,
        most_worn,
        done * (result.figures["moves_per_order"] + _ORDER_WORK) if done else 0.0,
        result.first_refusal,
    )
