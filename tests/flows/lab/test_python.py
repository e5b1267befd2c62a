"""`apc_flows.lab` as a laboratory uses it."""

import json
from pathlib import Path

import numpy as np
import pytest

from apc_flows.lab import VirtualBench, calibrate, estimate_yield, settings
from apc_flows.lab.survey import survey_of
from apc_flows.verify import open_chip
from apc_pdk import BuildError, InputError
from chips import readiness, stored_report, table
from faulty_benches import interrupted
from other_chip import OtherChip

pytestmark = pytest.mark.usefixtures("apc")  # For its empty working folder.
FOURIER = np.exp(2j * np.pi * np.outer(range(4), range(4)) / 4) / 2


@pytest.mark.slow
@pytest.mark.parametrize(("drive", "most"), [("current", 60**0.5), ("voltage", 8.2)])
def test_a_chip_of_other_laws_is_calibrated_within_its_heaters_limits(apc, built, drive, most):
    folder, chip = built("fourier4"), OtherChip(built("fourier4"), 0, drive=drive, rise=0.1)
    calibration = calibrate(folder, chip.measure, drive=drive, progress=str)
    assert len(chip.asked) == 15 * 16 and 0.9 * most < max(chip.asked) <= most
    found = settings(folder, None, calibration)
    assert chip.fidelity(found, FOURIER) > 0.999 > 0.9 > chip.fidelity(settings(folder), FOURIER)
    assert f"apply the {drive}s" in " ".join(found["notes"])
    calibration.save("c.json")
    assert json.loads(apc("program", folder, "--calibration", "c.json", "--json")[1]) == found
    with pytest.raises(InputError, match="holds readings"):
        calibration.save(calibration.readings)


def test_an_interrupted_run_resumes_and_a_finished_one_is_kept_and_not_reused(apc, built):
    folder, lines, asked = built("u_gate"), [], []
    bench = VirtualBench(folder, 3)

    def measure(laser, currents_ma):
        asked.append((laser, *currents_ma.values()))
        return [10 * np.log10(abs(power)) for power in bench.measure(laser, currents_ma).values()]

    with pytest.raises(KeyboardInterrupt):
        calibrate(folder, interrupted(measure, 70), dbm=True, progress=str)
    (file,) = Path().iterdir()
    assert len(table(file)) == 70
    file.write_bytes(file.read_bytes() + b"71,1,chip")  # As a power cut leaves it.
    with pytest.raises(InputError, match="give the arguments that began it"):
        calibrate(folder, measure, seed=1)
    calibration = calibrate(folder, measure, dbm=True, progress=lines.append)
    assert len(asked) - 2 * 6 == len(set(asked)) == 200  # Six stored steps are checked, twice each.
    assert lines[0].startswith("Resuming at step 71")
    assert [row["step"] for row in table(calibration.readings) if row["resumed"]] == ["71"]
    assert bench.fidelity(settings(folder, "hadamard", calibration), "hadamard") > 0.999
    assert apc("calibrate", "fit", folder, calibration.readings, "--dbm")[0] == 0
    assert Path("calibration.json").read_text() == calibration.text

    with pytest.raises(KeyboardInterrupt):
        calibrate(folder, interrupted(measure, 1), progress=str)
    assert sorted(len(table(file)) for file in Path().glob("readings*")) == [1, 200]


def test_two_runs_at_once_keep_apart_and_no_other_file_is_written_to(built):
    folder = built("u_gate")

    def measure(laser, currents_ma):
        with pytest.raises(InputError, match="Another run"):
            calibrate(folder, print, readings=next(Path().iterdir()))
        with pytest.raises(KeyboardInterrupt):
            calibrate(folder, interrupted(lambda *_: [1, None], 2), progress=str)
        return {"phi[0]": "9.9e37", "phi[1]": np.float32(2)}

    with pytest.raises(KeyboardInterrupt):
        calibrate(folder, interrupted(measure, 1), progress=str)
    read = [
        [(row["phi[0]_reading"], row["phi[1]_reading"]) for row in table(f)] for f in sorted(Path().iterdir())
    ]
    assert read == [[("", "2.0")], [("1.0", "")] * 2]
    Path("notes.txt").write_text("mine")
    with pytest.raises(InputError, match="not a run of `calibrate`"):
        calibrate(folder, print, readings="notes.txt")
    assert Path("notes.txt").read_text() == "mine"


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (None, "returned None, not 2 readings"),
        ([1, 2, 3], "not 2 readings"),
        ({"phi[0]": 1}, r"no reading for 'phi\[1\]'"),
        ([1, "dark"], "cannot be read as a number"),
        ([-20, -31], "give dbm=True"),
    ],
)
def test_a_wrong_answer_of_measure_is_named_early(built, answer, message):
    with pytest.raises(InputError, match=message):
        calibrate(built("u_gate"), interrupted(lambda *_: answer, 25), progress=str)


@pytest.mark.slow
def test_swapped_bonds_are_named_by_their_pads(built):
    chip = OtherChip(built("fourier4"), 1)
    first, second = chip.pads[5], chip.pads[9]
    chip.pads[5], chip.pads[9] = second, first
    with pytest.raises(BuildError, match=rf"(?=.*pad {first})(?=.*pad {second}).*are swapped"):
        calibrate(built("fourier4"), chip.measure, progress=str)


def test_a_build_says_that_its_chip_cannot_be_calibrated(built):
    hidden, shown = (
        readiness(stored_report(built(name)))["calibration"] for name in ("combinational", "fourier4")
    )
    assert (hidden["status"], shown["status"]) == ("warning", "ok")
    assert "cannot calibrate" in hidden["text"] and "source: on_chip" in hidden["text"]
    with pytest.raises(BuildError, match="source: on_chip"):
        calibrate(built("combinational"), print)
    assert not list(Path().iterdir())


def test_yield_is_the_commands(apc, built):
    found = estimate_yield(built("u_gate"), "hadamard", samples=3, seed=2, only=["couplers"], jobs=1)
    options = "--samples 3 --seed 2 --only couplers --jobs 1 --json"
    assert found == json.loads(apc("yield", built("u_gate"), "hadamard", *options.split())[1])
    with pytest.raises(InputError, match="`samples` is 0"):
        estimate_yield(built("u_gate"), samples=0)


def test_the_surveyed_wires_are_those_that_were_routed(built):
    chip = open_chip(built("fourier4"))
    survey = survey_of(chip)
    assert survey.wire_ohm.diagonal() == pytest.approx(
        [chip.record.wire_ohm[n] for n in survey.driven], rel=0.1
    )
    assert np.allclose(survey.wire_ohm, survey.wire_ohm.T) and survey.wire_ohm[0, 1] > 0
