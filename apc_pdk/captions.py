"""This module holds the colours, short labels and summary tables that figures and notebooks share."""

import unicodedata
from collections.abc import Iterable
from html import escape

INK, GREY, FAINT, PALE = "#1a1f27", "#667080", "#c9ced6", "#f3f6fa"
BLUE, ORANGE, GREEN = "#12509b", "#d5480f", "#1d7a4c"


def shortened(text: str, most: int) -> str:
    """Returns the text as one printable line of at most `most` characters, with an ellipsis if it is cut."""
    line = "".join(
        " " if unicodedata.category(character)[0] in "CZ" else character for character in text[: most + 1]
    )
    return line if len(line) <= most else line[: most - 1] + "…"


def notebook_html(title: str, rows: Iterable[tuple[str, str]], picture: str = "") -> str:
    """Returns HTML for a notebook's output: a heading, a table of names and values, and a picture.

    Only the picture is taken as HTML, and the rest is escaped.
    """
    left = 'style="text-align:left;vertical-align:top"'
    lines = [f"<tr><th {left}>{escape(name)}</th><td {left}>{escape(text)}</td></tr>" for name, text in rows]
    # The two classes keep Jupyter from typesetting a name with dollar signs as a formula.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p><strong>{escape(title)}</strong></p>'
        f'<table>{"".join(lines)}</table><div style="overflow-x:auto">{picture}</div></div>'
    )
