"""S-parameters in dB, in degrees or as power alone. The truth is the closed form that each file holds."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io

import made_up_devices as made_up
from apc_pdk.devices.foundry_model import foundry_model
from apc_pdk.errors import InputError
from apc_pdk.technology import load_technology, technology_yaml
from apc_pdk.technology.data_inheritance import data_notes
from descriptions import one_gate
from made_up_devices import LIGHT_NM_HZ, SAMPLES_NM, technology_file

CASES = Path(__file__).parents[2] / "cases/device_data"
IN_ORDER = {"a0": 1, "a1": 2, "b0": 3, "b1": 4}
BETWEEN_NM = np.array([1500, 1517.37, 1550, 1599.99])
COUPLER = made_up.coupler(SAMPLES_NM)
GRATING_DB = -5 - ((SAMPLES_NM - 1548) / 16) ** 2


def decibels(values):
    return 20 * np.log10(abs(values))


def degrees(values):
    return np.angle(values, deg=True)


def unwrapped(values):
    return np.unwrap(np.angle(values))


def columns(forms, matrices=COUPLER, wavelengths_nm=SAMPLES_NM):
    """A table with light put into port 1, and a column for each name and function of `forms`."""
    entries = {
        name.format(f"{out + 1}1"): form(matrices[:, out, 0])
        for out in range(matrices.shape[1])
        for name, form in forms.items()
    }
    return pd.DataFrame({"wavelength_nm": wavelengths_nm} | entries)


@pytest.fixture
def load(tmp_path):
    """Gives a device's data and the notes on them, from a file, a table or a text."""

    def loaded(source, section="coupler", **keys):
        if not isinstance(source, Path):
            text = source if isinstance(source, str) else source.to_csv(index=False)
            (source := tmp_path / "data.csv").write_text(text, encoding="utf-8")
        technology = load_technology(technology_file(tmp_path, **{section: {"file": source, **keys}}))
        model = foundry_model(technology)
        return model.devices.get(section, model.fibre_coupler), " ".join(data_notes(technology))

    return loaded


def assert_is_the_coupler(found, note):
    device, notes = found
    assert device.matrices(BETWEEN_NM) == pytest.approx(made_up.coupler(BETWEEN_NM), abs=2e-5)
    assert note in notes and bool(note) == bool(notes), notes


def test_a_gratings_power_in_db_needs_no_phase(load):
    grating, notes = load(CASES / "grating_power_only.csv", "grating")
    assert grating.fibre_db(np.array([1500.0, 1550])) == pytest.approx([-14, -5.016], abs=1e-5) and not notes


@pytest.mark.parametrize(
    ("name", "amplitude", "phase_rad", "note"),
    [
        ("crossing_in_db.csv", 10 ** (-0.2 / 20), 3.7159, "read as dB"),
        ("crossing_in_degrees.csv", 0.97, np.radians(-147.1), "read as degrees"),
    ],
)
def test_a_crossing_in_other_units_is_read_in_them_with_a_note(load, name, amplitude, phase_rad, note):
    crossing, notes = load(CASES / name, "crossing", ports=IN_ORDER)
    assert crossing.given(np.array([1500.0]))[0, 2, 0] == pytest.approx(amplitude * np.exp(1j * phase_rad))
    assert note in notes and name in notes


