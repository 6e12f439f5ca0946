"""One self-contained HTML page: no script, no link, and every text escaped."""

from __future__ import annotations

import base64
import io
import os
from collections.abc import Callable, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..._core import __version__, write_whole
from ...plot._results import VERDICT_COLORS
from ._text import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DPI = 150
_FONT_SETTINGS = ("font.family", "font.sans-serif", "font.serif", "axes.unicode_minus")
_LONG_CELL = 24  # characters; a longer cell is prose, and may wrap
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1b1b1b; background: #fff;
       max-width: 62rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
header { border-left: .5rem solid; padding: .1rem 1rem; background: #f6f6f6 }
h1 { font-size: 1.25rem; line-height: 1.35; margin: .6rem 0 }
h2 { font-size: 1.1rem; margin: 1.8rem 0 .4rem }
img { max-width: 100%; margin-top: 1.5rem } .wide { overflow-x: auto }
table { border-collapse: collapse; font-size: .92rem; font-variant-numeric: tabular-nums }
th, td { padding: .25rem .6rem; text-align: left; vertical-align: top; overflow-wrap: normal }
th { border-bottom: 1.5px solid } td { border-bottom: 1px solid #ddd; white-space: nowrap }
td.prose { white-space: normal; min-width: 8rem } td.prose:last-child { min-width: 14rem }
li { margin: .3rem 0 }
footer { margin-top: 2.5rem; color: #555; font-size: .85rem }
@media print { body { margin: 0 } tr, img { break-inside: avoid } }
"""


def save_page(
    path: str | os.PathLike[str],
    *,
    title: str,
    summary: str,
    draw: Callable[[], Figure],
    tables: Mapping[str, Table],
    notes: Sequence[str],
    methods: str,
    settings: Mapping[str, object],
    verdict: str = "inconclusive",  # it gives the header its colour
) -> None:
    """Write the page, once all of it has been made."""
    file = _check_path(path)
    listed = [("Setting", "Value"), *((name, _shown(value)) for name, value in settings.items())]
    body = [
        f'<header style="border-color: {VERDICT_COLORS[verdict]}">{tag("h1", title)}',
        f"{tag('p', summary)}</header>",
        f'<img alt="The results as a figure" src="data:image/png;base64,{_png(draw)}">',
        *(tag("h2", name) + html_table(rows) for name, rows in tables.items() if len(rows) > 1),
        f"{tag('h2', 'Notes')}<ul>{tag('li', *notes)}</ul>" * bool(notes),
        tag("h2", "Methods") + tag("p", methods),
        tag("h2", "Settings") + html_table(listed),
        tag("footer", f"Made with spectral_confounds {__version__}."),
    ]
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
        '<meta http-equiv="Content-Security-Policy" '
        "content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">"
        f"{tag('title', title)}<style>{_STYLE}</style>"
    )
    lines = ['<!DOCTYPE html>\n<html lang="en">', f"<head>{head}</head>", "<body>", *body]
    page = "\n".join([*lines, "</body></html>\n"])
    write_whole(file, page.encode("utf-8", errors="replace"))


def as_html(title: str, *blocks: str | Table) -> str:
    """Lay out paragraphs and tables for a notebook; empty ones are left out."""
    body = "".join(
        tag("p", block) if isinstance(block, str) else html_table(block)
        for block in blocks
        if len(block) > 1
    )
    # The classes keep Jupyter from typesetting dollar signs in a name.
    return f'<div class="tex2jax_ignore mathjax_ignore">{tag("h4", title)}{body}</div>'


def tag(name: str, *texts: str) -> str:
    """Put each text, escaped, in an element."""
    return "".join(f"<{name}>{escape(text)}</{name}>" for text in texts)


def html_table(table: Table) -> str:
    """Lay out rows of text."""

    def cell(text: str) -> str:
        return (
            f'<td class="prose">{escape(text)}</td>' if len(text) > _LONG_CELL else tag("td", text)
        )

    header, *rows = table
    body = "".join(f"<tr>{''.join(map(cell, row))}</tr>" for row in rows)
    return (
        f'<div class="wide"><table><thead><tr>{tag("th", *header)}</tr></thead>'
        f"<tbody>{body}</tbody></table></div>"
    )


def _check_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must name a file, such as 'report.html', not be {path!r}.")
    file = Path(path).expanduser()
    if file.suffix.lower() not in (".html", ".htm"):
        raise ValueError(
            f"path={str(path)!r} must end in .html. For a PDF, print that page from a browser; for "
            "the figure alone, use .plot().savefig(path)."
        )
    if not file.parent.is_dir():
        raise FileNotFoundError(f"There is no folder {str(file.parent)!r}. Make it first.")
    return file


def _png(draw: Callable[[], Figure]) -> str:
    """Draw in Matplotlib's default style, since the page is white whatever the user's style."""
    import matplotlib.pyplot as plt

    # The user's fonts stay: their labels may need letters that the default font lacks.
    fonts: dict[str, object] = {
        name: value for name, value in plt.rcParams.items() if name in _FONT_SETTINGS
    }
    image = io.BytesIO()
    with plt.style.context(["default", fonts]):
        figure = draw()
        try:
            figure.savefig(image, format="png", dpi=_DPI)
        finally:
            plt.close(figure)
    return base64.b64encode(image.getvalue()).decode("ascii")


def _shown(value: object) -> str:
    """Write a setting as it would be typed."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return f"({', '.join(map(_shown, value))})" if value else "none"
    return (
        f"{value:.6g}" if isinstance(value, float) else "default" if value is None else str(value)
    )
