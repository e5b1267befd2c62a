# Fig. 3c: any matrix, here a singular one.
inputs: [psi]
outputs: [phi]
gates:
  m: {type: M, matrix: [[1, 2i], [0.5, 1i]], in: psi, out: phi}