@pytest.mark.parametrize(
    ("forms", "note"),
    [
        ({"s{}m": abs, "s{}a": np.angle}, ""),
        ({"s{}m": abs, "s{}a": lambda values: unwrapped(values) + 40 * np.pi}, ""),
        ({"s{}_db": decibels, "s{}_deg": degrees}, ""),
        ({"S{}(DB)": decibels, "S{}(DEG)": degrees}, ""),
        ({"S{} Log Mag(dB)": decibels, "S{} Phase(°)": degrees}, ""),
        ({"re:S{}": np.real, "im:S{}": np.imag}, ""),
        ({"|S{}|^2": lambda values: abs(values) ** 2, "angle(S{})": np.angle}, ""),
        ({"s{}_loss_db": lambda values: -decibels(values), "s{}_rad": unwrapped}, ""),
        ({"S{}": lambda values: values}, ""),
        ({"s{}m": abs, "s{}a": np.angle, "s{}_db": decibels, "s{}_db_error": lambda _: "n/a"}, ""),
        ({"s{}m": decibels, "s{}a": np.angle}, "read as dB"),
        ({"s{}_power": decibels, "s{}_phase": np.angle}, "read as dB"),
        ({"s{}_db": lambda values: -decibels(values), "s{}_rad": np.angle}, "read as losses"),
        ({"s{}m": abs, "s{}a": degrees}, "wrap round at 360"),
        ({"s{}m": abs, "s{}a": lambda values: degrees(values) % 360}, "wrap round at 360"),
        ({"s{}m": abs, "s{}a": lambda values: np.degrees(unwrapped(values))}, "read as degrees"),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, dict) else value,
)
def test_a_coupler_in_any_unit_is_the_same_coupler(load, forms, note):
    assert_is_the_coupler(load(columns(forms)), note)


def test_unwrapped_degrees_in_fine_steps_show_by_their_delay(load):
    fine_nm = np.linspace(1500, 1600, 1001)
    through = made_up.crossing(fine_nm)[:, 2, 0]
    phases = np.degrees(unwrapped(through))
    table = pd.DataFrame({"wl": fine_nm, "s31m": 0.9, "s31a": phases, "s42m": 0.9, "s42a": phases})
    crossing, notes = load(table, "crossing", ports=IN_ORDER)
    assert crossing.given(fine_nm)[:, 2, 0] == pytest.approx(through, abs=1e-5) and "times the" in notes


def test_constant_degrees_show_by_their_right_angle(load):
    text = "wavelength,s31m,s31a,s41m,s41a,s21m,s21a\n1.5,.68,3,.68,91,0,0\n1.6,.68,3,.68,91,0,0"
    coupler, notes = load(text)
    found = coupler.given(np.array([1550.0]))[0]
    assert degrees(found[3, 0] / found[2, 0]) == pytest.approx(88, abs=1e-4) and "degrees" in notes


@pytest.mark.parametrize("name", ["data.xlsx", "data.npz", "data.mat", "data.txt", "data.tsv"])
def test_named_columns_are_read_from_any_format(load, name, tmp_path):
    table, file = columns({"s{}_db": decibels, "s{}_deg": degrees}), tmp_path / name
    arrays = {column: table[column].to_numpy() for column in table}
    in_thz = table.assign(wavelength_nm=LIGHT_NM_HZ / 1e12 / SAMPLES_NM)
    {
        "data.xlsx": lambda: table.to_excel(file),
        "data.npz": lambda: np.savez(file, operator="Ann", **arrays),
        "data.mat": lambda: scipy.io.savemat(file, arrays | {"operator": "Ann"}),
        "data.txt": lambda: np.savetxt(file, table, header=" ".join(table)),
        "data.tsv": lambda: in_thz.rename(columns={"wavelength_nm": "Frequency (THz)"}).to_csv(
            file, sep="\t"
        ),
    }[name]()
    assert_is_the_coupler(load(file), "")


@pytest.mark.parametrize(
    "arrays",
    [
        {"f": LIGHT_NM_HZ / SAMPLES_NM, "s": COUPLER},
        {"wavelengths": SAMPLES_NM, "s_real": COUPLER.real, "s_imag": COUPLER.imag},
        {"lambda": SAMPLES_NM * 1e-9, "S": np.moveaxis(COUPLER, 0, 2)},
        {"freq": LIGHT_NM_HZ / SAMPLES_NM, "S_dB": decibels(COUPLER), "S_deg": degrees(COUPLER)},
    ],
    ids=" ".join,
)
def test_a_stack_of_matrices_is_read_whole_or_in_halves(load, arrays, tmp_path):
    np.savez(tmp_path / "data.npz", **arrays)
    scipy.io.savemat(tmp_path / "data.mat", arrays)
    for name in ("data.npz", "data.mat"):
        assert_is_the_coupler(load(tmp_path / name), "")


