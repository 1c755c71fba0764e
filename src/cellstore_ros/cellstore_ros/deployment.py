"""How other packages add their processes to `up`, `demo` and the launch files.

A package registers a module in the entry-point group `cellstore.bringup`. The module has

    def contribute(deployment: Deployment) -> Contribution

and, if it takes settings, `OPTIONS: tuple[Option, ...]`. It is asked on every start, so a back end
returns an empty contribution unless `deployment.segments_of` its name has any. It may raise
CellstoreError, and should import nothing slow until it knows that it is needed.
"""

from __future__ import annotations

import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from cellstore_core.layout.warehouse import Segment, Warehouse

GROUP = "cellstore.bringup"


@dataclass(frozen=True)
class Option:
    """A flag of `up` and `demo` (`--some-name`), and an argument of the launch files (`some_name:=`)."""

    name: str
    default: bool | int | float | str  # also gives the type; a bool gets a `--no-` form too
    help: str


@dataclass(frozen=True)
class Deployment:
    """What is to be started."""

    warehouse_file: Path
    warehouse: Warehouse
    state: Path  # the folder for all that outlasts a restart
    namespace: str = "/"
    driver: str = ""  # overrides every segment's back end
    speed: float = 1.0
    apply_changes: bool = False
    demo: bool = False  # there is no hardware, so a back end should bring its emulator
    drivers_only: bool = False  # a second machine, with no state node, planner or viewer
    only_segments: tuple[str, ...] = ()  # the segments driven from this machine; all if empty
    options: Mapping[str, bool | int | float | str] = field(default_factory=dict)  # by Option.name
    drivers: bool = True  # false if every segment is driven from another machine
    network: str = "local"  # or "subnet", if ROS 2 is to reach other machines
    database: str = field(default="", repr=False)  # the URL of the record, unless the state folder has it

    @property
    def network_flags(self) -> tuple[str, ...]:
        """For one of cellstore's own nodes or commands, which does not take its network from variables."""
        return () if self.network == "local" else (f"--network={self.network}",)

    @property
    def segments(self) -> tuple[Segment, ...]:
        """The segments that are driven from this machine, each with the back end that it will get."""
        return tuple(
            segment.with_driver(self.driver)
            for segment in self.warehouse.bus_segments
            if self.drivers and (not self.only_segments or segment.name in self.only_segments)
        )

    def segments_of(self, driver: str) -> tuple[Segment, ...]:
        return tuple(segment for segment in self.segments if segment.driver == driver)


@dataclass(frozen=True)
class Program:
    """A process that is started again if it ends: a ROS node if it has a package, or else a command.

    A command gets SIGTERM to stop, and has to take its own children with it.
    """

    name: str  # a valid ROS name
    executable: str  # of a node, the name in its package's lib folder
    package: str = ""
    arguments: tuple[str, ...] = ()
    parameters: Mapping[str, object] = field(default_factory=dict)
    environment: Mapping[str, str] = field(default_factory=dict)
    respawn: bool = True  # false for a window, which its user may close

    @staticmethod
    def of_command(name: str, *words: object) -> Program:
        """The process of `cellstore WORDS`."""
        return Program(name, sys.executable, arguments=("-m", "cellstore_core", *map(str, words)))


@dataclass(frozen=True)
class Contribution:
    """What one package adds to the node list."""

    programs: tuple[Program, ...] = ()
    use_sim_time: bool = False  # one of the programs publishes /clock, and every node follows it
    clock_topic: str = ""  # where it does so, if not on /clock
    segment_options: Mapping[str, Mapping[str, object]] = field(default_factory=dict)  # added, by segment
    environment: Mapping[str, str] = field(default_factory=dict)  # for the driver nodes
    notices: tuple[str, ...] = ()  # lines for the user, such as an address to open
