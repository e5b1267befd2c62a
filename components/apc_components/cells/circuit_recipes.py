"""This module compiles a description into a gdsfactory cell, and remembers the hardware behind it."""

from dataclasses import replace
from typing import Any

import gdsfactory as gf
from numpy.typing import ArrayLike

from apc_components.cells.arguments import amplitudes
from apc_components.cells.factory import Recipe, TechnologySpec, at_caller, technology_of
from apc_components.drawing.circuits import circuit_info, draw_circuit
from apc_components.drawing.library import CellLibrary
from apc_components.routing.cell_passes import compile_cell
from apc_pdk import synthesis
from apc_pdk.description import Circuit, from_dict, to_yaml
from apc_pdk.errors import InputError
from apc_pdk.technology import Technology
from apc_pdk.theory.gates import Matrix

_hardware: dict[str, tuple[Technology, synthesis.Schematic, synthesis.Programme]] = {}
"""This holds the technology, schematic and settings behind each circuit's cell, by the cell's name."""


def described_recipe(technology: TechnologySpec, **description: Any) -> Recipe:
    """Returns a `Recipe`, a deferred drawing, for the gdsfactory cell of a circuit.

    The keyword arguments are the keys of a circuit's YAML file, such as `inputs`, `outputs` and `gates`.
    """
    return circuit_recipe(from_dict(description), technology)


def circuit_recipe(described: Circuit, technology: TechnologySpec, anbits: ArrayLike | None = None) -> Recipe:
    """Returns a `Recipe` for a circuit's gdsfactory cell: a function that draws it, and a cache key.

    The key holds the whole circuit as YAML, with its matrices. `anbits` are the complex amplitudes that an
    on-chip source is to prepare.
    """
    process = technology_of(technology)
    prepared = None if anbits is None else amplitudes(anbits)
    resolved = to_yaml(replace(described, technology=process.name)) + "".join(described.notes)
    return Recipe(
        process, lambda library, new: draw_programmed(library, new, described, process, prepared), resolved
    )


def draw_programmed(
    library: CellLibrary,
    component: gf.Component,
    described: Circuit,
    technology: Technology,
    anbits: Matrix | None = None,
) -> None:
    """Places, routes and draws a circuit into a component, with its electrical settings in `info`.

    `anbits` are the complex amplitudes that an on-chip source is to prepare. The netlist and the settings are
    also kept under the component's name, for later simulation.
    """
    routed = compile_cell(described, technology)
    schematic = draw_circuit(library, routed, component)
    programme = synthesis.program(schematic, described, technology, anbits)
    component.info.update(
        {**circuit_info(described, technology, schematic, programme), "circuit": component.name}
    )
    _hardware[component.name] = technology, schematic, programme


@at_caller()
def hardware_of(component: Any) -> tuple[Technology, synthesis.Schematic, synthesis.Programme]:
    """Returns the technology, the netlist's record and the phase settings kept for a circuit's cell.

    `component` may also be a copy or an instance of that gdsfactory cell. Anything else raises InputError.
    """
    info = getattr(getattr(component, "cell", component), "info", {})
    if (name := info.get("circuit")) not in _hardware:
        remedy = "Give what a gate's function, such as receiver() or circuit(), returned."
        raise InputError("This is not the cell of a circuit.", remedy)
    return _hardware[name]
