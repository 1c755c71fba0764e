"""The names that the manual gives users, a line for each. Run it before a release to freeze the new ones."""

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
from cellstore_core.motion.step import Op
from cellstore_gateway.app import create_app
from cellstore_interfaces import action, msg, srv
from cellstore_ros import names

PAGE = Path(__file__).resolve().parents[3] / "docs/python.md"
# Users build these, so the order of their arguments counts. Of the other records, they read the attributes.
BUILT_BY_USERS = (
    "Act Announcement Container Contribution Injection Item Option Program Progress Reading Request"
)
# The nodes and the project's own client use these among themselves.
INTERNAL = (
    "extend_plan note_delivery operate_json read_snapshot search submit_orders "
    "reports presence Command Presence Report"
)
FROZEN = Path(__file__).with_suffix(".txt")


def frozen():
    return set(FROZEN.read_text().splitlines())


def parameters(path, function):
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        if each.name != "self" and each.kind is not each.VAR_KEYWORD:
            position = place if each.kind is each.POSITIONAL_OR_KEYWORD else each.kind.name.lower()
            yield f"{path}({each.name}) {position}{' required' * (each.default is each.empty)}"


def members(path, thing):
    yield path
    if inspect.isfunction(thing):
        yield from parameters(path, thing)
    elif issubclass(thing, enum.Enum):
        yield from (f"{path}.{member.name} = {member.value}" for member in thing)
    elif thing.__name__ in BUILT_BY_USERS.split():
        yield from parameters(path, thing)
    elif dataclasses.is_dataclass(thing):
        yield from (f"{path}.{name}" for name in dir(thing) if name[0] != "_")
        yield from (f"{path}.{field.name}" for field in dataclasses.fields(thing))
    else:
        for name, member in inspect.getmembers(thing, inspect.isfunction):
            if name[0] != "_" or name == "__init__":
                yield from members(f"{path}.{name}", member)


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
    yield from (f"ros {op.value}" for op in Op)  # the actions
    parts = {msg: [""], srv: [".Request", ".Response"], action: [".Goal", ".Result", ".Feedback"]}
    for module, suffixes in parts.items():
        for name in (name for name in vars(module) if name.isalpha() and name[0].isupper()):
            for path in (f"{module.__name__}.{name}{suffix}" for suffix in suffixes):
                kinds = pkgutil.resolve_name(path).get_fields_and_field_types()
                short = path.removeprefix("cellstore_interfaces.")
                yield from (f"ros {short} {field} {kind}" for field, kind in kinds.items())


def surface():
    """All that exists, whether or not the manual shows it."""
    return {line for part in (python, commands, routes, ros) for line in part()}


def in_the_manual(lines):
    """The lines whose every name the manual has in its code spans or examples."""

    def code_words(*pages):
        spans = re.findall(
            r"```.*?```|`[^`]+`", "".join(page.read_text("utf-8") for page in pages), re.DOTALL
        )
        return set(re.findall(r"\w+(?:-\w+)*", " ".join(spans)))

    everywhere, of_ros = code_words(*PAGE.parent.glob("*.md")), code_words(PAGE.with_name("ros-interface.md"))
    of_python = code_words(
        *(PAGE.with_name(f"{name}.md") for name in ("python", "client", "backends", "planner"))
    )
    internal = {spelling for name in INTERNAL.split() for spelling in (name, name.title().replace("_", ""))}
    for line in lines:
        if line.startswith("ros "):
            kind, *field = re.sub(r"(msg|srv|action)\.|\.\w+|/", "", line).split()[1:3]
            shown = kind not in internal and {kind, *field} <= of_ros
        elif line.startswith("cellstore_"):
            name = line.split(" = ")[0].split(") ")[0]
            words = re.findall(r"\w+", name.replace(".__init__", ""))[-2:]
            shown = set(words) <= of_python
        else:
            shown = re.findall(r"\w+(?:-\w+)*", line.replace(":path", ""))[-1] in everywhere
        if shown:
            yield line


if __name__ == "__main__":
    FROZEN.write_text("".join(f"{line}\n" for line in sorted(frozen() | set(in_the_manual(surface())))))
