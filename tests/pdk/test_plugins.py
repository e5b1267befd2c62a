"""Plug-ins are found when they are needed, and only then, and a faulty one harms nothing else."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import unitary_group

from apc_pdk import Design, InputError, extend, ideal_matrix, load, load_technology, plugins, to_yaml
from apc_pdk.description import json_schema
from apc_pdk.description.plugins_needed import plugins_used, require_plugins
from apc_pdk.devices import DEVICE_TYPES
from apc_pdk.errors import Place
from apc_pdk.gates import GATE_TYPES, UNITARY
from apc_pdk.meshes import MESH_TYPES
from apc_pdk.synthesis.fusion import fuse

ROOT = Path(__file__).parents[2]
BUTTERFLY = (ROOT / "examples/butterfly/apc_butterfly.py").read_text(encoding="utf-8")
TAPS = (ROOT / "tests/cases/plugins/taps/apc_taps.py").read_text(encoding="utf-8")
PROCESS = ROOT / "tests/cases/plugins/tapped_process.yaml"


@pytest.fixture
def install(tmp_path, monkeypatch):
    """This gives a function that installs one module as a package. The tables are put back afterwards."""
    tables = [(table, dict(table)) for table in (GATE_TYPES, MESH_TYPES, DEVICE_TYPES)]
    modules = []

    def add(module, source):
        site = tmp_path / module
        (info := site / f"{module}-1.dist-info").mkdir(parents=True)
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {module}-package\nVersion: 1\n")
        (info / "entry_points.txt").write_text(f"[apc_pdk.plugins]\n{module} = {module}:TYPES\n")
        (site / f"{module}.py").write_text(source, encoding="utf-8")
        monkeypatch.syspath_prepend(site)
        modules.append(module)
        plugins.installed.cache_clear()

    yield add
    plugins.installed.cache_clear()
    for table, before in tables:
        table.clear()
        table.update(before)
    for module in modules:
        sys.modules.pop(module, None)


def one_gate(kind, rails=4, **keys):
    return Design().input("a", rails).gate("g", kind, "a", "b", **keys).output("b").circuit()


def test_a_gate_is_read_written_and_listed(install, tmp_path):
    install("fourier", BUTTERFLY)
    circuit = one_gate("fft", sign=1)
    assert ideal_matrix(circuit) == pytest.approx(np.fft.ifft(np.eye(4), norm="ortho"))
    (tmp_path / "copy.yaml").write_text(to_yaml(circuit))
    assert load(tmp_path / "copy.yaml").gates[0].parameters == {"sign": 1}
    properties = json_schema()["definitions"]["gate"]["properties"]
    assert properties["sign"]["default"] == -1 and "butterfly" in properties["architecture"]["enum"]
    assert plugins_used(circuit, load_technology()) == dict.fromkeys(
        ["gate FFT", "mesh butterfly"], "fourier-package"
    )
    assert plugins_used(one_gate("H", 2), load_technology()) == {}


@pytest.mark.parametrize(
    ("kind", "rails", "keys", "message"),
    [
        ("FFT", 3, {}, "3 is no power of two"),
        ("FFT", 4, {"sing": 1}, "Did you mean 'sign'"),
        ("FTT", 4, {}, "Did you mean 'FFT'"),
        ("TAP", 2, {}, "'share'"),
        ("TAP", 2, {"share": 2}, "2 is not allowed for share of gate 'g'"),
        ("TAP", 3, {"share": 0.5}, "takes 2 rails, and net 'a' has 3"),
    ],
)
def test_a_wrong_gate_is_refused_at_its_line(install, kind, rails, keys, message):
    install("fourier", BUTTERFLY)
    install("taps", TAPS)
    with pytest.raises(InputError, match=message) as refusal:
        one_gate(kind, rails, **keys)
    assert refusal.value.place.file == __file__


@pytest.mark.parametrize("size", [2, 4, 8, 16, 32])
def test_the_butterfly_computes_transforms_and_refuses_other_unitaries(install, size):
    install("fourier", BUTTERFLY)
    transform = np.fft.fft(np.eye(size), norm="ortho")
    assert (
        one_gate("U", size, matrix=transform, architecture="butterfly").gates[0].architecture == "butterfly"
    )
    mesh = MESH_TYPES["butterfly"]
    assert sum(map(len, mesh.columns(size))) == size / 2 * np.log2(size)
    phases = np.exp(1j * np.arange(size) ** 2)
    mesh.require_realisable(phases[:, None] * transform * phases[::-1])
    if size > 2:
        with pytest.raises(extend.Unrealisable):
            mesh.require_realisable(unitary_group.rvs(size, random_state=0))


def test_gates_on_a_butterfly_are_not_fused(install):
    install("fourier", BUTTERFLY)
    for architecture, gates_left in (("clements", 1), ("butterfly", 2)):
        keys = {"matrix": np.fft.fft(np.eye(4), norm="ortho"), "architecture": architecture}
        design = Design(fuse="true").input("a").output("c")
        design.gate("first", "U", "a", "b", **keys).gate("second", "U", "b", "c", **keys)
        assert len(fuse(design.circuit())[0].gates) == gates_left


def test_a_technology_file_loads_the_plug_in_of_its_device(install):
    with pytest.raises(InputError, match="'tap'"):
        load_technology(PROCESS)
    install("taps", TAPS)
    technology = load_technology(PROCESS)
    assert technology.tap.crossed == 0.2
    assert set(plugins_used(one_gate("H", 2), technology)) == {"device tap", "device cleaner"}


@pytest.mark.parametrize(
    ("source", "reason"),
    [
        ("import a_module_that_is_missing", "ModuleNotFoundError"),
        ("def (", "SyntaxError"),
        ("raise SystemExit(3)", "SystemExit"),
        ("TYPES = 3", "a plug-in is a list"),
        ("TYPES = [object()]", "derives from none"),
        ("from apc_pdk.extend import GateType\nTYPES = [GateType]", "give an instance"),
        ("from apc_pdk.extend import GateType\nclass A(GateType): kind = 'A'\nTYPES = [A()]", "`ideal`"),
        ("from apc_pdk.extend import MeshType\nclass A(MeshType): name = 'svd'\nTYPES = [A()]", "'svd'"),
        (TAPS.replace('kind = "tap"', 'kind = "pads"'), "'pads', which means something else"),
    ],
    ids=range(9),
)
def test_a_plug_in_that_fails_is_named_once_and_stops_nothing_else(install, caplog, source, reason):
    install("broken", source)
    install("fourier", BUTTERFLY)
    assert one_gate("FFT").gates[0].kind == "FFT"
    with pytest.raises(InputError, match="broken-package, which could not be loaded") as refusal:
        require_plugins({"gate A": "broken-package"}, Place("chip.json"))
    (warning,) = caplog.messages
    assert "'broken' of the package broken-package" in warning
    assert reason in warning and reason in refusal.value.cause


def test_a_plug_in_cannot_replace_a_built_in_type(install, caplog):
    install("fourier", BUTTERFLY.replace('kind = "FFT"', 'kind = "U"'))
    json_schema()
    json_schema()
    assert GATE_TYPES["U"] is UNITARY
    assert caplog.messages == ["A type from the package fourier-package is left out: the name 'U' is taken."]
    with pytest.raises(ValueError, match="the name 'U' is taken"):
        extend.register(sys.modules["fourier"].Fourier())


@pytest.mark.parametrize(
    ("needed", "remedy"),
    [
        ({"device tap": "apc-taps"}, "Install the package apc-taps."),
        ({"gate DCT": "fourier-package"}, "Install the version of fourier-package that"),
        ({"mesh mine": ""}, "Call apc_pdk.extend.register"),
    ],
)
def test_a_missing_type_names_its_remedy(install, needed, remedy):
    install("fourier", BUTTERFLY)
    require_plugins({"gate FFT": "fourier-package", "mesh butterfly": "renamed"}, Place("chip.json"))
    with pytest.raises(InputError, match=remedy):
        require_plugins(needed, Place("chip.json"))


def test_a_script_registers_a_gate_again_and_a_wrong_ideal_is_refused(install):
    class Halve(extend.GateType):
        kind = "HALVE"

        def ideal(self, gate, rails):
            return np.eye(2) / 2

        def block(self, gate, technology):
            return extend.mesh_block(gate, unitary=False)

    extend.register(Halve())
    extend.register(Halve())
    assert plugins_used(one_gate("HALVE", 2), load_technology()) == {"gate HALVE": ""}
    with pytest.raises(InputError, match="not a 3x3 matrix"):
        one_gate("HALVE", 3)


def test_built_in_types_look_for_no_plug_in_and_reading_them_imports_no_hardware():
    script = (
        "import sys, apc_pdk; from apc_pdk import plugins; "
        "design = apc_pdk.Design().input('a').output('b'); "
        "design.gate('g', 'h', 'a', 'b', architecture='Reck').circuit(); "
        "assert not {'pydantic', 'apc_pdk.blocks', 'apc_pdk.devices'} & set(sys.modules); "
        "apc_pdk.load_technology(); "
        "assert plugins.installed.cache_info().misses == 0"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
