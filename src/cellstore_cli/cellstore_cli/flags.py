"""The fields of an order or an act as flags, and back."""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from cellstore_cli.site_time import TypedTime
from cellstore_core.errors import InputError
from cellstore_core.inputs import dates, values
from cellstore_core.inputs.values import BadValue, Notation
from cellstore_core.inputs.wording import show, suggest
from cellstore_core.orders.fields import CELL, COORDINATE, FLAG, TIME, Form, Rule, named
from cellstore_core.orders.model import ITEM_FORM, NEW_TOTAL_FORM, Request

T = TypeVar("T")

_NOTATION = Notation()
_FLAGS = {"order": "--order-id", "items": "--item", "lines": "--line"}
_DEADLINES = ("due", "expires")  # a date alone means the end of that day
_FURTHER = [f"{name}=" for name in ITEM_FORM.rules if name != "sku"]


def flag_of(name: str) -> str:
    return _FLAGS.get(name) or f"--{name.replace('_', '-')}"


def add_fields(
    parser: argparse.ArgumentParser, form: Form[Any], first: str, helps: Mapping[str, str | None]
) -> None:
    for name, rule in form.rules.items():
        if (text := helps.get(name, rule.help)) is None:
            continue
        settings = _settings(rule, name in _DEADLINES)
        if name == "lines":
            settings["metavar"] = ("SKU QUANTITY", "KEY=VALUE")
        settings["help"] = f"{text} ({hint})" if (hint := settings.get("help")) else text
        if name == first:
            settings["metavar"] = "ID" if name == "order" else settings["metavar"]
            parser.add_argument(
                name, nargs=None if [name] in form.needs or name == "order_id" else "?", **settings
            )
        else:
            parser.add_argument(
                flag_of(name), dest=name, required=[name] in form.needs, default=None, **settings
            )


def stated(form: Form[T], args: argparse.Namespace, **more: Any) -> T:
    """What the flags say, checked as a whole."""
    given: dict[str, Any] = {name: getattr(args, name, None) for name in form.rules}
    if given.get("items"):
        given["items"] = [_item(ITEM_FORM, "--item", *words) for words in given["items"]]
    if given.get("lines"):
        line_form = ITEM_FORM if form.kind is Request else NEW_TOTAL_FORM
        given["lines"] = [_line(line_form, *words) for words in given["lines"]]
    return form.check(given | more, flag_of)


def argument_type(rule: Rule, is_deadline: bool = False) -> Callable[[str], Any]:
    def read(text: str) -> Any:
        try:
            if rule.check is TIME.check:
                return _moment(dates.at_day_end(text) if is_deadline else text)
            return rule.check(rule.read(text, _NOTATION))
        except BadValue as fault:
            raise argparse.ArgumentTypeError(str(fault)) from None

    return read


def cell_settings() -> dict[str, Any]:
    return {"nargs": 3, "type": argument_type(COORDINATE), "action": _Tuple, "metavar": ("X", "Y", "Z")}


def _settings(rule: Rule, is_deadline: bool) -> dict[str, Any]:
    if rule.check is FLAG.check:
        return {"action": "store_true"}
    if rule.check is CELL.check:
        return cell_settings()
    if rule.schema.get("type") == "array":
        hint = f"each with any of {', '.join(_FURTHER)}; may be repeated"
        return {"nargs": "+", "action": "append", "metavar": (rule.metavar, "KEY=VALUE"), "help": hint}
    hint = (
        "a date and time, or +SECONDS" if rule.check is TIME.check else ", ".join(rule.schema.get("enum", ()))
    )
    return {"type": argument_type(rule, is_deadline), "metavar": rule.metavar, "help": hint}


def _moment(text: str) -> float | TypedTime:
    if text.startswith("+"):
        return TIME.check(time.time() + values.seconds(text[1:], _NOTATION))
    if dates.is_date(text):
        values.moment(text, _NOTATION)  # a malformed one is refused here, as a fault of its flag
        return TypedTime(text)
    if text[:10].isdecimal() and len(text) >= 10:
        return values.moment(text, _NOTATION)
    raise BadValue(f"must be a time such as '2031-05-04 14:30', or +SECONDS from now, not {show(text)}")


def _line(form: Form[Any], sku: str, quantity: str = "=", *pairs: str) -> dict[str, Any]:
    if "=" in quantity:
        raise InputError(f"--line {sku}: the quantity is missing; give it after the sku")
    return _item(form, "--line", sku, f"quantity={quantity}", *pairs)


def _item(form: Form[Any], flag: str, sku: str, *pairs: str) -> dict[str, Any]:
    texts = {"sku": sku}
    for key, equals, text in (pair.partition("=") for pair in pairs):
        if key + equals not in _FURTHER or key in texts:
            fix = "give it once" if key in texts else suggest(key, _FURTHER)
            raise InputError(f"{flag} {sku}: {show(key + equals + text)} is not understood; {fix}")
        texts[key] = text
    return named(f"{flag} {sku}:", form.read, texts, _NOTATION)


class _Tuple(argparse.Action):
    def __call__(self, parser: Any, args: argparse.Namespace, words: Any, option: str | None = None) -> None:
        setattr(args, self.dest, tuple(words))
