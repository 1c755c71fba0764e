"""The `options` of a Modbus segment."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Annotated, Any, get_type_hints

from cellstore_core.errors import CellstoreError, Code
from cellstore_core.inputs.schema import Flaw, closed_object, refuse, validated
from cellstore_core.inputs.wording import name_fault, show
from cellstore_core.layout.warehouse import Segment
from cellstore_core.modbus import maps, registers
from cellstore_core.runtime.libraries import pip_command, require

PYMODBUS = "3.16.1"
FEWEST_REGISTERS = 18  # in one request: enough for a header, a command or six slots
LONGEST_CYCLE = 0.5  # seconds; at twice this, the driver takes a controller's program for stopped

_TEXT = {"type": "string", "minLength": 1}
_Truth = Annotated[bool, {"type": "boolean"}]


def _within(kind: str, low: float, high: float) -> dict[str, Any]:
    return {"type": kind, "minimum": low, "maximum": high}


_NEEDS = {
    "port": ("host",),
    **dict.fromkeys(("baud", "parity", "stop_bits", "local_echo"), ("serial",)),
    **dict.fromkeys(("unit", "address", "simulated"), ("host", "serial")),
}


@dataclass(frozen=True)
class Options:
    """A Modbus segment's options, each with its JSON Schema and its default."""

    host: Annotated[str, _TEXT] = ""
    port: Annotated[int, _within("integer", 1, 65535)] = 502
    serial: Annotated[str, _TEXT] = ""
    baud: Annotated[int, _within("integer", 1200, 4_000_000)] = 19200
    parity: Annotated[str, {"type": "string", "enum": ["even", "odd", "none"]}] = "even"
    stop_bits: Annotated[int, _within("integer", 1, 2)] = 1
    local_echo: _Truth = False  # the adapter hands back what it sends
    map: Annotated[int, _within("integer", 1, 2)] = maps.VERSION  # one that names 1 is told how to upgrade
    input_registers: _Truth = False  # hold what the controller writes
    # These two size a map that cellstore lays out; 0: to suit the segment.
    slots: Annotated[int, _within("integer", 1, registers.MAX_SLOTS)] = 0
    id_bytes: Annotated[int, _within("integer", 2, registers.MAX_ID_BYTES)] = 0
    # Names of ports; None: as the controller shows.
    scanners: Annotated[tuple[str, ...] | None, {"type": "array", "items": _TEXT}] = None
    unit: Annotated[int, _within("integer", 0, 255)] = 1
    address: Annotated[int, _within("integer", 0, registers.WORD)] = 0  # added to every address of the map
    max_registers: Annotated[int, _within("integer", FEWEST_REGISTERS, 125)] = 125  # in one request
    rate: Annotated[float, _within("number", 1, 1000)] = 50.0  # polls a second, if the bus allows
    timeout: Annotated[float, _within("number", 0.01, 5)] = 0.5  # seconds for one answer
    simulated: _Truth = False  # what answers at the address is `cellstore emulate`
    emulate: _Truth = False  # ignore the address and run an emulator in the driver
    manual_ports: _Truth = False
    # Seconds of the emulator's own cycle; 0: it scans inside each request.
    cycle: Annotated[float, _within("number", 0, LONGEST_CYCLE)] = 0.0

    @property
    def own_emulator(self) -> bool:
        return self.emulate or not (self.host or self.serial)

    @property
    def place(self) -> str:
        return f"{self.serial or f'{self.host}:{self.port}'} unit {self.unit}"


_SCHEMA = closed_object(
    {name: hint.__metadata__[0] for name, hint in get_type_hints(Options, include_extras=True).items()}
)


def read_options(segment: Segment) -> Options:
    """The checked options of a Modbus segment. Raises InputError."""
    source = f"the options of segment {segment.name}"
    stated = validated(segment.options, _SCHEMA, source)
    refuse(_faults(stated, segment), source)
    lists = {key: tuple(value) for key, value in stated.items() if isinstance(value, list | tuple)}
    return Options(**{**stated, **lists})


def upgrade_notice(segment: Segment) -> str:
    """What to do about a segment that names map 1; empty for any other."""
    return f"segment {segment.name}: {maps.MAP_1_UPGRADE}" if segment.options.get("map") == 1 else ""


def _faults(stated: Mapping[str, Any], segment: Segment) -> Iterator[Flaw]:
    if "host" in stated and "serial" in stated:
        yield Flaw((), "host and serial exclude each other; keep one")
    for key in ("host", "serial"):
        if key in stated and (fault := name_fault(stated[key])):
            yield Flaw((key,), fault)
    if "/" in (host := stated.get("host", "")) or host.count(":") == 1:
        yield Flaw(("host",), "must be a bare name or address; give the number as `port`")
    elif host and not all(0 < len(label) < 64 for label in host.removesuffix(".").split(".")):
        yield Flaw(("host",), f"{show(host)} is no host name; look for a doubled dot")
    for key, needed in _NEEDS.items():
        if key in stated and not stated.keys() & needed:
            yield Flaw((key,), f"means nothing without {' or '.join(needed)}; add that, or remove this")
    if "serial" in stated and not 1 <= stated.get("unit", 1) <= 247:
        yield Flaw(("unit",), "must be from 1 to 247 on a serial line")
    if stated.get("id_bytes", 0) % 2:
        yield Flaw(("id_bytes",), "must be even, since a register holds two bytes")
    cells = registers.Box(segment.region).count
    if cells > registers.MAX_CELLS or max(segment.region.high) > registers.WORD:
        limits = f"{registers.MAX_CELLS:,} cells, at coordinates up to {registers.WORD:,}"
        yield Flaw((), f"one controller has at most {limits}, and this has {cells:,}; use more segments")
        return
    least = maps.smallest(segment.region, stated.get("input_registers", False))
    if stated.get("address", 0) > (most := registers.WORD + 1 - least.end):
        yield Flaw(("address",), f"puts the end of the map past the last register; use {most} or less")


def require_libraries(serial: bool) -> None:
    from importlib import metadata

    found = metadata.version("pymodbus") if find_spec("pymodbus") else ""
    if found.split(".")[:2] != PYMODBUS.split(".")[:2] or (serial and not find_spec("serial")):
        raise CellstoreError(
            Code.INVALID,
            f"Modbus needs pymodbus {PYMODBUS}{' and pyserial' if serial else ''}"
            f"{f' (pymodbus {found} is installed)' if found else ''}. "
            f"Use ./run, or: {pip_command(f'pymodbus=={PYMODBUS}', 'pyserial')}",
        )
    require("pymodbus.client", "Modbus", f"pymodbus=={PYMODBUS}")
