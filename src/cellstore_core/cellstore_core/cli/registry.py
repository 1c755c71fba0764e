"""Which commands there are."""

from __future__ import annotations

import tomllib
from importlib.util import find_spec
from keyword import iskeyword
from pathlib import Path
from pkgutil import resolve_name

from cellstore_core.orders.kinds import ORDER_KINDS
from cellstore_core.protocol.acts import ACT_COMMANDS, ACTS

GROUP = "cellstore.commands"

_CLI_PACKAGE = "cellstore_cli"
_ACTS = {name: verb for name, verb in ACT_COMMANDS.items() if " " not in name}  # the others are sub-commands
_LISTED = tomllib.loads(Path(__file__).with_name("commands.toml").read_text("utf-8"))
_MODULE_OF = {name: module for module, commands in _LISTED[_CLI_PACKAGE].items() for name in commands}
_LISTED[_CLI_PACKAGE] = {name: _LISTED[_CLI_PACKAGE][module][name] for name, module in _MODULE_OF.items()}
_LISTED[_CLI_PACKAGE] |= {name: ACTS[verb].summary for name, verb in _ACTS.items()}
_LISTED[_CLI_PACKAGE] |= {op.value: kind.help for op, kind in ORDER_KINDS.items()}
SUMMARIES = {name: summary for commands in _LISTED.values() for name, summary in commands.items()}
# These need no entry point, so they run from a tree that is not installed.
CORE = {name: f"cellstore_core.cli.commands.{name.replace('-', '_')}" for name in _LISTED["cellstore_core"]}
LIVE = {name: package for package, commands in _LISTED.items() for name in commands if name not in CORE}


def installed() -> dict[str, str]:
    """Where each command of an installed package is: `module`, or `module:name` if it shares one.

    Either has `configure(parser)`, `run(args)` and a docstring.
    """
    from importlib.metadata import entry_points

    entries = {entry.name: entry.value for entry in entry_points(group=GROUP)}
    if find_spec(_CLI_PACKAGE) is None:
        return entries
    places = {name: f"acts:by_verb.{verb}" for name, verb in _ACTS.items()}
    places |= {op.value: f"orders:by_op.{op}" for op in ORDER_KINDS}
    places |= {name: f"{module}:{name}{'_' * iskeyword(name)}" for name, module in _MODULE_OF.items()}
    return {name: f"{_CLI_PACKAGE}.commands.{place}" for name, place in places.items()} | entries


def version() -> str:
    from importlib import metadata

    try:
        return metadata.version("cellstore_core")
    except metadata.PackageNotFoundError:
        return "(not installed)"


def overview() -> str:
    commands = installed() | CORE
    offline = {name: module for name, module in commands.items() if module.startswith("cellstore_core.")}
    live = {name: module for name, module in commands.items() if name not in offline}
    width = max(map(len, commands))
    lines = ["usage: cellstore COMMAND [options]", "", "Plan and run a warehouse made of motorised cells."]
    for title, group in (("With ROS 2", live), ("Without ROS 2", offline)):
        if group:
            lines += ["", f"{title}:"]
            lines += (f"  {n:<{width}}  {SUMMARIES.get(n) or _summary(group[n])}" for n in sorted(group))
    if absent := [name for name in LIVE if name not in commands]:
        lines += ["", f"Not installed, as they need the ROS 2 packages: {', '.join(absent)}."]
    return "\n".join([*lines, "", "`cellstore COMMAND --help` lists a command's options."])


def _summary(target: str) -> str:
    """The first line of the help of another project's command."""
    try:
        return (resolve_name(target).__doc__ or "").partition("\n")[0]
    except Exception as error:  # one broken command must not hide the others
        return f"(it cannot be loaded: {error})"
