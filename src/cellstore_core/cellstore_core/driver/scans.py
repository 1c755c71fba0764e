"""What a back end's scanners have read, as ids that the state node can hold against an order."""

from __future__ import annotations

from cellstore_core.driver.backend import Reading
from cellstore_core.inputs.limits import MAX_ID_LENGTH
from cellstore_core.inputs.values import BadValue
from cellstore_core.inputs.wording import name_fault, show
from cellstore_core.layout.warehouse import Coord
from cellstore_core.orders.barcodes import unframed

NO_READ = "the scanner has read nothing"


def checked_scans(reading: Reading) -> tuple[dict[Coord, str], dict[Coord, str]]:
    """The scans that are ids, and for each other container at a scanner why it has none."""
    ids, misreads = {}, dict(reading.misreads)
    for at, text in reading.scans.items():
        try:
            if at not in misreads:
                ids[at] = _id_in(text)
        except BadValue as fault:
            misreads[at] = str(fault)
    return ids, misreads


def _id_in(text: str) -> str:
    text = unframed(text)
    if not text:
        raise BadValue(NO_READ)
    if any("\udc80" <= character <= "\udcff" for character in text):  # how undecodable bytes are kept
        raise BadValue(f"its label {show(text.encode(errors='replace').decode())} is not UTF-8")
    if len(text) > MAX_ID_LENGTH:
        raise BadValue(f"its label has {len(text):,} characters, and an id at most {MAX_ID_LENGTH}")
    if name_fault(text):
        raise BadValue(f"its label {show(text)} has a control character, or another that no id has")
    return text
