"""Runs the checks on one segment."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from cellstore_core.conformance.checks import CHECKS
from cellstore_core.conformance.trial import NotTried, RuleViolation, Trial
from cellstore_core.driver.backend import Backend, Setting
from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import Port, Region, Segment, Warehouse

# For simulated back ends: every axis, room for a train, a port and a neighbouring segment.
SAMPLE = Warehouse(
    size=(4, 2, 2),
    ports=(Port("door", "both", Region((0, 0, 0), (0, 0, 0))),),
    segments=(Segment("tested", Region((0, 0, 0), (2, 1, 1))), Segment("next", Region((3, 0, 0), (3, 1, 1)))),
)


@dataclass(frozen=True)
class Verdict:
    """How one check ended."""

    check: str
    outcome: str  # passed, failed or skipped
    reason: str = ""


def conform(
    kind: type[Backend],
    warehouse: Warehouse = SAMPLE,
    segment: Segment = SAMPLE.segments[0],
    *,
    speed: float = 1.0,
    patience: float = 60.0,
    ports: bool = False,
) -> Iterator[Verdict]:
    """Move containers about in the segment. After a failure nothing more is moved.

    Simulated cells live in a temporary folder. Real ports are tried only with `ports`, as somebody has
    to present a container and take one away, each within `patience` seconds.
    """
    # The neighbours are not run, and a simulator must not take them for its own.
    segments = (segment if s.name == segment.name else replace(s, driver="") for s in warehouse.bus_segments)
    layout = Layout(replace(warehouse, segments=tuple(segments)))
    kind.check(layout, segment)
    with tempfile.TemporaryDirectory(prefix="cellstore-") as folder:
        setting = Setting(layout, segment, Path(folder), speed)
        with kind.bench(setting):
            trial = Trial(kind, setting, patience, ports or kind.simulates(segment))
            try:
                yield from _verdicts(trial)
            finally:
                trial.backend.close()


def _verdicts(trial: Trial) -> Iterator[Verdict]:
    failed = False
    for name, check in CHECKS.items():
        verdict = Verdict(name, "skipped", "an earlier check failed")
        try:
            if not failed:
                check(trial)
                reading = trial.until(lambda reading: True, "the cells to answer")
                if wrong := trial.sensed(reading) ^ trial.names.keys():
                    raise RuleViolation(f"afterwards the sensors at {sorted(wrong)} are wrong")
                verdict = Verdict(name, "passed")
        except NotTried as reason:
            verdict = Verdict(name, "skipped", str(reason))
        except RuleViolation as violation:
            verdict, failed = Verdict(name, "failed", str(violation)), True
        yield verdict
