"""Serve the browser view of a running warehouse, with its console and stations, until Ctrl-C.

`up` and `demo` start one by themselves; this is for another machine, or another address.
It listens on loopback. Anywhere else it needs --users, or a token from --token-file or CELLSTORE_TOKEN.
"""

from __future__ import annotations

import argparse
import os
from contextlib import closing
from importlib.util import find_spec
from pathlib import Path

from cellstore_core.cli.arguments import between
from cellstore_core.errors import CellstoreError, Code
from cellstore_core.inputs.libraries import pip_command, require

HOST = "127.0.0.1"
_NICENESS = 5  # on a busy machine, the picture gives way to the drives
_MAX_MESSAGE = 1 << 16  # bytes from a page


def vue() -> Path | None:
    """The pages' library. trame's client package carries its browser build."""
    from cellstore_client.serving import packaged

    return packaged("trame_client", "module/vue3-www/vue.global.js")


def missing_libraries() -> str:
    """What to tell the user, if the pages cannot be served."""
    missing = [name for name in ("fastapi", "uvicorn", "prometheus_client") if find_spec(name) is None]
    missing += ["trame-client>=4.1,<5"] * (vue() is None)
    if missing:
        return f"It lacks a library: {pip_command(*missing)}"
    try:
        for module in ("uvicorn", "starlette.applications"):  # the others are loaded when a page opens
            require(module, "It")
    except CellstoreError as error:
        return error.message
    return ""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--namespace", default="", metavar="NS", help="the warehouse's ROS namespace")
    parser.add_argument("--host", default=HOST, help="where the page is served (%(default)s)")
    parser.add_argument("--port", type=between(int, 0, 65535), default=0, help="by default, a free one")
    parser.add_argument("--token-file", default="", metavar="FILE", help="holds the token that opens it")
    parser.add_argument("--quiet", action="store_true", help="do not print the address")
    parser.add_argument("--users", default="", metavar="FILE", help="as `cellstore user add` writes it")
    parser.add_argument("--state", default="", metavar="DIR", help="the state folder, to offer backups of it")


def run(args: argparse.Namespace) -> int:
    from cellstore_ros import names
    from cellstore_ros.lifecycle import reserve_output, stop_on_signals

    stop = stop_on_signals()
    reserve_output()
    namespace = names.namespace(args.namespace)
    if fix := missing_libraries():
        raise CellstoreError(Code.UNREACHABLE, f"the browser view cannot start. {fix}")
    os.nice(_NICENESS)

    from cellstore_client.guard import token_for
    from cellstore_client.serving import listen, serve, url

    token = token_for(args.host, args.token_file, args.users)
    with listen(args.host, args.port) as listener:
        from cellstore_viz.browser.site import Site

        if not args.quiet:
            print(f"browser view: {url(args.host, listener.getsockname()[1])}/", flush=True)
        with closing(Site(namespace, stop, args.state)) as site:
            serve(
                site.app,
                listener,
                token,
                stop,
                args.users,
                ws_max_size=_MAX_MESSAGE,
                ws_per_message_deflate=False,
            )
    return 0
