"""Describes a JSON document once, so that its schema and the code that writes it cannot differ."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Any

Schema = dict[str, Any]
Reader = Callable[[Any], Any]

NAMED_SCHEMAS: dict[str, Schema] = {}  # by name, as an OpenAPI document lists them


@dataclass(frozen=True)
class Shape:
    """The JSON form of one kind of value. Calling it with such a value gives the JSON."""

    schema: Schema
    convert: Reader | None = None  # None leaves the value as it is
    source: Reader | None = None  # as a key: reads the value from the object; its attribute by default
    condition: Reader | None = None  # as a key: whether an object has it

    def __call__(self, value: Any) -> Any:
        return self.convert(value) if self.convert else value

    def of(self, source: str | Reader) -> Shape:
        """As a key whose value is this attribute of the object, or what this function makes of the object."""
        return replace(self, source=attrgetter(source) if isinstance(source, str) else source)

    def only_if(self, condition: Reader) -> Shape:
        return replace(self, condition=condition)

    def about(self, meaning: str) -> Shape:
        return replace(self, schema=self.schema | {"description": meaning})

    def named(self, name: str) -> Shape:
        NAMED_SCHEMAS[name] = self.schema
        return replace(self, schema={"$ref": f"#/components/schemas/{name}"})


def record(*parts: Shape, **keys: Shape) -> Shape:
    """A JSON object with all the keys of the records in `parts`, and these. A later release may add more."""
    merged = [
        NAMED_SCHEMAS.get(part.schema.get("$ref", "").rpartition("/")[2], part.schema) for part in parts
    ]
    properties = {key: schema for part in merged for key, schema in part["properties"].items()}
    required = [key for part in merged for key in part["required"]]
    properties |= {key: shape.schema for key, shape in keys.items()}
    required += [key for key, shape in keys.items() if not shape.condition]
    readers = [(key, s.source or attrgetter(key), s.convert, s.condition) for key, s in keys.items()]

    def convert(subject: Any) -> dict[str, Any]:
        document = {}
        for part in parts:
            document.update(part(part.source(subject) if part.source else subject))
        for key, read, convert_value, condition in readers:
            if condition is None or condition(subject):
                document[key] = convert_value(read(subject)) if convert_value else read(subject)
        return document

    return Shape({"type": "object", "properties": properties, "required": required}, convert)


def list_of(shape: Shape) -> Shape:
    return Shape({"type": "array", "items": shape.schema}, lambda values: [shape(each) for each in values])


def mapping_of(shape: Shape) -> Shape:
    """For a mapping whose values are JSON already."""
    return Shape({"type": "object", "additionalProperties": shape.schema})


def nullable(shape: Shape) -> Shape:
    return Shape({"anyOf": [shape.schema, {"type": "null"}]}, lambda v: None if v is None else shape(v))


def null_if_empty(shape: Shape) -> Shape:
    """For a plain value that the record keeps as "" or 0 where there is none."""
    return Shape(nullable(shape).schema, lambda value: value or None)


def word(words: Iterable[object]) -> Shape:
    return Shape({"type": "string", "enum": list(map(str, words))}, str)


TEXT, WHOLE, NUMBER, FLAG, MAPPING = (
    Shape({"type": kind}) for kind in ("string", "integer", "number", "boolean", "object")
)
NAME = null_if_empty(TEXT)
TIME = NUMBER.about("seconds since 1970")