@pytest.mark.parametrize(
    ("size", "angle", "note"), [(decibels, degrees, "read as dB"), (abs, np.angle, "read as radians")]
)
def test_touchstone_whose_option_line_is_wrong(load, size, angle, note, tmp_path):
    halves = np.stack([size(COUPLER), angle(COUPLER)], axis=-1).reshape(len(SAMPLES_NM), -1)
    np.savetxt(file := tmp_path / "data.s4p", np.c_[LIGHT_NM_HZ / SAMPLES_NM, halves], header="Hz S MA R 50")
    assert_is_the_coupler(load(file), note)


def test_small_angles_in_touchstone_stay_degrees(load, tmp_path):
    noise = np.radians(np.random.default_rng(1).uniform(-3, 3, len(SAMPLES_NM)))
    given = abs(made_up.crossing(SAMPLES_NM)) * np.exp(1j * noise)[:, None, None]
    crossing, notes = load(made_up.touchstone(tmp_path / "data", SAMPLES_NM, given, form="ma"), "crossing")
    assert crossing.given(SAMPLES_NM) == pytest.approx(given.conj(), abs=1e-5) and not notes


def test_lumericals_text_in_db_and_degrees(load, tmp_path):
    lines = []
    for out, into, values in made_up.entries(COUPLER):
        lines += [f"('port {out + 1}','TE',1,'port {into + 1}',1,'transmission')", f"({len(values)},3)"]
        rows = zip(LIGHT_NM_HZ / SAMPLES_NM, decibels(values), degrees(values), strict=True)
        lines += [" ".join(map(str, row)) for row in rows]
    (file := tmp_path / "data.sparam").write_text("\n".join(lines))
    assert_is_the_coupler(found := load(file), "read as dB")
    assert "read as degrees" in found[1]


