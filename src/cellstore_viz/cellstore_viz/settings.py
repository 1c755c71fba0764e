"""The marker node's parameters, which can be changed while it runs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node

from cellstore_core.errors import InputError

_CORNER = "three whole numbers, x, y and z; -1 is the last cell"
_PARAMETERS: dict[str, tuple[Any, str, Callable[[Any], bool]]] = {
    "slice_from": ([0, 0, 0], _CORNER, lambda value: _is_corner(value)),
    "slice_to": ([-1, -1, -1], _CORNER, lambda value: _is_corner(value)),
    "max_labels": (100, "a whole number from 0 to 5000", lambda v: type(v) is int and 0 <= v <= 5000),
    "rate": (
        12.0,
        "a number of updates a second, 1 to 60",
        lambda v: type(v) in (int, float) and 1 <= v <= 60,
    ),
}


def _is_corner(value: Any) -> bool:
    return isinstance(value, Sequence) and [type(number) for number in value] == [int] * 3


def _fault(name: str, value: Any) -> str:
    if name not in _PARAMETERS or _PARAMETERS[name][2](value):
        return ""
    return f"the parameter `{name}` must be {_PARAMETERS[name][1]}, not {value!r}"


def declare(node: Node) -> None:
    for name, (default, description, _) in _PARAMETERS.items():
        descriptor = ParameterDescriptor(description=description, dynamic_typing=True)
        if fault := _fault(name, node.declare_parameter(name, default, descriptor).value):
            raise InputError(fault)

    def check(parameters: list[Any]) -> SetParametersResult:
        reason = "; ".join(filter(None, (_fault(each.name, each.value) for each in parameters)))
        return SetParametersResult(successful=not reason, reason=reason)

    node.add_on_set_parameters_callback(check)
