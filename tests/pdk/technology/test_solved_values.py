"""Couplers against the mode solver, bend loss against the radius, and the limits of Kerr gates."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

from apc_flows.signoff.figures.width_errors import coupler_splits, split_notes
from apc_pdk import from_dict, load_technology
from apc_pdk.description.kerr_gates import kerr_effects
from apc_pdk.devices import DIRECTIONAL, LONG_COUPLER, RING, Device
from apc_pdk.devices.ring import round_trip_db, round_trip_nm
from apc_pdk.encodings.mode_solver import guided_modes
from apc_pdk.simulation.netlist import Netlist
from apc_pdk.synthesis.kerr_limits import kerr_limits, kerr_notes
from apc_pdk.theory import ring_bistability
from chips import gate, stored_report
from kerr_forms import absorbed_folds

CORES = {
    "cornerstone_si220": (0.22, (3.476, 1.444)),
    "cornerstone_si220_oband": (0.22, (3.503, 1.447)),
    "cornerstone_sin300": (0.3, (1.996, 1.444)),
}
SILICON, NITRIDE = load_technology("cornerstone_si220"), load_technology("cornerstone_sin300")


def solved_rad_per_um(name, gap_um, error_um=0.0):
    waveguide = load_technology(name).waveguide
    width, gap, wavelength = waveguide.width_um + error_um, gap_um - error_um, waveguide.wavelength_nm / 1000
    even, odd = guided_modes([(-gap - width, -gap), (0, width)], *CORES[name], wavelength, 2)
    return math.pi * (even.neff - odd.neff) / wavelength


def extending(folder, base, text):
    (path := folder / "mine.yaml").write_text(f"extends: {base}\n{text}\n", "utf-8")
    return load_technology(path)


def circuit_of(kind, **keys):
    return from_dict({"inputs": ["a"], "outputs": ["b"], "gates": gate(kind, **keys)})


@pytest.mark.slow
@pytest.mark.parametrize("name", CORES)
@pytest.mark.parametrize("gaps", [1, 2.5])
def test_a_coupler_and_its_width_error_agree_with_the_mode_solver(name, gaps):
    """The shipped lengths are from finite elements, and this solver has finite differences."""
    technology = load_technology(name)
    gap_um = gaps * technology.directional_coupler.min_gap_um
    drawn, *made = (solved_rad_per_um(name, gap_um, error_um) for error_um in (0, -0.01, 0.01))
    modelled = DIRECTIONAL.rad_per_um(technology, round(1000 * gap_um))
    assert modelled == pytest.approx(drawn, rel=0.01 if gaps == 1 else 0.06), (
        "decay_um has two or three figures"
    )
    length_um = math.pi / 4 / modelled - technology.directional_coupler.bend_length_um
    device = Device(DIRECTIONAL.kind, round(1000 * length_um), round(1000 * gap_um))
    split = coupler_splits(technology, Netlist({"c": device}, ()))["c"]
    expected = [math.sin(math.pi / 4 * strength / drawn) ** 2 for strength in made]
    assert [split["narrower"], split["wider"]] == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize(
    ("name", "cross_um", "decay_um", "share"),
    [
        ("cornerstone_si220", 30, 0.13, 0.73),
        ("cornerstone_si220_oband", 50, 0.1, 0.41),
        ("cornerstone_sin300", 40, 0.36, 0.52),
    ],
)
def test_a_kerr_coupler_cut_by_the_old_model_crosses_what_finite_elements_give(
    name, cross_um, decay_um, share
):
    today = load_technology(name)
    model = today.directional_coupler.model_copy(update={"cross_length_um": cross_um, "decay_um": decay_um})
    device = LONG_COUPLER.cut(today.model_copy(update={"directional_coupler": model}), 3000, 1)
    assert LONG_COUPLER.crossed(today, device) == pytest.approx(share, abs=0.03)


@pytest.mark.slow
def test_reports_give_the_width_errors(built):
    report = stored_report(built("u_minimal"))
    (split,) = report["coupler_splits"].values()
    assert split["drawn"] == pytest.approx(5 / 9 * math.sin(math.radians(35)) ** 2)
    assert (split["narrower"] - split["drawn"]) * (split["wider"] - split["drawn"]) < 0
    assert any("10 nm narrower" in note for note in report["notes"])
    for converter in stored_report(built("mode"))["converters"]:
        assert 0.71 <= converter["converted_if_narrower"] <= converter["converted_if_wider"] <= 0.76


def test_a_width_error_that_is_not_known_is_said_not_to_be(tmp_path):
    technology = extending(tmp_path, "cornerstone_si220", "directional_coupler: {decay_change_per_nm: null}")
    splits = coupler_splits(technology, Netlist({"c": Device(DIRECTIONAL.kind, 9000, 250)}, ()))
    assert splits["c"]["wider"] is None and "not known" in split_notes(splits)[0]


@pytest.mark.parametrize(("radius_um", "bend_db"), [(30, 0.109), (80, 0.023), (200, 0.0053)])
def test_a_nitride_rings_bends_lose_what_their_radius_gives(radius_um, bend_db):
    """The first two are the foundry's simulated losses."""
    ring = RING.cut(NITRIDE, radius_um, 0.05)
    expected_db = 0.6e-7 * round_trip_nm(ring) + 4 * bend_db
    assert round_trip_db(NITRIDE, ring) == pytest.approx(expected_db, rel=0.01)
    parts = RING.assembly(NITRIDE, ring).parts.values()
    assert sum(part.type.loss_db(NITRIDE, part) for part in parts) == pytest.approx(expected_db, rel=0.01)


