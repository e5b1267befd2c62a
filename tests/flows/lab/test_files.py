import json
from dataclasses import replace

import numpy as np
import pytest

from apc_flows.lab.calibration.fitted_chips import calibration_json, read_calibration
from apc_flows.lab.calibration.plans import new_plan, read_plan, write_plan
from apc_flows.lab.identity import chip_id
from apc_pdk.calibration.fitting import Fit
from apc_pdk.calibration.readings import plan_readings
from apc_pdk.calibration.virtual import virtual_chip
from apc_pdk.errors import InputError
from apc_pdk.simulation import Netlist
from apc_pdk.technology import load_technology
from apc_pdk.variation.filaments import Wires
from apc_pdk.variation.hardware import compile_hardware
from netlists import every_device, rails

ACTIVE = load_technology("reference_active")


def hardware_of(netlist):
    return compile_hardware(netlist, ACTIVE, rails("x", 2), rails("y", 2))


NETLIST = every_device().netlist
HARDWARE = hardware_of(NETLIST)
OTHER = hardware_of(Netlist(NETLIST.devices, (replace(NETLIST.links[0], straight_nm=3), *NETLIST.links[1:])))
CHIP = replace(virtual_chip(HARDWARE, 0).model, wires=Wires(1.1, 0.4), by_voltage=True)
READINGS = virtual_chip(HARDWARE, 0).readings(plan_readings(HARDWARE, 6))


@pytest.fixture
def table(tmp_path):
    write_plan(tmp_path / "readings.csv", HARDWARE, READINGS)
    return tmp_path / "readings.csv"


def with_cell(table, column, text):
    rows = [line.split(",") for line in table.read_text(encoding="utf-8").splitlines()]
    rows[2][rows[0].index(column)] = text
    table.write_text("\n".join(map(",".join, rows)), encoding="utf-8")
    return table


def test_linear_readings_are_not_taken_for_decibels(table):
    with pytest.raises(InputError, match="Leave out --dbm"):
        read_plan(table, HARDWARE, decibels=True)


def test_a_chip_keeps_its_name_however_its_links_are_listed():
    turned = tuple(replace(link, a=link.b, b=link.a) for link in reversed(NETLIST.links))
    assert chip_id(hardware_of(Netlist(NETLIST.devices, turned))) == chip_id(HARDWARE) != chip_id(OTHER)


def test_a_plan_gives_heaters_in_mw_and_amplifiers_at_transparency(table):
    first = dict(zip(*(line.split(",") for line in table.read_text().splitlines()[:2]), strict=True))
    heater, amplifier = NETLIST.named("heater")[0], NETLIST.named("amplifier")[0]
    assert float(first[f"{heater}_mw"]) == pytest.approx(READINGS.drives[0, 0] * 30 / np.pi, abs=0.005)
    assert (first[f"{amplifier}_ma"], first["laser"], first["format"]) == ("8.0", "x[0]", "1")


@pytest.mark.parametrize(
    "saved",
    [
        str.encode,
        lambda text: text.upper().replace("\n", "\r\n").encode("utf-16"),
        lambda text: f"Tuesday's run\n\n{text}".replace(",", ";").replace(".", ",").encode("utf-8-sig"),
    ],
)
def test_readings_survive_a_spreadsheet(table, saved):
    table.write_bytes(saved(table.read_text()))
    readings, _ = read_plan(table, HARDWARE)
    assert np.allclose(readings.drives, READINGS.drives, atol=1e-3)
    assert np.allclose(readings.powers, READINGS.powers, rtol=1e-5, atol=0)
    assert readings.lit.tolist() == [0, 0, 0, 1, 1, 1]


OVERLOADS = ["9.9e37", "+9.90000000E+37", "9.91E37", "-9.9e37", "3.402823E+38", "99" + "0" * 36, "1e999"]
OVERLOADS += ["inf", "+INF", "-Inf", "NINF", "Infinity", "∞", "1.#INF", "NaN", "#N/A", "9.9E37 W"]
OVERLOADS += ["OVLD", "OL", "OVER", "Over Range", "overflow", "OVLD dBm", "-----"]