@pytest.mark.parametrize(
    ("header", "values", "note"),
    [
        ("Wavelength (nm),Transmission (dB)", GRATING_DB, ""),
        ("lambda,IL [dB]", -GRATING_DB, ""),
        ("wl,efficiency (%)", 100 * 10 ** (GRATING_DB / 10), ""),
        ("Wavelength,Power\nnm,dB", GRATING_DB, ""),
        ("!Network analyser\n!Date: 2 May\nBEGIN\nwavelength,S12(DB)", GRATING_DB, ""),
        ("wavelength,transmission", 10 ** (GRATING_DB / 10), "read as a power"),
        ("wavelength,transmission", GRATING_DB, "read as dB"),
        ("wavelength,s21", GRATING_DB, "read as dB"),
        ("wavelength,s21", 10 ** (GRATING_DB / 20), "read as an amplitude"),
        ("wavelength,s21_db", -GRATING_DB, "read as losses"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_gratings_spectrum_as_instruments_head_it(load, header, values, note):
    rows = "".join(f"\n{nm},{value}" for nm, value in zip(SAMPLES_NM, values, strict=True))
    grating, notes = load(header + rows, "grating", ports={"a": 1, "fibre": 2})
    assert grating.fibre_db(SAMPLES_NM) == pytest.approx(GRATING_DB, abs=1e-4)
    assert note in notes and bool(note) == bool(notes), notes


def test_numbers_may_be_typeset(load):
    grating = load("wavelength;s21_db\n1 500;−7,5\n１６００;－５", "grating")[0]
    assert grating.fibre_db(np.array([1500.0, 1600])) == pytest.approx([-7.5, -5], abs=1e-5)


def test_a_couplers_powers_get_the_nominal_phases_and_stay_passive(load):
    """With the phase 0 throughout, it would give out twice what is put in."""
    coupler, notes = load(columns({"s{}_db": decibels}))
    found = coupler.matrices(SAMPLES_NM)
    assert abs(found) == pytest.approx(abs(COUPLER), abs=1e-6)
    assert degrees(found[:, 3, 0] / found[:, 2, 0]) == pytest.approx(90, abs=1e-4)
    assert "nominal model" in notes and coupler.lacking_path_um > 300


def test_crosstalk_without_phases_does_not_make_a_good_crossing_active(load):
    rows = "".join(f"\n{nm},-30,-28,-0.05,-28" for nm in (1500, 1600))
    crossing = load("wavelength,s11_db,s21_db,s31_db,s41_db" + rows, "crossing")[0]
    assert decibels(crossing.matrices(BETWEEN_NM)[0, :, 0]) == pytest.approx([-30, -28, -0.05, -28], abs=1e-4)


def test_powers_in_a_column_of_amplitudes_get_a_note(load):
    assert "as if powers" in load(columns({"s{}m": lambda values: abs(values) ** 2, "s{}a": np.angle}))[1]
    pair = pd.DataFrame({"wavelength": SAMPLES_NM, "s21_db": 2 * GRATING_DB})
    assert "two devices" in load(pair, "grating")[1]


@pytest.mark.parametrize(
    ("section", "header", "row", "phrase"),
    [
        ("crossing", "s31m,s31a,s42m,s42a", "0.2,0,0.2,0", "seems to hold losses in dB"),
        ("crossing", "s31_re,s42_re", "0.9,0.9", "two parts"),
        ("grating", "s21m,s21a", "5.5,0", "s21_loss_db"),
        ("grating", "Power (dBm)", "-12", "detector's power"),
        ("grating", "power_mW", "0.2", "detector's power"),
        ("grating", "channel 1 (dB),channel 2 (dB)", "-5,-40", "more than one column"),
        ("grating", "s21_db", "x", "In the column 's21_db': 'x' is not a number"),
        ("grating", "counts", "5", "s21_db"),
    ],
)
def test_what_cannot_be_read_rightly_is_refused_with_its_cause(load, section, header, row, phrase):
    with pytest.raises(InputError) as caught:
        load(f"wavelength,{header}\n1500,{row}\n1600,{row}", section)
    assert phrase in str(caught.value)


def test_the_notes_stay_with_a_copy_and_are_shown_where_the_data_are_used(apc, tmp_path):
    file = technology_file(tmp_path, coupler={"file": "data.csv"})
    columns({"s{}m": decibels, "s{}a": np.angle}).to_csv(tmp_path / "data.csv")
    (tmp_path / "copy.yaml").write_text(technology_yaml(load_technology(file)), encoding="utf-8")
    (tmp_path / "data.csv").unlink()
    note = "In data.csv, the magnitudes were read as dB, since they are negative."
    assert data_notes(load_technology(tmp_path / "copy.yaml")) == [note]
    assert note in apc("technology", "check", "copy.yaml")[1]


@pytest.mark.slow
def test_a_chip_is_simulated_with_a_laboratorys_powers(apc, tmp_path):
    keys = {"file": "data.csv"}, {"file": CASES / "grating_power_only.csv"}
    technology_file(tmp_path, coupler=keys[0], grating=keys[1])
    columns({"s{}_db": decibels}).to_csv(tmp_path / "data.csv")
    (tmp_path / "hadamard.yaml").write_text(one_gate("type: H", "technology: measured.yaml"))
    assert apc("build", "hadamard.yaml", "--no-test-structures")[0] == 0
    assert apc("verify", "gds_out/hadamard")[0] == 0
    code, out, _ = apc("simulate", "gds_out/hadamard", "--model", "foundry", "--wavelengths", "1540:1560:3")
    assert code == 0 and "In data.csv, there are no phases" in out
