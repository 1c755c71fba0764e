"""Tables as plain text. Unlike rich's, they cut nothing off and stay quick at 200,000 rows."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from rich.cells import cell_len

from cellstore_core.inputs.wording import printable


def columns(header: Sequence[str], rows: Sequence[Sequence[str]], left: Collection[str] = ()) -> str:
    """Aligned to the right, but for the columns whose titles are in `left`."""
    table = [[printable(text) for text in row] for row in (header, *rows)]
    widths = [max(map(_width, column)) for column in zip(*table, strict=True)]
    lines = []
    for row in table:
        gaps = (" " * (width - _width(text)) for text, width in zip(row, widths, strict=True))
        cells = zip(header, row, gaps, strict=True)
        lines.append(
            "  ".join(text + gap if title in left else gap + text for title, text, gap in cells).rstrip()
        )
    return "\n".join(lines)


def _width(text: str) -> int:
    return len(text) if text.isascii() else cell_len(text)
