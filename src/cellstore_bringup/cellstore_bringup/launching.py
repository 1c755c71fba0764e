"""Turns the node list into the actions of a launch file."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from launch.actions import DeclareLaunchArgument, ExecuteProcess, LogInfo, OpaqueFunction
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from cellstore_bringup import arguments, preflight
from cellstore_bringup.node_list import example, options
from cellstore_core.errors import InputError
from cellstore_core.layout.file import read_warehouse
from cellstore_ros import names, network
from cellstore_ros.deployment import Deployment, Option, Program
from launch import LaunchContext, LaunchDescription

_RESPAWN_DELAY = 1.0  # seconds
_TRUTH = {"true": True, "1": True, "false": False, "0": False}


def describe(drivers_only: bool) -> LaunchDescription:
    of_the_whole = [
        Option("apply_changes", False, "apply the edits made to the file"),
        Option("database", "", arguments.DATABASE),
        Option("drivers", True, "false if all the drivers run on other machines"),
    ]
    settings = [
        Option("warehouse", str(example("article")), "the warehouse file"),
        Option("state", "~/.ros/cellstore", "the folder for all that outlasts a restart"),
        Option("namespace", "", "a ROS namespace, to share a network with other warehouses"),
        Option("network", "local", network.HELP),
        Option("driver", "", "the back end of every segment; those in the file if empty"),
        Option("speed", "1", "run simulated drives this many times as fast"),
        Option("segments", "", "the segments to drive from this machine, with commas between; all if empty"),
        Option("respawn", True, "start a node again when it dies"),
        *([] if drivers_only else of_the_whole),
        *options(),
    ]

    def start(context: LaunchContext) -> list[Any]:
        values = {
            option.name: _read(option, context.launch_configurations[option.name]) for option in settings
        }
        return _actions(values, drivers_only)

    declarations = [
        DeclareLaunchArgument(option.name, default_value=_spell(option.default), description=option.help)
        for option in settings
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=start)])


def _spell(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def _read(option: Option, text: str) -> Any:
    kind = type(option.default)
    try:
        return _TRUTH[text.lower()] if kind is bool else kind(text)
    except (KeyError, ValueError):
        wanted = "true or false" if kind is bool else "a number"
        raise InputError(f"{option.name}:={text} is not valid; give {wanted}") from None


def _actions(values: dict[str, Any], drivers_only: bool) -> list[Any]:
    file = Path(values["warehouse"]).expanduser().absolute()
    try:
        speed = arguments.speed(values["speed"])
    except argparse.ArgumentTypeError as error:
        raise InputError(str(error)) from None
    deployment = Deployment(
        warehouse_file=file,
        warehouse=read_warehouse(file),
        state=Path(values["state"]).expanduser().absolute(),
        namespace=names.namespace(values["namespace"]),
        driver=values["driver"],
        speed=speed,
        apply_changes=values.get("apply_changes", False),
        drivers_only=drivers_only,
        only_segments=tuple(filter(None, map(str.strip, values["segments"].split(",")))),
        options={option.name: values[option.name] for option in options()},
        database=values.get("database", ""),
        drivers=values.get("drivers", True),
        network=values["network"],
    )
    nodes = preflight.prepare(deployment)
    notes = [LogInfo(msg=text) for text in preflight.warnings(deployment)]
    for notice in nodes.notices:  # not logged, since a link among them signs in
        print(notice, flush=True)
    return notes + [_action(program, deployment.namespace, values["respawn"]) for program in nodes.programs]


def _action(program: Program, namespace: str, respawn: bool) -> Any:
    shared = {
        "name": program.name,
        "additional_env": dict(program.environment),
        "output": "screen",
        "respawn": respawn and program.respawn,
        "respawn_delay": _RESPAWN_DELAY,
    }
    if not program.package:
        return ExecuteProcess(cmd=[program.executable, *program.arguments], **shared)
    return Node(
        package=program.package,
        executable=program.executable,
        namespace=namespace,
        arguments=list(program.arguments),
        parameters=[{name: _typed_parameter(value) for name, value in program.parameters.items()}],
        **shared,
    )


def _typed_parameter(value: Any) -> Any:
    """A parameter with its type stated, since launch would make a number of a segment called 007."""
    if isinstance(value, str):
        return ParameterValue(value, value_type=str)
    if isinstance(value, list | tuple) and all(isinstance(item, str) for item in value):
        return ParameterValue(list(value), value_type=list[str])
    return value
