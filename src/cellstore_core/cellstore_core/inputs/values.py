"""Numbers, cells and dates as people type them."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from datetime import tzinfo
from functools import cache
from typing import TypeVar

from cellstore_core.inputs import dates
from cellstore_core.inputs.wording import BadValue as BadValue
from cellstore_core.inputs.wording import show, suggest, trim

Number = TypeVar("Number", int, float)

_LONGEST = 64  # characters in a number, a cell or a date
_SERIAL_DAYS = (36_526, 73_051)  # the years 2000 to 2100, as spreadsheets count them
_PLAIN = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([.,_ '’\xa0\u202f])\d{3}(?:\2\d{3})*)(?:(?!\2)([.,])(\d+))?")
_COORD = re.compile(r"[\[(]?\s*(\d{1,7})[\s,;]+(\d{1,7})[\s,;]+(\d{1,7})\s*[\])]?", re.ASCII)
_CLOCK = re.compile(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?", re.ASCII)
# With the words that spreadsheets in other languages save for TRUE and FALSE.
_YES = "true yes y 1 x ✓ ✔ ☑ ja wahr waar oui vrai sí verdadero vero verdadeiro да истина"
_NO = "false no n 0 - – — ☐ none n/a nein falsch nee onwaar non faux falso нет ложь"
_TRUTH = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)

ZoneSource = Callable[[], tzinfo | None]  # asked only for a time without an offset; None is the host's zone


def host_zone() -> None:
    return None


class Notation:
    """How one source writes its numbers and times, which settles whether 1,234 is a thousand and more."""

    def __init__(
        self, marks: Callable[[], set[str]] = set, semicolons: bool = False, zone: ZoneSource = host_zone
    ) -> None:
        """`marks` finds the decimal marks that the source's other numbers show beyond doubt."""
        self._marks, self._semicolons, self.zone = cache(marks), semicolons, cache(zone)

    def number(self, text: str) -> float:
        return _number(text, self._is_decimal)

    def whole(self, text: str) -> float:
        """A number that should have no fraction, so that no mark is taken for decimal by default."""
        return _number(text, lambda mark: self._is_decimal(mark) if self._marks() else None)

    def _is_decimal(self, mark: str) -> bool | None:
        if len(self._marks()) == 1:
            return mark in self._marks()
        # Spreadsheets separate cells with semicolons where the comma is decimal.
        return True if not self._marks() and (mark == "." or self._semicolons) else None


def choice(text: str, choices: Sequence[str]) -> str:
    if (word := trim(text).casefold()) not in choices:
        raise BadValue(f"{show(text)} is not known; {suggest(text, choices)}")
    return word


def truth(text: str) -> bool:
    if text.casefold() not in _TRUTH:
        raise BadValue(f"must be yes or no, not {show(text)}")
    return _TRUTH[text.casefold()]


def means_no(text: str) -> bool:
    return _TRUTH.get(text.casefold()) is False or re.fullmatch(r"0[.,]0+", text) is not None


def _number(text: str, is_decimal: Callable[[str], bool | None]) -> float:
    """`is_decimal` says what the mark in a number like 1,234 is, or None if nothing tells."""
    if len(text) < _LONGEST and text.isascii() and text.isdigit():
        return float(text)
    digits, value = text.replace("\u2212", "-") if len(text) <= _LONGEST else "", math.nan
    if match := _AMBIGUOUS.fullmatch(digits):
        decimal, grouped = digits.replace(",", "."), digits.replace(match[1], "")
        if (verdict := is_decimal(match[1])) is None:
            fraction = (decimal + "0").removesuffix(".0000")
            raise BadValue(f"{show(text)} can be read in two ways; write {grouped} or {fraction}")
        value = float(decimal if verdict else grouped)
    elif _PLAIN.fullmatch(digits):
        value = float(digits.replace(",", "."))
    elif match := _GROUPED.fullmatch(digits):
        value = float(f"{match[1].replace(match[2], '')}.{match[4] or 0}")
    if not math.isfinite(value):
        raise BadValue(f"must be a number, not {show(text)}; correct it or leave it out")
    return value + 0.0  # not -0.0


def plain_number(value: float) -> str:
    """A number as text that can be read in one way only."""
    return f"{value!r}0" if _AMBIGUOUS.fullmatch(repr(value)) else repr(value)


def decimal_mark(text: str) -> str:
    """The mark that this number shows beyond doubt to be the decimal one, if any."""
    text = text[:_LONGEST].rstrip("kgKG% ")
    if _AMBIGUOUS.fullmatch(text):
        return ""
    if _PLAIN.fullmatch(text):
        return next((mark for mark in ".," if mark in text), "")
    return match[3] or "" if (match := _GROUPED.fullmatch(text)) else ""


def within(value: Number, low: float, high: float) -> Number:
    if not low <= value <= high:
        raise BadValue(f"must be from {low:,} to {high:,}, not {show(value).removesuffix('.0')}")
    return value


def mass(text: str, notation: Notation) -> float:
    return notation.number(text[:-2].strip() if text.lower().endswith("kg") else text)


def share(text: str, notation: Notation) -> float:
    return (
        round(notation.number(text[:-1].strip()) / 100, 12) if text.endswith("%") else notation.number(text)
    )


def coord(text: str) -> tuple[int, int, int]:
    if not (match := _COORD.fullmatch(text[:_LONGEST])) or len(text) > _LONGEST:
        raise BadValue(f"must be three whole numbers from 0 up, such as 2 0 1, not {show(text)}")
    return int(match[1]), int(match[2]), int(match[3])


def day(text: str) -> str:
    """A date as YYYY-MM-DD."""
    when = dates.parse(re.sub(r"^(20\d\d)(\d\d)(\d\d)$", r"\1-\2-\3", trim(text)))
    if (when.hour, when.minute) not in ((0, 0), (23, 59)):  # how spreadsheets write a whole day
        raise BadValue(f"{show(text)} has a time of day; write the date alone")
    return when.date().isoformat()


def moment(text: str, notation: Notation) -> float:
    """Seconds since 1970, from that number or from a date and time. A repeated hour means its first pass."""
    if dates.is_date(text):
        return moments(text, notation)[0]
    if any(map(str.isalpha, text.lower().replace("e", ""))) or "/" in text or ":" in text:
        raise BadValue(f"{show(text)} is not a date; write it as YYYY-MM-DD HH:MM")
    if _SERIAL_DAYS[0] <= notation.number(text) <= _SERIAL_DAYS[1]:
        raise BadValue(f"{show(text)} looks like a spreadsheet's number for a date; write YYYY-MM-DD HH:MM")
    return within(notation.number(text), 0, 10**11)


def moments(text: str, notation: Notation) -> tuple[float, float]:
    """The earlier and the later meaning of a date and time, as `dates.timestamps` gives them."""
    when = dates.parse(text)
    zone = when.tzinfo or notation.zone()
    try:
        first, second = dates.timestamps(when, zone)
    except (OverflowError, ValueError):
        raise BadValue(f"{show(text)} is out of range") from None
    return within(first, 0, 10**11), second


def seconds(text: str, notation: Notation) -> float:
    """A length of time: seconds, or hours:minutes[:seconds]."""
    if len(text) <= _LONGEST and (match := _CLOCK.fullmatch(text)):
        return 3600 * int(match[1]) + 60 * int(match[2]) + float((match[3] or "0").replace(",", "."))
    return within(notation.number(text), 0, 10**11)
