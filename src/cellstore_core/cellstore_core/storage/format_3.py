"""The migration from format 2 of the database to format 3.

It works on the stored JSON alone, since the dataclasses will change and this step must not.
"""

from __future__ import annotations

import json
import re
import sqlite3
import time
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

from cellstore_core.inputs.wording import trim
from cellstore_core.layout.names import trimmed_apart

Json = dict[str, Any]

_GOODS = ("sku", "lot", "version", "expiry")
_TABLES = """
    DROP INDEX movements_by_sku; DROP INDEX movements_by_lot; DROP INDEX movements_by_container;
    DROP INDEX history_by_container; DROP INDEX history_by_order; DROP INDEX parents_by_end;
    CREATE TABLE lots (
        sku TEXT NOT NULL, lot TEXT NOT NULL, expiry TEXT NOT NULL, PRIMARY KEY (sku, lot)) WITHOUT ROWID;
    CREATE TABLE articles (sku TEXT PRIMARY KEY, data TEXT NOT NULL) WITHOUT ROWID;
    CREATE TABLE feed (
        number INTEGER PRIMARY KEY, time REAL NOT NULL, kind TEXT NOT NULL, order_id TEXT NOT NULL,
        data TEXT NOT NULL);
    ALTER TABLE holds RENAME TO old_holds;
    CREATE TABLE holds (
        container TEXT NOT NULL, sku TEXT NOT NULL, lot TEXT NOT NULL, note TEXT NOT NULL,
        data TEXT NOT NULL);
    CREATE TABLE runs (epoch INTEGER PRIMARY KEY, change INTEGER NOT NULL);
    ALTER TABLE history ADD COLUMN why TEXT;
    ALTER TABLE history ADD COLUMN note TEXT NOT NULL DEFAULT '';
    ALTER TABLE history ADD COLUMN port TEXT NOT NULL DEFAULT '';
    ALTER TABLE movements ADD COLUMN port TEXT NOT NULL DEFAULT '';
    ALTER TABLE orders ADD COLUMN end_number INTEGER;
    UPDATE orders SET end_number = ranked.number FROM (
        SELECT sequence, row_number() OVER (ORDER BY ended, sequence) AS number
        FROM orders WHERE ended NOT NULL
    ) AS ranked WHERE ranked.sequence = orders.sequence
"""
_INDEXES = """
    DROP TABLE old_holds;
    CREATE INDEX movements_by_sku ON movements (sku);
    CREATE INDEX movements_by_lot ON movements (lot) WHERE lot != '';
    CREATE INDEX movements_by_container ON movements (container);
    CREATE INDEX history_by_container ON history (container);
    CREATE INDEX history_by_order ON history (order_id);
    CREATE INDEX orders_by_end_number ON orders (parent, end_number) WHERE end_number IS NOT NULL;
    CREATE INDEX holds_by_scope ON holds (container, sku, lot)
"""


def to_format_3(db: sqlite3.Connection) -> None:
    """Strip the spaces from names, and add codes to reasons, dates to lots and ages to goods."""
    for statement in _TABLES.split(";"):
        db.execute(statement)
    _trim_names(db)
    _date_lots(db)
    _rewrite(db, "orders", _order)
    _rewrite(db, "transfers", _transfer)
    _code_facts(db)
    _code_history(db)
    for statement in _INDEXES.split(";"):
        db.execute(statement)
    _age_goods(db)
    _give_slots(db)


def _rewrite(db: sqlite3.Connection, table: str, change: Callable[[Json], Json]) -> None:
    db.create_function("changed", 1, lambda text: _dump(change(json.loads(text))))
    db.execute(f"UPDATE {table} SET data = changed(data)")


def _rows(db: sqlite3.Connection, source: str) -> Iterator[Json]:
    return (json.loads(text) for (text,) in db.execute(f"SELECT data FROM {source}"))


def _dump(value: object) -> str:
    return json.dumps(value, separators=(",", ":"))


def _fact(db: sqlite3.Connection, name: str) -> Any:
    return next(_rows(db, f"facts WHERE name = '{name}'"), None)


def _recorded(sentence: str) -> Json | None:
    return {"code": "recorded", "facts": {"sentence": sentence}} if sentence else None


