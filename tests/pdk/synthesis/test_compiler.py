import re

import numpy as np
import pytest

from apc_components.routing.cell_passes import compile_cell
from apc_pdk import BuildError, from_dict, load_technology
from apc_pdk.simulation import compile_network
from apc_pdk.synthesis import program
from chips import loop

SILICON = load_technology()
M = np.array([[0.8, 0.3j], [-0.2, 0.5 + 0.4j]])


def circuit(gates, outputs=("b",), **keys):
    return from_dict({"inputs": ["a"], "outputs": list(outputs), "gates": gates, **keys})


def one(type, **keys):
    return {"g": {"type": type, "in": "a", "out": "b", **keys}}


def interferometer(upper, lower):
    return {
        "split": {"type": "FO", "in": "a", "out": ["u", "l"]},
        "upper": upper | {"in": "u", "out": "u1"},
        "lower": lower | {"in": "l", "out": "l1"},
        "join": {"type": "FI", "in": ["u1", "l1"], "out": "b"},
    }


def response(design, wavelengths_nm=None):
    schematic = compile_cell(design, SILICON).schematic()
    programme = program(schematic, design, SILICON)
    network = compile_network(schematic.netlist, SILICON, schematic.input_ports, schematic.output_ports)
    return network.transfer(programme.settings[0], wavelengths_nm) / programme.scale


def test_branches_of_unequal_depth_interfere_alike_across_the_band():
    design = circuit(interferometer({"type": "G", "matrix": M, "architecture": "mostow"}, {"type": "S"}))
    for matrix in response(design, [1530, 1570]):
        common = np.vdot(M + np.diag([1, 1j]), matrix)
        assert matrix * abs(common) / common == pytest.approx(M + np.diag([1, 1j]), abs=1e-9)


def test_a_fan_out_with_unequal_weights_wastes_less_than_a_50_50_coupler_must():
    design = circuit({"g": {"type": "FO", "n": 1, "m": 0.1, "in": "a", "out": ["b", "c"]}}, "bc")
    assert program(compile_cell(design, SILICON).schematic(), design, SILICON).scale > 0.5**0.5
    assert response(design) == pytest.approx(np.kron([[1], [0.1]], np.eye(2)), abs=1e-9)


@pytest.mark.parametrize(
    ("gates", "keys", "phrase"),
    [
        (interferometer({"type": "SPM", "length_um": 900}, {"type": "H"}), {}, "SPM gates differ"),
        (one("SPM", length_um=0.5), {}, "shorter than the shortest waveguide"),
        (one("SPM", length_um=1e9), {}, "ran out of length"),
        (one("H", architecture="zxz", control="c"), {"controls": ["c"]}, "fixed coupler"),
    ],
)
def test_what_no_hardware_can_do_is_refused_with_a_remedy(gates, keys, phrase):
    with pytest.raises(BuildError, match=phrase) as caught:
        compile_cell(circuit(gates, **keys), SILICON)
    assert caught.value.remedy


@pytest.mark.parametrize("gain", [0.5, 0.5 / 1.18, 0.7])
def test_a_loop_weakened_by_the_printed_factor_builds(gain):
    def ring(gain):
        return circuit(loop(np.array([[1, 1], [1, -1]]) / 2**0.5, gain * np.eye(2)))

    with pytest.raises(BuildError, match="needs gain") as refused:
        compile_cell(ring(gain), SILICON)
    factor = float(re.search(r"factor of ([\d.]+)", refused.value.remedy)[1])
    assert factor > 1 and compile_cell(ring(gain / factor), SILICON).columns
