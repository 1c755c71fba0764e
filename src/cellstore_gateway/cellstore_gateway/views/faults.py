"""What has gone wrong, as a person counts it: one jam is one fault, whatever it blocks."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from cellstore_core.layout.warehouse import Coord, Region, Warehouse
from cellstore_core.motion.step import Kind
from cellstore_core.protocol.record import Block, Cause, Mode, Phase, Snapshot, Transfer
from cellstore_core.reasons import DOUBTS, Why, is_because


@dataclass(frozen=True)
class Offer:
    """An act that fits: its route, and as much of its body as is known."""

    act: str
    body: dict[str, Any]


@dataclass(frozen=True)
class Fault:
    """One thing that needs a person, in the box from `at` to `to`."""

    key: str
    kind: str
    title: str
    reason: str
    at: Coord | None = None
    to: Coord | None = None
    acts: tuple[Offer, ...] = ()


@dataclass(frozen=True)
class Outage:
    """A box of cells that an operator has taken out of service."""

    at: Coord
    to: Coord
    axes: str
    emptying: bool
    reason: str


def faults(snapshot: Snapshot, warehouse: Warehouse, planner: str = "") -> Iterator[Fault]:
    """Every fault, the widest first. `planner` is that node's trouble. A snapshot of transfers is enough."""
    condition = snapshot.condition
    if planner:
        yield Fault("planner", "planner", "No orders are being planned", planner)
    if is_because(condition.why, *DOUBTS):
        restored = is_because(condition.why, Why.RESTORED)
        title = "Restored from a backup" if restored else "The record may be wrong"
        verify = () if is_because(condition.why, Why.NO_RECORD) else (Offer("verify", {}),)
        offers = (Offer("accept-positions", {}), *verify)
        yield Fault("restored", "restored", title, condition.reason, acts=offers)
    regions = {segment.name: segment.region for segment in warehouse.bus_segments}
    silent = {s.name: s.problem for s in condition.segments if s.problem and s.name in regions}
    for name, problem in silent.items():
        region = regions[name]
        yield Fault(
            f"segment {name}", "segment", f"Segment {name} is not in use", problem, region.low, region.high
        )
    explained: set[Coord] = set()
    for transfer in snapshot.transfers:
        if transfer.phase not in (Phase.STUCK, Phase.UNKNOWN):
            continue
        # What a stop or a silent segment has interrupted goes on by itself afterwards.
        cut_off = any(at in regions[name] for name in silent for at in transfer.cells)
        if transfer.faulted or not (cut_off or condition.mode is Mode.STOPPED):
            explained.update(transfer.cells)
            yield _halted_transfer(transfer)
    blocks = [block for block in condition.blocks if block.at not in explained]
    for (_, reason, _), box in _boxes_by_cause(block for block in blocks if block.cause is Cause.FAULT):
        reset = Offer("reset-fault", {"at": box.low, "to": box.high})
        yield Fault(f"fault {box.low}", "fault", "A drive has a fault", reason, box.low, box.high, (reset,))
    yield from _disagreements([block for block in blocks if block.cause is Cause.MISMATCH])
    for block in blocks:
        if block.cause is Cause.UNIDENTIFIED:
            port = next((port.name for port in warehouse.ports if block.at in port.region), "")
            load = Offer("orders", {"op": "load", "port": port})
            title = f"An unknown container at port {port}"
            yield Fault(
                f"unidentified {block.at}", "unidentified", title, block.reason, block.at, block.at, (load,)
            )


def outages(blocks: Iterable[Block]) -> list[Outage]:
    wanted = (block for block in blocks if block.cause in (Cause.OUT_OF_SERVICE, Cause.EMPTYING))
    return [
        Outage(box.low, box.high, axes, cause is Cause.EMPTYING, reason)
        for (cause, reason, axes), box in _boxes_by_cause(wanted)
    ]


def _halted_transfer(transfer: Transfer) -> Fault:
    names, stuck = ", ".join(transfer.containers) or "A raw jog", transfer.phase is Phase.STUCK
    acts: list[Offer] = []
    if stuck and transfer.kind is Kind.MOVE:
        acts += [Offer(act, {"container": transfer.containers[0]}) for act in ("retry", "reverse")]
    if transfer.containers:
        # Of a train, only the person knows which container is meant.
        named = {"container": transfer.containers[0]} if len(transfer.containers) == 1 else {}
        if transfer.kind is Kind.ENTER:
            acts.append(Offer("locate", named | {"at": transfer.cells[0]}))
        else:
            acts += [Offer("locate", named), Offer("write-off", named)]
    title = f"{names} is stuck" if stuck else f"The transfer of {names} is in doubt"
    ends = sorted(transfer.cells)
    return Fault(
        f"transfer {transfer.id}", transfer.phase, title, transfer.reason, ends[0], ends[-1], tuple(acts)
    )


def _disagreements(blocks: list[Block]) -> Iterator[Fault]:
    missing = {b.at: b.why.facts["container"] for b in blocks if b.why and b.why.kind is Why.UNSEEN}
    # With one container missing and one unknown, it has most likely been moved by hand.
    guess: dict[str, Any] = {}
    if (len(missing), len(blocks)) == (1, 2):
        found_at = next(block.at for block in blocks if block.at not in missing)
        guess = {"container": next(iter(missing.values())), "at": found_at}
    for block in blocks:
        if name := missing.get(block.at):
            title = f"{name} is missing"
            acts = Offer("locate", guess | {"container": name}), Offer("write-off", {"container": name})
        else:
            title = "A container that is not on record"
            found = {"at": block.at}
            acts = Offer("locate", guess | found), Offer("register", {"containers": [found]})
        yield Fault(f"mismatch {block.at}", "mismatch", title, block.reason, block.at, block.at, acts)


def _boxes_by_cause(blocks: Iterable[Block]) -> Iterator[tuple[tuple[Cause, str, str], Region]]:
    groups: dict[tuple[Cause, str, str], list[Coord]] = defaultdict(list)
    for block in blocks:
        groups[block.cause, block.reason, block.axes].append(block.at)
    return ((key, box) for key, cells in groups.items() for box in boxes(cells))


def boxes(cells: Iterable[Coord]) -> list[Region]:
    """Boxes that cover these cells and no other, so that an act on one touches nothing else."""
    found = {at: at for at in cells}  # the high corner of each, by its low one
    for axis in range(3):
        for low in sorted(found):
            while low in found:
                beyond = _with(low, axis, found[low][axis] + 1)
                if beyond not in found or _with(found[beyond], axis, 0) != _with(found[low], axis, 0):
                    break
                found[low] = found.pop(beyond)
    return [Region(low, high) for low, high in sorted(found.items())]


def _with(at: Coord, axis: int, value: int) -> Coord:
    x, y, z = (value if place == axis else old for place, old in enumerate(at))
    return x, y, z
