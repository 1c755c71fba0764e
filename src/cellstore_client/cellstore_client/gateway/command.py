"""Serve orders, stock and events over HTTP, until Ctrl-C.

It listens on loopback. Anywhere else it needs --users, or a token from --token-file or CELLSTORE_TOKEN.
Its page /docs describes every route.
"""

from __future__ import annotations

import argparse

from cellstore_core.cli.arguments import between
from cellstore_core.inputs.libraries import require

HOST, PORT = "127.0.0.1", 8470
_PATIENCE = 10.0  # seconds; outlasts a node's restart, but not a caller's own time-out


def require_libraries() -> None:
    """Those of the routes, which the browser view serves too."""
    for module in ("uvicorn", "fastapi", "prometheus_client"):
        require(module, "The HTTP gateway")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--host", default=HOST, help="the address to listen on (%(default)s)")
    parser.add_argument(
        "--port", type=between(int, 0, 65535), default=PORT, help="0 takes a free one (%(default)s)"
    )
    parser.add_argument(
        "--token-file", default="", metavar="FILE", help="holds the token that callers must send"
    )
    parser.add_argument("--namespace", default="", metavar="NS", help="the warehouse's ROS namespace")
    parser.add_argument("--users", default="", metavar="FILE", help="as `cellstore user add` writes it")
    parser.add_argument("--state", default="", metavar="DIR", help="the state folder, to offer backups of it")


def run(args: argparse.Namespace) -> int:
    from cellstore_ros.lifecycle import reserve_output, stop_on_signals

    stop = stop_on_signals()
    reserve_output()

    from cellstore_client.guard import token_for
    from cellstore_client.serving import listen, serve, url

    token = token_for(args.host, args.token_file, args.users)
    # Before the slow imports: from here on, a caller that comes early waits instead of being turned away.
    with listen(args.host, args.port) as listener:
        require_libraries()

        from cellstore_client.client import Client
        from cellstore_client.gateway.app import create_app

        with Client(args.namespace, patience=_PATIENCE) as client:
            app = create_app(client, stop, args.namespace, args.state)
            print(f"listening on {url(args.host, listener.getsockname()[1])}", flush=True)
            serve(app, listener, token, stop, args.users, ws="none")
    return 0
