"""The client's methods for a host system and for stations: the feed, stock levels and articles."""

from __future__ import annotations

import json
import time
from collections.abc import Collection, Iterator
from typing import Any

from cellstore_client.connection import Connection, Fields
from cellstore_client.replies import sendable
from cellstore_core.errors import CellstoreError, Code
from cellstore_core.inputs.wording import show
from cellstore_core.orders.articles import Article
from cellstore_core.orders.fields import NAME, named
from cellstore_ros import names

_PAGE = 1000  # entries of the feed in one request
_ARTICLES_PAGE = 200  # they may have pictures
_POLL = 0.2  # seconds
_WHOLE_STOCK = 5000  # it is given as long as an import of so many rows


class HostTools:
    """A part of `Client`. What it returns as JSON is what the commands print with --json."""

    _connection: Connection

    def feed(
        self,
        after: int = 0,
        *,
        limit: int = _PAGE,
        wait: float = 0.0,
        kinds: Collection[str] = (),
        order: str = "",
    ) -> list[dict[str, Any]]:
        """The feed's entries with numbers above `after`, oldest first. It waits so long for the first."""
        deadline, entries = time.monotonic() + wait, list[dict[str, Any]]()
        filters = {"kinds": [sendable(str(kind)) for kind in kinds], "order": sendable(order)}
        while len(entries) < limit:
            after = entries[-1]["number"] if entries else max(0, min(int(after), 2**62))
            most = min(limit - len(entries), _PAGE)
            entries += (page := self._json(names.GET_FEED, filters | {"after": after, "limit": most}))
            if len(page) < most:
                if entries or time.monotonic() >= deadline:
                    break
                time.sleep(_POLL)
        return entries

    def delivery(self, taken: int | None = None) -> dict[str, Any]:
        """How far the webhooks have come. Their sender says with `taken` which number the host has."""
        return self._json(names.NOTE_DELIVERY, {"number": taken or 0, "sending": taken is not None})

    def levels(self, *, sku: str = "", lot: str = "") -> dict[str, Any]:
        """The stock of each SKU and lot under `levels`, as of the feed's `number`."""
        return self._json(names.GET_LEVELS, {"sku": sendable(sku), "lot": sendable(lot)}, rows=_WHOLE_STOCK)

    def read_code(self, scan: str) -> dict[str, Any]:
        """The container, goods or command that a scanned code names."""
        return self._json(names.READ_CODE, {"scan": sendable(scan)})

    def articles(self, after: str = "") -> Iterator[Article]:
        """All articles, or those after this SKU, sorted by SKU and fetched as they are needed."""
        while page := self._articles(after=sendable(after), limit=_ARTICLES_PAGE):
            yield from page
            after = page[-1].sku

    def article(self, sku: str) -> Article:
        if found := self._articles(sku=named("sku", NAME.check, sku)):
            return found[0]
        raise CellstoreError(Code.NO_STOCK, f"there is no article {show(sku)}")

    def _articles(self, **fields: Any) -> list[Article]:
        return self._connection.page(names.GET_ARTICLES, fields, "articles", Article)

    def _json(self, name: str, fields: Fields, rows: int = 0) -> Any:
        return json.loads(self._connection.ask(name, fields, reads=True, rows=rows).message)
