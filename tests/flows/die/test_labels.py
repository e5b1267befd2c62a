import string

import pytest
from klayout import db

from apc_components.drawing.library import CellLibrary
from apc_flows.die import labels
from apc_flows.die.assembly import assemble
from apc_flows.drc import check_layout
from apc_pdk.technology import load_technology
from cores import heaters, straight_core
from die_checks import check_chip, region


@pytest.fixture
def library():
    return CellLibrary(load_technology("cornerstone_si220"), private=True)


@pytest.mark.parametrize(
    ("text", "most", "letters"),
    [
        ("psi[0]", 9, "psi[0]"),
        ("ψ[1]", 9, "psi[1]"),
        ("café\n光", 9, "cafe??"),
        ("a_very_long_name[12]", 9, "a_ve~[12]"),
        ("abc", 1, "~"),
        ("abc", 0, ""),
    ],
)
def test_text_becomes_short_ascii(text, most, letters):
    assert labels.plain(text, most) == letters


def test_every_character_keeps_the_rules(library):
    cell = library.new("letters")
    labels.write(library, cell, string.printable, db.Box(0, 0, 3_000_000, labels.SMALL_NM))
    library.add(cell, (99, 0), db.Box(0, 0, 3_000_000, labels.SMALL_NM))
    assert region(library, cell, "label").merged().count() > 90
    assert check_layout(library.kcl.layout, library.technology, any_outline=True) == []


def test_a_backslash_is_a_letter(library):
    cell = library.new("letters")
    labels.write(library, cell, r"a\nb\\", db.Box(0, 0, 200_000, labels.SMALL_NM))
    assert region(library, cell, "label").merged().count() == 6
    assert cell.kdb_cell.bbox().bottom >= 0


@pytest.mark.parametrize("die", ["half", "full", "fit"])
@pytest.mark.parametrize("text", ["W" * 5000, "../<script>\0\n=ψ光\ud800", " "], ids=["long", "odd", "blank"])
def test_any_name_is_safe(library, text, die):
    core = straight_core(library, 2, heaters(2))
    core.inputs[text] = core.inputs.pop("in[1]")
    check_chip(library, core, assemble(library, core, text, die))
