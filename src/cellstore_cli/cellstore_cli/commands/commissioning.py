"""The commands that test a new segment, and that inject faults into simulated ones."""

from __future__ import annotations

import time
from argparse import Namespace
from collections.abc import Iterator
from typing import TYPE_CHECKING

from cellstore_cli.declaring import JSON, act_fields, argument, cell, command, flag, named, one_of
from cellstore_cli.flags import stated
from cellstore_cli.showing import clock, place, print_json
from cellstore_core.cli.toolkit.arguments import between
from cellstore_core.errors import CellstoreError, Code, InputError, require
from cellstore_core.inputs.wording import how_many, printable, show, suggest
from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import Coord, Segment, Warehouse
from cellstore_core.orders.checks import check_cell
from cellstore_core.orders.model import Container
from cellstore_core.protocol.acts import ACT_FORMS, ACTS, Verb
from cellstore_core.protocol.bus import Injection
from cellstore_core.protocol.record import Cause, Phase, Snapshot
from cellstore_core.record.documents import under_way
from cellstore_core.record.queries import segment_at, warehouse_in_force

if TYPE_CHECKING:
    from cellstore_client import Client

_POLL = 0.2  # seconds
_MARKS = {(True, True): "#", (False, False): ".", (True, False): "?", (False, True): "!"}  # sensed, on record
_LEGEND = "# occupied   . empty   ? sensed, but not on record   ! on record, but not sensed"
_FAULTS = {
    "jam": "transfers through the cell stick; with no cell, each segment's next one does",
    "slow": "transfers take --factor times as long",
    "blind": "the cell's sensor sees nothing",
    "put": "a container appears in the cell",
    "remove": "the cell's container is lifted out",
    "offline": "the segment drops off the bus",
    "reboot": "its controller starts anew",
    "disable": "the safety circuit takes the drives' enable away",
    "clear": "ends the cell's faults; with no cell, all of the segment's",
}
_AT_A_CELL = ("blind", "put", "remove")


def _segments(warehouse: Warehouse, name: str) -> list[Segment]:
    chosen = [segment for segment in warehouse.bus_segments if name in ("", segment.name)]
    if not chosen:
        known = (segment.name for segment in warehouse.bus_segments)
        raise CellstoreError(Code.WRONG_CELL, f"there is no segment {show(name)}; {suggest(name, known)}")
    return chosen


@command(
    named("segment", "SEGMENT", "only this one"),
    one_of(JSON, flag("--watch", "then print each change, until Ctrl-C")),
)
def sensors(client: Client, args: Namespace) -> None:
    """Show what the sensors see, beside the record."""
    snapshot = client.excerpt(parts=["containers", "sensors"]).snapshot
    layout = Layout(warehouse_in_force(snapshot))
    segments = _segments(layout.warehouse, args.segment)
    problems = {status.name: status.problem for status in snapshot.condition.segments}
    if args.json:
        print_json([_document(snapshot, segment, problems.get(segment.name, "")) for segment in segments])
        return
    for segment in segments:
        problem = problems.get(segment.name)
        print(printable(f"segment {segment.name}: {problem or 'answers'}"))
        if not problem:
            print("\n".join(_floors(layout, snapshot, segment)))
    print(_LEGEND, flush=True)
    sensed = set(snapshot.sensors)
    while args.watch:
        time.sleep(_POLL)
        before, sensed = sensed, set(client.excerpt(parts=["sensors"]).snapshot.sensors)
        for at in sorted(before ^ sensed):
            if any(at in segment.region for segment in segments):
                print(
                    f"{clock(time.time())}  {place(at)}  {'occupied' if at in sensed else 'empty'}",
                    flush=True,
                )


def _document(snapshot: Snapshot, segment: Segment, problem: str) -> dict[str, object]:
    return {
        "segment": segment.name,
        "problem": problem,
        "sensors": sorted(at for at in snapshot.sensors if at in segment.region),
        "recorded": sorted(c.at for c in snapshot.containers if c.at and c.at in segment.region),
    }


