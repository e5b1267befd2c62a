"""The picture of a layout: the whole die, a magnified detail, scale bars, a legend and findings."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from io import BytesIO
from pathlib import Path
from typing import NamedTuple

from klayout import db, lay
from matplotlib import get_data_path
from PIL import Image, ImageDraw, ImageFont

from apc_flows.reports.paints import ADVICE, DIE, FAINT, FAULT, INK, STYLES, Paint, layer_paints
from apc_flows.signoff.findings import Box, Finding
from apc_pdk.captions import shortened
from apc_pdk.technology.schema import Technology

WIDTH, BORDER, LINE = 1800, 40, 44
"""These are in pixels. At 254 to the inch, the picture is 180 mm wide: two columns of a journal."""
DPI, TALLEST, TALLEST_DETAIL = 254, 1100, 760
LEAST_ZOOM, CROPPED_ZOOM, OVERSAMPLING = 1.5, 4, 2


@dataclass(frozen=True)
class View:
    """A rectangle of the layout, and the size in pixels at which it is drawn."""

    left_um: float
    top_um: float
    scale: float
    """This is the number of pixels to the micrometre."""
    width: int
    height: int

    @property
    def box(self) -> db.DBox:
        """This is the rectangle of the layout, in µm, that this panel of a picture shows."""
        right, bottom = self.left_um + self.width / self.scale, self.top_um - self.height / self.scale
        return db.DBox(self.left_um, bottom, right, self.top_um)

    def pixels(self, box: db.DBox) -> Box:
        """Converts a box of the layout in µm to its left, top, right and bottom in this panel's pixels."""
        left, right = ((x - self.left_um) * self.scale for x in (box.left, box.right))
        top, bottom = ((self.top_um - y) * self.scale for y in (box.top, box.bottom))
        return left, top, right, bottom


class LegendKey(NamedTuple):
    """One entry of the picture's legend, at `x` pixels from the left on a line that is counted from 0."""

    x: int
    line: int
    name: str
    colour: str


