"""The time that the state machines run on, and timers that say which clock they follow."""

from __future__ import annotations

import time
from collections.abc import Callable

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.timer import Timer

_LONGEST_SLEEP = 0.5  # seconds
# Simulated time runs at an unknown rate, so an alarm wakes early and looks again.
_FASTEST_SIMULATION = 4.0
_SIMULATION_POLL = 0.005  # seconds


def every(node: Node, seconds: float, callback: Callable[[], object]) -> Timer:
    """A timer in real time, which goes on while simulated time is paused."""
    return node.create_timer(seconds, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))


class MachineClock:
    """Seconds that never run backwards: real ones, or simulated ones under `use_sim_time`."""

    def __init__(self, node: Node) -> None:
        self.simulated = bool(node.get_parameter("use_sim_time").value)
        self._clock = node.get_clock()
        self._last = 0
        self._elapsed = 0

    def __call__(self) -> float:
        if not self.simulated:
            return time.monotonic()
        reading = self._clock.now().nanoseconds
        if self._last:  # 0 until /clock is first heard, and that jump is no time that passed
            self._elapsed += max(0, reading - self._last)
        self._last = reading
        return self._elapsed / 1e9


class Alarm:
    """Calls back when a machine wants to be stepped, and at least twice a second."""

    def __init__(self, node: Node, clock: MachineClock, callback: Callable[[], object]) -> None:
        self._clock = clock
        self._timer = every(node, 0.001, callback)

    def set(self, wake_at: float) -> None:
        delay = wake_at - self._clock()
        if self._clock.simulated and delay > 0:
            delay = max(delay / _FASTEST_SIMULATION, _SIMULATION_POLL)
        self._timer.timer_period_ns = int(min(max(delay, 1e-6), _LONGEST_SLEEP) * 1e9)
        self._timer.reset()
