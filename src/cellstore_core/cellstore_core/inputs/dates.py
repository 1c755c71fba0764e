"""Dates and times as people type them, and their meaning in a time zone."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Hashable, Sequence
from datetime import date, datetime, tzinfo

from cellstore_core.inputs.wording import BadValue, show

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {"sept": 9} | {
    word: number for number, name in enumerate(_MONTHS.split(), 1) for word in (name, name[:3])
}
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}\.?,? )?"
_THEN_TIME = r"(?:(?:T|,? +(?:at )?)(?P<time>.+))?"
_DAY, _MONTH = r"(?P<day>\d{1,2})(?:st|nd|rd|th)?", r"(?P<month>[a-z]{3,9})"
_IN_DIGITS, *_WITH_MONTH_NAME = (
    re.compile(_WEEKDAY + form + _THEN_TIME, re.ASCII | re.IGNORECASE)
    for form in (
        r"(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{1,4})",
        rf"{_DAY}[-/. ]{{0,2}}{_MONTH}[-/., ]{{0,2}}(?P<year>\d{{4}})",
        rf"{_MONTH}[-/. ]{{1,2}}{_DAY}[-/., ]{{1,2}}(?P<year>\d{{4}})",
        rf"(?P<year>\d{{4}})[-/. ]{_MONTH}[-/. ]{_DAY}",
    )
)
_TWELVE_HOURS = re.compile(r"(0?[1-9]|1[0-2])(:[\d:.]+)?\s?([AP])\.?M\.?(.*)")


def is_date(text: str) -> bool:
    return _match(text) is not None


def at_day_end(text: str) -> str:
    """A date without a time gets the last second of its day. Any other text stays as it is."""
    return f"{text} 23:59:59" if (match := _match(text)) and not match["time"] else text


def has_day_first(text: str) -> bool | None:
    """What a date such as 21/02/2031 proves about the order of day and month; None if it proves nothing."""
    match = _IN_DIGITS.fullmatch(text)
    if not match or len(match[4]) != 4 or match[2] == "." or max(int(match[1]), int(match[3])) <= 12:
        return None
    return int(match[1]) > 12


def is_ambiguous(text: str) -> bool:
    """Whether the day and the month could be swapped, as in 01/02/2031."""
    match = _IN_DIGITS.fullmatch(text)
    if not match or len(match[4]) != 4 or match[2] == ".":
        return False
    return int(match[1]) != int(match[3]) and has_day_first(text) is None


def parse(text: str, day_first: bool | None = None) -> datetime:
    """The date and time, with an offset only if the text has one. `day_first` settles an ambiguous date."""
    fault = BadValue(f"{show(text)} is not a date; write it as YYYY-MM-DD")
    if not (match := _match(text)):
        raise fault
    if match.re is not _IN_DIGITS:
        parts = int(match["year"]), _MONTH_NUMBERS.get(match["month"].lower(), 0), int(match["day"])
    elif len(match[1]) == 4:
        parts = int(match[1]), int(match[3]), int(match[4])
    elif len(match[4]) != 4:
        raise fault
    elif is_ambiguous(text) and day_first is None:
        raise BadValue(f"{show(text)} could have the day or the month first; write it as YYYY-MM-DD")
    elif (day_first if is_ambiguous(text) else has_day_first(text)) is False:
        parts = int(match[4]), int(match[1]), int(match[3])
    else:
        parts = int(match[4]), int(match[3]), int(match[1])
    try:
        return datetime.fromisoformat(f"{date(*parts)}T{_iso_time(match['time'] or '00:00')}")
    except ValueError:
        raise fault from None


def timestamps(when: datetime, zone: tzinfo | None) -> tuple[float, float]:
    """The earlier and the later meaning of a time, in seconds since 1970. None is the host's zone.

    They differ only in the hour that the end of summer time repeats. Times in the hour that its start
    skips are squeezed into the last millisecond before the jump, so that they keep their order.
    """
    if when.tzinfo:
        return when.timestamp(), when.timestamp()
    first, second = (when.replace(tzinfo=zone, fold=fold).timestamp() for fold in (0, 1))
    if first <= second:
        return first, second

    def wall_clock(seconds: int) -> datetime:
        return datetime.fromtimestamp(seconds, zone).replace(tzinfo=None)

    around = range(int(second), int(first) + 1)
    jump = around[bisect_left(around, when, key=wall_clock)]
    squeezed = jump - 0.001 * (jump - second) / (first - second)
    return squeezed, squeezed


def second_pass(times: Sequence[tuple[float, Hashable]]) -> set[int]:
    """The indexes of those times of one repeated hour that belong to its second pass.

    Each is given by its earlier meaning, in the order in which they happened, with the thing that it is
    about. The clock was set back where the times fall furthest. If that leaves the times of one thing out of
    order, as in a file that is grouped by container, that thing's own times decide.
    """

    def after_fall(indexes: Sequence[int]) -> set[int]:
        falls = [(times[indexes[n - 1]][0] - times[indexes[n]][0], n) for n in range(1, len(indexes))]
        depth, place = max(falls, default=(0.0, 0))
        return set(indexes[place:]) if depth > 0 else set()

    later = after_fall(range(len(times)))
    by_subject: dict[Hashable, list[int]] = {}
    for index, (_, subject) in enumerate(times):
        by_subject.setdefault(subject, []).append(index)
    for indexes in by_subject.values():
        moments = [(index in later, times[index][0]) for index in indexes]
        if moments != sorted(moments):
            later.difference_update(indexes)
            later.update(after_fall(indexes))
    return later


def _match(text: str) -> re.Match[str] | None:
    if text.isdigit():
        return None
    return next(filter(None, (form.fullmatch(text) for form in (_IN_DIGITS, *_WITH_MONTH_NAME))), None)


def _iso_time(text: str) -> str:
    text = text.upper()
    if match := _TWELVE_HOURS.fullmatch(text):
        hour = int(match[1]) % 12 + (12 if match[3] == "P" else 0)
        text = f"{hour}{match[2] or ':00'}{match[4]}"
    text = re.sub(r" ?(UTC|GMT|Z)$", "Z", text)
    return re.sub(r"^(\d):", r"0\1:", re.sub(r" (UTC|GMT)?(?=[-+])", "", text))
