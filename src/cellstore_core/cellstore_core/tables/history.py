"""The history and the stock ledger as files of rows."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from typing import Any

from cellstore_core.inputs.table import Target, write_table
from cellstore_core.protocol.record import Entry, Movement
from cellstore_core.record.documents import entry_document, movement_document


def write_history(file: Target, entries: Iterable[Entry]) -> None:
    """A cell is written as `2 0 1`, and the outside is left empty."""
    header = ("number", "time", "event", "container", "from", "to", "order", "text", "by")
    _write(file, header, map(entry_document, entries))


def write_movements(file: Target, movements: Iterable[Movement]) -> None:
    header = ("number", "time", "container", "sku", "lot", "change", "cause", "order", "by", "port")
    _write(file, header, map(movement_document, movements))


def _write(file: Target, header: Sequence[str], documents: Iterable[dict[str, Any]]) -> None:
    """The columns are keys of the JSON documents."""

    def cell(key: str, value: Any) -> Any:
        if isinstance(value, list | tuple):
            return " ".join(map(str, value))
        return written_time(value) if key == "time" else "" if value is None else value

    write_table(file, header, ([cell(key, each.get(key)) for key in header] for each in documents))


def written_time(time: float) -> str:
    return datetime.fromtimestamp(time, UTC).isoformat(timespec="milliseconds")
