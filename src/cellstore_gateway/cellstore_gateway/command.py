"""Serve orders, stock and events over HTTP, until Ctrl-C.

Every request needs a token. With no --users, --token-file or CELLSTORE_TOKEN, it prints a link that signs in.
Its page /docs describes every route.
"""

from __future__ import annotations

import argparse
from contextlib import closing

from cellstore_core.runtime.libraries import require
from cellstore_gateway import serving
from cellstore_ros.lifecycle import reserve_output, stop_on_signals

PORT = 8470


def require_libraries() -> None:
    """Check that the libraries of the routes load. The console serves those routes too."""
    for module in ("uvicorn", "fastapi", "prometheus_client"):
        require(module, "The HTTP gateway")


def configure(parser: argparse.ArgumentParser) -> None:
    serving.add_flags(parser, PORT)


def run(args: argparse.Namespace) -> int:
    stop = stop_on_signals()
    reserve_output()
    # Before the slow imports: from here on, a caller that comes early waits instead of being turned away.
    with closing(serving.Server(args)) as server:
        require_libraries()

        from cellstore_client import Client
        from cellstore_gateway.app import PATIENCE, create_app

        with Client(args.namespace, patience=PATIENCE) as client:
            app = create_app(client, stop, args.namespace, args.state)
            server.announce("listening on", page="/docs")
            server.serve(app, stop, ws="none")
    return 0
