"""Any netlist of gates gives a chip that passes."""

import numpy as np
import pytest

from apc_flows.build import build
from apc_pdk import from_dict
from chips import assert_computes, matrix
from foundry_deck import needs_precheck, run_deck
from random_circuits import RandomCircuit

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("seed", range(12))
def test_netlists_with_up_to_three_loops(seed, tmp_path):
    circuit = RandomCircuit(seed, loops=seed % 4, size=5)
    result = build(from_dict(circuit.description), tmp_path)
    assert result.passed and result.findings == ()
    assert_computes(result.report, *circuit.ideals())


@needs_precheck
@pytest.mark.parametrize("seed", range(4))
def test_the_foundry_marks_only_the_outline_of_a_die_cut_to_fit(seed, tmp_path):
    result = build(from_dict(RandomCircuit(seed, loops=seed, size=5).description), tmp_path)
    assert [rule for rule in run_deck(result.built.gds) if "design area" not in rule.lower()] == []


@pytest.mark.parametrize("seed", range(16))
def test_netlists_with_every_architecture_source_and_receiver(seed, tmp_path):
    circuit = RandomCircuit(seed, size=4, rich=True)
    result = build(from_dict(circuit.description), tmp_path)
    assert result.passed, result.findings
    if circuit.description["measure"] != "differential":
        assert_computes(result.report, *circuit.ideals())
        return
    for state, ideal in zip(result.report["states"], circuit.ideals(), strict=True):
        read = np.abs(matrix(state["simulated"])) / result.report["scale"]
        assert np.linalg.norm(read - np.abs(ideal)) <= 1e-6 * np.linalg.norm(ideal)
