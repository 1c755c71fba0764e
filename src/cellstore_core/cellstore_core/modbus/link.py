"""Reading and writing registers over TCP or a serial line."""

from __future__ import annotations

import logging
import socket
import termios
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from pymodbus.client import ModbusTcpClient
from pymodbus.exceptions import ModbusException

from cellstore_core.modbus.options import Options
from cellstore_core.modbus.rtu import LineError, RtuClient

# It logs each failed attempt to connect; the driver reports the problem once.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)

_REFUSALS = {
    1: "it does not know this function; check `input_registers`",
    2: "it has no such registers; check `address`, `map`, `input_registers` and the size of its map",
    3: "it refuses the request's size; try a lower `max_registers`",
    11: "the gateway gets no answer; check `unit`",
}


class BusError(Exception):
    """A request failed. A write may have been carried out all the same."""


class RegisterLink:
    """A connection to one controller. It connects when needed, and never repeats a request."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self._client: Any = None

    def read(self, address: int, count: int) -> list[int]:
        client = self._connected()
        call = client.read_input_registers if self._options.input_registers else client.read_holding_registers
        words: list[int] = self._request(partial(call, count=count), address).registers
        if len(words) != count:
            self.close()
            raise BusError(f"it sent {len(words)} registers where {count} were asked for")
        return words

    def write(self, address: int, words: Sequence[int]) -> None:
        self._request(partial(self._connected().write_registers, values=[int(w) for w in words]), address)

    def close(self) -> None:
        if self._client is not None:
            self._client.close()
            self._client = None

    def _request(self, call: Callable[..., Any], address: int) -> Any:
        address += self._options.address
        try:
            answer = call(address, device_id=self._options.unit)
        except (LineError, ModbusException, OSError, termios.error) as error:
            self.close()  # or a late answer would be taken for that of the next request
            raise BusError(str(error) if isinstance(error, LineError) else "it does not answer") from error
        if answer.isError():
            reason = _REFUSALS.get(answer.exception_code, "it reports an error")
            raise BusError(f"{reason} (Modbus exception {answer.exception_code} at register {address})")
        return answer

    def _connected(self) -> Any:
        if self._client is None or not self._client.connected:
            try:
                self._client = RtuClient(self._options) if self._options.serial else self._open_tcp()
            except (OSError, ValueError, termios.error) as error:
                reason = getattr(error, "strerror", None) or error
                raise BusError(f"it cannot be reached ({reason})") from error
        return self._client

    # pymodbus would hide why a connection failed.
    def _open_tcp(self) -> ModbusTcpClient:
        options = self._options
        client = ModbusTcpClient(options.host, port=options.port, timeout=options.timeout, retries=0)
        client.socket = socket.create_connection((options.host, options.port), options.timeout)
        client.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return client
