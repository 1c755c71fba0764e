"""The constants of the search. Costs are in typical moves and times in sideways moves."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass
class Tuning:
    width: int = 24
    joint_work: int = 40000
    choices: int = 3
    reach: int = 120
    load_reach: int = 200
    margin: float = 8.0
    patience: int = 3
    lead: float = 0.0
    exact_work: int = 4_000_000
    step_cost: float = 1.5
    step_time: float = 1.0
    haste_alone: float = 12.0
    haste_busy: float = 2.0
    haste_cost: float = 0.5
    blocking: float = 0.0
    p_out: float = 0.0
    p_in: float = 0.0
    peak: float = 0.0


TUNING = Tuning()
