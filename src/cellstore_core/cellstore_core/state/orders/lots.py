"""Checks that a lot has one name and one expiry date, wherever its pieces are."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

from cellstore_core.errors import Code, require
from cellstore_core.orders.goods import StockKey, will_add_goods
from cellstore_core.orders.lifecycle import is_awaited
from cellstore_core.orders.model import Item
from cellstore_core.record.record import Record

_LOOK_ALIKES = str.maketrans("oilоаевкмнрстху", "0110aebkmhpctxy")  # the last twelve are Cyrillic


def check_dates(record: Record, items: Iterable[Item]) -> None:
    """Refuse goods whose date is not that of their lot. A lot of which nothing is left may get a new one."""
    stated: dict[tuple[str, str], str] = {}
    for item in (each for each in items if each.lot and each.expiry):
        sku, lot, expiry = item.sku, item.lot, item.expiry
        first = stated.setdefault((sku, lot), expiry)
        require(first == expiry, f"lot {lot} of {sku} is given two expiry dates, {first} and {expiry}")
        if record.lots.get(sku, {}).get(lot, "") not in ("", expiry):
            stock = (i for container in record.holding(sku, lot) for i in container.items)
            dates = _dates((*stock, *record.dated(incoming(record))), sku, lot)
            require(
                not dates or expiry in dates,
                f"lot {lot} of {sku} expires on {min(dates, default='')}, not {expiry}; "
                "leave the date out, or correct the lot's with `set-expiry`",
            )


def check_no_other_date_is_coming(record: Record, sku: str, lot: str, expiry: str) -> None:
    others = _dates(incoming(record), sku, lot) - {expiry}
    require(not others, f"an open load or put-away states {min(others, default='')} for lot {lot}; cancel it")


def check_fresh(container: str, items: Iterable[Item], earliest: str, advice: str) -> None:
    """Refuse to hand out goods at a port that have expired since they were chosen."""
    for item in items:
        require(
            (item.expiry or "never") >= earliest,
            f"{container} has {StockKey.of(item)}, which has expired or will too soon; {advice}",
            Code.NO_STOCK,
        )


def incoming(record: Record) -> list[Item]:
    """What open loads and put-aways have yet to bring."""
    orders = (order for order in record.orders.values() if is_awaited(order) or will_add_goods(order))
    return [item for order in orders for item in order.request.contents]


def _dates(items: Iterable[Item], sku: str, lot: str) -> set[str]:
    return {item.expiry for item in items if (item.sku, item.lot) == (sku, lot) and item.expiry}


def look_alike(name: str, names: Iterable[str]) -> str:
    """The first of `names` that a person could have mistyped as `name`, or an empty text."""
    look = _look(name)
    return next((other for other in names if _look(other) == look), "") if look else ""


def _look(name: str) -> str:
    """What is left of a name without its case, punctuation, leading zeros and letters that look alike."""
    letters = re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())
    return re.sub(r"(?<!\d)0+(?=\d)", "", letters.replace("o", "0")).translate(_LOOK_ALIKES)
