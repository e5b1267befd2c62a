"""What a package holds. Layouts are read with KLayout alone, and figures worked out from the technology's."""

import hashlib
import json
import math
import os
import re
import shutil
import subprocess
from html.parser import HTMLParser
from io import BytesIO
from pathlib import Path

import pytest
from klayout import db
from matplotlib.figure import Figure

import pages
from apc_flows.build import build, share
from apc_flows.tapeout import tapeout
from apc_pdk import from_dict
from apc_pdk.errors import BuildError
from chips import table
from foundry_deck import run_deck

PAGE = Path(__file__).parents[3] / "docs/tapeout.md"
FOUNDRY_LAYERS = {(3, 0), (6, 0), (39, 0), (41, 0), (99, 0), (100, 0)}
FULL_MA = math.sqrt(0.060 / 1000) * 1000
"""2π takes 60 mW, in a filament of 100 squares of 10 Ω."""


def read(path):
    layout = db.Layout()
    layout.read(str(path))
    return layout


def regions(layout):
    top, infos = layout.top_cell(), layout.layer_infos()
    return {(i.layer, i.datatype): db.Region(top.begin_shapes_rec(layout.layer(i))) for i in infos}


def assert_same_polygons(path, source):
    layouts = read(path), read(source)
    written, verified = map(regions, layouts)
    assert {layer for layer, region in written.items() if region.count()} == set(verified)
    for layer, region in verified.items():
        assert set(map(str, written[layer].each())) == set(map(str, region.each()))


@pytest.fixture(scope="module")
def followed(tmp_path_factory):
    """The folder of a reader who has followed the manual's page, without a deck."""
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder := tmp_path_factory.mktemp("reader"))
        patch.setenv("PATH", os.environ["PATH"])
        pages.follow(PAGE, klayout=False)
    return folder


@pytest.fixture(scope="module")
def package(followed):
    return followed / "submission"


@pytest.fixture(scope="module")
def source(followed):
    return followed / "gds_out/mixer"


@pytest.mark.slow
def test_the_page_lists_the_files_that_it_makes(package):
    listed = re.search(r"(?s)\| File \|.*?\n\n", PAGE.read_text(encoding="utf-8"))[0]
    assert {file.name for file in package.iterdir()} == set(re.findall(r"`(\S+\.\w+|SHA256SUMS)`", listed))


@pytest.mark.parametrize(("suffix", "magic"), [("gds", b"\0\6\0\2"), ("oas", b"%SEMI-OASIS")])
def test_each_layout_is_the_built_one_under_the_foundrys_name(package, source, suffix, magic):
    path = package / f"Cell0_Example_University_mixer.{suffix}"
    layout = read(path)
    assert path.read_bytes().startswith(magic) and layout.dbu == pytest.approx(0.001)
    assert [cell.name for cell in layout.top_cells()] == ["Cell0_Example_University"]
    assert layout.top_cell().dbbox() == db.DBox(11470, 4900)
    assert set(regions(layout)) == FOUNDRY_LAYERS
    assert_same_polygons(path, source / "mixer.gds")


@pytest.mark.parametrize("suffix", ["gds", "oas"])
def test_the_foundrys_deck_marks_nothing(package, suffix):
    assert run_deck(next(package.glob(f"*.{suffix}"))) == {}


@pytest.mark.skipif(not shutil.which("sha256sum"), reason="needs sha256sum")
def test_the_checksums_cover_every_file(package, tmp_path):
    copy = shutil.copytree(package, tmp_path / "copy")
    others = sorted(file for file in copy.iterdir() if file.name != "SHA256SUMS")
    for file in others:
        file.write_bytes(file.read_bytes() + b" ")
    for folder, verdict in ((package, "OK"), (copy, "FAILED")):
        command = ["sha256sum", "--strict", "-c", "SHA256SUMS"]
        run = subprocess.run(command, cwd=folder, capture_output=True, text=True, env={"LC_ALL": "C"})
        assert sorted(run.stdout.splitlines()) == [f"{file.name}: {verdict}" for file in others]


