"""Links Tryton to a warehouse, over the HTTP gateway alone.

Products go down as articles, and customer shipments that are waiting as orders. When one has been picked, its
inventory moves get the quantities and lots that were taken, and the shipment becomes `picked` in Tryton.

Run it beside trytond, with its configuration: CELLSTORE_TOKEN=... python connector.py DATABASE GATEWAY_URL
It may be killed at any moment: order ids make sending safe, and its place in the feed is kept in the very
transaction that books what the feed has told.
"""

from __future__ import annotations

import argparse
import logging
import os
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from typing import Any
from urllib.parse import quote

import httpx
from trytond.pool import Pool
from trytond.transaction import Transaction

PREFIX = "tryton-"  # of the ids of its orders
PLACE = "cellstore feed: "  # starts the note on Tryton's warehouse that keeps the last number
ARTICLES_PERIOD = 300.0  # seconds
BATCH = 500  # articles in a request
SHIPMENTS = 10  # in one of Tryton's transactions

log = logging.getLogger("connector")


@contextmanager
def transaction(database: str) -> Iterator[Any]:
    """Tryton's models, as its one company. What is done with them is committed at the end, or not at all."""
    with Transaction().start(database, 0) as running:
        (company,) = Pool().get("company.company").search([])
        with running.set_context(company=company.id, _skip_warnings=True):
            yield Pool()


def send_articles(pool: Any, http: httpx.Client) -> None:
    articles = [
        {
            "sku": product.code,
            "description": product.name,
            "unit": product.default_uom.symbol,
            "barcodes": [each.code for each in product.identifiers if each.type == "ean"],
        }
        for product in pool.get("product.product").search([("type", "=", "goods"), ("code", "!=", None)])
    ]
    for start in range(0, len(articles), BATCH):
        http.post("/articles", json={"articles": articles[start : start + BATCH]}).raise_for_status()


def send_shipments(pool: Any, http: httpx.Client, refused: dict[int, float]) -> bool:
    """Whether any was sent. One that is refused stays waiting, and is tried again after a minute."""
    shipments = pool.get("stock.shipment.out")
    resting = [key for key, when in refused.items() if time.monotonic() - when < 60]
    waiting = shipments.search([("state", "=", "waiting"), ("id", "not in", resting)], limit=SHIPMENTS)
    for shipment in waiting:
        lines = [
            {
                "sku": move.product.code,
                "quantity": move.internal_quantity,
                "lot": move.lot and move.lot.number,
            }
            for move in shipment.inventory_moves
        ]
        answer = http.post(
            "/orders", json={"op": "ship", "order_id": PREFIX + shipment.number, "lines": lines}
        )
        if answer.status_code in (409, 422):
            log.warning("shipment %s is refused: %s", shipment.number, answer.json()["error"])
            refused[shipment.id] = time.monotonic()
        else:
            answer.raise_for_status()
            shipments.assign([shipment])
    return bool(waiting)


def send_cancels(pool: Any, http: httpx.Client, sent: set[int]) -> None:
    recent = ("write_date", ">", datetime.now() - timedelta(days=7))
    for shipment in pool.get("stock.shipment.out").search([("state", "=", "cancelled"), recent]):
        if shipment.number and shipment.id not in sent:
            answer = http.post(f"/orders/{quote(PREFIX + shipment.number, safe='')}/cancel")
            if answer.status_code not in (404, 409):  # it never went down, or it has ended
                answer.raise_for_status()
            sent.add(shipment.id)


