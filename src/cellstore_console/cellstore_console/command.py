"""Serve the browser view of a running warehouse, with its console and stations, until Ctrl-C.

`up` and `demo` start one by themselves; this is for another machine, or another address.
Every request needs a token. With no --users, --token-file or CELLSTORE_TOKEN, it prints a link that signs in.
"""

from __future__ import annotations

import argparse
import os
from contextlib import closing

from cellstore_console.libraries import missing_libraries
from cellstore_core.errors import CellstoreError, Code
from cellstore_gateway import serving

_NICENESS = 5  # on a busy machine, the picture gives way to the drives
_MAX_MESSAGE = 1 << 16  # bytes from a page


def configure(parser: argparse.ArgumentParser) -> None:
    serving.add_flags(parser, port=0)


def run(args: argparse.Namespace) -> int:
    from cellstore_ros import names
    from cellstore_ros.lifecycle import reserve_output, stop_on_signals

    stop = stop_on_signals()
    reserve_output()
    namespace = names.namespace(args.namespace)
    if fix := missing_libraries():
        raise CellstoreError(Code.UNREACHABLE, f"the browser view cannot start. {fix}")
    os.nice(_NICENESS)
    with closing(serving.Server(args)) as server:
        from cellstore_console.site import Site

        server.announce("browser view:", page="/")
        with closing(Site(namespace, stop, args.state)) as site:
            server.serve(site.app, stop, ws_max_size=_MAX_MESSAGE, ws_per_message_deflate=False)
    return 0
