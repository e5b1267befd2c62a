"""Draws the bonding diagram: an A3 sheet of the design area, with every bond and fibre labelled."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from klayout import db
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from scipy.optimize import isotonic_regression

from apc_flows.reports.paints import DIE, FAINT, INK, STYLES
from apc_flows.reports.plot_style import styled
from apc_flows.tapeout.approval import Approved
from apc_flows.tapeout.fibre_map import IN_PLANE_DEG, SIDES, Fibre
from apc_flows.tapeout.pad_map import Bond
from apc_pdk.devices.ports import GROUND

PAGE_MM = 420, 297
BORDER_MM, BLOCK_MM = 10, 33
"""These are the margin round the page, and the height of the title block at its foot."""
LEAD_MM, LABEL_MM = 8, 36
"""These are the distance from the outline to a label, and the length of the longest label."""
LEAN_MM = 3.5
"""This is the length of the arrow that shows which way a fibre leans."""
CLEAR_UM = 150
"""The line to a label keeps this far from another design's gratings or pads."""
SIZE_PT = 7.5
MM_PER_PT = 25.4 / 72
LONGEST = 26
"""A label is shortened to this many characters."""
PADS = {
    "signal": ("Signal pad, to bond", "#d5480f"),
    "ground": ("Ground pad", INK),
    "probe": ("Signal pad, to probe", "#8e44ad"),
    "spare": ("Spare pad", "#c4c8ce"),
}
FIBRES = {
    "input": ("Light in", "#0a7d3b"),
    "output": ("Light out", "#12509b"),
    "loopback": ("Alignment loopback", "#6b7078"),
    "test": ("Test structure", "#8e44ad"),
}
LAYERS = {"metal": "#ecd39b", "silicon": "#8fb1d9", "heater": STYLES["heater"][1]}


def draw(
    approved: Approved, pads: Sequence[Bond], fibres: Sequence[Fibre], block: Sequence[str], path: Path
) -> None:
    """Writes a chip's bonding diagram as a PDF at `path`. `block` has the lines of its title block."""
    outline = approved.outline
    width, height = PAGE_MM
    around = 2 * (BORDER_MM + LEAD_MM + LABEL_MM)
    um_per_mm = max(outline.width() / (width - around), outline.height() / (height - around - BLOCK_MM))
    with styled():
        figure = Figure((width / 25.4, height / 25.4))
        axes = figure.add_axes((0, 0, 1, 1))
        axes.set_axis_off()
        axes.set_xlim(*(outline.center().x + um_per_mm * width / 2 * np.array([-1, 1])))
        axes.set_ylim(*(outline.center().y + um_per_mm * (height * np.array([-1, 1]) - BLOCK_MM) / 2))
        _draw_chip(axes, approved)
        _draw_pads(axes, pads, outline, um_per_mm)
        _draw_fibres(axes, fibres, pads, outline, um_per_mm)
        _side_view(figure, next((fibre for fibre in fibres if fibre.leans), fibres[0]))
        _draw_title_block(
            figure, axes, block, {*map(_kind, pads), *(fibre.use for fibre in fibres)}, um_per_mm
        )
        figure.savefig(path, format="pdf", metadata={"CreationDate": None})


def _draw_chip(axes: Axes, approved: Approved) -> None:
    """Draws the design area with its metal, waveguides and heaters, and a cross at the origin."""
    box, layout = approved.outline, approved.layout
    axes.add_patch(Rectangle((box.left, box.bottom), box.width(), box.height(), fc=DIE, ec=INK, zorder=0))
    layers = approved.technology.layers
    shown = [("metal", layer) for layer in layers.metals]
    shown += [(role, layer) for role in LAYERS if (layer := layers.roles().get(role))]
    for role, layer in shown:
        colour = LAYERS[role]
        if (index := layout.find_layer(*layer)) is not None:
            polygons = (
                drawn.resolved_holes().smooth(200, True)
                for drawn in db.Region(approved.top.begin_shapes_rec(index))
            )
            corners = [
                [(point.x / 1000, point.y / 1000) for point in polygon.each_point_hull()]
                for polygon in polygons
            ]
            line = 0 if role == "metal" else 0.3
            axes.add_collection(PolyCollection(list(filter(None, corners)), color=colour, linewidth=line))
    axes.plot(0, 0, "+", color=INK, markersize=9, markeredgewidth=0.6)


def _kind(pad: Bond) -> str:
    """Returns a pad's entry in the legend: "ground", "signal" (to be bonded), "probe" or "spare"."""
    if pad.net == GROUND:
        return "ground"
    return "signal" if pad.use == "bond" else pad.use