def take_results(pool: Any, http: httpx.Client, wait: float) -> None:
    notes, (warehouse,) = pool.get("ir.note"), pool.get("stock.location").search([("type", "=", "warehouse")])
    kept = notes.search([("resource", "=", str(warehouse)), ("message", "like", f"{PLACE}%")])
    note = kept[0] if kept else notes(resource=warehouse, message=f"{PLACE}0")
    query = {"after": note.message.removeprefix(PLACE), "kind": "order_ended,restored", "limit": SHIPMENTS}
    entries = http.get("/feed", params=query | {"wait": wait}).raise_for_status().json()
    for entry in entries:
        if entry["kind"] == "restored":
            log.error("the warehouse was restored to number %s; reconcile the stocks", entry["to"])
        elif entry["order"]["op"] == "ship" and entry["order"]["id"].startswith(PREFIX):
            book(pool, entry["order"], picked(http, entry["order"]["id"], entry["number"]))
    if entries:
        note.message = f"{PLACE}{entries[-1]['number']}"
        note.save()


def picked(http: httpx.Client, order: str, until: int) -> Counter[tuple[str, str]]:
    """By SKU and lot, the pieces that an order had got by that number of the feed."""
    pieces, after = Counter[tuple[str, str]](), 0
    while lines := http.get("/movements", params={"order": order, "after": after}).raise_for_status().json():
        for line in lines:
            if line["number"] < until and line["cause"] in ("pick", "correction"):
                pieces[line["sku"], line["lot"]] -= line["change"]
        after = lines[-1]["number"]
    return +pieces


def book(pool: Any, order: dict[str, Any], pieces: Counter[tuple[str, str]]) -> None:
    shipments, moves = pool.get("stock.shipment.out"), pool.get("stock.move")
    (shipment,) = shipments.search([("number", "=", order["id"].removeprefix(PREFIX))])
    if order["state"] != "done" or not pieces or shipment.state not in ("waiting", "assigned"):
        if not order["state"] == shipment.state == "cancelled":
            log.error(
                "shipment %s is %s, but its order has ended as %s",
                shipment.number,
                shipment.state,
                order["code"],
            )
        return
    planned, booked = shipment.inventory_moves, []
    last_of = {move.product.code: move for move in planned}
    by_sku: dict[str, list[tuple[str, str]]] = {}
    for goods in pieces:
        by_sku.setdefault(goods[0], []).append(goods)
    for move in planned:
        left = move.internal_quantity
        for sku, lot in by_sku.get(move.product.code, ()):
            if share := pieces[sku, lot] if move is last_of[sku] else min(left, pieces[sku, lot]):
                pieces[sku, lot] -= share
                left -= share
                booked.append(_move(pool, move, share, lot))
    moves.draft(planned)
    moves.delete(planned)
    moves.save(booked)
    shipments.pick([shipments(shipment.id)])


def _move(pool: Any, planned: Any, pieces: float, lot: str) -> Any:
    copied = ("from_location", "to_location", "product", "shipment", "origin", "company", "planned_date")
    move = pool.get("stock.move")(**{name: getattr(planned, name) for name in copied})
    move.unit, move.quantity = planned.product.default_uom, pieces
    if lot:
        lots, facts = pool.get("stock.lot"), {"product": planned.product.id, "number": lot}
        move.lot = (
            lots.search([(name, "=", value) for name, value in facts.items()]) or lots.create([facts])
        )[0]
    return move


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("database", help="the name of Tryton's database")
    parser.add_argument("url", help="the gateway's address")
    args = parser.parse_args()
    logging.basicConfig()
    Pool.start()
    Pool(args.database).init()
    headers = {"authorization": f"Bearer {os.environ['CELLSTORE_TOKEN']}"}
    refused, cancelled, articles_due = dict[int, float](), set[int](), 0.0
    with httpx.Client(base_url=args.url, headers=headers, timeout=60) as http:
        while True:
            try:
                with transaction(args.database) as pool:
                    if time.monotonic() > articles_due:
                        send_articles(pool, http)
                        articles_due = time.monotonic() + ARTICLES_PERIOD
                    send_cancels(pool, http, cancelled)
                    busy = send_shipments(pool, http, refused)
                with transaction(args.database) as pool:
                    take_results(pool, http, wait=0 if busy else 2)
            except httpx.HTTPError as error:
                log.warning("trying again: %s", error)
                time.sleep(1)


if __name__ == "__main__":
    main()
