"""Meshes that the source does not have, whose MZIs join rails that are not neighbours."""

import numpy as np

from apc_pdk.meshes import MeshType


class FixedMesh(MeshType):
    """Its factors are always the same random unitaries, so it computes one matrix, up to phases."""

    limits = "Give the mesh's one matrix."

    def __init__(self, name, columns, order):
        self.name, self._columns, self.order = name, columns, order
        self.pairs = [pair for column in columns for pair in column]
        entries = np.random.default_rng(1).normal(size=(len(self.pairs), 2, 2, 2)) @ [1, 1j]
        self.units = [np.linalg.qr(square)[0] for square in entries]
        self.phases = np.arange(len(order)) * 0.7

    def columns(self, size):
        return self._columns

    def output_order(self, size):
        return self.order

    def factorise(self, matrix):
        return self.units, self.phases

    def matrix(self):
        """The product of full matrices, one for each MZI."""
        product = np.eye(len(self.order), dtype=complex)
        for pair, unit in zip(self.pairs, self.units, strict=True):
            step = np.eye(len(self.order), dtype=complex)
            step[np.ix_(pair, pair)] = unit
            product = step @ product
        return np.diag(np.exp(1j * self.phases)) @ np.eye(len(self.order))[self.order] @ product


BUTTERFLY = FixedMesh("fixed_butterfly", [[(0, 2), (1, 3)], [(0, 1), (2, 3)]], [0, 2, 1, 3])
# Pairs are upside down and out of order, rails are left out, and the outputs' order is not its own inverse.
TANGLE = FixedMesh("tangle", [[(4, 1), (0, 3)], [(2, 0)], [(3, 4), (1, 2)]], [1, 2, 0, 4, 3])
