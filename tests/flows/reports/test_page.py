import json
import re
import shutil
from html import unescape
from xml.etree import ElementTree

import numpy as np
import pytest
from klayout import db

from apc_flows.build import build
from apc_flows.lab import spectrum
from apc_flows.layouts import read_layout
from apc_flows.reports import viewer
from apc_flows.reports.assumed import assumed_figures
from apc_flows.reports.html import write_html
from apc_flows.reports.loss_budget import loss_budget
from apc_flows.reports.matrix_tables import shown_matrices
from apc_flows.signoff.opening import open_chip
from apc_pdk import load_technology
from apc_pdk.captions import ORANGE
from apc_pdk.description.circuit import gate_diagram
from chips import FEEDBACK, stored_report, table
from simulating import build_text


def section(page, name):
    html = re.search(rf'<section id="{name}">(.*?)</section>', page, re.DOTALL)[1]
    html = re.sub("</?(span|wbr)>", "", html)
    return " ".join(unescape(re.sub(r"<[^>]+>", " ", html)).split())


def html_of(folder):
    return (folder / "report.html").read_text(encoding="utf-8")


def polygons(symbols, name, trans):
    """What a browser would draw for one symbol."""
    for element in symbols[name].iter():
        for outline in element.get("d", "").split("z")[:-1]:
            x, y, points = 0, 0, []
            for command, text in re.findall(r"([Mhvl])([^Mhvl]+)", outline):
                steps = [int(number) for number in re.findall(r"-?\d+", text)]
                dx, dy = {"h": (*steps, 0), "v": (0, *steps)}.get(command, steps)
                points.append(db.Point(x := x + dx, y := y + dy))
            yield db.Polygon(points).transformed(trans)
        if element.tag == "use":
            numbers = [float(n) for n in re.findall(r"-?[\d.]+", element.get("transform", "1 0 0 1 0 0"))]
            a, b, c, d, x, y = numbers
            own = db.ICplxTrans(np.hypot(a, b), np.degrees(np.arctan2(b, a)), a * d < b * c, x, y)
            yield from polygons(symbols, element.get("href")[1:], trans * own)


@pytest.mark.parametrize("many", [100, 2])
def test_the_layout_is_the_gds_to_five_nanometres(built, monkeypatch, many):
    monkeypatch.setattr(viewer, "MANY_PLACES", many)
    layout = read_layout(built("feedback") / "feedback.gds")
    top, grating = layout.top_cell(), layout.cell("grating").cell_index()
    top.insert(
        db.CellInstArray(grating, db.Trans(1, True, 50_000_000, 0), db.Vector(50_000, 0), db.Vector(), 3, 1)
    )
    picture = viewer.layout_picture(layout, top, load_technology("cornerstone_si220"))
    symbols = {own.get("id"): own for own in ElementTree.fromstring(f"<d>{picture.definitions}</d>")}
    assert len(picture.layers) == 5
    for layer in picture.layers:
        drawn = db.Region(list(polygons(symbols, layer.symbol, db.ICplxTrans())))
        wanted = db.Region(top.begin_shapes_rec(layout.layer(*map(int, layer.name.split()[-1].split("/")))))
        assert drawn.count() == wanted.count() and (drawn ^ wanted).sized(-4).is_empty()


def test_the_page_shows_the_builds_own_figures(built):
    page, chip = html_of(built("feedback")), open_chip(built("feedback"))
    entry = FEEDBACK[0, 1]
    assert section(page, "matrices").count(f"{entry.real:.4g}{entry.imag:+.4g}i") == 2
    row = chip.drives[-1]
    assert f"{row.device} {row.pad} {row.columns['phase_rad']:.3f}" in section(page, "settings")
    assert f"Loss with the fibre couplers {12 - 20 * np.log10(chip.scale):.2f}" in section(page, "loss")
    assert "heater.pi_power_mw 30 " in section(page, "assumptions")
    assert "laboratory.laser_dbm 10 " in section(page, "assumptions")
    assert "out: phi" in section(page, "anbits") and "Ganbit/s" in section(page, "spectrum")
    assert not re.search(r"""(src|href)=["'](?!#|data:)|url\((?!#)|@import""", page)


def test_rounding_noise_does_not_change_the_page(built, tmp_path):
    for name in ("feedback", "cnot", "feedback_lab"):
        shutil.copytree(built(name), folder := tmp_path / name)
        chip, report = open_chip(folder), json.loads((folder / "report.json").read_text())
        random = np.random.default_rng(0)
        for drive in chip.drives:
            drive.columns["phase_rad"] += 1e-12 * random.normal()
        for state in report["states"]:
            state["error"] += 1e-12
            for part in ("re", "im"):
                state["simulated"][part] += 1e-12 * random.normal(size=(2, 2))
        write_html(folder / "report.html", chip, report, chip, read_layout(chip.gds))
        assert html_of(folder) == html_of(built(name))


def test_the_budget_of_a_unitary_is_all_in_its_devices(built):
    chip = open_chip(built("hadamard"))
    budget = loss_budget(chip)
    simulated = json.loads((chip.folder / "report.json").read_text())["states"][0]["simulated"]["re"][0][0]
    assert sum(dict(budget.devices).values()) == pytest.approx(-20 * np.log10(simulated * 2**0.5), abs=1e-6)
    assert budget.programmed_db == pytest.approx(0, abs=1e-6) and 0.66 < dict(budget.devices)["Gate h"] < 1.2
    assert loss_budget(open_chip(built("fan_out"))).programmed_db == pytest.approx(10 * np.log10(2))


