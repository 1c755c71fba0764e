"""How far a process's ROS 2 traffic reaches: this machine alone, or the subnet if the user asks for that.

ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST does not keep other hosts out. It only stops looking for them, and
listens on every interface. So a Fast DDS profile binds the sockets to loopback.

Neither network uses Fast DDS's shared memory, whose ports all processes of a machine share. A process that
is killed while it writes there can hang or crash the others (eProsima/Fast-DDS#6501).
"""

from __future__ import annotations

import argparse
import os
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from enum import StrEnum, auto
from pathlib import Path

from cellstore_core.errors import InputError

HELP = "local keeps ROS 2 on this machine, and is the default; subnet opens it to every host on the subnet"

_PROFILE = Path(__file__).with_name("loopback.xml")
_RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
_TRANSPORTS = "FASTDDS_BUILTIN_TRANSPORTS"
# A launch file cannot unset a variable for one process, and to ROS 2 an empty one is the same.
_NO_PEERS = dict.fromkeys(("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "FASTDDS_ENVIRONMENT_FILE"), "")


class Network(StrEnum):
    """The values of `--network`."""

    LOCAL = auto()
    SUBNET = auto()


def add_flag(parser: argparse.ArgumentParser, default: str = Network.LOCAL) -> None:
    parser.add_argument("--network", choices=list(map(str, Network)), default=default, help=HELP)


def environment(network: str) -> dict[str, str]:
    """The variables that put any ROS 2 program on this network, whatever else its environment says."""
    # With SROS 2 enabled, ROS 2's own default would run a node that finds no keys unprotected.
    strict = {"ROS_SECURITY_STRATEGY": os.environ.get("ROS_SECURITY_STRATEGY") or "Enforce"}
    if network == Network.SUBNET:
        transports = os.environ.get(_TRANSPORTS) or "UDPv4"
        return strict | {_RANGE: "SUBNET", "ROS_LOCALHOST_ONLY": "", _TRANSPORTS: transports}
    return {
        **strict,
        **_NO_PEERS,
        _RANGE: "SYSTEM_DEFAULT",  # LOCALHOST would add a transport on every interface to the profile's
        "ROS_LOCALHOST_ONLY": "",  # and so would this
        "FASTRTPS_DEFAULT_PROFILES_FILE": str(_PROFILE.resolve(strict=True)),
        "SKIP_DEFAULT_XML_FILE": "1",  # a profile in the working folder would replace it
        "RMW_FASTRTPS_USE_QOS_FROM_XML": "",
    }


class ProcessNetwork:
    """The network of all the nodes of a process. Fast DDS reads its profile once, for the first node."""

    def __init__(self) -> None:
        self._network = Network.LOCAL
        self._variables: Mapping[str, str] | None = None  # None until the first node
        self._lock = threading.Lock()

    def choose(self, name: str) -> None:
        """Call it before the first node is opened."""
        if name not in list(Network):
            raise InputError(f"the network is {' or '.join(Network)}, not {name!r}")
        network = Network(name)
        if self._variables is not None and network is not self._network:
            raise InputError(f"this process is on the network {self._network} already, and can have only one")
        self._network = network

    @contextmanager
    def joining(self) -> Iterator[None]:
        """Start a ROS context and its first node inside the block. The environment is put back after it."""
        with self._lock:
            if self._variables is None:
                self._variables = self._first_variables()
            before = {name: os.environ.get(name) for name in self._variables}
            os.environ.update(self._variables)
            try:
                yield
            finally:
                for name, value in before.items():
                    if value is None:
                        del os.environ[name]
                    else:
                        os.environ[name] = value

    def _first_variables(self) -> Mapping[str, str]:
        import rclpy

        if self._network is Network.SUBNET:
            return environment(self._network)
        if not (middleware := rclpy.get_rmw_implementation_identifier()).startswith("rmw_fastrtps"):
            raise InputError(
                f"only Fast DDS can be kept on this machine, and ROS 2 uses {middleware}. Set "
                "RMW_IMPLEMENTATION=rmw_fastrtps_cpp, or give --network subnet to let other hosts in"
            )
        local = environment(self._network)
        if (rclpy.ok() or _fast_dds_runs()) and not local.items() <= os.environ.items():
            # The Python client is inside a ROS program, whose profile is not ours to replace.
            return _NO_PEERS | {_RANGE: "LOCALHOST"}
        return local


def _fast_dds_runs() -> bool:
    """Whether this process has a node in any context. Fast DDS names its threads."""
    for thread in Path("/proc/self/task").iterdir():
        with suppress(OSError):  # the thread has just ended
            if (thread / "comm").read_bytes().startswith(b"dds."):
                return True
    return False


this_process = ProcessNetwork()
