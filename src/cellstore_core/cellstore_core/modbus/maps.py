"""Where each record lies in the register map. Addresses count from 0."""

from __future__ import annotations

from dataclasses import dataclass, replace

from cellstore_core.layout.warehouse import Region
from cellstore_core.modbus import registers as reg

VERSION = 2
MAP_1_UPGRADE = (
    "register map 1 is no longer supported; program the controller for map 2 from the tags that "
    "`cellstore modbus-map` prints, and remove the option `map`"
)


@dataclass(frozen=True)
class RegisterMap:
    """The addresses that follow from a controller's header."""

    box: reg.Box
    slots: int
    scanners: int
    id_bytes: int
    pulse: int  # the first register that the driver writes
    input_registers: bool  # what the controller writes is in a table of its own

    @classmethod
    def of(cls, header: reg.Header, input_registers: bool) -> RegisterMap:
        box = reg.Box(header.region)
        return cls(box, header.slots, header.scanners, header.id_bytes, header.driver_run, input_registers)

    def header(self, boot: int, heartbeat: int, plant: int, trips: int, notes: int) -> reg.Header:
        sizes = (self.slots, self.scanners, *self.box.region.low, *self.box.shape, self.id_bytes, self.pulse)
        return reg.Header(VERSION, boot, heartbeat, plant, trips, notes, *sizes)

    @property
    def polled(self) -> int:
        """The size of the header and the bit words, which every poll reads."""
        return reg.HEADER_SIZE + reg.BIT_FIELDS * self.box.words

    @property
    def text_size(self) -> int:
        return self.id_bytes // 2

    def status(self, slot: int) -> int:
        return self.polled + slot * reg.STATUS_SIZE

    @property
    def fault_words(self) -> int:
        return self.status(self.slots)

    def scan_head(self, entry: int) -> int:
        return self.fault_words + self.box.words + entry * reg.SCAN_HEAD_SIZE

    def scan_text(self, entry: int) -> int:
        return self.scan_head(self.scanners) + entry * self.text_size

    def fault(self, cell: int) -> int:
        return self.scan_text(self.scanners) + cell

    def command(self, slot: int) -> int:
        return self.pulse + reg.PULSE_SIZE + slot * reg.COMMAND_SIZE

    @property
    def shown_end(self) -> int:
        """One past the last register that the controller writes."""
        return self.fault(self.box.count)

    @property
    def driver_run(self) -> range:
        return range(self.pulse, self.command(self.slots))

    @property
    def end(self) -> int:
        return max(self.shown_end, self.driver_run.stop)

    @property
    def flaw(self) -> str:
        """Why no controller can have this map, if none can."""
        for what, value, least, most in (
            ("slots", self.slots, 1, reg.MAX_SLOTS),
            ("scan entries", self.scanners, 0, reg.MAX_SCANNERS),
            ("bytes for a scanned id", self.id_bytes, 2, reg.MAX_ID_BYTES),
        ):
            if not least <= value <= most:
                return f"has {value} {what}, where {least} to {most} are allowed"
        if self.id_bytes % 2:
            return f"has {self.id_bytes} bytes for a scanned id, which is not an even number"
        if not self.input_registers and self.pulse < self.shown_end:
            return (
                f"puts the driver's run at {self.pulse}, inside the {self.shown_end} registers of its own; "
                "check register 15 and `input_registers`"
            )
        return ""


def packed(region: Region, slots: int, scanners: int, id_bytes: int, input_registers: bool) -> RegisterMap:
    """The map with the driver's run at the first holding register that is free."""
    sized = RegisterMap(reg.Box(region), slots, scanners, id_bytes, 0, input_registers)
    return sized if input_registers else replace(sized, pulse=sized.shown_end)


def smallest(region: Region, input_registers: bool) -> RegisterMap:
    return packed(region, 1, 0, 2, input_registers)
