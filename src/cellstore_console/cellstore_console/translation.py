"""The station's words in the picker's language, from the gettext catalogs in `translations`."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

from babel import Locale, negotiate_locale
from babel.messages.pofile import read_po

FOLDER = Path(__file__).resolve().parent / "translations"
_ENGLISH = "en"


def catalog(wanted: Sequence[str]) -> dict[str, Any]:
    """The words of the first of these languages that there is, as `page/words.js` reads them."""
    known = [_ENGLISH, *sorted(path.stem for path in FOLDER.glob("*.po"))]
    language = (negotiate_locale(wanted, known, sep="-") or _ENGLISH).lower()
    names = {each: str(Locale.parse(each, sep="-").display_name).capitalize() for each in known}
    return {
        "language": language,
        "languages": names,
        "words": {} if language == _ENGLISH else _words(language),
    }


@cache
def _words(language: str) -> dict[str, str]:
    with (FOLDER / f"{language}.po").open("rb") as file:
        return {str(each.id): str(each.string) for each in read_po(file) if each.id and each.string}
