"""Draws the pictures of docs/cells.md into docs/images."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import gdsfactory as gf
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from PIL import Image

import apc_components as apc
from apc_flows.reports.paints import INK, STYLES
from apc_pdk import load_technology

WIDTH_IN, DPI = 10, 120
ALIGN = {0: ("left", "center"), 90: ("center", "bottom"), 180: ("right", "center"), 270: ("center", "top")}


def paint(axes: Axes, cell: gf.Component, x: float = 0, y: float = 0) -> None:
    roles = load_technology(cell.info["technology"]).layers.roles()
    for role in filter(roles.__contains__, STYLES):
        shapes = gf.kdb.Region(cell.begin_shapes_rec(gf.kcl.layer(*roles[role])))
        outlines = [
            [(x + p.x / 1000, y + p.y / 1000) for p in one.each_point_hull()] for one in shapes.each()
        ]
        # A waveguide is thinner than a pixel, so it is its edge that shows.
        edge = 0.5 if role in ("silicon", "heater") else 0
        axes.add_collection(PolyCollection(outlines, color=STYLES[role][1], linewidths=edge, snap=False))
    axes.set_aspect("equal")
    axes.autoscale_view()
    axes.axis("off")


def name_ports(axes: Axes, cell: gf.Component, upright: bool = False) -> None:
    for port in cell.ports:
        across, up = ALIGN[round(port.orientation)]
        out = 4 * np.exp(1j * np.radians(port.orientation))
        offset = {
            "xytext": (out.real, out.imag),
            "textcoords": "offset points",
            "rotation": 90 * (upright and up != "center"),
        }
        axes.annotate(port.name, port.center, ha=across, va=up, size=8, color=INK, **offset)  # type: ignore[arg-type]


def size(cell: gf.Component) -> str:
    return f"{cell.xsize:g} × {cell.ysize:g} µm"


def save(figure: Figure, name: str) -> None:
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    image.quantize(128, Image.Quantize.FASTOCTREE).save(
        Path(__file__).parents[1] / "images" / name, optimize=True
    )


def devices() -> None:
    figure = Figure((WIDTH_IN, 4.6), DPI)
    rows = [
        ["mmi", "mmi", "crossing", "terminator"],
        ["heater", "heater", "pad", "bend"],
        ["grating", "grating", "amplifier", "amplifier"],
        ["tunable_coupler", "tunable_coupler", "photodiode", "straight"],
    ]
    spacing = {"left": 0.03, "right": 0.97, "top": 0.9, "bottom": 0.05, "wspace": 0.3, "hspace": 1.1}
    grid = figure.subplot_mosaic(rows, gridspec_kw=spacing, height_ratios=[1, 1, 0.6, 1])  # type: ignore[call-overload]
    for name, axes in grid.items():
        cell, box = getattr(apc, name)(), axes.get_position()
        figure.text((box.x0 + box.x1) / 2, box.y1 + 0.05, f"{name}: {size(cell)}", size=9, ha="center")
        paint(axes, cell)
        if name != "mmi":
            name_ports(axes, cell)
    for port in apc.mmi().ports:
        across = ALIGN[round(port.orientation)][0]
        grid["mmi"].text(
            port.x + (1 if port.x else -1), 1.6 * port.y, port.name, ha=across, va="center", size=8
        )
    save(figure, "cells_devices.png")


def ports() -> None:
    figure = Figure((WIDTH_IN, 2.5), DPI)
    axes = figure.add_axes((0.02, 0.05, 0.96, 0.9))
    paint(axes, apc.u_gate())
    name_ports(axes, apc.u_gate(), upright=True)
    save(figure, "cells_ports.png")


def shelf(name: str, width_um: float, cells: Sequence[tuple[str, gf.Component]]) -> None:
    """All at one scale, in rows."""
    gap, x, top, tallest, placed = width_um / 28, 0.0, 0.0, 0.0, []
    for title, cell in cells:
        if x + cell.xsize > width_um:
            x, top, tallest = 0, top - tallest - gap, 0
        placed.append((title, cell, x, top))
        x, tallest = x + max(cell.xsize, len(title) * width_um / 140) + gap, max(tallest, cell.ysize)
    bottom = top - tallest - gap
    figure = Figure((WIDTH_IN, WIDTH_IN * (gap - bottom) / (width_um + gap)), DPI)
    axes = figure.add_axes((0, 0, 1, 1))
    for title, cell, x, top in placed:
        paint(axes, cell, x - cell.xmin, top - cell.ymax)
        axes.text(x, top + gap / 5, title, size=9, color=INK)
    axes.plot([width_um - 500, width_um], [bottom + gap / 2] * 2, color=INK, solid_capstyle="butt")
    axes.text(width_um - 500 - gap / 5, bottom + gap / 2, "500 µm", size=9, ha="right", va="center")
    axes.set(xlim=(-gap / 2, width_um + gap / 2), ylim=(bottom, gap))
    save(figure, name)


def converters() -> None:
    active = "reference_active"
    cells = {
        "converter, from time": apc.converter(),
        "converter, from frequency": apc.converter("frequency", technology=active),
        "converter, from mode": apc.converter("mode"),
        "mode_converter": apc.mode_converter(),
        "splitter_rotator": apc.splitter_rotator(),
    }
    time, frequency, mode, *single = cells
    figure = Figure((WIDTH_IN, 5.6), DPI, layout="constrained")
    rows: Any = [[time, mode], [frequency, frequency], single]
    for name, axes in figure.subplot_mosaic(rows, height_ratios=[2, 1.6, 0.8]).items():
        axes.set_title(f"{name}: {size(cells[name])}", size=9)
        paint(axes, cells[name])
    save(figure, "cells_converters.png")


def delays_and_kerr_gates() -> None:
    cells = [
        ("delay", apc.delay()),
        ("kerr_ring", apc.kerr_ring()),
        ("kerr_ring, radius 50 µm", apc.kerr_ring(50)),
        ("kerr_coupler, 1 mm", apc.kerr_coupler(1000)),
    ]
    shelf("cells_kerr.png", 1750, cells)


def main() -> None:
    delays_and_kerr_gates()
    devices()
    converters()
    ports()
    gates = [
        ("u_gate, controlled_gate", apc.u_gate()),
        ("u_gate, zxz", apc.u_gate(architecture="zxz")),
        ("attenuator", apc.attenuator()),
        ("g_gate, m_gate", apc.g_gate()),
        ("source", apc.source()),
        ("g_gate, mostow", apc.g_gate(architecture="mostow")),
        ("fan_in", apc.fan_in()),
        ("fan_out", apc.fan_out()),
        ("all_optical_gate", apc.all_optical_gate()),
        ("spm", apc.spm()),
        ("receiver", apc.receiver()),
        ("receiver, coherent", apc.receiver("coherent")),
    ]
    shelf("cells_gates.png", 3500, gates)
    circuits = [
        ("mesh", apc.mesh()),
        ("m_gate, pauli", apc.m_gate(architecture="pauli")),
        ("mesh, reck", apc.mesh(architecture="reck")),
        ("u_gate on reference_active", apc.u_gate(technology="reference_active")),
        ("feedback", apc.feedback()),
        ("sequential", apc.sequential()),
    ]
    shelf("cells_circuits.png", 6500, circuits)


if __name__ == "__main__":
    main()