def _floors(layout: Layout, snapshot: Snapshot, segment: Segment) -> Iterator[str]:
    """Each floor from above, with x to the right and y upwards."""
    sensed, recorded = set(snapshot.sensors), {container.at for container in snapshot.containers}
    xs, ys, zs = (range(a, b + 1) for a, b in zip(segment.region.low, segment.region.high, strict=True))
    width = len(str(xs[-1])) + 1

    def mark(at: Coord) -> str:
        return _MARKS[at in sensed, at in recorded] if layout.present[layout.index(at)] else " "

    for z in zs:
        yield f"{f'z={z}':<7}x" + "".join(f"{x:>{width}}" for x in xs)
        for y in reversed(ys):
            yield f"{f'y={y}':>7} " + "".join(f"{mark((x, y, z)):>{width}}" for x in xs)


@command(act_fields(Verb.JOG), flag("--raw", ACTS[Verb.RAW_JOG].help), act=Verb.JOG)
def jog(client: Client, args: Namespace) -> str:
    started = client.operate(stated(ACT_FORMS[Verb.RAW_JOG if args.raw else Verb.JOG], args))
    cells = (args.at, args.to)
    while True:
        snapshot = client.excerpt(parts=["transfers", "sensors"]).snapshot
        transfer = next((t for t in under_way(snapshot) if t.cells == cells and not t.order), None)
        if transfer is None:
            break
        silent = any(segment.problem for segment in snapshot.condition.segments)
        if transfer.phase is Phase.STUCK or (transfer.phase is Phase.UNKNOWN and silent):
            raise CellstoreError(Code.NOT_NOW, transfer.reason)
        time.sleep(_POLL)
    seen = ", ".join(f"{place(at)} is {'occupied' if at in snapshot.sensors else 'empty'}" for at in cells)
    faults = [b.reason for b in snapshot.condition.blocks if b.at in cells and b.cause is Cause.FAULT]
    stayed = not args.raw and args.at in snapshot.sensors and args.to not in snapshot.sensors
    if faults or stayed:
        raise CellstoreError(Code.NOT_NOW, f"the jog did not succeed: {'; '.join([*faults[:1], seen])}")
    return f"{started}\nfinished; the sensors say that {seen}"


@command(
    argument(
        "fault", choices=_FAULTS, metavar="FAULT", help="; ".join(f"{k} ({v})" for k, v in _FAULTS.items())
    ),
    one_of(
        cell("--at", "the cell"), named("--segment", "NAME", "the segment; every simulated one by default")
    ),
    argument("--factor", type=between(float, 1, 1e9), default=2.0, metavar="N", help="for slow (2)"),
    named("--container", "ID", "for put: its id; a container of that id is lifted from its segment"),
)
def inject(client: Client, args: Namespace) -> str:
    """Make a fault happen in simulated cells."""
    if args.fault in _AT_A_CELL and not args.at:
        raise InputError(f"{args.fault} needs a cell; give it with --at X Y Z")
    snapshot = client.excerpt(parts=["announcements"]).snapshot
    warehouse = warehouse_in_force(snapshot)
    if args.at:
        check_cell(Layout(warehouse), args.at)
    chosen = [segment_at(warehouse, args.at)] if args.at else _segments(warehouse, args.segment)
    real = {status.name for status in snapshot.condition.segments if not status.simulated}
    names = [segment.name for segment in chosen if segment.name not in real]
    require(names, f"segment {chosen[0].name} has real cells, which take no injection", Code.NOT_NOW)
    injection = Injection(args.fault, (args.at,) if args.at else (), args.factor * (args.fault == "slow"))
    if args.fault == "put":
        injection = Injection("put", containers=(Container(args.container, args.at),))
    for name in names:
        client.inject(name, injection)
    where = f"segment {names[0]}" if len(names) == 1 else how_many(len(names), "segment")
    return f"injected {args.fault} {f'at {place(args.at)} ' * bool(args.at)}in {where}"
