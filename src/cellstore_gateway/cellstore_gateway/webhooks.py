"""Posts the feed to the host, signed as Standard Webhooks describes. The record keeps its place."""

from __future__ import annotations

import json
import random
import threading
from datetime import UTC, datetime
from typing import Any

import httpx
from standardwebhooks import Webhook

from cellstore_client import Client
from cellstore_core.errors import CellstoreError, Code, require
from cellstore_core.inputs.wording import tell

_BATCH = 200  # entries in one post
_TIMEOUT = 15.0  # seconds for the host's answer
_FIRST_PAUSE, _LONGEST_PAUSE = 0.5, 15.0  # seconds between tries
_IDLE = 1.0  # seconds to wait for an entry


def send_feed(client: Client, url: str, secret: str, stop: threading.Event) -> None:
    """Send until `stop` is set, whatever becomes of the host or the warehouse meanwhile."""
    # On a thread of its own, so that a host which does not answer keeps no stop waiting.
    sender = threading.Thread(target=_send, args=(client, url, Webhook(secret), stop), daemon=True)
    sender.start()
    while not stop.wait(_FIRST_PAUSE):
        require(sender.is_alive(), "the sender of webhooks ended by itself", Code.INTERNAL)


def _send(client: Client, url: str, signer: Webhook, stop: threading.Event) -> None:
    batch, told, pause = list[dict[str, Any]](), "", _FIRST_PAUSE
    with httpx.Client(timeout=_TIMEOUT) as http:
        while not stop.is_set():
            try:
                after = client.delivery(0)["delivered"]
                # A post is tried again as it was, so that its id stands for the same entries.
                if not (batch and batch[0]["number"] > after):
                    batch = client.feed(after, limit=_BATCH, wait=_IDLE)
                trouble = _post(http, url, signer, batch) if batch else ""
                if batch and not trouble:
                    client.delivery(batch[-1]["number"])
            except CellstoreError as error:
                batch, trouble = [], error.message  # it may come back from a backup
            if trouble != told and not stop.is_set():
                tell(f"notify: {trouble or 'the host takes the feed again'}")
                told = trouble
            if trouble:
                stop.wait(pause * random.uniform(0.7, 1.0))
            pause = min(2 * pause, _LONGEST_PAUSE) if trouble else _FIRST_PAUSE


def _post(http: httpx.Client, url: str, signer: Webhook, batch: list[dict[str, Any]]) -> str:
    """What went wrong, or nothing. It never quotes the address, which may hold a password."""
    body, key, now = json.dumps(batch), f"feed_{batch[0]['number']}_{batch[-1]['number']}", datetime.now(UTC)
    headers = {
        "content-type": "application/json",
        "webhook-id": key,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": signer.sign(key, now, body),
    }
    try:
        with http.stream("POST", url, content=body, headers=headers) as answer:
            return "" if answer.is_success else f"the host answers {answer.status_code}; trying again"
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        return f"the host cannot be reached ({type(error).__name__}); trying again"
