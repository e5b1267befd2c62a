"""Charts of a chip's error and loss against wavelength, and of its output power against time."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from apc_flows.lab.simulate.anbits import NOISE
from apc_flows.reports.plot_style import COLOURS, blank, styled
from apc_flows.spectrometer import Band
from apc_pdk.captions import FAINT, GREEN, GREY, INK, shortened
from apc_pdk.simulation.sweep import Real


class Frame(NamedTuple):
    """The size of a chart and of its axes in pixels, without its legend."""

    width: int
    height: int
    left: int
    axes_width: int
    most_intervals: int
    """The horizontal axis has at most this many intervals between its labelled ticks."""
    legend_columns: int


WIDE = Frame(680, 300, 78, 562, 7, 4)
NARROW = Frame(400, 250, 70, 296, 4, 2)
"""The report page uses this size, since a chart must keep the size of its lettering on a telephone."""
_ABOVE, _BELOW, _LEGEND_LINE = 26, 46, 19
"""These are the heights in pixels of the title, of the horizontal axis, and of each line of the legend."""


@styled()
def spectrum_chart(
    wavelengths_nm: Real,
    errors: Mapping[str, Real],
    limit: float,
    band: Band | None = None,
    title: str = "",
    frame: Frame = WIDE,
) -> Figure:
    """Plots curves of a chip's relative error against wavelength, with the error `limit` dashed.

    `band`, the range of wavelengths within the limit, is shaded, and `frame` gives the size in pixels. The
    logarithmic axis may leave out the lowest 5% of the errors, which are then drawn at its bottom.
    """
    decades = {
        name: np.log10(np.nan_to_num(curve, nan=1e3).clip(NOISE, 1e3)) for name, curve in errors.items()
    }
    level = math.log10(limit)
    values = np.concatenate([*decades.values()])
    lowest = min(math.floor(np.percentile(values, 5, method="higher") + 1e-6), math.floor(level) - 2)
    highest = max(math.ceil(values.max()), math.floor(level) + 1, 0)
    decades = {name: curve.clip(lowest).round(3) for name, curve in decades.items()}
    figure, axes = _chart(wavelengths_nm, decades, title, frame)
    axes.set(xlabel="Wavelength (nm)", ylabel="Error", ylim=(lowest, highest))
    powers = range(lowest, highest + 1)
    labels = [f"1e{power}" if power else "1" for power in powers]
    axes.set_yticks(powers, [f"≤ {labels[0]}", *labels[1:]])
    axes.axhline(level, color=INK, lw=0.75, ls="--")
    axes.set_title(f"dashed: {limit:g}", loc="right", size=9, color=GREY)
    if band:
        ends_nm = np.clip([band.low_nm, band.high_nm], wavelengths_nm.min(), wavelengths_nm.max())
        axes.axvspan(*ends_nm, color=GREEN, alpha=0.12, lw=0)
    return figure


@styled()
def loss_chart(wavelengths_nm: Real, losses_db: Mapping[str, Real], title: str, frame: Frame) -> Figure:
    """Charts each named loss in dB against wavelength in nm."""
    figure, axes = _chart(wavelengths_nm, losses_db, title, frame)
    axes.set(xlabel="Wavelength (nm)", ylabel="Loss (dB)")
    return figure


@styled()
def with_losses(chart: Figure, wavelengths_nm: Real, losses_db: Mapping[str, Real]) -> Figure:
    """Extends a figure of one spectrum downward with a second plot, of losses in dB against wavelength."""
    (upper,) = chart.axes
    added_height = WIDE.height + _LEGEND_LINE
    left, bottom, width, height = upper.bbox.bounds
    chart.set_size_inches(np.array([WIDE.width, chart.bbox.height + added_height]) / chart.dpi)
    pixels = np.tile(chart.bbox.size, 2)
    upper.set_position(tuple(np.array([left, bottom + added_height, width, height]) / pixels))
    lower = chart.add_axes(tuple(np.array([left, _BELOW + _LEGEND_LINE, width, height]) / pixels), xmargin=0)
    _draw_curves(lower, wavelengths_nm, losses_db, WIDE)
    lower.set(xlabel="Wavelength (nm)", ylabel="Insertion loss (dB)")
    return chart


@styled()
def waveform_chart(times_ps: Real, powers_mw: Mapping[str, Real]) -> Figure:
    """Charts each output's power against time. Each power holds from its time until the next."""
    figure, axes = _chart(times_ps, powers_mw, "", WIDE, "steps-post")
    axes.set(xlabel="Time from the first pulse's entry (ps)", ylabel="Power (mW)", ylim=(0, None))
    return figure


def _chart(
    x: Real, curves: Mapping[str, Real], title: str, frame: Frame, drawstyle: str = "default"
) -> tuple[Figure, Axes]:
    """Returns a new figure and its axes with these named curves, tall enough for a legend beneath."""
    named = min(len(curves), len(COLOURS)) if any(curves) else 0
    legend_height = _LEGEND_LINE * math.ceil(named / frame.legend_columns)
    figure = blank(frame.width, frame.height + legend_height)
    box = np.array([frame.left, _BELOW + legend_height, frame.axes_width, frame.height - _ABOVE - _BELOW])
    axes = figure.add_axes(tuple(box / np.tile(figure.bbox.size, 2)), xmargin=0)
    axes.set_title(title, loc="left", size=9)
    _draw_curves(axes, x, curves, frame, drawstyle)
    return figure, axes


def _draw_curves(
    axes: Axes, x: Real, curves: Mapping[str, Real], frame: Frame, drawstyle: str = "default"
) -> None:
    """Draws named curves on the axes, with a grid and, unless the names are empty, a legend beneath."""
    axes.grid(color=FAINT, lw=0.4)
    axes.xaxis.set_major_locator(MaxNLocator(frame.most_intervals, steps=[1, 2, 2.5, 5, 10]))
    y = np.transpose([*curves.values()])
    marker = "." if len(x) == 1 else ""
    lines = axes.plot(x, y, marker=marker, drawstyle=drawstyle, clip_on=False, zorder=3)
    if any(curves):
        # Matplotlib would leave out a name that starts with an underscore.
        names = [f" {shortened(name, 15)}" for name in curves][: len(COLOURS)]
        axes.legend(
            lines[: len(names)],
            names,
            loc="upper left",
            bbox_to_anchor=(0, (4 - _BELOW) / axes.bbox.height),
            borderaxespad=0,
            ncols=frame.legend_columns,
            frameon=False,
            handlelength=1,
            columnspacing=1,
        )
