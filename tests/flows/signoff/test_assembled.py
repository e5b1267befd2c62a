"""`apc verify` on a die that its user drew."""

import json
import math
import shutil

import gdsfactory as gf
import numpy as np
import pytest
from klayout import db
from scipy.integrate import quad

import apc_components as apc
from apc_flows.assembled import verify_layout
from apc_pdk import from_dict
from apc_pdk.description import to_yaml
from assembling import GRATING, HEATER, LABEL, METAL, OUTLINE, SILICON, Die, routed
from chips import table

pytestmark = pytest.mark.usefixtures("unpainted")
HADAMARD = np.array([[1, 1], [1, -1]]) / 2**0.5


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """Its rails lie at y = 0 and −60, from x = 0 to 1000, and its gratings at y = 60 and −120."""
    return Die.of(routed()[0], tmp_path_factory.mktemp("drawn"))


@pytest.fixture
def die(original):
    return original.copy()


def faults(result):
    return [finding for finding in result.findings if not finding.advised]


def euler_length(radius):
    """Over three equal stretches its curvature rises, stays and falls."""

    def angle(s):
        return math.pi / 4 * (s * s / 2 if s < 1 else s - 0.5 if s < 2 else 2 - (3 - s) ** 2 / 2)

    return radius * 3 / quad(lambda s: math.cos(angle(s)), 0, 3, points=[1, 2])[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("bend", "radius", "length"),
    [("bend_circular", 10, 5 * math.pi), ("bend_euler", 10, euler_length(10)), ("bend", 17, 8.5 * math.pi)],
)
def test_the_settings_hold_for_the_leads_that_were_drawn(bend, radius, length, tmp_path):
    """SAX simulates the cell from gdsfactory's netlist, and the leads are worked out by hand."""
    import sax

    chip, gate = routed(bend=bend, radius=radius, ends={"psi[1]": (0.02, 0)})[0], apc.u_gate()
    result = Die.of(chip, tmp_path).verify(tmp_path, out=tmp_path)
    assert result.findings == ()
    names = {instance.name: f"i{number}" for number, instance in enumerate(gate.insts)}
    netlist = gate.get_netlist(on_dangling_port="ignore", instance_namer=lambda own: names[own.name])
    for row in table(result.folder / "settings.csv"):
        own = netlist["instances"][names[row["heater"].replace("h.h", "u.h")]]
        own["settings"]["phase_rad"] = float(row["phase_rad"])
    netlist["ports"] = {name[:3] + name[4]: pin for name, pin in netlist["ports"].items() if "[" in name}
    s = sax.circuit(netlist, apc.models())[0](wl=1.55)
    lead_um = np.array([0, 0.02, 0, 0]) + 210 - 4 * radius + 2 * length
    leads = np.exp(2j * np.pi * 2.38 / 1.55 * lead_um) * 10 ** (-(3e-4 * lead_um + 2 * 0.012) / 20)
    matrix = np.array([[s[f"psi{i}", f"phi{o}"] * leads[i] * leads[2 + o] for i in (0, 1)] for o in (0, 1)])
    assert np.linalg.norm(matrix / result.report["scale"] - HADAMARD) < 1e-6


@pytest.mark.parametrize("code", [1, 6])
def test_any_orientation_and_origin(die, code, tmp_path):
    trans = db.DTrans(code % 4, code >= 4, 3000.001, -77)
    die.turn(trans)
    result = die.verify(tmp_path)
    assert result.findings == () and result.report["die"] == ("fit" if code % 2 else "half")


@pytest.mark.parametrize("pad_um", [40, 140.5])
def test_pads_are_found_and_named(pad_um, tmp_path):
    die = Die.of(routed(pad_um=pad_um)[0], tmp_path)
    die.draw(METAL, -400, 684, 16, 716)
    die.draw(METAL, -550, 600, -400, 800)
    result = die.verify(tmp_path, out=tmp_path)
    pads = {(row["net"], float(row["x_um"]), float(row["y_um"])) for row in table(result.folder / "pads.csv")}
    drawn = {(name.replace("u.", "h.").replace("GND1", "GND"), *at) for name, at in die.pads.items()}
    assert result.passed and pads == {*drawn, ("GND", -475, 700)}


@pytest.mark.parametrize("aside", [-40, -39.55])
def test_straights_of_no_length_and_square_ones(aside, tmp_path):
    ends = dict.fromkeys(["psi[0]", "psi[1]"], (0, aside))
    assert Die.of(routed(ends=ends)[0], tmp_path).verify(tmp_path).findings == ()


