import cmath
from contextlib import suppress
from math import pi

import pytest
from hypothesis import given
from hypothesis import strategies as st

from apc_pdk.description.writer import number_text
from apc_pdk.errors import InputError, Place
from apc_pdk.files import parse_number, parse_real
from descriptions import QUICK, assert_refused

SPELLINGS = [
    (0.5, ["0.5", ".5", "+5e-1", "5E-1", "1/2", "2^-1", "2**-1", "cos(60deg)", "5 e -1", "０．５"]),
    (-0.5, ["−0.5", "–0.5", "- 0.5", "-\xa00.5", "-1/2"]),
    (1 - 2j, ["1-2j", "1 - 2i", "(1-2j)", "1+-2j", "1-2*I", "-2i+1", "1 − 2 i", " (1.0e+00-2.0e+00j) "]),
    (1j, ["i", "j", "sqrt(-1)", "exp(i pi/2)", "e^(i*π/2)", "exp(i*90°)"]),
    (0.5**0.5, ["1/sqrt(2)", "1/√2", "√2/2", "np.sqrt(0.5)", "SQRT(2)/2"]),
    (0.75 * pi, ["3pi/4", "3π/4", "3×Pi÷4", "135deg", "135 degrees", "135°", "3*pi/4 rad"]),
    (-4, ["-2^2", "2-3*2", "-16/2/2", "1-2-3", "2e^0-6"]),
    (512, ["2^3^2"]),
    (10, ["010"]),
    (12345.678901, ["12 345.678 901", "12\u202f345.678901"]),
]
REFUSED = {
    "1,5": "comma may mark decimals or thousands",
    "1/2i": "above or below the division",
    "1/2pi": "above or below the division",
    "e^i pi": "may or may not belong to the power",
    "1 2": "nothing joins '2'",
    "0.5.1": "nothing joins",
    "1e": "exponent is missing",
    "1.5e-": "exponent is missing",
    "sqr(2)": "Did you mean 'sqrt'?",
    "cos 1": "cos needs brackets",
    "(1": "not closed",
    "1)": "not expected",
    "0.25-": "a value is missing",
    "10²": "not expected",
    "0x10": "'x' is not known",
    "abs(1)": "'abs' is not known",
    "1/0": "divides by zero",
    **dict.fromkeys(["nan", ".NaN", "-.inf", "Infinity", "1+infj", "∞"], "not finite"),
    **dict.fromkeys(["1e999", "1/1e999", "9^9^9^9", "exp(1000)", "2e12"], "limit of 1e+12"),
    "1+" * 100 + "1": "limit of 200 characters",
    "(" * 21 + "1" + ")" * 21: "limit of 20",
}


@pytest.mark.parametrize(("value", "texts"), SPELLINGS)
def test_each_spelling_gives_its_value(value, texts):
    assert {text: parse_number(text) for text in texts} == pytest.approx(dict.fromkeys(texts, value), 1e-15)


@pytest.mark.parametrize("text", REFUSED)
def test_what_is_ambiguous_or_not_finite_is_refused_with_its_cause(text):
    assert_refused(lambda: parse_number(text, Place("f", 3)), 3, text[:20], REFUSED[text])


def test_a_real_number_may_carry_only_rounding_in_its_imaginary_part():
    assert parse_real("exp(i*pi)") == -1
    assert_refused(lambda: parse_real("1+1e-9i", Place("f", 3)), 3, "must be a real number")


@QUICK
@given(st.complex_numbers(max_magnitude=1e11))
def test_a_written_number_reads_back_bit_for_bit(value):
    assert repr(parse_number(number_text(value))) == repr(value)


TOKENS = st.sampled_from([*"019.+-*/^() iejπ°√,", "pi", "sqrt", "exp(", "atan(", "acos(", "deg", "1e308"])


@QUICK
@given(st.lists(st.text() | st.lists(TOKENS, max_size=12).map("".join), min_size=8, max_size=8))
def test_any_text_gives_a_finite_number_or_our_error(texts):
    for text in texts:
        with suppress(InputError):
            assert cmath.isfinite(parse_number(text))
