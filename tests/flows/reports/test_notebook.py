"""What a notebook shows of a design and of a build's result."""

import re
from html import unescape
from xml.etree import ElementTree

from apc_flows.examples import find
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