def test_other_structures_are_left_alone(die, original, tmp_path):
    die.place(original, 0, 1600)
    die.draw(SILICON, -100, 300, 500, 303)  # under the ground wire
    die.draw(SILICON, 0, -30.225, 200, -29.775)  # between the rails
    die.draw(HEATER, 1500, 400, 1700, 410)
    die.draw(METAL, 1690, 380, 1800, 480)
    die.draw(LABEL, 300, 200, 320, 240)
    frame = db.Region(db.Box(5_000_000, 4_800_000)) - db.Region(db.Box(4_900_000, 4_700_000))
    for layer in (METAL, LABEL):
        die.layout.top_cell().shapes(die.layout.layer(*layer)).insert(frame)
    die.ports["monitor"] = 0, 1600
    result = die.verify(tmp_path)
    assert faults(result) == [] and any("monitor" in note for note in result.report["notes"])


TAMPERINGS = {
    "a waveguide beside a lead": ("silicon crowds", SILICON, -120, 62, -60, 62.45),
    "silicon beside an arm": ("silicon crowds", SILICON, 500, -5, 510, -3),
    "a waveguide across a lead": ("silicon touches", SILICON, -100, 40, -99.55, 80),
    "a blob on a lead": ("unknown shape", SILICON, -100, 59, -97, 61),
    "an etch on a lead": ("mark on guide", GRATING, -100, 50, -99, 70),
    "lettering on a grating": ("mark on guide", LABEL, -500, 55, -490, 65),
    "a filament near an arm": ("heater on guide", HEATER, 500, -81, 600, -79),
    "a patch of metal on an arm": ("stray metal", METAL, 550, -10, 560, 10),
    "a bridge between two signals": ("short", METAL, 606, -206, 623, -200),
    "a bridge to ground": ("short", METAL, 16, 300, 682, 306),
    "a filament from a signal to ground": ("short", HEATER, 10, 300, 684, 312),
    "a wire to a pad of something else": ("short", METAL, 987, -300, 1087, -200),
    "a sliver far away": ("3/0 width", SILICON, 2000, 2000, 2010, 2000.1),
}


@pytest.mark.parametrize("name", TAMPERINGS)
def test_whatever_disturbs_the_circuit_fails_at_its_place(die, name, tmp_path):
    rule, layer, *box = TAMPERINGS[name]
    die.draw(layer, *box)
    places = [db.DBox(*own.box_um) for own in faults(die.verify(tmp_path)) if own.rule == rule]
    assert any(place.touches(db.DBox(*box).enlarged(20)) for place in places)


@pytest.mark.parametrize(
    ("rule", "box"),
    [("open", (975, -300, 1000, -280)), ("open", (-10, 300, 40, 320)), ("current", (0, 600, 26, 640))],
)
def test_a_cut_or_narrowed_wire_fails(die, rule, box, tmp_path):
    die.erase(METAL, *box)
    places = [db.DBox(*own.box_um) for own in faults(die.verify(tmp_path)) if own.rule == rule]
    assert any(place.touches(db.DBox(*box)) for place in places)


@pytest.mark.parametrize(
    ("rule", "keys"),
    [
        ("skew", {"ends": {"psi[1]": (5, 0)}}),
        ("skew", {"ends": {"phi[0]": (5, 0)}}),
        ("lead", {"ends": {"phi[0]": (60 - 40 + 10 * math.pi, -60)}}),
        ("open", {"unwired": ["GND1"]}),
        ("open", {"unwired": ["u.h2"]}),
        ("open", {"pad_um": 20}),
        ("unknown shape", {"bend": gf.components.bend_circular}),
        ("connection", {"cell": "m_gate", "unwired": [f"GND{n}" for n in range(9)]}),
    ],
)
def test_a_wrong_assembly_fails(rule, keys, tmp_path):
    result = Die.of(routed(**keys)[0], tmp_path).verify(tmp_path)
    rules = [own.rule for own in result.findings]
    assert not result.passed and rule in rules and rules.count("lead") == (rule == "lead")


@pytest.mark.parametrize("pairs", [["psi[0] psi[1]"], ["phi[0] phi[1]"], ["psi[0] phi[0]", "psi[1] phi[1]"]])
def test_swapped_rails_fail(die, pairs, tmp_path):
    for one, other in map(str.split, pairs):
        die.ports[one], die.ports[other] = die.ports[other], die.ports[one]
    assert die.verify(tmp_path).report["checks"]["lvs"]


