"""What the sign-off sheet says of readiness, loss, loaded wires and voltages."""

import json
import math
import re
from html import unescape
from pathlib import Path

import pytest

from apc_flows.build import share
from apc_flows.tapeout import tapeout
from chips import stored_report, table
from simulating import build_text

pytestmark = pytest.mark.usefixtures("unpainted")
TOPICS = ["heat", "power", "light", "band", "package", "calibration"]
HADAMARD = "inputs: [a]\noutputs: [b]\ngates: {h: {type: H, in: a, out: b}}\n"


def signed(folder, out):
    """The record of a folder's package, and the text of its sheet."""
    tapeout(folder, "Lab", out)
    body = (out / "signoff.html").read_text(encoding="utf-8").partition("<body>")[2]
    text = unescape(re.sub("<[^>]+>", " ", re.sub("</?code>", "", body)))
    return json.loads((out / "signoff.json").read_text()), " ".join(text.split())


def test_the_sheet_has_both_losses_the_readiness_and_a_word_on_a_full_wire(tmp_path):
    folder = build_text(tmp_path, HADAMARD)
    (record, text), report = signed(folder, tmp_path / "package"), stored_report(folder)
    loss_db = -20 * math.log10(report["scale"])
    assert f"{loss_db:.2f} dB on the chip, and {loss_db + 12:.2f} dB with the fibre couplers" in text
    assert record["designs"][0]["fibre_loss_db"] == pytest.approx(loss_db + 12)
    assert [line["topic"] for line in record["readiness"]] == TOPICS
    for line in report["readiness"]:
        assert f"{line['topic'].capitalize()} {line['status']} {line['text']}" in text
    assert "a cooler. This rests on the assumed heater.pi_power_mw." in text
    assert record["assumptions"]["laboratory.laser_dbm"]["value"] == 10
    # A ground wire is drawn just wide enough for its heaters, and a signal wire twice as wide.
    (warning,) = (line for line in record["attention"] if "no margin" in line)
    named = [pad for pad in record["pads"] if pad["pad"] in warning]
    assert named and {pad["net"] for pad in named} == {"GND"}
    assert "100% of the assumed limit of 3 mA/µm" in warning and warning in text


@pytest.mark.slow
def test_wires_with_a_margin_get_no_word(tmp_path):
    (tmp_path / "t.yaml").write_text(
        "extends: cornerstone_si220\nwiring: {limit_ma_per_um: {value: 9, assumed: thick metal}}"
    )
    record, text = signed(build_text(tmp_path, f"technology: t.yaml\n{HADAMARD}"), tmp_path / "package")
    assert 0 < max(pad["full_ma"] / pad["limit_ma"] for pad in record["pads"] if pad["limit_ma"]) < 0.9
    assert "no margin" not in text


@pytest.mark.slow
def test_a_shared_die_has_the_readiness_of_the_die_and_of_each_design(tmp_path):
    folder = share(["hadamard", "feedback"], "both", tmp_path, test_structures=False).folder
    record, text = signed(folder, tmp_path / "package")
    assert record["readiness"] == stored_report(folder)["readiness"]
    bands = {}
    for design in record["designs"]:
        assert design["readiness"] == stored_report(folder / "designs" / design["name"])["readiness"]
        part = text.partition(f"Readiness of {design['name']} ")[2].partition("Readiness of")[0]
        assert all(line["text"] in part for line in design["readiness"])
        bands[design["name"]] = design["readiness"][TOPICS.index("band")]["status"]
    assert bands == {"hadamard": "ok", "feedback": "warning"}


@pytest.mark.slow
def test_a_chip_without_heaters_has_volts_and_no_milliamps(tmp_path):
    imported = Path(__file__).parents[2] / "released/12d3133/inputs/niobate_pdk.yaml"
    (tmp_path / "t.yaml").write_text(imported.read_text("utf-8").replace("a placeholder", "a rule"), "utf-8")
    folder = build_text(tmp_path, f"technology: t.yaml\n{HADAMARD}")
    record, text = signed(folder, tmp_path / "package")
    for row in table(folder / "settings.csv"):
        assert re.search(rf"{row['pad']} {row['heater']} \w+ {float(row['voltage_v']):.2f} ", text)
    assert not re.search(r"\bmA\b|\bmW\b|Heaters", text.partition("Assumptions")[0])
    assert record["rests_on"]["power"] == []
