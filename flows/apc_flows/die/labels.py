"""Letters names on the label layer. They are etched, so they are polygons, kept off everything else."""

import unicodedata

from gdsfactory import Component
from klayout import db

from apc_components.drawing.library import CellLibrary
from apc_pdk.technology import nm

SMALL_NM = 21_000
"""A line of this height, with strokes an eighth as wide, reads well under a probe station's microscope."""
TITLE_NM = 42_000
"""The chip's name is lettered at this height."""
TINY_NM = 4_000
"""No line of letters is lower than this, since its strokes could not be etched."""
BORDER_NM = 7_000
"""This much is kept clear round any label."""


def height_for(letters: int, width: int) -> int:
    """Returns the height in nm at which so many letters fill `width` nm, kept within what can be etched."""
    return min(SMALL_NM, max(width * 8 // (7 * letters), TINY_NM))


def off_waveguides(library: CellLibrary) -> int:
    """Returns the distance in nm that lettering keeps from a waveguide."""
    return BORDER_NM + max(BORDER_NM, nm(library.technology.waveguide.clearance_um))


def plain(text: str, most: int) -> str:
    """Returns a text as printable ASCII, shortened to at most `most` characters with a ~ in the middle.

    A long text keeps its end, because that is where a port's index is, as in `psi[0]`.
    """
    letters = "".join(map(_ascii, unicodedata.normalize("NFKD", text)))
    if len(letters) <= most:
        return letters
    tail = max(most - 1, 0) // 2
    return (letters[: max(most - 1 - tail, 0)] + "~" + letters[len(letters) - tail :])[: max(most, 0)]


def _ascii(character: str) -> str:
    """Returns ASCII for one character: a Greek letter's name, nothing for an accent, and otherwise "?"."""
    if " " <= character <= "~":
        return character
    if unicodedata.combining(character):
        return ""
    words = unicodedata.name(character, "").split()
    if words[:1] == ["GREEK"] and "LETTER" in words:
        return words[-1].lower()
    return "?"


def write(library: CellLibrary, cell: Component, text: str, room: db.Box, align: int = 0) -> None:
    """Draws a text in capitals as polygons on the label layer, as high as `room` and shortened to its width.

    The text stands at the box's left (`align` −1), in its middle (0) or at its right (+1).
    """
    font = db.TextGenerator.default_generator()
    scale = room.height() / font.height()
    letters = plain(text, int(room.width() / (font.width() * scale))).upper()
    # The font reads a backslash as an escape.
    region = font.text(letters.replace("\\", "\\\\"), 0.001, scale * 0.001 / font.dbu())
    slack = room.width() - round(len(letters) * font.width() * scale)
    region.move(room.left + slack * (align + 1) // 2, room.bottom)
    library.add(cell, library.technology.layers.label, region)
