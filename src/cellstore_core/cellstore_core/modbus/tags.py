"""A segment's register map as a PLC programmer needs it: a table of tags, and IEC 61131-3 declarations."""

from __future__ import annotations

import itertools
import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import get_type_hints

from cellstore_core.layout.grid import Layout
from cellstore_core.layout.warehouse import Coord, Segment
from cellstore_core.modbus import registers as reg
from cellstore_core.modbus.maps import VERSION
from cellstore_core.modbus.options import read_options
from cellstore_core.modbus.registers import Word
from cellstore_core.modbus.sizing import lay_out, port_cells, scanner_cells

COLUMNS = ("segment", "tag", "table", "address", "bit", "registers", "type", "writer", "value", "comment")
_LONGEST_PREFIX = 16  # characters; older PLCs allow a name 32 or 40


@dataclass(frozen=True)
class _Struct:
    """A structure of registers, such as a slot or the header."""

    name: str
    words: tuple[Word, ...]

    @staticmethod
    def of(name: str, record: type) -> _Struct:
        """From the words with which the fields of a record are annotated."""
        hints = get_type_hints(record, include_extras=True)
        return _Struct(name, tuple(hint.__metadata__[0] for hint in hints.values()))


@dataclass(frozen=True)
class _Area:
    """Records of one kind that follow each other; `count` is None for one that is no array."""

    record: _Struct
    address: int
    count: int | None
    writer: str = "controller"


_HEADER = _Struct.of("Header", reg.Header)
_BITS = _Struct(
    "Bits",
    (
        Word("Sensor", "a container stands in the cell", "WORD"),
        Word("Request", "the outside offers a container or will take one", "WORD"),
        Word("Ready", "an enter or exit is running", "WORD"),
    ),
)
_FAULT_BITS = _Struct("FaultBits", (Word("Faulted", "the fault code of the cell is not 0", "WORD"),))
_SCAN_HEAD = (
    Word("Cell", "the cell of the scanner; 65535 if the entry is not in use"),
    Word("Length", "the bytes of the whole label; 0 if nothing was read"),
)
_CELL = _Struct("Cell", (Word("FaultCode", "latched until a reset"),))


def prefixes(segments: Iterable[Segment]) -> dict[str, str]:
    """By name, how each segment's tags begin. They have no underscore, so no two segments' tags can meet."""
    found: dict[str, str] = {}
    taken: set[str] = set()  # identifiers ignore case
    for segment in segments:
        plain = re.sub("[^A-Za-z0-9]", "", unicodedata.normalize("NFKD", segment.name))
        stem = (plain if plain[:1].isalpha() else f"Segment{plain}")[:_LONGEST_PREFIX]
        numbered = (f"{stem}{number}" for number in itertools.count(2))
        found[segment.name] = next(n for n in itertools.chain([stem], numbered) if n.lower() not in taken)
        taken.add(found[segment.name].lower())
    return found


