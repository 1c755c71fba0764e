"""What the commands `gateway` and `view` share: their flags, their socket, and uvicorn behind the guard."""

from __future__ import annotations

import argparse
import errno
import logging
import os
import socket
import tempfile
import threading
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cellstore_core.cli.toolkit.arguments import between
from cellstore_core.errors import CellstoreError, Code, InputError, require
from cellstore_ros import network
from cellstore_ros.deployment import Deployment, Program

if TYPE_CHECKING:
    from starlette.types import ASGIApp

HOST = "127.0.0.1"
_STOP_POLL = 0.1  # seconds
_GRACE = 2  # seconds that requests get to finish when the server stops


def add_flags(parser: argparse.ArgumentParser, port: int) -> None:
    parser.add_argument("--host", default=HOST, help="the address to listen on (%(default)s)")
    parser.add_argument(
        "--port", type=between(int, 0, 65535), default=port, help="0 takes a free one (%(default)s)"
    )
    parser.add_argument("--token-file", default="", metavar="FILE", help="holds a shared token for operators")
    parser.add_argument("--users", default="", metavar="FILE", help="as `cellstore user add` writes it")
    parser.add_argument(
        "--state", default="", metavar="DIR", help="the state folder, for its token and for backups"
    )
    parser.add_argument("--quiet", action="store_true", help="do not print the address")
    parser.add_argument("--namespace", default="", metavar="NS", help="the warehouse's ROS namespace")
    network.add_flag(parser)


def server_program(
    deployment: Deployment, name: str, command: str, port: int, page: str
) -> tuple[Program, str]:
    """A server for `up` to run, and the address to open. Its options are those that start with `name`."""
    from cellstore_gateway.auth.access import Access

    host, users = str(deployment.options[f"{name}_host"]), str(deployment.options.get("users", ""))
    token_file = str(deployment.options[f"{name}_token_file"])
    # Refused here, a mistake stops the start; in the server it would only have that process restarted.
    access = Access(deployment.state, token_file, users)
    with listen(host, port) as trial:
        port = trial.getsockname()[1]
    flags = [f"--host={host}", f"--port={port}", f"--namespace={deployment.namespace}", "--quiet"]
    files = {"--state": str(deployment.state), "--token-file": token_file, "--users": users}
    flags += [f"{flag}={os.path.abspath(path)}" for flag, path in files.items() if path]
    program = Program.of_command(name, command, *flags, *deployment.network_flags)
    return program, url(host, port) + page + access.link_query()


class Server:
    """A listening socket and the tokens that it takes, from the flags of `add_flags`."""

    def __init__(self, args: argparse.Namespace) -> None:
        from cellstore_gateway.auth.access import Access

        network.this_process.choose(args.network)
        if args.state and not os.path.isdir(args.state):
            raise InputError(f"there is no state folder {args.state}")
        with ExitStack() as cleanup:
            folder = args.state or cleanup.enter_context(tempfile.TemporaryDirectory(prefix="cellstore-"))
            self._args, self._access = args, Access(Path(folder), args.token_file, args.users)
            self._listener = cleanup.enter_context(listen(args.host, args.port))
            self._cleanup = cleanup.pop_all()

    def close(self) -> None:
        self._cleanup.close()

    def announce(self, label: str, page: str) -> None:
        """Print the address. If a link signs in, it leads to `page`."""
        if self._args.quiet:
            return
        address, query = url(self._args.host, self._listener.getsockname()[1]), self._access.link_query()
        print(f"{label} {address}{page}{query}" if query else f"{label} {address}/", flush=True)
        if self._access.own_token and not self._args.state:
            print(f"the token of this run: {self._access.own_token}", flush=True)

    def serve(self, app: ASGIApp, stop: threading.Event, **settings: Any) -> None:
        """Serve until `stop` is set. Signals are left to the caller; `settings` go to uvicorn."""
        import asyncio

        import uvicorn

        from cellstore_gateway.auth.guard import Guard

        config = uvicorn.Config(
            Guard(app, self._access),
            timeout_graceful_shutdown=_GRACE,
            log_level="warning",
            proxy_headers=False,
            server_header=False,
            lifespan="off",
            **settings,
        )
        server = uvicorn.Server(config)
        # On the main thread, uvicorn would take the signals over.
        thread = threading.Thread(
            target=lambda: asyncio.run(server.serve([self._listener])), name="http", daemon=True
        )
        thread.start()
        while thread.is_alive() and not stop.wait(_STOP_POLL):
            pass
        if stop.is_set():
            # A reader that has stopped reading is cut off, which uvicorn reports with a traceback.
            logging.getLogger("uvicorn.error").disabled = True
        server.should_exit = True
        thread.join()
        require(stop.is_set(), "the HTTP server ended by itself", Code.INTERNAL)


def listen(host: str, port: int) -> socket.socket:
    """A listening socket; port 0 takes a free one."""
    if not 0 <= port <= 65535:
        raise InputError(f"a port is a number from 0 to 65535, not {port}")
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, TypeError) as error:
        taken = getattr(error, "errno", None) == errno.EADDRINUSE
        why = "another program has that port; choose another" if taken else getattr(error, "strerror", error)
        raise CellstoreError(Code.NOT_NOW, f"cannot listen on {url(host, port)}: {why}") from None


def url(host: str, port: int) -> str:
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def packaged(package: str, name: str) -> Path | None:
    """A file that an optional package carries, if it is installed. The package's code is not run."""
    spec = find_spec(package)
    path = Path(spec.origin).parent / name if spec and spec.origin else None
    return path if path and path.is_file() else None
