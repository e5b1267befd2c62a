import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import unitary_group

from apc_pdk.theory import mesh_factors, mesh_positions

MESHES = pytest.mark.parametrize("architecture", ["clements", "reck"])


def unitaries(n):
    rng = np.random.default_rng(n)
    diagonal = np.diag(np.exp(1j * rng.uniform(-3, 3, n)))
    noise = rng.normal(size=(n, n)) + 1j * rng.normal(size=(n, n))
    yield from (np.eye(n), -np.eye(n), np.eye(n)[::-1], np.eye(n)[rng.permutation(n)], diagonal)
    yield np.linalg.qr(noise)[0]
    yield np.fft.fft(np.eye(n)) / np.sqrt(n)
    for small in (1e-8, 1e-16, 1e-200):
        yield diagonal @ expm(small * (noise - noise.conj().T))


@MESHES
@pytest.mark.parametrize("n", [1, 2, 3, 4, 5, 8, 9, 64])
def test_the_units_multiply_back_to_the_matrix(n, architecture):
    for u in list(unitaries(n))[:: 5 if n == 64 else 1]:
        units, phases = mesh_factors(u, architecture)
        product = np.eye(n, dtype=complex)
        for top, unit in zip(mesh_positions(n, architecture), units, strict=True):
            assert np.abs(unit.conj().T @ unit - np.eye(2)).max() < 1e-14
            product[top : top + 2] = unit @ product[top : top + 2]
        assert np.abs(np.exp(1j * phases)[:, None] * product - u).max() < 1e-13


@pytest.mark.parametrize("n", [3, 4, 5, 8, 17])
def test_depth_and_count_are_the_published_ones(n):
    for architecture, expected in (("clements", n), ("reck", 2 * n - 3)):
        depth = [0] * n
        tops = mesh_positions(n, architecture)
        for top in tops:
            depth[top] = depth[top + 1] = max(depth[top : top + 2]) + 1
        assert (max(depth), len(tops)) == (expected, n * (n - 1) // 2)


@pytest.mark.parametrize("n", [3, 4, 7])
def test_every_splitting_ratio_is_the_one_that_phaseshift_finds(n):
    from phaseshift.clements_interferometer import clements_decomposition

    u = unitary_group.rvs(n, random_state=n)
    reference = clements_decomposition(u.copy())
    units, _ = mesh_factors(u, "clements")
    for rail in range(n - 1):
        ours = [abs(t[0, 0]) for top, t in zip(mesh_positions(n), units, strict=True) if top == rail]
        theirs = [abs(np.cos(cell.theta)) for cell in reference.circuit if cell.target[0] == rail]
        # phaseshift lists the factors as a product is written, the last one first.
        assert ours == pytest.approx(theirs[::-1], abs=1e-10)


def test_what_is_not_a_mesh_is_refused():
    with pytest.raises(ValueError, match="not unitary"):
        mesh_factors(np.diag([1, 0.5, 1]))
    with pytest.raises(ValueError, match="'bell'"):
        mesh_positions(4, "bell")