def _trim_names(db: sqlite3.Connection) -> None:
    """Containers, orders and ports that would then share a name are told apart by a number."""
    ordered = "SELECT json_extract(data, '$.container') FROM orders WHERE ended IS NULL"
    present = f"SELECT id FROM containers UNION {ordered}"
    containers = trimmed_apart(name for (name,) in db.execute(present))
    orders = trimmed_apart(name for (name,) in db.execute("SELECT id FROM orders"))
    ports = trimmed_apart(port["name"] for port in (_fact(db, "warehouse") or {}).get("ports", ()))
    renamed = dict.fromkeys(("id", "container", "containers", "exempt"), containers) | {"port": ports}
    renamed |= dict.fromkeys(("order_id", "order", "part_of"), orders)
    renamed |= {key: {} for key in ("sku", "lot", "version", "group", "by", "who")}

    def trimmed(value: Any, key: str = "") -> Any:
        if isinstance(value, dict):
            return {name: trimmed(part, name) for name, part in value.items()}
        if isinstance(value, list):
            return [trimmed(part, key) for part in value]
        return renamed[key].get(value) or trim(value) if isinstance(value, str) and key in renamed else value

    db.create_function("trimmed", 2, trimmed, deterministic=True)
    for table, columns in (
        ("history", "container order_id who"),
        ("movements", "container order_id sku lot who"),
    ):
        for column in columns.split():
            new = f"trimmed({column}, '{column}')"
            db.execute(f"UPDATE {table} SET {column} = {new} WHERE {column} != {new}")
    db.execute("UPDATE containers SET id = trimmed(id, 'id') WHERE id != trimmed(id, 'id')")
    db.execute("UPDATE orders SET id = trimmed(id, 'order') WHERE id != trimmed(id, 'order')")
    for table in ("containers", "orders", "transfers", "announcements"):
        _rewrite(db, table, trimmed)
    holds: dict[tuple[str, ...], str] = {}
    for hold in map(trimmed, _rows(db, "old_holds")):
        holds.setdefault(tuple(hold[name] for name in ("container", "sku", "lot", "note")), _dump(hold))
    db.executemany("INSERT INTO holds VALUES (?, ?, ?, ?, ?)", [(*key, data) for key, data in holds.items()])
    demands: dict[str, Json] = {}
    for demand in sorted(map(trimmed, _rows(db, "demand")), key=lambda each: each["updated"]):
        demand["weight"] += demands.get(demand["sku"], {}).get("weight", 0.0)
        demands[demand["sku"]] = demand
    db.execute("DELETE FROM demand")
    db.executemany("INSERT INTO demand VALUES (?, ?)", [(sku, _dump(each)) for sku, each in demands.items()])
    for column, names in (("container", containers), ("order_id", orders), ("port", ports)):
        for old, new in ((old, new) for old, new in names.items() if new != trim(old)):
            why = _dump({"code": "renamed", "facts": {"old": old, "new": new}})
            row = {"container": "", "order_id": "", "port": ""} | {column: new}
            values = (time.time(), *row.values(), f"{old!r} is now called {new}", why)
            db.execute(
                "INSERT INTO history (event, time, container, order_id, port, text, why)"
                " VALUES ('renamed', ?, ?, ?, ?, ?, ?)",
                values,
            )


