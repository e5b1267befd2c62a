import numpy as np
import pytest

from apc_pdk.theory import Bloch, bloch, cartesian_product, power, rotation, tensor_product

PAULIS = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
ANBITS = np.random.default_rng(0).normal(size=(20, 2, 2)) @ [1, 1j]


@pytest.mark.parametrize(
    ("anbit", "point"),
    [([2, 0], (0, 0, 2)), ([0, 3j], (0, 0, -3)), ([1, 1], (2**0.5, 0, 0)), ([1, -1j], (0, -(2**0.5), 0))],
)
def test_the_basis_anbits_lie_on_the_axes(anbit, point):
    assert bloch(anbit).point == pytest.approx(point, abs=1e-15)


def test_the_point_is_the_stokes_vector_at_the_root_of_the_power():
    for anbit in ANBITS:
        stokes = (anbit.conj() @ PAULIS @ anbit).real
        assert power(anbit) == pytest.approx(np.linalg.norm(stokes))
        assert bloch(anbit).point == pytest.approx(stokes / power(anbit) ** 0.5)


def test_coordinates_give_the_anbit_back_also_at_the_poles_and_in_the_dark():
    for anbit in [*ANBITS, [0, 0], [-1, 0], [0, -2j], [1, 1 - 1e-20j], [1e-200, 1e-200j]]:
        coordinates = bloch(anbit)
        assert np.abs(coordinates.anbit - anbit).max() <= 1e-15 * coordinates.radius
        assert 0 <= coordinates.theta <= np.pi
        assert 0 <= coordinates.phi < 2 * np.pi


def test_a_rotation_about_z_turns_the_differential_phase_forward():
    turned = bloch(rotation([0, 0, 1], 0.4) @ Bloch(2, 1, 0.3).anbit)
    assert turned[:3] == pytest.approx((2, 1, 0.7))


def test_tensor_products_multiply_and_cartesian_products_add():
    assert tensor_product([1, 2j], [3, 5]).tolist() == [3, 5, 6j, 10j]
    assert tensor_product([0, 1], [0, 1], [1, 0]).tolist() == np.eye(8)[0b110].tolist()
    assert cartesian_product([1, 2j], [3], [4, 5]).tolist() == [1, 2j, 3, 4, 5]


def test_what_is_not_an_anbit_is_refused():
    with pytest.raises(ValueError, match="2 amplitudes, not 3"):
        bloch([1, 0, 0])
    with pytest.raises(ValueError, match=r"shape \(2, 2\)"):
        power(np.eye(2))
