"""Plots of anbits on the generalised Bloch sphere and on the polar diagram (Fig. 2c, 2d)."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import GridSpec
from matplotlib.patches import Circle
from numpy.typing import ArrayLike

from apc_flows.lab.simulate.anbits import tidied
from apc_flows.reports.plot_style import COLOURS, blank, styled
from apc_pdk.captions import BLUE, FAINT, GREY, INK, PALE, shortened
from apc_pdk.description.circuit import Circuit, by_net
from apc_pdk.theory import bloch
from apc_pdk.theory.gates import Matrix

WIDTH, HEIGHT, HEADING, RADIUS = 250, 290, 36, 88
"""These are a panel's width and height, the heading's height, and a circle's radius, in pixels."""
TURN, TILT = math.radians(25), math.radians(18)
"""The Bloch sphere is seen from these angles: from the x axis towards y, and above the equator."""
MOST_NETS, PANELS_PER_ROW = 8, 4


class Net(NamedTuple):
    """One input or output of a chip, with the amplitudes on its rails that are to be plotted."""

    title: str
    amplitudes: Matrix
    """These are the simulated or measured amplitudes in √mW, which are drawn as dots."""
    ideal: Matrix | None = None
    """These are the ideal amplitudes in √mW, which are drawn as rings."""


Panel = tuple[Callable[[Axes, Net], str], Net]
"""A panel is a function that draws a net and returns its caption, together with that net."""


