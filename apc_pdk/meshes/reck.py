"""This module defines the triangular mesh of Reck et al., Phys. Rev. Lett. 73, 58 (1994)."""

from apc_pdk.meshes.universal import UniversalMesh
from apc_pdk.theory.meshes import reck_rule


class ReckMesh(UniversalMesh):
    """A Reck mesh computes any n×n unitary with n(n−1)/2 MZIs, which form a triangle of 2n − 3 columns."""

    name = "reck"

    def nulls_at_inputs(self, diagonal: int, n: int, k: int) -> bool:
        return reck_rule(diagonal, n, k)


RECK = ReckMesh()
