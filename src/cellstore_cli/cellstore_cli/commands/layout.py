"""The commands that change the ports and cells of a running warehouse."""

from __future__ import annotations

from argparse import Namespace
from typing import TYPE_CHECKING

from cellstore_cli.declaring import BY, NOTE, act_fields, argument, command, verbs
from cellstore_cli.flags import stated
from cellstore_cli.showing import place, print_table
from cellstore_core.inputs.wording import tell
from cellstore_core.layout.warehouse import Port
from cellstore_core.protocol.acts import ACT_COMMANDS, ACT_FORMS, ACTS, Verb

if TYPE_CHECKING:
    from cellstore_client import Client

_CHANGES = {
    name.removeprefix("port "): verb for name, verb in ACT_COMMANDS.items() if name.startswith("port ")
}
_FILE = argument("warehouse", metavar="WAREHOUSE", help="a warehouse file")


@command(
    verbs(
        list=("List the ports.",),
        **{word: (ACTS[verb].help, act_fields(verb, "port")) for word, verb in _CHANGES.items()},
    )
)
def port(client: Client, args: Namespace) -> int | str:
    """List, open, close, turn, add or remove ports."""
    if args.verb == "list":
        header = ("port", "kind", "from", "to", "open", "stores", "confirm", "slots")
        print_table(header, list(map(_row, client.warehouse().ports)))
        return 0
    return client.operate(stated(ACT_FORMS[_CHANGES[args.verb]], args))


def _row(port: Port) -> tuple[str, ...]:
    switches = ("yes" if on else "no" for on in (port.open, port.stores, port.confirm))
    return port.name, port.kind, place(port.region.low), place(port.region.high), *switches, str(port.slots)


@command(
    verbs(
        export=("Print the warehouse in force, as a warehouse file.",),
        diff=("Show what applying a file would change.", _FILE),
        apply=(ACTS[Verb.APPLY_LAYOUT].help, _FILE, NOTE, BY),
    )
)
def layout(client: Client, args: Namespace) -> int | str:
    """Export the warehouse in force, compare a file with it, or apply one."""
    from cellstore_core.layout.file import difference, dump_warehouse, read_warehouse
    from cellstore_core.layout.grid import Layout
    from cellstore_core.protocol.bus import fingerprint

    if args.verb == "export":
        print(dump_warehouse(client.warehouse()), end="")
        return 0
    new = read_warehouse(args.warehouse)
    old = client.warehouse()
    if args.verb == "diff":
        return difference(old, new) or "nothing differs"
    answer = client.apply_layout(new, note=args.note, by=args.by)
    if fingerprint(Layout(new)) != fingerprint(Layout(old)):
        tell(
            "Cells or segments have changed. A driver goes on once the warehouse file that it was started "
            "with says the same, and a new segment needs its driver started; `status` shows those that wait."
        )
    return answer