@pytest.mark.parametrize("decibels", [False, True])
def test_an_overload_is_a_missing_reading_with_a_note(table, decibels):
    if decibels:
        write_plan(table, HARDWARE, replace(READINGS, powers=10 * np.log10(READINGS.powers)))
    for text in ["", *OVERLOADS, *["409.96", "-999"] * decibels]:
        notes = []
        with_cell(table, "y[1]_reading", text)
        readings, _ = read_plan(table, HARDWARE, decibels=decibels, note=notes.append)
        assert np.argwhere(np.isnan(readings.powers)).tolist() == [[1, 1]], text
        assert np.allclose(readings.powers[0], READINGS.powers[0], rtol=1e-4, atol=0)
        assert ["y[1]_reading on line 3" in note for note in notes] == [True] * bool(text)


def test_a_large_count_is_a_reading(table):
    assert read_plan(with_cell(table, "y[1]_reading", "4e9"), HARDWARE)[0].powers[1, 1] == 4e9


@pytest.mark.parametrize(
    ("column", "text", "message"),
    [
        ("format", "2", "has format 2"),
        ("chip", "chip-0", "belongs to 'chip-0'"),
        ("laser", "x[2]", r"no input 'x\[2\]'"),
        ("y[0]_reading", "-23.5", "with --dbm"),
        ("y[0]_reading", "dark", r"column 'y\[0\]_reading', 'dark' cannot be read as a number"),
        (f"{NETLIST.named('heater')[0]}_mw", "31000", "outside 0 to 120"),
        (f"{NETLIST.named('heater')[0]}_mw", "", "cannot be read as a number"),
    ],
)
def test_a_bad_cell_is_named_with_its_line(table, column, text, message):
    with pytest.raises(InputError, match=rf"(?s)readings.csv:3: .*{message}"):
        read_plan(with_cell(table, column, text), HARDWARE)


def test_a_row_of_units_is_not_skipped_since_they_may_be_others(table):
    header, steps = table.read_text().split("\n", 1)
    table.write_text(f"{header}\n-,-,-,-,mA\n{steps}")
    with pytest.raises(InputError, match=r"(?s)csv:2: .*rows of units"):
        read_plan(table, HARDWARE)


def test_a_plan_belongs_to_its_chip_and_has_a_largest_size(table):
    fewer = compile_hardware(NETLIST, ACTIVE, rails("x", 2), ["x[0]"])
    with pytest.raises(InputError, match=r"no column 'x\[0\]_reading'"):
        read_plan(table, fewer)
    with pytest.raises(InputError, match="belongs to"):
        read_plan(table, OTHER)
    with pytest.raises(InputError, match="can hold"):
        new_plan(HARDWARE, 10**6)


def test_a_calibration_gives_back_the_chip(tmp_path):
    (tmp_path / "c.json").write_text(calibration_json(Fit(CHIP, 0.01, np.array([]))), encoding="utf-16")
    read = read_calibration(tmp_path / "c.json", HARDWARE)
    matrices = [chip.transfer(chip.values(READINGS.drives)) for chip in (read, CHIP)]
    assert np.allclose(*matrices, atol=1e-12) and np.allclose(read.port_db, CHIP.port_db)
    assert (read.wires, read.by_voltage) == (CHIP.wires, True) and CHIP.rise.any()
    with pytest.raises(InputError, match="belongs to"):
        read_calibration(tmp_path / "c.json", OTHER)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda found: found.update(format=2, guides=None), "has format 2"),
        (lambda found: found.pop("guides"), "not a calibration at guides"),
        (lambda found: found["heaters"].popitem(), "lacks the heater"),
        (lambda found: found["coupler_errors_rad"].update(extra=0), "unknown coupler 'extra'"),
        (lambda found: next(iter(found["heaters"].values())).update(pi_power_mw=0), "pi_power_mw"),
        (lambda found: found["guides"]["x[0]:a"].update(offset_rad=float("nan")), "offset_rad"),
    ],
)
def test_a_spoilt_calibration_is_refused(tmp_path, spoil, message):
    found = json.loads(calibration_json(Fit(CHIP, 0.01, np.array([]))))
    spoil(found)
    (tmp_path / "c.json").write_text(json.dumps(found))
    with pytest.raises(InputError, match=message):
        read_calibration(tmp_path / "c.json", HARDWARE)
