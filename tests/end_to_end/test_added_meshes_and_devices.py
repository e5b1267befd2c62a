"""Meshes whose MZIs join far rails, and gates that are one driven device, are drawn and proved."""

import numpy as np
import pytest

from apc_pdk import BuildError, from_dict
from apc_pdk.blocks import DeviceBlock, Task
from apc_pdk.devices import HEATER, TUNABLE
from apc_pdk.gates import GATE_TYPES, GateType
from apc_pdk.gates.keys import Key
from apc_pdk.meshes import MESH_TYPES
from chips import assert_computes, chip, gate
from compiled import compiled
from far_meshes import BUTTERFLY, TANGLE


@pytest.fixture(autouse=True)
def added_types(monkeypatch):
    for mesh in (BUTTERFLY, TANGLE):
        monkeypatch.setitem(MESH_TYPES, mesh.name, mesh)
    for gate_type in (HeaterGate(), CouplerGate()):
        monkeypatch.setitem(GATE_TYPES, gate_type.kind, gate_type)


def mesh_gate(mesh, matrix):
    return gate("U", matrix=[[str(entry) for entry in row] for row in matrix], architecture=mesh.name)


def design(gates, **keys):
    return from_dict({"inputs": ["a"], "outputs": ["b"], "gates": gates, **keys})


@pytest.mark.parametrize("mzi", ["standard", "tolerant"])
@pytest.mark.parametrize("mesh", [BUTTERFLY, TANGLE], ids=lambda mesh: mesh.name)
def test_a_mesh_of_far_rails_computes_its_matrix(mesh, mzi):
    hardware = compiled(design(mesh_gate(mesh, mesh.matrix()), mzi=mzi))
    assert np.allclose(hardware.matrices()[0], mesh.matrix(), atol=1e-9)
    with pytest.raises(BuildError, match=f"its {mesh.name} mesh cannot compute that matrix"):
        hardware.matrices(design(mesh_gate(mesh, mesh.matrix().T), mzi=mzi))


@pytest.mark.slow
def test_a_mesh_of_far_rails_passes_sign_off(tmp_path):
    assert_computes(chip(tmp_path, gates=mesh_gate(TANGLE, TANGLE.matrix())).report, TANGLE.matrix())


class HeaterGate(GateType):
    kind, keys, device_type = "WARM", (Key("phase", "The device is set to this phase, in radians."),), HEATER

    def ideal(self, gate, rails):
        return np.exp(1j * gate.parameters["phase"]) * np.eye(rails)

    def block(self, gate, technology):
        return DeviceBlock(*gate.wiring, device=self.device_type.device(technology))

    def task(self, gate, block):
        return Task(setting=gate.parameters["phase"])


class CouplerGate(HeaterGate):
    kind, rails, device_type = "STIR", 2, TUNABLE

    def ideal(self, gate, rails):
        half = gate.parameters["phase"] / 2
        return np.array([[np.cos(half), 1j * np.sin(half)], [1j * np.sin(half), np.cos(half)]])


@pytest.mark.slow
@pytest.mark.parametrize(
    "kind, technology, matrix",
    [
        ("WARM", "cornerstone_si220", 1j * np.eye(2)),
        ("STIR", "reference_active", np.array([[1, 1j], [1j, 1]]) / np.sqrt(2)),
    ],
)
def test_a_gate_of_one_driven_device_gets_its_setting(tmp_path, kind, technology, matrix):
    result = chip(tmp_path, gates=gate(kind, phase=np.pi / 2), technology=technology)
    assert_computes(result.report, matrix)