def test_a_file_that_changes_the_radius_gets_its_loss_unless_it_gives_one(tmp_path):
    text = "lane_pitch_um: {value: 410, assumed: room}\nwaveguide:\n  radius_um: {value: 80, assumed: wider}"
    wider = extending(tmp_path, "cornerstone_sin300", text)
    assert wider.waveguide.bend_loss_db == pytest.approx(0.023, rel=0.01)
    assert "scaled from a radius of 30" in wider.assumptions["waveguide.bend_loss_db"]
    given = extending(
        tmp_path, "cornerstone_sin300", f"{text}\n  bend_loss_db: {{value: 0.05, source: run 7}}"
    )
    assert given.waveguide.bend_loss_db == 0.05
    assert load_technology("cornerstone_sin300").waveguide.bend_loss_db == 0.109


@pytest.mark.parametrize(("detuning", "folds"), [(-0.06, 0), (-0.1, 0), (-0.12, 2), (-0.3, 2)])
def test_a_ring_with_two_photon_absorption_folds_where_a_round_trip_does(detuning, folds):
    ring = 0.032, 0.05, detuning, 0.0867
    expected, found = absorbed_folds(*ring, absorption=0.2), ring_bistability(*ring, absorption=0.2)
    assert len(expected) == folds
    assert found == pytest.approx(expected, rel=1e-4) if folds else found[0] > 100


def test_a_ring_that_absorption_damps_is_never_bistable():
    assert ring_bistability(1, 0.5, -0.1, absorption=0.5) == (math.inf, math.inf)


def carrier_rad_per_m(watts, lifetime_s=1e-9):
    """In silicon's own figures: 0.7 cm/GW over 0.07 µm², and 5.3e-21 cm³ for each pair."""
    per_cm3 = lifetime_s * 0.7e-9 * (watts / 0.07e-8) ** 2 / (2 * 0.8 * 1.602e-19)
    return math.tau / 1.55e-6 * 5.3e-21 * per_cm3


@pytest.mark.parametrize("lifetime_ns", [1, 0.05])
def test_free_carriers_equal_the_kerr_phase_of_a_spiral_where_the_report_says(tmp_path, lifetime_ns):
    text = f"variation: {{carrier_lifetime_ns: {{value: {lifetime_ns}, assumed: ours}}}}"
    technology, circuit = extending(tmp_path, "cornerstone_si220", text), circuit_of("SPM", length_um=10_000)

    def net_phase(watts):
        def at(z_m):
            power = watts * 10 ** (-30 * z_m)
            return 250 * power - carrier_rad_per_m(power, lifetime_ns * 1e-9)

        return quad(at, 0, 0.01)[0]

    limits = kerr_limits(circuit, technology, kerr_effects(circuit, technology))
    assert limits["free_carrier_mw"]["g"] == pytest.approx(1000 * brentq(net_phase, 1e-5, 1), rel=0.005)
    assert (net_phase(0.01) < 0) == (lifetime_ns == 1)
    assert any(f"if they last {lifetime_ns} ns" in note for note in kerr_notes(circuit, technology, {}))


def test_a_ring_reaches_that_power_sooner_by_its_build_up():
    circuit = circuit_of("KERR_RING", radius_um=20, coupling=0.05, detuning=-0.1)
    limits = kerr_limits(circuit, SILICON, kerr_effects(circuit, SILICON))
    trip = 0.95**0.5 * 10 ** (-limits["loss_db"]["g"] / 20) * np.exp(-0.1j)
    inside_w = limits["free_carrier_mw"]["g"] / 1000 * abs(0.05**0.5 * sum(trip ** np.arange(2000))) ** 2
    assert carrier_rad_per_m(inside_w) == pytest.approx(250 * inside_w, rel=0.02)


def test_nitride_has_no_free_carriers_and_an_unknown_process_says_that_it_does_not_know(tmp_path):
    circuit = circuit_of("SPM", length_um=1000)
    assert not any("carriers" in note for note in kerr_notes(circuit, NITRIDE, {}))
    other = extending(
        tmp_path, "cornerstone_si220", "foundry: Another\nvariation: {carrier_lifetime_ns: null}"
    )
    assert any("lacks variation.carrier_lifetime_ns" in note for note in kerr_notes(circuit, other, {}))


def test_a_bends_sax_model_follows_its_radius():
    from apc_components.cells.sax_models import models

    through = models("cornerstone_sin300")["bend"](radius=80.0)["o1", "o2"]
    assert -20 * math.log10(abs(through)) == pytest.approx(0.023 + 0.6e-4 * 40 * math.pi, rel=0.01)