def shown_nets(circuit: Circuit, inputs: Matrix | None, outputs: Matrix, ideal: Matrix | None) -> list[Net]:
    """Groups a chip's complex input and output amplitudes by the circuit's named signals, for plotting.

    `ideal` has the expected outputs, if any. Only the first few input and output signals are returned.
    """
    size = float(np.abs([outputs, outputs if ideal is None else ideal]).max())
    if inputs is not None and size < 1e-12 * np.abs(inputs).max():
        size = 0.0
    entering = {} if inputs is None else by_net(circuit, circuit.inputs, tidied(inputs))
    ideals = {} if ideal is None else by_net(circuit, circuit.outputs, tidied(ideal, size))
    leaving = by_net(circuit, circuit.outputs, tidied(outputs, size))
    input_nets = [Net(f"in: {net}", rails) for net, rails in entering.items()]
    output_nets = [Net(f"out: {net}", rails, ideals.get(net)) for net, rails in leaving.items()]
    return input_nets[: MOST_NETS // 2] + output_nets[:MOST_NETS]


@styled()
def anbit_plot(nets: Sequence[Net], heading: str = "") -> Figure:
    """Returns one figure that plots each signal's complex amplitudes, one per waveguide, as phasors.

    A signal on two waveguides (an anbit) is also shown on a Bloch sphere.
    """
    return _panels_plot(_panels(nets), heading)


@styled()
def anbit_panels(nets: Sequence[Net]) -> list[tuple[str, Figure]]:
    """Returns a title and a separate figure for each plot of some optical signals, for a web page.

    Each signal's complex amplitudes are drawn as phasors and, if there are two, on a Bloch sphere.
    """
    return [(net.title, _panels_plot([(draw, net)], "")) for draw, net in _panels(nets)]


def _panels(nets: Sequence[Net]) -> list[Panel]:
    """Lists the plots to make of some optical signals, as pairs of a drawing function and a signal.

    Each signal gets a phasor diagram, after a Bloch sphere if it has exactly two amplitudes.
    """
    panels: list[Panel] = []
    for net in nets:
        if len(net.amplitudes) == 2:
            panels.append((_sphere, net))
        panels.append((_polar, net))
    return panels


def _panels_plot(panels: Sequence[Panel], heading: str) -> Figure:
    """Returns a figure with a grid of Bloch spheres and phasor diagrams, under the heading if there is one.

    Each of `panels` is a drawing function and the optical signal that it draws.
    """
    rows = math.ceil(len(panels) / PANELS_PER_ROW)
    columns = min(len(panels), PANELS_PER_ROW)
    width, height = columns * WIDTH, rows * HEIGHT
    if heading:
        width = max(width, 2 * WIDTH)
        height += HEADING
    figure = blank(width, height)
    figure.text(0.015, 1 - HEADING / 2 / height, heading, size=10, va="center")
    grid = GridSpec(rows, columns, figure, 0, 0, 1, rows * HEIGHT / height, wspace=0, hspace=0)
    for index, (draw, net) in enumerate(panels):
        x, y = WIDTH / RADIUS / 2, HEIGHT / RADIUS / 2
        axes = figure.add_subplot(grid[index], xlim=(-x, x), ylim=(-y, y), aspect="equal")
        axes.set_axis_off()
        axes.add_artist(Circle((0, 0), 1, ec=GREY, fc=PALE, lw=0.75))
        _label(axes, 1.48j, shortened(net.title, 28), INK)
        _label(axes, -1.42j, draw(axes, net))
    return figure


def projected(point: ArrayLike) -> complex:
    """Projects a point (x, y, z) of the Bloch sphere on to the page, and returns it as right + i·up."""
    x, y, z = np.asarray(point, float).tolist()
    near, right = x * math.cos(TURN) + y * math.sin(TURN), y * math.cos(TURN) - x * math.sin(TURN)
    return complex(right, z * math.cos(TILT) - near * math.sin(TILT))


def _plot(axes: Axes, points: Sequence[complex], form: str, colour: str, width: float = 0.75) -> None:
    """Plots points given as x + iy, in a matplotlib format such as "--". The format "o" gives open rings."""
    x, y = np.round([np.real(points), np.imag(points)], 4) + 0.0
    axes.plot(x, y, form, color=colour, lw=width, ms=10, mfc="none" if form == "o" else colour)


def _label(axes: Axes, at: complex, text: str, colour: str = GREY) -> None:
    axes.text(round(at.real, 4), round(at.imag, 4), text, color=colour, ha="center", va="center")


def _sphere(axes: Axes, net: Net) -> str:
    """Draws a signal of two complex amplitudes on a Bloch sphere, as a dot, and its ideal value as a ring.

    The sphere has the larger of the two Bloch vectors' radii. Returns a caption with the signal's radius and
    angles.
    """
    anbit = bloch(net.amplitudes)
    ideals = [] if net.ideal is None else [bloch(net.ideal)]
    radius = max(drawn.radius for drawn in (anbit, *ideals)) or 1.0
    equator = [projected((-math.sin(a), math.cos(a), 0)) for a in TURN + np.linspace(0, math.tau, 49)]
    _plot(axes, equator[:25], "--", FAINT)
    _plot(axes, equator[24:], "-", GREY)
    for axis in np.eye(3):
        _plot(axes, [projected(-axis), projected(axis)], "-", FAINT)
    for text, at in {"x": (1.35, 0, 0), "y": (0, 1.2, 0), "|0⟩": (0, 0, 1.18), "|1⟩": (0, 0, -1.18)}.items():
        _label(axes, projected(at), text)
    tip, foot = (projected(np.multiply(anbit.point, kept) / radius) for kept in (1, (1, 1, 0)))
    _plot(axes, [0, foot, tip], "--", BLUE, 0.5)
    _plot(axes, [0, tip], "-", BLUE, 1.5)
    _plot(axes, [tip], ".", BLUE)
    _plot(axes, [projected(ideal.point) / radius for ideal in ideals], "o", INK)
    theta, phi = (round(math.degrees(angle) + 1e-6, 1) % 360 for angle in (anbit.theta, anbit.phi))
    return f"r = {anbit.radius:.4g}, θ = {theta:g}°, φ = {phi:g}°"


def _polar(axes: Axes, net: Net) -> str:
    """Draws a signal's complex amplitudes, one per waveguide, as phasors, and their ideal values as rings.

    Returns a caption that gives the outer circle's radius in √mW.
    """
    ideal = [] if net.ideal is None else net.ideal.tolist()
    few = len(net.amplitudes) <= len(COLOURS)
    radius = float(np.abs([*net.amplitudes, *ideal]).max())
    axes.add_artist(Circle((0, 0), 0.5, ec=FAINT, fill=False, lw=0.75))
    for way, at, text in ((1, 1.2 + 0.1j, "Re"), (1j, 1.22j, "Im")):
        _plot(axes, [-way, way], "-", FAINT)
        _label(axes, at, text)
    for rail, tip in enumerate(net.amplitudes / (radius or 1.0)):
        colour = COLOURS[rail % len(COLOURS)]
        _plot(axes, [0, tip], "-", colour, 1.5 if few else 0.45)
        _plot(axes, [tip], ".", colour)
        if few and tip:
            _label(axes, tip + tip / abs(tip) * (0.11 - 0.15j), str(rail), colour)
    _plot(axes, [tip / (radius or 1.0) for tip in ideal], "o", INK)
    return f"outer circle {radius:.4g} √mW"
