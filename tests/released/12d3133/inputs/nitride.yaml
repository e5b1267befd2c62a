technology: cornerstone_sin300
inputs: [psi]
outputs: [phi]
gates:
  m: {type: M, matrix: [[0.8, 0.3i], [-0.2, 0.5+0.4i]], in: psi, out: phi}
