"""Several designs on one die."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from klayout import db

from apc_flows.build import share
from apc_flows.folder.built import read_die
from apc_flows.layouts import read_layout, write_layout
from apc_flows.probing import Bench
from apc_flows.signoff.opening import open_chip
from apc_flows.verify import verify
from apc_pdk import from_dict
from apc_pdk.errors import BuildError, InputError
from chips import assert_computes, gate, table
from foundry_deck import run_deck

pytestmark = pytest.mark.usefixtures("unpainted")
M = np.array([[0.8, 0.3j], [-0.2, 0.5]])
IDEALS = {"m": [M], "cnot": [np.eye(2), np.eye(2)[::-1]], "fan": [np.vstack([np.eye(2)] * 2)]}


def design(name, gates=None, outputs=("b",), **keys):
    return from_dict(
        {"name": name, "inputs": ["a"], "outputs": list(outputs), "gates": gates or gate("H"), **keys}
    )


def three():
    fan = {"g": {"type": "FO", "in": "a", "out": ["b", "c"]}}
    return [design("m", gate("M", matrix=M)), "cnot", design("fan", fan, "bc")]


@pytest.fixture(scope="module")
def dies(tmp_path_factory):
    out = tmp_path_factory.mktemp("shared")
    return {die: share(three(), die, out, die=die) for die in ("auto", "full")}


@pytest.fixture
def packaged(dies, tmp_path):
    return Path(shutil.copytree(dies["full"].folder, tmp_path / "copy"))


@pytest.mark.slow
@pytest.mark.parametrize(("die", "chosen", "template"), [("auto", "half", False), ("full", "full", True)])
def test_each_design_computes_its_own_matrices(dies, die, chosen, template):
    result = dies[die]
    assert result.passed and result.findings == ()
    assert (result.report["die"], result.report["template"]) == (chosen, template)
    assert result.report == json.loads((result.folder / "report.json").read_text())
    pads = {row["pad"]: row["net"] for row in table(result.folder / "pads.csv")}
    for name, ideals in IDEALS.items():
        assert_computes(result.report["designs"][name], *ideals)
        chip = open_chip(result.folder / "designs" / name)
        assert chip.netlist.devices.keys() == chip.schematic.netlist.devices.keys()
        bench = Bench(chip)
        for matrix, ideal in zip(bench.network.transfers(bench.settings), ideals, strict=True):
            assert matrix / chip.scale == pytest.approx(ideal, abs=1e-6)
        assert all(
            pads[row["pad"]] == f"{name}/{row['heater']}" for row in table(chip.folder / "settings.csv")
        )


def test_on_the_template_every_port_and_pad_has_the_foundrys_place(dies):
    die = read_die(dies["full"].folder)
    bonded = {(pad.x_um, pad.y_um) for pad in die.pads if pad.name[0] != "T"}
    assert bonded == {(x, y) for x in range(-4615, 4386, 300) for y in (2300, -2300)}
    ports = [at for port, at in die.ports.items() if not port.startswith("test_")]
    assert len(ports) == 4 + 6 + 8 and len({abs(x) for x, _ in ports}) == 1
    assert {y for _, y in ports} <= set(range(-1875, 1876, 250))


def test_the_foundrys_own_check_is_clean(dies):
    assert run_deck(dies["full"].folder / "full.gds") == {}


def test_a_wrong_description_fails_its_own_design_and_the_die(packaged, apc):
    path = packaged / "designs/m/design.yaml"
    path.write_text(path.read_text().replace("0.8", "0.7"))
    code, out, _ = apc("verify", packaged, "--json")
    report = json.loads(out)
    assert code == 1 and not report["passed"]
    assert {name: own["passed"] for name, own in report["designs"].items()} == {
        "m": False,
        "cnot": True,
        "fan": True,
    }
    assert {finding["message"][:5] for finding in report["findings"]} == {"in m,"}


def test_damage_to_one_design_is_listed_once_and_stops_all(packaged):
    layout = read_layout(packaged / "full.gds")
    (core,) = (own for own in layout.cell("designs").each_inst() if own.cell.name == "core_fan")
    core.transform(db.Trans(0, 3))
    write_layout(layout, packaged / "full.gds")
    result = verify(packaged)
    faults = [(finding.rule, finding.box_um) for finding in result.findings if finding.rule == "open end"]
    assert not result.passed and len(faults) == len(set(faults)) == 12
    with pytest.raises(BuildError):
        open_chip(packaged / "designs/m")


def test_pads_swapped_between_two_designs_are_found(packaged):
    nets = [pad.net for pad in read_die(packaged).pads]
    first, second = (next(net for net in nets if net.startswith(own)) for own in ("m/", "fan/"))
    text = (
        (packaged / "pads.csv").read_text().replace(f",{first},", ",?,").replace(f",{second},", f",{first},")
    )
    (packaged / "pads.csv").write_text(text.replace(",?,", f",{second},"))
    assert "wrong pad" in {finding.rule for finding in verify(packaged / "designs/cnot").findings}


def test_a_folder_that_is_not_one_design_in_its_place(packaged, tmp_path):
    with pytest.raises(InputError, match=r"(?s)shared die.*designs.cnot"):
        open_chip(packaged)
    with pytest.raises(InputError, match="whole folder"):
        open_chip(shutil.copytree(packaged / "designs/m", tmp_path / "alone"))
    with pytest.raises(InputError, match="not one of the designs"):
        open_chip(shutil.copytree(packaged / "designs/m", packaged / "designs/again"))
    shutil.copy(packaged / "designs/m/chip.json", packaged / "designs/fan")
    with pytest.raises(InputError, match="not the record of the design 'fan'"):
        verify(packaged)
    index = packaged / "die.json"
    index.write_text(index.read_text().replace(',"fan"', ""))
    with pytest.raises(InputError, match="checksum"):
        verify(packaged)


def test_a_design_opens_from_within_its_folder(packaged, monkeypatch):
    monkeypatch.chdir(packaged / "designs/m")
    assert open_chip(".").circuit.name == "m"


def test_sharing_again_keeps_the_users_files_and_drops_old_designs(dies, apc):
    shutil.copytree(dies["auto"].folder, "out/auto")
    Path("out/auto/designs/m/readings.csv").write_text("mine")
    code, out, _ = apc("share", "cnot", "--name", "auto", "-o", "out", "--no-test-structures")
    assert code == 0 and "design   cnot: heaters 4" in out
    assert sorted(path.name for path in Path("out/auto/designs").iterdir()) == ["cnot", "m"]
    assert [path.name for path in Path("out/auto/designs/m").iterdir()] == ["readings.csv"]
    assert not Path("out/auto/structures.csv").exists()
    code, out, _ = apc("verify", "out/auto")
    assert code == 0 and "design   cnot" in out


def test_a_technology_of_ones_own_travels_with_the_die_and_a_named_die_is_used(tmp_path):
    own = tmp_path / "own.yaml"
    own.write_text("format: 1\nname: own\nextends: cornerstone_si220\n")
    designs = [design("a", technology=str(own), die="full"), design("b", technology=str(own), die="half")]
    result = share(designs, "die", tmp_path, test_structures=False)
    own.unlink()
    assert result.passed and result.report["template"]
    assert open_chip(result.folder.rename(tmp_path / "moved") / "designs/b").technology.name == "own"


@pytest.mark.parametrize(
    ("designs", "keys", "message"),
    [
        (["hadamard", "hadamard"], {}, "one folder"),
        (["hadamard", design("Hadamard")], {}, "one folder"),
        (["hadamard", "feedback_gain"], {}, "one technology"),
        (["hadamard"], {"die": "ful"}, "Did you mean 'full'"),
        (["hadamard"], {"name": " "}, "needs a name"),
        ([], {}, "at least one"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tmp_path, designs, keys, message):
    with pytest.raises(InputError, match=message):
        share(designs, **{"name": "die", **keys}, out_dir=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("designs", "message"),
    [
        (
            ["hadamard", design("wide", gate("U", matrix=np.eye(14)), dimension=14)],
            "out of length: 'wide' needs",
        ),
        ([design(f"h{i}") for i in range(20)], "out of height"),
    ],
)
def test_what_ran_out_is_named(tmp_path, designs, message):
    with pytest.raises(BuildError, match=message):
        share(designs, "die", tmp_path, die="half")


def test_the_labs_commands_take_one_design(dies, apc):
    folder = dies["full"].folder / "designs/m"
    heaters = {row["heater"]: row["pad"] for row in table(folder / "settings.csv")}
    Path("new.yaml").write_text("inputs: [a]\noutputs: [b]\ngates:\n  g: {type: H, in: a, out: b}\n")
    assert apc("program", folder, "new.yaml", "-o", "new.csv")[0] == 0
    assert {row["heater"]: row["pad"] for row in table("new.csv")} == heaters
    assert apc("calibrate", "plan", folder)[0] == 0
    plan = Path("plan.csv").read_text()
    assert all(heater in plan for heater in heaters) and "cnot" not in plan and "test_" not in plan
    assert json.loads(apc("yield", folder, "--samples", 1, "--json")[1])["corrected"]["median_error"] < 0.2
    assert apc("simulate", folder, "--input", "a=1,0")[0] == 0


@pytest.mark.parametrize(
    ("command", "folder", "file"),
    [
        ("program {} -o {}", "designs/m", "full.gds"),
        ("calibrate plan {} -o {}", "designs/m", "pads.csv"),
        ("program {} -o {}", "designs/m", "designs/cnot/settings.csv"),
        ("verify {} --markers {}", ".", "designs/m/design.yaml"),
        ("verify {} --junit {}", "designs/m", "die.json"),
    ],
)
def test_no_output_replaces_any_file_of_the_die(packaged, apc, command, folder, file):
    before, paths = (packaged / file).read_bytes(), iter([packaged / folder, packaged / file])
    code, _, err = apc(*(next(paths) if word == "{}" else word for word in command.split()))
    assert code == 2 and "part of a build" in err
    assert (packaged / file).read_bytes() == before
