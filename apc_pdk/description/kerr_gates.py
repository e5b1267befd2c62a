"""This module says how strong the nonlinear gates of a circuit are, when they are made in a technology."""

from typing import TYPE_CHECKING

from apc_pdk.description.circuit import Circuit
from apc_pdk.gates.kerr import KerrEffect, kerr_type

if TYPE_CHECKING:
    from apc_pdk.technology import Technology


def kerr_effects(circuit: Circuit, technology: "Technology") -> dict[str, KerrEffect]:
    """This function gives each nonlinear gate's phase in rad/mW and its loss in dB, by the gate's name.

    An SPM gate is taken as a straight waveguide, since only a layout has bends.
    """
    return {gate.name: kerr_type(gate).effect(gate, technology) for gate in circuit.gates if gate.is_kerr}


def cut_errors(circuit: Circuit, technology: "Technology") -> dict[str, float]:
    """This function returns each nonlinear coupler's error in coupling angle due to the 1 nm layout grid.

    The errors are in radians, by gate name. They are tiny, but count in an output waveguide that should be
    nearly dark.
    """
    kerr_gates = [gate for gate in circuit.gates if gate.is_kerr]
    errors = {gate.name: kerr_type(gate).grid_error_rad(gate, technology) for gate in kerr_gates}
    return {name: error for name, error in errors.items() if error is not None}
