"""Keeps a demo off real controllers, and says which Modbus segments run on the emulator."""

from __future__ import annotations

from cellstore_core.errors import InputError
from cellstore_ros.deployment import Contribution, Deployment


def contribute(deployment: Deployment) -> Contribution:
    if not (segments := deployment.segments_of("modbus")):
        return Contribution()
    from cellstore_core.modbus.options import read_options

    emulated: list[str] = []
    owners: dict[tuple[str, int], str] = {}
    for segment in segments:
        options = read_options(segment)
        if deployment.demo or options.own_emulator:
            emulated.append(segment.name)
        elif (owner := owners.setdefault((options.place, options.address), segment.name)) != segment.name:
            raise InputError(
                f"segments {owner} and {segment.name} both name {options.place}; "
                "give each its own host, port, unit or address"
            )
    if not emulated:
        return Contribution()
    names = ", ".join(emulated[:5]) + (f" and {len(emulated) - 5} more" if len(emulated) > 5 else "")
    notice = f"Modbus: the emulator stands in for the controller of segment {names}"
    return Contribution(segment_options={name: {"emulate": True} for name in emulated}, notices=(notice,))
