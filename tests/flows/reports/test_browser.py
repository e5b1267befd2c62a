"""The report page and the sign-off sheet in Chromium, used as on a laptop and on a telephone, and printed."""

import json
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
from klayout import db

from apc_flows.build import share
from apc_flows.folder.built import read_folder
from apc_flows.layouts import read_layout
from apc_flows.reports.html import write_html
from apc_flows.signoff.opening import open_chip
from apc_flows.tapeout import tapeout
from apc_flows.verify import verify
from browser import CHROMIUM, LAPTOP, TELEPHONE, chromium
from chips import stored_report, table
from simulating import build_text

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not CHROMIUM, reason="Chromium is not on PATH")]
NAME = "</title></style><script>document.ran=1</script>"
METAL, LABEL = (41, 0), (100, 0)
TOPICS = ["Heat", "Power", "Light", "Band", "Package", "Calibration"]
LEGIBILITY = """
const faults = [], walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
if (document.documentElement.scrollWidth > screen.width) faults.push("The page is wider than the screen.");
for (const box of $$(".pair figure, .when")) {
  if (box.scrollWidth > box.clientWidth) faults.push(`A matrix is cut off: ${box.innerText}`);
}
while (walker.nextNode()) {
  const node = walker.currentNode, parent = node.parentElement;
  if (!node.data.trim() || !parent.getClientRects().length) continue;
  const matrix = parent.getScreenCTM?.(), zoom = matrix ? Math.hypot(matrix.a, matrix.b) : 1;
  if (parseFloat(getComputedStyle(parent).fontSize) * zoom < 10) faults.push(`Too small: ${node.data}`);
  for (const word of node.data.matchAll(/(?<![\\w.])[\\w.]{2,12}(?![\\w.])/g)) {
    const range = new Range();
    range.setStart(node, word.index);
    range.setEnd(node, word.index + word[0].length);
    if (!matrix && range.getClientRects().length > 1) faults.push(`Broken over lines: ${word[0]}`);
  }
}
faults
"""
"""Lists text under 10 px, short words and numbers that take two lines, and whatever does not fit."""


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("profile")) as browser:
        yield browser


@pytest.fixture
def browser(running):
    running.errors.clear()
    yield running
    assert running.errors == []


@pytest.fixture(scope="module")
def failed(built, tmp_path_factory):
    """A Hadamard gate that lacks a coupler and has a stray shape, with its findings and its layout."""
    folder = shutil.copytree(built("hadamard"), tmp_path_factory.mktemp("failed") / "chip")
    heater = next(device for device in open_chip(folder).netlist.devices.values() if device.kind == "heater")
    layout = read_layout(folder / "hadamard.gds")
    next(iter(layout.cell("coupler").each_parent_inst())).child_inst().delete()
    layout.top_cell().shapes(layout.layer(3, 0)).insert(db.DBox(0.1, 20).moved(heater.x_um, heater.y_um))
    layout.write(str(folder / "hadamard.gds"))
    result = verify(folder)
    far = db.Trans(60_000_000, 0)
    layout.top_cell().insert(db.CellInstArray(layout.cell("grating").cell_index(), far))
    write_html(folder / "report.html", read_folder(folder), result.report, result.built, layout)
    return folder, result.findings, layout


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    out = tmp_path_factory.mktemp("shared")
    return share(["hadamard", "feedback"], "both", out, die="full", test_structures=False).folder


@pytest.fixture(scope="module")
def waived(shared, tmp_path_factory):
    """The package of the shared die, with a label that is too thin, and a waiver for it."""
    home = tmp_path_factory.mktemp("waived")
    layout = read_layout(gds := shutil.copytree(shared, home / "both") / "both.gds")
    layout.top_cell().shapes(layout.layer(*LABEL)).insert(db.DBox(5500, -2400, 5530, -2399.8))
    layout.write(str(gds))
    waiver = {"rule": "100/0 width", "box_um": [5400, -2450, 5600, -2300], "reason": "Agreed by the foundry"}
    (home / "waivers.json").write_text(json.dumps({"format": 1, "waivers": {"thin_label": waiver}}))
    return tapeout(gds.parent, "Example University", home / "out", waivers=home / "waivers.json")