def _draw_pads(axes: Axes, pads: Sequence[Bond], outline: db.DBox, um_per_mm: float) -> None:
    """Draws and labels the electrical pads on the bonding diagram.

    A probe pad's name is written on the pad, and any other's outside the nearer edge of the die. `um_per_mm`
    is the drawing's scale: µm on the chip for each mm on the page.
    """
    for pad in pads:
        corner = pad.x_um - pad.width_um / 2, pad.y_um - pad.height_um / 2
        axes.add_patch(Rectangle(corner, pad.width_um, pad.height_um, fc=PADS[_kind(pad)][1], zorder=3))
        if pad.use == "probe":
            size = pad.width_um / um_per_mm / MM_PER_PT / (0.7 * len(pad.pad))
            axes.text(pad.x_um, pad.y_um, _shown(pad.pad), size=size, color="white", ha="center", va="center")
    for edge, y, outward in (("north", outline.top, 1), ("south", outline.bottom, -1)):
        row = [pad for pad in pads if pad.edge == edge and pad.use != "probe"]
        row.sort(key=lambda pad: pad.x_um)
        xs, size = _spread([pad.x_um for pad in row], outline.left, outline.right, um_per_mm)
        end = y + outward * LEAD_MM * um_per_mm
        wires = []
        align = "top" if outward < 0 else "bottom"
        for pad, x in zip(row, xs, strict=True):
            colour = PADS[_kind(pad)][1] if pad.net else FAINT
            wires.append(
                [(pad.x_um, pad.y_um), (pad.x_um, y + outward * um_per_mm), (x, end - outward * um_per_mm)]
            )
            text = _shown(f"{pad.pad}  {pad.net}".strip())
            axes.text(x, end, text, size=size, color=colour, rotation=90, ha="center", va=align)
        colours = [PADS[_kind(pad)][1] for pad in row]
        dashes = ["-" if pad.net else ":" for pad in row]
        if row:
            axes.add_collection(
                LineCollection(wires, colors=colours, linestyles=dashes, linewidths=0.7, zorder=4)
            )


def _draw_fibres(
    axes: Axes, fibres: Sequence[Fibre], pads: Sequence[Bond], outline: db.DBox, um_per_mm: float
) -> None:
    """Marks and labels, on the bonding diagram, the point at which each fibre is aimed.

    A label goes outside the die's outline, or beside its waveguide if the line to it would cross a circuit.
    `um_per_mm` is µm on the chip for each mm on the page.
    """
    points = [(fibre.x_um, fibre.y_um) for fibre in fibres if fibre.use != "test"]
    points += [(pad.x_um, pad.y_um) for pad in pads if pad.use == "probe"]
    outer: dict[int, list[Fibre]] = {-1: [], 1: []}
    for fibre in fibres:
        colour = FIBRES[fibre.use][1]
        outward = SIDES[fibre.side][0]
        axes.plot([fibre.guide_x_um, fibre.x_um], [fibre.guide_y_um, fibre.y_um], color=colour, lw=0.8)
        axes.plot(fibre.x_um, fibre.y_um, "o", color=colour, markersize=3.5, zorder=5)
        if fibre.leans:
            lean = np.sign(float(fibre.angle_deg)) * LEAN_MM * um_per_mm * np.array(SIDES[fibre.side])
            axes.arrow(fibre.x_um, fibre.y_um, *lean, color=colour, lw=0, width=0.4 * um_per_mm, zorder=5)
        blocked = any(outward * (x - fibre.x_um) > 1 and abs(y - fibre.y_um) < CLEAR_UM for x, y in points)
        if outward and not blocked and fibre.use != "test":
            outer[outward].append(fibre)
        else:
            x = fibre.x_um - (outward or -1) * 6 * um_per_mm
            align = "right" if outward > 0 else "left"
            backing = {"fc": DIE, "lw": 0, "pad": 0.3}
            axes.text(x, fibre.y_um, fibre.fibre, size=5.5, color=colour, ha=align, va="center", bbox=backing)
    for outward, x in ((-1, outline.left), (1, outline.right)):
        column = sorted(outer[outward], key=lambda fibre: fibre.y_um)
        ys, size = _spread([fibre.y_um for fibre in column], outline.bottom, outline.top, um_per_mm)
        end = x + outward * LEAD_MM * um_per_mm
        for fibre, y in zip(column, ys, strict=True):
            colour = FIBRES[fibre.use][1]
            text = _shown(f"{fibre.fibre}  {_port_label(fibre)}")
            xs = [fibre.x_um, x + outward * um_per_mm, end - outward * um_per_mm]
            axes.plot(xs, [fibre.y_um, fibre.y_um, y], color=colour, lw=0.5, dashes=(4, 2))
            axes.text(
                end, y, text, size=size, color=colour, ha="right" if outward < 0 else "left", va="center"
            )