class SegmentTags:
    """The names of all that one segment's controller and its driver exchange."""

    def __init__(self, layout: Layout, segment: Segment, prefix: str) -> None:
        options = read_options(segment)
        self._segment, self._prefix, self._base = segment, prefix, options.address
        self.map = where = lay_out(layout, segment, options)
        self._ports = port_cells(layout, segment)
        self._present = {
            where.box.number(at): at for at in segment.region if layout.present[layout.index(at)]
        }
        scanners = scanner_cells(layout, segment, options)
        self._scanners = scanners if len(scanners) == where.scanners else []  # otherwise they share entries
        header = dict(zip(_HEADER.words, where.header(0, 0, 0, 0, 0), strict=True))
        self._constants = {word: header[word] for word in (_HEADER.words[0], *_HEADER.words[6:])}

    def _areas(self) -> list[_Area]:
        where = self.map
        text = Word("Text", "UTF-8, the first byte of each two in the high half", "WORD", where.text_size)
        areas = [
            _Area(_HEADER, 0, None),
            _Area(_BITS, reg.HEADER_SIZE, where.box.words),
            _Area(_Struct.of("Slot", reg.SlotStatus), where.status(0), where.slots),
            _Area(_FAULT_BITS, where.fault_words, where.box.words),
            _Area(_Struct("Scan", _SCAN_HEAD), where.scan_head(0), where.scanners),
            _Area(_Struct("Label", (text,)), where.scan_text(0), where.scanners),
            _Area(_CELL, where.fault(0), where.box.count),
            _Area(_Struct.of("Pulse", reg.DriverPulse), where.pulse, None, "driver"),
            _Area(_Struct.of("Command", reg.SlotCommand), where.command(0), where.slots, "driver"),
        ]
        return [area for area in areas if area.count != 0]

    def _table(self, area: _Area) -> str:
        return "input" if self.map.input_registers and area.writer == "controller" else "holding"

    def _describe(self, at: Coord) -> str:
        port = f", port {self._ports[at].name}" if at in self._ports else ""
        return f"cell {self.map.box.number(at)} at {' '.join(map(str, at))}{port}"

    def rows(self) -> Iterator[tuple[str | int | None, ...]]:
        """The tags, under COLUMNS. Absent cells have none, and only ports have request and ready bits."""
        for area in self._areas():
            address = self._base + area.address
            for index, word in itertools.product(range(area.count or 1), area.record.words):
                for name, bit, value, comment in self._tags(area, index, word):
                    kind = word.type if bit is None else "BOOL"
                    tag, where = f"{self._prefix}_{name}", (self._table(area), address, bit, word.count)
                    yield self._segment.name, tag, *where, kind, area.writer, value, comment
                address += word.count

    def _tags(self, area: _Area, index: int, word: Word) -> Iterator[tuple[str, int | None, int | None, str]]:
        """The name, bit, constant value and comment of each tag in one word of a record."""
        if area.record not in (_BITS, _FAULT_BITS, _CELL):
            name = f"{area.record.name}{'' if area.count is None else index}_{word.name}"
            if word is _SCAN_HEAD[0] and self._scanners:
                at = self._scanners[index]
                yield name, None, self.map.box.number(at), f"the scanner of {self._describe(at)}"
            else:
                yield name, None, self._constants.get(word), word.comment
            return
        for number in [index] if area.record is _CELL else range(16 * index, 16 * index + 16):
            if (cell := self._present.get(number)) and (cell in self._ports or word not in _BITS.words[1:]):
                name = "_".join(map(str, (word.name, *cell)))
                bit = None if area.record is _CELL else number % 16
                yield name, bit, None, f"{self._describe(cell)}: {word.comment}"

    def declarations(self) -> str:
        """Structured text, in the syntax of the standard's second edition."""
        prefix, areas, region = self._prefix, self._areas(), self._segment.region
        box = f"cells {list(region.low)} to {list(region.high)}"
        lines = [_comment(f"Segment {self._segment.name}: map {VERSION}, {box}")]
        lines += [_comment(self._describe(at)) for at in self._ports]
        for area in areas:
            lines += _structure(f"{prefix}_{area.record.name}Type", map(self._member, area.record.words))
        variables = []
        for writer, registers in (("controller", range(self.map.shown_end)), ("driver", self.map.driver_run)):
            name, run = f"{prefix}_{writer.title()}", [area for area in areas if area.writer == writer]
            lines += _structure(f"{name}Run", (member for area in run for member in self._area_members(area)))
            first, last = self._base + registers[0], self._base + registers[-1]
            span = f"{self._table(run[0])} registers {first} to {last}"
            variables.append(f"    {name} : {name}Run; {_comment(f'{span}, written by the {writer}')}")
        return "\n".join([*lines, "", "VAR_GLOBAL", *variables, "END_VAR"])

    def _member(self, word: Word) -> str:
        kind = word.type if word.name != "Text" else f"ARRAY [0..{word.count - 1}] OF {word.type}"
        value = f" := {self._constants[word]}" if word in self._constants else ""
        return f"{word.name} : {kind}{value}; {_comment(word.comment)}"

    def _area_members(self, area: _Area) -> Iterator[str]:
        name, kind = area.record.name, f"{self._prefix}_{area.record.name}Type"
        if name == "Scan":
            # Left at 0, an entry would stand for a scanner at cell 0, and not every compiler can give
            # initial values to an array of structures.
            cells = [self.map.box.number(at) for at in self._scanners] or [reg.NO_CELL] * self.map.scanners
            for entry, cell in enumerate(cells):
                where = _comment(f"from register {self._base + self.map.scan_head(entry)}")
                yield f"{name}{entry} : {kind} := (Cell := {cell}); {where}"
            return
        if area.count is not None:
            kind = f"ARRAY [0..{area.count - 1}] OF {kind}"
        bits = "; cell n has bit n MOD 16 of word n / 16" if area.record in (_BITS, _FAULT_BITS) else ""
        yield f"{name} : {kind}; {_comment(f'from register {self._base + area.address}{bits}')}"


def _structure(name: str, members: Iterable[str]) -> list[str]:
    indented = (f"    {member}" for member in members)
    return ["", f"TYPE {name} :", "STRUCT", *indented, "END_STRUCT;", "END_TYPE"]


def _comment(text: str) -> str:
    """Whatever a name holds, it can neither end the comment nor open a pragma in it."""
    safe = "".join(c if c.isalnum() or c in " _-+.,:;/[]" else "?" for c in text)
    return f"(* {safe.replace('//', '/?')} *)"
