"""The `options` of a Modbus segment."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

from cellstore_core.errors import CellstoreError, Code
from cellstore_core.inputs.schema import Flaw, refuse, validated
from cellstore_core.inputs.wording import name_fault, show
from cellstore_core.layout.warehouse import Segment
from cellstore_core.modbus import maps, registers
from cellstore_core.runtime.libraries import pip_command, require

PYMODBUS = "3.16.1"
FEWEST_REGISTERS = 18  # in one request: enough for a header, a command or six slots
LONGEST_CYCLE = 0.5  # seconds; at twice this, the driver takes a controller's program for stopped

_TEXT = {"type": "string", "minLength": 1}
_TRUTH = {"type": "boolean"}
_SCHEMA: dict[str, Any] = {
    "type": "object",
    "additionalProperties": False,
    "properties": {
        "host": _TEXT,
        "port": {"type": "integer", "minimum": 1, "maximum": 65535},
        "serial": _TEXT,
        "baud": {"type": "integer", "minimum": 1200, "maximum": 4_000_000},
        "parity": {"type": "string", "enum": ["even", "odd", "none"]},
        "stop_bits": {"type": "integer", "minimum": 1, "maximum": 2},
        "local_echo": _TRUTH,
        "map": {"type": "integer", "minimum": 1, "maximum": 2},
        "input_registers": _TRUTH,
        "slots": {"type": "integer", "minimum": 1, "maximum": registers.MAX_SLOTS},
        "id_bytes": {"type": "integer", "minimum": 2, "maximum": registers.MAX_ID_BYTES},
        "scanners": {"type": "array", "items": _TEXT},
        "unit": {"type": "integer", "minimum": 0, "maximum": 255},
        "address": {"type": "integer", "minimum": 0, "maximum": registers.WORD},
        "max_registers": {"type": "integer", "minimum": FEWEST_REGISTERS, "maximum": 125},
        "rate": {"type": "number", "minimum": 1, "maximum": 1000},
        "timeout": {"type": "number", "minimum": 0.01, "maximum": 5},
        "simulated": _TRUTH,
        "emulate": _TRUTH,
        "manual_ports": _TRUTH,
        "cycle": {"type": "number", "minimum": 0, "maximum": LONGEST_CYCLE},
    },
}
_NEEDS = {
    "port": ("host",),
    **dict.fromkeys(("baud", "parity", "stop_bits", "local_echo"), ("serial",)),
    **dict.fromkeys(("unit", "address", "simulated"), ("host", "serial")),
}


@dataclass(frozen=True)
class Options:
    """A Modbus segment's options, with the defaults filled in."""

    host: str = ""
    port: int = 502
    serial: str = ""
    baud: int = 19200
    parity: str = "even"
    stop_bits: int = 1
    local_echo: bool = False  # the adapter hands back what it sends
    unit: int = 1
    map: int = maps.VERSION  # a file that names map 1 is told how to upgrade
    input_registers: bool = False  # hold what the controller writes
    slots: int = 0  # this and the next size a map that cellstore lays out; 0: to suit the segment
    id_bytes: int = 0
    scanners: tuple[str, ...] | None = None  # names of ports; None: as the controller shows
    address: int = 0  # added to every address of the map
    max_registers: int = 125  # in one request
    rate: float = 50.0  # polls a second, if the bus allows
    timeout: float = 0.5  # seconds for one answer
    simulated: bool = False  # what answers at the address is `cellstore emulate`
    emulate: bool = False  # ignore the address and run an emulator in the driver
    manual_ports: bool = False
    cycle: float = 0.0  # seconds of the emulator's own cycle; 0: it scans inside each request

    @property
    def own_emulator(self) -> bool:
        return self.emulate or not (self.host or self.serial)

    @property
    def place(self) -> str:
        return f"{self.serial or f'{self.host}:{self.port}'} unit {self.unit}"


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
