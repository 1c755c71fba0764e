"""What a scanned text can mean, whatever the scanner and the keyboard layout have made of it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from cellstore_core.inputs.wording import trim
from cellstore_core.runtime.libraries import require

_FRAMING = "\0\x02\x03\x1d"  # a PLC string's padding, a scanner's STX and ETX, and a leading FNC1
_AIM_PREFIX = re.compile(r"\][A-Za-z][0-9A-Za-z]")
_GTIN_LENGTHS = range(7, 15)  # a spreadsheet may have dropped a leading zero
_LOT, _EXPIRY, _BEST_BEFORE, _GTIN, _CONTENT, _SSCC = "10", "17", "15", "01", "02", "00"  # GS1's identifiers

# A scanner presses the keys of a US keyboard. These are the signs that those keys give on other layouts.
_US = "`1234567890-=qwertyuiop[]\\asdfghjkl;'zxcvbnm,./~!@#$%^&*()_+QWERTYUIOP{}|ASDFGHJKL:\"ZXCVBNM<>?"
_RUSSIAN = 'ё1234567890-=йцукенгшщзхъ\\фывапролджэячсмитьбю.Ё!"№;%:?*()_+ЙЦУКЕНГШЩЗХЪ/ФЫВАПРОЛДЖЭЯЧСМИТЬБЮ,'
_FRENCH = "²&é\"'(-è_çà)=azertyuiop^$*qsdfghjklmùwxcvbn,;:!~1234567890°+AZERTYUIOP¨£µQSDFGHJKLM%WXCVBN?./§"
_KEYS = len(_US) // 2
_FRENCH_IN_CAPITALS = _FRENCH[_KEYS:] + _FRENCH[:_KEYS]  # on Windows, Caps Lock shifts its digits too
_LAYOUTS = [str.maketrans(typed, _US) for typed in (_RUSSIAN, _FRENCH, _FRENCH_IN_CAPITALS)]


class Gs1(NamedTuple):
    """What a code says by the rules of GS1. A part that it lacks is empty."""

    gtin: str = ""
    lot: str = ""
    expiry: str = ""
    sscc: str = ""  # names a container


def unframed(text: str) -> str:
    """A label's text, without what a scanner or a controller puts round it."""
    while (shorter := trim(text).strip(_FRAMING)) != text:
        text = shorter
    return unframed(text[prefix.end() :]) if (prefix := _AIM_PREFIX.match(text)) else text


def readings(typed: str) -> Iterator[str]:
    """The labels that a scanner may have read when it typed this, the likeliest first."""
    cases = (typed, typed.swapcase())
    on_other_layouts = (each.translate(layout) for layout in _LAYOUTS for each in cases)
    # Digits stay digits on a French keyboard only under Caps Lock. So 90214W is no slip for 90214Z.
    plausible = (each for each in on_other_layouts if not _only_swaps_letters(typed, each))
    yield from dict.fromkeys(map(unframed, (*cases, *plausible)))


def _only_swaps_letters(typed: str, reading: str) -> bool:
    unswapped = {re.sub("[aqzw]", "a", text.lower()) for text in (typed, reading)}
    return bool(re.search("[0-9]", typed)) and len(unswapped) == 1


def read_gs1(label: str) -> Gs1:
    """An EAN, a UPC, a GTIN, a GS1 element string or a GS1 Digital Link."""
    if not label.isascii() or not re.search(r"\d{8}", label):
        return Gs1()
    biip = require("biip", "Reading a GS1 barcode")
    if label.startswith("("):  # as it is printed under the bars
        with suppress(biip.ParseError):
            label = require("biip.gs1_messages", "Reading a GS1 barcode").GS1Message.parse_hri(label).value
    result = biip.parse(label)
    if result.gtin and len(label) in _GTIN_LENGTHS:
        return Gs1(result.gtin.as_gtin_14())
    message = result.gs1_message or result.gs1_digital_link_uri
    parts = {each.ai.ai: each for each in message.element_strings} if message else {}
    goods, day = parts.get(_GTIN) or parts.get(_CONTENT), parts.get(_EXPIRY) or parts.get(_BEST_BEFORE)
    sscc = parts[_SSCC].value if _SSCC in parts else ""
    if not (goods and goods.gtin):
        return Gs1(sscc=sscc)
    lot = parts[_LOT].value if _LOT in parts else ""
    return Gs1(goods.gtin.as_gtin_14(), lot, day.date.isoformat() if day and day.date else "", sscc)


def barcode_key(code: str) -> str:
    """The same for an article's EAN-13, UPC-A and GTIN-14, which differ only in their leading zeros."""
    return code.zfill(14) if code.isascii() and code.isdecimal() and len(code) in _GTIN_LENGTHS else code


def names_in(label: str) -> Iterator[str]:
    """The ids and SKUs that a label may stand for: its text, then its GTIN in each length, or its SSCC."""
    yield label
    code = read_gs1(label)
    yield from filter(None, [code.sscc])
    yield from (
        code.gtin[-length:] for length in _GTIN_LENGTHS if code.gtin and not code.gtin[:-length].strip("0")
    )