def _date_lots(db: sqlite3.Connection) -> None:
    """A lot gets the earliest date on record for it, and so do those of its pieces that have none."""
    dates: dict[tuple[str, str], str] = dict.fromkeys(
        db.execute("SELECT DISTINCT sku, lot FROM movements WHERE lot != ''"), ""
    )
    requests = (order["request"] for order in _rows(db, "orders WHERE ended IS NULL"))
    coming = [i for r in requests if r["op"] in ("load", "put") for i in (r, *r["items"])]
    for item in (*coming, *(item for container in _rows(db, "containers") for item in container["items"])):
        if item["lot"]:
            lot = item["sku"], item["lot"]
            dates[lot] = min(filter(None, (dates.get(lot), item["expiry"])), default="")
    db.executemany("INSERT INTO lots VALUES (?, ?, ?)", [(*lot, expiry) for lot, expiry in dates.items()])

    def dated(item: Json) -> Json:
        return item | {"expiry": item["expiry"] or dates.get((item["sku"], item["lot"]), "")}

    def container(data: Json) -> Json:
        items: dict[tuple[str, ...], Json] = {}
        for item in map(dated, data["items"]):
            same = items.setdefault(tuple(item[name] for name in _GOODS), item | {"quantity": 0})
            same["quantity"] += item["quantity"]
        return data | {"items": list(items.values())}

    def order(data: Json) -> Json:
        for each in data.get("instructions", ()):
            op, at_port = data["request"]["op"], data["stage"] == "at_port"
            is_exact = at_port and (op == "put" or (op == "count" and each["goods"]["quantity"]))
            if each["done"] is None and (each["container"] or is_exact):
                each.update(goods=dated(each["goods"]), container=each["container"] or data["container"])
        return data

    _rewrite(db, "containers", container)
    _rewrite(db, "orders", order)


def _order(data: Json) -> Json:
    request, reason = data["request"], data.pop("reason", "")
    is_cancelled = data["cancelling"] or data["state"] == "cancelled"
    if request["pick"] and "instructions" not in data:  # format 1 had no instructions
        asked = {
            "goods": {name: request[name] for name in (*_GOODS, "quantity")},
            "order": request["order_id"],
        }
        is_confirmed = data["stage"] in ("leaving", "returning") or data["state"] == "done"
        if not is_confirmed and not data["ended"]:
            data["instructions"] = [asked]
        elif is_confirmed and not is_cancelled:  # nor did it keep how many were taken
            data["instructions"] = [asked | {"container": data["container"], "done": request["quantity"]}]
    if is_cancelled:
        return data | {"why": {"code": "cancelling" if data["cancelling"] else "cancelled"}}
    # The planner says again why one waits.
    return data | {"why": _recorded(reason) if data["ended"] else None}


def _transfer(data: Json) -> Json:
    reason = data.pop("reason", "")
    return data | {"why": _recorded(reason)}


def _code_facts(db: sqlite3.Connection) -> None:
    facts: Json = {}
    if _fact(db, "unconfirmed"):
        facts |= {"doubt": {"code": "restored", "facts": {}}, "absent": []}
        _rewrite(db, "containers", lambda container: container | {"unverified": True})
    db.execute("DELETE FROM facts WHERE name = 'unconfirmed'")
    if mode := _fact(db, "mode"):
        facts["mode"] = [mode[0], _recorded(mode[1])]
    facts["faults"] = [
        [at, {"code": "reported", "facts": {"report": text}}] for at, text in _fact(db, "faults") or ()
    ]
    # Format 1 listed all three axes of a cell that is being emptied, as those that it will lose.
    outages = _fact(db, "outages") or ()
    facts["outages"] = [
        [at, 0 if emptying and axes == 7 else axes, emptying, note] for at, axes, emptying, note in outages
    ]
    db.executemany(
        "REPLACE INTO facts VALUES (?, ?)", [(name, _dump(value)) for name, value in facts.items()]
    )