def test_the_pad_map_is_the_templates_with_each_wires_current(package, source):
    pads = table(package / "pad_map.csv")
    settings = table(source / "settings.csv")
    assert {pad["pad"] for pad in pads if pad["use"] == "probe"} == {"T01", "T02"}
    rows = [pad for pad in pads if pad["use"] != "probe"]
    places = {
        (p["pad"], p["edge"], *(float(p[f"{k}_um"]) for k in ("x", "y", "width", "height"))) for p in rows
    }
    assert places == {
        (f"{edge[0].upper()}{i + 1:02}", edge, -4615 + 300 * i, y, 150, 200)
        for edge, y in (("north", 2300), ("south", -2300))
        for i in range(31)
    }
    signals = [pad for pad in rows if pad["net"] not in ("", "GND")]
    assert {(pad["pad"], pad["net"]) for pad in signals} == {(row["pad"], row["heater"]) for row in settings}
    for pad in signals:
        peak = max(float(row["current_ma"]) for row in settings if row["pad"] == pad["pad"])
        figures = [float(pad[key]) for key in ("set_ma", "full_ma", "limit_ma", "neck_um")]
        assert figures == pytest.approx([peak, 120**0.5, 18, 6], abs=1e-3)
    grounds = [pad for pad in rows if pad["net"] == "GND"]
    assert sum(int(pad["devices"]) for pad in grounds) == len(signals)
    for pad in grounds:
        drivers_ma = int(pad["devices"]) * 120**0.5  # Each gives up to 120 mW, into 1 kΩ.
        assert float(pad["full_ma"]) == pytest.approx(min(drivers_ma, float(pad["limit_ma"])), abs=1e-3)
        # A ground is as wide as its current needs, at 3 mA/µm, and no narrower than a signal wire.
        assert float(pad["limit_ma"]) == pytest.approx(max(int(pad["devices"]) * FULL_MA, 18), abs=0.01)


def test_the_fibre_map_aims_at_the_teeth(package):
    layout, fibres = read(next(package.glob("*.gds"))), table(package / "fibre_map.csv")
    teeth = regions(layout)[6, 0].sized(1000).merged()
    middles = sorted((p.bbox().center().x / 1000, p.bbox().center().y / 1000) for p in teeth.each())
    aims = sorted((float(row["x_um"]), float(row["y_um"])) for row in fibres)
    assert aims == [pytest.approx(middle, abs=0.002) for middle in middles]
    own = [(row["port"], row["use"], row["side"]) for row in fibres if row["use"] != "test"]
    assert own == [
        ("loopback_west_top", "loopback", "west"),
        ("psi[0]", "input", "west"),
        ("psi[1]", "input", "west"),
        ("loopback_west_bottom", "loopback", "west"),
        ("loopback_east_top", "loopback", "east"),
        ("phi[0]", "output", "east"),
        ("phi[1]", "output", "east"),
        ("loopback_east_bottom", "loopback", "east"),
    ]


def test_the_sheet_has_power_assumptions_and_what_was_not_checked(package, source):
    sheet, settings = json.loads((package / "signoff.json").read_text()), table(source / "settings.csv")
    states = [sum(float(row["power_mw"]) for row in settings if row["state"] == state) for state in "01"]
    assert sheet["power_mw"] == pytest.approx({"set": max(states), "full": 60 * len(settings) / 2})
    assert sheet["assumptions"]["wiring.limit_ma_per_um"]["value"] == 3
    assert "The foundry's own deck" in sheet["not_checked"]
    assert (sheet["format"], sheet["template"], sheet["waivers"]) == (1, True, [])
    (loaded,) = sheet["attention"]
    assert "100% of the assumed limit" in loaded
    assert sheet["sources"]["mixer.gds"] == hashlib.sha256((source / "mixer.gds").read_bytes()).hexdigest()
    text = Page(package).text
    wanted = [*sheet["assumptions"], *sheet["steps"], *sheet["not_checked"], *sheet["files"].values()]
    wanted += [f"klayout {db.__version__}", f"{max(states):.0f} mW as set", "18.00"]
    assert [words for words in wanted if words not in text] == []


