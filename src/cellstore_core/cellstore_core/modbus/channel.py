"""Requests to one controller, with the driver's heartbeat kept going between them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Protocol

from cellstore_core.modbus import registers as reg
from cellstore_core.modbus.timing import Pace


class Registers(Protocol):
    """A controller's registers, however they are reached. Each call is one request."""

    def read(self, address: int, count: int) -> list[int]: ...

    def write(self, address: int, words: Sequence[int]) -> None: ...


class Channel:
    """Cuts long reads into requests, so that no amount of reading can starve the controller's watchdog."""

    def __init__(self, link: Registers, pace: Pace, clock: Callable[[], float]) -> None:
        self._link, self.pace, self.clock = link, pace, clock
        # The heartbeat stands for the driver, so the polling thread must not keep it going alone.
        self._driver_alive_at = self._beat_at = -math.inf
        self._heartbeat = 0
        self._pulse: tuple[int, int] | None = None  # its address, and the claim

    @property
    def trusted(self) -> bool:
        """The right controller has answered, and no request has failed since: it is safe to write."""
        return self._pulse is not None

    def trust(self, pulse_address: int, claim: int, at_once: bool) -> None:
        self._pulse = pulse_address, claim
        if at_once:
            self._beat_at = -math.inf

    def distrust(self) -> None:
        self._pulse = None

    def mark_driver_alive(self) -> None:
        """Let the heartbeat go on for another period. Any thread may call this."""
        self._driver_alive_at = self.clock()

    def read(self, address: int, count: int, record: int = 1) -> list[int]:
        """Read registers, splitting no record of `record` registers between two requests."""
        most = self.pace.registers // record * record
        words: list[int] = []
        for start in range(0, count, most):
            with self._request():
                words += self._link.read(address + start, min(count - start, most))
        return words

    def write(self, address: int, words: Sequence[int]) -> None:
        with self._request():
            self._link.write(address, words)

    @contextmanager
    def _request(self) -> Iterator[None]:
        try:
            self._beat()
            yield
        except Exception:
            self.distrust()
            raise

    def _beat(self) -> None:
        now, period = self.clock(), self.pace.pulse_period
        if self._pulse is not None and self._beat_at + period <= now < self._driver_alive_at + period:
            address, claim = self._pulse
            self._heartbeat = reg.following(self._heartbeat)
            self._link.write(address, reg.DriverPulse(self._heartbeat, reg.ticks(self.pace.watchdog), claim))
            self._beat_at = now
