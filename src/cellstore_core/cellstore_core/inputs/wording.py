"""The parts that messages about bad input share."""

from __future__ import annotations

import difflib
import itertools
import json
import sys
import unicodedata
from collections.abc import Iterable, Sequence

from cellstore_core.errors import InputError
from cellstore_core.inputs.limits import MAX_ID_LENGTH

_SHOWN = 60  # characters


class BadValue(InputError):
    """A fault in one value. Its message follows the name of the field: the cause, then the fix."""


def show(value: object) -> str:
    """A user's value, short enough to quote."""
    if isinstance(value, str):
        return repr(str(value) if len(value) <= _SHOWN else value[:_SHOWN] + "...")
    if isinstance(value, dict):
        return "a mapping"
    if isinstance(value, list | tuple):
        items = ["[...]" if isinstance(item, list | tuple) else show(item) for item in value[:6]]
        return f"[{', '.join(items)}{', ...' if len(value) > 6 else ''}]"
    if isinstance(value, int) and abs(value) >= 10**30:
        return "a number of over 30 digits"
    return json.dumps(value) if value is None or isinstance(value, int | float) else type(value).__name__


def closest(word: object, choices: Iterable[str], cutoff: float = 0.6) -> str | None:
    matches = difflib.get_close_matches(str(word)[:_SHOWN].lower(), list(choices), n=1, cutoff=cutoff)
    return matches[0] if matches else None


def suggest(word: object, choices: Iterable[str]) -> str:
    """The fix for a word that is not one of `choices`."""
    known = list(choices)
    if match := closest(word, known):
        return f"did you mean {match!r}?"
    if not known:
        return "remove it"
    return f"use one of: {', '.join(known[:20])}{', ...' if len(known) > 20 else ''}"


def how_many(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def ranges(numbers: Sequence[int]) -> str:
    """Rising numbers as `2-4, 9`. After ten ranges, the rest are only counted."""
    runs = [[n for _, n in run] for _, run in itertools.groupby(enumerate(numbers), lambda p: p[1] - p[0])]
    shown = ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs[:10])
    return f"{shown} and {sum(map(len, runs[10:])):,} more" if len(runs) > 10 else shown


def trim(text: str) -> str:
    """The text without leading and trailing spaces, including invisible ones."""
    while (shorter := text.strip().strip("\ufeff\u200b")) != text:
        text = shorter
    return text


def name_fault(name: object) -> str | None:
    """Why a value cannot be an id or a name, or None if it can."""
    if not isinstance(name, str):
        return f"must be text, not {show(name)}; put it in quotes"
    if not name.strip():
        return "is empty; give it a value"
    if len(name) > MAX_ID_LENGTH:
        return f"has {len(name)} characters; shorten it to {MAX_ID_LENGTH}"
    if not name.isprintable() and any(unicodedata.category(c) in ("Cc", "Cs") for c in name):
        return f"{show(name)} holds a control character; remove it"
    return None


def printable(text: str) -> str:
    """Text that cannot steer a terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def tell(text: str) -> None:
    """Print a line that is no result."""
    print(printable(text), file=sys.stderr, flush=True)
