"""All that programs may rely on, a line for each thing. Run it to freeze what has been added."""

import argparse
import ast
import dataclasses
import enum
import importlib
import importlib.util
import inspect
import pkgutil
import re
import threading
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace

from cellstore_core.cli import registry
from cellstore_gateway.app import create_app
from cellstore_interfaces import action, msg, srv
from cellstore_ros import names

PAGE = Path(__file__).resolve().parents[3] / "docs/python.md"
FROZEN = Path(__file__).with_suffix(".txt")


def frozen():
    return set(FROZEN.read_text().splitlines())


def parameters(path, function):
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        position = place if each.kind is each.POSITIONAL_OR_KEYWORD else each.kind.name.lower()
        yield f"{path}({each.name}) {position}{' required' * (each.default is each.empty)}"


def members(path, thing):
    yield path
    if inspect.isclass(thing) and issubclass(thing, enum.Enum):
        yield from (f"{path}.{member.name} = {member.value}" for member in thing)
    elif dataclasses.is_dataclass(thing) or inspect.isfunction(thing):
        yield from parameters(path, thing)
    if inspect.isclass(thing):
        for name, member in inspect.getmembers(thing):
            if inspect.isfunction(member) and (name[0] != "_" or name == "__init__"):
                if not (name == "__init__" and dataclasses.is_dataclass(thing)):
                    yield from members(f"{path}.{name}", member)
            elif isinstance(member, property) and name[0] != "_":
                yield f"{path}.{name}"


def python():
    for module, listed in re.findall(r"^\| `(cellstore_[\w.]+)` \| (.*) \|$", PAGE.read_text(), re.MULTILINE):
        for name in re.findall(r"`(\w+)`", listed):
            if module.endswith(".launching"):  # it imports `launch`, which the wheels lack
                tree = ast.parse(Path(importlib.util.find_spec(module).origin).read_text())
                yield from (f"{module}.{name}" for node in tree.body if getattr(node, "name", "") == name)
            else:
                yield from members(f"{module}.{name}", getattr(importlib.import_module(module), name))


def flags(path, parser):
    yield path
    for each in parser._actions:
        if isinstance(each, argparse._SubParsersAction):
            for verb, child in each.choices.items():
                yield from flags(f"{path} {verb}", child)
        else:
            yield from (f"{path} {flag}" for flag in each.option_strings if flag not in ("-h", "--help"))


def commands():
    for name, target in (registry.installed() | registry.CORE).items():
        pkgutil.resolve_name(target).configure(parser := argparse.ArgumentParser())
        yield from flags(f"cellstore {name}", parser)


def routes():
    app = create_app(SimpleNamespace(watch=nullcontext), threading.Event())
    for route in app.routes:
        for method in route.methods:
            yield (path := f"{method} {route.path}")
            yield from (f"{path}?{each.alias}" for each in route.dependant.query_params)
            body = (route.openapi_extra or {}).get("requestBody", {"content": {}})["content"]
            yield from (f"{path} {{{key}}}" for part in body.values() for key in part["schema"]["properties"])


def ros():
    yield from (f"ros {value}" for key, value in vars(names).items() if key.isupper())
    parts = {msg: [""], srv: [".Request", ".Response"], action: [".Goal", ".Result", ".Feedback"]}
    for module, suffixes in parts.items():
        for name in (name for name in vars(module) if name.isalpha() and name[0].isupper()):
            for path in (f"{module.__name__}.{name}{suffix}" for suffix in suffixes):
                kinds = pkgutil.resolve_name(path).get_fields_and_field_types()
                short = path.removeprefix("cellstore_interfaces.")
                yield from (f"ros {short} {field} {kind}" for field, kind in kinds.items())


def surface():
    return {line for part in (python, commands, routes, ros) for line in part()}


if __name__ == "__main__":
    FROZEN.write_text("".join(f"{line}\n" for line in sorted(frozen() | surface())))
