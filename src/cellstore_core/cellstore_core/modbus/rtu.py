"""A serial line under pymodbus's client: taking turns on it, waiting as long as it needs, and its echo."""

from __future__ import annotations

import fcntl
import os
import select
import time
from typing import Any

from pymodbus.client import ModbusSerialClient
from pymodbus.framer import FramerRTU

from cellstore_core.modbus.options import Options
from cellstore_core.modbus.timing import LineTimes

_WRITE = 16  # the function code
_ERROR_BIT = 0x80  # in an answer's function code
_SHORT_ANSWER = 5  # bytes: an error, or the answer to a read without its registers
_WRITE_ANSWER = 8
_LONGEST_FRAME = 256


class LineError(Exception):
    """No proper answer came, for the reason in the message."""


class RtuClient(ModbusSerialClient):
    """A serial client that shares its port and times each frame by its size, which pymodbus's does not."""

    def __init__(self, options: Options) -> None:
        import serial

        super().__init__(options.serial, baudrate=options.baud, timeout=options.timeout, retries=0)
        self._options, self._wire = options, LineTimes(options)
        self._request = b""
        with open(options.serial, "rb", buffering=0, opener=_open_terminal) as line:
            fcntl.flock(line, fcntl.LOCK_EX)  # opening a port discards its input, which may be another's
            self.socket = self._port = serial.Serial(
                options.serial,
                options.baud,
                parity=options.parity[0].upper(),
                stopbits=options.stop_bits,
                timeout=0,
                write_timeout=options.timeout,
            )

    def execute(self, no_response_expected: bool, request: Any) -> Any:
        """Drivers whose controllers share the line take turns on it, a request at a time."""
        fcntl.flock(self._port.fileno(), fcntl.LOCK_EX)
        try:
            time.sleep(self._wire.gap)
            return super().execute(no_response_expected, request)
        finally:
            if self._port.is_open:
                fcntl.flock(self._port.fileno(), fcntl.LOCK_UN)
            time.sleep(self._wire.gap / 4)  # lets a waiting driver take the lock before this one asks again

    def send(self, request: bytes, addr: Any = None) -> int:
        self._port.reset_input_buffer()
        self._request = request
        return self._port.write(request) or 0

    def recv(self, size: int | None) -> bytes:
        """The whole answer to the last request, and nothing else."""
        request, options = self._request, self._options
        registers = int.from_bytes(request[4:6])
        on_the_wire = self._wire.write(registers) if request[1] == _WRITE else self._wire.read(registers)
        deadline = time.monotonic() + on_the_wire + options.timeout
        heard = rest = b""
        answer = None
        while answer is None and (left := deadline - time.monotonic()) > 0:
            if select.select([self._port], [], [], left)[0]:
                # Whatever came before the last two frames is noise.
                heard = (heard + self._port.read(_LONGEST_FRAME))[-3 * _LONGEST_FRAME :]
                rest = heard.partition(request)[2] if request in heard else heard
                answer = _answer_in(rest, request)
        # Only now, so that the controller has finished its answer before anybody sends again.
        if request in heard and not options.local_echo:
            raise LineError("the adapter echoes what is sent; add the option `local_echo: true`")
        if answer is not None:
            return answer
        if rest:
            raise LineError("its answer is garbled; check `baud`, `parity`, `stop_bits` and the wiring")
        raise LineError("it does not answer")


def _answer_in(heard: bytes, request: bytes) -> bytes | None:
    """The first whole frame that answers the request. A line that turns round may put noise before it."""
    unit, function = request[:2]
    for start in range(len(heard) - _SHORT_ANSWER + 1):
        if heard[start] != unit or heard[start + 1] & ~_ERROR_BIT != function:
            continue
        size = _SHORT_ANSWER
        if heard[start + 1] == function:
            size = _WRITE_ANSWER if function == _WRITE else _SHORT_ANSWER + heard[start + 2]
        frame = heard[start : start + size]
        whole = len(frame) == size and FramerRTU.check_CRC(frame[:-2], int.from_bytes(frame[-2:]))
        if whole and not request.startswith(frame):  # or it may be the start of an echo
            return frame
    return None


def _open_terminal(path: str, flags: int) -> int:
    return os.open(path, flags | os.O_NOCTTY | os.O_NONBLOCK)
