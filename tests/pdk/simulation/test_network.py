from dataclasses import replace

import numpy as np
import pytest

from apc_pdk.errors import InputError
from apc_pdk.simulation import Netlist, Solver, compile_network
from apc_pdk.technology import load_technology
from netlists import Bench, every_device, mesh_bench, rails
from sax_reference import sax_transfer

ACTIVE = load_technology("reference_active")
LOSSLESS = ACTIVE.model_copy(
    update={
        "waveguide": ACTIVE.waveguide.model_copy(update={"loss_db_per_cm": 0, "bend_loss_db": 0}),
        "coupler": ACTIVE.coupler.model_copy(update={"loss_db": 0}),
    }
)
X, Y = rails("x", 2), rails("y", 2)
both_solvers = pytest.mark.parametrize("solver", [compile_network, Solver])


def mirror():
    """Light passes the same heater and coupler in both directions."""
    bench = Bench(2)
    upper, lower = bench.mix("directional", bench.source("x[0]"), bench.source("x[1]"))
    bench.link(bench.through("heater", upper, 0.4), lower)
    return bench


@pytest.mark.slow
@pytest.mark.parametrize(
    ("bench", "inputs", "outputs", "wavelength_nm"),
    [
        (every_device(), X + Y, X + Y, 1561.3),
        (mesh_bench(3, loop=True), rails("x", 3), rails("y", 3), 1550),
        (mirror(), X, X, 1540),
    ],
)
def test_sax_agrees(bench, inputs, outputs, wavelength_nm):
    reference = sax_transfer(bench.netlist, ACTIVE, bench.settings, inputs, outputs, wavelength_nm)
    assert np.linalg.norm(reference) > 0.3
    for leaking in ([], bench.netlist.named("crossing")):
        network = compile_network(bench.netlist, ACTIVE, inputs, outputs, leaking=leaking)
        assert np.abs(network.transfer(bench.settings, [wavelength_nm])[0] - reference).max() < 1e-9


@both_solvers
def test_an_mzi_has_its_closed_form(solver):
    bench = Bench()
    upper, lower = bench.mix("coupler", *map(bench.source, X))
    ends = bench.mix("coupler", bench.through("heater", upper, 0.9), bench.through("heater", lower, None))
    for end, name in zip(ends, Y, strict=True):
        bench.sink(end, name)
    common = 1j * np.exp(0.45j + 2j * np.pi * 2.38 * 365 / 1.55) * 10 ** (-(0.66 + 0.06) / 20)
    sine, cosine = np.sin(0.45), np.cos(0.45)
    expected = common * np.array([[sine, cosine], [cosine, -sine]])
    assert np.allclose(
        solver(bench.netlist, ACTIVE, X, Y).transfer(bench.settings), expected, atol=1e-11, rtol=0
    )


@both_solvers
def test_the_direction_of_links_is_ignored_and_backward_is_the_transpose(solver):
    bench = every_device()
    forward = solver(bench.netlist, ACTIVE, X, Y).transfer(bench.settings)
    turned = Netlist(bench.devices, tuple(replace(link, a=link.b, b=link.a) for link in bench.links))
    assert np.abs(forward - forward.T).max() > 0.05
    assert np.allclose(solver(turned, ACTIVE, X, Y).transfer(bench.settings), forward)
    assert np.allclose(solver(turned, ACTIVE, Y, X).transfer(bench.settings), forward.T)


def test_batches_equal_single_solutions():
    bench = mesh_bench(12, loop=True)
    network = compile_network(bench.netlist, LOSSLESS, rails("x", 12), rails("y", 12))
    wavelengths = np.linspace(1530, 1570, 101)
    spectrum = network.transfer(bench.settings, wavelengths)
    assert np.allclose(spectrum[50], network.transfer(bench.settings))
    assert np.allclose(spectrum[-1], network.transfer(bench.settings, 1570))
    assert np.allclose(network.transfers([{}, bench.settings]), [network.transfer({}), spectrum[50]])


@pytest.mark.parametrize("size", [1, 2, 5])
def test_the_spectral_radius_counts_one_round_trip(size):
    """A unitary between two couplers returns half of the amplitude."""
    bench = mesh_bench(size, loop=True)
    bench.links = [replace(link, straight_nm=0, bends=0) for link in bench.links]
    network = compile_network(bench.netlist, LOSSLESS, rails("x", size), rails("y", size))
    assert network.spectral_radius(bench.settings) == pytest.approx(0.5)
    assert len(network.sweep.cuts) == size


def test_a_loop_that_light_enters_twice_is_cut_once():
    bench = Bench()
    kept, first_spare = bench.mix("coupler", bench.source("x[0]"), None)
    kept, second_spare = bench.mix("coupler", kept, bench.source("x[1]"))
    bench.link(kept, (first_spare[0], "a1"))
    bench.sink(first_spare, "y[0]")
    bench.sink(second_spare, "y[1]")
    assert compile_network(bench.netlist, LOSSLESS, X, Y).spectral_radius({}) == pytest.approx(0.5)


def test_a_chip_without_loops_has_no_round_trip():
    bench = mesh_bench(4)
    network = compile_network(bench.netlist, LOSSLESS, rails("x", 4), rails("y", 4))
    matrix = network.transfer(bench.settings)
    assert np.allclose(matrix @ matrix.conj().T, np.eye(4))
    assert network.spectral_radius(bench.settings) == 0


def test_fields_times_responses_are_the_derivative():
    bench = every_device()
    network = compile_network(bench.netlist, ACTIVE, X, Y)
    values = network.values([bench.settings])
    gains, angles, sweep = network.gains(values), network.angles(values), network.sweep
    fields, responses = sweep.fields(gains, angles)[0], sweep.responses(gains, angles)[0]
    nudged = sweep.transfer(gains * (1 + 1e-7 * np.eye(len(gains))), angles)
    slopes = (nudged - network.transfer(bench.settings)) / 1e-7
    assert np.allclose(slopes, responses[:, :, None] * fields[:, None, :], atol=1e-6)


@both_solvers
def test_light_is_lost_at_a_broken_waveguide(solver):
    bench = mesh_bench(2)
    broken = Netlist(bench.devices, tuple(bench.links[:-1]))
    matrix = solver(broken, ACTIVE, X, Y).transfer(bench.settings)
    assert matrix[0].all() and not matrix[1].any()


@both_solvers
def test_mistakes_are_named(solver):
    bench = every_device()
    with pytest.raises(InputError, match=r"no port 'y\[2\]'"):
        solver(bench.netlist, ACTIVE, X, ["y[2]"]).transfer(bench.settings)
    with pytest.raises(InputError, match=r"amplifier.*no setting"):
        solver(bench.netlist, ACTIVE, X, Y).transfer({})
