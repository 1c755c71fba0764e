"""The Python client of a running warehouse."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cellstore_client.client import Client

__all__ = ["Client"]


def __getattr__(name: str) -> object:
    # On demand, so that `--help` does not wait for ROS 2 to load.
    if name == "Client":
        from cellstore_client.client import Client

        return Client
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
