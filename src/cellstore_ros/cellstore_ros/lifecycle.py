"""The one way in which a node's process starts and ends."""

from __future__ import annotations

import argparse
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from typing import TYPE_CHECKING, Protocol

from cellstore_core.errors import CellstoreError, Code, InputError
from cellstore_core.runtime.garbage_collection import collect_less_often
from cellstore_ros import network

if TYPE_CHECKING:
    from rclpy.node import Node

_SIGNAL_POLL = 0.2  # seconds; Python runs a signal handler only when the executor's wait returns
_SHUTDOWN_DEADLINE = 8  # seconds
# While another thread searches or reads, the executor waits this long for the interpreter after each call
# into ROS or SQLite. Python's default of 5 ms, tens of times for each hand-off, would be felt.
_SWITCH_INTERVAL = 0.0003  # seconds


class Part(Protocol):
    """What a node does."""

    def close(self) -> None: ...


def stop_on_signals() -> threading.Event:
    """An event that Ctrl-C, SIGTERM and a closed terminal set, in place of raising or killing."""
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # honour nohup
            signal.signal(number, lambda *_: stop.set())
    return stop


def keep_files_private() -> None:
    """From now on, only the owner can read the files that this process and its children create."""
    os.umask(0o077)


def reserve_output() -> None:
    """For a command: from now on, what native code prints goes to standard error.

    Fast DDS logs to standard output, and would spoil the results.
    """
    output = sys.stdout
    if output is sys.__stdout__ and output and sys.stderr:
        output.flush()
        buffering = 1 if output.line_buffering or output.write_through else -1
        sys.stdout = os.fdopen(os.dup(1), "w", buffering, output.encoding, output.errors, closefd=False)
        os.dup2(2, 1)


@contextmanager
def open_node(
    name: str, namespace: str | None = None, args: list[str] | None = None, bare: bool = False
) -> Iterator[Node]:
    """A node in a context of its own, with a single-threaded `node.executor`. Signals are left alone.

    rclpy's own handler would shut the context down in the middle of a callback. `args` are those of a
    node's own process. A `bare` node offers no services for parameters, and is quicker to start.
    """
    import rclpy
    from rclpy.executors import SingleThreadedExecutor
    from rclpy.signals import SignalHandlerOptions

    domain = os.environ.get("ROS_DOMAIN_ID") or "0"
    if not (domain.isdecimal() and int(domain) <= 232):
        raise InputError(f"ROS_DOMAIN_ID is {domain!r}; set it to a number from 0 to 232")
    context = rclpy.Context()
    quiet = ["--ros-args", "--disable-external-lib-logs"]  # or every command leaves a log file
    with ExitStack() as cleanup:
        with network.this_process.joining():
            try:
                rclpy.init(
                    args=args or quiet, context=context, signal_handler_options=SignalHandlerOptions.NO
                )
            except RuntimeError as error:
                raise CellstoreError(Code.UNREACHABLE, f"ROS 2 cannot start: {error}") from None
            cleanup.callback(context.try_shutdown)
            node = rclpy.create_node(
                name, namespace=namespace, context=context, start_parameter_services=not bare
            )
        cleanup.callback(node.destroy_node)
        executor = SingleThreadedExecutor(context=context)
        cleanup.callback(executor.shutdown)
        executor.add_node(node)
        yield node


def serve(name: str, build: Callable[[Node], Part], remaps: Sequence[str] = ()) -> int:
    """Run a node until it is told to stop, and return the process's exit status.

    Let `build` do the slow imports: from here on, Ctrl-C prints no traceback.
    """
    stop = stop_on_signals()
    parser = argparse.ArgumentParser(name, allow_abbrev=False)
    network.add_flag(parser)  # not a parameter, since a node is on its network before it has any
    network.this_process.choose(parser.parse_known_args()[0].network)
    keep_files_private()
    collect_less_often()
    sys.setswitchinterval(_SWITCH_INTERVAL)
    status, rules = 0, (word for rule in remaps for word in ("--remap", rule))
    try:
        with (
            open_node(name, args=[sys.argv[0], "--ros-args", *rules, "--", *sys.argv[1:]]) as node,
            closing(build(node)),
        ):
            from cellstore_ros.clock import every

            name = node.get_name()
            every(node, _SIGNAL_POLL, lambda: None)
            try:
                while not stop.is_set():
                    node.executor.spin_once()
            finally:
                signal.alarm(_SHUTDOWN_DEADLINE)
    except CellstoreError as error:
        print(f"{name}: {error}", file=sys.stderr)
        status = error.exit_status
    if threading.active_count() > 1:
        # A search cannot be interrupted, and native code may crash if Python is torn down under it.
        sys.stdout.flush()
        os._exit(status)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)  # Python's teardown would restore the fatal default
    return status
