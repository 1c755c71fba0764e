"""The map that cellstore lays out for a segment: for the emulator, and for the PLC programmer's tags."""

from __future__ import annotations

from cellstore_core.errors import InputError
from cellstore_core.inputs.wording import show, suggest
from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import Coord, Port, Segment
from cellstore_core.modbus import maps
from cellstore_core.modbus import registers as reg
from cellstore_core.modbus.options import Options

_FEWEST_SLOTS = 8  # to which a crowded map is cut
_ID_BYTES = 64  # a UUID with a prefix and a line end
_SHORT_ID_BYTES = 32
_MANY_SCANNERS = 8  # more than these get the short texts, to leave room for slots


def port_cells(layout: Layout, segment: Segment) -> dict[Coord, Port]:
    """The segment's port cells, closed ones included, in the order of their numbers."""
    return {at: port for at in segment.region if (port := layout.port_at(layout.index(at)))}


def scanner_cells(layout: Layout, segment: Segment, options: Options) -> list[Coord]:
    """The cells of the ports that `scanners` names, or else of all load ports. Raises InputError."""
    ports = port_cells(layout, segment)
    if options.scanners is None:
        return [at for at, port in ports.items() if port.kind != "unload"]
    names = sorted({port.name for port in ports.values()})
    for name in options.scanners:
        if name not in names:
            raise InputError(
                f"the options of segment {segment.name}: scanners: "
                f"{show(name)} is no port of this segment; {suggest(name, names)}"
            )
    return [at for at, port in ports.items() if port.name in options.scanners]


def transfers_at_once(layout: Layout, segment: Segment) -> int:
    cells = reg.Box(segment.region).count
    moves = layout.warehouse.motion.max_parallel or (cells + 1) // 2
    return min(moves + len(port_cells(layout, segment)), cells, reg.MAX_SLOTS)


def lay_out(layout: Layout, segment: Segment, options: Options) -> maps.RegisterMap:
    """The register map for a segment. Raises InputError if it does not fit behind `address`."""
    box = reg.Box(segment.region)
    scanners = min(len(scanner_cells(layout, segment, options)), reg.MAX_SCANNERS)
    id_bytes = options.id_bytes or (_ID_BYTES if scanners <= _MANY_SCANNERS else _SHORT_ID_BYTES)
    spare = _most_registers(box.count) - maps.packed(segment.region, 0, scanners, id_bytes, False).end
    fitting = max(spare // (reg.STATUS_SIZE + reg.COMMAND_SIZE), _FEWEST_SLOTS)
    slots = options.slots or min(transfers_at_once(layout, segment), fitting)
    laid_out = maps.packed(segment.region, slots, scanners, id_bytes, options.input_registers)
    if options.address + laid_out.end > reg.WORD + 1:
        raise InputError(
            f"the options of segment {segment.name}: its {laid_out.end:,} registers reach past the last one; "
            "lower `address`, `slots` or `id_bytes`"
        )
    return laid_out


def _most_registers(cells: int) -> int:
    """Under 1,024 for a small controller, and four more for each cell up to CODESYS's 4,096 at 1,000."""
    return max(1023, 4095 + 4 * (cells - 1000))
