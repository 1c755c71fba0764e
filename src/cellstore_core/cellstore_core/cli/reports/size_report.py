"""The answer of `size`, in words, as JSON and as a page."""

from __future__ import annotations

import html
import math
from dataclasses import replace
from typing import Any

from cellstore_core.cli.toolkit.columns import columns
from cellstore_core.cli.toolkit.page import html_page, html_picture, html_table
from cellstore_core.inputs.wording import how_many, show
from cellstore_core.layout.grid import Layout
from cellstore_core.simulation.meter import OUTBOUND
from cellstore_core.simulation.staff import Period, Roster
from cellstore_core.sizing.configuration import Configuration
from cellstore_core.sizing.estimate import Estimator
from cellstore_core.sizing.limits import MOST_GROWTH, Limits
from cellstore_core.sizing.operation import energy, staffing
from cellstore_core.sizing.search import Attempt, Sizing
from cellstore_core.sizing.target import Measure, Service, Target
from cellstore_core.sizing.trials import Measured

_Table = tuple[list[str], list[list[str]]]
_TERMS = {
    Measure.P95: "The service is the time that 95% of the unloads and shipments wait at most. A wait lasts"
    " until a person has the container, or else to the order's end.",
    Measure.ON_TIME: "The service is the share of the shipments with a due time that are picked by then.",
    Measure.LINES_PER_HOUR: "The service is the lines an hour of all stations, with all orders waiting from"
    " the start, until the last one ends.",
}


def progress_line(sizing: Sizing, attempt: Attempt) -> str:
    return f"cost {_cost(attempt)}, {_name(sizing, attempt.config)}, {_outcome(sizing, attempt)}"


def as_text(sizing: Sizing, limits: Limits) -> str:
    header, rows = _what_ifs(sizing, limits)
    facts = (f"{name:<12}{text}" for name, text in _facts(sizing, limits))
    return "\n".join([*facts, "", columns(header, rows, left=header[:1])])


def as_page(sizing: Sizing, limits: Limits) -> str:
    """One HTML file that needs nothing else."""
    from cellstore_core.pictures.sizing import design_figure, service_figure, staffing_figure

    best, requirements = _best(sizing), sizing.requirements
    facts = "".join(f"<dt>{name}</dt><dd>{html.escape(text)}</dd>" for name, text in _facts(sizing, limits))
    runs = [
        [f"{number}: {_name(sizing, each.config)}", _cost(each), _outcome(sizing, each)]
        for number, each in enumerate(sizing.tried, 1)
    ]
    parts = [
        f"<dl>{facts}</dl>",
        html_picture("The design", design_figure(Layout(sizing.warehouse(best.config)))),
        html_picture("Cost against service", service_figure(sizing)),
        f"<p>{_TERMS[requirements.target.measure]}</p>",
        html_table(["warehouse", "cost", "service"], runs),
    ]
    if best.measured.visits:
        parts.append(html_picture("Staffing by the hour", staffing_figure(staffing(sizing, best))))
    parts += ["<h2>As demand grows</h2>", html_table(["what fails", "when"], _failures(sizing, limits))]
    parts += ["<h2>With one thing changed</h2>", html_table(*_what_ifs(sizing, limits))]
    return html_page("A warehouse for your orders", parts)


def as_document(sizing: Sizing, limits: Limits | None, assumed: int) -> dict[str, Any]:
    best, measure = sizing.best, sizing.requirements.target.measure
    document = {
        **(_attempt(sizing, best) if best else {"cost": None, "p95": None, measure: None, "met": False}),
        "peak_stock": sizing.peak,
        "assumed_stock": assumed,
        "person_floor": sizing.floor.value if sizing.floor.strain else None,
        "tried": [_attempt(sizing, each) for each in sizing.tried],
    }
    if best and limits:
        key = "visits_per_hour" if sizing.is_probed else measure
        document |= {
            "limit": limits.limit,
            "failed_cell": limits.failed_cell,
            "busiest_stretch": {
                name: {"p95": each.run.p95, key: each.service.value, "refusals": each.run.refusals}
                for name, each in limits.what_ifs.items()
            },
            "without_machine": limits.without_machine and limits.without_machine.value,
            "growth": {"stock": limits.stock_growth, "orders": _finite(limits.order_growth)},
            "energy": energy(sizing, best)._asdict(),
            "staffing": [hour._asdict() for hour in staffing(sizing, best)] if best.measured.visits else [],
        }
    return document


