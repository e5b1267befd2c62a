"""The figures of report.json, against SAX on the netlist extracted from the GDS, and against the paper."""

import re
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.constants import c, h

from apc_flows.signoff.figures.reciprocity import symmetries
from apc_flows.verify import verify
from chips import matrix, stored_report
from sax_reference import sax_transfer


@cache
def solved(folder):
    """The chip, and a function that gives any block of SAX's S-matrix of it."""
    chip = verify(folder).built
    ports = [*chip.schematic.input_ports, *chip.schematic.output_ports, *chip.netlist.named("amplifier")]
    whole = sax_transfer(chip.netlist, chip.technology, chip.settings[0], ports, ports)
    return chip, lambda outs, ins: whole[np.ix_([*map(ports.index, outs)], [*map(ports.index, ins)])]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["feedback", "feedback_gain"])
def test_sax_gives_the_reported_matrix_in_both_directions(built, name):
    report, (_, sax) = stored_report(built(name)), solved(built(name))
    state, inputs, outputs = report["states"][0], report["inputs"], report["outputs"]
    assert np.abs(sax(outputs, inputs) - matrix(state["simulated"])).max() < 1e-9
    assert np.abs(sax(inputs, outputs) - matrix(state["backward"])).max() < 1e-9


def test_sax_finds_the_papers_formula_in_the_feedback_chip(built):
    m1, m2 = np.array([[0.8, 0.3j], [-0.2, 0.5 + 0.4j]]), np.array([[0.05, 0.07], [0.03j, -0.06]])
    report, (_, sax) = stored_report(built("feedback")), solved(built("feedback"))
    wanted = report["scale"] * np.linalg.inv(np.eye(2) - m1 @ m2) @ m1
    assert np.abs(sax(report["outputs"], report["inputs"]) - wanted).max() < 1e-9


@pytest.mark.parametrize(
    ("name", "symmetric"),
    [("u_gate", False), ("cnot", True), ("fan_in", True), ("fan_out", False), ("feedback_gain", False)],
)
def test_a_chip_is_reciprocal_and_only_as_symmetric_as_its_matrix(built, name, symmetric):
    report = stored_report(built(name))
    assert (report["reciprocal"], report["symmetric"]) == (True, symmetric)


def test_an_isolator_is_not_reciprocal_nor_is_a_conjugate():
    forward = np.array([[1, 2j], [3, 4]])
    assert symmetries(forward, 0 * forward) == {"reciprocal": False, "symmetric": False}
    assert symmetries(forward, forward.conj().T) == {"reciprocal": False, "symmetric": False}
    assert symmetries(forward, forward) == {"reciprocal": False, "symmetric": True}


def test_the_linear_range_ends_where_the_most_loaded_amplifier_is_compressed(built):
    report, (chip, sax) = stored_report(built("feedback_gain")), solved(built("feedback_gain"))
    names, figures = chip.netlist.named("amplifier"), report["amplifiers"]
    loads = {name: np.linalg.norm(sax([name], report["inputs"]), 2) ** 2 for name in names}
    # The gain falls by 3 dB at 9 dBm out, and so by 1 dB at a third of that power.
    assert figures["linear_input_mw"] == pytest.approx(10**0.9 / 3 / max(loads.values()), rel=1e-9)
    assert figures["linear_input_dbm"] == pytest.approx(10 * np.log10(figures["linear_input_mw"]))
    assert loads[figures["first_to_saturate"]] == pytest.approx(max(loads.values()), rel=1e-9)
    assert (report["scale"], figures["compression_db"]) == (1, 1)


def test_the_noise_is_every_amplifiers_carried_round_the_loop(built):
    report, (chip, sax) = stored_report(built("feedback_gain")), solved(built("feedback_gain"))
    names, figures = chip.netlist.named("amplifier"), report["amplifiers"]
    gains = 10 ** (np.array([chip.settings[0][name] for name in names]) / 10)
    emitted = np.maximum(10**0.6 * gains - 1, 0) * h * c / 1550e-9 / 2
    noise = np.abs(sax(report["outputs"], names)) ** 2 @ emitted
    assert [figures["noise_w_per_hz"][port] for port in report["outputs"]] == pytest.approx(noise, 1e-9, 0)
    assert figures["noise_dbm_in_0.1_nm"] == pytest.approx(10 * np.log10(noise.max() * 12.5e9 / 1e-3))


def test_an_amplifiers_row_gives_its_current_and_the_phase_of_its_gain(built):
    rows = [row.columns for row in solved(built("feedback_gain"))[0].drives if "gain_db" in row.columns]
    assert len(rows) >= 2
    for row in rows:
        assert row["current_ma"] == pytest.approx(8 + row["gain_db"] / 2)
        assert row["phase_rad"] == pytest.approx(-5 / 2 * np.log(10 ** (row["gain_db"] / 10)))


@pytest.mark.parametrize("name", ["feedback_gain", "kerr"])
def test_the_manual_names_every_key(built, name):
    page = (Path(__file__).parents[3] / "docs/reference/report.md").read_text(encoding="utf-8")
    report = stored_report(built(name))
    sections = [
        report,
        report["states"][0],
        *(report.get(k, {}) for k in ("metrics", "amplifiers", "nonlinear")),
    ]
    assert {key for section in sections for key in section} - set(re.findall(r"`([\w.]+)`", page)) == set()
