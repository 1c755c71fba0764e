"""Post the host's feed to an address, until Ctrl-C.

Entries go as JSON lists, in order, and again until the host answers 2xx. `up --notify URL` runs this.
"""

from __future__ import annotations

import argparse
import base64
import secrets
from pathlib import Path
from urllib.parse import urlsplit

from cellstore_core.errors import InputError
from cellstore_core.inputs.text import read_text
from cellstore_core.runtime.libraries import require
from cellstore_gateway.auth.private_files import editing, replace_text
from cellstore_ros import network
from cellstore_ros.lifecycle import reserve_output, stop_on_signals

SECRET_FILE = "webhook-secret"  # in the state folder
_PREFIX, _SECRET_BYTES = "whsec_", range(24, 65)  # as Standard Webhooks has them


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("url", metavar="URL", help="the host's address, with http: or https:")
    parser.add_argument(
        "--secret-file", required=True, metavar="FILE", help="signs the posts; made if it is missing"
    )
    parser.add_argument("--namespace", default="", metavar="NS", help="the warehouse's ROS namespace")
    network.add_flag(parser)


def checked_secret(url: str, path: Path) -> str:
    """Check all that the sender needs, and return its secret."""
    for module in ("httpx", "standardwebhooks"):
        require(module, "Sending webhooks")
    try:
        parts = urlsplit(url)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable or not url.isprintable():
        raise InputError("the address to notify must be like https://erp.example.com/cellstore")
    if not path.exists():
        with editing(path):
            replace_text(path, f"{_PREFIX}{base64.b64encode(secrets.token_bytes(32)).decode()}\n")
    secret = read_text(path, 1000).strip()
    try:
        key = base64.b64decode(secret.removeprefix(_PREFIX), validate=True)
    except ValueError:
        key = b""
    if len(key) not in _SECRET_BYTES:
        raise InputError(
            f"{path} must hold {_PREFIX} and 24 to 64 bytes in base64; remove it to have one made"
        )
    return secret


def run(args: argparse.Namespace) -> int:
    stop = stop_on_signals()
    reserve_output()
    secret = checked_secret(args.url, Path(args.secret_file))
    network.this_process.choose(args.network)

    from cellstore_client import Client
    from cellstore_gateway.webhooks import send_feed

    with Client(args.namespace) as client:
        send_feed(client, args.url, secret, stop)
    return 0
