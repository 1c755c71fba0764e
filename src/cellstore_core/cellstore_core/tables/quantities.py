"""Zeros and blanks in the quantity of what a container holds."""

from __future__ import annotations

from cellstore_core.errors import InputError
from cellstore_core.inputs.table import Row
from cellstore_core.inputs.text import FilePath
from cellstore_core.inputs.values import Notation
from cellstore_core.inputs.wording import ranges
from cellstore_core.orders.fields import named
from cellstore_core.orders.model import GOODS


class Quantities:
    """A quantity of 0 means no goods. A blank means one piece only in a file that states no quantities."""

    def __init__(self, path: FilePath) -> None:
        self._path, self._stated = path, False
        self._blank: list[int] = []

    def without_empty_goods(self, row: Row, texts: dict[str, str], notation: Notation) -> dict[str, str]:
        """`texts` are cells of the row. Those about its goods are left out if their quantity is 0."""
        if "quantity" not in texts:
            self._blank += [row.line] if "sku" in texts else []
            return texts
        self._stated = True
        if named("quantity", notation.whole, texts["quantity"]):
            return texts
        return {name: text for name, text in texts.items() if name not in GOODS.split()}

    def check(self) -> None:
        """Call it after the last row. Raises InputError."""
        if self._stated and self._blank:
            raise InputError(
                f"{self._path}, line {ranges(self._blank)}: quantity is blank, although other rows state "
                "theirs; fill it in, with 0 for an empty container"
            )
