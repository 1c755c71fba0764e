"""The history and the stock ledger as files of rows."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import UTC, datetime

from cellstore_core.inputs.table import Target, write_table
from cellstore_core.protocol.record import Entry, Movement


def write_history(file: Target, entries: Iterable[Entry]) -> None:
    """A cell is written as `2 0 1`, and the outside is left empty."""
    header = ("number", "time", "event", "container", "from", "to", "order", "text", "by")
    write_table(file, header, map(_row, entries))


def write_movements(file: Target, movements: Iterable[Movement]) -> None:
    header = ("number", "time", "container", "sku", "lot", "change", "cause", "order", "by", "port")
    rows = (
        [
            m.number,
            written_time(m.time),
            m.container,
            m.sku,
            m.lot,
            m.change,
            m.cause.value,
            m.order,
            m.by,
            m.port,
        ]
        for m in movements
    )
    write_table(file, header, rows)


def _row(entry: Entry) -> list[str | float | None]:
    ends = (" ".join(map(str, at or ())) for at in (entry.source, entry.target))
    return [
        entry.number,
        written_time(entry.time),
        entry.event,
        entry.container,
        *ends,
        entry.order,
        entry.text,
        entry.by,
    ]


def written_time(time: float) -> str:
    return datetime.fromtimestamp(time, UTC).isoformat(timespec="milliseconds")
