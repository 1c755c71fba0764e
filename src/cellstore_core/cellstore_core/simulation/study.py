"""Comparing scenarios over several seeds, on every core or on a cluster."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from scipy.special import stdtrit

from cellstore_core.errors import InputError
from cellstore_core.inputs.wording import suggest
from cellstore_core.layout.document import from_document, to_document
from cellstore_core.layout.warehouse import Coord, Motion, Operation, Planning, Region, Warehouse
from cellstore_core.planning.registry import create_planner
from cellstore_core.runtime.progress import Reporter
from cellstore_core.simulation.demand import Pattern, Workload, leaves_to_chance, without_cells
from cellstore_core.simulation.meter import FIGURES, Result
from cellstore_core.simulation.run import Scenario, simulate

_OF_PATTERN = [field.name for field in fields(Pattern)]
_OF_SCENARIO = [field.name for field in fields(Scenario) if field.type in ("int", "float")]
# Keys of the warehouse file that need no section in front of them.
_SECTION_OF = {
    field.name: section
    for section, kind in (("motion", Motion), ("planning", Planning), ("operation", Operation))
    for field in fields(kind)
}


@dataclass(frozen=True)
class Estimate:
    """A mean over seeds, with its 95% interval."""

    mean: float
    margin: float  # half of the 95% confidence interval; NaN from a single run

    @classmethod
    def of(cls, values: Sequence[float]) -> Estimate:
        known = np.array([value for value in values if not math.isnan(value)])
        if len(known) < 2:
            return cls(float(known[0]) if len(known) else math.nan, math.nan)
        margin = stdtrit(len(known) - 1, 0.975) * known.std(ddof=1) / math.sqrt(len(known))
        return cls(float(known.mean()), float(margin))

    def __str__(self) -> str:
        if math.isnan(self.mean):
            return "-"
        digits = 0 if self.mean >= 100 or self.mean.is_integer() else 1 if self.mean >= 10 else 2
        return f"{self.mean:,.{digits}f}" + (
            "" if math.isnan(self.margin) else f" ± {self.margin:,.{digits}f}"
        )

    def document(self) -> dict[str, float | None]:
        return {
            name: None if math.isnan(v) else v for name, v in (("mean", self.mean), ("margin", self.margin))
        }


@dataclass(frozen=True)
class Summary:
    """The runs of one scenario."""

    label: str
    scenario: Scenario
    runs: list[Result]

    @property
    def figures(self) -> dict[str, Estimate]:
        return {name: Estimate.of([run.figures[name] for run in self.runs]) for name in FIGURES}


def with_setting(scenario: Scenario, key: str, value: Any) -> Scenario:
    """Change one setting of the demand, the run or the warehouse file. `ports` keeps so many of each kind."""
    if key in _OF_SCENARIO:
        return replace(scenario, **{key: value})
    if key == "size":
        demand = without_cells(scenario.demand) if isinstance(scenario.demand, Workload) else scenario.demand
        return replace(scenario, warehouse=_with_size(scenario.warehouse, value), demand=demand)
    if key in _OF_PATTERN:
        if not isinstance(scenario.demand, Pattern) and key != "fill":
            raise InputError(f"{key} is a setting of made-up demand, and these orders come from a file")
        return replace(scenario, demand=replace(scenario.demand, **{key: value}))
    if key == "ports":
        return replace(scenario, warehouse=_with_ports(scenario.warehouse, value))
    if key == "slots":
        ports = tuple(replace(port, slots=value) for port in scenario.warehouse.ports)
        return replace(scenario, warehouse=replace(scenario.warehouse, ports=ports))
    document = to_document(scenario.warehouse)
    section, _, name = key.rpartition(".")
    section = section or _SECTION_OF.get(key, "")
    if not section and key not in ("wear_limit", "max_mass"):
        known = [*_OF_PATTERN, *_OF_SCENARIO, "ports", "slots", "size", *_SECTION_OF]
        known += ["wear_limit", "max_mass", "weights.wear"]
        raise InputError(f"there is no setting {key!r}; {suggest(key, known)}")
    if not isinstance(part := document.setdefault(section, {}) if section else document, dict):
        raise InputError(f"{section} cannot be varied; compare several warehouse files instead")
    part[name] = value
    return replace(scenario, warehouse=from_document(document, f"the setting {key}={value}"))


def _with_size(warehouse: Warehouse, text: str) -> Warehouse:
    """Ports keep their faces, and their places on them in proportion."""
    if not (match := re.fullmatch(r"(\d{1,7})[x×](\d{1,7})[x×](\d{1,7})", text.casefold(), re.ASCII)):
        raise InputError(f"size={text}: give the cells along x, y and z, such as size=10x8x5,12x8x5")
    if warehouse.cells or warehouse.aisles:
        raise InputError(
            "size cannot be varied in a file with cells or aisles; compare several files instead"
        )
    size = tuple(map(int, match.groups()))

    def scaled(at: Coord) -> Coord:
        spans = zip(at, warehouse.size, size, strict=True)
        x, y, z = (round(place * (new - 1) / max(old - 1, 1)) for place, old, new in spans)
        return x, y, z

    ports = (replace(p, region=Region(scaled(p.region.low), scaled(p.region.high))) for p in warehouse.ports)
    document = to_document(replace(warehouse, ports=tuple(ports), segments=()))
    return from_document(document | {"size": list(size)}, f"the setting size={text}")


def _with_ports(warehouse: Warehouse, count: int) -> Warehouse:
    kinds = [port.kind for port in warehouse.ports]
    if count > (most := max(map(kinds.count, kinds), default=0)):
        raise InputError(f"ports={count}: the warehouse file has at most {most} of one kind; add more to it")
    kept = (port for place, port in enumerate(warehouse.ports) if kinds[:place].count(port.kind) < count)
    return replace(warehouse, ports=tuple(kept))


def variants(bases: dict[str, Scenario], settings: dict[str, list[Any]]) -> dict[str, Scenario]:
    """Every base with every combination of the settings' values, by label."""
    found = {}
    for (name, scenario), *values in itertools.product(bases.items(), *settings.values()):
        words = [name] if len(bases) > 1 or not settings else []
        for key, value in zip(settings, values, strict=True):
            scenario = with_setting(scenario, key, value)
            words.append(f"{key}={format(value, 'g') if isinstance(value, float) else str(value).lower()}")
        found[", ".join(words)] = scenario
    return found


def compare(scenarios: dict[str, Scenario], seeds: Sequence[int], jobs: int = -1) -> list[Summary]:
    """Run each scenario with each seed. Any joblib back end may take the runs, a Dask cluster too."""
    chance = {label: leaves_to_chance(s.demand) or bool(s.failures) for label, s in scenarios.items()}
    runs = [(label, seed) for label in scenarios for seed in (seeds if chance[label] else seeds[:1])]
    for planning in {scenario.warehouse.planning for scenario in scenarios.values()}:
        create_planner(planning)  # compiled once here, and not by every worker at the same time
    results = Parallel(1 if len(runs) == 1 else jobs)(
        delayed(simulate)(scenarios[label], seed, Reporter(f"run {number} of {len(runs)}"))
        for number, (label, seed) in enumerate(runs, 1)
    )
    return [
        Summary(
            label, scenario, [result for run, result in zip(runs, results, strict=True) if run[0] == label]
        )
        for label, scenario in scenarios.items()
    ]
