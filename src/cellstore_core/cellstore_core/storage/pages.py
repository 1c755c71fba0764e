"""A snapshot cut into pages of JSON, so that a large one holds up neither its maker nor its reader."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import fields, replace
from itertools import chain
from typing import Any

from cellstore_core.inputs.wording import trim
from cellstore_core.protocol.record import Snapshot
from cellstore_core.storage.codec import decode, encode

LISTS = tuple(field.name for field in fields(Snapshot) if field.default == ())
# Rows in a page, so that each takes about 10 ms.
_ROWS = dict.fromkeys(LISTS, 2000) | {"orders": 250, "sensors": 10_000, "blocks": 2000}


class Deferred:
    """Stands for a long list in a snapshot. Its rows are made only as their page is asked for."""

    def __init__(self, sources: Any, make: Callable[[Any], Iterable[Any]]) -> None:
        """`make` turns a slice of `sources` into rows."""
        self._sources, self._make = sources, make

    def __len__(self) -> int:
        return len(self._sources)

    def __getitem__(self, cut: slice) -> tuple[Any, ...]:
        return tuple(self._make(self._sources[cut]))

    def __iter__(self) -> Iterator[Any]:
        return iter(self._make(self._sources))


class Pages:
    """The first holds all that is no list, and as much of each list as is quick to write."""

    def __init__(self, snapshot: Snapshot, lot: str = "") -> None:
        """Each page keeps just its containers that have `lot`."""
        self._snapshot, self._lot = snapshot, trim(lot)
        self._cuts: list[dict[str, slice]] = [{}]
        self._lists = {name: getattr(snapshot, name) for name in LISTS}
        self._lists["blocks"] = snapshot.condition.blocks
        for name, whole in self._lists.items():
            length, rows = len(whole), _ROWS[name]
            if length <= rows // 10:
                self._cuts[0][name] = slice(None)
            else:
                self._cuts += [{name: slice(start, start + rows)} for start in range(0, length, rows)]

    def __len__(self) -> int:
        return len(self._cuts)

    def __getitem__(self, page: int) -> str:
        whole = self._snapshot
        lists = {name: rows[self._cuts[page].get(name, slice(0))] for name, rows in self._lists.items()}
        if self._lot:
            lists["containers"] = tuple(
                c for c in lists["containers"] if any(item.lot == self._lot for item in c.items)
            )
        if page:
            whole = replace(whole, warehouse="", condition=type(whole.condition)())
        condition = replace(whole.condition, blocks=lists.pop("blocks"))
        return encode(replace(whole, condition=condition, **lists))


def read_page(text: str) -> Snapshot:
    return decode(Snapshot, text)


def joined(pages: Sequence[Snapshot]) -> Snapshot:
    lists: dict[str, Any] = {
        name: tuple(chain.from_iterable(getattr(page, name) for page in pages)) for name in LISTS
    }
    blocks = tuple(chain.from_iterable(page.condition.blocks for page in pages))
    return replace(pages[0], condition=replace(pages[0].condition, blocks=blocks), **lists)
