"""The readiness table: its figures against sums made here, and each line on both sides of its limit."""

import csv
import json
import math

import numpy as np
import pytest
from scipy.stats import unitary_group

from apc_flows.build import build, share
from apc_flows.examples import find
from apc_flows.verify import verify
from apc_pdk import from_dict
from chips import chip, gate, readiness, stored_report
from released_files import RELEASES

pytestmark = pytest.mark.usefixtures("unpainted")
TOPICS = ["heat", "power", "light", "band", "package", "calibration"]


def warned(report):
    return {topic for topic, line in readiness(report).items() if line["status"] != "ok"}


def with_laboratory(folder, **figures):
    """The path of a technology that gives these figures, each with a source."""
    section = {key: {"value": value, "source": "our bench"} for key, value in figures.items()}
    (folder / "ours.yaml").write_text(json.dumps({"extends": "cornerstone_si220", "laboratory": section}))
    return str(folder / "ours.yaml")


def test_a_small_gate_is_ready_and_its_figures_are_those_of_its_files(built):
    report = stored_report(built("hadamard"))
    lines, metrics = readiness(report), report["metrics"]
    assert list(lines) == TOPICS and warned(report) == set()
    loss_db = -20 * math.log10(report["scale"]) + 2 * 6
    assert metrics["fibre_loss_db"] == pytest.approx(loss_db)
    # A Hadamard gate sends half of one input's light to each output.
    assert f"{10 - loss_db - 10 * math.log10(2):.1f} dBm" in lines["light"]["text"]
    with open(built("hadamard") / "settings.csv") as file:
        power_mw = sum(float(row["power_mw"]) for row in csv.DictReader(file))
    assert lines["power"]["text"].startswith(f"{power_mw:.0f} mW with these settings, and about 120 mW")
    assert f"{metrics['filament_rise_k']:.0f} K" in lines["heat"]["text"]
    assert "assumed" in lines["power"]["text"] and "laboratory.cooling_w" in report["assumptions"]


def test_the_summary_has_each_line_and_both_losses(apc, built):
    code, out, _ = apc("verify", built("feedback"))
    report = stored_report(built("feedback"))
    assert code == 0 and all(line["text"] in " ".join(out.split()) for line in report["readiness"])
    assert f"{report['metrics']['fibre_loss_db']:.2f} dB with the fibre couplers" in out


def test_toffoli_on_the_full_die_is_ready(tmp_path):
    (tmp_path / "toffoli.yaml").write_text("die: full\n" + find("toffoli").read_text())
    report = build(tmp_path / "toffoli.yaml", tmp_path, test_structures=False).report
    assert warned(report) == set() and "packaging template" in readiness(report)["package"]["text"]


@pytest.mark.slow
def test_a_16x16_passes_with_warnings_of_its_power_and_its_package(tmp_path):
    haar = unitary_group.rvs(16, random_state=1)
    report = chip(tmp_path, gate("U", matrix=haar), {"a": 16}, fibres="one_side").report
    assert warned(report) == {"power", "package"}
    assert "about 7.7 W" in readiness(report)["power"]["text"]
    assert "The template has 62 pads" in readiness(report)["package"]["text"]


def test_each_limit_is_the_laboratorys(tmp_path):
    poor = with_laboratory(tmp_path, cooling_w=0.1, detector_floor_dbm=-20, probes=4)
    report = chip(tmp_path, gate("H"), technology=poor, die="half").report
    assert warned(report) == {"power", "light", "package"}
    assert "assumed limit" not in readiness(report)["power"]["text"]
    assert "laboratory.cooling_w" not in report["assumptions"]
    assert "Try 'die: full'" in readiness(report)["package"]["text"]
    assert "package" not in warned(chip(tmp_path, gate("H"), technology=poor, die="full").report)


def test_a_weak_matrix_gives_little_light_whatever_its_scale(tmp_path):
    technology = with_laboratory(tmp_path, detector_floor_dbm=-45)
    sparse = gate("M", matrix=np.diag([1, 0, 0, 0, 0, 0]))
    report = chip(tmp_path, sparse, {"a": 6}, technology=technology, die="fit").report
    assert 10 - report["metrics"]["fibre_loss_db"] > -45 + 20 and "light" in warned(report)


@pytest.mark.parametrize(
    ("example", "topic", "words"),
    [
        ("feedback", "band", "Lock the laser"),
        ("combinational", "calibration", "source: on_chip"),
        ("time", "calibration", "no chip with an encoding"),
        ("kerr_ring", "calibration", "resonance is narrow"),
        ("feedback_gain", "package", "No foundry makes"),
    ],
)
def test_an_example_warns_of_what_stands_in_its_way(built, example, topic, words):
    line = readiness(stored_report(built(example)))[topic]
    assert line["status"] == "warning" and words in line["text"]


def test_three_rails_behind_one_laser_warn_of_calibration(tmp_path):
    keys = {"source": "on_chip", "measure": "coherent", "fibres": "one_side"}
    report = chip(tmp_path, gate("M", matrix=np.eye(3)), {"a": 3}, **keys).report
    assert "Behind one laser" in readiness(report)["calibration"]["text"]


def test_a_shared_die_sums_its_designs_power_and_pads(tmp_path):
    technology = with_laboratory(tmp_path, cooling_w=0.2, probes=9)
    designs = [
        from_dict({"name": name, "technology": technology, "inputs": "a", "outputs": "b", "gates": gate("H")})
        for name in ("first", "second")
    ]
    report = share(designs, "both", tmp_path, die="half", test_structures=False).report
    assert [line["topic"] for line in report["readiness"]] == TOPICS
    assert warned(report) == {"power", "package"} and "about 240 mW" in readiness(report)["power"]["text"]
    assert "8 fibre couplers" in readiness(report)["package"]["text"]
    assert not any("power" in warned(design) for design in report["designs"].values())


def test_a_shared_die_gives_the_light_of_its_lossiest_design(tmp_path):
    report = share(["hadamard", "m_gate"], "both", tmp_path, test_structures=False).report
    loss_db = report["designs"]["m_gate"]["metrics"]["fibre_loss_db"]
    assert readiness(report)["light"]["text"].startswith(f"In m_gate: {loss_db:.1f} dB")


def test_only_heat_fails_and_then_with_a_finding():
    result = verify(RELEASES / "12d3133/builds/nitride")
    assert [line["topic"] for line in result.report["readiness"] if line["status"] == "fail"] == ["heat"]
    assert not result.passed and [finding.rule for finding in result.findings] == ["heat"]


def test_a_chip_that_was_not_simulated_claims_no_light_and_no_band(apc, copy):
    damaged = copy()
    damaged.edit("design.yaml", "psi: 2", "other: 2")
    damaged.edit("design.yaml", "in: [psi]", "in: [other]")
    assert warned(damaged.verify(apc)) == {"light", "band"}
