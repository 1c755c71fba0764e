"""YAML with line numbers, no repeated keys, bounded size, and no guessing at what a word means.

PyYAML's own loader reads `NO` as false and `007` as 7. Here an unquoted scalar is kept as `Bare`
text, and the schema later says whether it is a name or a number.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import yaml

from cellstore_core.errors import InputError
from cellstore_core.inputs.limits import MAX_DEPTH, MAX_VALUES
from cellstore_core.inputs.schema import Bare
from cellstore_core.inputs.wording import show

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_JSON_STRING = re.compile(r'"[^"\\\n]*+(?:\\.[^"\\\n]*+)*+"?')
_CHARACTERS_A_VALUE = 64  # long text counts for more, or a few aliases of it would do as a bomb


@dataclass(frozen=True)
class Parsed:
    """A YAML document that remembers its lines, so that an error can name one."""

    data: Any
    lines: dict[int, Any]  # for the id of each list or mapping, the line of each of its entries

    def line_of(self, path: Sequence[str | int]) -> int | None:
        """The line of a value, or of the nearest one around it."""
        value, line = self.data, None
        for key in path:
            try:
                value, line = value[key], self.lines[id(value)][key]
            except (LookupError, TypeError):
                break
        return line


def parse_yaml(text: str, source: str, needs: str) -> Parsed:
    """`needs` names the keys that the message about an empty file asks for."""
    if text.lstrip().startswith("{"):
        text = _json_as_yaml(text)
    try:
        return _Builder(yaml.parse(text, Loader=_LOADER), source).document(needs)
    except yaml.MarkedYAMLError as error:
        mark, opened = error.problem_mark, error.context_mark
        number = min(mark.line if mark else 0, text.rstrip().count("\n")) + 1
        line = text.split("\n", number)[number - 1]
        fix = "indent with spaces, not tabs" if "\t" in line else "check the indentation, brackets and quotes"
        if "\xa0" in "".join(text.split("\n", number)[max(0, number - 2) : number]):
            fix = "replace the no-break spaces here or just above with ordinary ones"
        since = f" from line {opened.line + 1} on" if opened and opened.line + 1 < number else ""
        raise InputError(f"{source}, line {number}: not valid YAML ({error.problem}); {fix}{since}") from None
    except yaml.YAMLError:
        found = yaml.reader.Reader.NON_PRINTABLE.search(text)
        number = text.count("\n", 0, found.start() if found else 0) + 1
        raise InputError(f"{source}, line {number}: holds a control character; remove it") from None


def _json_as_yaml(text: str) -> str:
    """JSON is YAML but for tabs, and for characters escaped as two halves."""

    def joined(match: re.Match[str]) -> str:
        if "\\ud" not in match[0].lower():
            return match[0]
        try:
            whole = json.dumps(json.loads(match[0]), ensure_ascii=False)
            whole.encode()
        except ValueError:
            return match[0]
        return whole

    text = text.replace("\t", " ")
    return _JSON_STRING.sub(joined, text) if "\\ud" in text or "\\uD" in text else text


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


class _Builder:
    def __init__(self, events: Iterator[Any], source: str) -> None:
        self.events = events
        self.source = source
        self.lines: dict[int, Any] = {}
        self.anchors: dict[str, tuple[Any, int]] = {}  # the value, and how many values it holds
        self.merged: list[Any] = []  # kept alive, so that their ids are not used again
        self.values = 0

    def document(self, needs: str) -> Parsed:
        documents = []
        for event in self.events:
            if isinstance(event, yaml.NodeEvent):
                documents.append(self.value(event, 0))
                if len(documents) > 1 and documents.pop() != "":
                    raise self.fault(event, "a second document starts here; keep one in a file")
        if not documents or documents[0] == "":
            raise InputError(f"{self.source}: the file is empty; it needs {needs}")
        return Parsed(documents[0], self.lines)

    def fault(self, event: Any, message: str) -> InputError:
        return InputError(f"{self.source}, line {_line(event)}: {message}")

    def count(self, event: Any, values: int) -> None:
        self.values += values
        if self.values > MAX_VALUES:
            raise self.fault(
                event,
                f"over the limit of {MAX_VALUES:,} values, counting each alias in full; "
                "describe cells by regions, and do not nest aliases",
            )

    def value(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise self.fault(event, f"the alias {show(event.anchor)} has no anchor above it; add one")
            value, size = self.anchors[str(event.anchor)]
            self.count(event, size)
            return value
        if event.tag not in (None, "tag:yaml.org,2002:str"):
            raise self.fault(event, f"the tag {show(event.tag)} is not supported; remove it")
        if depth > MAX_DEPTH:
            raise self.fault(event, f"nested deeper than the limit of {MAX_DEPTH} levels; check the brackets")
        before = self.values
        self.count(event, 1)
        if isinstance(event, yaml.ScalarEvent):
            self.count(event, len(event.value) // _CHARACTERS_A_VALUE)
            value = event.value if event.style or event.tag else Bare(event.value)
        else:
            value = (
                self.sequence(depth) if isinstance(event, yaml.SequenceStartEvent) else self.mapping(depth)
            )
        if event.anchor:
            self.anchors[event.anchor] = value, self.values - before
        return value

    def sequence(self, depth: int) -> list[Any]:
        items: list[Any] = []
        lines = self.lines[id(items)] = list[int]()
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            items.append(self.value(event, depth + 1))
            lines.append(_line(event))
        return items

    def mapping(self, depth: int) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        lines = self.lines[id(entries)] = dict[str, int]()
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self.fault(event, "a key must be a word; check the brackets")
            key = event.value
            if key in entries:
                raise self.fault(event, f"the key {show(key)} is also on line {lines[key]}; remove one")
            self.count(event, len(key) // _CHARACTERS_A_VALUE)
            lines[key] = _line(event)
            entries[key] = self.value(next(self.events), depth + 1)
        if "<<" in entries:
            self.merged.append(others := entries.pop("<<"))
            for other in others if isinstance(others, list) else [others]:
                if not isinstance(other, dict):
                    raise InputError(f"{self.source}, line {lines['<<']}: << takes an alias of a mapping")
                for key, value in other.items():
                    entries.setdefault(key, value)
                    lines.setdefault(key, lines["<<"])
        return entries
