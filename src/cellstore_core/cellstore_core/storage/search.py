"""Searching and paging the record's lists. The database does the work, so no other thread waits for it."""

from __future__ import annotations

import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from cellstore_core.errors import require
from cellstore_core.inputs.wording import trim
from cellstore_core.orders.articles import Article
from cellstore_core.orders.fields import NOTE, choice, named, whole
from cellstore_core.orders.model import Container, Order
from cellstore_core.protocol.record import Entry, Hold, Movement
from cellstore_core.storage.codec import decode, encode
from cellstore_core.storage.database import Database
from cellstore_core.storage.reader import ENTRY_COLUMNS, entry_in, movement_in

MAX_ROWS = 500
MAX_SKIP = 10**9
MAX_TEXT = 200
_CELL = re.compile(r"(?:cell )?\(?(\d+)[ ,]+(\d+)[ ,]+(\d+)\)?", re.IGNORECASE)
# Micro and mu, ohm and omega, ångström and Å, and the two small sigmas.
_SHOWN_ALIKE = (
    "\u00b5\u03bc\u039c",
    "\u2126\u03a9\u03c9",
    "\u212b\u00c5\u00e5",
    "\u03c2\u03c3\u03a3",
)


@dataclass(frozen=True)
class Query:
    """Which rows of which list."""

    among: str
    text: str = ""  # a part of any name or note of the row, in any case
    only: str = ""  # one of the list's `kinds`
    port: str = ""  # of orders: the port that they must use, or used
    skip: int = 0
    limit: int = 50


class Found(NamedTuple):
    total: int  # the rows that match, on all pages
    rows: list[Any]


@dataclass(frozen=True)
class _List:
    """Pieces of SQL. `read` makes a `kind` of the `columns`, unless they are its JSON."""

    kind: type
    table: str
    matches: str
    order: str
    kinds: dict[str, str]
    columns: str = "data"
    read: Callable[[Any], object] | None = None
    always: str = "TRUE"


def _any(*columns: str) -> str:
    return " OR ".join(f"({column} LIKE :rough AND {column} GLOB :text)" for column in columns)


def _stored(*conditions: str) -> str:
    """Parsing JSON is slow, so only rows whose raw text could match are parsed."""
    return f"data LIKE :raw AND ({' OR '.join(conditions)})"


def _keys(paths: str, of: str = "data") -> list[str]:
    return [f"json_extract({of}, '$.{path}')" for path in paths.split()]


def _in_list(path: str, keys: str = "sku lot") -> str:
    return f"EXISTS (SELECT 1 FROM json_each(data, '$.{path}') WHERE {_any(*_keys(keys, 'value'))})"


_STATE = _keys("state")[0]
_STATES = {
    "open": "ended IS NULL",
    "ended": "ended IS NOT NULL",
    "at_port": f"ended IS NULL AND {_keys('stage')[0]} = 'at_port'",
    **{state: f"ended IS NULL AND {_STATE} = '{state}'" for state in ("queued", "running")},
    **{state: f"{_STATE} = '{state}'" for state in ("done", "failed", "cancelled")},
}
_ORDER = _stored(
    _any(
        "orders.id",
        *_keys("container port state request.op request.sku request.lot request.by request.group"),
    ),
    _in_list("request.lines"),
    _in_list("request.items"),
    _in_list("instructions", "goods.sku goods.lot order"),
)
_BARCODE = f"EXISTS (SELECT 1 FROM json_each(articles.data, '$.barcodes') WHERE {_any('value')})"
_ARTICLE = f"{_any('articles.sku', *_keys('description unit', 'articles.data'))} OR {_BARCODE}"
_DESCRIBED = f"SELECT sku FROM articles WHERE {_ARTICLE}"
_HOLDS_DESCRIBED = (
    f"EXISTS ({_DESCRIBED}) AND EXISTS (SELECT 1 FROM json_each(containers.data, '$.items')"
    f" WHERE {_keys('sku', 'value')[0]} IN ({_DESCRIBED}))"
)
_CONTAINER = _stored(_any("containers.id", *_keys("hold")), _in_list("items", "sku lot version expiry"))
_IN_CELL = f":cell != '' AND {_keys('at')[0]} = '[' || :cell || ']'"
LISTS = {
    "articles": _List(Article, "articles", _ARTICLE, "sku", {}),
    "stock": _List(
        Container,
        "containers",
        f"({_CONTAINER}) OR ({_IN_CELL}) OR ({_HOLDS_DESCRIBED})",
        "containers.id",
        {"held": f"{_keys('hold')[0]} != ''", "empty": "json_array_length(data, '$.items') = 0"},
    ),
    "orders": _List(Order, "orders", _ORDER, "sequence DESC", _STATES, always="parent = 0"),
    "shipments": _List(Order, "orders", _ORDER, "sequence DESC", _STATES, always="parent = 1"),
    "holds": _List(
        Hold, "holds", _any("container", "sku", "lot", "note", *_keys("by")), "container, sku, lot, note", {}
    ),
    "history": _List(
        Entry,
        "history",
        _any("container", "order_id", "event", "text", "who", "port") + " OR :cell IN (source, target)",
        "number DESC",
        {"transfers": "event = 'transfer'", "events": "event != 'transfer'"},
        ENTRY_COLUMNS,
        entry_in,
    ),
    "movements": _List(
        Movement,
        "movements",
        _any("container", "sku", "lot", "cause", "order_id", "who"),
        "number DESC",
        {},
        "*",
        movement_in,
    ),
}


