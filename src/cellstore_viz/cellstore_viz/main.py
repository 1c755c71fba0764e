"""The marker node's executable."""

from __future__ import annotations

import os
from typing import Any

from cellstore_ros.lifecycle import Part, serve

_NICENESS = 5  # on a busy machine, the picture gives way to the drives


def _build(node: Any) -> Part:
    from cellstore_viz.node import MarkerNode

    return MarkerNode(node)


def main() -> int:
    os.nice(_NICENESS)
    return serve("markers", _build)
