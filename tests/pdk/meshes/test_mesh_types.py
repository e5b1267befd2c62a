import numpy as np
import pytest
from scipy.stats import unitary_group

from apc_pdk import InputError
from apc_pdk.meshes import CLEMENTS, RECK, MeshType, Unrealisable, mesh_type
from far_meshes import BUTTERFLY, TANGLE


@pytest.mark.parametrize("mesh", [CLEMENTS, RECK], ids=lambda mesh: mesh.name)
def test_a_built_in_mesh_passes_the_check_that_a_plug_in_gets(mesh):
    for size in range(2, 8):
        MeshType.require_realisable(mesh, unitary_group.rvs(size, random_state=size))


@pytest.mark.parametrize("mesh", [BUTTERFLY, TANGLE], ids=lambda mesh: mesh.name)
def test_a_mesh_refuses_what_its_factors_do_not_multiply_to(mesh):
    matrix = mesh.matrix()
    mesh.require_realisable(matrix)
    for wrong in (matrix.T, matrix[::-1], matrix * np.exp(1e-6j), matrix * np.nan, matrix[:2]):
        with pytest.raises(Unrealisable, match="Give the mesh's one matrix"):
            mesh.require_realisable(wrong)


def test_an_unknown_mesh_is_an_error():
    with pytest.raises(InputError, match=r"no mesh of the kind 'clemens'\.\nDid you mean 'clements'"):
        mesh_type("clemens")
