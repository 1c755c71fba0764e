"""Reads as much of the record as is needed, a page at a time."""

from __future__ import annotations

import math
import secrets
from typing import Any, NamedTuple

from cellstore_client.connection import Connection
from cellstore_core.errors import CellstoreError, Code
from cellstore_core.protocol.record import Snapshot
from cellstore_core.storage.pages import joined, read_page
from cellstore_interfaces import srv
from cellstore_ros import names

_TRIES = 3  # a restart of the state node loses its copies


class Excerpt(NamedTuple):
    """The part of a snapshot that was asked for, with the totals of the whole."""

    snapshot: Snapshot
    stock: int  # containers on record, however few were asked for
    sensed: int


def read_excerpt(connection: Connection, ended: int, until: float = math.inf, **narrowing: Any) -> Excerpt:
    """All pages have to come by `until`, a time.monotonic(). `narrowing` are fields of the request."""
    for _ in range(_TRIES):
        copy, pages = secrets.token_hex(8), list[Snapshot]()
        while True:
            request = srv.ReadSnapshot.Request(
                copy=copy, page=len(pages), ended=max(0, min(int(ended), 2**31)), **narrowing
            )
            response = connection.call(
                srv.ReadSnapshot, names.READ_SNAPSHOT, request, reads=True, until=until
            )
            if not response.pages:
                break
            pages.append(read_page(response.json))
            if len(pages) == response.pages:
                return Excerpt(joined(pages), response.stock, response.sensed)
    raise CellstoreError(
        Code.UNREACHABLE, "the state node keeps restarting, or has too many readers; try again"
    )
