import numpy as np
import pytest
from scipy.linalg import polar

from apc_pdk.theory import (
    classify,
    controlled,
    fan_in,
    fan_out,
    named_gate,
    nearest_unitary,
    rotation,
    self_phase_modulation,
    tensor_product,
)

F = np.array([[0.8, 0.3j], [-0.2, 0.5 + 0.4j]])
PSI, PHI = np.array([0.6, 0.8j]), np.array([1 - 1j, 0.25])


@pytest.mark.parametrize("length", [1, 3, 1e-200, 1e200])
def test_a_rotation_is_equation_2_for_an_axis_of_any_length(length):
    x, y, z = 2 / 7, -3 / 7, 6 / 7
    c, s = np.cos(0.55), np.sin(0.55)
    printed = np.array([[c - 1j * z * s, -(y + 1j * x) * s], [(y - 1j * x) * s, c + 1j * z * s]])
    assert rotation([length * x, length * y, length * z], 1.1, 0.3) == pytest.approx(np.exp(0.3j) * printed)


@pytest.mark.parametrize(
    ("name", "axis", "angle"),
    [
        ("I", [0, 0, 1], 0),
        ("X", [1, 0, 0], np.pi),
        ("Y", [0, 1, 0], np.pi),
        ("Z", [0, 0, 1], np.pi),
        ("H", [1, 0, 1], np.pi),
        ("S", [0, 0, 1], np.pi / 2),
        ("T", [0, 0, 1], np.pi / 4),
    ],
)
def test_each_named_gate_is_its_rotation_as_in_equation_2_2_12(name, axis, angle):
    assert np.abs(named_gate(name) - rotation(axis, angle, angle / 2)).max() < 1e-15


@pytest.mark.parametrize(
    ("matrix", "kind"),
    [
        ([[0, 1j], [1, 0]], "U"),
        ([[-1]], "U"),
        (np.fft.fft(np.eye(64)) / 8, "U"),
        (1.000001 * np.eye(2), "G"),
        ([[1, 1], [0, 1]], "G"),
        (1e-30 * F, "G"),
        (np.diag([1, 1e-11]), "G"),
        (1e30 * np.outer(PSI, PHI), "M"),
        ([[0, 1], [0, 0]], "M"),
        (np.zeros((3, 3)), "M"),
    ],
)
def test_classification_gives_the_narrowest_class_at_any_scale(matrix, kind):
    assert classify(matrix) == kind


def test_an_optically_controlled_gate_acts_only_when_every_control_is_1():
    for first, second in np.ndindex(2, 2):
        controls = np.eye(2)[[first, second]]
        expected = tensor_product(*controls, F @ PSI if first and second else PSI)
        assert controlled(F, 2) @ tensor_product(*controls, PSI) == pytest.approx(expected)


def test_fan_in_and_fan_out_are_equations_3_1_1_and_3_1_12():
    assert fan_in(2j, 3) @ [*PSI, *PHI] == pytest.approx([*(2j * (PSI + PHI)), *(3 * (PSI - PHI))])
    assert fan_out(2, 3) @ PSI == pytest.approx([*(2 * PSI), *(3 * PSI)])
    assert (classify(fan_in()), classify(fan_in(0.5**0.5, 0.5**0.5, dimension=3))) == ("G", "U")


def test_the_kerr_gate_is_the_conjugate_of_the_paper_s():
    printed = PSI.conj() * np.exp(-1j * 0.7 * np.array([0.36, 0.64]))
    assert self_phase_modulation(PSI, 0.7) == pytest.approx(printed.conj())


def test_the_nearest_unitary_is_the_polar_factor():
    assert nearest_unitary(F) == pytest.approx(polar(F)[0])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rotation([0, 0, 0], 1), "not all zero"),
        (lambda: named_gate("Q"), "choose from I, X"),
        (lambda: classify([[1, 2, 3]]), "square matrix"),
        (lambda: classify([[np.nan]]), "NaN"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
