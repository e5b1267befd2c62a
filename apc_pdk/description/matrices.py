"""The reader of matrices has moved to `apc_pdk.gates.matrix_reader`."""

from apc_pdk.gates.matrix_reader import read_matrix  # noqa: F401
