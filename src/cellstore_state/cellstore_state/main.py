"""The state node's executable."""

from __future__ import annotations

from typing import Any

from cellstore_ros.lifecycle import Part, serve


def _build(node: Any) -> Part:
    from cellstore_ros import names
    from cellstore_ros.presence import Claim

    claim = Claim(node, names.STATE)  # first, so that the time for objections passes during the import

    from cellstore_state.node import StateNode

    return StateNode(node, claim)


def main() -> int:
    return serve("state", _build)