@pytest.fixture
def page(request, built):
    """The file of one kind of page."""
    if request.param == "failed":
        return request.getfixturevalue("failed")[0] / "report.html"
    if request.param == "shared":
        return request.getfixturevalue("shared") / "designs/feedback/report.html"
    if request.param == "sheet":
        return request.getfixturevalue("waived").folder / "signoff.html"
    return built(request.param) / "report.html"


REPORTS = ["feedback", "fourier4", "toffoli", "kerr_coupler", "failed", "shared"]


@pytest.mark.parametrize("size", [LAPTOP, TELEPHONE], ids=["laptop", "telephone"])
@pytest.mark.parametrize("page", [*REPORTS, "sheet"], indirect=True)
def test_every_page_can_be_read(browser, page, size):
    browser.open(page, size)
    assert browser(LEGIBILITY) == []


@pytest.mark.parametrize("page", REPORTS, indirect=True)
def test_the_first_screen_has_both_losses_and_the_readiness(browser, page):
    browser.open(page)
    assert browser.on_screen(".figures") and browser.on_screen("#readiness")
    figures = dict(browser("$$('.figures div').map((tile) => tile.innerText.split('\\n').slice(0, 2))"))
    loss_db = -20 * np.log10(stored_report(page.parent)["scale"])
    assert figures["Loss on the chip"] == f"{loss_db:.2f} dB"
    assert figures["Loss with the fibre couplers"] == f"{loss_db + 12:.2f} dB"
    assert browser("$$('#readiness th').map((cell) => cell.innerText)") == TOPICS
    browser.click(".figures [title='heater.pi_power_mw']")
    assert browser.on_screen("#assumed tbody tr") and "It sets" in browser("$('#assumed tbody tr').innerText")


def test_names_stay_text_and_the_layout_zooms_to_real_detail(browser, tmp_path):
    name, net = json.dumps(NAME), json.dumps('"><img src=x>')
    gates = f"gates: {{{name}: {{type: H, control: <b>, in: {net}, out: <i>&view=1}}}}"
    head = f"name: {name}\ncontrols: [<b>]\ninputs: [{net}]\noutputs: [<i>&view=1]"
    folder = build_text(tmp_path, f"{head}\n{gates}")
    foreign = "[!!document.ran, $$(`b, img:not([src^='data:']), #matrices i`).length]"
    browser.open(tapeout(folder, "Lab", tmp_path / "package").folder / "signoff.html", TELEPHONE)
    assert browser(foreign) == [False, 0] and browser("$('h1').innerText") == f"Sign-off sheet: {NAME}"
    assert browser("document.documentElement.scrollWidth") == TELEPHONE[0]
    browser.open(folder / "report.html", TELEPHONE)
    assert browser("document.documentElement.scrollWidth") == TELEPHONE[0]
    browser.open(folder / "report.html")
    assert browser("[$('h1').firstChild.data.trim(), document.title]") == [NAME, f"{NAME}: passed"]

    link = "#settings tbody tr:last-child a"
    heater = open_chip(folder).netlist.devices[device := browser(f"$('{link}').textContent")]
    browser.click(link)
    browser.open(folder / "report.html", fragment=browser("location.hash"))
    assert browser("$('#pin').innerText") == device == "<i>&view=1.h1" and browser(foreign) == [False, 0]
    assert browser("view()") == pytest.approx([heater.x_um, heater.y_um, 400], abs=0.01)
    for _ in range(4):
        browser.click("[data-zoom='2']")
    assert browser("view()") == pytest.approx([heater.x_um, heater.y_um, 25], abs=0.01)
    frame = browser.box("#die")
    rows = slice(max(round(frame["top"]), 0), round(frame["bottom"]))
    column = np.array(browser.screenshot())[rows, round(frame["left"] + frame["width"] / 4)]
    filament_um = (column == (0xD5, 0x48, 0x0F)).all(axis=1).sum() * 25 / frame["width"]
    assert filament_um == pytest.approx(2, abs=0.06)


