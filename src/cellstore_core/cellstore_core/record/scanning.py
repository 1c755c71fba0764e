"""What a scanned code names in this warehouse. Stations, `confirm --scan` and `put --scan` all ask here."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import Any

from cellstore_core.errors import require
from cellstore_core.orders.barcodes import barcode_key, names_in, read_gs1, readings
from cellstore_core.orders.goods import StockKey, to_do
from cellstore_core.orders.model import Item
from cellstore_core.record.record import Record

_COMMAND = re.compile(r"(OK)|(QTY|LEFT)-([0-9]{1,9})", re.IGNORECASE)


@dataclass(frozen=True)
class Scan:
    """Everything that a code names. A short code may well be both a container's id and a SKU."""

    container: str = ""
    skus: tuple[str, ...] = ()
    lot: str = ""  # with no `skus`, the code is a lot's own label
    expiry: str = ""
    command: str = ""  # of a station's command sheet: ok, qty or left
    number: int = 0  # of that command


NOTHING = Scan()


def read_code(record: Record, typed: str) -> Scan:
    """By the first reading that names anything, so that `ab` never passes for `AB` where both exist."""
    at_ports = [each.goods for order in record.at_port.values() for each in to_do(order)]
    found = (_meaning(record, label, at_ports) for label in readings(typed) if label)
    return next((scan for scan in found if scan != NOTHING), NOTHING)


def _meaning(record: Record, label: str, at_ports: list[Item]) -> Scan:
    def is_sku(name: str) -> bool:
        return name in record.by_sku or name in record.articles or any(i.sku == name for i in at_ports)

    def is_container(name: str) -> bool:
        return name in record.containers or name in record.chains

    scan = Scan(
        label * is_container(label),
        (label,) * is_sku(label) + tuple(filter(None, [record.barcodes.get(barcode_key(label))])),
        label * (label in record.by_lot or any(item.lot == label for item in at_ports)),
    )
    if scan.skus:
        return replace(scan, lot="")
    if scan != NOTHING:
        return scan
    if command := _COMMAND.fullmatch(label):
        return Scan(command=(command[1] or command[2]).lower(), number=int(command[3] or 0))
    code, names = read_gs1(label), list(names_in(label))
    skus = tuple(dict.fromkeys(filter(None, (record.barcodes.get(code.gtin), *filter(is_sku, names)))))
    container = next(filter(is_container, names), "")
    return Scan(container, skus, _lot(record, skus, code.lot), code.expiry) if skus else Scan(container)


def _lot(record: Record, skus: tuple[str, ...], lot: str) -> str:
    """The digits of a GTIN do not show whether Caps Lock was on, but the lots on record may."""
    known = (each for each in (lot, lot.swapcase()) if any(each in record.lots.get(sku, ()) for sku in skus))
    return next(known, lot)


def scanned_lot(scan: Scan, stated: StockKey) -> dict[str, Any]:
    """The lot and date of goods that come in. What an order states has to agree with their code."""
    scanned = {"lot": scan.lot, "expiry": scan.expiry}
    for name, value in scanned.items():
        own = getattr(stated, name)
        require(not value or own in ("", value), f"the scan has {name} {value}, and the order {own}")
    return {name: value or getattr(stated, name) for name, value in scanned.items()}
