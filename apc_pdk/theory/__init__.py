"""This folder holds the mathematics of anbits, of gates and of their factorisations, as numpy arrays."""

from apc_pdk.theory.anbits import Bloch, bloch, cartesian_product, power, tensor_product
from apc_pdk.theory.expansion import Term, taylor
from apc_pdk.theory.factorisations import (
    Euler,
    euler_zxz,
    euler_zyz,
    mostow_factors,
    pauli_coefficients,
    svd_factors,
)
from apc_pdk.theory.gates import (
    classify,
    controlled,
    fan_in,
    fan_out,
    named_gate,
    nearest_unitary,
    rotation,
    self_phase_modulation,
)
from apc_pdk.theory.kerr import kerr_coupler, kerr_ring, ring_bistability
from apc_pdk.theory.meshes import mesh_factors, mesh_positions

__all__ = [
    "Bloch",
    "Euler",
    "Term",
    "bloch",
    "cartesian_product",
    "classify",
    "controlled",
    "euler_zxz",
    "euler_zyz",
    "fan_in",
    "fan_out",
    "kerr_coupler",
    "kerr_ring",
    "mesh_factors",
    "mesh_positions",
    "mostow_factors",
    "named_gate",
    "nearest_unitary",
    "pauli_coefficients",
    "power",
    "ring_bistability",
    "rotation",
    "self_phase_modulation",
    "svd_factors",
    "taylor",
    "tensor_product",
]