def nothing_meets(sizing: Sizing) -> str:
    requirements, target = sizing.requirements, sizing.requirements.target
    relax = f"relax --{target.measure.replace('_', '-')}"
    workload = sizing.profile.workload
    hopeless = [r.order_id for time, r in workload.orders if 0 < r.due <= workload.start + time]
    dated = sum(request.due > 0 for _, request in workload.orders)
    if target.measure is Measure.ON_TIME and len(hopeless) > (1 - target.level) * dated:
        return (
            f"no warehouse meets the target of {target}, since {len(hopeless):,} of {dated:,} shipments "
            f"come no sooner than they are due, such as {show(hopeless[0])}. Correct those times, or {relax}"
        )
    if sizing.floor.strain > 1:
        return (
            f"the person sets the limit, so no warehouse meets the target of {target}: at "
            f"{requirements.handling:g} s for each container, none could do better than "
            f"{target.describe(sizing.floor.value)}. Split long shipments, lower --handling, or {relax}"
        )
    if not sizing.ladder:
        return (
            f"no warehouse within the limits has room for {sizing.peak:,} containers and its ports; "
            "raise --footprint or --height"
        )
    if worn := [each.measured.wear_days or 0.0 for each in sizing.tried if each.whole and each.quick_enough]:
        return (
            f"no warehouse that was tried lasts --wear-days: the best is due after {_days(max(worn))}. "
            "Raise --ports or lower --wear-days"
        )
    generous = next(each for each in sizing.tried if each.whole and each.config == sizing.ladder[-1].config)
    return (
        f"no warehouse that was tried meets the target of {target}, not even the most generous within the "
        f"limits: {progress_line(sizing, generous)}. {_remedy(sizing, generous.config)}, or {relax}"
    )


def _remedy(sizing: Sizing, generous: Configuration) -> str:
    requirements, stations = sizing.requirements, generous.unloads
    people, more = (sizing.estimator.without_machine(count) for count in (stations, 2 * stations))
    always = Estimator(sizing.profile, replace(requirements, roster=Roster())).without_machine(stations)
    all_named = all(request.port for _, request in sizing.profile.workload.orders if request.op in OUTBOUND)
    more_ports = "Raise --ports" if stations >= requirements.ports else "Raise --footprint, for more ports"
    if all_named:
        return "Every order names its port, so further ports do not help. Name more ports or none"
    if people.strain > 1 >= always.strain:
        return "The working hours set the limit. Lengthen --shifts"
    if people.strain > 1 and sizing.required_ports.two_way and requirements.handling:
        remedy = more_ports if more.strain < people.strain else "Lower --handling"
        return f"The people set the limit; {_without_machine(sizing, people)}. {remedy}"
    if more.strain < people.strain:
        return more_ports
    limits = (*requirements.footprint, requirements.height)
    if any(cells >= most for cells, most in zip(generous.extent, limits, strict=True)):
        return "Raise --footprint or --height"
    return "The containers' travel sets the limit. State quicker drives with --like"


def _without_machine(sizing: Sizing, service: Service) -> str:
    reached = sizing.requirements.target.describe(service.value)
    return f"if they never waited for a container, they would reach about {reached}"


def _best(sizing: Sizing) -> Attempt:
    assert sizing.best
    return sizing.best


def _facts(sizing: Sizing, limits: Limits) -> list[tuple[str, str]]:
    best, peak, requirements = _best(sizing), sizing.peak, sizing.requirements
    config, target = best.config, requirements.target
    cells, used = Layout(sizing.warehouse(config)).storage_cells, energy(sizing, best)
    limit = f"the limit is {config.max_drives}" if config.max_drives else "unlimited"
    if not config.max_drives and (moves := requirements.like.motion.max_parallel):
        limit = f"the limit is {how_many(moves, 'move')}"
    service = f"{target.describe(best.service.value)}; the target is {target}"
    if target.measure is Measure.P95:
        service = f"95% of the unloads wait at most {service}"
    values = [each.value for each in best.others]
    ends = dict.fromkeys(map(target.describe, (min(values), max(values))))
    spread = f"{' to '.join(ends)}, in {how_many(len(values), 'run')}"
    limited = limits.limit
    if limits.without_machine and limited == "people":
        limited += f"; {_without_machine(sizing, limits.without_machine)}"
    period = "for these orders" if target.measure is Measure.LINES_PER_HOUR else "a day"
    stock, rating = how_many(peak, "container"), f"if a drive takes {requirements.drive_watts:g} W"
    rows = [
        ("cost", f"{_cost(best)}, or {best.cost / max(peak, 1):,.2f} for each container of the peak stock"),
        ("size", f"{_size(config)} cells; those that store are {peak / cells:.0%} full with {stock}"),
        ("drives", _drives(config)),
        ("ports", _ports(sizing, config)),
        ("people", _people(sizing, config) if sizing.required_ports.two_way else ""),
        (
            "power",
            f"{best.drives} drives at once" + (f", {limit}" if best.drives != config.max_drives else ""),
        ),
        (
            "energy",
            f"{used.kwh_a_day:,.2f} kWh {period} and {used.peak_kw:,.2f} kW at the peak, {rating}",
        ),
        (
            "service",
            service if best.measured.p95 else "the orders have no unloads, so the target decides nothing",
        ),
        ("other days" if sizing.other_days else "reshuffled", spread if best.measured.p95 else ""),
        ("wear", _wear(sizing, best.measured)),
        ("limited by", limited),
        ("growth", "{} {}".format(*_failures(sizing, limits)[0])),
    ]
    return [(name, text) for name, text in rows if text]


