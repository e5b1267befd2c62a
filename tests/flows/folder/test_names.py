"""Any name stays text, stays inside the output folder, and stays apart from every other."""

import re
from pathlib import Path, PureWindowsPath

import numpy as np
import pytest
from klayout import db
from scipy.linalg import block_diag

from apc_flows.build import build, share
from apc_flows.folder import names
from apc_flows.signoff.opening import open_chip
from apc_pdk import from_dict
from apc_pdk.errors import InputError
from chips import assert_computes, table

LONG = "a_name_that_runs_past_thirty_two_characters_"
ODD = [
    *("GND", "=1+1", "@SUM(A1)", "-2", "../../up", "/etc/x", "..\\up", "<script>alert(1)</script>"),
    *("with spaces", 'a,"b";c', "ψ光é", "Mix", "mix", f"{LONG}1", f"{LONG}2", "W" * 200, "010", "# x"),
    *("core", "test_mzi", "loopback_west_top"),
]


def rotations(gates, nets=None, **keys):
    """A gate for each name, side by side. Gate k turns by k + 1 radians about y."""
    nets = nets or [(f"i{k}", f"o{k}") for k in range(len(gates))]
    described = {
        name: {"type": "RY", "angle": k + 1, "in": a, "out": b}
        for k, (name, (a, b)) in enumerate(zip(gates, nets, strict=True))
    }
    inputs, outputs = map(list, zip(*nets, strict=True))
    return {"inputs": inputs, "outputs": outputs, "gates": described, **keys}


def text(cell):
    return cell.removeprefix("'")


def assert_safe(root, folder):
    """Gives the layout's cell names."""
    assert folder.parent == root / "deep/out"
    assert all(path in folder.parents or folder in (path, *path.parents) for path in root.rglob("*"))
    for path in folder.rglob("*.csv"):
        for cell in (cell for row in table(path) for cell in row.values()):
            assert not cell.lstrip().startswith(tuple("=+-@")) or re.fullmatch(r"-[0-9.e-]+", cell)
    for page in folder.rglob("*.html"):
        assert "<script>alert" not in page.read_text(encoding="utf-8")
    layout = db.Layout()
    (gds,) = folder.glob("*.gds")
    layout.read(str(gds))
    cells = [cell.name for cell in layout.each_cell()]
    assert len(layout.top_cells()) == 1
    assert all(re.fullmatch(r"[A-Za-z0-9_]{1,32}", cell) for cell in cells)
    assert len({cell.lower() for cell in cells}) == len(cells)
    return cells


@pytest.mark.slow
def test_gates(tmp_path):
    result = build(from_dict(rotations(ODD, die="fit")), tmp_path / "deep/out")
    cells = assert_safe(tmp_path, result.folder)
    halves = np.arange(1, len(ODD) + 1) / 2
    turns = [[[c, -s], [s, c]] for c, s in zip(np.cos(halves), np.sin(halves), strict=True)]
    assert_computes(result.report, block_diag(*turns))
    assert result.passed and sum(cell.startswith("gate_") for cell in cells) == len(ODD)
    pads = {row["pad"]: text(row["net"]) for row in table(result.folder / "pads.csv")}
    heaters = {row["pad"]: text(row["heater"]) for row in table(result.folder / "settings.csv")}
    assert heaters.items() <= pads.items() and "GND" not in heaters.values()
    assert {heater.rpartition(".")[0] for heater in heaters.values()} >= set(ODD)


@pytest.mark.slow
def test_nets_and_controls(tmp_path):
    nets = [(name, name + "'") for name in ODD]
    described = rotations(
        [f"g{k}" for k in range(len(ODD))], nets, controls=["=c", "<script>alert(1)"], die="fit"
    )
    described["gates"]["g1"]["control"] = described["controls"]
    result = build(from_dict(described), tmp_path / "deep/out")
    assert_safe(tmp_path, result.folder)
    assert result.passed and open_chip(result.folder).circuit.input_rails[2] == "=1+1[0]"
    assert list(result.report["states"][0]["controls"]) == described["controls"]
    ports = {text(row["port"]) for row in table(result.folder / "ports.csv")}
    assert ports >= {f"{net}[0]" for pair in nets for net in pair}


@pytest.mark.parametrize("name", ["../../up", "=<script>alert(1) ψ光" + "W" * 150, "grating"], ids=range(3))
def test_a_design(tmp_path, name):
    result = build(from_dict(rotations(["g"], name=name, die="fit")), tmp_path / "deep/out")
    assert_safe(tmp_path, result.folder)
    assert result.passed and open_chip(result.folder).circuit.name == name


@pytest.mark.slow
@pytest.mark.parametrize("die", ["fit", "full"])
def test_a_shared_die_and_its_designs(tmp_path, die):
    """Joined by a slash, the first two designs' heaters would have one name."""
    gates = {"a/b": "c", "a": "b/c", "../../=<script>alert(1)": "GND"}
    designs = [from_dict(rotations([gate], name=name)) for name, gate in gates.items()]
    result = share(designs, "../@die", tmp_path / "deep/out", die=die, test_structures=False)
    assert_safe(tmp_path, result.folder)
    assert result.passed
    assert {open_chip(folder).circuit.name for folder in (result.folder / "designs").iterdir()} == set(gates)


def test_a_name_that_is_another_designs_is_refused(tmp_path):
    designs = [from_dict(rotations([gate], name=name)) for name, gate in (("a", "g"), ("b", "a/g"))]
    with pytest.raises(InputError, match=r"'a/g.*' is a name in the design 'b'"):
        share(designs, "die", tmp_path, die="fit")
    assert not list(tmp_path.iterdir())


def test_folders_are_plain_and_distinct():
    more = ["", ".", "..", "a", "a.", "a ", "a.failed", "a.FAILED", "CON", "nul.txt", "C:x", "a\0", "\ud800"]
    more += ["光" * 200, "光" * 201, ".apc-staging-1", "*", "a\nb"]
    stems = [names.file_name(name) for name in (*ODD, *more)]
    folders = [*stems, *(stem + names.FAILED for stem in stems)]
    assert len(set(folders)) == len(folders)
    for stem in stems:
        assert Path(stem).parts == PureWindowsPath(stem).parts == (stem,)
        assert not re.search(r'[<>:"|?*\0-\x1f]|^[.-]|[. ]$|^(con|nul)(\.|$)', stem, re.IGNORECASE)
        assert len(stem.encode()) < 120
