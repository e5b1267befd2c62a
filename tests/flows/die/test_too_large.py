"""Designs that are too large: the refusal is true, and its bound on pads never refuses one that fits."""

import re
from pathlib import Path

import numpy as np
import pytest

from apc_components.routing.cell_passes import compile_cell
from apc_flows import passes
from apc_flows.build import build, share
from apc_flows.die.pad_bound import fewest_phase_shifters, pad_shortage
from apc_flows.die.pad_rows import Style, span
from apc_flows.fit_advice import routed_for
from apc_flows.passes import choose_hardware
from apc_pdk import BuildError, from_dict, load, load_technology, to_yaml
from apc_pdk.description.smaller import first_gates, resized
from apc_pdk.technology_sections.process import Die
from build_kinds import M_GATE, U_GATE, described, series
from chips import gate
from netlists import haar

CASES = Path(__file__).parents[2] / "cases/field"
TECHNOLOGY = load_technology()


def layer(kind, rows, columns, **keys):
    matrix = haar(max(rows, columns), np.random.default_rng(rows))[:rows, :columns]
    return described(gate(kind, matrix=matrix), **keys)


def fits(description):
    circuit = from_dict(description)
    try:
        return bool(routed_for(circuit, TECHNOLOGY, circuit.die))
    except BuildError:
        return False


@pytest.mark.slow
def test_a_layer_is_refused_with_the_largest_shape_that_fits(apc):
    code, _, error = apc("build", CASES / "layer_too_large.yaml")
    assert code == 1 and "does not fit the full die" in error
    rows, columns = map(int, re.search(r"largest such gate that fits is (\d+)×(\d+)", error).groups())
    assert rows == round(columns * 10 / 16) and fits(layer("M", rows, columns))
    assert not fits(layer("M", round((columns + 1) * 10 / 16), columns + 1))


def test_an_encoded_design_is_refused(apc):
    code, _, error = apc("build", CASES / "encoded_too_large.yaml")
    assert code == 1 and "does not fit the 1500x1500 die" in error and "Use 'die: half'" in error


def test_a_wide_layer_is_narrowed_along_its_longer_side(tmp_path):
    with pytest.raises(BuildError, match=r"fits is 1×\d") as caught:
        build(from_dict(layer("M", 1, 12, die=[3500, 1500])), tmp_path)
    columns = int(re.search(r"1×(\d+)", caught.value.cause)[1])
    assert fits(layer("M", 1, columns, die=[3500, 1500]))
    assert not fits(layer("M", 1, columns + 1, die=[3500, 1500]))


def on_two_nets(kind, matrix, outputs, **keys):
    gates = {"g": {"type": kind, "matrix": matrix, "in": ["a", "c"], "out": outputs, **keys}}
    rails = len(matrix.T) * 2 ** keys.get("optical_controls", 0) // 2
    return described(gates, dict.fromkeys("ac", rails), [net for net in outputs if net in "bd"])


SHAPES = {
    "wide": layer("M", 3, 8),
    "tall": layer("M", 8, 2),
    "two nets to one": on_two_nets("M", np.ones((3, 8)), ["b"]),
    "a discarded output": on_two_nets("U", np.eye(8), ["_", "b"]),
    "an optical control": on_two_nets("U", np.eye(4), ["b", "d"], optical_controls=1),
    "an encoded output": layer("M", 2, 8, encoding={"b": "time"}),
    "an encoded series": described(series(U_GATE, M_GATE, U_GATE), encoding="time"),
    "one encoded end": described(series(U_GATE, M_GATE, U_GATE), encoding={"b": "mode"}),
}


@pytest.mark.parametrize("name", SHAPES)
def test_each_smaller_circuit_is_the_one_that_a_user_would_write(name, tmp_path):
    circuit = from_dict(SHAPES[name])
    smaller = first_gates(circuit) or [*filter(None, (resized(circuit, size) for size in range(2, 8)))]
    assert smaller
    for made in smaller:
        (tmp_path / "smaller.yaml").write_text(to_yaml(made), "utf-8")
        written = load(tmp_path / "smaller.yaml")
        assert (written.dimensions, written.encodings) == (made.dimensions, made.encodings)
        assert compile_cell(made, TECHNOLOGY).core.schematic.netlist.devices


def test_a_gate_that_feeds_itself_is_refused(tmp_path):
    looped = on_two_nets("M", 0.01 * np.ones((4, 4)), ["b", "c"]) | {"inputs": ["a"], "die": [1500, 1500]}
    with pytest.raises(BuildError, match="does not fit"):
        build(from_dict(looped), tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("shared", [False, True], ids=["alone", "shared"])
def test_a_128_by_128_is_refused_without_being_placed(shared, monkeypatch, tmp_path):
    placed = []

    def recorded(circuit, *arguments):
        placed.append(len(circuit.input_rails))
        return choose_hardware(circuit, *arguments)

    monkeypatch.setattr(passes, "choose_hardware", recorded)
    circuit = from_dict(layer("U", 128, 128, die="half"))
    with pytest.raises(BuildError, match=r"runs out of pads: those of its 16,128 or more.* fits is 10×10"):
        share([circuit], "die", tmp_path) if shared else build(circuit, tmp_path)
    assert max(placed) < 20


BOUNDED = SHAPES | {
    "a unitary": layer("U", 7, 7),
    "a general matrix": layer("M", 6, 6),
    "fixed couplers": described(series(*[U_GATE | {"architecture": "zxz"}] * 6)),
    "fused": described(series(*[{"type": "U", "matrix": np.eye(5)}] * 9), fuse=True),
    "read by powers": layer("U", 3, 3, source="on_chip", measure="differential"),
}


@pytest.mark.parametrize("name", BOUNDED)
def test_no_chip_has_fewer_phase_shifters_than_the_bound(name):
    circuit = from_dict(BOUNDED[name])
    netlist = compile_cell(circuit, TECHNOLOGY).core.schematic.netlist
    assert fewest_phase_shifters(circuit) <= len(netlist.where(lambda device_type: device_type.periodic))


def test_the_bound_is_a_meshs_parameters_less_its_ports_phases():
    assert fewest_phase_shifters(from_dict(layer("U", 7, 7))) == 7 * 7 - 14
    assert fewest_phase_shifters(from_dict(layer("M", 3, 8))) == 2 * 3 * 8 - 11


@pytest.mark.parametrize("pads", [2, 3, 40, 41, 381])
@pytest.mark.parametrize("rows", [1, 2])
def test_a_die_as_long_as_the_densest_rows_of_pads_is_not_refused(pads, rows):
    """The wires are of no width, so that only the pads count."""
    wires = [type("Wire", (), {"width": 0})] * ((pads + 1) // 2)
    length_um = span(TECHNOLOGY, wires, Style(TECHNOLOGY.pads, rows=rows)) / 1000
    die = Die(width_um=length_um + 2 * TECHNOLOGY.margin_um, height_um=100)
    assert pad_shortage(TECHNOLOGY, pads, die) is None
    assert pad_shortage(TECHNOLOGY, 3 * pads + 6, die)