def _code_history(db: sqlite3.Connection) -> None:
    """Events get the facts that their sentences hold, and transfers the sender and port of their orders."""
    events = "SELECT number, event, container, text FROM history WHERE event != 'transfer' AND text != ''"
    for number, event, container, text in db.execute(f"{events} AND why IS NULL").fetchall():
        why, note, cell = _recorded(text), "", None
        wrote_off = re.fullmatch(
            r"wrote off .*?, last at (?:\((\d+), (\d+), (\d+)\)|a picking port)(?: \((.*)\))?", text, re.S
        )
        if event == "write_off" and wrote_off:
            at, note = [int(each) for each in wrote_off.groups()[:3] if each], wrote_off[4] or ""
            why = {"code": "wrote_off", "facts": {"container": container, "cell": at or None}}
            cell = ",".join(map(str, at)) or None
        elif event == "segment" and text.endswith(": answers"):
            why = {"code": "segment_answers", "facts": {"segment": text.removesuffix(": answers")}}
        elif event == "segment":
            segment, _, problem = text.partition(": ")
            why = {"code": "segment_lost", "facts": {"segment": segment, "cause": _recorded(problem)}}
        db.execute(
            "UPDATE history SET why = ?, note = ?, source = coalesce(?, source) WHERE number = ?",
            (_dump(why), note, cell, number),
        )
    db.execute(
        "UPDATE history SET who = json_extract(data, '$.request.by') FROM orders"
        " WHERE orders.id = order_id AND event = 'transfer' AND json_extract(data, '$.request.by') != ''"
    )
    crossing = "event = 'transfer' AND (source IS NULL OR target IS NULL)"
    db.execute(
        "UPDATE history SET port = json_extract(data, '$.port') FROM orders"
        f" WHERE orders.id = order_id AND {crossing}"
        " AND json_extract(data, '$.cell') = '[' || coalesce(source, target) || ']'"
    )
    # A container that came round after a visit entered at another port than its order's.
    ports = (_fact(db, "warehouse") or {}).get("ports", ())
    unnamed = f"{crossing} AND port = ''"
    for (cell,) in db.execute(
        f"SELECT DISTINCT coalesce(source, target) FROM history WHERE {unnamed}"
    ).fetchall():
        at = list(map(int, cell.split(",")))
        for port in ports:
            corners = zip(port.get("from") or port["at"], at, port.get("to") or port["at"], strict=True)
            if all(low <= place <= high for low, place, high in corners):
                where = f"{unnamed} AND coalesce(source, target) = ?"
                db.execute(f"UPDATE history SET port = ? WHERE {where}", (trim(port["name"]), cell))


def _age_goods(db: sqlite3.Connection) -> None:
    """The ledger says when goods were put into a container. Those that were put last are still there."""
    puts = (
        "SELECT time, change FROM movements INDEXED BY movements_by_container WHERE container = ?"
        " AND sku = ? AND lot = ? AND cause = 'put' AND time > ? ORDER BY number DESC LIMIT 15"
    )

    def aged(container: Json) -> Json:
        arrivals = []
        for item in container["items"]:
            left = item["quantity"]
            for moment, pieces in db.execute(
                puts, (container["id"], item["sku"], item["lot"], container["received"])
            ):
                if pieces := min(pieces, left):
                    arrivals.append({"goods": item | {"quantity": pieces}, "time": moment})
                    left -= pieces
        return container | {"arrivals": arrivals}

    filled = "containers WHERE id IN (SELECT container FROM movements WHERE cause = 'put')"
    db.executemany(
        "UPDATE containers SET data = ? WHERE id = ?",
        [(_dump(aged(c)), c["id"]) for c in list(_rows(db, filled))],
    )


def _give_slots(db: sqlite3.Connection) -> None:
    """Each open shipment is promised what it has taken or reserved, and gets a slot at its port.

    Those that have started come first. The others move if the port has fewer slots, once the nodes run.
    """
    db.execute(
        "UPDATE movements SET port = json_extract(data, '$.port') FROM orders"
        " WHERE orders.id = order_id AND cause IN ('load', 'unload', 'pick', 'put', 'count')"
    )
    shipments = {
        o["request"]["order_id"]: o
        for o in _rows(db, "orders WHERE ended IS NULL AND parent")
        if o["request"]["op"] != "count"
    }
    for shipment in shipments.values():
        shipment["promised"] = [0] * (len(shipment["request"]["lines"]) or 1)
        for each in shipment["instructions"]:
            shipment["promised"][each["line"]] += each["done"] or 0
    for visit in _rows(db, "orders WHERE ended IS NULL AND NOT parent"):
        for each in visit.get("instructions", ()):
            if each["order"] in shipments and each["done"] is None:
                shipments[each["order"]]["promised"][each["line"]] += each["goods"]["quantity"]
    taken = Counter[str]()
    for key, shipment in sorted(
        shipments.items(), key=lambda e: not any(i["done"] for i in e[1]["instructions"])
    ):
        taken[port := shipment["port"]] += 1
        shipment["slots"] = [{"port": port, "number": taken[port], "since": shipment["accepted"]}]
        db.execute("UPDATE orders SET data = ? WHERE id = ?", (_dump(shipment), key))
