"""What a valid value is, said once for every way in.

A dataclass gives each of its fields a `Rule`, and a `Form` says which of them one kind of order or
act takes. Flags, columns and JSON keys are all made from these.
"""

from __future__ import annotations

import dataclasses
import numbers
import typing
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cache
from operator import attrgetter
from typing import Any, Generic, TypeVar

from cellstore_core.errors import Code
from cellstore_core.inputs import values
from cellstore_core.inputs.limits import MAX_ID_LENGTH, MAX_NOTE_LENGTH
from cellstore_core.inputs.schema import closed_object
from cellstore_core.inputs.values import BadValue, Notation
from cellstore_core.inputs.wording import name_fault, show, suggest, trim

T = TypeVar("T")

_FAULTS_NAMED = 50  # of the entries of one list
_FARTHEST = 10**7
_PLAIN = (str, int, float)


class _NoSuchCell(BadValue):
    """Malformed like any other value, but with the code that ROS 2 and Python callers know for it."""

    def __init__(self, message: str) -> None:
        super().__init__(message)
        self.code = Code.WRONG_CELL


@dataclass(frozen=True)
class Rule:
    """A kind of value. Calling it gives the rule of one field."""

    check: Callable[[Any], Any]  # returns the value as it is kept, or raises BadValue
    schema: Mapping[str, Any]  # describes it in JSON
    read: Callable[[str, Notation], Any] = lambda text, _: text  # from a flag or a table's cell
    metavar: str = ""
    help: str = ""
    beside: str = ""  # the field without which this one means nothing; `a|b` needs either
    apart: str = ""  # the field that this one cannot go with

    def __call__(self, metavar: str, help: str, beside: str = "", apart: str = "") -> Rule:
        return replace(self, metavar=metavar, help=help, beside=beside, apart=apart)


def _typed(value: Any, kind: Any, what: str) -> Any:
    if not isinstance(value, kind) or (isinstance(value, bool) and kind is not bool):
        raise BadValue(f"must be {what}, not {show(value)}")
    return value


def _name(value: Any) -> str:
    """Leading and trailing spaces are stripped from every name here, where it comes in."""
    if fault := name_fault(name := trim(value) if isinstance(value, str) else value):
        raise BadValue(fault)
    return str(name)


def _note(value: Any) -> str:
    if len(_typed(value, str, "text")) > MAX_NOTE_LENGTH:
        raise BadValue(f"has {len(value):,} characters; shorten it to {MAX_NOTE_LENGTH:,}")
    if not value.isprintable() and any(c == "\0" or "\ud800" <= c <= "\udfff" for c in value):
        raise BadValue(f"is not valid text: {show(value)}")
    return str(value)


def _real(value: Any, low: float, high: float) -> float:
    return float(values.within(_typed(value, (float, numbers.Real), "a number"), low, high))


def _mass(value: Any) -> float:
    if not 0 < _typed(value, numbers.Real, "a number") <= 10**9:
        raise BadValue(f"must be above 0 and at most 1e9 kg, not {show(value)}; leave it out if unknown")
    return float(value)


def _time(value: Any) -> float:
    """The sender may be in another time zone, so a time without an offset means nothing."""
    try:
        if isinstance(value, str) and (moment := datetime.fromisoformat(value)).tzinfo:
            value = moment.timestamp()
    except (ValueError, OverflowError):
        pass
    if isinstance(value, str):
        raise BadValue(f"{show(value)} is not a time such as 2031-05-04T14:30:00+02:00")
    return _real(value, 0, 10**11)


def _cell(value: Any) -> tuple[int, ...]:
    if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable) or len([*value]) != 3:
        raise BadValue(f"must be three whole numbers, x, y and z, not {show(value)}")
    if all(isinstance(each, int) for each in value) and not all(0 <= each <= _FARTHEST for each in value):
        raise _NoSuchCell(f"{show(tuple(value))} is outside any warehouse; cells count from 0")
    return tuple(map(COORDINATE.check, value))


def _axes(value: Any) -> str:
    if not set(_typed(value, str, "text")) <= set("xyz"):
        raise BadValue(f"must be letters of xyz, such as z or xy, not {show(value)}")
    return str(value)


def whole(low: int, high: int) -> Rule:
    def check(value: Any) -> int:
        if values.within(_typed(value, numbers.Real, "a whole number"), low, high) % 1:
            raise BadValue(f"must be a whole number, not {show(value)}")
        return int(value)

    return Rule(check, {"type": "integer", "minimum": low, "maximum": high}, lambda text, n: n.whole(text))


def choice(words: Iterable[str]) -> Rule:
    known = list(map(str, words))
    return Rule(lambda value: values.choice(_typed(value, str, "text"), known), {"enum": known})


def one(form: Form[Any]) -> Rule:
    return Rule(lambda value: form.check(_typed(value, (form.kind, Mapping), form.subject)), form.schema)


def many(form: Form[Any], most: int) -> Rule:
    each = one(form).check

    def check(value: Any) -> tuple[Any, ...]:
        if len(_typed(value, (list, tuple), "a list")) > most:
            raise BadValue(f"has {len(value):,} entries, over the limit of {most:,}")
        checked, faults = list[Any](), list[BadValue]()
        for number, entry in enumerate(value, 1):
            try:
                checked.append(named(f"entry {number}:", each, entry))
            except BadValue as fault:
                faults.append(fault)
        if faults:
            more = f"; and {len(faults) - _FAULTS_NAMED:,} more" * (len(faults) > _FAULTS_NAMED)
            raise type(faults[0])("; ".join(map(str, faults[:_FAULTS_NAMED])) + more)
        return tuple(checked)

    return Rule(check, {"type": "array", "items": form.schema, "maxItems": most})


