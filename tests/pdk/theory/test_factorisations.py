import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import unitary_group

from apc_pdk.theory import euler_zxz, euler_zyz, mostow_factors, pauli_coefficients, svd_factors

ONE, X, Y, Z = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def turn(axis, angle):
    return expm(-0.5j * angle * axis)


@pytest.mark.parametrize(("factorise", "axis"), [(euler_zyz, Y), (euler_zxz, X)])
def test_euler_angles_rebuild_the_gate_at_and_near_the_poles(factorise, axis):
    near = [turn(Z, 1) @ turn(Y, pole + d) @ turn(Z, 2) for pole in (0, np.pi) for d in (0, 1e-15, 1e-9)]
    for u in [ONE, -ONE, X, Y, Z, 1j * X, *near, *unitary_group.rvs(2, 30, random_state=1)]:
        phase, first, middle, last = factorise(u)
        rebuilt = np.exp(1j * phase) * turn(Z, last) @ turn(axis, middle) @ turn(Z, first)
        assert np.abs(rebuilt - u).max() < 1e-14
        assert 0 <= middle <= np.pi


@pytest.mark.parametrize("m", [0 * ONE, ONE, [[1, 2j], [0.5, 1j]], [[0, 1], [0, 0]], [[3j]], np.ones((3, 3))])
def test_svd_of_degenerate_matrices(m):
    u, s, vh = svd_factors(m)
    assert np.abs(u @ np.diag(s) @ vh - m).max() < 1e-14
    assert np.abs(u @ u.conj().T - np.eye(len(s))).max() < 1e-14


@pytest.mark.parametrize("n", [2, 3, 5])
def test_mostow_finds_the_exponents_that_the_gate_was_made_from(n):
    a, b = 0.4 * np.random.default_rng(n).normal(size=(2, n, n))
    a, b = a - a.T, b + b.T
    g = unitary_group.rvs(n, random_state=n) @ expm(1j * a) @ expm(b)
    u2h, lambda2, middle, lambda1, _ = mostow_factors(g)
    u1h = middle @ u2h
    assert np.abs(u2h.conj().T @ lambda2 @ u2h - expm(b)).max() < 1e-10
    assert np.abs(u1h.conj().T @ lambda1 @ u1h - expm(1j * a)).max() < 1e-10


def test_mostow_holds_at_degenerate_and_nearly_singular_gates():
    left, right = unitary_group.rvs(2, 2, random_state=3)
    hard = [left @ np.diag([1, small]) @ v for small in (1e-4, 1e-8, 1e-11) for v in (right, ONE)]
    for g in [ONE, -3 * X, Y, left, np.diag([2, 1j]), np.array([[1, 1], [0, 1]]), np.array([[2j]]), *hard]:
        factors = mostow_factors(g)
        assert np.abs(np.linalg.multi_dot(factors[::-1]) - g).max() < 1e-10
        assert all(np.abs(u @ u.conj().T - np.eye(len(g))).max() < 1e-14 for u in factors[::2])
        assert all(
            (np.diag(d).real > 0).all() and (np.diag(np.diag(d).real) == d).all() for d in factors[1::2]
        )
    with pytest.raises(ValueError, match="non-singular"):
        mostow_factors([[1, 2], [2, 4]])


def test_pauli_coefficients_are_the_weights_of_the_sum():
    assert pauli_coefficients(1j * ONE + 2 * X + (3 - 1j) * Y - 4 * Z) == (1j, 2, 3 - 1j, -4)
