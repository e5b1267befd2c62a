"""Numbers and messages that were once wrong, and the folders that hold the wrong numbers."""

import csv
import shutil
from pathlib import Path

import pytest
from klayout import db

from apc_flows.layouts import read_layout, write_layout
from apc_flows.tapeout import tapeout
from apc_flows.verify import verify
from apc_pdk import InputError, load_technology
from apc_pdk.devices import HEATER
from chips import table
from released_files import copy_release

RELEASED = Path(__file__).parents[1] / "released/05ed7e3/builds"


def scale_voltages(folder, change):
    rows = table(folder / "settings.csv")
    with open(folder / "settings.csv", "w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(
            row | {"voltage_v": change(float(row["voltage_v"]), float(row["current_ma"]))} for row in rows
        )


def rules(folder):
    return {finding.rule for finding in verify(folder).findings}


def test_only_an_old_folder_may_have_the_low_voltages(tmp_path, built):
    legs_kohm = HEATER.legs_ohm(load_technology()) / 1000
    old, new = (
        shutil.copytree(f, tmp_path / n) for n, f in (("old", RELEASED / "u_gate"), ("new", built("u_gate")))
    )
    assert any("per cent low" in note for note in verify(old).report["notes"])
    scale_voltages(old, lambda volts, ma: volts + ma * legs_kohm)
    assert (result := verify(old)).passed and not any("per cent low" in n for n in result.report["notes"])
    scale_voltages(old, lambda volts, ma: 0.9 * volts)
    scale_voltages(new, lambda volts, ma: volts - ma * legs_kohm)
    assert rules(old) == rules(new) == {"drive"}


def test_only_the_superseded_template_is_accepted(tmp_path):
    folder = shutil.copytree(RELEASED / "mixer", tmp_path / "mixer")
    assert any("earlier packaging template" in note for note in verify(folder).report["notes"])
    copy = folder / "technology.yaml"
    copy.write_text(copy.read_text("utf-8").replace("4922.173", "4922.2"), "utf-8")
    assert rules(folder) == {"template"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "angle", "words"), [("ebeam", -31, "over the"), ("mixer", 10, "away from the")]
)
def test_the_packager_gets_the_fibres_angle_even_for_an_old_folder(tmp_path, name, angle, words):
    copy_release("05ed7e3", tmp_path)
    package = tapeout(tmp_path / "builds" / name, "Lab", tmp_path / "out")
    rows = table(package.folder / "fibre_map.csv")
    assert {(float(row["angle_deg"]), row["polarisation"]) for row in rows} == {(angle, "TE")}
    assert f"{angle}° from the normal, leaning {words}" in (package.folder / "signoff.html").read_text(
        "utf-8"
    )


@pytest.mark.parametrize("angle", [-31, 10])
def test_the_drawing_leans_the_fibre_the_right_way(angle):
    from matplotlib.figure import Figure

    from apc_flows.tapeout.bonding_diagram import _side_view
    from apc_flows.tapeout.fibre_map import Fibre

    _side_view(figure := Figure(), Fibre("F01", "a", "input", "west", 0, 0, 20, 0, angle, "TE"))
    (fibre,) = figure.findobj(lambda artist: artist.get_gid() == "fibre")
    assert (fibre.get_xdata()[1] > 0) == (angle < 0), "the waveguide is on the right"


def extended(tmp_path, text):
    (tmp_path / "own.yaml").write_text(f"extends: cornerstone_si220\n{text}\n")
    return load_technology(tmp_path / "own.yaml")


def test_another_grating_does_not_inherit_the_angle(tmp_path):
    assert extended(tmp_path, "grating: {loss_db: {value: 5, assumed: x}}").grating.angle_deg == 10
    own = extended(tmp_path, "grating: {teeth: {period_um: {value: 0.6, assumed: x}}}")
    assert (own.grating.angle_deg, own.grating.polarisation) == (None, None)


@pytest.mark.parametrize(
    ("section", "key", "typed"),
    [
        ("waveguide", "width_um", 450),
        ("waveguide", "width_um", 500),
        ("waveguide", "radius_um", 10000),
        ("heater", "width_um", 2000),
        ("coupler", "port_offset_um", 1015),
    ],
)
def test_a_length_typed_in_nanometres(tmp_path, section, key, typed):
    with pytest.raises(InputError, match=f"own.yaml:2: {section}.{key} is {typed} µm.* in nm") as raised:
        extended(tmp_path, f"{section}: {{{key}: {{value: {typed}, assumed: x}}}}")
    assert raised.value.remedy == f"Give it in µm: {typed / 1000:g}."


def west_merged(silicon):
    west = db.Region(db.Box(-6_000_000, -3_000_000, -500_000, 3_000_000))
    silicon.merged_semantics = False
    return silicon.interacting(west).merged() + silicon.not_interacting(west)


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [db.Region.merged, west_merged, db.Region.decompose_trapezoids_to_region, lambda r: r.sized(10)],
    ids=["merged", "partly", "fractured", "biased"],
)
@pytest.mark.parametrize("name", ["u_gate", "mixer"])
def test_merged_silicon_is_one_finding(tmp_path, name, change):
    folder = shutil.copytree(RELEASED / name, tmp_path / name)
    layout = read_layout(folder / f"{name}.gds")
    top = layout.top_cell().flatten(True)
    shapes = top.shapes(layout.layer(3, 0))
    changed = change(db.Region(shapes).dup()).dup()
    shapes.clear()
    shapes.insert(changed)
    write_layout(layout, folder / f"{name}.gds")
    result = verify(folder)
    assert not result.passed and [f.rule for f in result.findings if f.check == "lvs"] == ["merged silicon"]
