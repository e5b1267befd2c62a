"""This module defines the rectangular mesh of Clements et al., Optica 3, 1460 (2016)."""

from apc_pdk.meshes.universal import UniversalMesh
from apc_pdk.theory.meshes import clements_rule


class ClementsMesh(UniversalMesh):
    """A Clements mesh computes any n×n unitary with n(n−1)/2 MZIs, laid like bricks in n columns."""

    name = "clements"

    def nulls_at_inputs(self, diagonal: int, n: int, k: int) -> bool:
        return clements_rule(diagonal, n, k)


CLEMENTS = ClementsMesh()