def _side_view(figure: Figure, fibre: Fibre) -> None:
    """Draws a section through one fibre coupler: its waveguide on the right, and the fibre at its angle."""
    if isinstance(fibre.angle_deg, str):
        return
    width, height = PAGE_MM
    angle = np.radians(fibre.angle_deg)
    axes = figure.add_axes((265 / width, 7 / height, 50 / width, 30 / height), xlim=(-25, 25), ylim=(-6, 24))
    axes.set_axis_off()
    if fibre.angle_deg == IN_PLANE_DEG:
        axes.add_patch(Rectangle((0, 2), 25, 7, fc=DIE, ec=INK, lw=0.6))
        axes.plot([-18, -0.8], [8, 8], color=FIBRES["input"][1], lw=4, solid_capstyle="butt", gid="fibre")
        axes.plot([0, 25], [8, 8], color=FIBRES["output"][1], lw=1.5, solid_capstyle="butt")
        for text_x, text_y, text in ((-10, 11, "fibre"), (0, -2, "facet"), (14, 11, "waveguide")):
            axes.text(text_x, text_y, text, size=SIZE_PT, color=INK, ha="center")
        return
    x, y = -17 * np.sin(angle), 17 * np.cos(angle)
    axes.plot([0, x], [0.8, 0.8 + y], color=FIBRES["input"][1], lw=4, solid_capstyle="butt", gid="fibre")
    axes.plot([0, 0], [0, 20], color=FAINT, lw=0.6, dashes=(4, 2))
    axes.plot([-6, 6], [0, 0], color=INK, lw=3, dashes=(0.5, 0.5))
    axes.plot([6, 25], [0, 0], color=FIBRES["output"][1], lw=1.5)
    for text_x, text_y, text in (
        (0, -4, "grating"),
        (16, -4, "waveguide"),
        (x, y + 3, f"fibre, {fibre.angle_deg:g}°"),
    ):
        axes.text(text_x, text_y, text, size=SIZE_PT, color=INK, ha="center")


def _port_label(fibre: Fibre) -> str:
    """Returns the port name that labels a fibre on the bonding diagram.

    For an alignment loopback, the suffix that tells its two ends apart is dropped, since the drawing shows
    it.
    """
    return fibre.port.rsplit("_", 2)[0] if fibre.use == "loopback" else fibre.port


def _spread(wanted: Sequence[float], low: float, high: float, um_per_mm: float) -> tuple[np.ndarray, float]:
    """Spreads a row of labels so that none touch, and returns their places (µm) and font size (points).

    The labels keep their order, stay between `low` and `high`, and lie as near the `wanted` places as they
    can. `um_per_mm` is µm on the chip for each mm on the page.
    """
    line_um = 1.15 * MM_PER_PT * um_per_mm
    size = min(SIZE_PT, (high - low) / max(len(wanted), 1) / line_um)
    steps = np.arange(len(wanted)) * size * line_um
    if not len(wanted):
        return steps, size
    rising = isotonic_regression(np.array(wanted) - steps).x
    return np.clip(rising, low, high - steps[-1]) + steps, size


def _draw_title_block(
    figure: Figure, axes: Axes, block: Sequence[str], kinds: set[str], um_per_mm: float
) -> None:
    """Draws the foot of the page: the lines of `block`, a legend of these `kinds` of mark and a scale bar.

    `um_per_mm` is the drawing's scale: µm on the chip for each mm on the page.
    """
    width, height = PAGE_MM
    title, *lines = block
    left, top = BORDER_MM / width, (BORDER_MM + BLOCK_MM - 3) / height
    figure.add_artist(Line2D([left, 1 - left], [top, top], color=INK, lw=0.8))
    figure.text(left, top - 3 / height, _shown(title, 75), size=14, weight="bold", color=INK, va="top")
    text = "\n".join(_shown(line, 165) for line in lines)
    figure.text(left, top - 10 / height, text, size=8.5, color=INK, va="top", linespacing=1.5)
    keys = [Patch(fc=colour, label=name) for kind, (name, colour) in PADS.items() if kind in kinds]
    dots = [(name, colour) for kind, (name, colour) in FIBRES.items() if kind in kinds]
    dotted = [Line2D([], [], marker="o", ls="", color=colour, label=name) for name, colour in dots]
    corner = 1 - left, top - 1 / height
    figure.legend(handles=[*keys, *dotted], bbox_to_anchor=corner, ncols=2, frameon=False, fontsize=8.5)
    bar_um = 10 ** np.floor(np.log10(70 * um_per_mm))
    x, y = (
        axes.get_xlim()[1] - BORDER_MM * um_per_mm,
        axes.get_ylim()[0] + (BORDER_MM + BLOCK_MM + 1) * um_per_mm,
    )
    axes.plot([x - bar_um, x], [y, y], color=INK, lw=2.5, solid_capstyle="butt")
    axes.text(x - bar_um / 2, y + 1.5 * um_per_mm, f"{bar_um:g} µm", size=8.5, color=INK, ha="center")


def _shown(text: str, most: int = LONGEST) -> str:
    """Returns text of at most `most` characters, with "?" for any that the font cannot draw.

    A long name loses its middle and keeps its end, which tells it from its neighbours.
    """
    font = font_manager.get_font(font_manager.findfont("DejaVu Sans"))
    text = "".join(
        character if character.isprintable() and font.get_char_index(ord(character)) else "?"
        for character in text
    )
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-(most // 2 - 1) :]}"