class Page(HTMLParser):
    def __init__(self, package):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed((package / "signoff.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += data


@pytest.fixture
def labels(monkeypatch):
    """The texts of the bonding diagram, each with its box on the page."""
    found, save = [], Figure.savefig

    def savefig(figure, file, **options):
        save(figure, file, **options)
        if Path(str(file)).name == "bonding.pdf":
            save(figure, BytesIO(), format="png")
            found[:] = [(t.get_text(), t.get_window_extent()) for t in [*figure.axes[0].texts, *figure.texts]]
            assert all(figure.bbox.count_contains(box.corners()) == 4 for _, box in found)

    monkeypatch.setattr(Figure, "savefig", savefig)
    return found


@pytest.mark.slow
@pytest.mark.filterwarnings("error::UserWarning")
def test_any_name_stays_text_and_a_second_run_gives_the_same_bytes(tmp_path, labels):

    name, net = "../<script>$\\frac$ 東京", "=<b>" + "W" * 40
    gates = {"=h$x$": {"type": "H", "in": net, "out": "b"}}
    circuit = from_dict({"name": name, "inputs": [net], "outputs": ["b"], "gates": gates})
    folder = build(circuit, tmp_path / "built", test_structures=False).folder
    first, second = (tapeout(folder, name, tmp_path / "deep" / out).folder for out in "ab")
    assert {path.name for path in [*tmp_path.iterdir(), *first.parent.iterdir()]} == {
        "built",
        "deep",
        "a",
        "b",
    }
    assert (first / "SHA256SUMS").read_bytes() == (second / "SHA256SUMS").read_bytes()
    assert all(re.fullmatch(r"\w+(\.\w+)?", file.name, re.ASCII) for file in first.iterdir())
    page = Page(first)
    assert not page.tags & {"script", "b"} and page.text.count(name) >= 3 and f"{net}[0]" in page.text
    assert f"'{net}[0]" in [row["port"] for row in table(first / "fibre_map.csv")]
    assert (first / "bonding.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.slow
def test_a_shared_die_has_every_design_and_labels_that_do_not_touch(tmp_path, labels):
    folder = share(["hadamard", "cnot"], "both", tmp_path, die="full", test_structures=False).folder
    package = tapeout(folder / "designs/cnot", "Lab", tmp_path / "out")
    assert_same_polygons(package.oasis, folder / "both.gds")
    assert [(own["name"], own["states"]) for own in package.signoff["designs"]] == [
        ("hadamard", 1),
        ("cnot", 2),
    ]
    pads = {pad["net"]: pad for pad in table(package.folder / "pad_map.csv")}
    for design in ("hadamard", "cnot"):
        assert f"designs/{design}/settings.csv" in package.signoff["sources"]
        for row in table(folder / "designs" / design / "settings.csv"):
            pad = pads[f"{design}/{row['heater']}"]
            assert pad["pad"] == row["pad"] and float(pad["set_ma"]) > float(row["current_ma"]) - 1e-3
            assert f"{row['pad']}  {pad['net']}" in dict(labels)
    assert not [a for i, (a, box) in enumerate(labels) for _, other in labels[:i] if box.overlaps(other)]

    settings = folder / "designs/hadamard/settings.csv"
    settings.write_text(re.sub(r"(?m)^(0,[^,]*,[^,]*,)[^,]*", r"\g<1>1.0", settings.read_text()))
    with pytest.raises(BuildError, match="in hadamard"):
        tapeout(folder / "designs/cnot", "Lab", tmp_path / "out")


@pytest.mark.slow
def test_tiles_inside_the_die_are_for_probes(tmp_path, undrawn):
    folder = share(["hadamard", "m_gate"], "both", tmp_path, die="half", test_structures=False).folder
    sheet = tapeout(folder, "Lab", tmp_path / "out").signoff
    inner = {pad["pad"][0] for pad in sheet["pads"] if abs(pad["y_um"]) < 2450 - 600}
    assert inner and all((pad["use"] == "probe") == (pad["pad"][0] in inner) for pad in sheet["pads"])
    assert "listed for probes" in sheet["attention"][-1]


def test_the_limit_is_that_of_the_drawn_neck_and_the_aim_that_of_the_drawn_grating(chip, tmp_path, undrawn):
    pad = next(row for row in table(chip.folder / "pads.csv") if row["net"] != "GND")
    x, y = float(pad["x_um"]), float(pad["y_um"]) * 0.9
    metal = db.Region(chip.shapes((41, 0))) - db.Region(db.DBox(x + 1, y - 20, x + 4, y + 20).to_itype(0.001))
    chip.shapes((41, 0)).clear()
    chip.shapes((41, 0)).insert(metal)
    chip.save()
    ports = chip.folder / "ports.csv"
    true = next(float(row["x_um"]) for row in table(ports) if row["port"] == "psi[0]")
    ports.write_text(ports.read_text().replace(f"psi[0],{true}", f"psi[0],{true + 5}"))
    sheet = tapeout(chip.folder, "Lab", tmp_path / "out").signoff
    assert [(p["neck_um"], p["limit_ma"]) for p in sheet["pads"] if p["pad"] == pad["pad"]] == [(4, 12)]
    assert [fibre["x_um"] for fibre in sheet["fibres"] if fibre["port"] == "psi[0]"] == [true]


def test_a_layout_that_another_tool_saved_is_tidied(chip, tmp_path, undrawn):
    chip.layout.cell("heater").name = "Cell0_Lab"
    chip.shapes((41, 0)).insert(next(chip.shapes((41, 0)).each()).polygon)
    options = db.SaveLayoutOptions()
    options.dbu = 0.0005
    original = shutil.copy(chip.gds, tmp_path / "original.gds")
    chip.layout.write(str(chip.gds), options)
    chip.gds.write_bytes(chip.gds.read_bytes().replace(b"grating", "ré eau".encode()))
    package = tapeout(chip.folder, "Lab", tmp_path / "out")
    for path in (package.gds, package.oasis):
        layout = read(path)
        assert layout.top_cell().name == "Cell0_Lab" and layout.dbu == pytest.approx(0.001)
        assert all(re.fullmatch(r"\w+", cell.name, re.ASCII) for cell in layout.each_cell())
        assert_same_polygons(path, original)


@pytest.mark.slow
def test_siepic_keeps_its_black_boxes_in_their_own_cells(plain, tmp_path, undrawn):
    folder = plain(keys="technology: siepic_ebeam")
    package = tapeout(folder, "Lab", tmp_path / "out")
    for path in (package.gds, package.oasis):
        assert_same_polygons(path, folder / "chip.gds")
        layout = read(path)
        assert layout.top_cell().name == "EBeam_Lab" and layout.has_cell("ebeam_gc_te1550")
    leaning, unsized, *_ = package.signoff["attention"]
    assert "lean over the chip" in leaning and "lists no die" in unsized
    assert {abs(round(f["x_um"] - f["guide_x_um"], 3)) for f in package.signoff["fibres"]} == {20.4}

    layout = read(folder / "chip.gds")
    layout.cell("ebeam_gc_te1550").name = "mine"
    layout.write(str(folder / "chip.gds"))
    with pytest.raises(BuildError, match="foundry would not replace it"):
        tapeout(folder, "Lab", tmp_path / "out")
