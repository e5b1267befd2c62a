"""Lettering on the label layer. It is etched, so it is drawn as polygons and kept off everything."""

import unicodedata

from gdsfactory import Component
from klayout import db

from apc_components.drawing.library import CellLibrary
from apc_pdk.technology import nm

SMALL_NM = 21_000
TITLE_NM = 42_000
"""Heights of a line that reads well under a probe station's microscope. Strokes are an eighth."""
TINY_NM = 4_000
BORDER_NM = 7_000
"""Kept clear round any label."""


def height_for(letters: int, width: int) -> int:
    """Of a line that should hold so many letters, if they can be etched that small."""
    return min(SMALL_NM, max(width * 8 // (7 * letters), TINY_NM))


def off_waveguides(library: CellLibrary) -> int:
    """Between a label and silicon."""
    return BORDER_NM + max(BORDER_NM, nm(library.technology.waveguide.clearance_um))


def plain(text: str, most: int) -> str:
    """At most `most` printable ASCII characters. A long text keeps its end, where a rail's number is."""
    letters = "".join(map(_ascii, unicodedata.normalize("NFKD", text)))
    if len(letters) <= most:
        return letters
    tail = max(most - 1, 0) // 2
    return (letters[: max(most - 1 - tail, 0)] + "~" + letters[len(letters) - tail :])[: max(most, 0)]


def _ascii(character: str) -> str:
    if " " <= character <= "~":
        return character
    if unicodedata.combining(character):
        return ""
    words = unicodedata.name(character, "").split()
    if words[:1] == ["GREEK"] and "LETTER" in words:
        return words[-1].lower()
    return "?"


def write(library: CellLibrary, cell: Component, text: str, room: db.Box, align: int = 0) -> None:
    """Letters as high as `room`, shortened to its width: at its left (−1), middle (0) or right (+1)."""
    font = db.TextGenerator.default_generator()
    scale = room.height() / font.height()
    letters = plain(text, int(room.width() / (font.width() * scale))).upper()
    # The font reads a backslash as an escape.
    region = font.text(letters.replace("\\", "\\\\"), 0.001, scale * 0.001 / font.dbu())
    slack = room.width() - round(len(letters) * font.width() * scale)
    region.move(room.left + slack * (align + 1) // 2, room.bottom)
    library.add(cell, library.technology.layers.label, region)
