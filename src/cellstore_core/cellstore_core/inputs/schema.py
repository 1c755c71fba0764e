"""Checking data against a JSON Schema, with messages that say what to change."""

from __future__ import annotations

import itertools
import math
import numbers
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from cellstore_core.errors import InputError
from cellstore_core.inputs.limits import MAX_DEPTH, MAX_VALUES
from cellstore_core.inputs.wording import closest, show, suggest

KeyPath = tuple[str | int, ...]
Schema = Mapping[str, Any]
Locator = Callable[[Sequence[str | int]], int | None]

MOST_SHOWN = 10

_WHOLE = re.compile(r"[-+]?[0-9][0-9_]{0,40}")
_HEX = re.compile(r"0x[0-9a-fA-F]{1,32}")
_REAL = re.compile(r"[-+]?([0-9]++\.?[0-9]*+|\.[0-9]++)([eE][-+]?[0-9]++)?")
_SPECIAL = {".nan": math.nan, ".inf": math.inf, "+.inf": math.inf, "-.inf": -math.inf}
_TRUTH = {"true": True, "false": False}
_LOOSE_TRUTH = {"yes": True, "on": True, "no": False, "off": False}
_KINDS = {
    "array": "a list",
    "boolean": "true or false",
    "integer": "a whole number",
    "null": "null",
    "number": "a number",
    "object": "a mapping of keys to values",
    "string": "text",
}


class Bare(str):
    """A YAML scalar without quotes: text, a number or a truth value, depending on where it stands."""

    __slots__ = ()


@dataclass(frozen=True)
class Flaw:
    """What is wrong at one key of a document."""

    path: KeyPath
    message: str  # the cause, then the fix


def closed_object(properties: Mapping[str, Any], required: Iterable[str] = ()) -> dict[str, Any]:
    """The schema of a mapping that has no other keys than these."""
    schema = {"type": "object", "properties": properties, "additionalProperties": False}
    return schema | ({"required": needed} if (needed := list(required)) else {})


def refuse(faults: Iterable[Flaw], source: str, line_of: Locator | None = None) -> None:
    """Raise one InputError for the first few faults, if there are any."""
    found = list(itertools.islice(faults, MOST_SHOWN + 1))
    numbered = [(line_of(fault.path) if line_of else None, fault) for fault in found[:MOST_SHOWN]]
    lines = []
    for line, fault in sorted(numbered, key=lambda pair: pair[0] or 0):
        key = "".join(f"[{part}]" if isinstance(part, int) else f".{part[:40]}" for part in fault.path)
        place = f"{source}, line {line}" if line else source
        lines.append(": ".join(filter(None, [place, key.removeprefix("."), fault.message])))
    if lines:
        raise InputError("\n".join([*lines, *(["and more"] if len(found) > MOST_SHOWN else [])]))


def validated(data: Any, schema: Schema, source: str, line_of: Locator | None = None) -> Any:
    """A copy of the data that fits the schema, in built-in types and with each number of the stated kind."""
    from jsonschema import Draft7Validator

    budget = itertools.count()

    def typed(value: Any, part: Schema, path: KeyPath) -> Any:
        if len(path) > MAX_DEPTH:
            refuse([Flaw(path[:3], f"nested deeper than the limit of {MAX_DEPTH} levels")], source, line_of)
        if next(budget) > MAX_VALUES:
            refuse([Flaw(path[:1], f"over the limit of {MAX_VALUES:,} values; use regions")], source, line_of)
        if isinstance(value, Mapping):
            known = part.get("properties", {})
            return {str(k): typed(v, known.get(k, {}), (*path, str(k))) for k, v in value.items()}
        if isinstance(value, list | tuple):
            return [typed(v, part.get("items", {}), (*path, i)) for i, v in enumerate(value)]
        value = _scalar(value, _kinds(part))
        if isinstance(value, float) and not math.isfinite(value):
            refuse([Flaw(path, f"{show(value)} is not allowed; write a finite number")], source, line_of)
        return value

    data = typed(data, schema, ())
    errors = Draft7Validator(schema).iter_errors(data)
    refuse(_distinct(fault for error in errors for fault in _explain(error)), source, line_of)
    return data


