"""What a spreadsheet displays for a number, a date or a text, as far as its format changes the meaning."""

from __future__ import annotations

import re
from datetime import date, datetime
from functools import lru_cache

from cellstore_core.inputs.cell_text import Converted, Formatted, Unreadable
from cellstore_core.inputs.values import plain_number

_EXACT = 10**15  # a spreadsheet keeps 15 digits
# A quoted text, an escaped character, padding, a colour or a locale, the word General, or one character.
_TOKEN = re.compile(r'"[^"]*"|\\.|[_*].|\[[^\]]*\]|General|.', re.IGNORECASE)
_DIGITS = ("0", "#", "?")


def number_text(value: float, number_format: str) -> str:
    """The exact number as text. A percentage keeps its sign, and a number that is formatted away is empty."""
    if abs(value) >= _EXACT:
        return Converted(plain_number(value))
    if float(f"{value:.15g}") % 1 == 0:  # a formula's 3.0000000000000004 is displayed as 3
        value = round(value)
    if number_format in ("General", "@"):
        return plain_number(value)
    sections = _sections(number_format)
    section = 2 if value == 0 else 1 if value < 0 else 0
    tokens = sections[section if section < len(sections) else 0]
    places = [n for n, token in enumerate(tokens) if token in _DIGITS or token.lower() in ("general", "@")]
    if not places and value == 0:
        return "0" if any(tokens) else ""
    if not places or tokens[places[-1] + 1 : places[-1] + 2] == [","]:  # that comma divides by 1,000
        return Unreadable(f"holds {value}, which its format does not show; format it as a number")
    if "%" in tokens:
        return f"{plain_number(round(value * 100, 10))}%"
    unit = "".join(map(_literal, tokens[places[-1] + 1 :])).strip()
    return Formatted(plain_number(value), _displayed(value, tokens), unit)


def date_text(value: date, number_format: str) -> str:
    """In ISO form. It has a time of day if that is displayed, or is not midnight."""
    letters = {token.lower() for token in _sections(number_format)[0]}
    exact = value.isoformat()
    if letters & {"h", "s"} or not isinstance(value, datetime):
        return Converted(exact)
    if "d" not in letters:
        return Unreadable("shows a date without its day; format it as a whole date")
    return Converted(exact.removesuffix("T00:00:00"), value.date().isoformat())


def shown_text(text: str, number_format: str) -> str:
    """A text stays as it is, unless its format hides it or adds to it, as `;;;` and `"L-"@` do."""
    sections = _sections(number_format)
    if len(sections) < 4 and "@" not in sections[-1]:
        return text
    shown = "".join(text if t.lower() in ("general", "@") else _literal(t) for t in sections[-1])
    if shown.strip() == text.strip():
        return text
    if text not in shown:
        return Unreadable("holds a text that its format does not show; format it as text")
    return Formatted(text, shown)


@lru_cache(256)
def _sections(number_format: str) -> list[list[str]]:
    """The tokens for positive numbers, and for negative ones and zero if they have their own."""
    sections: list[list[str]] = [[]]
    for token in _TOKEN.findall(number_format):
        if token == ";":
            sections.append([])
        elif token[0] not in "_*[":
            sections[-1].append(token)
    return sections


def _literal(token: str) -> str:
    return token.strip('"') if token.startswith('"') else token.removeprefix("\\")


def _displayed(value: float, tokens: list[str]) -> str | None:
    """Of a format such as 000, 00-000, "L"0000 or 0.00. None if it rounds, or depends on the locale."""
    if any(token.lower() in ("general", "@") for token in tokens):
        return "".join(plain_number(value) if t.lower() in ("general", "@") else _literal(t) for t in tokens)
    point = tokens.index(".") if "." in tokens else len(tokens)
    decimals = tokens[point:].count("0")
    whole, _, fraction = f"{value:.{decimals}f}".partition(".")
    if value < 0 or round(value, decimals) != value or {"E", "e", "?"} & {*tokens} or "#" in tokens[point:]:
        return None
    if "," in tokens and len(whole) > 3:
        return None
    digits, parts = list(whole.lstrip("0")), []
    first = next((n for n, token in enumerate(tokens) if token in _DIGITS), 0)
    for place in reversed(range(point)):
        if tokens[place] not in _DIGITS:
            parts.append("" if tokens[place] == "," else _literal(tokens[place]))
        elif place == first and digits:
            parts.append("".join(digits))
        else:
            parts.append(digits.pop() if digits else tokens[place].strip("#"))
    rest = iter(fraction)
    return "".join([*reversed(parts), *(next(rest) if t == "0" else _literal(t) for t in tokens[point:])])
