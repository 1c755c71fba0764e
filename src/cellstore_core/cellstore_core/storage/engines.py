"""Opens a record on the engine that its location names."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from cellstore_core.runtime.libraries import require
from cellstore_core.storage.folder import Location
from cellstore_core.storage.sqlite import Sqlite

if TYPE_CHECKING:
    from cellstore_core.storage.postgres import Postgres


def postgres(url: str) -> Postgres:
    require("psycopg", "A record on PostgreSQL", "psycopg[binary]")
    from cellstore_core.storage.postgres import Postgres

    return Postgres(url)


def for_reading(location: Location) -> Sqlite | Postgres:
    """It sees the record as it is at the first look, however long the reading takes."""
    if isinstance(location, Path):
        (file := Sqlite(location, "ro")).execute("BEGIN")
        return file
    (server := postgres(location)).freeze()
    return server


def for_housekeeping(location: Location) -> Sqlite | Postgres:
    """For what is written beside a running state node, which holds none of it in memory."""
    return Sqlite(location, "rw") if isinstance(location, Path) else postgres(location)