def _failures(sizing: Sizing, limits: Limits) -> list[list[str]]:
    """What fails first comes first."""
    orders = f"with about {limits.order_growth - 1:.0%} more work at the same times, by estimate"
    if math.isinf(limits.order_growth):
        orders = f"not before {MOST_GROWTH:g} times the work, by estimate"
    ports = "stations" if sizing.required_ports.two_way else "ports"
    rows = [
        (limits.stock_growth, ["the cells are full", f"with {limits.stock_growth - 1:.0%} more stock"]),
        (limits.order_growth, [f"the {ports} miss the target", orders]),
    ]
    return [row for _, row in sorted(rows)]


def _what_ifs(sizing: Sizing, limits: Limits) -> _Table:
    orders, target = sizing.stretch.orders, sizing.requirements.target
    header = [f"{'all' if sizing.is_short else 'the busiest'} {how_many(len(orders), 'order')}", "service"]
    if sizing.is_probed:
        header = [f"a backlog of {sum(len(request.lines) for _, request in orders)} lines", "visits an hour"]
    rows = [
        [change, (f"{service.value:,.0f}" if sizing.is_probed else _margin(target, service)) + _refused(run)]
        for change, run, service in limits.what_ifs.values()
    ]
    if limits.failed_cell and "failed_cell" not in limits.what_ifs:
        rows.append([f"its busiest cell, {limits.failed_cell}, failed", "no room for the stock"])
    return header, rows


def _margin(target: Target, service: Service) -> str:
    """A share on time stays at 100% however much time is to spare, so that is said too."""
    used = f", in {service.strain:.0%} of the time allowed"
    return target.describe(service.value) + used * (target.measure is Measure.ON_TIME and service.strain <= 1)


def _attempt(sizing: Sizing, attempt: Attempt) -> dict[str, Any]:
    config, run, served = attempt.config, attempt.measured, attempt.service.strain < math.inf
    return {
        "cost": attempt.cost,
        "p95": run.p95 if served and attempt.whole else None,
        sizing.requirements.target.measure.value: attempt.service.value if served else None,
        "other_demand": [each.value for each in attempt.others],
        "met": attempt.met,
        "orders": "all" if attempt.whole else "stretch",
        "given_up": run.cut_short,
        "refusals": run.refusals,
        "size": config.extent,
        "drives": _drives(config),
        "ports": {"load": config.loads, "unload": config.unloads, "faces": config.faces},
        "slots": config.slots or None,
        "shifts": list(map(_period, sizing.requirements.roster_with(config.shift).shifts)),
        "staffed_hours": sizing.staffed_hours(config),
        "max_drives": config.max_drives,
        "drives_at_once": attempt.drives,
        "days_to_wear_limit": run.wear_days if attempt.whole else None,
    }


def _name(sizing: Sizing, config: Configuration) -> str:
    parts = [
        _size(config),
        how_many(config.unloads, "station" if sizing.required_ports.two_way else "unload port"),
    ]
    parts += [how_many(config.slots, "slot")] if config.slots else []
    parts += [_period(config.shift)] if config.shift else []
    parts += [f"{config.max_drives} drives at once"] if config.max_drives else []
    return ", ".join(parts)


def _outcome(sizing: Sizing, attempt: Attempt) -> str:
    target, run = sizing.requirements.target, attempt.measured
    service = target.describe(attempt.service.value) + _refused(run)
    if not attempt.whole:
        return f"from a short run: {service}"
    others = f", on other demand {target.describe(max(attempt.others).value)}" if attempt.others else ""
    return f"all orders: {'given up at ' if run.cut_short else ''}{service}{others}"


def _ports(sizing: Sizing, config: Configuration) -> str:
    if sizing.required_ports.two_way:
        slots = f" of {how_many(config.slots, 'slot')}" if config.slots else ""
        return (
            how_many(config.unloads, "station")
            + slots
            + (f", and {config.loads} to load" if config.loads else "")
        )
    faces = "on two opposite faces" if config.faces == "opposite" else "both kinds on both long faces"
    return f"{config.loads} to load and {config.unloads} to unload, {faces}"


def _people(sizing: Sizing, config: Configuration) -> str:
    shifts = " and ".join(map(_period, sizing.requirements.roster_with(config.shift).shifts))
    hours = sizing.staffed_hours(config)
    staffed = f"{hours:g} staffed hour{'s' * (hours != 1)} a day"
    return f"one at each station, {shifts or 'round the clock'}: {staffed}"


def _wear(sizing: Sizing, run: Measured) -> str:
    if math.isinf(min(sizing.requirements.like.wear_limit)):
        return "no wear_limit is stated; --like takes one from a warehouse file"
    if not run.wear_days:
        return "none, since no drive with a limit moves"
    return f"the first cell is due for service after {_days(run.wear_days)}"


def _period(period: Period) -> str:
    return "-".join(f"{seconds // 3600:02}:{seconds // 60 % 60:02}" for seconds in period)


def _finite(value: float) -> float | None:
    return value if value < math.inf else None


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
    return f"{sideways}, {lifts}" if config.size[2] > 1 else sideways


def _refused(run: Measured) -> str:
    short = f", {how_many(run.short_lines, 'line')} short" if run.short_lines else ""
    return "".join(f", {count:,} {code}" for code, count in run.refusals.items()) + short
