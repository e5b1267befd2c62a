# Fig. 3c: an invertible gate, by its singular value decomposition.
# Add `architecture: mostow` or `architecture: pauli` for the other two of Note 2.2.
inputs: [psi]
outputs: [phi]
gates:
  g: {type: G, matrix: [[2, 1i], [0.5, -1+0.5i]], in: psi, out: phi}
