"""JSON with no repeated keys and a bounded depth."""

from __future__ import annotations

import json
import re
from collections import Counter
from typing import Any

import numpy as np

from cellstore_core.errors import InputError
from cellstore_core.inputs.limits import MAX_DEPTH
from cellstore_core.inputs.wording import show

_ESCAPE = re.compile(rb"\\.")
_OTHER_BYTES = bytes(set(range(256)) - set(b'[]{}"'))


def parse_json(text: str, where: str) -> Any:
    def mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        data = dict(pairs)
        if len(data) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise InputError(f"{where}: the key {show(key)} appears twice; remove one")
        return data

    if _too_deep(text):
        raise InputError(f"{where}: nested deeper than the limit of {MAX_DEPTH} levels; check the brackets")
    try:
        return json.loads(text, object_pairs_hook=mapping)
    except json.JSONDecodeError as error:
        near = show(text[max(0, error.pos - 20) : error.pos + 20].strip())
        raise InputError(
            f"{where}: not valid JSON at column {error.colno}, near {near} ({error.msg.lower()}); "
            "write one whole JSON object on each line"
        ) from None
    except ValueError:
        raise InputError(f"{where}: a number has thousands of digits; shorten it") from None


def _too_deep(text: str) -> bool:
    marks = _ESCAPE.sub(b"", text.encode("utf-8", "replace")).translate(None, _OTHER_BYTES)
    depth, quoted = 0, False
    for start in range(0, len(marks), 1 << 18):
        piece = np.frombuffer(marks[start : start + (1 << 18)], dtype=np.uint8)
        inside = np.logical_xor.accumulate(piece == ord('"')) ^ quoted
        opens = (piece == ord("[")) | (piece == ord("{"))
        closes = (piece == ord("]")) | (piece == ord("}"))
        levels = depth + np.cumsum((opens.astype(np.int8) - closes) * ~inside)
        if levels.max() > MAX_DEPTH:
            return True
        depth, quoted = int(levels[-1]), bool(inside[-1])
    return False
