"""Adds the console to `up`, `demo` and the launch files."""

from __future__ import annotations

import os
import zlib

from cellstore_console.libraries import missing_libraries
from cellstore_core.errors import CellstoreError
from cellstore_gateway.serving import HOST, listen, server_program
from cellstore_ros.deployment import Contribution, Deployment, Option

OPTIONS = (
    Option("browser", True, "serve the view for a browser"),
    Option("browser_host", HOST, f"the view's address (default: {HOST})"),
    Option("browser_port", 0, "the view's port; by default a free one, the same for the same state folder"),
    Option("browser_token_file", "", "holds a shared token for the view, with the role operator"),
)
_PORTS = range(20_000, 30_000)  # below those that Linux hands to outgoing connections


def contribute(deployment: Deployment) -> Contribution:
    options = deployment.options
    if not options["browser"] or deployment.drivers_only:
        return Contribution()
    if fix := missing_libraries():
        return Contribution(notices=(f"browser view: off. {fix}",))
    port = int(options["browser_port"]) or _port_of_folder(deployment)
    program, address = server_program(deployment, "browser", "view", port, "/")
    return Contribution((program,), notices=(f"browser view: {address}",))


def _port_of_folder(deployment: Deployment) -> int:
    """Systems that start together would all find one default port free, so each prefers its own."""
    port = _PORTS[zlib.crc32(os.fsencode(deployment.state)) % len(_PORTS)]
    try:
        with listen(str(deployment.options["browser_host"]), port):
            return port
    except CellstoreError:
        return 0
