"""The maps of chips whose phase shifters draw no current, and whose fibres meet facets."""

import math

import pytest

import apc_components
from apc_flows.tapeout import tapeout
from apc_flows.tapeout.fibre_map import Fibre, setups_in_words
from chips import chip, gate, table
from imported_technologies import technology_file
from own_pdks import PI_VOLTS

pytestmark = pytest.mark.usefixtures("unpainted")


@pytest.mark.slow
def test_a_folded_electro_optic_chip_lists_signed_volts_and_fibres_in_its_plane(apc, tmp_path):
    folder = chip(
        tmp_path, gate("H"), technology=technology_file("niobate", tmp_path), fibres="one_side"
    ).folder
    apc_components.get_pdk().activate()
    code, printed, _ = apc("tapeout", folder, "--institution", "Lab", "-o", "out")
    assert code == 0 and f"{2 * PI_VOLTS:.1f} V at full drive" in printed and " mW" not in printed
    phases = {row["pad"]: float(row["phase_rad"]) for row in table(folder / "settings.csv")}
    signs = set()
    for pad in table("out/pad_map.csv"):
        signs.add(sign := float(pad["full_v"]) / (2 * PI_VOLTS))
        assert (sign == 0) == (pad["net"] == "GND") and float(pad["full_ma"]) == 0
        volts = sign * phases.get(pad["pad"], 0) / math.pi * PI_VOLTS
        assert float(pad["set_v"]) == pytest.approx(volts, abs=1e-3)
    assert signs == {-1, 0, 1}
    assert {float(row["angle_deg"]) for row in table("out/fibre_map.csv")} == {90}


@pytest.mark.usefixtures("undrawn")
def test_a_facet_beside_gratings_keeps_its_own_angle(plain, tmp_path):
    sheet = tapeout(plain(keys="encoding: {psi: mode}"), "Lab", tmp_path / "out").signoff
    angles = {fibre["port"]: fibre["angle_deg"] for fibre in sheet["fibres"]}
    assert angles.pop("psi") == 90 and set(angles.values()) == {10}
    assert setups_in_words([Fibre(**fibre) for fibre in sheet["fibres"]]) == (
        "Fibres: 10° from the normal, leaning away from the waveguide; polarisation TE. "
        "But F01: in the chip's plane, against facets; polarisation TE0 and TE1."
    )