def check(query: Query) -> None:
    """Raises InputError, naming the field."""
    listed = LISTS[named("among", choice(LISTS).check, query.among)]
    require(
        len(named("text", NOTE.check, query.text)) <= MAX_TEXT, f"search for at most {MAX_TEXT} characters"
    )
    require(
        not named("port", NOTE.check, query.port) or listed.kind is Order, f"the {query.among} has no port"
    )
    if query.only:
        named("only", choice(listed.kinds).check, query.only)
    named("skip", whole(0, MAX_SKIP).check, query.skip)
    named("limit", whole(1, MAX_ROWS).check, query.limit)


def search(db: Database, query: Query) -> str:
    """A page as JSON, for `read_found`. Open orders come oldest first, and other orders newest first."""
    check(query)
    listed, text = LISTS[query.among], trim(query.text)
    conditions = [listed.always, listed.kinds.get(query.only, "TRUE")]
    conditions += [f"{_keys('port')[0]} = :port"] * bool(query.port) + [listed.matches] * bool(text)
    source = f"FROM {listed.table} WHERE " + " AND ".join(f"({each})" for each in conditions)
    order = "sequence" if query.only in ("open", "at_port", "queued", "running") else listed.order
    values = {**_patterns(db, text), "port": query.port, "skip": query.skip, "limit": query.limit}
    page = db.rows(f"SELECT {listed.columns} {source} ORDER BY {order} LIMIT :limit OFFSET :skip", values)
    rows = [encode(listed.read(row)) if listed.read else row[0] for row in page]
    total = query.skip + len(rows)
    if len(rows) == query.limit or (query.skip and not rows):
        ((total,),) = db.rows(f"SELECT count(*) {source}", values)
    return json.dumps([total, rows])


def read_found(query: Query, page: str) -> Found:
    total, rows = json.loads(page)
    return Found(total, [decode(LISTS[query.among].kind, row) for row in rows])


def _patterns(db: Database, text: str) -> dict[str, str]:
    """LIKE is quick, but knows the cases of ASCII letters only: it finds a few too many, and GLOB decides."""
    letters = list(map(_spellings, text))
    cell = _CELL.fullmatch(text)
    return {
        "cell": ",".join(cell.groups()) if cell else "",
        "text": db.containing(letters),
        "rough": f"%{''.join(map(_like, letters))}%",
        "raw": f"%{''.join(_like([encode(case)[1:-1] for case in cases]) for cases in letters)}%",
    }


def _spellings(letter: str) -> list[str]:
    """The signs that a person may mean by one: its cases, and those that a page shows alike."""
    alike = " _\u00a0" if letter == " " else next((each for each in _SHOWN_ALIKE if letter in each), letter)
    return sorted({case for c in alike for case in (c, c.lower(), c.upper()) if len(case) == 1})


def _like(spellings: list[str]) -> str:
    """A pattern that each of these matches."""
    if len(set(map(len, spellings))) > 1:
        return "%"
    places = (
        {sign.lower() if sign.isascii() else sign for sign in signs} for signs in zip(*spellings, strict=True)
    )
    return "".join(signs.pop() if len(signs) == 1 else "_" for signs in places)