COORDINATE = whole(0, _FARTHEST)
NAME = Rule(_name, {"type": "string", "minLength": 1, "maxLength": MAX_ID_LENGTH})
NOTE = Rule(_note, {"type": "string", "maxLength": MAX_NOTE_LENGTH})
CODE = Rule(_note, NOTE.schema)  # as a scanner sends it, with its separators
TEXT = Rule(lambda value: _typed(value, str, "text"), {"type": "string"})
AXES = Rule(_axes, {"type": "string", "pattern": "^[xyz]*$"})
DAY = Rule(lambda value: values.day(_typed(value, str, "text")), {"type": "string", "format": "date"})
FLAG = Rule(lambda v: _typed(v, bool, "true or false"), {"type": "boolean"}, lambda t, _: values.truth(t))
MASS = Rule(_mass, {"type": "number", "exclusiveMinimum": 0, "maximum": 10**9}, values.mass)
SHARE = Rule(lambda value: _real(value, 0, 1), {"type": "number", "minimum": 0, "maximum": 1}, values.share)
TIME = Rule(_time, {"type": ["number", "string"], "minimum": 0, "maximum": 10**11}, values.moment)
CELL = Rule(
    _cell,
    {"type": "array", "items": COORDINATE.schema, "minItems": 3, "maxItems": 3},
    lambda text, _: values.coord(text),
)


def _rules(kind: type) -> dict[str, Rule]:
    hints = typing.get_type_hints(kind, include_extras=True)
    return {name: hint.__metadata__[0] for name, hint in hints.items() if hasattr(hint, "__metadata__")}


rules_of: Callable[[type], dict[str, Rule]] = cache(_rules)


def named(name: str, check: Callable[..., T], *value: Any) -> T:
    """Check a value, and put the field's name in front of what is wrong with it."""
    try:
        return check(*value)
    except BadValue as fault:
        raise type(fault)(f"{name} {fault}") from None


class Form(Generic[T]):
    """The fields that one kind of order or act takes, and those that it cannot do without."""

    def __init__(self, subject: str, kind: type[T], needs: str = "", takes: str = "", **given: Any) -> None:
        """Names have spaces between them, and `a|b` needs either. `given` holds unless it is stated."""
        self.subject, self.kind, self._given = subject, kind, given
        self.needs: Sequence[list[str]] = [either.split("|") for either in needs.split()]
        self.rules = {name: rules_of(kind)[name] for name in f"{needs} {takes}".replace("|", " ").split()}
        self._unstated = {field.name: field.default for field in dataclasses.fields(kind)} | given  # type: ignore[arg-type]
        self._all_rules = rules_of(kind)
        self._values = attrgetter(*self._all_rules)
        self._defaults = [self._unstated[name] for name in self._all_rules]

    @property
    def schema(self) -> dict[str, Any]:
        properties = {name: {**rule.schema, "description": rule.help} for name, rule in self.rules.items()}
        return closed_object(properties, (either[0] for either in self.needs if len(either) == 1))

    def read(self, texts: Mapping[str, str], notation: Notation) -> dict[str, Any]:
        """Texts as values, each checked by itself."""
        rules = self._all_rules
        read = {name: named(name, rules[name].read, text, notation) for name, text in texts.items()}
        return {name: named(name, rules[name].check, value) for name, value in read.items()}

    def check(self, source: T | Mapping[str, Any], spell: Callable[[str], str] = str) -> T:
        """Build from a dataclass, whose defaults state nothing, or from stated values by name.

        Raises BadValue, naming the field. `spell` gives a field's name as the sender writes it.
        """
        rules, unstated, stated = self._all_rules, self._unstated, {}
        given: Iterable[tuple[str, Any]]
        if type(source) is self.kind or not isinstance(source, Mapping):
            given = [
                (name, value)
                for name, value, default in zip(rules, self._values(source), self._defaults, strict=False)
                if value is not default and not (isinstance(value, _PLAIN) and value == default)
            ]
        else:
            given = source.items()
        for name, value in given:
            if name not in rules:
                raise BadValue(f"unknown key {show(name)}; {suggest(name, self.rules)}")
            if value is not None and (value := named(name, rules[name].check, value)) != unstated[name]:
                if name not in self.rules:
                    raise BadValue(f"{self.subject} takes no {name}; leave it out")
                stated[name] = value
        for either in self.needs:
            if stated.keys().isdisjoint(either):
                wanted = " or ".join(f"a {'cell' if rules[n].check is _cell else n}" for n in either)
                first = f"cell with {spell(either[0])}" if rules[either[0]].check is _cell else either[0]
                raise BadValue(f"{self.subject} needs {wanted}; name the {first}")
        for name in stated:
            others = rules[name].beside.split("|")
            if (other := others[0]) and stated.keys().isdisjoint(others):
                raise BadValue(f"{name} is given, but no {other}; add {spell(other)}")
            if (other := rules[name].apart) in stated:
                raise BadValue(f"{spell(name)} is not allowed with {spell(other)}; give one of them")
        return self.build(stated)

    def build(self, stated: dict[str, Any]) -> T:
        """From values that have passed `check`."""
        return self.kind(**self._given | stated)
