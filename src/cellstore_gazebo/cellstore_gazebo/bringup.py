"""Adds the world, and its window if asked, to a system that has Gazebo segments."""

from __future__ import annotations

from cellstore_core.errors import InputError
from cellstore_ros.deployment import Contribution, Deployment, Option, Program

OPTIONS = (Option("gazebo_window", False, "with the gazebo back end, open Gazebo's window"),)


def contribute(deployment: Deployment) -> Contribution:
    if not (segments := deployment.segments_of("gazebo")):
        return Contribution()
    from cellstore_core.driver.registry import backend_class
    from cellstore_core.layout.grid import Layout
    from cellstore_gazebo import installation
    from cellstore_gazebo.backend import FASTEST, GazeboBackend, server_command
    from cellstore_gazebo.simulator import sim_command, transport_environment
    from cellstore_gazebo.wire import world_folder

    if deployment.drivers_only:
        raise InputError("Gazebo segments run on the state node's machine, whose nodes follow its clock")
    real = [s.name for s in deployment.segments if not backend_class(s.driver).simulates(s)]
    if real and deployment.speed != 1 and not deployment.demo:
        raise InputError(f"segment {real[0]} has real cells, which cannot keep up with Gazebo; drop --speed")
    for segment in segments:
        GazeboBackend.check(Layout(deployment.warehouse), segment)
    gazebo = installation.install() if deployment.demo else installation.require()
    clock = deployment.namespace.rstrip("/") + "/clock"
    python, *arguments = server_command(
        deployment.warehouse_file, deployment.state, segments, deployment.speed
    )
    programs = [
        Program("gazebo", python, arguments=(*arguments, f"--clock={clock}", *deployment.network_flags))
    ]
    environment = transport_environment(gazebo, world_folder(deployment.state))
    if deployment.options.get("gazebo_window"):
        program, *arguments = sim_command(gazebo, "-g")
        programs.append(
            Program(
                "gazebo_window", program, arguments=tuple(arguments), environment=environment, respawn=False
            )
        )
    pace = f", at most {FASTEST:g} times as fast as real time" if deployment.speed > FASTEST else ""
    notice = f"{gazebo.name} runs the world{pace}; GZ_PARTITION={environment['GZ_PARTITION']}"
    return Contribution(tuple(programs), use_sim_time=True, clock_topic=clock, notices=(notice,))
