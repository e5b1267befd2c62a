"""Circuits folded to fit their dies, and the refusal of those that do not."""

import re
from contextlib import nullcontext
from functools import cache
from itertools import combinations

import numpy as np
import pytest
from klayout import db

from apc_components.drawing.circuits import draw_core
from apc_components.drawing.library import CellLibrary
from apc_components.routing.folding import Folding
from apc_flows.build import build
from apc_flows.die.assembly import assemble
from apc_flows.fit_advice import routed_for
from apc_flows.passes import choose_hardware
from apc_pdk import BuildError, from_dict, load_technology
from chips import assert_computes, no_pictures, table
from cores import terminals_of
from die_checks import check_nets
from foundry_deck import needs_precheck, run_deck
from netlists import haar
from random_circuits import RandomCircuit, random_matrix

pytestmark = pytest.mark.usefixtures("unpainted")
TECHNOLOGY = load_technology()


def series(type, rails, count, **keys):
    """A description of random gates one after another, and their product."""
    rng = np.random.default_rng(count)
    matrices = [haar(rails, rng) if type == "U" else random_matrix(rng, rails, "G") for _ in range(count)]
    gates = {
        f"g{i}": {"type": type, "matrix": own, "in": f"n{i}", "out": f"n{i + 1}"}
        for i, own in enumerate(matrices)
    }
    description = {"dimension": rails, "inputs": ["n0"], "outputs": [f"n{count}"], "gates": gates, **keys}
    return from_dict(description), np.linalg.multi_dot([np.eye(rails), *matrices[::-1]])


def fitted(circuit):
    return routed_for(circuit, TECHNOLOGY, circuit.die)


FULL = {
    "16×16 U": ("U", 16, 1, {"die": "full", "fibres": "one_side"}),
    "8×8 M": ("M", 8, 1, {"die": "full"}),
    "twenty U": ("U", 2, 20, {"die": "full"}),
    "six M": ("M", 2, 6, {"die": "half"}),
}


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    @cache
    def chip(name):
        *shape, keys = FULL[name]
        circuit, ideal = series(*shape, **keys)
        folder = tmp_path_factory.mktemp("filled")
        with nullcontext() if name == "16×16 U" else no_pictures(folder):
            return build(circuit, folder, test_structures=False), ideal

    return chip


@pytest.mark.slow
@pytest.mark.parametrize("name", FULL)
def test_a_foundrys_die_holds(filled, name):
    result, ideal = filled(name)
    assert result.passed and not result.findings
    assert result.report["metrics"]["width_um"] == {"full": 11470, "half": 5500}[FULL[name][3]["die"]]
    assert_computes(result.report, ideal)


@needs_precheck
@pytest.mark.parametrize("name", FULL)
def test_the_foundry_marks_nothing_on_a_folded_die(filled, name):
    marked = run_deck(filled(name)[0].built.gds)
    assert [rule for rule in marked if name != "six M" or "design area" not in rule.lower()] == []


def test_one_side_is_one_evenly_spaced_column_between_the_ends_of_a_loopback(filled):
    ports = sorted(table(filled("16×16 U")[0].folder / "ports.csv"), key=lambda row: -float(row["y_um"]))
    assert len(ports) == 34 and len({row["x_um"] for row in ports}) == 1
    assert np.diff([float(row["y_um"]) for row in ports]) == pytest.approx(-127, abs=0.002)
    assert [row["port"] for row in ports[::33]] == ["loopback_west_top", "loopback_west_bottom"]


def test_a_16_by_16_unitary_is_small_and_loses_little(tmp_path):
    metrics = build(series("U", 16, 1, die="fit")[0], tmp_path).report["metrics"]
    assert metrics["insertion_loss_db"] <= 14.5 and metrics["heaters"] == 256
    assert metrics["width_um"] * metrics["height_um"] / 1e6 / 120 <= 0.20


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "rows"), [(18, 2), (27, 2), (22, 3), (25, 3), (14, 4), (26, 4)])
def test_random_circuits_fold_to_fit_a_narrow_die(seed, rows, tmp_path):
    own = RandomCircuit(seed, size=5, rich=seed % 2)
    circuit = from_dict(own.description)
    box = choose_hardware(circuit, load_technology(circuit.technology), Folding(rows)).undrawn().box
    width = (box[2] - box[0]) // 1000 + (1350 if rows % 2 else 900)
    keys = {"die": [width, 6000], "fibres": "two_sides" if rows % 2 else "one_side"}
    result = build(from_dict(own.description | keys), tmp_path, test_structures=False)
    assert result.passed and not result.findings
    assert (result.report["metrics"]["rows"], result.report["metrics"]["width_um"]) == (rows, width)
    assert_computes(result.report, *own.ideals())


@pytest.mark.parametrize("rows", [2, 3, 4, 5, 6])
def test_every_row_is_wired_out_and_keeps_its_heat_from_the_next(rows):
    library = CellLibrary(TECHNOLOGY, private=True)
    core = draw_core(library, choose_hardware(series("M", 3, 3)[0], TECHNOLOGY, Folding(rows)))
    check_nets(library, core, assemble(library, core, "chip", "fit"))
    heaters = {own.name: db.Box(*own.ground).center().y for own in terminals_of(core)}
    ys = [[heaters[own.name] for bank in row.banks for own in bank.terminals] for row in core.rows]
    assert len(ys) == rows
    assert all(min(upper) - max(lower) >= 3 * 60_000 for upper, lower in combinations(ys, 2))


def test_auto_takes_a_larger_die_before_it_folds():
    assert fitted(series("U", 2, 10)[0]).columns[-1].row == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "keys", "resource", "largest", "remedy"),
    [
        (("U", 2, 12), {"die": [2500, 1100]}, "length", r"The first (\d+) of its 12 gates", "'fuse: true'"),
        (("U", 6, 1), {"die": [9000, 1500], "fibres": "one_side"}, "fibres", r"fits is (\d+)×", "two_sides"),
        (("U", 10, 1), {"die": [2600, 9000]}, "pads", r"fits is (\d+)×", "'die: half'"),
    ],
    ids=["length", "fibres", "pads"],
)
def test_a_refusal_says_what_ran_out_and_what_would_fit(shape, keys, resource, largest, remedy):
    with pytest.raises(BuildError) as caught:
        fitted(series(*shape, **keys)[0])
    said = rf"out of {resource}:.*? (\d+) µm, and the die has (\d+) µm, which is (\d+) µm too little"
    needed, had, short = map(int, re.search(said, caught.value.cause).groups())
    assert needed - had == short > 0 and had + 40 in keys["die"]
    assert remedy in caught.value.remedy

    def sized(n):
        return series("U", *((2, n) if shape[2] > 1 else (n, 1)), **keys)[0]

    fitted(sized(most := int(re.search(largest, caught.value.cause)[1])))
    with pytest.raises(BuildError):
        fitted(sized(most + 1))
