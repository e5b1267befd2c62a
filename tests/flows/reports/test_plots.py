from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from PIL import Image

from apc_flows.folder.kinds import PLOT
from apc_flows.reports.charts import spectrum_chart, waveform_chart
from apc_flows.reports.plot_style import svg
from apc_flows.reports.plots import Net, anbit_plot, projected


def marked(axes, marker):
    return [complex(*xy) for line in axes.lines if line.get_marker() == marker for xy in line.get_xydata()]


def texts(drawing):
    return {text.strip() for text in ElementTree.fromstring(drawing).itertext()}


@pytest.mark.parametrize(
    ("anbit", "point"),
    [([2, 0], (0, 0, 1)), ([1, 1], (1, 0, 0)), ([1j, -1], (0, 1, 0)), ([0, 1], (0, 0, -1))],
)
def test_an_anbit_is_drawn_where_it_lies_on_the_sphere(anbit, point):
    sphere, _ = anbit_plot([Net("", np.array(anbit), np.array(anbit) / 2)]).axes
    assert marked(sphere, ".") == pytest.approx([projected(point)], abs=1e-4)
    assert marked(sphere, "o") == pytest.approx([projected(point) / 2], abs=1e-4)


def test_the_figures_are_right_handed_with_up_at_the_top():
    x, y, z = map(projected, np.eye(3))
    assert x.real < 0 and x.imag < 0 and y.real > 0 and z.imag > 0 == z.real
    (polar,) = anbit_plot([Net("", np.array([3j]))]).axes
    assert marked(polar, ".") == [1j] and not polar.yaxis_inverted()


def test_an_error_lies_at_its_decade_and_rounding_on_the_floor():
    (axes,) = spectrum_chart(np.arange(3.0), {"": np.array([0.1, 1e-3, 1e-16])}, 0.01).axes
    labels = {label.get_position()[1]: label.get_text() for label in axes.get_yticklabels()}
    assert [labels[y] for y in axes.lines[0].get_ydata()] == ["1e-1", "1e-3", "≤ 1e-4"]


def test_names_stay_text():
    names = ["_a", r"$\frac{$", "$x$", "<b>&光"]
    chart = waveform_chart(np.arange(2.0), dict.fromkeys(names, np.ones(2)))
    assert set(names) <= texts(svg(chart, '"<'))


@pytest.mark.parametrize("name", ["a.svg", "a.png", "a.PDF"])
def test_a_plot_is_ours_and_the_same_whatever_the_users_settings(apc, built, monkeypatch, name):
    line = "simulate", built("feedback"), "--input", "psi=0.6,0.8i", "--plot", name
    assert apc(*line)[0] == 0 and PLOT.describes(Path(name))
    first = Path(name).read_bytes()
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "0")
    with matplotlib.rc_context({"text.usetex": True, "savefig.bbox": "tight", "figure.facecolor": "red"}):
        before = matplotlib.rcParams.copy()
        assert apc(*line)[0] == 0 and dict.__eq__(matplotlib.rcParams, before)
    assert Path(name).read_bytes() == first
    if name == "a.svg":
        assert {"in: psi", "out: phi", "|0⟩", "Im"} <= texts(first)
    elif name == "a.png":
        assert (18, 80, 155) in {colour for _, colour in Image.open(name).convert("RGB").getcolors(10**6)}
    else:
        assert first.startswith(b"%PDF")
