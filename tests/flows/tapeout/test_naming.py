import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from apc_flows.tapeout.naming import institution_name, layout_stem, top_cell
from apc_pdk.errors import BuildError, InputError

TEXT = st.lists(st.integers(0, 0x3FF) | st.integers(0, 0x2FFFF), max_size=60).map(
    lambda c: "".join(map(chr, c))
)


def named(institution):
    return top_cell("Cell0_{institution}", institution_name(institution), 32)


@pytest.mark.parametrize(
    ("institution", "cell"),
    [
        ("University of Southampton", "Cell0_University_of_Southampton"),
        ("a" * 26, "Cell0_" + "a" * 26),
        ("  ETH\tZürich\n", "Cell0_ETH_Zurich"),
        ("Łódź Ærø Gießen", "Cell0_Lodz_Aero_Giessen"),
        ("King’s College", "Cell0_Kings_College"),
        ("Λ Lab", "Cell0_Lamda_Lab"),
        ("../../etc", "Cell0_etc"),
        ("<script>alert(1)</script>", "Cell0_script_alert_1_script"),
    ],
)
def test_the_top_cell_spells_out_the_institution(institution, cell):
    assert named(institution) == (cell, True)


@pytest.mark.parametrize(
    "pair", [("a" * 27, "a" * 28), ("東京大学", "京都大学"), ("Lab 東京", "Lab 京都"), ("..", "/")]
)
def test_names_that_lose_letters_stay_apart_and_say_so(pair):
    (first, whole), (second, _) = map(named, pair)
    assert first != second and not whole


@settings(derandomize=True, database=None, deadline=None, max_examples=100)
@given(TEXT, TEXT)
def test_any_names_give_a_short_plain_cell_and_file(institution, design):
    try:
        cell, _ = named(institution)
    except InputError:
        assert not institution.strip() or not institution.isprintable()
    else:
        assert re.fullmatch("Cell0_[A-Za-z0-9_]{1,26}", cell)
        assert re.fullmatch("[A-Za-z0-9_]{1,81}", layout_stem(cell, design))


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        (" \n", "empty"),
        ("a\x1b[2J", "control code"),
        ("Z\udcfcrich", "not UTF-8"),
        ("a" * 501, "limit is 500"),
    ],
)
def test_a_name_that_is_no_text_is_refused(typed, cause):
    with pytest.raises(InputError, match=cause):
        institution_name(typed)


@pytest.mark.parametrize(
    "pattern", ["../{institution}", "{name}", "a b", "x" * 27 + "{institution}", "x" * 33]
)
def test_a_technology_whose_pattern_names_no_cell_is_refused(pattern):
    with pytest.raises(BuildError, match=r"submission\.top_cell"):
        top_cell(pattern, "Lab", 32)
