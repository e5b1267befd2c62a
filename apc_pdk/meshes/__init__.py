"""This folder holds the ways to arrange two-rail MZIs into a mesh that computes a unitary matrix, one module
for each.
"""

from apc_pdk.meshes.base import MESH_TYPES, MeshColumn, MeshType, Unrealisable, mesh_type, register
from apc_pdk.meshes.clements import CLEMENTS
from apc_pdk.meshes.reck import RECK

register(CLEMENTS, RECK)
