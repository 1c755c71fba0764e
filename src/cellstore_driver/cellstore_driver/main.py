"""The driver node's executable."""

from __future__ import annotations

from typing import Any

from cellstore_ros.lifecycle import Part, serve


def _build(node: Any) -> Part:
    from cellstore_driver.node import DriverNode

    return DriverNode(node)


def main() -> int:
    return serve("driver", _build)
