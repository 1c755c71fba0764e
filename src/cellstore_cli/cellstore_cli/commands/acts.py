"""A command for each act in the table, which takes the act's fields as flags and sends it."""

from __future__ import annotations

from argparse import Namespace
from types import SimpleNamespace
from typing import TYPE_CHECKING

from cellstore_cli.declaring import LiveCommand, act_fields
from cellstore_cli.flags import stated
from cellstore_core.protocol.acts import ACT_FORMS, ACTS, Verb

if TYPE_CHECKING:
    from cellstore_client import Client


def _command(verb: Verb) -> LiveCommand:
    def send(client: Client, args: Namespace) -> str:
        return client.operate(stated(ACT_FORMS[verb], args))

    return LiveCommand(send, (act_fields(verb, ACTS[verb].subject),), ACTS[verb].help)


by_verb = SimpleNamespace(**{verb.value: _command(verb) for verb in ACTS})
