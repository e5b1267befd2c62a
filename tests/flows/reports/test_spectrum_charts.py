"""Each chart of report.html, read from its SVG as a reader would read it, against the band beside it."""

import json
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from apc_flows import examples
from chips import stored_report
from simulating import build_text, simulated

EXAMPLES = sorted(path.stem for path in Path(examples.__file__).parent.glob("*.yaml"))
QUICK = {"time", "feedback"}
DESIGN_NM = 1550


def points(path):
    return np.array(re.findall(r"[ML] (\S+) (\S+)", path.get("d")), float).T


def band_in_chart(svg):
    """Where the worst curve is under the dashed line round the design wavelength, and a pixel's width, in nm.

    The band is None if the curve is over the line there.
    """
    drawing = ElementTree.fromstring(svg)
    labels = [text for text in drawing.findall(".//{*}text") if re.fullmatch(r"\d{4}(\.\d+)?", text.text)]
    ticks = [(float(text.get("x")), float(text.text)) for text in labels]
    (first_x, first_nm), *_, (last_x, last_nm) = ticks
    nm_per_point = (last_nm - first_nm) / (last_x - first_x)
    paths = [(path.get("style", ""), path) for path in drawing.findall(".//{*}path")]
    ((left, right), (limit_y, _)), *_ = (points(path) for style, path in paths if "dasharray" in style)
    lines = [points(path) for style, path in paths if "fill: none" in style and "width: 1.5" in style]
    curves = [(x, y) for x, y in lines if x[-1] - x[0] > 0.99 * (right - left)]
    centre = first_x + (DESIGN_NM - first_nm) / nm_per_point
    x = np.union1d(np.linspace(left, right, 20_001), [centre])
    # The y axis of SVG points down.
    failing = x[np.min([np.interp(x, *curve) for curve in curves], axis=0) < limit_y - 0.01]
    if centre in failing:
        return None, 0
    edges = failing[failing < centre].max(initial=left), failing[failing > centre].min(initial=right)
    return first_nm + (np.array(edges) - first_x) * nm_per_point, 0.75 * nm_per_point


def charts_and_bands(folder):
    """For each model on the page, its charts of the error and the band that it states."""
    page = (folder / "report.html").read_text(encoding="utf-8")
    for block in re.findall(r'(?s)<div class="charts">.*?</dl>', page):
        charts = [svg for svg in re.findall(r"(?s)<svg.*?</svg>", block) if "error against" in svg]
        yield charts, re.search("<dt>Usable band.*?<dd>(.*?)</dd>", block)[1]


def assert_charts_cross_at_the_band(folder):
    models = list(charts_and_bands(folder))
    assert models
    for charts, text in models:
        readings = [band_in_chart(svg) for svg in charts]
        if text == "none":
            assert [band is None for band, _ in readings] == [True]
            continue
        stated = re.search(r"([\d.]+) to ([\d.]+) nm", text).groups()
        rounding_nm = 0.5 * 10.0 ** -len(stated[0].partition(".")[2])
        for band, pixel_nm in readings:
            assert band == pytest.approx(np.array(stated, float), abs=rounding_nm + pixel_nm, rel=0)
        # In the last chart the band is wide enough to be seen.
        assert np.ptp(band) > 40 * pixel_nm


@pytest.mark.parametrize(
    "name", [name if name in QUICK else pytest.param(name, marks=pytest.mark.slow) for name in EXAMPLES]
)
def test_each_chart_crosses_its_limit_at_the_stated_band(built, name):
    assert_charts_cross_at_the_band(built(name))


def test_the_band_of_time_bins_is_that_of_half_a_bins_delay(built):
    """The bins are 25 ps to each side of their mean, so an error of 0.01 is a phase of 2π Δf × 25 ps."""
    (charts, text), *_ = charts_and_bands(built("time"))
    width_ghz = 2 * 0.01 / (2 * np.pi * 0.025)
    band, pixel_nm = band_in_chart(charts[-1])
    assert np.ptp(band) == pytest.approx(width_ghz * DESIGN_NM**2 / 299_792_458, abs=pixel_nm)
    assert f"({width_ghz:.3g} GHz)" in text


@pytest.mark.slow
def test_the_state_that_sets_the_band_is_drawn_though_the_page_shows_only_four(tmp_path):
    """The loop is strongest when a=1, b=0 and c=0, which is the fifth of eight states."""
    folder = build_text(
        tmp_path,
        """
        dimension: 1
        controls: [a, b, c]
        inputs: [x]
        outputs: [y]
        gates:
          add:  {type: FI, in: [x, back], out: sum}
          copy: {type: FO, in: sum, out: [y, p]}
          weak: {type: M, matrix: [[0.02]], in: p, out: q}
          a:    {type: M, matrix: [[2]], control: a, in: q, out: r}
          b:    {type: M, matrix: [[0.6]], control: b, in: r, out: s}
          c:    {type: M, matrix: [[0.6]], control: c, in: s, out: back}
        """,
    )
    band = stored_report(folder)["band"]
    assert band["shared"] == band["states"][4] != band["states"][7]
    assert_charts_cross_at_the_band(folder)


def test_a_coarse_sweep_of_a_converter_gets_a_note_and_a_plot_that_ends_at_the_band(apc, built):
    result = simulated(apc, built("frequency"), "--wavelengths", "1500:1600:21", "--plot", "plot.svg")
    assert any("too coarse" in note for note in result["notes"])
    (band, pixel_nm), stated = band_in_chart(Path("plot.svg").read_text()), result["states"][0]["band"]
    assert band == pytest.approx([stated["low_nm"], stated["high_nm"]], abs=pixel_nm, rel=0)


@pytest.mark.slow
def test_a_narrow_band_without_any_ripple_is_charted_too(tmp_path):
    """A Pockels shifter's phase falls with wavelength, which closes the band within one step of the chart."""
    technology = Path(__file__).parents[2] / "released/12d3133/inputs/niobate_pdk.yaml"
    gates = "inputs: [a]\noutputs: [b]\ngates: {h: {type: H, in: a, out: b}}"
    folder = build_text(tmp_path, f"technology: {json.dumps(str(technology))}\n{gates}")
    assert not stored_report(folder)["band"]["shared"]["at_least"]
    assert_charts_cross_at_the_band(folder)