def place_of(browser, pin):
    """The point of the layout, in µm, on which a pin stands."""
    ring, frame, (x, y, width) = browser.box(pin), browser.box("#die"), browser("view()")
    right = ring["x"] + ring["width"] / 2 - frame["x"] - frame["width"] / 2
    down = ring["y"] + ring["height"] / 2 - frame["y"] - frame["height"] / 2
    return x + right * width / frame["width"], y - down * width / frame["width"]


@pytest.mark.parametrize("size", [LAPTOP, TELEPHONE], ids=["laptop", "telephone"])
@pytest.mark.parametrize("page", ["feedback", "shared"], indirect=True)
def test_a_heater_is_marked_with_its_wire_and_pad_and_back_returns(browser, page, size):
    chip, link = open_chip(page.parent), "#settings a[href$='m1.h3']"
    heater = chip.netlist.devices["m1.h3"]
    (pad,) = (row for row in table(chip.gds.with_name("pads.csv")) if row["net"].endswith("m1.h3"))
    pad_um = float(pad["x_um"]), float(pad["y_um"])
    browser.open(page, size)
    browser.click("nav a[href='#settings']")
    browser.click(link)
    assert browser("[$('#chosen-name').innerText, $('#pin').innerText]") == ["Heater m1.h3", "m1.h3"]
    assert all(map(browser.on_screen, ("#viewer", "#pin span", "#to-wire", "#to-pad")))
    assert place_of(browser, "#pin") == pytest.approx((heater.x_um, heater.y_um), abs=1)
    assert browser("document.activeElement.id") == "viewer"

    for key in ("Tab", "Tab", "Enter"):
        browser.press(key)
    assert browser("document.activeElement.innerText") == "Wire"
    metal = db.Region((layout := read_layout(chip.gds)).top_cell().begin_shapes_rec(layout.layer(*METAL)))
    wire = metal.merged().interacting(db.Region(db.DBox(1, 1).moved(*pad_um).to_itype(0.001))).bbox()
    drawn = browser("const b = $('#wire').getBBox(); [b.x, b.y, b.x + b.width, b.y + b.height]")
    assert drawn == pytest.approx([wire.left, wire.bottom, wire.right, wire.top], abs=2)
    assert browser.on_screen("#wire") and browser.on_screen("#pad-pin")

    browser.click("#to-pad")
    assert browser("$('#pad-pin').innerText") == f"Pad {pad['pad']}"
    assert browser("view()")[:2] == pytest.approx(pad_um, abs=0.01)
    assert place_of(browser, "#pad-pin") == pytest.approx(pad_um, abs=3)

    browser.back()
    browser.back()
    assert browser("view()")[:2] == pytest.approx([heater.x_um, heater.y_um], abs=0.01)
    assert browser.on_screen("#viewer")
    browser.back()
    assert browser("[location.hash, document.activeElement.innerText]") == ["#settings", "m1.h3"]
    assert browser.on_screen(link) and browser("$('#pin').hidden")


def test_the_view_and_the_hidden_layers_outlast_leaving_the_page(browser, built):
    page = built("feedback") / "report.html"
    layers = "$$('[data-layer]').map((box) => [box.checked, $('#layer-' + box.dataset.layer).style.display])"
    browser.open(page)
    whole = browser("view()")
    browser.click("[value='41/0']")
    browser.click("[data-zoom='2']")
    browser.click("nav a[href='#loss']")
    view, shown, fragment = browser("view()"), browser(layers), browser("location.hash")
    assert shown == [[False, "none"], *[[True, ""]] * 4] and view[2] == pytest.approx(whole[2] / 2)
    browser.go((built("hadamard") / "report.html").as_uri())
    browser.back()
    assert browser(layers) == shown and browser("view()") == pytest.approx(view, abs=0.01)
    browser.open(page, fragment=fragment)
    assert browser(layers) == shown and browser("view()") == pytest.approx(view, abs=0.01)
    assert browser.on_screen("#loss h2")
    browser.open(page, fragment="#layout&device=none&view=1,x,-3&hide=%")
    assert browser(layers) == [[True, ""]] * 5 and browser("view()") == pytest.approx(whole)