def draw(
    layout: db.Layout,
    top: db.Cell,
    technology: Technology,
    path: str | Path,
    detail_um: Box | None = None,
    findings: Sequence[Finding] = (),
    title: str = "",
) -> None:
    """Writes a PNG of a layout with a title, scale bars, a legend, and a mark on each DRC or other finding.

    Below the whole die it shows the box `detail_um` magnified, or only its west end if the box is long.
    """
    paints = layer_paints(layout, top, technology)
    whole = db.DBox(1, 1) if top.dbbox().empty() else top.dbbox()
    views = [_view(whole, TALLEST)]
    captions = [f"{whole.width():.6g} × {whole.height():.6g} µm, {technology.name}"]
    if detail_um is not None:
        views.append(_detail(db.DBox(*detail_um), views[0]))
        captions.append(f"Detail, magnified {round(views[1].scale / views[0].scale, 1):g} times")
    keys = _legend(paints, findings)
    renderer = _renderer(top, paints)

    y = BORDER + (LINE + 16 if title else 0)
    height = y + sum(view.height + LINE + 24 for view in views) + LINE * (keys[-1].line + 1 if keys else 0)
    picture = Image.new("RGB", (WIDTH, height + BORDER // 2), "white")
    pen = ImageDraw.Draw(picture)
    pen.text((BORDER, BORDER - 4), _fitted(title, 36, WIDTH - 2 * BORDER), INK, _font(36))
    for view, caption in zip(views, captions, strict=True):
        pixels = renderer.get_pixels_with_options(view.width, view.height, 1, OVERSAMPLING, 0, view.box)
        panel = Image.open(BytesIO(pixels.to_png_data())).convert("RGB")
        if view is not views[-1]:
            _dashed(ImageDraw.Draw(panel), view.pixels(views[-1].box))
        _mark(ImageDraw.Draw(panel), view, findings)
        x = (WIDTH - view.width) // 2
        picture.paste(panel, (x, y))
        pen.rectangle((x - 2, y - 2, x + view.width + 1, y + view.height + 1), outline=FAINT, width=2)
        y += view.height + LINE // 2 + 6
        pen.text((BORDER, y), _fitted(caption, 24, WIDTH // 2), INK, _font(24), "lm")
        _scale_bar(pen, view, WIDTH - BORDER, y)
        y += LINE // 2 + 18
    for x, line, name, colour in keys:
        middle = y + line * LINE + LINE // 3
        if colour in (FAULT, ADVICE):
            pen.ellipse((x, middle - 12, x + 24, middle + 12), outline=colour, width=3)
        else:
            pen.rectangle((x, middle - 10, x + 24, middle + 10), colour)
        pen.text((x + 34, middle), name, INK, _font(24), "lm")
    picture.save(path, "PNG", compress_level=2, dpi=(DPI, DPI))


def plain(layout: db.Layout, top: db.Cell, technology: Technology, box: db.DBox, width: int) -> bytes:
    """Returns a PNG of what lies in a box of the layout, `width` pixels wide, with no caption or legend."""
    renderer = _renderer(top, layer_paints(layout, top, technology))
    height = max(round(width * box.height() / box.width()), 1)
    return bytes(renderer.get_pixels_with_options(width, height, 1, OVERSAMPLING, 0, box).to_png_data())


def _view(box: db.DBox, tallest: int, fill: bool = False) -> View:
    """Returns the position, magnification and pixel size of a picture's panel that shows a box of the layout.

    The panel is as large as fits the picture's width and `tallest` pixels of height. With `fill`, it takes
    the whole width, and so shows more to either side of the box.
    """
    widest = WIDTH - 2 * BORDER
    width_um, height_um = max(box.width(), 1.0), max(box.height(), 1.0)
    scale = min(widest / width_um, tallest / height_um)
    width = widest if fill else max(round(width_um * scale), LINE)
    height = max(round(height_um * scale), LINE)
    return View(box.center().x - width / scale / 2, box.center().y + height / scale / 2, scale, width, height)


def _detail(box: db.DBox, whole: View) -> View:
    """Returns the position, magnification and pixel size of a close-up of a box of the layout.

    `whole` is the panel that shows the whole die. A box nearly as long as the die is cut to its west end.
    """
    room_um = (WIDTH - 2 * BORDER) / whole.scale
    if box.width() * LEAST_ZOOM > room_um:
        box = db.DBox(box.left, box.bottom, box.left + room_um / CROPPED_ZOOM, box.top)
    view = _view(box.enlarged(0.02 * max(box.width(), box.height())), TALLEST_DETAIL, fill=True)
    bounds = whole.box + box
    last = bounds.right - view.box.width()
    return replace(view, left_um=min(max(view.left_um, bounds.left), last)) if bounds.left <= last else view


def _renderer(top: db.Cell, paints: Sequence[Paint]) -> lay.LayoutView:
    """Returns a KLayout view that draws a cell's layers in the colours that `paints` gives them.

    A view takes ownership of its layout, so it gets a copy.
    """
    renderer = lay.LayoutView()
    renderer.show_layout(top.layout().dup(), False)
    renderer.select_cell(top.cell_index(), 0)
    renderer.max_hier()
    renderer.clear_layers()
    renderer.set_config("background-color", DIE)
    for hidden in ("grid-visible", "text-visible", "inst-visible"):
        renderer.set_config(hidden, "false")
    for index, _, colour in paints:
        layer = lay.LayerProperties()
        layer.source_layer_index, layer.dither_pattern = index, 0
        layer.fill_color = layer.frame_color = int(colour[1:], 16)
        # No waveguide is thinner than a pixel of the picture.
        layer.width = OVERSAMPLING if colour == STYLES["silicon"][1] else 1
        renderer.insert_layer(renderer.end_layers(), layer)
    return renderer


def _dashed(pen: ImageDraw.ImageDraw, box: Box) -> None:
    """Draws a dashed rectangle whose left, top, right and bottom are given in pixels."""
    left, top, right, bottom = (round(min(max(edge, -WIDTH), 2 * WIDTH)) for edge in box)
    for x in range(left, right, 14):
        for y in (top, bottom):
            pen.line((x, y, min(x + 8, right), y), INK, 2)
    for y in range(top, bottom, 14):
        for x in (left, right):
            pen.line((x, y, x, min(y + 8, bottom)), INK, 2)


def _mark(pen: ImageDraw.ImageDraw, view: View, findings: Sequence[Finding]) -> None:
    """Outlines each DRC or other finding that lies within one panel (`view`) of a layout's picture.

    A small one gets a ring, and a large one a frame.
    """
    for finding in sorted(findings, key=lambda finding: not finding.advised):
        box = db.DBox(*finding.box_um)
        if box.touches(view.box):
            left, top, right, bottom = view.pixels(box & view.box.enlarged(2 * LINE / view.scale))
            ring = left - 14, top - 14, right + 14, bottom + 14
            pen.rounded_rectangle(ring, 14, outline=ADVICE if finding.advised else FAULT, width=3)


def _scale_bar(pen: ImageDraw.ImageDraw, view: View, right: int, y: int) -> None:
    """Draws a labelled scale bar of a round length, with its right end at the pixel (right, y)."""
    most_um = WIDTH / 6 / view.scale
    decade = 10.0 ** math.floor(math.log10(most_um))
    length_um = decade * max(step for step in (1, 2, 5) if step == 1 or step * decade <= most_um)
    left = right - round(length_um * view.scale)
    pen.rectangle((left, y - 3, right - 1, y + 3), INK)
    text = f"{length_um / 1000:g} mm" if length_um >= 1000 else f"{length_um:g} µm"
    pen.text((left - 12, y), text, INK, _font(24), "rm")


def _legend(paints: Sequence[Paint], findings: Sequence[Finding]) -> list[LegendKey]:
    """Returns the position, text and colour of each entry in the legend of a layout's picture.

    The layers in `paints` come first, and then the counts of failing and of advisory check findings.
    """
    entries = [(name, colour) for _, name, colour in paints]
    advised = sum(finding.advised for finding in findings)
    counts = ("Findings", len(findings) - advised, FAULT), ("Advice", advised, ADVICE)
    entries += [(f"{name}: {count}", colour) for name, count, colour in counts if count]
    keys = []
    x, line = BORDER, 0
    for name, colour in entries:
        width = 34 + round(_font(24).getlength(name))
        if x + width > WIDTH - BORDER:
            x, line = BORDER, line + 1
        keys.append(LegendKey(x, line, name, colour))
        x += width + 36
    return keys


def _fitted(text: str, size: int, width: int) -> str:
    """Returns text as one printable line, cut to fit `width` pixels in a font of this size."""
    line = shortened(text, width)
    if _font(size).getlength(line) <= width:
        return line
    while _font(size).getlength(line + "…") > width:
        line = line[: len(line) * 49 // 50]
    return line + "…"


@cache
def _font(size: int) -> ImageFont.FreeTypeFont:
    """Returns the font DejaVu Sans at this size in pixels. It comes with matplotlib, and has Greek."""
    file = Path(get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")
    return ImageFont.truetype(file, size, layout_engine=ImageFont.Layout.BASIC)
