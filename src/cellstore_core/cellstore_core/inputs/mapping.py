"""A saved mapping, with which another system's export is read as it is."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from cellstore_core.errors import InputError
from cellstore_core.inputs.header import Columns, column_name
from cellstore_core.inputs.schema import closed_object, validated
from cellstore_core.inputs.strict_yaml import parse_yaml
from cellstore_core.inputs.text import FilePath, read_text
from cellstore_core.inputs.wording import show, suggest, trim

_MAX_BYTES = 1 << 20
_TEXT = {"type": "string"}
_TEXTS = {"type": "object", "additionalProperties": _TEXT}
_RULE = closed_object(
    {"column": _TEXT, "like": {"type": "array", "items": _TEXT, "minItems": 1}, "name": _TEXT},
    ("column", "like"),
)
_SCHEMA = closed_object({"columns": _TEXTS, "constants": _TEXTS, "skip": {"type": "array", "items": _RULE}})


class SkipRule(NamedTuple):
    """Rows whose cell in `column` is like one of the patterns are passed over, and counted under `name`."""

    column: str
    patterns: Sequence[str]
    name: str

    def skips(self, cell: str) -> bool:
        return any(fnmatchcase(cell, pattern) for pattern in self.patterns)


@dataclass(frozen=True)
class ColumnMapping:
    source: str = ""  # the file that it was read from
    columns: Mapping[str, str] = field(default_factory=dict)  # by our column, the export's title
    constants: Mapping[str, str] = field(default_factory=dict)  # by our column, the text for its empty cells
    skip: Sequence[SkipRule] = ()

    def sought(self, columns: Columns) -> Columns:
        """What the export's header is found by. Raises InputError if it maps to a column that we lack."""
        for name in (*self.columns, *self.constants):
            if name not in columns.known:
                raise InputError(
                    f"{self.source}: this table has no column {show(name)}; {suggest(name, columns.known)}"
                )
        titles = tuple(map(column_name, self.columns.values()))
        return replace(columns, known=(*titles, *columns.known), required=titles or self.required(columns))

    def required(self, columns: Columns) -> tuple[str, ...]:
        return tuple(name for name in columns.required if name not in self.constants)

    def renamed(self, titles: Sequence[str], known: Sequence[str], where: str) -> list[str]:
        """The titles as ours. The export's other columns get none, unless they have one of ours already."""
        ours = {self.place(title, titles, where): name for name, title in self.columns.items()}
        if len(ours) < len(self.columns):
            raise InputError(f"{self.source}: two columns are read from the same one; keep one of them")
        free = set(known) - set(self.columns)
        return [
            ours.get(n) or (title if column_name(title) in free else "#") for n, title in enumerate(titles)
        ]

    def place(self, title: str, titles: Sequence[str], where: str) -> int:
        exact = [n for n, each in enumerate(titles) if trim(each).casefold() == trim(title).casefold()]
        places = exact or [
            n for n, each in enumerate(titles) if column_name(each) == column_name(title) != "#"
        ]
        if len(places) != 1:
            fault = "two columns" if places else "no column"
            fix = "remove one" if places else suggest(title, titles)
            raise InputError(
                f"{where}: the header has {fault} {show(title)}, which {self.source} names; {fix}"
            )
        return places[0]


def read_mapping(path: FilePath) -> ColumnMapping:
    """Raises InputError, naming the line at fault."""
    parsed = parse_yaml(read_text(path, _MAX_BYTES), str(path), "columns, constants or skip")
    data = validated(parsed.data, _SCHEMA, str(path), parsed.line_of)
    rules = [SkipRule(rule["column"], rule["like"], _name_of(rule)) for rule in data.get("skip", ())]
    return ColumnMapping(str(path), data.get("columns", {}), data.get("constants", {}), rules)


def _name_of(rule: Mapping[str, Any]) -> str:
    return rule.get("name") or f"{rule['column']} like {' or '.join(rule['like'])}"
