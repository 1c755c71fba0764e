"""The answer of `size`, in words and as JSON."""

from __future__ import annotations

import math
from typing import Any

from cellstore_core.cli.toolkit.columns import columns
from cellstore_core.inputs.wording import how_many
from cellstore_core.layout.grid import Layout
from cellstore_core.sizing.configuration import Configuration
from cellstore_core.sizing.limits import Limits
from cellstore_core.sizing.search import Attempt, Sizing
from cellstore_core.sizing.trials import Measured

_RELIEFS = {"space": "a tenth more cells", "ports": "twice the unload ports", "power": "no power limit"}


def progress_line(attempt: Attempt) -> str:
    config, run = attempt.config, attempt.measured
    power = f", {config.max_drives} drives at once" * bool(config.max_drives)
    ports = how_many(config.unloads, "unload port")
    orders = "all orders" if attempt.whole else "the busiest stretch"
    outcome = f"given up at {_outcome(run)}" if run.cut_short else _outcome(run)
    return f"cost {_cost(attempt)}, {_size(config)}, {ports}{power}, {orders}: {outcome}"


def as_text(sizing: Sizing, limits: Limits) -> str:
    best, peak = sizing.best, sizing.profile.peak
    assert best
    config, run, cells = best.config, best.measured, Layout(sizing.warehouse(best.config)).storage_cells
    faces = "on two opposite faces" if config.faces == "opposite" else "both kinds on both long faces"
    limit = f"the limit is {config.max_drives}" if config.max_drives else "unlimited"
    if not config.max_drives and (moves := sizing.requirements.like.motion.max_parallel):
        limit = f"the limit is {how_many(moves, 'move')}"
    waits = f"95% of the unloads at most {best.p95:.1f} s; the target is {sizing.requirements.p95:g} s"
    wear = f"the first cell is due for service after {_days(run.wear_days or 0.0)}"
    if math.isinf(min(sizing.requirements.like.wear_limit)):
        wear = "no wear_limit is stated; --like takes one from a warehouse file"
    elif not run.wear_days:
        wear = "none, since no drive with a limit moves"
    stock = how_many(peak, "container")
    rows = [
        ("cost", f"{_cost(best)}, or {best.cost / max(peak, 1):,.2f} for each container of the peak stock"),
        ("size", f"{_size(config)} cells; those that store are {peak / cells:.0%} full with {stock}"),
        ("drives", _drives(config)),
        ("ports", f"{config.loads} to load and {config.unloads} to unload, {faces}"),
        ("power", f"{best.drives} drives at once" + f", {limit}" * (best.drives != config.max_drives)),
        ("wait", waits if run.p95 else "the orders have no unloads, so the target decides nothing"),
        ("wear", wear),
        ("limited by", limits.limit),
    ]
    relieved = {"as chosen": limits.as_chosen} | {_RELIEFS[key]: r for key, r in limits.relieved.items()}
    runs = [(name, _outcome(each)) for name, each in relieved.items() if run.p95]
    if limits.failed_cell:
        outcome = _outcome(limits.with_failure) if limits.with_failure else "no room for the stock"
        runs.append((f"its busiest cell, {limits.failed_cell}, failed", outcome))
    which = "all" if sizing.is_short else "the busiest"
    header = (f"{which} {how_many(len(sizing.stretch.orders), 'order')}", "95% of the unloads")
    table = columns(header, runs, left=header[:1])
    return "\n".join([*(f"{name:<12}{text}" for name, text in rows), "", table])


def as_document(sizing: Sizing, limits: Limits | None, assumed: int) -> dict[str, Any]:
    document = {
        **(_attempt(sizing.best) if sizing.best else {"cost": None, "p95": None, "met": False}),
        "peak_stock": sizing.profile.peak,
        "assumed_stock": assumed,
        "tried": list(map(_attempt, sizing.tried)),
    }
    if limits:
        runs = {"as_chosen": limits.as_chosen, **limits.relieved, "failed_cell": limits.with_failure}
        stretch = {name: {"p95": run.p95, "refusals": run.refusals} for name, run in runs.items() if run}
        document |= {"limit": limits.limit, "failed_cell": limits.failed_cell, "busiest_stretch": stretch}
    return document


def nothing_meets(sizing: Sizing) -> str:
    if not sizing.ladder:
        return (
            f"no warehouse within the limits has room for {sizing.profile.peak:,} containers and its ports; "
            "raise --footprint or --height"
        )
    if worn := [each.measured.wear_days or 0.0 for each in sizing.tried if each.whole and each.quick_enough]:
        return (
            f"no warehouse that was tried lasts --wear-days: the best is due after {_days(max(worn))}. "
            "Raise --ports or lower --wear-days"
        )
    nearest = min((each for each in sizing.tried if each.whole), key=lambda each: each.p95)
    return (
        f"no warehouse that was tried meets the target of {sizing.requirements.p95:g} s. The nearest: "
        f"{progress_line(nearest)}. Raise --p95 or --ports, or relax the other limits"
    )


def _attempt(attempt: Attempt) -> dict[str, Any]:
    config, run = attempt.config, attempt.measured
    return {
        "cost": attempt.cost,
        "p95": attempt.p95 if attempt.p95 < math.inf else None,
        "met": attempt.met,
        "orders": "all" if attempt.whole else "stretch",
        "given_up": run.cut_short,
        "refusals": run.refusals,
        "size": config.extent,
        "drives": _drives(config),
        "ports": {"load": config.loads, "unload": config.unloads, "faces": config.faces},
        "max_drives": config.max_drives,
        "drives_at_once": attempt.drives,
        "days_to_wear_limit": run.wear_days if attempt.whole else None,
    }


def _size(config: Configuration) -> str:
    return "×".join(map(str, config.extent))


def _cost(attempt: Attempt) -> str:
    return f"{attempt.cost:,.12g}"


def _days(days: float) -> str:
    return f"{days:,.1f} days" if days >= 1 else f"{24 * days:.1f} hours"


def _drives(config: Configuration) -> str:
    cross, lift = config.lattice
    along, across = ("y", "x") if config.turned else ("x", "y")
    sideways = (
        f"{along} in every cell, {across} in one row of {cross}" if cross > 1 else "x and y in every cell"
    )
    lifts = "z in every cell" if lift == 1 else f"a lift every {lift} cells each way"
    return sideways + f", {lifts}" * (config.size[2] > 1)


def _outcome(run: Measured) -> str:
    wait = f"{run.p95:,.1f} s" if run.p95 else "no unloads"
    return wait + "".join(f", {count:,} {code}" for code, count in run.refusals.items())
