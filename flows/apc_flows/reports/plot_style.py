"""What every matplotlib figure shares: one style whatever the user's settings, and repeatable files."""

import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from html import escape
from io import BytesIO
from typing import Any

from matplotlib import rcsetup, style
from matplotlib.figure import Figure

from apc_pdk.captions import BLUE, GREEN, GREY, INK, ORANGE, shortened

COLOURS = (BLUE, ORANGE, GREEN, "#8e44ad", "#b8860b", "#0e8ea0", "#c2185b", GREY)
PIXELS_PER_INCH = 96
_STYLE: dict[Any, Any] = {
    "axes.edgecolor": GREY,
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": rcsetup.cycler(color=COLOURS),
    "font.sans-serif": ["DejaVu Sans"],
    "font.size": 9,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "apc-pdk",
    "text.color": INK,
    "text.parse_math": False,  # A $ in a name is no formula.
}
_SETTINGS = threading.RLock()


@contextmanager
def styled() -> Iterator[None]:
    """Applies apc's plot style while a figure is made or saved. The style is global, so threads queue."""
    with _SETTINGS, style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def blank(width: float, height: float) -> Figure:
    """Returns an empty matplotlib figure of this width and height in pixels."""
    return Figure((width / PIXELS_PER_INCH, height / PIXELS_PER_INCH), PIXELS_PER_INCH)


@styled()
def saved(figure: Figure, form: str) -> bytes:
    """Returns a figure as a `png`, `pdf` or `svg` file. A PNG or PDF names apc-pdk, and has no date."""
    metadata = {"png": {"Software": "apc-pdk"}, "pdf": {"Creator": "apc-pdk", "CreationDate": None}}
    file = BytesIO()
    figure.savefig(file, format=form, dpi=2 * PIXELS_PER_INCH, metadata=metadata.get(form))
    return file.getvalue()


def svg(figure: Figure, label: str) -> str:
    """Returns a figure as SVG, for a file or for the HTML report. `label` is what a screen reader says."""
    # Matplotlib's style sheet would reach the whole page, and the ids of its groups would clash there.
    head, body = saved(figure, "svg").decode().split("</defs>", 1)
    box = re.findall(r'viewBox="[^"]*"', head)[0]
    width, height = figure.bbox.size
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:g}" height="{height:g}" {box} role="img" '
        f'aria-label="{escape(shortened(label, 200))}" xmlns:xlink="http://www.w3.org/1999/xlink" '
        'stroke-linejoin="round" style="background:#fff">' + re.sub(r'<g id="[^"]*"', "<g", body)
    )
