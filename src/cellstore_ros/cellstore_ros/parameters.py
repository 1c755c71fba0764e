"""Reading a node's parameters."""

from __future__ import annotations

from typing import Any, TypeVar

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from cellstore_core.errors import InputError

T = TypeVar("T")

_KINDS = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text",
    list: "a list of text",
}


def parameter(node: Node, name: str, default: T, description: str, required: bool = False) -> T:
    """Declare a parameter that is fixed at the start, and return its value, of the default's type."""
    descriptor = ParameterDescriptor(description=description, read_only=True, dynamic_typing=True)
    value: Any = node.declare_parameter(name, default, descriptor).value
    kind = type(default)
    if kind is float and type(value) is int:  # YAML reads `1` as an integer
        value = float(value)
    if kind is list and isinstance(value, str):
        value = [value]
    if type(value) is not kind:
        raise InputError(f"the parameter `{name}` must be {_KINDS[kind]}, not {value!r}")
    if required and not value:
        raise InputError(f"the parameter `{name}` is missing. {description}: --ros-args -p {name}:=...")
    return value
