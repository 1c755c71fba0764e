"""Serve a segment's simulated cells over Modbus, as its controller would.

It listens at the address that the warehouse file gives the segment, unless --listen or --serial names
another. Lines on standard input make things happen to the cells: `put X Y Z [ID]`, `offer X Y Z [ID]`,
`remove X Y Z`, `jam [X Y Z]`, `blind X Y Z`, `offline`, `reboot`, `disable` and `clear`.
"""

from __future__ import annotations

import argparse
import signal
import sys
import threading
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from cellstore_core.cli.toolkit.arguments import between
from cellstore_core.errors import CellstoreError, InputError

if TYPE_CHECKING:
    from cellstore_core.modbus.emulator import Emulator
    from cellstore_core.protocol.bus import Injection


def configure(parser: argparse.ArgumentParser) -> None:
    from cellstore_core.modbus.options import LONGEST_CYCLE

    parser.add_argument("warehouse", help="the warehouse file")
    parser.add_argument("--segment", help="which segment, if there are several")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--listen", metavar="[HOST:]PORT", type=_address, help="HOST is 127.0.0.1 if left out")
    where.add_argument("--serial", metavar="DEVICE", help="speak RTU on this serial port")
    parser.add_argument("--local-echo", action="store_true", help="this end's RS-485 adapter echoes")
    parser.add_argument(
        "--cycle",
        metavar="SECONDS",
        type=between(float, 0, LONGEST_CYCLE),
        help="scan in a cycle of its own, as a PLC does; 0 scans inside each request",
    )
    parser.add_argument("--state", metavar="DIR", type=Path, help="keep the cells' contents in this folder")


def run(args: argparse.Namespace) -> int:
    from cellstore_core.driver.backend import Setting
    from cellstore_core.driver.registry import pick_segment
    from cellstore_core.layout.file import read_warehouse
    from cellstore_core.layout.grid import Layout
    from cellstore_core.modbus.options import read_options, require_libraries

    warehouse = read_warehouse(args.warehouse)
    segment = pick_segment(warehouse, args.segment, "modbus")
    options = read_options(segment)
    if args.listen:
        options = replace(options, host=args.listen[0], port=args.listen[1], serial="")
    elif args.serial:
        options = replace(options, serial=args.serial)
    elif not (options.host or options.serial):
        raise InputError(f"segment {segment.name} has no address; add --listen PORT or --serial DEVICE")
    if args.local_echo and not options.serial:
        raise InputError("--local-echo means nothing without a serial line; add --serial DEVICE")
    # The file's `local_echo` is about the driver's adapter.
    cycle = options.cycle if args.cycle is None else args.cycle
    options = replace(options, local_echo=args.local_echo, cycle=cycle)
    require_libraries(bool(options.serial))
    from cellstore_core.modbus.emulator import Emulator

    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    signal.signal(signal.SIGTTIN, signal.SIG_IGN)  # in the background, reading the terminal would suspend it
    with closing(Emulator(Setting(Layout(warehouse), segment, args.state), options)) as emulator:
        print(f"ready: segment {segment.name} at {replace(options, port=emulator.port).place}", flush=True)
        threading.Thread(target=_obey_input, args=(emulator,), daemon=True).start()
        stop.wait()
    return 0


def _address(text: str) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    return host.strip("[]") or "127.0.0.1", between(int, 0, 65535)(port)


def _obey_input(emulator: Emulator) -> None:
    # Unbuffered, since Python cannot exit while a thread holds the lock of sys.stdin.
    with suppress(OSError), open(0, "rb", buffering=0, closefd=False) as lines:
        for line in lines:
            try:
                if words := line.decode(errors="replace").strip().split(maxsplit=4):
                    emulator.inject(_injection(words))
            except CellstoreError as error:
                print(error, file=sys.stderr)


def _injection(words: list[str]) -> Injection:
    from cellstore_core.orders.model import Container
    from cellstore_core.protocol.bus import Injection

    fault, *rest = words
    if not rest and fault not in ("put", "offer", "remove", "blind"):
        return Injection(fault)
    try:
        x, y, z = map(int, rest[:3])
    except ValueError:
        raise InputError(f"name a cell by three whole numbers, as in: {fault} 0 0 0") from None
    if fault in ("put", "offer"):
        return Injection(fault, containers=(Container("".join(rest[3:]), (x, y, z)),))
    return Injection(fault, ((x, y, z),))
