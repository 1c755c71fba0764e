"""One HTML file that needs nothing else. Users' text stays text in it."""

from __future__ import annotations

import base64
import html
import io
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; max-width: 70rem; margin: 2rem auto; padding: 0 1rem }
div { overflow-x: auto } table { border-collapse: collapse } img { max-width: 100% }
th, td { padding: .2rem .8rem; text-align: right; border-bottom: 1px solid #dde } td { white-space: nowrap }
th:first-child, td:first-child { text-align: left }
dl { display: grid; grid-template-columns: max-content auto; gap: .2rem 1.5rem } dt { font-weight: 600 }
dd { margin: 0 }
"""


def html_page(title: str, parts: Iterable[str]) -> str:
    head = f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{title}</title>'
    scale = '<meta name="viewport" content="width=device-width">'
    return "\n".join([head, scale, f"<style>{_STYLE}</style><h1>{title}</h1>", *parts, "</html>"])


def html_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def row(tag: str, texts: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts) + "</tr>"

    return f"<div><table>{row('th', header)}{''.join(row('td', texts) for texts in rows)}</table></div>"


def html_picture(title: str, figure: Figure) -> str:
    from cellstore_core.pictures.sheet import save_figure

    save_figure(figure, picture := io.BytesIO())
    source = "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode()
    return f'<h2>{title}</h2><img alt="{title}" src="{source}">'