def bare_value(text: str, kinds: Sequence[str] = ()) -> Any:
    """What an unquoted scalar means where one of `kinds` is expected; anything, if there are none."""
    word = text.lower()
    if "string" in kinds and text:
        return str(text)
    if word in ("", "~", "null"):
        return None
    if word in _TRUTH or ("boolean" in kinds and word in _LOOSE_TRUTH):
        return (_TRUTH | _LOOSE_TRUTH)[word]
    if not kinds and re.match(r"0[0-9]", text):
        return str(text)
    if _WHOLE.fullmatch(text):
        return int(text.replace("_", ""))
    if _HEX.fullmatch(text):
        return int(text, 16)
    return float(text) if _REAL.fullmatch(text) else _SPECIAL.get(word, str(text))


def _kinds(schema: Schema) -> list[str]:
    kinds = schema.get("type", [])
    return [kinds] if isinstance(kinds, str) else kinds


def _scalar(value: Any, kinds: list[str]) -> Any:
    if isinstance(value, Bare):
        value = bare_value(value, kinds)
    if value is None:  # a key with nothing under it, as when its entries are commented out
        return [] if kinds == ["array"] else {} if kinds == ["object"] else None
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return value
    if isinstance(value, int) and value.bit_length() > 1000:  # too large for a float
        return math.inf
    if "number" in kinds:
        return float(value)
    whole = isinstance(value, numbers.Integral) or ("integer" in kinds and float(value).is_integer())
    return math.trunc(float(value)) if whole and not isinstance(value, int) else value


def _distinct(faults: Iterable[Flaw]) -> Iterator[Flaw]:
    """One fault for a value: one of the wrong type is also not in the list, and so on."""
    seen = set()
    for fault in faults:
        if fault.path not in seen:
            seen.add(fault.path)
            yield fault


def _explain(error: Any) -> Iterator[Flaw]:
    path, value, schema = tuple(error.absolute_path), error.instance, error.schema
    known = [key for key in schema.get("properties", {}) if key != "$schema"]
    if error.validator == "additionalProperties":
        for key in value:
            if key not in schema["properties"]:
                fix = "put a space after the colon" if ":" in key else suggest(key, known)
                yield Flaw((*path, key), f"unknown key {show(key)}; {fix}")
    elif error.validator == "required":
        misspelt = {closest(key, known) for key in itertools.islice(value, 100) if key not in known}
        for key in error.validator_value:
            if key not in value and key not in misspelt:
                yield Flaw((*path, key), f"is missing; add it. {schema['properties'][key]['description']}")
    elif error.validator == "enum":
        choices = [str(choice) for choice in schema["enum"]]
        reordered = [choice for choice in choices if sorted(choice) == sorted(str(value)[:40].lower())]
        fix = suggest(reordered[0] if reordered else value, choices)
        yield Flaw(path, f"{show(value)} is not allowed; {fix}")
    elif error.validator == "maxLength":
        yield Flaw(path, f"has {len(value)} characters; shorten it to {error.validator_value}")
    else:
        yield Flaw(path, f"must be {_expected(schema)}, not {show(value)}{_hint(value, schema)}")


def _expected(schema: Schema) -> str:
    if schema.get("minItems") == 3:
        return "three numbers, [x, y, z]"
    kinds = [_KINDS[kind] for kind in _kinds(schema)]
    if "minimum" in schema:
        kinds[0] += f" from {schema['minimum']:,} to {schema['maximum']:,}"
    elif "exclusiveMinimum" in schema:
        kinds[0] += f" above {schema['exclusiveMinimum']:,} and at most {schema['maximum']:,}"
    elif "minLength" in schema:
        kinds[0] += " of at least one character"
    return ", or ".join(kinds)


def _hint(value: Any, schema: Schema) -> str:
    if "string" in _kinds(schema) and isinstance(value, int | float):
        return "; put it in quotes"
    if isinstance(value, str) and {"number", "integer"} & set(_kinds(schema)) and re.search(r"\d", value):
        return "; write it without quotes or a unit" + ", and with a decimal point" * ("," in value)
    if isinstance(value, dict) and _kinds(schema) == ["array"] and "minItems" not in schema:
        return "; start each entry with '- '"
    return ""
