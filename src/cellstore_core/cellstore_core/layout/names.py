"""Strips the spaces from names that must stay distinct."""

from __future__ import annotations

import itertools
from collections.abc import Iterable

from cellstore_core.inputs.limits import MAX_ID_LENGTH
from cellstore_core.inputs.wording import trim


def trimmed_apart(names: Iterable[str]) -> dict[str, str]:
    """For each name with leading or trailing spaces, one without them. It gets `~2` if another has that."""
    listed = list(names)
    taken, renamed = {"", *listed}, {}
    for name in dict.fromkeys(name for name in listed if trim(name) != name):
        numbered = (f"{trim(name)[: MAX_ID_LENGTH - 8]}~{number}" for number in itertools.count(2))
        renamed[name] = next(new for new in itertools.chain([trim(name)], numbered) if new not in taken)
        taken.add(renamed[name])
    return renamed
