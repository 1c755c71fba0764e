"""Fills a Tryton database for tryton_day.py, or writes its stock. It runs in Tryton's own environment.

tryton_site.py fill DATABASE STOCK.csv ORDERS.csv
tryton_site.py export DATABASE        # the stock as CSV
tryton_site.py states DATABASE        # the number of shipments in each state, as JSON
"""

from __future__ import annotations

import csv
import json
import sys
from collections import Counter, defaultdict
from decimal import Decimal
from pathlib import Path
from typing import Any

from trytond.pool import Pool
from trytond.tools import grouped_slice
from trytond.transaction import Transaction


def rows(path: str) -> list[dict[str, str]]:
    with Path(path).open(newline="") as file:
        return list(csv.DictReader(file))


def fill(pool: Any, stock_file: str, orders_file: str) -> None:
    def create(model: str, *values: dict[str, Any]) -> Any:
        # Tryton checks what is unique in one expression, which may not be long.
        batches = grouped_slice(values, 20)
        return [record for batch in batches for record in pool.get(model).create(list(batch))]

    (currency,) = create("currency.currency", {"name": "Pound", "code": "GBP", "symbol": "£"})
    parties = ({"name": name, "addresses": [("create", [{}])]} for name in ("Retailer", "Customer"))
    retailer, customer = create("party.party", *parties)
    (company,) = create("company.company", {"party": retailer.id, "currency": currency.id})
    (unit,) = pool.get("product.uom").search([("symbol", "=", "u")])
    place = {each.type: each for each in pool.get("stock.location").search([("type", "!=", "storage")])}
    warehouse, stock = place["warehouse"], rows(stock_file)
    with Transaction().set_context(company=company.id, _skip_warnings=True):
        skus = list(dict.fromkeys(row["sku"] for row in stock))
        goods = {"type": "goods", "default_uom": unit.id, "products": [("create", [{}])]}
        templates = create(
            "product.template", *(goods | {"name": f"Article {sku}", "code": sku} for sku in skus)
        )
        product = {sku: template.products[0].id for sku, template in zip(skus, templates, strict=True)}
        lots = create("stock.lot", *({"product": product[row["sku"]], "number": row["lot"]} for row in stock))

        def move(row: dict[str, str], source: Any, target: Any) -> dict[str, Any]:
            what = {"product": product[row["sku"]], "unit": unit.id, "quantity": int(row["quantity"])}
            price = {"unit_price": Decimal(1), "currency": currency.id}
            return what | price | {"from_location": source.id, "to_location": target.id}

        received = (move(row, place["supplier"], warehouse.storage_location) for row in stock)
        pool.get("stock.move").do(
            create("stock.move", *(m | {"lot": lot.id} for m, lot in zip(received, lots, strict=True)))
        )
        lines = defaultdict(list)
        for row in rows(orders_file):
            lines[row["order_id"]].append(move(row, warehouse.output_location, place["customer"]))
        to_whom = {
            "customer": customer.id,
            "delivery_address": customer.addresses[0].id,
            "warehouse": warehouse.id,
        }
        to_whom |= {
            "warehouse_storage": warehouse.storage_location.id,
            "warehouse_output": warehouse.output_location.id,
        }
        shipments = (
            to_whom | {"reference": key, "moves": [("create", moves)]} for key, moves in lines.items()
        )
        pool.get("stock.shipment.out").wait(create("stock.shipment.out", *shipments))


def export(pool: Any) -> None:
    """Tryton's own sums for its storage, by product and lot."""
    (warehouse,) = pool.get("stock.location").search([("type", "=", "warehouse")])
    (company,) = pool.get("company.company").search([])
    products, lots, writer = pool.get("product.product"), pool.get("stock.lot"), csv.writer(sys.stdout)
    with Transaction().set_context(company=company.id, stock_date_end=pool.get("ir.date").today()):
        quantities = products.products_by_location(
            [warehouse.storage_location.id], grouping=("product", "lot")
        )
    writer.writerow(("sku", "lot", "quantity"))
    for (_, product, lot), pieces in quantities.items():
        writer.writerow((products(product).code, lots(lot).number if lot else "", int(pieces)))


def states(pool: Any) -> None:
    print(json.dumps(Counter(each.state for each in pool.get("stock.shipment.out").search([]))))


def main(command: str, database: str, *files: str) -> None:
    Pool.start()
    Pool(database).init()
    with Transaction().start(database, 0):
        {"fill": fill, "export": export, "states": states}[command](Pool(), *files)


if __name__ == "__main__":
    main(*sys.argv[1:])
