"""Which engine a solver chooses for each kind of circuit."""

import pytest

from apc_flows.probing import Bench
from apc_flows.verify import open_chip
from apc_pdk import BuildError
from apc_pdk.devices.foundry_model import foundry_model
from apc_pdk.simulation import Solver
from apc_pdk.simulation.engines import Ability, choose_engine


@pytest.mark.parametrize(
    ("name", "with_data", "onward", "engine"),
    [
        ("hadamard", False, False, "elimination"),
        ("hadamard", True, False, "sparse system"),
        ("hadamard", True, True, "elimination"),
        ("feedback", False, False, "sparse system"),
        ("feedback", False, True, "elimination"),
    ],
)
def test_a_solver_takes_the_fastest_engine_that_can(built, name, with_data, onward, engine):
    chip = open_chip(built(name))
    foundry = foundry_model(chip.technology) if with_data else None
    solver = Solver(chip.netlist, chip.technology, *Bench(chip).ports, foundry, onward=onward)
    assert solver.engine.name == engine


def test_every_ability_has_an_engine_and_a_missing_combination_is_named():
    assert all(ability in choose_engine(ability).abilities for ability in Ability)
    with pytest.raises(BuildError, match="No engine simulates reflections and kerr together"):
        choose_engine(Ability.KERR | Ability.REFLECTIONS)
