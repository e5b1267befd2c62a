"""What a notebook shows of a design and of a build's result."""

import re
from base64 import b64decode
from html import unescape
from xml.etree import ElementTree

import pytest

from apc_flows.build import share
from apc_flows.examples import find
from apc_flows.verify import verify
from apc_pdk import Design, load


def text_of(html):
    return " ".join(unescape(re.sub(r"<[^>]+>", " ", html)).split())


def labels_of(html):
    drawing = ElementTree.fromstring(re.search("(?s)<svg.*</svg>", html)[0])
    return [text.text for text in drawing.findall("{*}text")]


def test_a_circuit_shows_its_gates_and_a_summary():
    html = load(find("feedback"))._repr_html_()
    assert {"psi", "add", "m1", "copy", "m2", "back", "phi"} <= set(labels_of(html))
    assert "Inputs psi Outputs phi Rails 2 in, 2 out Gates 1 FI, 2 M, 1 FO" in text_of(html)


def test_a_design_says_what_it_lacks_and_is_drawn_once_it_is_whole():
    design = Design("<script>").input("<b>").gate("<i>", "H", "<b>", "<u>")
    unfinished = design._repr_html_()
    assert "not yet a valid circuit" in unfinished and "output" in unfinished and "<svg" not in unfinished
    whole = design.output("<u>")._repr_html_()
    assert labels_of(whole) == ["<b>", "U", "<i>", "<u>"]
    assert not re.search("<(script|b|i|u)>", unfinished + whole)


def test_a_design_of_too_many_gates_keeps_its_summary():
    design = Design().input("n0").output("n121")
    for number in range(121):
        design.gate(f"g{number}", "H", f"n{number}", f"n{number + 1}")
    assert "Gates 121 U" in text_of(html := design._repr_html_()) and "too many gates" in html


def picture_of(html):
    return b64decode(re.search('base64,([^"]*)', html)[1])


def test_a_result_shows_its_layout_its_losses_and_its_readiness(built):
    result = verify(built("hadamard"))
    html, loss_db = result._repr_html_(), result.report["metrics"]["insertion_loss_db"]
    assert picture_of(html) == (result.folder / "layout.png").read_bytes()
    assert text_of(html).startswith("hadamard: passed")
    assert f"{loss_db:.2f} dB on the chip, {loss_db + 12:.2f} dB with the fibre couplers" in text_of(html)
    assert all(line["text"] in text_of(html) for line in result.report["readiness"])
    assert len(repr(result)) < 500


def test_a_failed_result_shows_its_findings_even_without_a_picture(copy):
    chip = copy()
    chip.instances("coupler")[0].delete()
    chip.save()
    (chip.folder / "layout.png").unlink()
    result = verify(chip.folder)
    text = text_of(result._repr_html_())
    assert "FAILED" in text and result.findings[0].message in text
    assert "Largest error not simulated" in text and "has no layout.png" in text


@pytest.mark.slow
def test_a_shared_die_shows_each_design_and_a_design_shows_its_die(tmp_path):
    result = share(["hadamard", "cnot"], "both", tmp_path, test_structures=False)
    text = text_of(result._repr_html_())
    assert all(f"{name}: {row}" in text for name in ("hadamard", "cnot") for row in ("Loss", "Band"))
    one = verify(result.folder / "designs/cnot")
    assert picture_of(one._repr_html_()) == (result.folder / "layout.png").read_bytes()
