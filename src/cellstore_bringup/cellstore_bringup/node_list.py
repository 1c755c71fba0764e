"""The one list of the processes that make up a running warehouse. `up` and the launch files both start it."""

from __future__ import annotations

import json
import secrets
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType

from cellstore_bringup import backups
from cellstore_core.storage.folder import locate
from cellstore_ros import names, network
from cellstore_ros.deployment import GROUP, Contribution, Deployment, Option, Program

# Discovery on one machine finds 32 processes, and clients need some of those. More segments share nodes.
MAX_DRIVER_NODES = 18
STARTED_WITH = "started-with.yaml"


@dataclass(frozen=True)
class NodeList:
    """The programs that make up a system, as `up` and the launch files both start them."""

    programs: tuple[Program, ...]
    notices: tuple[str, ...]  # lines for the user
    segment_options: dict[str, dict[str, object]]  # what contributions added, by segment


@cache
def _contributors() -> list[ModuleType]:
    entries = sorted(entry_points(group=GROUP), key=lambda entry: entry.name)
    return [backups, *(entry.load() for entry in entries)]


def options() -> list[Option]:
    """The settings that other packages add."""
    return [option for module in _contributors() for option in getattr(module, "OPTIONS", ())]


def example(name: str) -> Path:
    """An installed example warehouse."""
    from ament_index_python import get_package_share_directory

    return Path(get_package_share_directory("cellstore_bringup"), "config", f"{name}.yaml")


def node_list(deployment: Deployment) -> NodeList:
    defaults = {option.name: option.default for option in options()}
    deployment = replace(deployment, options={**defaults, **deployment.options})
    parts: list[Contribution] = [module.contribute(deployment) for module in _contributors()]
    added: dict[str, dict[str, object]] = {}
    for part in parts:
        for segment, values in part.segment_options.items():
            added.setdefault(segment, {}).update(values)

    programs = [] if deployment.drivers_only else _state_and_planner(deployment)
    programs += _drivers(deployment, parts, added)
    programs += [program for part in parts for program in part.programs]
    if clock := next((part for part in parts if part.use_sim_time), None):
        programs = [_on_simulated_time(program, clock.clock_topic) for program in programs]
    # For the programs that are not cellstore's own, such as RViz.
    variables = network.environment(deployment.network)
    programs = [replace(program, environment={**program.environment, **variables}) for program in programs]
    return NodeList(tuple(programs), tuple(notice for part in parts for notice in part.notices), added)


def _state_and_planner(deployment: Deployment) -> list[Program]:
    shared = isinstance(locate(deployment.state, deployment.database), str)
    system = {"system": f"system-{secrets.token_hex(8)}"} if shared else {}
    parameters = {
        # A copy, so that a state node that is started again neither applies nor trips over later edits.
        "warehouse": str(deployment.state / STARTED_WITH),
        "state": str(deployment.state),
        "apply_changes": deployment.apply_changes,
        "check": False,  # that has been done, and a restart should be quick
        **system,
    }
    return [
        Program(names.STATE, "state", "cellstore_state", deployment.network_flags, parameters),
        Program(names.PLANNER, "planner", "cellstore_planner", deployment.network_flags, system),
    ]


def _drivers(
    deployment: Deployment, parts: Sequence[Contribution], added: dict[str, dict[str, object]]
) -> list[Program]:
    segments = [segment.name for segment in deployment.segments]
    environment = {name: value for part in parts for name, value in part.environment.items()}
    programs = []
    for first in range(min(len(segments), MAX_DRIVER_NODES)):
        own = segments[first::MAX_DRIVER_NODES]
        parameters = {
            "warehouse": str(deployment.warehouse_file),
            "segments": own,
            "driver": deployment.driver,
            "state": str(deployment.state),
            "speed": deployment.speed,
            "options": json.dumps({name: added[name] for name in own if name in added}),
        }
        name, flags = names.driver(own[0]), deployment.network_flags
        programs.append(Program(name, "driver", "cellstore_driver", flags, parameters, environment))
    return programs


def _on_simulated_time(program: Program, clock_topic: str) -> Program:
    if not program.package:
        return program
    remap = ("--ros-args", "-r", f"/clock:={clock_topic}", "--") if clock_topic else ()
    parameters = {"use_sim_time": True, **program.parameters}
    return replace(program, parameters=parameters, arguments=(*program.arguments, *remap))
