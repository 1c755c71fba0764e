"""The state node's executable."""

from __future__ import annotations

from typing import Any

from cellstore_ros.lifecycle import Part, serve


def _build(node: Any) -> Part:
    from cellstore_ros import names
    from cellstore_ros.presence import Claim, system_parameter

    # First, so that the time for objections passes during the import.
    claim = Claim(node, names.STATE, system_parameter(node))

    from cellstore_state.taking_charge import TakingCharge

    return TakingCharge(node, claim)


def main() -> int:
    return serve("state", _build)