def test_a_shared_ground_must_carry_both_circuits(die, original, tmp_path):
    """Four heaters need 10.3 µm, and eight twice that."""
    die.place(original, 0, 1600)
    die.draw(METAL, 0, 400, 32, 1600)
    die.erase(METAL, -100, 650, 0, 2400)
    die.erase(METAL, 32, 650, 100, 750)
    die.erase(METAL, 32, 2250, 100, 2350)
    die.draw(METAL, -300, 400, 0, 416)
    die.draw(METAL, -400, 350, -300, 450)
    assert [own.rule for own in faults(die.verify(tmp_path))] == ["current"]


def test_a_built_die_gives_back_its_settings_and_pads(built, tmp_path):
    """It has a loop, amplifiers, loopbacks and test structures."""
    folder = built("feedback_gain")
    result = verify_layout(folder / "feedback_gain.gds", "feedback_gain", folder / "ports.csv", tmp_path)
    assert result.passed
    for file, keys in (("settings.csv", ("heater", "phase_rad")), ("pads.csv", ("net", "x_um", "y_um"))):
        ours, theirs = (
            {tuple(row[key] for key in keys) for row in table(own / file) if row["pad"][0] != "T"}
            for own in (result.folder, folder)
        )
        assert ours == {row for row in theirs if row[0]}


def test_a_longer_spiral_does_not_pass_for_a_lead(tmp_path):
    gates = {"spm": {"type": "SPM", "length_um": 2000, "in": "psi", "out": "phi"}}
    design = tmp_path / "kerr.yaml"
    design.write_text(to_yaml(from_dict({"inputs": ["psi"], "outputs": ["phi"], "gates": gates})))
    for length_um in (2000, 2100):
        chip, _ = routed("spm", length_um=length_um)
        assert Die.of(chip, tmp_path).verify(tmp_path, design).passed == (length_um == 2000)


@pytest.mark.slow
def test_the_folder_serves_the_other_commands(apc, tmp_path):
    die = Die.of(routed(bend="bend_euler", pad_um=80)[0], tmp_path)
    die.draw(SILICON, 2000, 2000, 2010, 2010)
    die.turn(db.DTrans(db.DVector(2750, 2450)))
    layout, ports = die.write(tmp_path)
    code, out, _ = apc("verify", layout, "--design", "hadamard", "--ports", ports, "-o", "out", "--json")
    assert code == 0 and json.loads(out)["passed"]
    (tmp_path / "out/hadamard/extracted.json").unlink()
    for command, *more in (
        ["verify"],
        ["simulate", "--wavelengths", "1550"],
        ["tapeout", "--institution", "Us", "-o", "package"],
    ):
        assert apc(command, "out/hadamard", *more)[0] == 0
    assert {row["width_um"] for row in table(tmp_path / "package/pad_map.csv")} == {"80.0"}

    # The folder is held to its layout, as any build's is.
    pads = tmp_path / "out/hadamard/pads.csv"
    pads.write_text(pads.read_text().replace("h.h2", "x").replace("h.h3", "h.h2").replace(",x,", ",h.h3,"))
    assert apc("verify", "out/hadamard")[0] == 1


def test_only_a_foundry_die_is_taped_out(apc, die, tmp_path):
    die.draw(OUTLINE, -2750, -2450, 2800, 2450)
    result = die.verify(tmp_path, out=tmp_path)
    code, _, error = apc("tapeout", result.folder, "--institution", "Us", "-o", "package")
    assert result.passed and code == 1 and "5550 × 4900" in error and "Draw one box" in error


def test_bad_input_loses_nothing(apc, die, tmp_path):
    layout, ports = die.write(tmp_path)
    assert apc("verify", layout, "--design", "hadamard")[0] == 2
    assert apc("verify", layout, "--design", "fourier4", "--ports", ports)[0] == 2
    arguments = "--design", "hadamard", "--ports", ports
    assert apc("verify", layout, *arguments, "--markers", layout)[0] == 2
    assert apc("verify", layout, *arguments, "-o", "out")[0] == 0
    inside = shutil.copy(layout, tmp_path / "out/hadamard/hadamard.gds")
    assert apc("verify", inside, *arguments, "-o", "out")[0] == 2
    assert inside.read_bytes() == layout.read_bytes()
