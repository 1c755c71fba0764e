"""A viser server that only this process can talk to.

viser has no setting for a Unix socket, an origin or a token, so the function that it listens with is swapped
while it starts. That buys safety, not speed: on a loopback port, viser 1.1.1 accepts a WebSocket with another
site's origin and no token, and sends it the scene with its labels. So any page could read the stock's ids.
"""

from __future__ import annotations

import threading
from pathlib import Path
from typing import Any

import rich
import viser
import websockets.asyncio.server

from cellstore_core.errors import CellstoreError, Code
from cellstore_core.runtime.libraries import pip_command

PAGE = Path(viser.__file__).parent / "client" / "build" / "index.html"

_swapping = threading.Lock()


class PrivateViser(viser.ViserServer):
    """A viser server that listens on a Unix socket alone, so that only the gateway reaches it."""

    def __init__(self, socket: Path) -> None:
        """`socket` is a Unix socket to create, in a folder that is closed to other users."""
        if not viser.__version__.startswith("1.1."):
            fix = pip_command("viser>=1.1,<1.2")
            raise CellstoreError(Code.UNREACHABLE, f"viser {viser.__version__} is not supported: {fix}")
        rich.reconfigure(quiet=True)  # viser would print an address that does not exist
        with _swapping:
            module: Any = websockets.asyncio.server
            on_port = module.serve
            module.serve = lambda handler, *_, **how: on_port(handler, unix=True, path=str(socket), **how)
            try:
                super().__init__(host="127.0.0.1", port=0, verbose=False)
            finally:
                module.serve = on_port
        if not socket.is_socket():
            self.stop()
            raise CellstoreError(Code.INTERNAL, "viser could not be kept off the network, and was stopped")

    def request_share_url(self, verbose: bool = True) -> None:
        """Any page can ask viser for a public tunnel. It gets none."""