def test_a_finger_drags_the_layout_and_two_zoom_about_their_middle(browser, built):
    browser.open(built("feedback") / "report.html", TELEPHONE)
    x, y = browser.reveal("#viewer")
    (start_x, start_y, width), scrolled = browser("view()"), browser("scrollY")
    pixel_um = width / browser("$('#viewer').clientWidth")
    browser.swipe(((x - 60, y + 50), (x + 60, y - 50)))
    dragged = browser("view()")
    assert dragged == pytest.approx([start_x - 120 * pixel_um, start_y - 100 * pixel_um, width], abs=pixel_um)
    browser.swipe(((x + 30, y), (x - 10, y)), ((x + 70, y), (x + 110, y)))
    pinched_x, pinched_y, pinched_width = browser("view()")
    assert pinched_width == pytest.approx(width / 3, rel=0.01)
    under_fingers = pinched_x + 50 * pixel_um / 3, pinched_y
    assert under_fingers == pytest.approx((dragged[0] + 50 * pixel_um, dragged[1]), abs=2 * pixel_um)
    assert browser("[scrollY, visualViewport.scale]") == [scrolled, 1]


def test_a_finding_leads_to_its_place_on_a_layout_that_cannot_be_simulated(browser, failed):
    folder, findings, layout = failed
    browser.open(folder / "report.html")
    assert browser("[$('#verdict').innerText, $$('.marker').length]") == ["FAILED", len(findings)]
    assert "not simulated" in browser("$('#matrices p').innerText")
    east = browser("const drawn = $('#layers').getBBox(); drawn.x + drawn.width")
    assert east == pytest.approx(layout.top_cell().bbox().right, abs=20)
    browser.click("#findings a")
    start, pixels = browser("view()"), browser("$('#viewer').clientWidth")
    assert start[:2] == pytest.approx(findings[0].centre_um, abs=0.01)
    assert findings[0].message in browser("$('#chosen').innerText")

    x, y = browser.reveal("#viewer")
    for type, right in (("mousePressed", 0), ("mouseMoved", 200), ("mouseReleased", 200)):
        browser.mouse(type, x + right, y, button="left")
    browser.settle()
    dragged = browser("view()")
    browser.mouse("mouseWheel", x + 200, y, deltaX=0, deltaY=-200)
    browser.until(f"view()[2] < {0.6 * start[2]}")
    # The place is dragged 200 pixels to the right, and stays there while the wheel zooms about it.
    for centre_x, _, width in (dragged, browser("view()")):
        assert (start[0] - centre_x) / width * pixels == pytest.approx(200, abs=2)


@pytest.mark.skipif(not shutil.which("pdftohtml"), reason="Poppler's pdftohtml is not on PATH")
@pytest.mark.parametrize("paper_mm", [(210, 297), (216, 279)], ids=["A4", "letter"])
def test_the_printed_sheet_is_legible_and_whole(browser, waived, tmp_path, paper_mm):
    browser.open(waived.folder / "signoff.html")
    (tmp_path / "sheet.pdf").write_bytes(browser.pdf(*paper_mm))
    command = ["pdftohtml", "-xml", "-stdout", "-i", "-zoom", "1", tmp_path / "sheet.pdf"]
    document = ElementTree.fromstring(subprocess.run(command, capture_output=True, check=True).stdout)
    assert min(float(font.get("size")) for font in document.iter("fontspec")) >= 8
    pages = [" ".join(" ".join(page.itertext()).split()) for page in document]
    for number, (page, text) in enumerate(zip(document, pages, strict=True), 1):
        assert f"Page {number} of {len(pages)}" in text
        right = max(int(line.get("left")) + int(line.get("width")) for line in page.iter("text"))
        assert right < int(page.get("width")) - 40
    (signed,) = (text for text in pages if "Signed off by" in text)
    assert all(check["check"] in signed for check in waived.signoff["checks"])
    (mapped,) = (text for text in pages if "Pads and fibres" in text)
    names = mapped.partition("Spare pad")[0].replace(" ", "")  # Upright text is read letter by letter.
    assert all(pad["pad"] in names for pad in waived.signoff["pads"] if pad["net"])
    whole = " ".join(pages)
    assert "thin_label" in whole and "Agreed by the foundry" in whole
    for design in waived.signoff["designs"]:
        assert f"Readiness of {design['name']}" in whole
        assert f"{design['error']:.1e} {design['scale']:.4f}" in whole
