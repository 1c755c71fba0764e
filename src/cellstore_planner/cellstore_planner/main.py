"""The planner node's executable."""

from __future__ import annotations

from typing import Any

from cellstore_core.motion.step import Op
from cellstore_ros.lifecycle import Part, serve


def _build(node: Any) -> Part:
    from cellstore_ros import names
    from cellstore_ros.presence import Claim, system_parameter

    # First, so that the time for objections passes during the import.
    claim = Claim(node, names.PLANNER, system_parameter(node))

    from cellstore_planner.node import PlannerNode

    return PlannerNode(node, claim)


def main() -> int:
    # See `status`: the paced list takes the place of rclpy's own.
    swaps = (("status", "unpaced_status"), ("paced_status", "status"))
    return serve(
        "planner", _build, [f"{op}/_action/{old}:={op}/_action/{new}" for op in Op for old, new in swaps]
    )
