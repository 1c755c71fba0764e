"""A controller with simulated cells, served over Modbus TCP or RTU from a thread of its own."""

from __future__ import annotations

import asyncio
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import closing
from typing import Any

from pymodbus.constants import ExcCodes
from pymodbus.exceptions import NoSuchIdException
from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from cellstore_core.driver.backend import Drive, Setting
from cellstore_core.errors import CellstoreError, Code
from cellstore_core.modbus import link  # noqa: F401  (it quietens pymodbus)
from cellstore_core.modbus.controller import Controller
from cellstore_core.modbus.options import Options
from cellstore_core.protocol.bus import Injection

_IDLE_CYCLE = 0.05  # seconds between scans when no request prompts one
_READ, _READ_INPUTS, _WRITE_ONE, _WRITE = 3, 4, 6, 16  # function codes


class Emulator:
    """Serves a controller where `options` would connect; with port 0, on a free one, which `port` gives.

    With `options.cycle`, requests only meet a copy of the registers, which is renewed as each cycle ends.
    """

    def __init__(
        self, setting: Setting, options: Options, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._options, self._clock = options, clock
        listening: Future[int] = Future()
        self._thread = threading.Thread(target=self._run, args=(setting, listening), daemon=True)
        self._thread.start()
        self.port = listening.result()

    def announce(self, drive: Drive) -> None:
        """Tell the simulation which containers a coming command is about."""
        self._controller.announced[drive.cells[0]] = drive

    def inject(self, injection: Injection) -> None:
        asyncio.run_coroutine_threadsafe(self._inject(injection), self._loop).result()

    def close(self) -> None:
        if self._thread.is_alive():
            self._loop.call_soon_threadsafe(self._closing.set)
            self._thread.join()

    def _run(self, setting: Setting, listening: Future[int]) -> None:
        try:
            # SQLite wants the contents opened by the thread that uses them.
            with closing(Controller(setting, self._options)) as self._controller:
                asyncio.run(self._serve(listening))
        except Exception as error:
            if listening.done():
                raise
            listening.set_exception(error)

    async def _serve(self, listening: Future[int]) -> None:
        self._loop, self._closing = asyncio.get_running_loop(), asyncio.Event()
        self._controller.scan(self._clock())
        self._publish()
        self._server = server = self._build_server()
        try:
            await server.serve_forever(background=True)
        except RuntimeError as error:
            message = f"cannot listen at {self._options.place}; is it in use, missing, or not yours to open?"
            raise CellstoreError(Code.UNREACHABLE, message) from error
        listening.set_result(0 if self._options.serial else server.transport.sockets[0].getsockname()[1])
        while not self._closing.is_set():
            self._controller.scan(self._clock())
            await asyncio.sleep(self._options.cycle or _IDLE_CYCLE)
            self._publish()
        await server.shutdown()

    def _publish(self) -> None:
        shown = self._controller.shown
        self._shown = shown.copy() if self._options.cycle else shown

    def _build_server(self) -> Any:
        options = self._options
        block = SimData(options.address, count=self._controller.map.end, datatype=DataType.REGISTERS)
        device = SimDevice(options.unit, [block], action=self._access)
        if not options.serial:
            return ModbusTcpServer(device, address=(options.host, options.port), ignore_missing_devices=True)
        return ModbusSerialServer(
            device,
            port=options.serial,
            baudrate=options.baud,
            parity=options.parity[0].upper(),
            stopbits=options.stop_bits,
            handle_local_echo=options.local_echo,
            ignore_missing_devices=True,
            trace_pdu=self._only_own_unit,
        )

    def _only_own_unit(self, sending: bool, pdu: Any) -> Any:
        """On a shared line, pymodbus would answer a request for another unit with an error."""
        return pdu if sending or pdu.dev_id == self._options.unit else None

    async def _access(
        self, function: int, start: int, address: int, count: int, registers: list[int], values: Any
    ) -> ExcCodes | None:
        controller, offset = self._controller, address - start
        self._raise_if_silent()
        inputs = controller.map.input_registers
        if function not in (_READ, _WRITE_ONE, _WRITE) and not (function == _READ_INPUTS and inputs):
            return ExcCodes.ILLEGAL_FUNCTION
        if count > self._options.max_registers:
            return ExcCodes.ILLEGAL_VALUE
        if values and not controller.write(offset, values):
            return ExcCodes.ILLEGAL_ADDRESS
        if not self._options.cycle:
            controller.scan(self._clock())
            self._raise_if_silent()
        drivers = function != _READ_INPUTS if inputs else offset in controller.map.driver_run
        words = (controller.memory if drivers else self._shown)[offset : offset + count]
        if len(words) < count:
            return ExcCodes.ILLEGAL_ADDRESS
        registers[offset : offset + count] = words
        return None

    def _raise_if_silent(self) -> None:
        if self._controller.silent:
            raise NoSuchIdException("silent")  # the one way to keep the server from answering

    async def _inject(self, injection: Injection) -> None:
        self._controller.inject(injection, self._clock())
        self._publish()
        if injection.fault in ("reboot", "offline") and not self._options.serial:
            for connection in list(self._server.active_connections.values()):
                connection.close()
