"""This module writes the parts that the JSON of every simulation shares."""

from collections.abc import Mapping, Sequence
from typing import Any

from apc_flows.folder import names
from apc_flows.folder.outdated import outdated_warnings
from apc_flows.lab.simulate.models import FOUNDRY, NOMINAL, origins
from apc_flows.probing import Bench
from apc_pdk.description import Circuit
from apc_pdk.description.circuit import by_net
from apc_pdk.description.notation import to_parts
from apc_pdk.theory.gates import Matrix

FORMAT = 1


def nets_json(circuit: Circuit, nets: Sequence[str], rails: Matrix) -> dict[str, Any]:
    """Returns complex amplitudes as JSON data: real and imaginary parts, grouped by the signal's name.

    `nets` names the signals, and `rails` holds the amplitude in each of their waveguides, in order.
    """
    return {net: to_parts(anbit) for net, anbit in by_net(circuit, nets, rails).items()}


def completed(bench: Bench, data: Mapping[str, Any], notes: Sequence[str]) -> dict[str, Any]:
    """Returns a simulation's JSON `data` with the chip's name, scale and device model added, and all notes.

    The scale is the factor in amplitude between the chip's matrix and the ideal one.
    """
    built = bench.built
    foundry = bench.solver.foundry
    notes = [*outdated_warnings(built), *data["notes"], *notes, *built.corrections]
    if built.gds.name.endswith(f"{names.FAILED}.gds"):
        notes.append("This build failed its checks.")
    model = {"model": FOUNDRY, "device_data": origins(foundry)} if foundry else {"model": NOMINAL}
    return {
        "format": FORMAT,
        "name": built.circuit.name,
        "scale": built.scale,
        **model,
        **data,
        "notes": notes,
    }
