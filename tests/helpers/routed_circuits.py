"""Circuits to place and route, and what the parts of a column mean, stated without the product's help."""

from functools import cache
from pathlib import Path

import numpy as np

from apc_components.routing.cell_passes import compile_cell
from apc_pdk import from_dict, load, load_technology
from netlists import haar
from random_circuits import RandomCircuit

EXAMPLES = Path(__file__).parents[2] / "flows/apc_flows/examples"
CIRCUITS = [
    *("feedback_lab", "feedback_gain", "neural_layer", "u_minimal", "cnot_optical"),
    *("sequential on siepic_ebeam", "combinational on siepic_ebeam", "u_minimal on reference_active"),
    "discard",
    *(0, 2, 3, 4, 5, 6, 8, 9),
]
"""A shipped example, the seed of a random circuit, or a circuit that throws a net away."""
DISCARD = {"type": "U", "matrix": np.eye(2), "optical_controls": 1, "in": ["a", "b"], "out": ["_", "c"]}


@cache
def routed(case):
    if isinstance(case, int):
        circuit, technology = from_dict(RandomCircuit(case, size=4, rich=True).description), ""
    elif case == "discard":
        circuit, technology = from_dict({"inputs": ["a", "b"], "outputs": ["c"], "gates": {"g": DISCARD}}), ""
    else:
        name, _, technology = case.partition(" on ")
        circuit = load(EXAMPLES / f"{name}.yaml")
    return compile_cell(circuit, load_technology(technology or circuit.technology))


@cache
def mesh(size, architecture=None):
    """A Haar-random unitary from `a` to `b`."""
    gate = {"type": "U", "matrix": haar(size, np.random.default_rng(size)), "in": "a", "out": "b"}
    gate |= {"architecture": architecture} if architecture else {}
    circuit = from_dict({"dimension": size, "inputs": ["a"], "outputs": ["b"], "gates": {"g": gate}})
    return compile_cell(circuit, load_technology())


def mixes(part):
    return part.kind == "pair" or (part.kind == "wired" and part.device.kind == "tunable")


def paths(part):
    """Each way through a part, from a lane to a lane. Light that ends there goes to None."""
    lane = part.lane
    if mixes(part):
        ins, outs = ([lane + i for i in (0, 1) if f"{side}{i}" not in part.dark] for side in "ab")
        return [(a, b) for a in ins for b in outs or [None]]
    if part.kind == "swap":
        return [(lane, lane + 1), (lane + 1, lane)]
    if part.kind == "end" or (part.kind == "wired" and part.device.kind == "photodiode"):
        return [(lane, None)]
    return [(lane, lane + {"up": -1, "down": 1}.get(part.kind, 0))]


def assert_apart(parts):
    """No two parts share a lane at a column's west edge, nor at its east edge."""
    for edge in (0, 1):
        taken = []
        for part in parts:
            if mixes(part) or part.kind == "spiral":
                taken += range(part.lane - (part.kind == "spiral"), part.lane + 2)
            else:
                taken += {path[edge] for path in paths(part)} - {None}
        assert len(taken) == len(set(taken)), parts