def test_an_amplifiers_gain_has_a_row_that_makes_up_for_the_devices(tmp_path):
    gates = "gates: {h: {type: H, in: a, out: b}}"
    folder = build_text(tmp_path, f"technology: reference_active\ninputs: [a]\noutputs: [b]\n{gates}")
    (gain_db,) = {round(float(row["gain_db"]), 2) for row in table(folder / "settings.csv") if row["gain_db"]}
    loss = section(html_of(folder), "loss")
    assert gain_db > 1 and f"Amplifiers' gain on this route −{gain_db:.2f}" in loss
    assert "attenuation 0.00 Loss on the chip 0.00 Two fibre couplers 12.00" in loss
    assert "heaters and amplifiers themselves take. It leaves out" in section(html_of(folder), "settings")


def test_each_loss_names_its_model(built):
    page, loss_db = html_of(built("hadamard")), -20 * np.log10(stored_report(built("hadamard"))["scale"])
    (foundry_db,) = spectrum(built("hadamard"), 1550, "foundry")["states"][0]["insertion_loss_db"]
    figures = section(page, "spectrum")
    assert re.search(rf"Loss on the chip, foundry model [^L]*{foundry_db:.2f} dB at 1550 nm", figures)
    assert f"Loss on the chip, nominal model {loss_db:.2f} dB at 1550 nm" in figures
    assert section(page, "loss").startswith("Loss budget, in the nominal model")


def test_a_headline_figure_says_which_assumptions_it_rests_on(built):
    def flagged(name):
        tiles = re.findall(r'<dt>([^<]*)</dt>(?:(?!<dt>).)*?href="#assumed" title="([^"]*)"', page(name))
        return {figure: paths.split(", ") for figure, paths in tiles}

    def page(name):
        return html_of(built(name))

    assert flagged("hadamard") == {"Power": ["heater.pi_power_mw"]}
    assert re.search(
        r"heater.pi_power_mw 30 [^.]* It sets the power\.", section(page("hadamard"), "assumptions")
    )
    assert "mode_converter.loss_db" in flagged("mode")["Loss on the chip"]
    assert flagged("kerr")["Largest error"] == ["waveguide.kerr_rad_per_w_m"]


def test_a_figure_whose_parameters_have_sources_is_not_flagged(tmp_path):
    (tmp_path / "t.yaml").write_text(
        "extends: cornerstone_si220\nreferences: {lab: our measurements}\n"
        "heater: {pi_power_mw: {value: 25, source: lab}}\ngrating: {loss_db: {value: 4, assumed: a hope}}"
    )
    gates = "gates: {h: {type: H, in: a, out: b}}"
    folder = build_text(tmp_path, f"technology: t.yaml\ninputs: [a]\noutputs: [b]\n{gates}")
    resting = assumed_figures(open_chip(folder), stored_report(folder)["assumptions"])
    assert {figure: paths for figure, paths in resting.items() if paths} == {
        "fibre_loss": ["grating.loss_db"]
    }


def test_the_diagram_has_gates_in_order_and_feedback_apart(built):
    drawing = ElementTree.fromstring(gate_diagram(open_chip(built("feedback")).circuit))
    texts = {text.text: text for text in drawing.findall("{*}text")}
    x, down = ({name: float(text.get(axis)) for name, text in texts.items()} for axis in "xy")
    assert (np.diff([x[name] for name in ("psi", "add", "m1", "copy", "m2", "phi")]) > 0).all()
    assert texts["back"].get("fill") == ORANGE and down["back"] > down["m2"]


def test_a_large_matrix_is_an_image_in_which_a_wrong_entry_shows():
    def images(wrong):
        simulated = np.eye(9) / 2
        simulated[2, 7] = wrong
        parts = {
            key: {"re": own, "im": 0 * own} for key, own in (("ideal", np.eye(9)), ("simulated", simulated))
        }
        return {
            own.image
            for own in shown_matrices({"scale": 0.5, "inputs": [""] * 9, "outputs": [""] * 9}, parts)
        }

    assert (len(images(0)), len(images(0.02))) == (1, 2)


@pytest.mark.parametrize(
    "text",
    [
        "gates: {m: {type: M, matrix: [[0, 0], [0, 0]], in: psi, out: phi}}",
        "gates: {f: {type: FO, in: psi, out: [phi]}}",
        "controls: [a, b, c]\ngates: {x: {type: X, control: [a, b, c], in: psi, out: phi}}",
    ],
)
def test_unusual_circuits_get_a_whole_page(tmp_path, text):
    page = html_of(build_text(tmp_path, f"die: fit\ninputs: [psi]\noutputs: [phi]\n{text}"))
    assert "at least 1500.0 to 1600.0 nm" in section(page, "spectrum")
    assert not re.search(r"\b(nan|inf)\b", re.sub(r"base64,[^\"]+", "", page))
    assert ("4 of the 8 control states" in page) == ("a=1, b=1, c=1" in page) == ("controls" in text)


def test_a_failed_build_leads_with_its_findings(built, tmp_path):
    technology = (built("hadamard") / "technology.yaml").read_text(encoding="utf-8")
    stricter = re.sub(r"max_cell_name:.*", "max_cell_name: {value: 3, assumed: strict}", technology)
    (tmp_path / "t.yaml").write_text(stricter, encoding="utf-8")
    (tmp_path / "d.yaml").write_text(
        "technology: t.yaml\ninputs: [a]\noutputs: [b]\ngates: {h: {type: H, in: a, out: b}}"
    )
    result = build(tmp_path / "d.yaml", tmp_path)
    page = html_of(result.folder)
    assert not result.passed and "Do not fabricate" in page and ">passed<" not in page
    assert page.index('id="findings"') < page.index('id="gates"')
    assert result.findings[0].message in section(page, "findings")
